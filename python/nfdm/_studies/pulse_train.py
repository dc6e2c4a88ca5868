# SPDX-License-Identifier: GPL-3.0-or-later
"""Cuts a long capture of a periodic train into its pulses, in constant memory."""
from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .glitches import without_glitches

Samples = NDArray[Any]

# The period and the start are found from this many periods, or from fewer if the capture is short.
FIRST_PERIODS = 128
# The period is searched within this share of the one given.
PERIOD_RANGE = 0.1
# The timing is corrected after this many pulses, which averages their jitter.
TRACKED_PULSES = 32
# The share of the power that must repeat with the period. A sech whose width is a quarter of the
# period has 0.7, and 0.07 under noise of ten times its power.
LEAST_PERIODIC = 0.05
# A window may reach past an end of the capture by this share of the period, and holds zeros there.
OVERHANG = 0.05


def _power(x: Samples) -> NDArray[np.float64]:
    power: NDArray[np.float64] = (abs(x.reshape(len(x), -1).astype(complex)) ** 2).sum(axis=1)
    return np.nan_to_num(power, posinf=0)


def _fundamental(power: NDArray[np.float64], period: float) -> complex:
    """The power's harmonic at this period, over its mean. The angle tells where the pulses lie."""
    turns = np.arange(len(power)) / period
    return complex(power @ np.exp(2j * np.pi * turns) / (power.sum() or 1))


class PulseTrain:
    """The pulses of a stream. Unless a start is given, the windows follow the pulses' clock."""

    def __init__(self, chunks: Iterator[Samples], period: float, start: float | None):
        """The period and the start of the first window are in samples."""
        self._chunks, self._first = chunks, 0
        self._held = next(chunks, np.zeros(0, complex))
        self._tracking, self.period = start is None, period
        self._fill(FIRST_PERIODS * period)
        if len(self._held) < 2 * period * (1 - OVERHANG):
            raise ValueError(f"holds {len(self._held)} samples, which is less than two periods of "
                             f"{period:g} samples")
        first = self._held[:round(FIRST_PERIODS * period)]
        periods = np.resize(first, (-(-len(first) // round(period)), round(period), *first.shape[1:]))
        power = _power(without_glitches(periods).reshape(-1, *first.shape[1:])[:len(first)])
        self._start = self._find_start(power) if start is None else start
        self.samples = round(self.period)

    def _fill(self, until: float) -> None:
        pieces, end = [self._held], self._first + len(self._held)
        while end < until and (chunk := next(self._chunks, None)) is not None:
            pieces.append(chunk)
            end += len(chunk)
        self._held = np.concatenate(pieces) if len(pieces) > 1 else self._held

    def _find_start(self, power: NDArray[np.float64]) -> float:
        """Refine the period, and return the start that puts the pulses in the middle."""
        from scipy import signal
        valid = True
        # A few pulses do not give their period more exactly than the user does.
        if len(power) >= TRACKED_PULSES * self.period:
            rates = np.linspace(1 - PERIOD_RANGE, 1 + PERIOD_RANGE, 8001) / self.period
            window = np.hanning(len(power))
            lines = abs(signal.zoom_fft((power - power.mean()) * window, rates[[0, -1]], len(rates),
                                        fs=1, endpoint=True))
            best = int(np.argmax(lines))
            # A line beyond the range shows as a peak at its edge, or as a weak side lobe.
            valid = 0 < best < len(rates) - 1 and lines[best] > LEAST_PERIODIC * (power @ window)
            self.period = 1 / rates[best]
        found = _fundamental(power[:round(len(power) // self.period * self.period)], self.period)
        if not valid or abs(found) < LEAST_PERIODIC:
            raise ValueError("its power does not repeat with this period; check the period and its "
                             "unit, or give --start to cut the capture regardless")
        middle = np.angle(found) / (2 * np.pi) - (round(self.period) - 1) / 2 / self.period
        return float(((middle + OVERHANG) % 1 - OVERHANG) * self.period)

    def _cut(self, starts: NDArray[np.int64]) -> Samples:
        places = starts[:, None] - self._first + np.arange(self.samples)
        pulses: Samples = self._held[np.clip(places, 0, len(self._held) - 1)].astype(complex)
        pulses[(places < 0) | (places >= len(self._held))] = 0
        return pulses

    def _follow(self, pulses: Samples, rounding: float) -> None:
        """A second-order loop moves the next windows to where these pulses lay."""
        profile = _power(np.nan_to_num(without_glitches(pulses), posinf=0).swapaxes(0, 1))
        found = _fundamental(profile, self.period)
        if abs(found) >= LEAST_PERIODIC:
            middle = np.exp(1j * np.pi * (self.samples - 1) / self.period)
            late = np.angle(found / middle) / (2 * np.pi) * self.period + rounding
            self._start += late / 2
            self.period += late / 16 / TRACKED_PULSES

    def pieces(self) -> Iterator[tuple[NDArray[np.int64], Samples]]:
        """Some pulses at a time as rows, with the index of each one's first sample."""
        while True:
            exact = self._start + self.period * np.arange(TRACKED_PULSES)
            self._fill(exact[-1] + self.samples + 1)
            whole = exact + (1 - OVERHANG) * self.samples <= self._first + len(self._held)
            starts = np.rint(exact[whole]).astype(np.int64)
            if len(starts):
                yield starts, (pulses := self._cut(starts))
            if not whole.all():
                return
            self._start += self.period * TRACKED_PULSES
            if self._tracking:
                self._follow(pulses, float(np.mean(starts - exact)))
            spent = int(np.clip(self._start - self._first - self.samples, 0, len(self._held) - 1))
            self._held, self._first = self._held[spent:], self._first + spent
