# SPDX-License-Identifier: GPL-3.0-or-later
"""The worst cases of the receivers, and their set-up."""
import time
import warnings
from collections.abc import Iterator
from functools import partial

import numpy as np

import nfdm
from .._io import modulations
from .timing import Bench, Row, noisy_packets, processor_seconds, receive_in_calls

# Each scheme's code, a comfortable SNR, and the SNR that is 1 dB above the code's threshold.
NEAR_THRESHOLD = {"dense": ("3/4", 14, 9.2), "robust": ("3/4", 22, 12.0), "fast": ("3/4", 26, 14.9),
                  "wide": ("2/3", 20, 10.6), "wide_dual": ("2/3", 20, 10.6), "grid16": ("1/2", 3, -1.4)}


def stalls(bench: Bench) -> Iterator[Row]:
    """Each ratio is a speed over that on the usual input."""
    warnings.simplefilter("ignore", nfdm.DiagnosticWarning)
    for name, (code, *snrs) in NEAR_THRESHOLD.items():
        modem = nfdm.modem(modulations.load(name), code)
        usual, weak = bench.race(*(partial(receive_in_calls, modem.receiver(),
                                           noisy_packets(modem, 10, snr_db)) for snr_db in snrs))
        yield Row(f"{name}, 1 dB above its threshold", 10 * 12e-3 / weak, "Mb/s", usual / weak)

    modem = nfdm.modem(nfdm.alphabet.load("dense"))
    count, variance = int(8000 * min(bench.seconds, 1)), modem.alphabet.noise_variance(16)
    bursts = modem.transmit([b"a"]), modem.transmit([bytes(modem.max_bytes)])[:len(modem.idle_frame())]
    whole, cut = bench.race(*(partial(receive_in_calls, modem.receiver(),
                                      nfdm.add_noise(np.tile(one, count), variance)) for one in bursts))
    yield Row("long bursts that end after their header", cut / count * 1e6, "µs a burst", whole / cut)

    patterns = nfdm.prbs(15, 1 << 18), np.random.default_rng(0).integers(0, 2, 1 << 18, np.uint8)
    locked, unlocked = bench.race(*(lambda bits=bits: nfdm.prbs_checker(modem.alphabet, 15).add(bits)
                                    for bits in patterns))
    yield Row("prbs_checker without a lock", unlocked / (1 << 18) * 1e9, "ns a bit", locked / unlocked)


def setup(bench: Bench) -> Iterator[Row]:
    """What a link costs before the first pulse, and again when its launch power moves."""
    warnings.simplefilter("ignore", nfdm.DiagnosticWarning)
    alphabet, link = nfdm.alphabet.load("robust"), nfdm.link.load("link_1440km_nf3")
    for spans in (20, 200):
        yield Row(f"robust over {spans} spans", processor_seconds(partial(
            nfdm.demodulator, alphabet, 0, "joint", link.replace(spans=spans))), "s")
    for count in (250, 500):
        carriers = nfdm.carriers.from_physical(link, count, 32, 2, -12, nfdm.qam_constellation(16))
        yield Row(f"{count} carriers", processor_seconds(partial(nfdm.demodulator, carriers)), "s")

    modem = nfdm.modem(alphabet, link=link)
    x = modem.transmit([bytes(1500)] * 24)
    y = nfdm.propagate(link, alphabet.grid, x * np.logspace(0, 0.3 / 20, len(x)), accuracy=1e-3)
    receiver, times = modem.receiver(), []
    for part in np.array_split(y, 24):
        start = time.perf_counter()
        receiver.process(part)
        times.append(time.perf_counter() - start)
    yield Row("the longest call while the launch power drifts", max(times), "s",
              float(np.median(times)) / max(times))
