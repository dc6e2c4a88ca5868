# SPDX-License-Identifier: GPL-3.0-or-later
"""How the time grows with the job, with bad input and with threads."""
import warnings
from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np

import nfdm
from .timing import Bench, Row, pulses


def _compare(bench: Bench, jobs: dict[str, tuple[nfdm.alphabet, float]]) -> Iterator[Row]:
    calls, sizes, notes = [], [], []
    for alphabet, snr_db in jobs.values():
        bits, x = pulses(alphabet, max((1 << 17) // alphabet.grid.samples, 16), snr_db)
        detector = nfdm.demodulator(alphabet, alphabet.noise_variance(snr_db))
        counts = nfdm.count_errors(alphabet, bits, detector.detect(x).bits)
        calls.append(partial(detector.detect, x))
        sizes.append(len(x))
        notes.append(f"{counts.symbol_errors} of {counts.pulses} wrong")
    times = np.array(bench.race(*calls)) / sizes
    for name, seconds, note in zip(jobs, times, notes):
        yield Row(name, seconds * 1e9, "ns a sample", times[0] / seconds, note)


def growth(bench: Bench) -> Iterator[Row]:
    """Against the samples of a pulse, K, and the alphabet's size."""
    symbols = nfdm.alphabet.load("grid16").symbols
    yield from _compare(bench, {
        f"{n} samples a pulse": (nfdm.alphabet(nfdm.grid(n, -12.4842, 12.4842), symbols),
                                 10 - 10 * np.log10(n / 256)) for n in (256, 4096, 65536)})
    yield from _compare(bench, {
        f"K = {k}, 4 symbols": (nfdm.alphabet.product(
            nfdm.grid(2048, -25, 25), [[0.6 * (i - (k - 1) / 2)] for i in range(k)],
            [[0.36, 0.39, 0.42, 0.45]] + [[0.4]] * (k - 1), [1j ** (i * i) for i in range(k)]), 25)
        for k in (1, 2, 4, 8, 16)})

    def product(sides: list[int]) -> nfdm.alphabet:
        lists = [list(centre + np.linspace(-0.04, 0.04, side))
                 for centre, side in zip((0.3, 0.6, 0, 0), sides)]
        return nfdm.alphabet.product(nfdm.grid(256, -13, 13), lists[2:], lists[:2], [1j, -1j])

    yield from _compare(bench, {f"{np.prod(sides)} symbols, K = 2": (product(sides), 30)
                                for sides in ([2, 2, 2, 2], [4, 4, 2, 2], [8, 8, 2, 4], [8, 8, 8, 8])})


def alphabets(bench: Bench) -> Iterator[Row]:
    """The designed alphabets, two polarisations, and synthesis."""
    yield from _compare(bench, {name: (nfdm.alphabet.load(name), snr_db)
                                for name, snr_db in (("grid16", 10), ("fast", 25), ("dense", 25))})
    dual = nfdm.alphabet.load("dual2")
    symbol = dual.symbols[0]
    single = nfdm.alphabet(dual.grid, [(symbol.eigenvalues, np.linalg.norm(symbol.b, axis=1))],
                           dual.psk)
    yield from _compare(bench, {"dual2's solitons in one polarisation": (single, 15),
                                "dual2": (dual, 15)})
    alphabet = nfdm.alphabet.load("qpsk7")
    count = 32 if bench.seconds < 0.1 else 2048
    bits, x = pulses(alphabet, count, 15)
    detector = nfdm.demodulator(alphabet, alphabet.noise_variance(15))
    detecting, making = bench.race(partial(detector.detect, x), partial(nfdm.modulate, alphabet, bits))
    yield Row("qpsk7, detection", detecting / count * 1e6, "µs a pulse")
    yield Row("qpsk7, synthesis", making / count * 1e6, "µs a pulse", detecting / making)


def worst(bench: Bench) -> Iterator[Row]:
    """Input that is no pulse at all."""
    alphabet = nfdm.alphabet.load("grid16")
    x = pulses(alphabet, 1024, 10)[1]
    inputs: dict[str, Any] = {
        "usual pulses": x,
        "sheer noise": nfdm.add_noise(0 * x, alphabet.mean_power),
        "tiny values": x * np.float32(1e-39),
        "NaN": x * np.float32("nan")
    }
    warnings.simplefilter("ignore", nfdm.DiagnosticWarning)
    times = bench.race(*(
        partial(nfdm.demodulator(alphabet, alphabet.noise_variance(10)).detect, samples)
        for samples in inputs.values()))
    for name, seconds in zip(inputs, times):
        yield Row(f"grid16, {name}", seconds / 1024 * 1e6, "µs a pulse", times[0] / seconds)


def batches(bench: Bench) -> Iterator[Row]:
    """The search for all eigenvalues of many pulses, against a loop in Python."""
    alphabet, count = nfdm.alphabet.load("grid16"), 50 if bench.seconds < 0.1 else 1000
    grid = alphabet.grid
    many = pulses(alphabet, 10 * count, 20)[1].reshape(10 * count, -1).astype(complex)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # The window cuts off a little of each pulse.
        loop, batch, longer = bench.race(
            lambda: [nfdm.discrete_spectrum(grid, q) for q in many[:count]],
            partial(nfdm.discrete_spectra, grid, many[:count], threads=2),
            partial(nfdm.discrete_spectra, grid, many, threads=2))
    yield Row(f"discrete_spectrum in a loop of {count}", loop / count * 1e6, "µs a pulse")
    for size, seconds in ((count, batch), (10 * count, longer / 10)):
        yield Row(f"discrete_spectra of {size} on two threads", seconds / count * 1e6, "µs a pulse",
                  loop / seconds)


def threads(bench: Bench) -> Iterator[Row]:
    """Two threads against one."""
    alphabet, fiber = nfdm.alphabet.load("grid16"), nfdm.link.load("link_1440km_nf3")
    x = pulses(alphabet, 1024 if bench.seconds < 0.1 else 16384, 10)[1]
    for rule in nfdm.demodulator.rules():
        for variance in (alphabet.noise_variance(10), None):
            detectors = [nfdm.demodulator(alphabet, variance, rule, threads=n) for n in (1, 2)]
            one, two = bench.race(*(partial(detector.detect, x) for detector in detectors))
            yield Row(f"{rule} rule, two threads" + ", noise estimated" * (variance is None),
                      x.size / two / 1e6, "MS/s", one / two)
    x = pulses(alphabet, 128 if bench.seconds < 0.1 else 1024, 300)[1]
    one, two = bench.race(*(partial(nfdm.propagate, fiber, alphabet.grid, x, threads=n)
                            for n in (1, 2)))
    yield Row("fibre, two threads", x.size / two / 1e6, "MS/s", one / two)
