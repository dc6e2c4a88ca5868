# SPDX-License-Identifier: GPL-3.0-or-later
"""Pulses and Jost solutions against closed forms and their differential equation."""
import numpy as np
import pytest
from gnuradio import nfdm
from helpers import PAPER_EIGENVALUES, PAPER_GRID, paper_b


@pytest.mark.parametrize("grid", [nfdm.grid(1000, -20, 20), nfdm.grid(4001, -300, 300)])
@pytest.mark.parametrize("n", [1, 2, 7, 32])
def test_n_sech(grid, n):
    order = np.random.default_rng(n).permutation(n)
    q = nfdm.synthesize(grid, 1j * (order + 0.5), b=(-1.0) ** (n - order))
    np.testing.assert_allclose(q, n / np.cosh(grid.t), rtol=0, atol=1e-9)


def test_the_papers_residues():
    np.testing.assert_allclose(nfdm.b_from_qd(PAPER_EIGENVALUES, [1.8, 3.6j]), paper_b(np.pi / 2),
                               atol=1e-12)
    np.testing.assert_allclose(nfdm.qd_from_b(PAPER_EIGENVALUES, paper_b(0)), [1.8, 3.6], atol=1e-12)


def test_jost_solutions_solve_the_scattering_problem():
    grid, eigenvalues, b = nfdm.grid(20001, -25, 25), np.array([0.2 + 0.4j, 0.7j,
                                                                -0.3 + 0.5j]), [2, 1j, -0.3]
    q = nfdm.synthesize(grid, eigenvalues, b)
    for eigenvalue, constant, (v1, v2) in zip(eigenvalues, b, nfdm.jost(grid, eigenvalues, b)):
        assert abs(np.gradient(v1, grid.dt) + 1j * eigenvalue * v1 - q * v2).max() < 1e-4
        assert abs(np.gradient(v2, grid.dt) - 1j * eigenvalue * v2 + q.conj() * v1).max() < 1e-4
        assert v1[0] == pytest.approx(np.exp(25j * eigenvalue), rel=1e-5)
        assert v2[-1] == pytest.approx(constant * np.exp(25j * eigenvalue), rel=1e-5)


@pytest.mark.parametrize("eigenvalues, amplitudes, cause", [
    ([0.5], {"b": [1]}, r"^eigenvalues\[0\].*imaginary part must be positive"),
    ([1j, 1j], {"b": [1, 1]}, "must be distinct"), ([1j], {"b": [0]}, r"^b\[0\].*not zero"),
    ([1j], {"b": [1, 2]}, "^b has 2 values"), ([np.nan], {"b": [1]}, r"^eigenvalues\[0\].*finite"),
    ([1j], {}, "one of b and qd")])
def test_refusals(eigenvalues, amplitudes, cause):
    with pytest.raises(ValueError, match=cause):
        nfdm.synthesize(PAPER_GRID, eigenvalues, **amplitudes)
