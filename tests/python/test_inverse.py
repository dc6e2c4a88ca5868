# SPDX-License-Identifier: GPL-3.0-or-later
"""The inverse transform, against the closed forms of A sech t (Satsuma and Yajima)."""
import numpy as np
import pytest
from gnuradio import nfdm
from scipy import special

GRID = nfdm.grid(1024, -20, 20)
XI = np.linspace(-8, 8, 801)


def a_of(size, xi):
    half = 0.5 - 1j * xi
    return special.gamma(half) ** 2 * special.rgamma(half - size) * special.rgamma(half + size)


def b_of(size, xi):
    return -np.sin(np.pi * size) / np.cosh(np.pi * xi)


def discrete(size):
    heights = np.arange(size - 0.5, 0, -1)
    return 1j * heights, -(-1.0) ** np.arange(heights.size)


def error(q, size, grid=GRID):
    return abs(q - size / np.cosh(grid.t)).max()


@pytest.mark.parametrize("size", [0.1, 0.45, 0.48, 0.8, 1.3, 2.2, 3.3])
def test_sech(size):
    eigenvalues, b = discrete(size)
    assert error(nfdm.synthesize(GRID, eigenvalues, b, continuous=(XI, b_of(size, XI))), size) < 1e-5


@pytest.mark.parametrize("size", [0.3, 1.2, 2.2])
def test_from_a_reflection_coefficient_and_residues(size):
    eigenvalues, _ = discrete(size)
    slopes = (a_of(size, eigenvalues + 1e-6) - a_of(size, eigenvalues - 1e-6)) / 2e-6
    q = nfdm.synthesize(GRID, eigenvalues, qd=discrete(size)[1] / slopes,
                        reflection=(XI, b_of(size, XI) / a_of(size, XI)))
    assert error(q, size) < 1e-5


@pytest.mark.parametrize("samples", [2048, 2049, 3333, 20000])
def test_long_grids_lose_nothing_to_their_splitting(samples):
    grid = nfdm.grid(samples, -20, 20)
    turned = b_of(1.3, XI) * np.exp(-2j * XI - 0.7j)
    q = nfdm.synthesize(grid, discrete(1.3)[0], discrete(1.3)[1] * np.exp(1.6 - 0.7j),
                        continuous=(XI, turned))
    assert abs(q - 1.3 * np.exp(0.7j) / np.cosh(grid.t - 1)).max() < 1e-7


@pytest.mark.parametrize("samples", [129, 160, 161, 256, 257, 320, 321, 513])
def test_every_vector_width_splits_the_layers_correctly(samples, instruction_sets):
    """Each width has its own longest run without FFTs. The bound is the method's error on that grid."""
    grid = nfdm.grid(samples, -14, 14)
    spectrum = (XI, b_of(0.4, XI) * np.exp(-1j * XI - 0.7j))
    for _ in instruction_sets:
        q = nfdm.synthesize(grid, [], continuous=spectrum)
        assert abs(q - 0.4 * np.exp(0.7j) / np.cosh(grid.t - 0.5)).max() < 1e-5


@pytest.mark.parametrize("size", [0.4, 1.3])
def test_it_is_of_fourth_order(size):
    grids = [nfdm.grid(samples, -20, 20) for samples in (257, 513)]
    coarse, fine = (error(nfdm.synthesize(grid, *discrete(size), continuous=(XI, b_of(size, XI))),
                          size, grid) for grid in grids)
    assert np.log2(coarse / fine) == pytest.approx(4, abs=0.3)


def test_any_spectrum_comes_back():
    """Off the centre, complex, and on unevenly spaced xi."""
    grid, xi = nfdm.grid(900, -14, 22), np.sinh(np.linspace(-2.5, 2.5, 700))
    b = 0.7j * np.exp(-(xi - 0.5) ** 2 - 6j * xi + 1j * xi**2)
    eigenvalues, constants = np.array([-0.4 + 0.5j, 0.3 + 0.8j]), np.array([20j, 100 - 30j])
    q = nfdm.synthesize(grid, eigenvalues, constants, continuous=(xi, b))
    found = nfdm.discrete_spectrum(grid, q)
    np.testing.assert_allclose(found.eigenvalues, eigenvalues, atol=1e-5)
    np.testing.assert_allclose(found.b, constants, rtol=1e-4)
    np.testing.assert_allclose(nfdm.continuous_spectrum(grid, q, xi)[1], b, atol=1e-4)


@pytest.mark.parametrize("xi, values, message", [
    (XI, b_of(0.5, XI), r"\|b\| is 1 at xi = 0, but must be below 1"),
    (XI[::20], b_of(0.3, XI[::20]), "too coarse for this window.*at most 0.0785"),
    (XI[::-1], b_of(0.3, XI), "must be finite and rise"),
    (XI, XI * np.nan, "is nan"),
    (XI, XI[1:] / 9, "801 xi and 800 values"),
])
def test_refusals(xi, values, message):
    with pytest.raises(ValueError, match=message):
        nfdm.synthesize(GRID, [], continuous=(xi, values))


@pytest.mark.parametrize("grid, message", [
    (nfdm.grid(256, -2, 2), "window from -2 to 2 cuts the pulse"),
    (nfdm.grid(16, -20, 20), "cuts the spectrum off")])
def test_a_pulse_that_is_cut_off(grid, message):
    with pytest.warns(UserWarning, match=message):
        nfdm.synthesize(grid, [], continuous=(XI, b_of(0.3, XI)))
