# SPDX-License-Identifier: GPL-3.0-or-later
"""Links that vary along their length, against a split step in physical units."""
import numpy as np
import pytest
from gnuradio import nfdm
from helpers import FIXTURES, joint_coordinates, nmse, noise, random_pulses, result
from scipy import constants

GRID = nfdm.grid(128, -12, 12)
RAMAN = [0, -3, -5, -5.5, -4, -1]
CHANGES = [{"span_km": 50}, {"span_km": 90, "beta2_ps2_per_km": -9, "noise_figure_db": 9},
           {"gamma_per_w_km": 1.1, "loss_db_per_km": 0.25}]
RICH = nfdm.link(spans=7, gain_profile_db=RAMAN, beta2_profile=[1.5, 0.9, 0.6], gamma_profile=[1, 1.3],
                 span_changes=CHANGES, transmit_filter_ghz=20, receive_filter_ghz=16, filter_order=3)


def along(profile, shares, otherwise=1):
    return np.interp(shares, np.linspace(0, 1, len(profile)), profile) if profile else otherwise


def spans(link, steps):
    """For each span, in the middle of each step: its km, beta2, gamma, power, loss and noise figure."""
    shares = (np.arange(steps) + 0.5) / steps
    for index in range(link.spans):
        own = link.replace(**(link.span_changes or [{}])[index % max(len(link.span_changes), 1)])
        db = along(own.gain_profile_db, shares, -own.loss_db_per_km * own.span_km * shares)
        yield (own.span_km / steps,
               own.beta2_ps2_per_km * along(own.beta2_profile, shares) + 0 * shares,
               own.gamma_per_w_km * along(own.gamma_profile, shares), 10 ** (db / 10), own)


def physical_split_step(link, x):
    field = link.to_physical(x)
    ghz = np.fft.fftfreq(x.size, GRID.dt * link.time_scale_ps * 1e-3)

    def filtered(field, width):
        return np.fft.ifft(np.fft.fft(field) * (
            2 ** (-(2 * ghz / width) ** (2 * link.filter_order) / 2) if width else 1))

    field = filtered(field, link.transmit_filter_ghz)
    for km, beta2, gamma, power, _ in spans(link, 200):
        for dispersion, kerr in zip(beta2 * km, gamma * power * km):
            half = np.exp(0.25j * dispersion * (2e-3 * np.pi * ghz) ** 2)
            field = np.fft.ifft(np.fft.fft(field) * half)
            field = np.fft.ifft(np.fft.fft(field * np.exp(1j * kerr * abs(field) ** 2)) * half)
    return link.to_normalised(filtered(field, link.receive_filter_ghz))


@pytest.mark.parametrize("link", [RICH, nfdm.link(spans=5, span_changes=CHANGES), nfdm.link(
    spans=4, amplifier="distributed", gain_profile_db=[0, 3, -4, 2, 0], receive_filter_ghz=9,
    filter_order=20)])
def test_against_a_split_step_in_physical_units(link):
    x = np.pad(nfdm.synthesize(GRID, [0.1 + 0.4j, 0.8j], [1, 1j]), 448)
    expected = physical_split_step(link, x)
    y = nfdm.propagate(link, GRID, x, noise=False)
    assert np.linalg.norm(y - expected) < 3e-4 * np.linalg.norm(expected)


def test_the_normalisation_and_the_noise():
    dispersion = kerr = photons = 0
    for km, beta2, gamma, power, own in spans(RICH, 5000):
        dispersion, kerr = dispersion - beta2.sum() * km, kerr + (gamma * power).sum() * km
        gain = np.gradient(np.log(power)) + own.loss_db_per_km * km * np.log(10) / 10
        figure = 10 ** (own.noise_figure_db / 10)
        photons += figure / 2 * (np.maximum(gain, 0) / power).sum() + (figure * 10**0.1 - 1) / 2
    assert RICH.length_km == 3 * 50 + 2 * 90 + 2 * 72
    assert RICH.z == pytest.approx(dispersion / (2 * RICH.time_scale_ps**2), rel=1e-5)
    assert RICH.power_scale_w == pytest.approx(dispersion / kerr / RICH.time_scale_ps**2, rel=1e-5)
    expected = photons * constants.h * 193.1e12 * RICH.sample_rate(GRID) / RICH.power_scale_w
    assert RICH.noise_variance(GRID) == pytest.approx(expected, rel=2e-3)
    dark = nfdm.propagate(RICH.replace(receive_filter_ghz=0), GRID, np.zeros(40000))
    assert np.mean(abs(dark) ** 2) == pytest.approx(expected, rel=0.02)


def test_the_covariance_follows():
    """Nearly all the noise enters in the first span, so it has the whole link to act over."""
    link = nfdm.link(spans=12, span_km=100, gain_profile_db=[0, -1, 0], amplifier="distributed",
                     span_changes=[{"noise_figure_db": 22}] + [{"span_km": 150}] * 11)
    y = nfdm.propagate(link, GRID, np.tile(nfdm.synthesize(GRID, [0.5j], [1]), 1500), accuracy=1e-2)
    found = [nfdm.discrete_spectrum(GRID, q, "newton", [0.5j]) for q in y.reshape(1500, -1)]
    measured = np.cov(joint_coordinates(np.array([s.eigenvalues for s in found]),
                                        np.array([s.b for s in found]) * np.exp(1j * link.z)).T)
    assert nmse(measured, nfdm.covariance(GRID, [0.5j], [1], joint=True, link=link), True) < 0.01
    even = link.replace(span_changes=[], span_km=link.length_km / 12, noise_figure_db=10)
    assert nmse(measured, nfdm.covariance(GRID, [0.5j], [1], joint=True, link=even), True) > 0.05


def test_an_alphabet_crosses_it():
    alphabet = nfdm.alphabet.load("grid16")
    bits, x = random_pulses(alphabet, 500)
    y = nfdm.propagate(RICH, alphabet.grid, x) + noise(x.size, 1e-6)
    assert np.array_equal(nfdm.demodulator(alphabet, 0, "joint", RICH).detect(y).bits, bits)


def test_files_and_sweeps():
    assert nfdm.link.load(FIXTURES / "rich_link.json") == RICH == nfdm.link.from_json(RICH.to_json())
    assert "profile" not in nfdm.link().to_json()
    points = result("sweep", "--link", FIXTURES / "rich_link.json", "--distance", 140, 212, "--rules",
                    "gaussian", "--max-pulses", 50, "-o", "out.json")["points"]
    assert [point["distance_km"] for point in points] == [140, 212]


@pytest.mark.parametrize("change, message", [
    ({"gain_profile_db": [0]}, "gain_profile_db has 1 value"),
    ({"gain_profile_db": [1, 0]}, "must start at 0"),
    ({"beta2_profile": [1, -1]}, r"beta2_profile\[1\] is -1"),
    ({"span_changes": [{}, {"spans": 3}]}, r'span_changes\[1\]: has the key "spans"'),
    ({"span_changes": [{"beta2_ps2_per_km": 0}]}, "size of beta2"),
    ({"receive_filter_ghz": -3}, "receive_filter_ghz is -3"),
])
def test_refusals(change, message):
    with pytest.raises(ValueError, match=message):
        nfdm.link(**change)
