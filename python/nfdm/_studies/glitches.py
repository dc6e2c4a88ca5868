# SPDX-License-Identifier: GPL-3.0-or-later
"""Finds the samples that a glitch of an instrument has made far too large."""
from typing import Any

import numpy as np
from numpy.typing import NDArray

# A sample is a glitch if it has this many times the power of the strongest ordinary samples, which
# are those at this quantile of the pulses' peaks. Pulses that carry data differ by less.
GLITCH_FACTOR = 16
PEAK_QUANTILE = 0.9


def without_glitches(pulses: NDArray[Any]) -> NDArray[Any]:
    """The rows of pulses, with NaN in place of each sample that is a glitch."""
    with np.errstate(all="ignore"):
        power = np.nan_to_num((abs(pulses.reshape(*pulses.shape[:2], -1)) ** 2).sum(axis=2))
    peaks = power.max(axis=1)
    limit = GLITCH_FACTOR * np.quantile(peaks, PEAK_QUANTILE, method="lower")
    glitches = (power > limit) & (limit > 0)
    if not glitches.any():
        return pulses
    marked = pulses.copy()
    marked[glitches] = np.nan
    return marked
