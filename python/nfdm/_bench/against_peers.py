# SPDX-License-Identifier: GPL-3.0-or-later
"""One core, beside FNFT and NFDMLab, on the same pulses."""
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import numpy as np

import nfdm
from .._studies import paper
from .timing import Bench, Row, on_cores, pulses, relative_error


def _worst(found: Any, exact: Any) -> float:
    """How far an exact eigenvalue lies at most from the nearest one found."""
    return float(abs(np.subtract.outer(found, exact)).min(axis=0).max())


def _error(found: Any, exact: Any) -> str:
    return f"median eigenvalue error {np.median(list(map(_worst, found, exact))):.1e}"


def _detector(bench: Bench, name: str, snr_db: float, sets: list[str],
              rule: str = "gaussian", accuracy: float = 0) -> Iterator[Row]:
    alphabet = nfdm.alphabet.load(name)
    grid, count = alphabet.grid, (1 << 19) // alphabet.grid.samples
    bits, x = pulses(alphabet, count, snr_db)
    few = x.reshape(count, -1)[:16].astype(complex)
    guess = np.mean([symbol.eigenvalues for symbol in alphabet.symbols], axis=0)
    exact = [nfdm.discrete_spectrum(grid, q, "newton", guess).eigenvalues for q in few]
    detector = nfdm.demodulator(alphabet, alphabet.noise_variance(snr_db), rule, accuracy=accuracy)
    peer = [partial(bench.fnft.eigenvalues, grid, few, guess, name != "grid16")] if bench.fnft else []
    before = nfdm.instruction_set()
    for instructions in sets:
        nfdm.set_instruction_set(instructions)
        ours, *theirs = bench.race(partial(detector.detect, x), *peer)
        decided = detector.detect(x)
        if theirs and instructions == sets[0] and rule == "gaussian" and not accuracy:
            yield Row(f"{name}, FNFT Newton", theirs[0] / len(few) * 1e6, "µs a pulse", None,
                      _error(peer[0](), exact))
        yield Row(f"{name} at {snr_db:g} dB to bits and LLRs, {instructions}" +
                  f", {rule} rule" * (rule != "gaussian") + f", accuracy {accuracy:g}" * (accuracy > 0),
                  ours / count * 1e6, "µs a pulse",
                  theirs[0] / len(few) * count / ours if theirs else None,
                  f"{_error(decided.eigenvalues, exact)}; "
                  f"{nfdm.count_errors(alphabet, bits, decided.bits).symbol_errors} of {count} wrong")
    nfdm.set_instruction_set(before)


def detector(bench: Bench) -> Iterator[Row]:
    """The streaming detector."""
    yield from _detector(bench, "grid16", 10, nfdm.instruction_sets()[:2])
    yield from _detector(bench, "grid16", 10, nfdm.instruction_sets()[:2], accuracy=5e-4)
    yield from _detector(bench, "grid16", 10, nfdm.instruction_sets()[:1], "joint")
    yield from _detector(bench, "qpsk7", 15, nfdm.instruction_sets()[:1])


def search(bench: Bench) -> Iterator[Row]:
    """The blind search, on noisy copies of the paper's pulse."""
    grid = paper.GRID
    clean = nfdm.synthesize(grid, paper.EIGENVALUES, b=[1j, -1j])
    noisy = nfdm.add_noise(np.tile(clean, 8), paper.VARIANCE_AT_10_DB).astype(complex).reshape(8, -1)
    finders: dict[str, Callable[[Any], list[Any]]] = {
        "blind discrete_spectrum":
        lambda rows: [nfdm.discrete_spectrum(grid, q).eigenvalues for q in rows]
    }
    analyzer, stream = nfdm.spectrum_analyzer(grid), nfdm.add_noise(np.tile(clean, 256),
                                                                    paper.VARIANCE_AT_10_DB)
    if bench.fnft:
        finders["blind search, FNFT default"] = partial(bench.fnft.eigenvalues, grid, with_b=True)
    following, *times = bench.race(partial(analyzer.process, stream),
                                   *(partial(find, noisy) for find in finders.values()))
    yield Row("spectrum_analyzer, with the continuous spectrum", following / 256 * 1e6, "µs a pulse",
              times[-1] / len(noisy) * 256 / following if bench.fnft else None,
              f"{len(analyzer.process(stream))} windows for 256 pulses")
    for (name, find), seconds in zip(finders.items(), times):
        error = _worst(find(clean[None])[0], paper.EIGENVALUES)
        count = np.mean([roots.size for roots in find(noisy)])
        yield Row(name, seconds / len(noisy) * 1e6, "µs a pulse",
                  times[-1] / seconds if bench.fnft else None,
                  f"{count:.1f} roots a pulse; clean pulse's error {error:.1e}")


def link(bench: Bench) -> Iterator[Row]:
    """Modulator, fibre and detector over 1440 km."""
    alphabet, fiber = nfdm.alphabet.load("qpsk7"), nfdm.link.load("link_1440km_nf3")
    count = 64 if bench.seconds < 0.1 else 512
    bits, x = pulses(alphabet, count, 300)
    x = np.pad(x[:6 * 1024], 1024)
    exact = nfdm.propagate(fiber, alphabet.grid, x, noise=False, accuracy=1e-6)

    def error(y: Any) -> str:
        return f"field error {relative_error(y, exact):.1e}"

    demodulator = nfdm.demodulator(alphabet, 0, link=fiber)

    def send(**options: Any) -> None:
        demodulator.detect(
            nfdm.propagate(fiber, alphabet.grid, nfdm.modulate(alphabet, bits), **options))

    settings: dict[str, dict[str, Any]] = {"default accuracy": {}, "accuracy 0.01": {"accuracy": 0.01}}
    peer = [partial(bench.nfdmlab.run, 8)] if bench.nfdmlab else []
    with on_cores(1):
        times = bench.race(*(partial(send, **options) for options in settings.values()), *peer)
    if bench.nfdmlab:
        yield Row("1440 km, NFDMLab", times[-1] / 8 * 1e3, "ms a pulse", None,
                  error(bench.nfdmlab.propagate(x.astype(complex))))
    for (name, options), seconds in zip(settings.items(), times):
        yield Row(f"1440 km end to end, {name}", seconds / count * 1e3, "ms a pulse",
                  times[-1] / 8 * count / seconds if peer else None,
                  error(nfdm.propagate(fiber, alphabet.grid, x, noise=False, **options)))


def fibre(bench: Bench) -> Iterator[Row]:
    """The fibre alone, with 64-QAM at its best power, beside OptiCommPy at equal accuracy."""
    fiber = nfdm.link.load("link_1440km_nf3")
    sent = nfdm.qam(64, fiber, 32e9, -6)
    grid, length = sent.grid, 1 << (13 if bench.seconds < 0.1 else 16)
    # The zeros keep the peer's periodic signal from wrapping round.
    x = pulses(sent, length // grid.samples - 512, 300)[1]
    ramp = np.minimum(np.arange(len(x)) / 64, 1)
    x = np.pad(x * (ramp * ramp[::-1]) ** 2, 256 * grid.samples)
    exact = nfdm.propagate(fiber, grid, x, noise=False, accuracy=1e-6)
    error = partial(relative_error, exact=exact)
    ours = partial(nfdm.propagate, fiber, grid, x, noise=False)
    peer = []
    if bench.opticommpy:
        # Its error falls as the square of the step, so one run tells how many steps match ours.
        theirs, trial = partial(bench.opticommpy.propagate, fiber, grid, x.astype(complex)), 32
        steps = int(trial * np.sqrt(error(theirs(trial)) / error(ours())))
        peer = [partial(theirs, steps)]
    with on_cores(1):
        times = bench.race(ours, *peer)
    if peer:
        yield Row(f"QAM over 1440 km, OptiCommPy with {steps} steps a span", times[1] / length * 1e6,
                  "µs a sample", None, f"field error {error(peer[0]()):.1e}")
    yield Row("QAM over 1440 km, the fibre alone", times[0] / length * 1e6, "µs a sample",
              times[1] / times[0] if peer else None, f"field error {error(ours()):.1e}")
