# SPDX-License-Identifier: GPL-3.0-or-later
"""Analyses as much of a stream as a display has time for."""
import time
from dataclasses import dataclass
from typing import Any

import numpy as np

import nfdm

BUDGET_SECONDS = 0.04  # for each picture, of which there are ten a second
MOST_WINDOWS = 64  # likewise
# The covariance is that of a pulse at the mean of the windows that agree within this many deviations.
AGREEING_DEVIATIONS = 6


@dataclass
class Picture:
    """The windows that were analysed for one picture, and the samples of the last."""

    windows: list[nfdm.window_spectrum]
    q: Any = None
    noise_variance: float = 0
    spread: tuple[Any, Any] | None = None  # mean eigenvalues, and their covariance


def noise_variance_of(q: Any) -> float:
    """That of white noise, from the quietest quarter of the band."""
    taper = np.hanning(len(q))[:, None]
    power = abs(np.fft.fft(q.reshape(len(q), -1) * taper, axis=0)) ** 2 / np.sum(taper ** 2)
    centre = np.angle(np.sum(power.T * np.exp(2j * np.pi * np.arange(len(q)) / len(q)))) / (2 * np.pi)
    opposite = round((centre + 0.5) * len(q)) + np.arange(-len(q) // 8, len(q) // 8)
    return float(power[opposite % len(q)].mean())


class Monitor:
    """Takes pieces of a stream, between which samples may be missing."""

    def __init__(self, grid: nfdm.grid, polarisations: int, **options: Any):
        self.analyzer = nfdm.spectrum_analyzer(grid, polarisations=polarisations, **options)
        self._grid, self._each = grid, polarisations
        self._next = self._given = 0  # in the whole stream, and in the analyser's
        self._recent = np.zeros((0, polarisations), np.complex64)

    def look(self, values: Any, first: int, with_spread: bool) -> Picture:
        """`first` is the index of the first value, where two polarisations take turns."""
        values = values[-first % self._each:]
        x = values[:len(values) // self._each * self._each].reshape(-1, self._each)
        first, size = -(-first // self._each), self._grid.samples
        if len(x) and first != self._next:
            self.analyzer.process([], last=True)
            self._given, self._recent = 0, x[:0]
        self._next = first if len(x) else self._next
        picture, end = Picture([]), time.monotonic() + BUDGET_SECONDS
        for piece in np.split(x, range(2 * size, len(x), 2 * size)):
            found = self.analyzer.process(piece if self._each > 1 else piece[:, 0])
            self._recent = np.concatenate([self._recent[-4 * size:], piece])
            self._next, self._given = self._next + len(piece), self._given + len(piece)
            for window in (one for one in found if one.start >= 0):  # A gap may have cut the others.
                picture.windows.append(window)
                picture.q = self._recent[window.start - self._given:][:size] * self.analyzer.scale
            if time.monotonic() > end or len(picture.windows) >= MOST_WINDOWS:
                break
        if picture.windows:
            picture.q = np.nan_to_num(picture.q.astype(complex), posinf=0, neginf=0)
            picture.noise_variance = noise_variance_of(picture.q)
            picture.spread = self._spread(picture) if with_spread else None
        return picture

    def _spread(self, picture: Picture) -> tuple[Any, Any] | None:
        newest = picture.windows[-1].eigenvalues
        if not len(newest):
            return None
        covariance = nfdm.pulse_covariance(self._grid, np.squeeze(picture.q), newest,
                                           picture.noise_variance)
        reach = AGREEING_DEVIATIONS * np.sqrt(np.diag(covariance).reshape(2, -1).sum(axis=0))
        alike = [one.eigenvalues for one in picture.windows
                 if len(one.eigenvalues) == len(newest) and all(abs(one.eigenvalues - newest) <= reach)]
        return np.mean(alike, axis=0), covariance
