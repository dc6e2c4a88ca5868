# SPDX-License-Identifier: GPL-3.0-or-later
"""The generalised mutual information (GMI): the bits of a pulse, less what its LLRs lose."""
from collections.abc import Mapping

import numpy as np
from numpy.typing import NDArray

# The GMI is also found with the LLRs times each of these. They lie 19% apart near 1, where the
# best is then within 0.3% of the lost information.
SCALES = {"lost": 1.0} | {f"lost_at_{scale:g}": scale
                          for scale in (0.06, 0.125, 0.25, 0.5, 0.7, 0.84, 1.19, 1.4, 2)}


def lost_sums(bits: NDArray[np.uint8], llrs: NDArray[np.float32]) -> dict[str, float]:
    """The bits that pulses lose, and the sum of each one's square, at every scale. Each is a row."""
    against = llrs * (1.0 - 2.0 * bits)
    sums: dict[str, float] = {"soft_pulses": len(bits)}
    for name, scale in SCALES.items():
        counted = against > -30 / scale
        lost = np.bincount(counted.nonzero()[0], np.logaddexp(0, scale * against[counted])) / np.log(2)
        sums |= {name: float(lost.sum()), f"squared_{name}": float(lost @ lost)}
    return sums


def best(sums: Mapping[str, float]) -> str:
    """The name of the scale that loses least. The oldest stored batches have only the scale 1."""
    return min((name for name in SCALES if name in sums), key=sums.__getitem__)


def gmi(sums: Mapping[str, float], bits_per_pulse: int, scale: str = "lost") -> float:
    """The GMI in bits a pulse at a named scale, which by default leaves the LLRs as they are."""
    return max(bits_per_pulse - sums[scale] / sums.get("soft_pulses", sums["pulses"]), 0)


def interval(sums: Mapping[str, float], bits_per_pulse: int) -> tuple[float, float]:
    """The 95% confidence limits of the GMI at the best scale."""
    name = best(sums) if f"squared_{best(sums)}" in sums else "lost"
    middle, pulses = gmi(sums, bits_per_pulse, best(sums)), sums["pulses"]
    variance = max(sums[f"squared_{name}"] / pulses - (sums[name] / pulses) ** 2, 0)
    margin = 1.96 * (variance / pulses) ** 0.5
    return max(middle - margin, 0), min(middle + margin, bits_per_pulse)
