# SPDX-License-Identifier: GPL-3.0-or-later
"""Plans the sweeps over launch power that compare our schemes with ordinary QAM."""
import math
from collections.abc import Iterable
from dataclasses import replace

import numpy as np

import nfdm
from .. import _schemes
from .._io.modulations import Modulation
from . import batches

# Under bit-wise decoding, each order is the best over some range of SNR. The figure takes the best.
QAM_ORDERS = (16, 64, 256)
QAM_SYMBOLS = 16384  # They give the effective SNR to 0.04 dB.
NFDM_BITS = 40_000  # They give the GMI to about 0.5%.
# These are the default powers in dB, relative to the best for QAM with dispersion compensation, and
# relative to the one for which a nonlinear scheme was designed.
QAM_POWERS = range(-8, 13)
OWN_POWERS = (-4, -2, -1, 0, 1, 2, 4)
# A scheme may exceed the bandwidth by this factor, which is the uncertainty of its 99% band.
BAND_SLACK = 1.02
# Carriers that fill this share of the bandwidth keep the link's time scale.
FULL_SHARE = 0.9


def best_qam_power_dbm(link: nfdm.link, baud: float, polarisations: int) -> float:
    """Estimate the optimum of one channel by the Gaussian-noise model's closed form for equal spans."""
    loss = 0 if link.amplifier == "distributed" else link.loss_db_per_km / (10 * math.log10(math.e))
    length = 1 / max(loss, 1 / link.span_km)
    spread = -math.pi * link.beta2_ps2_per_km * 1e-24 * baud**2
    interference = (link.spans * (8 / 27 if polarisations > 1 else 1) * link.gamma_per_w_km**2 * length
                    * math.asinh(math.pi / 2 * spread * length) / spread)
    noise = 1e-3 / linear_snr(link, nfdm.qam(4, link, baud, 0, polarisations))
    return 10 * math.log10((noise / (2 * interference)) ** (1 / 3) / 1e-3)


def linear_snr(link: nfdm.link, sent: nfdm.qam) -> float:
    """The SNR within the Nyquist band, from the amplifiers' noise alone."""
    return sent.grid.samples * sent.mean_power / link.noise_variance(sent.grid, sent.polarisations)


def capacity(link: nfdm.link, bandwidth: float, power_dbm: float, polarisations: int) -> float:
    """Shannon's rate in bit/s for the same link without the Kerr effect."""
    snr = linear_snr(link, nfdm.qam(4, link, bandwidth, power_dbm, polarisations))
    return polarisations * bandwidth * math.log2(1 + snr)


def _points(common: batches.Settings, sent: Modulation, link: nfdm.link, pulses: int,
            powers: Iterable[float]) -> list[batches.Point]:
    settings = replace(common, alphabet=sent.to_json(), link=link.to_json(), batch=pulses)
    return [batches.Point(settings, float(power), pulses + 1, pulses) for power in powers]


def qam_points(common: batches.Settings, link: nfdm.link, bandwidth: float, polarisations: int,
               steps: int | str, powers: list[float] | None) -> list[batches.Point]:
    """QAM at a symbol rate equal to the bandwidth, which then holds 99% of its power."""
    middle = round(best_qam_power_dbm(link, bandwidth, polarisations))
    powers = powers or [middle + offset for offset in QAM_POWERS]
    points = []
    for order in QAM_ORDERS:
        sent = nfdm.qam(order, link, bandwidth, 0, polarisations, back_propagation=steps)
        # An order cannot win where even a linear link would carry under half of its bits.
        useful = [power for power in powers if order == QAM_ORDERS[0] or capacity(
            link, bandwidth, power, polarisations) > sent.bits_per_pulse * bandwidth / 2]
        points += _points(common, sent, link, QAM_SYMBOLS, useful)
    return points


def own_points(common: batches.Settings, sent: Modulation, link: nfdm.link, bandwidth: float,
               powers: list[float] | None) -> list[batches.Point]:
    """A nonlinear scheme, at the powers that it can reach within the bandwidth."""
    filled = sent.bandwidth * link.sample_rate(sent.grid) / bandwidth
    if filled > BAND_SLACK or _schemes.of(sent).has_carriers and filled < FULL_SHARE:
        link = link.replace(time_scale_ps=link.time_scale_ps * filled)
    own = link.launch_power_dbm(sent.mean_power, sent.polarisations)

    def fits(point: batches.Point) -> bool:
        try:
            return (batches.setup(point.settings, point.value).bandwidth or 0) <= BAND_SLACK * bandwidth
        except nfdm.DiagnosticError as error:
            if error.code != "power_out_of_reach":
                raise
            return False

    pulses = max(NFDM_BITS // sent.bits_per_pulse, 64)
    return list(filter(fits, _points(common, sent, link, min(pulses, 2048),
                                     powers or np.round(own + np.array(OWN_POWERS), 3))))
