# SPDX-License-Identifier: GPL-3.0-or-later
"""The transforms of long, crowded, periodic and defocusing signals, against closed forms."""
from pathlib import Path

import numpy as np
import pytest
from gnuradio import nfdm
from helpers import command, mistake, noise, result
from scipy import integrate, special

SSMF = nfdm.link.load("link_960km_ssmf")


def qam_signal(symbols, seed=0, polarisations=1):
    sent = nfdm.qam(16, SSMF, 32e9, 0, polarisations)
    x = nfdm.modulate(sent, np.random.default_rng(seed).integers(0, 2, sent.bits_per_pulse * symbols))
    x = np.pad(x, [(128, 128)] + [(0, 0)] * (x.ndim - 1)).astype(complex)
    return nfdm.grid(len(x), 0, (len(x) - 1) * sent.grid.dt), x


@pytest.mark.parametrize("symbols, seed, polarisations", [(1024, 0, 1), (1500, 1, 1), (4096, 2, 1),
                                                          (700, 3, 2)])
def test_all_eigenvalues_of_a_data_signal_balance_its_energy(symbols, seed, polarisations):
    grid, x = qam_signal(symbols, seed, polarisations)
    found = nfdm.discrete_spectrum(grid, x)
    terms = nfdm.energy_balance(grid, x, found.eigenvalues)
    assert found.complete and len(np.unique(found.eigenvalues.round(9))) > symbols / 3
    assert terms.discrete + terms.continuous == pytest.approx(terms.total, rel=1e-3)
    # A few guesses take the plain recursion, where the search interpolates.
    some = slice(50, None, len(found.eigenvalues) // 5)
    plain = nfdm.discrete_spectrum(grid, x, "newton", found.eigenvalues[some])
    np.testing.assert_allclose(plain.eigenvalues, found.eigenvalues[some], atol=1e-8)
    for name in ("log_b", "log_qd"):
        np.testing.assert_allclose(np.exp(getattr(plain, name) - getattr(found, name)[some]), 1,
                                   atol=1e-3)


def test_a_long_train_of_solitons_overflows_nothing():
    rng, count, grid = np.random.default_rng(0), 500, nfdm.grid(28000, -4000, 4000)
    values = rng.permutation(np.linspace(-1, 1, count)) + 1j * rng.uniform(0.6, 1, count)
    places = np.linspace(-3980, 3980, count)
    q = sum(2 * value.imag * np.exp(-2j * value.real * grid.t)
            / np.cosh(np.clip(2 * value.imag * (grid.t - place), -600, 600))
            for value, place in zip(values, places))
    found = nfdm.discrete_spectrum(grid, q, min_height=0.1)
    order = np.argsort(found.eigenvalues.real)[np.argsort(np.argsort(values.real))]
    np.testing.assert_allclose(found.eigenvalues[order], values, atol=2e-3)
    # Each other soliton shifts this one by its Blaschke factor, to the side on which it lies.
    with np.errstate(divide="ignore", invalid="ignore"):
        shifts = np.log(abs((values[:, None] - values) / (values[:, None] - values.conj())))
        shifts = np.nansum(np.sign(places[:, None] - places) * shifts, axis=1)
    np.testing.assert_allclose(found.log_b.real[order],
                               2 * found.eigenvalues[order].imag * places + shifts, atol=1)


@pytest.mark.parametrize("samples, edge", [(700, 3), (5000, 50), (40001, 20)])
@pytest.mark.parametrize("jones", [1, [0.6, 0.8j]])
@pytest.mark.parametrize("focusing", [True, False])
def test_many_xi_at_once(samples, edge, jones, focusing):
    grid, xi = nfdm.grid(samples, -25, 25), np.linspace(-edge, edge, 1501)
    a, b = nfdm.continuous_spectrum(grid, np.multiply.outer(1.3 / np.cosh(grid.t), jones), xi, focusing)
    size = 1.3 if focusing else 1.3j
    z = 0.5 - 1j * xi
    exact = np.exp(2 * special.loggamma(z) - special.loggamma(z + size) - special.loggamma(z - size))
    np.testing.assert_allclose(a, exact, rtol=1e-6, atol=1e-6)
    exact = -np.sin(np.pi * size) * size / 1.3 / np.cosh(np.pi * xi)
    np.testing.assert_allclose(b, np.multiply.outer(exact, np.conj(jones)), rtol=1e-6, atol=1e-6)


@pytest.mark.parametrize("size", [0.3, 1, 1.6])
@pytest.mark.parametrize("jones", [1, [0.6, 0.8j]])
def test_the_defocusing_inverse(size, jones):
    grid, xi = nfdm.grid(2048, -25, 25), np.linspace(-10, 10, 1001)
    b = np.multiply.outer(np.sinh(np.pi * size) / np.cosh(np.pi * xi), np.conj(jones))
    exact = np.multiply.outer(size / np.cosh(grid.t), jones)
    np.testing.assert_allclose(nfdm.synthesize(grid, [], continuous=(xi, b), focusing=False), exact,
                               atol=1e-6)
    a, b = nfdm.continuous_spectrum(grid, exact, xi, False)
    np.testing.assert_allclose(nfdm.synthesize(grid, [], reflection=(xi, (b.T / a).T), focusing=False),
                               exact, atol=1e-6)
    terms = nfdm.energy_balance(grid, exact, [], False)
    assert terms.continuous == pytest.approx(terms.total, rel=1e-4)
    with pytest.raises(ValueError, match="no eigenvalues"):
        nfdm.synthesize(grid, [1j], [jones], continuous=(xi, b), focusing=False)


def test_a_crowded_gas_is_a_known_pulse():
    count, grid = 60, nfdm.grid(256, -8, 8)
    q = nfdm.synthesize(grid, 1j * (np.arange(count) + 0.5), (-1.0) ** (count - np.arange(count)))
    np.testing.assert_allclose(q, count / np.cosh(grid.t), atol=1e-6)


@pytest.mark.parametrize("size, period, cycles", [(1, 5, 0), (3, 4.4, 2), (0.4, 50, -3)])
def test_the_main_spectrum_of_a_plane_wave(size, period, cycles):
    grid = nfdm.grid(200, 0, period * 199 / 200)
    points = nfdm.main_spectrum(grid, size * np.exp(2j * np.pi * cycles * grid.t / period))
    n = np.arange(-30, 31)
    squares = size ** 2 - (n * np.pi / period) ** 2
    np.testing.assert_allclose(points, 1j * np.sort(np.sqrt(squares[squares > 0]))
                               - np.pi * cycles / period, atol=1e-8)


def test_the_main_spectrum_has_a_half_trace_of_one():
    def wave(t):
        return 1.2 + 0.5 * np.cos(t) + 0.3j * np.sin(2 * t + 1)

    points = nfdm.main_spectrum(grid := nfdm.grid(64, 0, 2 * np.pi * 63 / 64), wave(grid.t))
    assert len(points) >= 5
    for point in points:
        end = integrate.solve_ivp(
            lambda t, m: (np.array([[-1j * point, wave(t)], [-np.conj(wave(t)), 1j * point]])
                          @ m.reshape(2, 2)).ravel(), (0, 2 * np.pi), np.eye(2).ravel() + 0j,
            "DOP853", rtol=1e-11, atol=1e-11).y[:, -1]
        assert ((end[0] + end[3]) / 2) ** 2 == pytest.approx(1, abs=1e-6)


T = np.linspace(-20, 20, 1024, endpoint=False)


@pytest.mark.parametrize("q", [1 + 0.5 * np.cos(np.pi * T / 20), 0.1j + 2 / np.cosh(2 * T),
                               (1 + 0.8 * np.cos(np.pi * T)) * np.exp(0.7j * T),
                               0.1 + 1 / np.cosh(T) + noise(1024, 1e-3)])
def test_analyze_refuses_a_background(q):
    np.save("q.npy", q + 0j)
    words = ["analyze", "q.npy", "--dt", T[1] - T[0]]
    assert "--periodic" in mistake(*words) and result(*words, "--truncated")["eigenvalues"]


@pytest.mark.parametrize("q", [1 / np.cosh(T / 8), 2 / (1 + T ** 2), np.sinc(T / 3), noise(1024, 0.3),
                               qam_signal(256)[1][128:-128], qam_signal(256, 5)[1][300:428]])
def test_noise_data_and_tails_are_no_background(q):
    from nfdm._studies import background
    assert background.amplitude(nfdm.grid(len(q), -20, 20), q + 0j) == 0


def test_analyze_shows_a_main_spectrum_and_summarises_a_long_signal():
    np.save("wave.npy", 1 + 0.1 * np.cos(2 * np.pi * np.arange(64) / 64) + 0j)
    found = result("analyze", "wave.npy", "--dt", 2 ** 0.5 * np.pi / 64, "--periodic", "--plot",
                   "a.png")
    np.testing.assert_allclose(np.array(found["main_spectrum"])[:, 1], [0.660, 0.760, 1.005], atol=1e-3)
    grid, x = qam_signal(640)
    np.save("long.npy", x)
    done = command("analyze", "long.npy", "--dt", grid.dt, "--plot", "b.png")
    assert "median" in done.stdout and len(done.stdout.splitlines()) < 15
    assert "does not vanish" not in done.stderr
    assert min(Path(name).stat().st_size for name in ("a.png", "b.png")) > 20000
    found = result("analyze", "long.npy", "--dt", grid.dt, "--defocusing")
    assert found["energy"]["continuous"] == pytest.approx(found["energy"]["total"], rel=1e-3)
