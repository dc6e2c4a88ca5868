# SPDX-License-Identifier: GPL-3.0-or-later
"""The forward transform against closed forms."""
import numpy as np
import pytest
from gnuradio import nfdm
from helpers import PAPER_EIGENVALUES, PAPER_GRID, paper_b
from hypothesis import given, strategies
from scipy.optimize import brentq

GRID = nfdm.grid(3001, -25, 25)


def sech_heights(amplitude):
    return np.arange(amplitude - 0.5, 1e-9, -1)[::-1]


@pytest.mark.parametrize("amplitude", [0.45, 0.55, 1, 1.5, 2.2, 3.5, 5.4])
@pytest.mark.parametrize("shift, frequency", [(0, 0), (2.5, -3)])
def test_sech(amplitude, shift, frequency):
    q = amplitude / np.cosh(GRID.t - shift) * np.exp(1j * frequency * GRID.t)
    found = nfdm.discrete_spectrum(GRID, q)
    assert found.complete
    np.testing.assert_allclose(found.eigenvalues, -frequency / 2 + 1j * sech_heights(amplitude),
                               atol=1e-5)
    energy = nfdm.energy_balance(GRID, q, found.eigenvalues)
    assert energy.total == pytest.approx(2 * amplitude ** 2)
    assert energy.discrete + energy.continuous == pytest.approx(energy.total, rel=2e-3)


def test_chirped_sech():
    q = 5.2 / np.cosh(GRID.t) ** (1 + 4j)
    np.testing.assert_allclose(nfdm.discrete_spectrum(GRID, q).eigenvalues,
                               1j * sech_heights(np.sqrt(5.2 ** 2 - 4)), atol=1e-5)


def test_continuous_spectrum_of_a_sech():
    xi = np.linspace(-4, 4, 81)
    a, b = nfdm.continuous_spectrum(GRID, 2.2 / np.cosh(GRID.t), xi)
    np.testing.assert_allclose(abs(b), abs(np.sin(2.2 * np.pi)) / np.cosh(np.pi * xi), atol=1e-6)
    np.testing.assert_allclose(abs(a) ** 2 + abs(b) ** 2, 1, atol=1e-6)


@pytest.mark.parametrize("eigenvalues, b", [([0.8j, 0.81j], [1, -1]),
                                            ([0.6j, 0.2 + 0.9j], [1e-3, 1e3j]),
                                            ([0.6j, 0.2 + 0.9j], [-1e3, 1e-3])])
def test_close_eigenvalues_and_extreme_b(eigenvalues, b):
    found = nfdm.discrete_spectrum(GRID, nfdm.synthesize(GRID, eigenvalues, b))
    np.testing.assert_allclose(found.eigenvalues, eigenvalues, atol=1e-5)
    np.testing.assert_allclose(found.b, b, rtol=1e-4)
    np.testing.assert_allclose(found.qd, nfdm.qd_from_b(eigenvalues, b), rtol=1e-3)


def test_rectangle():
    height, width, samples = 2.0, 4.0, 2000

    def a(eta):
        k = np.sqrt(height ** 2 - eta ** 2)
        return np.cos(k * width) + eta * np.sin(k * width) / k

    edges = np.linspace(0, height - 1e-9, 400)
    exact = [brentq(a, low, high) for low, high in zip(edges, edges[1:]) if a(low) * a(high) < 0]
    half = width / 2 * (1 - 1 / samples)
    found = nfdm.discrete_spectrum(nfdm.grid(samples, -half, half), np.full(samples, height))
    np.testing.assert_allclose(found.eigenvalues, 1j * np.array(exact), atol=1e-5)


def test_the_order_is_six():
    errors = []
    for samples in (300, 600):
        grid = nfdm.grid(samples + 1, -25, 25)
        found = nfdm.discrete_spectrum(grid, 2.2 / np.cosh(grid.t - 1), "newton", [1.6j])
        errors.append(np.array([abs(found.eigenvalues[0] - 1.7j), abs(found.b[0] / np.exp(3.4) + 1)]))
    assert (np.log2(errors[0] / errors[1]) > 5.5).all()


@given(strategies.integers(1, 12), strategies.integers(0, 2**32))
def test_analysis_inverts_synthesis(count, seed):
    rng = np.random.default_rng(seed)
    cells = rng.choice(24, count, replace=False)
    eigenvalues = 0.4 * (cells % 8 - 3.5 + 0.6 * rng.random(count)) + 0.3j * (cells // 8 + 1.5 +
                                                                              0.6 * rng.random(count))
    b = np.exp(rng.uniform(-2, 2, count) + 2j * np.pi * rng.random(count))
    grid = nfdm.grid(4096, -35, 35)
    found = nfdm.discrete_spectrum(grid, nfdm.synthesize(grid, eigenvalues, b))
    order = np.argsort(eigenvalues.imag)
    np.testing.assert_allclose(found.eigenvalues, eigenvalues[order], atol=1e-5)
    np.testing.assert_allclose(found.b, b[order], rtol=1e-3)


def test_collocation_and_its_window_bias():
    q = nfdm.synthesize(PAPER_GRID, PAPER_EIGENVALUES, paper_b(0))
    padded, plain = (nfdm.discrete_spectrum(PAPER_GRID, q, "collocation", padding=p) for p in (2, 1))
    np.testing.assert_allclose(padded.eigenvalues, PAPER_EIGENVALUES, atol=1e-4)
    assert plain.eigenvalues[0] == pytest.approx(0.2980j, abs=1e-4)


def test_a_lost_guess_is_named():
    with pytest.warns(UserWarning, match="1 of 2 guessed"):
        found = nfdm.discrete_spectrum(GRID, 1 / np.cosh(GRID.t), "newton", [0.4j, 2j])
    assert not found.complete
    np.testing.assert_allclose(found.eigenvalues, [0.5j], atol=1e-6)


@pytest.mark.parametrize("q, method, cause", [(np.ones(5), "search", "^q has 5 samples"),
                                              (np.zeros(256), "newton", "^guess is missing"),
                                              (np.full(256, np.nan), "search", "finite"),
                                              (np.zeros(256), "x", '^method is "x"')])
def test_refusals(q, method, cause):
    with pytest.raises(ValueError, match=cause):
        nfdm.discrete_spectrum(PAPER_GRID, q, method)
