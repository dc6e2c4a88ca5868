# SPDX-License-Identifier: GPL-3.0-or-later
"""Resamples a pulse that has too many samples for a search without a guess."""
from typing import Any

import numpy as np

import nfdm
from .. import _nfdm

LIMIT: int = getattr(_nfdm, "_most_searched_samples")
# The new rate is this many times the band, at which the transform errs by about a millionth.
OVERSAMPLING = 4
# Outside the band there may be this share of the energy above the noise floor. It moves the
# eigenvalues only in second order.
LOST_SHARE = 1e-4
# The search is still quick with this many samples, so no pulse gets fewer.
LEAST_SAMPLES = 8192
# The spectrum is averaged in this many groups, each of 64 bins or more. Noise then never exceeds its
# median by the factor below.
GROUPS = 2048
ABOVE_FLOOR = 3


def shortened(grid: nfdm.grid, q: Any) -> tuple[nfdm.grid, Any, float]:
    """The new grid, the pulse on it, and the share of its energy that was removed."""
    from scipy import signal
    power = (abs(np.fft.fft(q.reshape(len(q), -1), axis=0)) ** 2).sum(axis=1)
    group = np.rint(abs(np.fft.fftfreq(len(q), 1.0)) * 2 * GROUPS).astype(int)
    density = np.bincount(group, power) / np.bincount(group)
    floor = np.median(density)
    excess = np.where(density > ABOVE_FLOOR * floor, density - floor, 0)
    edge = np.searchsorted(np.cumsum(excess), (1 - LOST_SHARE) * excess.sum()) + 1
    samples = max(int(OVERSAMPLING * len(q) * edge / GROUPS), LEAST_SAMPLES)
    if power.any() and (samples > LIMIT or not excess.any()):
        raise ValueError(f"has {len(q)} samples, but the limit is {LIMIT}, and its band is too wide to "
                         "resample it; cut one pulse out, or give --period if it is a train of pulses")
    short = signal.resample(q, samples)
    step = grid.dt * len(q) / samples
    kept = np.mean(abs(short) ** 2) / (np.mean(abs(q) ** 2) or 1)
    return (nfdm.grid(samples, grid.t_min, grid.t_min + step * (samples - 1)), short,
            max(1 - float(kept), 0) if power.any() else 0)
