# SPDX-License-Identifier: GPL-3.0-or-later
"""Tells a coherent background at both ends of a window from noise, data and tails that are cut off."""
from typing import Any

import numpy as np

import nfdm

# The ends are judged in segments of this share of the window.
SEGMENTS = 16
# A tone must hold this share of what exceeds the noise, in each end or else in the whole window. Data
# signals reach the first in a segment of a few symbols, but hardly at both ends alike.
SHARE_OF_END = 0.9
SHARE_OF_WINDOW = 0.6
# White noise raises one bin of the spectrum to this multiple of its mean with a probability of 1e-9.
ABOVE_NOISE = 21
# A tail's logarithm falls towards the end at least this much as steeply as further in. Towards the
# minimum of a periodic wave, it falls half as steeply.
TAIL_STEEPNESS = 0.7
# A background has eigenvalues of its own once its amplitude times the window's length nears π / 2.
LEAST_AREA = 0.3


def _tone(q: Any) -> tuple[float, float]:
    """The power of the strongest tone, and its share of all that exceeds the noise."""
    density = (abs(np.fft.fft(q, 4 * len(q), axis=0)) ** 2).sum(axis=1) / len(q) ** 2
    noise = np.median(density) / np.log(2)
    if density.max() <= ABOVE_NOISE * noise:
        return 0.0, 0.0
    return density.max(), density.max() / max((density.mean() - noise) * len(q), density.max())


def _is_tail(segments: list[Any]) -> bool:
    outer, middle, inner = np.log([np.mean(abs(part) ** 2) + 1e-300 for part in segments])
    return bool(middle - outer > max(TAIL_STEEPNESS * (inner - middle), 0.02))


def amplitude(grid: nfdm.grid, q: Any) -> float:
    """That of a background which would give false eigenvalues, or else 0."""
    q, size = q.reshape(len(q), -1), max(len(q) // SEGMENTS, 8)
    if len(q) < 4 * size:
        return 0.0
    ends = [[part[k * size:(k + 1) * size] for k in range(3)] for part in (q, q[::-1])]
    powers, shares = np.transpose([_tone(end[0]) for end in ends])
    steady = shares.min() > SHARE_OF_END and powers.max() < 2 * powers.min()
    if all(map(_is_tail, ends)) or not (steady or _tone(q)[1] > SHARE_OF_WINDOW
                                        and powers.max() < 10 * powers.min()):
        return 0.0
    level = float(np.sqrt(powers.min()))
    return level if level * grid.samples * grid.dt > LEAST_AREA else 0.0
