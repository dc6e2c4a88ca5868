# SPDX-License-Identifier: GPL-3.0-or-later
"""The covariance of one pulse's eigenvalues in white noise, also where first-order theory fails."""
from typing import Any

import numpy as np
from numpy.typing import NDArray

import nfdm

# First-order theory is within a tenth of the truth while an eigenvalue's deviation stays below these
# shares of its distance from the next eigenvalue, and of that from the real axis.
MOST_OF_GAP = 0.15
MOST_OF_HEIGHT = 0.3
# This many runs give a deviation to 2%, and the fewest to 7%.
RUNS = 1000
FEWEST_RUNS = 100
# Samples times eigenvalues times runs; this takes a few seconds.
MOST_WORK = 2e7
# Newton's method needs distinct guesses, so those of a multiple eigenvalue lie on a small circle.
GUESS_RADIUS = 1e-2


def _doubtful(eigenvalues: Any, covariance: Any) -> NDArray[np.bool_]:
    count = len(eigenvalues)
    deviation = np.sqrt(np.diag(covariance).reshape(2, count).max(axis=0, initial=0))
    gap = (abs(eigenvalues[:, None] - eigenvalues) + np.diag(np.full(count, np.inf))).min(
        axis=1, initial=np.inf)
    return np.asarray(~(deviation <= np.minimum(MOST_OF_GAP * gap, MOST_OF_HEIGHT * eigenvalues.imag)))


def _simulated(grid: nfdm.grid, q: Any, eigenvalues: Any, counts: Any, variance: float,
               runs: int) -> NDArray[np.float64]:
    turns = np.concatenate([(count > 1) * np.exp(2j * np.pi * (np.arange(count) + 0.3) / count)
                            for count in counts])
    centres = np.repeat(eigenvalues, counts)
    guesses = centres + GUESS_RADIUS * centres.imag * turns
    found = nfdm.noisy_eigenvalues(grid, q, guesses, variance, runs)
    # The parts of a multiple eigenvalue take turns to stand for it.
    run = np.arange(runs)[:, None]
    own = found[run, np.cumsum(counts) - counts + run % counts]
    values = np.ma.masked_invalid(np.hstack([own.real, own.imag]))
    return np.asarray(np.ma.cov(values, rowvar=False).filled(np.nan))


def covariance_of(grid: nfdm.grid, q: Any, eigenvalues: Any, counts: Any,
                  variance: float) -> tuple[NDArray[np.float64], int]:
    """The covariance of distinct eigenvalues, each of which counts so many times.

    It is analytic if that can be trusted. Otherwise it is simulated, and comes with the number of
    runs. If that would take too long, the entries of the doubtful eigenvalues are NaN.
    """
    simple = np.tile(counts == 1, 2)
    covariance = np.full((simple.size, simple.size), np.nan)
    covariance[np.ix_(simple, simple)] = nfdm.pulse_covariance(grid, q, eigenvalues[counts == 1],
                                                               variance)
    doubtful = np.tile(_doubtful(eigenvalues, covariance), 2)
    if doubtful.any() and (runs := min(int(MOST_WORK / q.size / counts.sum()), RUNS)) >= FEWEST_RUNS:
        return _simulated(grid, q, eigenvalues, counts, variance, runs), runs
    covariance[doubtful] = covariance[:, doubtful] = np.nan
    return covariance, 0
