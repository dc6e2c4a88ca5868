# SPDX-License-Identifier: GPL-3.0-or-later
"""Transforms at their limits: short windows, many solitons, and fields that do not vanish."""
import warnings
from fractions import Fraction

import numpy as np
import pytest
from helpers import GRID16, noise, random_pulses

import nfdm

pytestmark = pytest.mark.filterwarnings("error")


def codes(call, *arguments, **keywords):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        value = call(*arguments, **keywords)
    return value, [warning.message.code for warning in caught]


def semicircle(count):
    return 1j * np.sqrt(1 - ((np.arange(count) + 0.5) / count) ** 2)


@pytest.mark.parametrize("eigenvalues, b", [([], None), ([0.6j], [1])])
@pytest.mark.parametrize("kind, size", [("continuous", 0.5), ("continuous", 0.97), ("reflection", 2)])
@pytest.mark.parametrize("first, last", [(-2, 2), (-10, 1), (0.5, 12)])
def test_a_short_window_has_the_samples_of_a_wide_one(eigenvalues, b, kind, size, first, last):
    xi = np.linspace(-8, 8, 801)
    spectrum = {kind: (xi, size * np.exp(-(2 * xi) ** 2 + 1j * xi**2))}
    wide = nfdm.synthesize(nfdm.grid(1601, -40, 40), eigenvalues, b, **spectrum)
    short, said = codes(nfdm.synthesize, nfdm.grid(round(20 * (last - first)) + 1, first, last),
                        eigenvalues, b, **spectrum)
    assert abs(short - wide[round(20 * (first + 40)):][:len(short)]).max() < 2e-3 * abs(wide).max()
    held = np.sum(abs(short) ** 2) / np.sum(abs(wide) ** 2)
    assert said == ["window_too_short"] * int(held < 0.998)


@pytest.mark.parametrize("eigenvalues, b", [([0.5j], [1]), ([0.5j], [[1, 2j]]),
                                            ([0.4j, 0.9j], [1, -1])])
@pytest.mark.parametrize("first, last, cut", [(-20, 20, False), (0, 20, True), (-20, 1.5, True),
                                              (30, 50, True)])
def test_a_window_that_cuts_solitons_off_is_named(eigenvalues, b, first, last, cut):
    said = codes(nfdm.synthesize, nfdm.grid(400, first, last), eigenvalues, b)[1]
    assert said == ["window_too_short"] * cut


@pytest.mark.parametrize("count", [30, 100, pytest.param(256, marks=pytest.mark.slow)])
def test_many_solitons_make_a_sech(count):
    """Satsuma and Yajima: N sech t has the eigenvalues j (k + 1/2), with alternating b."""
    g, k = nfdm.grid(9, -3.3, 4), np.arange(count)
    q = nfdm.synthesize(g, 1j * (k + 0.5), (-1.0) ** (count - k))
    assert q == pytest.approx(count / np.cosh(g.t), abs=1e-6)


@pytest.mark.parametrize("count", [12, 60, pytest.param(256, marks=pytest.mark.slow)])
@pytest.mark.parametrize("polarisations", [1, 2])
def test_crowded_solitons_equal_exact_arithmetic_at_time_zero(count, polarisations):
    """With equal b, all solitons peak together, and |q(0)| is twice the sum of Im lambda."""
    eigenvalues = semicircle(count)
    b = np.ones(count) if polarisations == 1 else np.tile([0.6, 0.8j], (count, 1))
    q = nfdm.synthesize(nfdm.grid(3, -1, 1), eigenvalues, b)[1]
    assert polarisations == 1 or q[1] / q[0] == pytest.approx(-0.8j / 0.6)
    assert polarisations == 2 or abs(q) == pytest.approx(2 * eigenvalues.imag.sum(), abs=1e-6)


def test_crowded_solitons_equal_a_linear_system_in_rational_numbers():
    eta = [Fraction(round(4096 * value), 4096) for value in semicircle(24).imag]
    b = [Fraction(int(value), 4) for value in np.random.default_rng(0).choice([-5, -3, 2, 4, 7], 24)]
    # The reflectionless system: sum over m of (1 + b_k b_m) / (eta_k + eta_m) x_m = b_k, q = -2 sum x.
    rows = [[(1 + c * d) / (e + f) for f, d in zip(eta, b)] + [c] for e, c in zip(eta, b)]
    for k, pivot in enumerate(rows):
        pivot[:] = [value / pivot[k] for value in pivot]
        for row in rows:
            if row is not pivot:
                row[:] = [value - row[k] * own for value, own in zip(row, pivot)]
    q, _ = codes(nfdm.synthesize, nfdm.grid(3, -1, 1), [1j * float(e) for e in eta],
                 list(map(float, b)))
    assert q[1] == pytest.approx(-2 * float(sum(row[-1] for row in rows)), abs=1e-7)


@pytest.mark.slow
def test_a_soliton_gas_has_the_energy_of_its_eigenvalues():
    g, eigenvalues = nfdm.grid(1200, -130, 130), semicircle(56)
    b = np.exp(2j * np.pi * np.random.default_rng(1).random(56))
    q = nfdm.synthesize(g, eigenvalues, b)
    assert np.sum(abs(q) ** 2) * g.dt == pytest.approx(4 * eigenvalues.imag.sum(), rel=1e-4)
    for call in (nfdm.jost, lambda *given: nfdm.covariance(*given, 0.01)):
        with pytest.raises(nfdm.DiagnosticError, match="too close together"):
            call(g, eigenvalues, b)


@pytest.mark.parametrize("extra, said", [(0, False), (0.01, True), (0.03j, True), ("noise", False),
                                         ("wave", True), ("late", True)])
def test_a_field_at_the_window_ends_is_named(extra, said):
    g = nfdm.grid(512, -12, 12)
    q = 1.7 / np.cosh(g.t - 9.5 * (extra == "late")) + {
        "noise": noise(512, 0.003), "wave": 0.02 * np.exp(3j * g.t), "late": 0}.get(extra, extra)
    for call, arguments in ((nfdm.discrete_spectrum, ()), (nfdm.continuous_spectrum, ([0.0],))):
        found, named = codes(call, g, q, *arguments)
        assert named == ["field_at_window_ends"] * said and getattr(found, "complete", True)


@pytest.mark.parametrize("keys", [{}, {"noiseless": True}, {"receive_filter_ghz": 40}])
@pytest.mark.parametrize("xi, said", [(0, []), (1.8, ["pulse_leaves_window"])])
def test_a_pulse_that_leaves_the_samples_is_named(keys, xi, said):
    x = nfdm.synthesize(GRID16.grid, [xi + 0.5j], [1])
    assert codes(nfdm.propagate, nfdm.link(**keys), GRID16.grid, x)[1] == said


@pytest.mark.slow
def test_a_long_link_keeps_its_accuracy_and_its_noise_up_to_the_ends():
    link, g = nfdm.link(spans=120), GRID16.grid
    x = random_pulses(GRID16, 20)[1]
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        y, exact = (nfdm.propagate(link, g, x, noise=False, accuracy=each) for each in (2e-4, 5e-6))
    assert np.linalg.norm(y - exact) < 2e-4 * link.z / 2.1 * np.linalg.norm(exact)
    power = np.mean([abs(nfdm.propagate(link, g, np.zeros(3000), seed)) ** 2 for seed in range(8)], 0)
    # Each third is a mean of 8000 values, so it has a standard deviation of 1.1%.
    assert power.reshape(3, -1).mean(1) == pytest.approx(link.noise_variance(g), rel=0.045)


def test_real_columns_and_fractions_are_not_taken_silently():
    g = nfdm.grid(256, -12, 12)
    pair = np.column_stack([1 / np.cosh(g.t), 0 * g.t])
    for call in (lambda: nfdm.discrete_spectrum(g, pair), lambda: nfdm.propagate(nfdm.link(), g, pair),
                 lambda: nfdm.continuous_spectrum(g, pair, [0.0]), lambda: nfdm.add_noise(pair, 1)):
        with pytest.raises(nfdm.DiagnosticError, match="I and Q") as caught:
            call()
        assert caught.value.code == "real_pair"
    assert codes(nfdm.discrete_spectrum, g, pair + 0j)[1] == []
    assert nfdm.link(spans=1440 / 72) == nfdm.link().replace(spans=np.float32(20)) == nfdm.link()
    for call in (nfdm.link, nfdm.link().replace):
        with pytest.raises(ValueError, match="whole number"):
            call(spans=np.float32(3.7))


@pytest.mark.parametrize("key, given, meant", [
    ("gamma_per_w_km", 1.3e-3, 1.3), ("loss_db_per_km", 2e-4, 0.2), ("loss_db_per_km", 0.046, 0.1998),
    ("frequency_thz", 1550, 193.41), ("frequency_thz", 1.55, 193.41),
    ("beta2_ps2_per_km", -0.0217, -21.7)])
def test_a_link_refuses_a_likely_wrong_unit(key, given, meant):
    with pytest.raises(nfdm.DiagnosticError, match=key) as caught:
        nfdm.link(**{key: given})
    assert caught.value.figures["converted"] == pytest.approx(meant, rel=1e-3)
    nfdm.link(**{key: meant})
    stored = nfdm.link.from_json(nfdm.link(**{key: given}, unusual=True).to_json())
    assert getattr(stored.replace(spans=3), key) == given


def test_a_noise_figure_may_be_negative_and_a_dispersion_is_converted():
    def variance(figure):
        return nfdm.link(noise_figure_db=figure).noise_variance(GRID16.grid)

    assert variance(-2) / variance(3) == pytest.approx((10**1.24 - 1) / (10**1.74 - 1))
    with pytest.raises(ValueError, match="-14.4 or more"):
        variance(-15)
    with pytest.raises(ValueError, match="ps/nm/km.*-21.68"):
        nfdm.demodulator(GRID16, link=nfdm.link(beta2_ps2_per_km=17))
