# SPDX-License-Identifier: GPL-3.0-or-later
"""Finds the pulse period of a capture of bursts, from the spectral line of its power."""
from typing import Any

import numpy as np
from numpy.typing import NDArray

# The period is searched within this share of the one expected, which is 20% of dispersion or length.
RANGE = 0.1
PULSES = 4096  # More are not needed: the receiver follows the rest as a clock error.
# The line's phase is taken over this many pulses. Twice as many give a first estimate that is near
# enough for the phase to move by less than half a turn from one such block to the next.
BLOCK_PULSES = 16
# Noise alone passes for the line this rarely at each of the range's twenty independent frequencies.
FALSE_ALARM = 5e-5
# A step of the phase beyond this many times the median deviation is a gap between bursts.
OUTLIER_FACTOR = 5


def period_of(x: NDArray[Any], expected: float) -> float | None:
    """In samples, or None if the capture shows no line near the expected period."""
    from scipy import signal, special
    power = np.nan_to_num((abs(x.reshape(len(x), -1)) ** 2).sum(axis=1), posinf=0).astype(float)
    size = round(BLOCK_PULSES * expected)
    if len(power) < 4 * size:
        return None

    def blocks(length: int) -> Any:
        rows = power[:len(power) // length * length].reshape(-1, length)
        return (rows - rows.mean(axis=1, keepdims=True)) * np.hanning(length)

    rates = np.linspace(1 - 3 * RANGE, 1 + 3 * RANGE, 601) / expected
    lines = np.mean(abs(signal.zoom_fft(blocks(2 * size), rates[[0, -1]], len(rates), fs=1,
                                        endpoint=True)) ** 2, axis=0)
    rate = rates[np.argmax(lines)]
    threshold, median = special.gammainccinv(len(power) // (2 * size), [FALSE_ALARM, 0.5])
    if abs(rate * expected - 1) > RANGE or not lines.max() > threshold / median * np.median(lines):
        return None
    line = blocks(size) @ np.exp(-2j * np.pi * rate * np.arange(size))
    steps = np.angle(line[1:] * line[:-1].conj() * np.exp(-2j * np.pi * rate * size))
    # The errors of the steps within a burst cancel in their sum, but for those at its ends.
    off = abs(steps - np.median(steps))
    return float(1 / (rate + steps[off <= OUTLIER_FACTOR * np.median(off)].mean() / (2 * np.pi * size)))
