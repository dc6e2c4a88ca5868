# SPDX-License-Identifier: GPL-3.0-or-later
"""Follows eigenvalues from pulse to pulse, and sums their statistics in constant memory."""
from typing import Any

import numpy as np
from numpy.typing import NDArray

MAX_TRACKS = 64
# An eigenvalue continues a track if it lies within this share of their mean Im λ. That keeps 0.6j
# and 0.9j apart, and is three times the scatter of a two-soliton at an SNR of 10 dB.
RELATIVE_GATE = 0.3
# The gate is wider by this share of the highest Im λ, for a low eigenvalue that rises quickly.
ABSOLUTE_GATE = 0.04
# Noise raises eigenvalues just above the real axis. A track that is absent for this many pulses,
# and was in less than the share below, gives its place to another.
FORGOTTEN_AFTER = 100
LEAST_SHARE = 0.05


class Tracks:
    """Gives each eigenvalue the number of its track."""

    def __init__(self) -> None:
        self.pulses = self._made = 0
        self._numbers = np.full(MAX_TRACKS, -1)  # -1 marks a free place
        self._expected = np.zeros(MAX_TRACKS, complex)
        self._origins = np.zeros(MAX_TRACKS, complex)  # The sums count from here, for precision.
        self._seen, self._last_seen = np.zeros((2, MAX_TRACKS), int)
        # For each two coordinates, over the pulses that have both: their count, the sum of the
        # first, and the sum of their products.
        self._sums = np.zeros((3, 2 * MAX_TRACKS, 2 * MAX_TRACKS))

    def _places(self, eigenvalues: NDArray[np.complex128]) -> NDArray[np.int64]:
        """Match one pulse's eigenvalues with the tracks. An eigenvalue without a place gets -1."""
        from scipy.optimize import linear_sum_assignment
        live = np.flatnonzero(self._numbers >= 0)
        own, known = eigenvalues[:, None], self._expected[live]
        gates = (RELATIVE_GATE * (own.imag + known.imag) / 2
                 + ABSOLUTE_GATE * eigenvalues.imag.max(initial=0))
        costs = np.minimum(abs(own - known) / gates, 1) ** 2
        # Of two tracks that fit, the one that is seen more often wins, so that an outlier's track
        # does not take over.
        rarity = 1 - self._seen[live] / self._seen[live].max(initial=1)
        rows, columns = linear_sum_assignment(np.where(costs < 1, costs + rarity, 2))
        near = costs[rows, columns] < 1
        places = np.full(len(eigenvalues), -1)
        places[rows[near]] = live[columns[near]]
        free = np.flatnonzero(self._numbers < 0)
        # If places are short, the highest eigenvalues get them.
        for k, place in zip(np.flatnonzero(places < 0)[::-1][:len(free)][::-1], free):
            places[k], self._numbers[place] = place, self._made
            self._expected[place] = self._origins[place] = eigenvalues[k]
            self._seen[place], self._made = 0, self._made + 1
        return places

    def add(self, pulses: list[NDArray[np.complex128]]) -> list[NDArray[np.int64]]:
        """Take the eigenvalues of the next pulses, and return their tracks' numbers, or -1."""
        values = np.zeros((len(pulses), MAX_TRACKS), complex)
        present = np.zeros(values.shape)
        numbers = []
        for row, eigenvalues in enumerate(pulses):
            places = self._places(eigenvalues)
            numbers.append(np.where(places < 0, -1, self._numbers[places]))
            found, places = eigenvalues[places >= 0], places[places >= 0]
            self._expected[places] = (self._expected[places] + found) / 2
            self._last_seen[places] = self.pulses
            self._seen[places] += 1
            values[row, places], present[row, places] = found - self._origins[places], 1
            self.pulses += 1
        parts, both = np.hstack([values.real, values.imag]), np.hstack([present, present])
        self._sums += [both.T @ both, parts.T @ both, parts.T @ parts]
        gone = (self.pulses - self._last_seen > FORGOTTEN_AFTER) & ~self._is_steady()
        self._numbers[gone] = -1
        self._sums[:, np.tile(gone, 2)] = self._sums[:, :, np.tile(gone, 2)] = 0
        return numbers

    def _is_steady(self) -> Any:
        return (self._numbers >= 0) & (self._seen >= LEAST_SHARE * self.pulses)

    def summary(self) -> tuple[Any, Any, Any, Any]:
        """The numbers, counts, means and covariance of the steady tracks, by rising Im λ.

        The covariance has all real parts first, and is NaN where fewer than two pulses give it.
        """
        counts, sums, products = self._sums
        with np.errstate(all="ignore"):
            offsets = np.diag(sums / counts)
            covariance = np.where(counts > 1, (products - sums * sums.T / counts) / (counts - 1),
                                  np.nan)
        means = self._origins + offsets[:MAX_TRACKS] + 1j * offsets[MAX_TRACKS:]
        places = np.flatnonzero(self._is_steady())
        places = places[np.argsort(means[places].imag)]
        both = np.concatenate([places, MAX_TRACKS + places])
        return (self._numbers[places], np.diag(counts)[places].astype(int), means[places],
                covariance[np.ix_(both, both)])
