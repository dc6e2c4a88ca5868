# SPDX-License-Identifier: GPL-3.0-or-later
"""The field's figures of merit, from the bits sent and a detector's results.

sums() gives numbers that add up over batches, and figures() turns their totals into the metrics.
docs/comparing.md defines each one.
"""
import math
from collections.abc import Mapping
from functools import lru_cache
from statistics import NormalDist
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

import nfdm
from .._io.modulations import Modulation
from . import information

COUNTS = ("pulses", "bits", "symbol_errors", "bit_errors", "squared_bit_errors")
# A practical soft-decision code has a rate this far below the normalised GMI. It is the overhead of
# the usual hard-decision code, and about what the modem's LDPC codes need.
CODING_GAP = 0.07
# Solitons' ideal values take a second detection, so only so many of a batch are compared.
COMPARED_SOLITONS = 256
# A value whose variance is under this share of its mean square carries no data.
LEAST_VARIANCE = 1e-5

Bits = NDArray[np.uint8]
Points = NDArray[np.complex64]


class Decided(NamedTuple):
    """What the metrics need of a detection. Each array has a row for each pulse."""

    bits: Bits
    llrs: NDArray[np.float32]
    erased: NDArray[np.bool_]
    points: Points  # For solitons they are the eigenvalues, and then the b if these carry data.

    @classmethod
    def of(cls, sent: Modulation, found: nfdm.detection, kept: slice = slice(None)) -> "Decided":
        """Those of some pulses."""
        parts = [found.points] if not isinstance(sent, nfdm.alphabet) else (
            [found.eigenvalues] + [found.b] * bool(sent.psk > 1 or sent.constellations))
        pulses = len(found.erased)
        points = np.hstack([part.reshape(pulses, part.size // max(pulses, 1))
                            for part in parts if part is not None])
        return cls(found.bits.reshape(pulses, sent.bits_per_pulse)[kept],
                   found.llrs.reshape(pulses, sent.bits_per_pulse)[kept], found.erased[kept],
                   points[kept])


class Column(NamedTuple):
    """How a metric is shown in a table."""

    key: str
    title: str
    form: str
    unit: float = 1

    def text(self, row: Mapping[str, Any]) -> str:
        """Its value in a row, or nothing."""
        return "" if row[self.key] is None else format(row[self.key] / self.unit, self.form)


COLUMNS = (Column("effective_snr_db", "effective SNR (dB)", "z.1f"),
           Column("evm_percent", "EVM (%)", ".1f"), Column("q_factor_db", "Q (dB)", "z.1f"),
           Column("ngmi", "NGMI", ".3f"), Column("gmi_rate", "GMI (Gb/s)", ".4g", 1e9),
           Column("net_rate", "net (Gb/s)", ".4g", 1e9),
           Column("spectral_efficiency", "net (bit/s/Hz)", ".2f"))


def labels(bits: Bits, width: int) -> NDArray[np.int64]:
    """Each group of so many bits as a number."""
    return bits.reshape(-1, width).astype(np.int64) @ (1 << np.arange(width)[::-1])


@lru_cache(4)
def _ideal_detector(alphabet: str) -> nfdm.demodulator:
    sent = nfdm.alphabet.from_json(alphabet)
    return nfdm.demodulator(sent, sent.noise_variance(20), "euclidean")


def _relative_error(received: Points, ideal: NDArray[Any]) -> float | None:
    """The error power over the signal's, after the best complex gain and offset."""
    x, y = ideal - ideal.mean(dtype=complex), received - received.mean(dtype=complex)
    power = np.vdot(x, x).real
    if power <= LEAST_VARIANCE * np.vdot(ideal, ideal).real:
        return None
    explained = abs(np.vdot(x, y)) ** 2 / power
    return float(max(np.vdot(y, y).real / explained - 1, 0)) if explained > 0 else None


def _error_vector(sent: Modulation, bits: Bits, points: Points) -> dict[str, float]:
    if isinstance(sent, nfdm.alphabet):
        points = points[:COMPARED_SOLITONS]
        x = nfdm.modulate(sent, bits[:len(points) * sent.bits_per_pulse])
        ideal = Decided.of(sent, _ideal_detector(sent.to_json()).detect(x)).points
        pairs = list(zip(points.T, ideal.T))
    else:
        pairs = [(points.ravel(), sent.constellation[labels(bits, bits.size // points.size)])]
    errors = [error for pair in pairs if (error := _relative_error(*pair)) is not None]
    return {"error_vector": float(np.mean(errors)) * len(points) if errors else 0.0,
            "compared_pulses": len(points) * bool(errors)}


def hard_sums(sent: Modulation, bits: Bits, decided: Bits,
              erased: NDArray[np.bool_]) -> dict[str, float]:
    """The counts of errors and erasures."""
    counts = nfdm.count_errors(sent, bits, decided.ravel())
    return {name: getattr(counts, name) for name in COUNTS} | {"erasures": int(erased.sum())}


def sums(sent: Modulation, bits: Bits, decided: Decided) -> dict[str, float]:
    """Those counts, the information that the LLRs lose, and the error vector."""
    found = hard_sums(sent, bits, decided.bits, decided.erased)
    if pulses := len(decided.erased):
        found["soft_pulses"] = pulses
        found |= information.lost_sums(bits, decided.llrs.ravel(), pulses)
    if (kept := ~decided.erased.astype(bool)).any():
        found |= _error_vector(sent, bits.reshape(pulses, -1)[kept].ravel(), decided.points[kept])
    return found


def erased_sums(sent: Modulation, bits: Bits) -> dict[str, float]:
    """Those of pulses that never arrived. Like all erased pulses, they give zeros."""
    pulses = bits.size // sent.bits_per_pulse
    return (hard_sums(sent, bits, np.zeros_like(bits), np.ones(pulses, bool)) | {"soft_pulses": pulses}
            | information.lost_sums(bits, np.zeros(bits.size, np.float32), pulses))


def counts_of(totals: Mapping[str, float]) -> nfdm.error_counts:
    """The counts among some sums."""
    return nfdm.error_counts(*(int(totals[name]) for name in COUNTS))


def figures(totals: Mapping[str, float], bits_per_pulse: int, symbol_rate: float | None,
            bandwidth: float | None) -> dict[str, float | None]:
    """The metrics that follow from some sums. The rates need physical units."""
    ber = totals["bit_errors"] / totals["bits"]
    compared = totals.get("compared_pulses")
    error = totals["error_vector"] / compared if compared else None
    found: dict[str, float | None] = {
        "effective_snr_db": -10 * math.log10(error) if error else None,
        "evm_percent": None if error is None else 100 * math.sqrt(error),
        "q_factor_db": 20 * math.log10(-NormalDist().inv_cdf(ber)) if 0 < ber < 0.5 else None}
    share = information.at_best_scale(totals, bits_per_pulse)[0] / bits_per_pulse
    found["ngmi"] = share
    gross = symbol_rate and symbol_rate * bits_per_pulse
    net = gross and gross * max(share - CODING_GAP, 0)
    return found | {"gross_rate": gross, "gmi_rate": gross and gross * share, "net_rate": net,
                    "spectral_efficiency": net / bandwidth if net is not None and bandwidth else None}


def report(totals: Mapping[str, float], bits_per_pulse: int, symbol_rate: float | None,
           bandwidth: float | None) -> dict[str, Any]:
    """The counts, the error rates with their 95% intervals, the GMI and the other figures."""
    counts = counts_of(totals)
    ser, ber = counts.symbol_error_rate(), counts.bit_error_rate()
    return {"pulses": counts.pulses, "bits": counts.bits, "erasures": int(totals["erasures"]),
            "symbol_errors": counts.symbol_errors, "bit_errors": counts.bit_errors,
            "ser": ser[0], "ser_interval": ser[1:], "ber": ber[0], "ber_interval": ber[1:],
            "gmi": information.at_best_scale(totals, bits_per_pulse)[0],
            "gmi_unscaled": information.unscaled(totals, bits_per_pulse, totals["soft_pulses"]),
            **figures(totals, bits_per_pulse, symbol_rate, bandwidth)}
