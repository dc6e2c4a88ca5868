# SPDX-License-Identifier: GPL-3.0-or-later
"""Carriers in both directions, on one core beside FNFT."""
from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np

import nfdm
from .. import _diagnostics, _schemes
from .timing import Bench, Row, pulses, relative_error

PEER_PULSES = 4


def _scattering_data(sent: nfdm.carriers, points: Any, xi: Any) -> Any:
    """b, or b / a where that carries the data."""
    u = sent.spectrum_of(points, xi)
    power = abs(u) ** 2 + 1e-30
    return u * np.sqrt(-np.expm1(-power) / power) if sent.spectrum == "exponential" else u


def _modulation(bench: Bench, name: str, sent: nfdm.carriers, bits: Any, points: Any) -> Iterator[Row]:
    grid, reflection = sent.grid, sent.spectrum == "reflection"
    # The reference is the double-precision transform on a grid four times as fine.
    xi = np.linspace(-1, 1, 8 * grid.samples + 1) * np.pi / (2 * grid.dt)
    fine = nfdm.grid(4 * grid.samples - 3, grid.t_min, grid.t_max)
    spectrum = (xi, _scattering_data(sent, points[0], xi))
    exact = nfdm.synthesize(fine, [], continuous=None if reflection else spectrum,
                            reflection=spectrum if reflection else None)[::4]
    calls: list[Any] = [lambda: nfdm.modulate(sent, bits)]
    if fnft := bench.fnft:
        # FNFT's inverse takes only a power of two of samples.
        samples = 1 << (grid.samples - 1).bit_length()
        padded = nfdm.grid(samples, grid.t_min, grid.t_min + (samples - 1) * grid.dt)
        its_xi = fnft.inverse_xi(padded, 4 * samples)
        spectra = [_scattering_data(sent, row, its_xi) for row in points[:PEER_PULSES]]
        calls.append(lambda: [fnft.inverse(padded, its_xi, u, reflection) for u in spectra][0])
    times = np.divide(bench.race(*calls), [len(points), PEER_PULSES][:len(calls)])
    for work, call, seconds in zip(("from bits", "FNFT's inverse"), calls, times):
        yield Row(f"{name}, {work}", seconds * 1e6, "µs a pulse", times[-1] / seconds if fnft else None,
                  f"field error {relative_error(call()[:grid.samples], exact):.1e}")


def _detection(bench: Bench, name: str, sent: nfdm.carriers, points: Any, y: Any) -> Iterator[Row]:
    grid, rules = sent.grid, ("gaussian", "euclidean")
    detectors = [nfdm.demodulator(sent, sent.noise_variance(10), rule, track=False) for rule in rules]
    few = y.reshape(len(points), -1)[:PEER_PULSES].astype(complex)
    edge, count = min(sent.count * sent.spacing * 0.55, np.pi / (2 * grid.dt)), grid.samples // 2
    calls: list[Any] = [partial(detector.detect, y) for detector in detectors]
    if fnft := bench.fnft:
        calls.append(lambda: [fnft.continuous(grid, q, edge, count) for q in few][0])
    times = np.divide(bench.race(*calls), ([len(points)] * len(rules) + [PEER_PULSES])[:len(calls)])
    for rule, call, seconds in zip(rules, calls, times):
        yield Row(f"{name} at 10 dB to bits and LLRs" + f", {rule} rule" * (rule != "gaussian"),
                  seconds * 1e6, "µs a pulse", times[-1] / seconds if fnft else None,
                  f"error vector magnitude {relative_error(call().points, points):.1%}")
    if fnft:
        exact = nfdm.continuous_spectrum(grid, few[0], np.linspace(-edge, edge, count))[1]
        yield Row(f"{name}, FNFT's forward transform alone", times[-1] * 1e6, "µs a pulse", None,
                  f"error of b {relative_error(calls[-1]()[1], exact):.1e}")


def carriers(bench: Bench) -> Iterator[Row]:
    """Modulation and detection."""
    _diagnostics.ignore("window_too_short")  # The window of sinc64 cuts its pulses off.
    for name in ("flat9", "sinc64", "wide"):
        sent = nfdm.carriers.load(name)
        count = (1 << (15 if bench.seconds < 0.1 else 20)) // sent.grid.samples
        bits, y = pulses(sent, count, 10)
        points = sent.constellation[_schemes.labels(bits.reshape(count, sent.count, -1))]
        yield from _modulation(bench, name, sent, bits, points)
        yield from _detection(bench, name, sent, points[:count // 8],
                              y[:count // 8 * sent.grid.samples])
