# SPDX-License-Identifier: GPL-3.0-or-later
"""The whole receivers, from raw samples on, beside FNFT's search for the eigenvalues alone."""
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import numpy as np

import nfdm
from .timing import Bench, Row, pulses

CALL = 65536
PACKET_BYTES = 1000


def _feed(receiver: Any, y: Any, piece: int) -> int:
    """Run a stream through, and count the bursts or packets."""
    return sum(len(receiver.process(y[first:first + piece], first + piece >= len(y)))
               for first in range(0, len(y), piece))


def _rows(bench: Bench, name: str, make: Callable[..., Any], y: Any, sent: int) -> Iterator[Row]:
    alphabet = nfdm.alphabet.load("grid16")
    few = pulses(alphabet, 16, 10)[1].reshape(16, -1).astype(complex)
    guess = np.mean([symbol.eigenvalues for symbol in alphabet.symbols], axis=0)
    peer = [partial(bench.fnft.eigenvalues, alphabet.grid, few, guess)] if bench.fnft else []
    calls = [partial(_feed, make(threads=threads), y, piece)
             for threads, piece in ((1, CALL), (1, len(y)), (2, len(y)))]
    pieces, one, two, *theirs = bench.race(*calls, *peer)
    yield Row(f"{name}, {CALL} samples a call", len(y) / pieces / 1e6, "MS/s",
              theirs[0] / few.size * len(y) / pieces if theirs else None,
              f"{calls[0]()} of {sent} received")
    yield Row(f"{name}, two threads against one", len(y) / two / 1e6, "MS/s", one / two,
              f"{calls[2]()} of {sent} received")


def _ldpc(bench: Bench) -> Iterator[Row]:
    code, rng = nfdm.ldpc_code(1944, "1/2"), np.random.default_rng(0)
    words = [code.encode(rng.integers(0, 2, 972)) for _ in range(16)]
    for snr_db in (2, 5):
        variance = 10 ** (-snr_db / 10)
        llrs = [2 / variance * rng.normal(2.0 * word - 1, variance ** 0.5) for word in words]
        (seconds,) = bench.race(lambda: [code.decode(one) for one in llrs])
        yield Row(f"LDPC decoder, rate 1/2 at Eb/N0 = {snr_db} dB", 972 * 16 / seconds / 1e6, "Mb/s")


def receivers(bench: Bench) -> Iterator[Row]:
    """The burst receiver, the modem's receiver and its decoder, on grid16."""
    alphabet = nfdm.alphabet.load("grid16")

    def mistuned(x: Any, snr_db: float) -> Any:
        return nfdm.add_noise(x * np.exp(0.01j * np.arange(len(x))), alphabet.noise_variance(snr_db))

    bursts = 4 if bench.seconds < 0.1 else 32
    y = mistuned(nfdm.frame(alphabet, pulses(alphabet, 256 * bursts, 300)[1], 256), 10)
    yield from _rows(bench, "synchronizer at 10 dB", partial(nfdm.synchronizer, alphabet, 256), y,
                     bursts)
    modem = nfdm.modem(alphabet, "1/2")
    packets = [np.random.default_rng(n).bytes(PACKET_BYTES) for n in range(bursts // 4)]
    yield from _rows(bench, "modem at 3 dB, rate 1/2", modem.receiver,
                     mistuned(modem.transmit(packets), 3), len(packets))
    yield from _ldpc(bench)
