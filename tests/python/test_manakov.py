# SPDX-License-Identifier: GPL-3.0-or-later
"""The transform, the covariance and the fibre for two polarisations."""
import numpy as np
import pytest
from gnuradio import nfdm
from helpers import joint_coordinates, nmse, noise
from scipy.stats import unitary_group

GRID = nfdm.grid(160, -14, 14)
EIGENVALUES = np.array([0.1 + 0.4j, -0.1 + 0.7j])
B = np.array([[1, 0.5j], [-0.6, 1 + 1j]])


def relative(found, expected):
    return np.linalg.norm(found - expected) / np.linalg.norm(expected)


@pytest.mark.parametrize("sizes", [(0.3, 0.2), (1.2, -0.5), (2.0, 0.7), (1e-3, 3.2)])
def test_sech(sizes):
    grid, xi, total = nfdm.grid(801, -20, 20), np.linspace(-3, 3, 41), np.hypot(*sizes)
    q = np.outer(1 / np.cosh(grid.t), sizes) + 0j
    found = nfdm.discrete_spectrum(grid, q)
    np.testing.assert_allclose(found.eigenvalues, 1j * np.arange(total - 0.5, 0, -1)[::-1], atol=1e-7)
    expected = -np.outer(np.sin(np.pi * total) / np.cosh(np.pi * xi), sizes) / total
    np.testing.assert_allclose(nfdm.continuous_spectrum(grid, q, xi)[1], expected, atol=1e-6)
    terms = nfdm.energy_balance(grid, q, found.eigenvalues)
    assert terms.discrete + terms.continuous == pytest.approx(2 * total ** 2, rel=1e-3)


@pytest.mark.parametrize("count", [1, 2, 3, 4])
def test_a_round_trip_is_of_sixth_order(count):
    random = np.random.default_rng(count)
    eigenvalues = random.uniform(-0.4, 0.4, count) + 1j * np.linspace(0.4, 1, count)
    b, errors = noise(2 * count, 2, count).reshape(count, 2), []
    for grid in (nfdm.grid(241, -30, 30), nfdm.grid(481, -30, 30)):
        q = nfdm.synthesize(grid, eigenvalues, b)
        found = nfdm.discrete_spectrum(grid, q)
        errors.append(max(abs(found.eigenvalues - eigenvalues).max(), abs(found.b / b - 1).max()))
    assert errors[1] < min(1e-5, errors[0] / 30)
    guided = nfdm.discrete_spectrum(grid, q, "newton", eigenvalues[::-1] + 0.02)
    np.testing.assert_allclose(guided.qd, nfdm.qd_from_b(eigenvalues, b)[::-1], rtol=1e-4)


@pytest.mark.parametrize("lit", [0, 1])
def test_with_one_dark_the_results_are_the_scalar_ones(lit):
    def both(values):
        return np.outer(values, np.eye(2)[lit])

    b, link = B[:, 1], nfdm.link(spans=3)
    q = nfdm.synthesize(GRID, EIGENVALUES, b)
    np.testing.assert_allclose(nfdm.synthesize(GRID, EIGENVALUES, both(b)), both(q), atol=1e-12)
    one, two = (nfdm.discrete_spectrum(GRID, pulse) for pulse in (q, both(q)))
    np.testing.assert_allclose(two.eigenvalues, one.eigenvalues, atol=1e-7)
    np.testing.assert_allclose(two.b, both(one.b), atol=1e-6)
    c = nfdm.covariance(GRID, EIGENVALUES, both(b), 1, True)
    kept = [0, 1, 2, 3, *range(4 + lit, 12, 2)]
    assert nmse(c[np.ix_(kept, kept)], nfdm.covariance(GRID, EIGENVALUES, b, 1, True)) < 1e-20
    assert np.isinf(np.diag(c)[5 - lit::2]).all()
    assert relative(nfdm.propagate(link, GRID, both(q), noise=False),
                    both(nfdm.propagate(link, GRID, q, noise=False))) < 1e-5


def test_the_jost_solutions_solve_the_system():
    grid = nfdm.grid(4001, -10, 10)
    q = nfdm.synthesize(grid, EIGENVALUES, B).T
    for eigenvalue, v in zip(EIGENVALUES, nfdm.jost(grid, EIGENVALUES, B)):
        slope = [-1j * eigenvalue * v[0] + (q * v[1:]).sum(0),
                 *(1j * eigenvalue * v[1:] - q.conj() * v[0])]
        assert relative(np.gradient(v, grid.dt, axis=1, edge_order=2), np.array(slope)) < 1e-4


def scatter(pulses, b):
    found = [nfdm.discrete_spectrum(GRID, q, "newton", EIGENVALUES) for q in pulses]
    return np.cov([joint_coordinates(s.eigenvalues, (s.b / b).ravel()) for s in found], rowvar=False)


def test_the_covariance_in_white_noise():
    """With 4000 runs, chance leaves an NMSE of at most 13 / 4000."""
    q = nfdm.synthesize(GRID, EIGENVALUES, B)
    expected = nfdm.covariance(GRID, EIGENVALUES, B, 1e-4, True)
    assert nmse(scatter(q + noise(4000 * q.size, 1e-4).reshape(-1, *q.shape), B), expected, True) < 5e-3
    assert nmse(nfdm.pulse_covariance(GRID, q, EIGENVALUES, 1e-4, True), expected, True) < 2e-3


def test_the_covariance_after_a_link():
    link = nfdm.link(spans=4, span_km=150, loss_db_per_km=0.01, amplifier="distributed")
    q = np.pad(nfdm.synthesize(GRID, EIGENVALUES, B), ((0, 32), (0, 0)))
    y = nfdm.propagate(link, GRID, np.tile(q, (4000, 1)), accuracy=1e-3).reshape(4000, -1, 2)[:, :-32]
    arriving = B * np.exp(4j * EIGENVALUES ** 2 * link.z)[:, None]
    assert nmse(scatter(y, arriving), nfdm.covariance(GRID, EIGENVALUES, B, 0, True, link), True) < 5e-3


def test_the_fibre_against_manakovs_equation_in_physical_units():
    link = nfdm.link(spans=2)
    q = np.pad(nfdm.synthesize(GRID, EIGENVALUES, B) * [1.2, 0.9], ((176, 176), (0, 0)))
    field, steps = link.to_physical(q), 1500
    omega = 2 * np.pi * np.fft.fftfreq(len(q), GRID.dt * link.time_scale_ps)[:, None]
    half = np.exp(0.25j * link.beta2_ps2_per_km * omega ** 2 * link.span_km / steps)
    for km in np.tile((np.arange(steps) + 0.5) * link.span_km / steps, 2):
        field = np.fft.ifft(np.fft.fft(field, axis=0) * half, axis=0)
        power = np.sum(abs(field) ** 2, 1, keepdims=True) * 10 ** (-link.loss_db_per_km * km / 10)
        field *= np.exp(8j / 9 * link.gamma_per_w_km * power * link.span_km / steps)
        field = np.fft.ifft(np.fft.fft(field, axis=0) * half, axis=0)
    assert relative(nfdm.propagate(link, GRID, q, noise=False), link.to_normalised(field)) < 2e-4
    dark = nfdm.propagate(link, GRID, np.zeros((40000, 2), complex))
    np.testing.assert_allclose(dark.T @ dark.conj() / 40000 / link.noise_variance(GRID),
                               8 / 9 * np.eye(2), atol=0.02)


def test_a_rotation_changes_nothing_else():
    link, q = nfdm.link(spans=2), nfdm.synthesize(GRID, EIGENVALUES, B)
    plain, turn = nfdm.propagate(link, GRID, q, noise=False), unitary_group.rvs(2, random_state=0)
    assert relative(nfdm.propagate(link, GRID, q @ turn, noise=False), plain @ turn) < 1e-4
    shares = []
    for seed in range(60):
        y = nfdm.propagate(link.replace(random_rotation=True), GRID, q, seed, False)
        found = np.linalg.lstsq(plain, y, rcond=None)[0]
        np.testing.assert_allclose(found @ found.conj().T, np.eye(2), atol=1e-4)
        shares.append(abs(found[0, 0]) ** 2)
    assert np.mean(shares) == pytest.approx(0.5, abs=0.12) and np.ptp(shares) > 0.8  # it is uniform


def test_the_delay_between_polarisations_has_maxwells_mean():
    """Its deviation is 0.42 of that, so 150 fibres leave 3.4%."""
    link = nfdm.link(spans=3, beta2_ps2_per_km=-1e-3, pmd_ps_per_sqrt_km=0.3, noiseless=True)
    t, delays = np.arange(-100, 100), []
    for seed in range(150):
        ends = [nfdm.propagate(link, GRID, np.outer(1e-3j * np.exp(-t ** 2 / 200), axis), seed)
                for axis in np.eye(2)]
        moments = [[np.sum(a.conj() * t[:, None] * b) for a in ends] for b in ends]
        delays.append(np.ptp(np.linalg.eigvalsh(moments)) / np.sum(abs(ends[0]) ** 2))
    assert np.mean(delays) * GRID.dt * link.time_scale_ps == pytest.approx(0.3 * 216 ** 0.5, rel=0.11)


@pytest.mark.parametrize("call, message", [
    (lambda: nfdm.synthesize(GRID, [1j], [[0, 0]]), "not zero"),
    (lambda: nfdm.synthesize(GRID, [1j], [[1, 1, 1]]), "two columns"),
    (lambda: nfdm.synthesize(GRID, [1j], [[1, 1]], continuous=([0, 0.1], [0, 0])),
     "count of polarisations"),
    (lambda: nfdm.discrete_spectrum(GRID, np.ones((2, 160))), "two columns"),
    (lambda: nfdm.discrete_spectrum(GRID, np.ones((160, 2)) / 9j, "collocation"), "one polarisation"),
    (lambda: nfdm.link(pmd_ps_per_sqrt_km=-1), "pmd_ps_per_sqrt_km is -1"),
])
def test_refusals(call, message):
    with pytest.raises(ValueError, match=message):
        call()
