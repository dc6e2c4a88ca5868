# SPDX-License-Identifier: GPL-3.0-or-later
"""The transforms of whole arrays, their Jacobians, and the GMI of a user's LLRs."""
import pickle

import numpy as np
import pytest
from gnuradio import nfdm
from helpers import noise

GRID = nfdm.grid(384, -17, 19)


def drawn(count, polarisations=1, seed=0):
    rng = np.random.default_rng(seed)
    values = [0.35j, 0.6j] + rng.uniform(-0.1, 0.1, (count, 2)) + 0.05j * rng.uniform(-1, 1, (count, 2))
    b = np.exp(rng.uniform(-0.5, 0.5, (count, 2, 2)) + 7j * rng.random((count, 2, 2)))
    return values, b if polarisations > 1 else b[..., 0]


@pytest.mark.parametrize("polarisations", [1, 2])
@pytest.mark.parametrize("accuracy", [0, 1e-4])
def test_a_round_trip_with_absent_eigenvalues(polarisations, accuracy):
    values, b = drawn(53, polarisations)
    values[7, 0] = b[7, 0] = np.nan
    q = nfdm.synthesize(GRID, values, b, accuracy=accuracy, threads=2)
    np.testing.assert_allclose(q[7], nfdm.synthesize(GRID, values[7, 1:], b[7, 1:]), atol=1e-5)
    for guess in (values, [0.35j, 0.6j]):
        with pytest.warns(UserWarning, match="in 1 of 53") if len(guess) == 2 else np.errstate():
            found = nfdm.discrete_spectra(GRID, q, "newton", guess, min_height=0.05, accuracy=accuracy)
        np.testing.assert_allclose(found.eigenvalues, values, atol=1e-4)
        np.testing.assert_allclose(found.b, b, atol=3e-3)
    np.testing.assert_allclose(found[-1].qd, nfdm.qd_from_b(values[-1], b[-1]), rtol=5e-3)
    assert [len(one.eigenvalues) for one in found[6:9]] == [2, 1, 2] and not found[7].complete
    again = pickle.loads(pickle.dumps(found))
    assert np.array_equal(again.log_b, found.log_b, equal_nan=True) and again[7].warning


def test_no_root_is_lost_from_a_bad_guess_or_on_a_coarse_grid():
    values, b = drawn(40)
    values += np.linspace(-1.5, 1.5, 40)[:, None]
    q = nfdm.synthesize(GRID, values, b) + noise(40 * 384, 1e-4).reshape(40, -1)
    exact = nfdm.discrete_spectra(GRID, q, min_height=0.1).eigenvalues
    first, second = (nfdm.discrete_spectra(GRID, q, "newton", [0.35j, 0.6j], accuracy=1e-4,
                                           threads=threads).eigenvalues for threads in (1, 2))
    assert np.array_equal(first, second)
    np.testing.assert_allclose(np.take_along_axis(first, first.imag.argsort(), 1), exact, atol=1e-4)


@pytest.mark.parametrize("polarisations", [1, 2])
def test_pulses_with_both_spectra(polarisations):
    (values, b), xi = drawn(20, polarisations), np.linspace(4, -4, 161)
    sizes = np.linspace(0.1, 0.5, 20)[:, None] * np.exp(-xi ** 2)
    wanted = sizes if polarisations == 1 else sizes[..., None] * [0.6, 0.8j]
    q = nfdm.synthesize(GRID, values, b, continuous=(xi[::-1], wanted[:, ::-1]), threads=2)
    exact_a, exact_b = nfdm.continuous_spectra(GRID, q, xi)
    a, found = nfdm.continuous_spectra(GRID, q, xi, accuracy=5e-3)
    np.testing.assert_allclose(exact_b, wanted, atol=1e-3)
    assert 0 < max(abs(a - exact_a).max(), abs(found - exact_b).max()) < 5e-3


def coordinates(found):
    return np.concatenate([found.eigenvalues.real, found.eigenvalues.imag, found.log_b.real.ravel(),
                           found.log_b.imag.ravel()])


@pytest.mark.parametrize("polarisations", [1, 2])
def test_the_jacobians(polarisations):
    grid, (values, b) = nfdm.grid(512, -28, 28), drawn(3, polarisations, 1)
    q = nfdm.synthesize(grid, values, b)
    forward, back = nfdm.spectrum_jacobian(grid, q, values), nfdm.synthesis_jacobian(grid, values, b)
    np.testing.assert_allclose(forward @ back, [np.eye(4 + 4 * polarisations)] * 3, atol=1e-4)
    assert np.array_equal(nfdm.synthesis_jacobian(grid, values[1], b[1]), back[1])
    # Any pulse, against differences of the transform itself.
    pulse = (q[0].T + 0.3 * np.exp(1j * grid.t - grid.t ** 2)).T
    roots = nfdm.discrete_spectrum(grid, pulse, "newton", values[0]).eigenvalues
    change = 1e-6 * noise(pulse.size, 1).astype(complex)
    above, below = (coordinates(nfdm.discrete_spectrum(grid, pulse + sign * change.reshape(pulse.shape),
                                                       "newton", roots)) for sign in (1, -1))
    predicted = nfdm.spectrum_jacobian(grid, pulse, roots) @ np.concatenate([change.real, change.imag])
    np.testing.assert_allclose((above - below) / 2, predicted, atol=1e-5 * abs(predicted).max())
    with pytest.raises(ValueError, match="^eigenvalues.0. is"):
        nfdm.spectrum_jacobian(grid, pulse, [5j])


def test_the_synthesis_jacobian_of_one_soliton():
    t = 1.2 * GRID.t
    q = -1.2 / np.cosh(t)
    exact = np.array([-2j * GRID.t * q, q * (1 - t * np.tanh(t)) / 0.6, q * np.tanh(t), -1j * q]).T
    np.testing.assert_allclose(nfdm.synthesis_jacobian(GRID, [0.6j], [1]),
                               np.vstack([exact.real, exact.imag]), atol=1e-8)


def test_ngmi_of_bpsk():
    rng = np.random.default_rng(0)
    bits = rng.integers(0, 2, 200_000)
    llrs = 2 * (2 * bits - 1 + rng.normal(size=bits.size))
    # The capacity of BPSK at an SNR of 0 dB, with four standard errors.
    assert nfdm.ngmi(bits, llrs, 1) == pytest.approx(0.4859, abs=0.008)
    assert nfdm.ngmi(bits, 30 * llrs) == pytest.approx(nfdm.ngmi(bits, llrs, 1), abs=1e-4)
    assert nfdm.ngmi(bits, -llrs) == nfdm.ngmi(bits, 0 * llrs) == pytest.approx(0, abs=1e-6)
    assert nfdm.ngmi([0, 1], [-np.inf, np.inf]) == 1
    with pytest.raises(ValueError, match="each bit needs one"):
        nfdm.ngmi(bits, llrs[1:])
