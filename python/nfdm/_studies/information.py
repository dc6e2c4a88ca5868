# SPDX-License-Identifier: GPL-3.0-or-later
"""The generalised mutual information (GMI): the bits of a pulse, less what its LLRs lose."""
from collections.abc import Mapping

import numpy as np
from numpy.typing import NDArray

# The GMI is also found with the LLRs times each of these. They lie 19% apart near 1, where the
# best is then within 0.3% of the lost information.
SCALES = {f"lost_at_{scale:g}": scale for scale in (0.06, 0.125, 0.25, 0.5, 0.7, 0.84, 1.19, 1.4, 2)}


def lost_sums(bits: NDArray[np.uint8], llrs: NDArray[np.float32], pulses: int) -> dict[str, float]:
    """The bits that these pulses lose, and the sum of each one's square, at every scale."""
    against = (llrs * (1.0 - 2.0 * bits)).reshape(pulses, -1)
    sums: dict[str, float] = {}
    for name, scale in ({"lost": 1.0} | SCALES).items():
        counted = against > -30 / scale
        lost = np.bincount(counted.nonzero()[0], np.logaddexp(0, scale * against[counted])) / np.log(2)
        sums |= {name: float(lost.sum()), f"squared_{name}": float(lost @ lost)}
    return sums


def interval(sums: Mapping[str, float], bits_per_pulse: int) -> tuple[float, float]:
    """The 95% confidence limits of at_best_scale()."""
    gmi, scale = at_best_scale(sums, bits_per_pulse)
    name = f"lost_at_{scale:g}" if f"squared_lost_at_{scale:g}" in sums else "lost"
    pulses = sums["pulses"]
    variance = max(sums[f"squared_{name}"] / pulses - (sums[name] / pulses) ** 2, 0)
    margin = 1.96 * (variance / pulses) ** 0.5
    return max(gmi - margin, 0), min(gmi + margin, bits_per_pulse)


def unscaled(sums: Mapping[str, float], bits_per_pulse: int, pulses: float) -> float:
    """The GMI in bits a pulse, for the LLRs of so many pulses as they are."""
    return max(bits_per_pulse - sums["lost"] / pulses, 0)


def at_best_scale(sums: Mapping[str, float], bits_per_pulse: int) -> tuple[float, float]:
    """The GMI in bits a pulse, and the factor on the LLRs that gives it."""
    scales = {name: scale for name, scale in ({"lost": 1.0} | SCALES).items() if name in sums}
    best = min(scales, key=sums.__getitem__)
    return max(bits_per_pulse - sums[best] / sums.get("soft_pulses", sums["pulses"]), 0), scales[best]
