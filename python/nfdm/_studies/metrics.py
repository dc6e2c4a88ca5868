# SPDX-License-Identifier: GPL-3.0-or-later
"""The field's figures of merit, from the bits sent and a detector's results.

sums() gives numbers that add up over batches, and report() turns their totals into the metrics.
docs/comparing.md defines each one.
"""
import math
from collections.abc import Iterable, Mapping
from statistics import NormalDist
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

import nfdm
from .. import _schemes
from .._figures import prefix_for
from .._io.modulations import Modulation
from . import information

COUNTS = ("pulses", "bits", "symbol_errors", "bit_errors", "squared_bit_errors")
FIGURES = ("effective_snr_db", "evm_percent", "q_factor_db", "ngmi", "gross_rate", "gmi_rate",
           "net_rate", "spectral_efficiency")
# A practical soft-decision code has a rate this far below the normalised GMI. It is the overhead of
# the usual hard-decision code, and about what the modem's LDPC codes need.
CODING_GAP = 0.07
# A value whose variance is under this share of its mean square carries no data.
LEAST_VARIANCE = 1e-5

# Unrelated bits differ by half. No receiver that has found its signal does nearly as badly.
UNRELATED_BER = 0.42
OSNR_BAND = 12.5e9  # By convention, 0.1 nm counts as this many hertz.

Bits = NDArray[np.uint8]


class Column(NamedTuple):
    """How a metric is shown in a table."""

    key: str
    title: str
    form: str
    unit: float = 1

    def text(self, row: Mapping[str, Any]) -> str:
        """Its value in a row, or nothing."""
        return "" if row[self.key] is None else format(row[self.key] / self.unit, self.form)


def columns_for(rows: Iterable[Mapping[str, Any]]) -> tuple[Column, ...]:
    """The columns of a table, whose rates have the prefix that suits these rows."""
    size, prefix = prefix_for(max(row["gmi_rate"] or 0 for row in rows))
    return (Column("effective_snr_db", "effective SNR (dB)", "z.1f"),
            Column("evm_percent", "EVM (%)", ".1f"), Column("q_factor_db", "Q (dB)", "z.1f"),
            Column("ngmi", "NGMI", ".3f"), Column("gmi_rate", f"GMI ({prefix}b/s)", ".4g", size),
            Column("net_rate", f"net ({prefix}b/s)", ".4g", size),
            Column("spectral_efficiency", "net (bit/s/Hz)", ".2f"))


def osnr_over_snr_db(sent: Modulation, sample_rate: float) -> float:
    """The OSNR counts the noise of both polarisations in 0.1 nm, and the SNR that of all samples."""
    return 10 * math.log10(sent.polarisations * sample_rate / (2 * OSNR_BAND))


def osnr_text(osnr_db: float | None) -> str:
    """The end of a line of figures. At a radio's rates the OSNR is far below 0 dB, and is left out."""
    return f", OSNR {osnr_db:.1f} dB" if osnr_db is not None and osnr_db > -10 else ""


def _relative_error(received: NDArray[Any], ideal: NDArray[Any]) -> float | None:
    """The error power over the signal's, after the best complex gain and offset."""
    x, y = ideal - ideal.mean(dtype=complex), received - received.mean(dtype=complex)
    power = np.vdot(x, x).real
    if power <= LEAST_VARIANCE * np.vdot(ideal, ideal).real:
        return None
    explained = abs(np.vdot(x, y)) ** 2 / power
    return float(max(np.vdot(y, y).real / explained - 1, 0)) if explained > 0 else None


def hard_sums(sent: Modulation, bits: Bits, decided: Bits,
              erased: NDArray[np.bool_]) -> dict[str, float]:
    """The counts of errors and erasures."""
    counts = nfdm.count_errors(sent, bits, decided)
    return {name: getattr(counts, name) for name in COUNTS} | {"erasures": int(erased.sum())}


def sums(sent: Modulation, bits: Bits, found: nfdm.detection,
         kept: slice = slice(None)) -> dict[str, float]:
    """Those counts, the information that the LLRs lose, and the error vector, of some pulses."""
    scheme, erased = _schemes.of(sent), found.erased[kept]
    bits, decided = (values.reshape(-1, sent.bits_per_pulse)[kept] for values in (bits, found.bits))
    llrs = found.llrs.reshape(-1, sent.bits_per_pulse)[kept]
    totals = hard_sums(sent, bits.ravel(), decided.ravel(), erased) | information.lost_sums(bits, llrs)
    if not erased.all():
        pairs = scheme.pairs(sent, bits[~erased], scheme.points(sent, found)[kept][~erased])
        errors = [error for pair in pairs if (error := _relative_error(*pair)) is not None]
        compared = len(pairs[0][0]) * bool(errors)
        totals |= {"error_vector": float(np.mean(errors or 0)) * compared, "compared_pulses": compared}
    return totals


def erased_sums(sent: Modulation, bits: Bits) -> dict[str, float]:
    """Those of pulses that never arrived. Like all erased pulses, they give zeros."""
    rows = bits.reshape(-1, sent.bits_per_pulse)
    return (hard_sums(sent, bits, np.zeros_like(bits), np.ones(len(rows), bool))
            | information.lost_sums(rows, np.zeros(rows.shape, np.float32)))


def report(totals: Mapping[str, float], sent: Modulation, symbol_rate: float | None,
           bandwidth: float | None) -> dict[str, Any]:
    """The counts, the error rates with their 95% intervals, the GMI and the FIGURES."""
    counts = nfdm.error_counts(*(int(totals[name]) for name in COUNTS))
    (ser, *ser_interval), (ber, *ber_interval) = counts.symbol_error_rate(), counts.bit_error_rate()
    compared = totals.get("compared_pulses")
    error = totals["error_vector"] / compared if compared else None
    gmi = information.gmi(totals, sent.bits_per_pulse, information.best(totals))
    share = gmi / sent.bits_per_pulse
    gross = symbol_rate and symbol_rate * sent.bits_per_pulse  # The rates need physical units.
    net = gross and gross * max(share - CODING_GAP, 0)
    return {"pulses": counts.pulses, "bits": counts.bits, "erasures": int(totals.get("erasures", 0)),
            "symbol_errors": counts.symbol_errors, "bit_errors": counts.bit_errors,
            "ser": ser, "ser_interval": ser_interval, "ber": ber, "ber_interval": ber_interval,
            "gmi": gmi, "gmi_unscaled": information.gmi(totals, sent.bits_per_pulse),
            "effective_snr_db": -10 * math.log10(error) if error else None,
            "evm_percent": None if error is None else 100 * math.sqrt(error),
            "q_factor_db": 20 * math.log10(-NormalDist().inv_cdf(ber)) if 0 < ber < 0.5 else None,
            "ngmi": share, "gross_rate": gross, "gmi_rate": gross and gross * share, "net_rate": net,
            "spectral_efficiency": net / bandwidth if net is not None and bandwidth else None}
