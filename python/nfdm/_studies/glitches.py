# SPDX-License-Identifier: GPL-3.0-or-later
"""Finds the samples that a glitch of an instrument has made far too large."""
from typing import Any

import numpy as np
from numpy.typing import NDArray

# A sample is a glitch if it has this many times the power of the strongest ordinary samples, which
# are those at this quantile of the pulses' peaks. Pulses that carry data differ by less.
GLITCH_FACTOR = 16
PEAK_QUANTILE = 0.9
# It must also exceed the median of these neighbours by that factor, which the peak of a pulse among
# silent windows does not. So a glitch may be up to three samples long.
NEIGHBOURS = np.array([-3, -2, -1, 1, 2, 3])


def without_glitches(pulses: NDArray[Any]) -> NDArray[Any]:
    """The rows of pulses, with NaN in place of each sample that is a glitch."""
    with np.errstate(all="ignore"):
        power = np.nan_to_num((abs(pulses.reshape(*pulses.shape[:2], -1)) ** 2).sum(axis=2))
    peaks = power.max(axis=1)
    limit = GLITCH_FACTOR * np.quantile(peaks, PEAK_QUANTILE, method="lower")
    rows, columns = np.nonzero(power > limit)
    around = np.median(power[rows[:, None], (columns[:, None] + NEIGHBOURS) % power.shape[1]], axis=1)
    alone = power[rows, columns] > GLITCH_FACTOR * around
    if not alone.any():
        return pulses
    marked = pulses.copy()
    marked[rows[alone], columns[alone]] = np.nan
    return marked
