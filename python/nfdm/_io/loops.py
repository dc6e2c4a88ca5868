# SPDX-License-Identifier: GPL-3.0-or-later
"""A waveform that an arbitrary waveform generator (AWG) can loop, which is made in a temporary file."""
import math
from collections.abc import Iterator
from itertools import chain
from typing import IO

import numpy as np

from .. import _nfdm
from .iq import Samples

MOST_SAMPLES = 1 << 27  # A complex variable of a MATLAB file holds no more.
HELD_SHARE = 0.995  # of the energy, which the AWG's band must hold; the modem's receiver asks the same
MOST_RATIO = 64  # between the two sample rates, which is the resampler's limit
_FILTER_REACH = 20  # The resampler's response ends within this many samples of the lower rate.
_BLOCK = 1 << 14  # samples that are handled at once


def _least_rate(x: Samples) -> float:
    """The lowest sample rate that holds a signal, as a share of its own."""
    power = (abs(np.fft.fft(x[:1 << 20], axis=0)) ** 2).reshape(min(len(x), 1 << 20), -1).sum(axis=1)
    distance = abs(np.fft.fftfreq(len(power), np.array(1.0)))
    order = np.argsort(distance)
    edge = distance[order[np.searchsorted(power[order].cumsum(), HELD_SHARE * power.sum())]]
    return min(max(float(edge / _nfdm._resampler_passband), 1 / MOST_RATIO), 1)


class Loop:
    """Bursts at the AWG's rate, padded with zeros to a multiple of its granularity.

    The filter's tails wrap round, so that the end leads into the start without a seam.
    """

    def __init__(self, pieces: Iterator[Samples], samples: int, own_rate: float, rate: float,
                 granularity: int, scratch: IO[bytes]):
        """The pieces have so many `samples` together, at their own rate."""
        first, ratio = next(pieces), own_rate / rate
        if ratio != 1 and not (least := _least_rate(first) * own_rate) <= rate <= MOST_RATIO * own_rate:
            raise ValueError(f"the AWG's rate is {rate:g}, but this signal at {own_rate:.6g} samples a "
                             f"second needs {least:.3g} to {MOST_RATIO * own_rate:.3g}")
        self.length = math.ceil(samples / ratio / granularity) * granularity
        if self.length > MOST_SAMPLES:
            raise ValueError(f"the waveform would have {self.length} samples, past the limit of "
                             f"{MOST_SAMPLES}; a SigMF recording at the alphabet's rate has none")
        self.rate, self.polarisations, self._file, self._peaks = rate, first.ndim, scratch, (1.0,
                                                                                             np.inf)
        self.shape = (self.length, *first.shape[1:])
        scratch.truncate(8 * math.prod(self.shape))
        reach = math.ceil(_FILTER_REACH * max(ratio, 1)) * (ratio != 1)
        zeros = np.zeros((reach, *first.shape[1:]), np.complex64)
        resampler, place = _nfdm._resampler(ratio, first.ndim), -round(reach / ratio)
        blocks = (piece[start:start + _BLOCK] for piece in chain([zeros, first], pieces)
                  for start in range(0, len(piece), _BLOCK))
        for block in chain(blocks, [zeros]):
            place = self._add(place, block if ratio == 1 else resampler.process(block, block is zeros))

    def _read(self, start: int, count: int) -> Samples:
        self._file.seek(8 * self.polarisations * start)
        data = self._file.read(8 * self.polarisations * count)
        return np.frombuffer(data, np.complex64).reshape(-1, *self.shape[1:])

    def _add(self, place: int, x: Samples) -> int:
        """Returns the place after these samples."""
        while len(x):
            held = self._read(place := place % self.length, len(x))
            self._file.seek(-held.nbytes, 1)
            self._file.write((held + x[:len(held)]).tobytes())
            place, x = place + len(held), x[len(held):]
        return place

    def fill_scale(self, peak: float) -> None:
        """From now on, the largest I or Q is the peak."""
        self._peaks = (peak / max(abs(block.view(np.float32)).max() for block in self.blocks()), peak)

    def blocks(self) -> Iterator[Samples]:
        """Some samples at a time."""
        gain, peak = self._peaks
        for start in range(0, self.length, _BLOCK):
            parts = gain * self._read(start, _BLOCK).view(np.float32).astype(float)
            yield np.clip(parts, -peak, peak).astype(np.float32).view(np.complex64)
