# SPDX-License-Identifier: GPL-3.0-or-later
"""The transforms on long and periodic signals, beside FNFT, and on arrays, beside the detector."""
import warnings
from collections.abc import Callable, Iterator
from functools import partial

import numpy as np

import nfdm
from .timing import Bench, Row, pulses


def _beside_fnft(bench: Bench, work: str, ours: Callable[[], object], theirs: Callable[[], object],
                 note: str = "") -> Row:
    own, *peer = bench.race(ours, *[theirs] * bool(bench.fnft))
    return Row(work, own * 1e3, "ms", peer[0] / own if peer else None, note)


def transforms(bench: Bench) -> Iterator[Row]:
    """Each ratio is to FNFT's default method."""
    fnft, quick = bench.fnft, bench.seconds < 0.1
    sent, symbols = nfdm.qam(16, nfdm.link.load("link_960km_ssmf")), 128 if quick else 1024
    x = np.pad(pulses(sent, symbols, 300)[1], 128).astype(complex)
    grid = nfdm.grid(len(x), 0, (len(x) - 1) * sent.grid.dt)
    search = partial(nfdm.discrete_spectrum, grid, x)
    yield _beside_fnft(bench, f"all eigenvalues of {symbols} QAM symbols", search,
                       lambda: fnft and fnft.eigenvalues(grid, x[None]),
                       f"{len(search().eigenvalues)} eigenvalues")
    for samples in (256, 4096, 131072)[:2 if quick else 3]:
        grid, xi = nfdm.grid(samples, -20, 20), np.linspace(-5, 5, samples)
        q = 1.3 / np.cosh(grid.t) + 0j
        yield _beside_fnft(bench, f"continuous spectrum of {samples} samples",
                           partial(nfdm.continuous_spectrum, grid, q, xi),
                           lambda: fnft and fnft.continuous(grid, q, 5, samples))
    grid = nfdm.grid(256, 0, 255 / 256 * 2 ** 0.5 * np.pi)
    q = 1 + 0.1 * np.cos(2 * np.pi * np.arange(256) / 256) + 0j
    main = partial(nfdm.main_spectrum, grid, q)
    apart = abs(main()[:, None] - fnft.main_spectrum(grid, q)).min(1).max() if fnft else None
    yield _beside_fnft(bench, "main spectrum of a modulated wave", main,
                       lambda: fnft and fnft.main_spectrum(grid, q),
                       "" if apart is None else f"{apart:.1e} from FNFT's")


def arrays(bench: Bench) -> Iterator[Row]:
    """Whole arrays of two-solitons at an accuracy of 1e-4. Each ratio is to the detector."""
    alphabet, count = nfdm.alphabet.load("grid16"), 1024
    x, grid = pulses(alphabet, count, 15)[1], alphabet.grid
    guess = np.array([0.3j, 0.6j])
    values = guess + np.random.default_rng(0).uniform(-0.03, 0.03, (count, 2))
    calls: dict[str, Callable[[], object]] = {
        "the grid16 detector": partial(
            nfdm.demodulator(alphabet, alphabet.noise_variance(15), track=False).detect, x),
        "eigenvalues and b": partial(nfdm.discrete_spectra, grid, x.reshape(count, -1), "newton", guess,
                                     accuracy=1e-4),
        "synthesis": partial(nfdm.synthesize, grid, values, b=[1j, -1j], accuracy=1e-4)}
    warnings.simplefilter("ignore", nfdm.DiagnosticWarning)  # The window cuts off a little.
    times = bench.race(*calls.values())
    for name, seconds in zip(calls, times):
        yield Row(name, seconds / count * 1e6, "µs a pulse", times[0] / seconds)
