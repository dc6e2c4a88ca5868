# SPDX-License-Identifier: GPL-3.0-or-later
"""The experiment of García and Aref on measured pulses: the scatter that white noise predicts."""
from contextlib import suppress
from typing import Any, Generic, TypeVar

import numpy as np
from numpy.typing import NDArray

import nfdm

Item = TypeVar("Item")

# The noise is measured on this share of each window, half at either end.
QUIET_SHARE = 0.25
# It is measured in these bins to either side of the pulses' frequency. The solitons' tails fill the
# nearer bins, and a receiver's filter may empty the further ones.
NOISE_BINS = np.array([-4, -3, -2, 2, 3, 4])
LEAST_QUIET_SAMPLES = 12
# Each bin varies by 4.34 dB over the root of the number of pulses. The window correlates neighbouring
# bins, so their median is only as good as the mean of 3.3.
ONE_PULSE_DEVIATION_DB = 2.4
# If the ends of the windows have more than this share of the mean power, the pulses leave no gap.
# Noise alone gives that below an SNR of -6 dB.
MOST_FLOOR = 0.8
# Where noise brings two eigenvalues close together, a pulse's covariance is far too large. Pulses
# whose variance exceeds the median by this factor are left out of the mean.
OUTLIER_FACTOR = 10


class Sample(Generic[Item]):
    """Keeps a random selection of a stream's items. The same stream gives the same selection."""

    def __init__(self, size: int):
        self.items: list[Item] = []
        self._size, self._seen, self._random = size, 0, np.random.default_rng(0)

    def add(self, item: Item) -> None:
        """Offer the next item."""
        self._seen += 1
        if len(self.items) < self._size:
            self.items.append(item)
        elif (place := int(self._random.integers(self._seen))) < self._size:
            self.items[place] = item


def power_and_floor(pulses: NDArray[Any]) -> tuple[float, float]:
    """The mean power of some pulses, and that of the noise between them, which is 0 without a gap."""
    power = (abs(pulses.reshape(*pulses.shape[:2], -1)) ** 2).sum(axis=2)
    power = power[np.isfinite(power).all(axis=1)]
    if not len(power):
        return 0, 0
    end = max(round(QUIET_SHARE * pulses.shape[1] / 4), 1)
    floor = np.hstack([power[:, :end], power[:, -end:]]).mean()
    return float(power.mean()), float(floor) if floor < MOST_FLOOR * power.mean() else 0


class NoiseMeter:
    """Measures the variance of white noise that has the density of the noise between the pulses."""

    def __init__(self, samples: int):
        self._end = round(QUIET_SHARE * samples / 2)
        self._window = np.hanning(2 * self._end + 2)[1:-1]
        self._powers, self._count = np.zeros(2 * self._end), 0
        self._lagged = 0j
        self.mean_power = 0.0

    def add(self, pulses: NDArray[Any]) -> None:
        """Take some pulses as rows."""
        rows = pulses.reshape(*pulses.shape[:2], -1).swapaxes(1, 2).reshape(-1, pulses.shape[1])
        if len(rows) and self._end:
            quiet = np.hstack([rows[:, -self._end:], rows[:, :self._end]])
            self._powers += (abs(np.fft.fft(quiet * self._window)) ** 2).sum(axis=0)
        self._lagged += np.vdot(rows[:, :-1], rows[:, 1:])
        self._count += len(rows)
        self.mean_power += float((np.mean(abs(rows) ** 2, axis=1) - self.mean_power).sum()) / max(
            self._count, 1)

    def variance(self) -> float | None:
        """The variance of a sample in one polarisation, or None if the windows are too short."""
        if not self._count or 2 * self._end < LEAST_QUIET_SAMPLES:
            return None
        centre = round(np.angle(self._lagged) / (2 * np.pi) * len(self._powers))
        density = np.median(self._powers[(centre + NOISE_BINS) % len(self._powers)])
        return float(density / self._count / (self._window ** 2).sum())

    def deviation_db(self) -> float:
        """The standard deviation of that variance, in decibels."""
        return float(ONE_PULSE_DEVIATION_DB / max(self._count, 1) ** 0.5)


def predicted_covariance(grid: nfdm.grid, pulses: list[tuple[Any, Any, Any]], numbers: Any,
                         variance: float) -> NDArray[np.float64]:
    """The analytic covariance of these tracks, or NaN where no pulse gives it.

    Each pulse comes with its eigenvalues and their tracks. The covariance is computed for each, and
    averaged, so the pulses need not share their phase, their timing or their b.
    """
    each = np.full((len(pulses), 2 * len(numbers), 2 * len(numbers)), np.nan)
    for own, (q, eigenvalues, tracks) in zip(each, pulses):
        found, places = np.nonzero(tracks[:, None] == numbers)
        both = np.concatenate([places, len(numbers) + places])
        with suppress(ValueError):
            own[np.ix_(both, both)] = nfdm.pulse_covariance(grid, q, eigenvalues[found], variance)
    known = np.ma.masked_invalid(each)
    if known.count():
        largest = known.max(axis=(1, 2))
        known[(largest > OUTLIER_FACTOR * np.ma.median(largest)).filled(True)] = np.ma.masked
    return np.asarray(known.mean(axis=0).filled(np.nan))
