# SPDX-License-Identifier: GPL-3.0-or-later
"""Links of either dispersion and with gain errors, the field along them, and their inverse."""
from pathlib import Path

import numpy as np
import optical_bench
import pytest
from gnuradio import nfdm
from helpers import GRID16, mistake, result

LINK = nfdm.link.load("link_1440km_nf3")
GRID = nfdm.grid(1024, -50, 50)
MANAGED = LINK.replace(span_changes=[{}, {"beta2_ps2_per_km": 40, "span_km": 10.35}])


@pytest.mark.parametrize("sign", [1, -1])
def test_normal_dispersion_and_a_gain_error_against_the_textbook(sign):
    link = LINK.replace(beta2_ps2_per_km=-5.75 * sign, span_changes=[{}] * 7 + [{"gain_error_db": 1}]
                        + [{}] * 12)
    q = 1 / np.cosh(GRID.t)
    exact = optical_bench.fibre(link.to_physical(q).conj()[:, None], link.sample_rate(GRID), None, 60,
                                dispersion=sign, gain_db={7: 1})[:, 0].conj()
    for found in (nfdm.propagate(link, GRID, q, noise=False),
                  nfdm.propagate(link, GRID, q, noise=False, at_km=[1440])[0]):
        np.testing.assert_allclose(found, link.to_normalised(exact), atol=2e-3)
    assert link.z == pytest.approx(2 * sign, rel=0.01)


def test_normal_dispersion_only_turns_b():
    link, xi = LINK.replace(beta2_ps2_per_km=5.75, amplifier="distributed"), np.linspace(-1, 1, 9)
    q = 0.7 / np.cosh(GRID.t)
    before, after = (nfdm.continuous_spectrum(GRID, x, xi, False)[1]
                     for x in (q, nfdm.propagate(link, GRID, q, noise=False)))
    np.testing.assert_allclose(after, before * np.exp(4j * xi ** 2 * link.z), atol=3e-3)


def test_the_field_at_any_distance():
    km = np.array([500, 0, 36, 72, 1440, 100.5])
    link = LINK.replace(amplifier="distributed")
    found = nfdm.propagate(link, GRID, 1 / np.cosh(GRID.t), noise=False, at_km=km)
    np.testing.assert_allclose(found, np.exp(1j * link.z * km[:, None] / 1440) / np.cosh(GRID.t),
                               atol=1e-3)
    powers = (abs(nfdm.propagate(LINK, GRID, 1 / np.cosh(GRID.t), noise=False, at_km=km)) ** 2).sum(1)
    np.testing.assert_allclose(powers / powers[1], 10 ** (-0.02 * (km % 72)), rtol=1e-3)
    with pytest.raises(ValueError, match="at_km"):
        nfdm.propagate(link, GRID, GRID.t, at_km=[1441])


@pytest.mark.parametrize("samples", [7, 50, 333])
def test_a_plane_wave_stays_one(samples):
    grid = nfdm.grid(samples, 0, 3 * (1 - 1 / samples))
    x = 0.5 * np.exp(2j * np.pi * grid.t / 3)
    exact = x * np.exp(1j * LINK.z * (0.5 - (2 * np.pi / 3) ** 2))
    np.testing.assert_allclose(nfdm.propagate(LINK, grid, x, noise=False, periodic=True), exact,
                               atol=1e-3)


def test_the_noise_along_a_link_is_the_amplifiers():
    y = nfdm.propagate(LINK, GRID, np.zeros((8192, 2), complex), at_km=[720, 1440], periodic=True)
    np.testing.assert_allclose(np.mean(abs(y) ** 2, axis=(1, 2)) / LINK.noise_variance(GRID, 2),
                               [0.5, 1], rtol=0.04)


@pytest.mark.parametrize("link", [MANAGED, LINK.replace(beta2_ps2_per_km=17)])
def test_only_qam_takes_any_dispersion(link):
    for make in (lambda: nfdm.demodulator(GRID16, link=link), lambda: nfdm.modem(GRID16, link=link),
                 lambda: nfdm.modulate(nfdm.carriers.load("wide"), [], link)):
        with pytest.raises(ValueError, match="need anomalous dispersion on average"):
            make()
    link.save("link.json")
    snrs = [result("simulate", "--qam", 16, "--link", "link.json", "--power", -2, "--pulses", 2000,
                   "--back-propagation", steps)["rules"]["gaussian"]["effective_snr_db"]
            for steps in (0, 8, "nft")]
    assert snrs[1] > snrs[0] + 2 and snrs[2] > snrs[0] - 0.2


@pytest.mark.parametrize("link, power, polarisations, least", [
    ("link_1440km_nf3", -2, 1, 23), ("link_1440km_nf3", 0, 1, 24), ("link_1440km_nf3", 0, 2, 21.5),
    ("link_960km_ssmf", 0, 1, 22.7)])
@pytest.mark.slow
def test_back_propagation_by_the_transform(link, power, polarisations, least):
    found = result("simulate", "--qam", 256, "--link", link, "--power", power, "--pulses", 1500,
                   "--polarisations", polarisations, "--back-propagation", "nft", "--seed", 5)
    assert found["rules"]["gaussian"]["effective_snr_db"] > least


@pytest.mark.slow
def test_where_the_transform_fails_it_compensates_the_dispersion():
    plain, ours = (result("simulate", "--qam", 4, "--link", "--power", 8, "--pulses", 2000,
                          "--back-propagation", steps)["rules"]["gaussian"] for steps in (0, "nft"))
    assert ours["effective_snr_db"] > plain["effective_snr_db"] - 0.1
    sent = nfdm.qam(4, LINK, back_propagation="nft")
    assert nfdm.qam.from_json(sent.to_json()).back_propagation == "nft"


def test_analyze_follows_a_pulse_along_a_link():
    grid = nfdm.grid(256, -12, 12)
    words = ["analyze", "q.npy", "--dt", grid.dt * LINK.time_scale_ps, "--evolve"]
    LINK.replace(spans=40, span_km=10).save("link.json")
    np.save("q.npy", nfdm.link.load("link.json").to_physical(2 / np.cosh(grid.t)))
    found = result(*words, "--link", "link.json", "--min-height", 0.1, "--plot", "a.png")
    np.testing.assert_allclose(np.array(found["eigenvalues"])[..., 1], [[0.5, 1.5]] * 161, atol=0.05)
    assert max(found["peak_amplitudes"]) > 3.5 and Path("a.png").stat().st_size > 20000
    assert "--link" in mistake(*words)


def test_the_osnr_counts_the_amplifiers():
    words = ["--alphabet", "qpsk7", "--link", "--baud", 4e8]
    own = result("simulate", *words, "--pulses", 16)
    # The textbook's formula, for both polarisations of the noise in 12.5 GHz.
    photons = 20 * (10 ** (1.44 + 0.3) - 1)
    exact = own["link"]["launch_power_dbm"] - 30 - 10 * np.log10(
        photons * 6.626e-34 * 193.1e12 * 12.5e9)
    assert own["osnr_db"] == pytest.approx(exact, abs=0.01)
    assert own["link"]["symbol_rate"] == pytest.approx(4e8)
    lower = result("simulate", *words, "--pulses", 16, "--osnr", exact - 10 * np.log10(2))
    assert lower["snr_db"] == pytest.approx(own["link"]["snr_db"], abs=0.03)
    assert "cannot be reached" in mistake("simulate", *words, "--osnr", exact + 1)
    points = result("sweep", "--baud", 1e9, "--osnr", "16,20", "--max-pulses", 4000, "--rules",
                    "euclidean")["points"]
    assert [point["osnr_db"] for point in points] == [16, 20] and points[0]["ser"] > points[1]["ser"]
