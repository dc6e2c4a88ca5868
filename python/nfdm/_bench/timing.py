# SPDX-License-Identifier: GPL-3.0-or-later
"""How things are timed, and what a measurement yields."""
import os
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

import nfdm
from .._io.modulations import Modulation
from .peers import Fnft, NfdmLab, OptiCommPy


@dataclass
class Row:
    """One measured figure."""

    work: str
    value: float
    unit: str
    ratio: float | None = None  # to the baseline of the same run
    note: str = ""


@dataclass
class Bench:
    """The peers at hand, and how long to measure."""

    seconds: float
    fnft: Fnft | None
    nfdmlab: NfdmLab | None
    opticommpy: OptiCommPy | None = None

    def race(self, *calls: Callable[[], object]) -> list[float]:
        """The best time of each call. They take turns, so that a busy machine slows all alike."""
        best = [np.inf] * len(calls)
        end = time.perf_counter() + self.seconds * len(calls)
        rounds = 0
        while (rounds := rounds + 1) <= 2 or time.perf_counter() < end:
            for index, call in enumerate(calls):
                start = time.perf_counter()
                call()
                best[index] = min(best[index], time.perf_counter() - start)
        return best


@contextmanager
def on_cores(count: int) -> Iterator[None]:
    """Keep this thread, and those that it starts, to the first few cores."""
    allowed = os.sched_getaffinity(0)
    os.sched_setaffinity(0, sorted(allowed)[:count])
    try:
        yield
    finally:
        os.sched_setaffinity(0, allowed)


def pulses(alphabet: Modulation, count: int,
           snr_db: float) -> tuple[NDArray[np.uint8], NDArray[np.complex64]]:
    """Random bits and their noisy samples."""
    bits = np.random.default_rng(0).integers(0, 2, count * alphabet.bits_per_pulse, np.uint8)
    return bits, nfdm.add_noise(nfdm.modulate(alphabet, bits), alphabet.noise_variance(snr_db))


def relative_error(found: Any, exact: Any) -> float:
    """The norm of the error over that of the exact values."""
    return float(np.linalg.norm(found - exact) / np.linalg.norm(exact))


def processor_seconds(call: Callable[[], object]) -> float:
    """The time of all threads for one call."""
    start = time.process_time()
    call()
    return time.process_time() - start


def noisy_packets(modem: nfdm.modem, count: int, snr_db: float) -> NDArray[np.complex64]:
    """Packets of 1500 bytes, a little mistuned."""
    x = modem.transmit([np.random.default_rng(seed).bytes(1500) for seed in range(count)])
    return nfdm.add_noise((x.T * np.exp(0.01j * np.arange(len(x)))).T,
                          modem.alphabet.noise_variance(snr_db))


def receive_in_calls(receiver: nfdm.modem_receiver, y: NDArray[np.complex64]) -> int:
    """The bytes that arrive, from calls as long as a block's."""
    size = 1 << 16
    return sum(len(packet.data) for first in range(0, len(y), size)
               for packet in receiver.process(y[first:first + size], first + size >= len(y)))
