# SPDX-License-Identifier: GPL-3.0-or-later
"""Simulates one long stream piece by piece, and counts what several detectors make of it."""
from collections.abc import Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from typing import Any

import nfdm
from .. import _nfdm
from . import metrics
from .simulation import Setup, Sums

# A piece of this many samples stays in the cache, and takes far longer than the call for it.
PIECE = 1 << 18

# Without a link, the soft figures would take longer than the simulation. This many bits suffice.
SOFT_BITS = 1 << 17


def sums(setup: Setup, detectors: dict[str, nfdm.demodulator], pulses: int, seed: int,
         threads: int) -> Iterator[Sums]:
    """Those of each piece. The bits and the noise equal those of the blocks with the same seed."""
    sent, width = setup.sent, setup.sent.bits_per_pulse

    def count(rule: str, bits: Any, y: Any, soft: bool) -> dict[str, float]:
        found = detectors[rule].detect(y)
        return metrics.sums(sent, bits, found) if soft else metrics.hard_sums(
            sent, bits, found.bits, found.erased)

    channel = _nfdm._channel(sent, setup.link, setup.noise_variance, seed, threads)
    step, arrived = max(PIECE // sent.grid.samples, 16), 0
    running: dict[str, Future[dict[str, float]]] = {}
    # Each detector runs on its own thread while the next piece is made.
    with ThreadPoolExecutor(len(detectors)) as pool:
        for first in range(0, pulses, step):
            y = channel.send(_nfdm._source_bits(seed, first, min(step, pulses - first), width),
                             first + step >= pulses)
            bits = _nfdm._source_bits(seed, arrived, len(y) // sent.grid.samples, width)
            yield {rule: job.result() for rule, job in running.items()}
            soft = bool(setup.link) or arrived * width < SOFT_BITS
            running = {rule: pool.submit(count, rule, bits, y, soft) for rule in detectors}
            arrived += len(bits) // width
    yield {rule: job.result() for rule, job in running.items()}
