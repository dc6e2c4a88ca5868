# SPDX-License-Identifier: GPL-3.0-or-later
"""Ordinary QAM, launch power, WDM, data-sheet links, the metrics and the comparison."""
import csv
import json
import pickle
from pathlib import Path

import numpy as np
import optical_bench
import pytest
from gnuradio import nfdm
from helpers import FIXTURES, GRID16, command, mistake, random_pulses, result
from scipy import constants, signal, special, stats

LINK = nfdm.link.load("link_1440km_nf3")


def simulated(*words):
    figures, = result("simulate", *words)["rules"].values()
    return figures


def snr_db(sent, link, pulses=2000, variance=0):
    guard = sent.guard_pulses(link)
    bits, x = random_pulses(sent, pulses + 2 * guard)
    found = nfdm.demodulator(sent, variance, link=link).detect(nfdm.propagate(link, sent.grid, x))
    width = sent.bits_per_pulse // sent.polarisations
    ideal = sent.constellation[bits.reshape(-1, width) @ (1 << np.arange(width)[::-1])]
    error = (found.points - ideal.reshape(found.points.shape))[guard:-guard]
    return 10 * np.log10(sent.mean_power / np.mean(abs(error) ** 2))


@pytest.mark.parametrize("roll_off", [0, 0.01, 0.5])
def test_the_spectrum_is_a_raised_cosine(roll_off):
    sent = nfdm.qam(16, roll_off=roll_off)
    x = random_pulses(sent, 1 << 16)[1]
    f, density = signal.welch(x, 4, nperseg=256, detrend=False, return_onesided=False)
    shape = np.cos(np.pi / 4 * (1 + np.clip((2 * abs(f) - 1) / max(roll_off, 1e-9), -1, 1))) ** 2
    smooth = abs(abs(f) - 0.5) > 0.03
    np.testing.assert_allclose(density[smooth], shape[smooth], rtol=0.12, atol=0.01)
    power = abs(np.fft.fft(x)) ** 2
    assert power[abs(np.fft.fftfreq(len(x))) > sent.bandwidth / 2].sum() / power.sum() == pytest.approx(
        0.01, rel=0.12)


@pytest.mark.parametrize("order, snr, polarisations",
                         [(4, 0, 1), (16, 8, 2), (64, 14, 1), (256, 20, 1)])
def test_the_metrics_in_white_noise_have_their_closed_forms(order, snr, polarisations):
    found = simulated("--qam", order, "--snr", snr, "--baud", 1e9, "--polarisations", polarisations)
    linear, side = 4 * 10 ** (snr / 10), int(order ** 0.5)
    rail = 2 * (1 - 1 / side) * stats.norm.sf(np.sqrt(3 * linear / (order - 1)))
    assert found["ser"] == pytest.approx(1 - (1 - rail) ** (2 * polarisations), rel=0.1)
    assert found["effective_snr_db"] == pytest.approx(10 * np.log10(linear), abs=0.1)
    assert found["evm_percent"] == pytest.approx(100 / np.sqrt(linear), rel=0.012)
    assert 10 ** (found["q_factor_db"] / 20) == pytest.approx(
        2**0.5 * special.erfcinv(2 * found["ber"]))

    # The GMI of one rail, by quadrature.
    levels = np.arange(1 - side, side, 2) * np.sqrt(3 * linear / (order - 1))
    y, step = np.linspace(levels[0] - 8, levels[-1] + 8, 4001, retstep=True)
    likely, gray = stats.norm.pdf(y, levels[:, None]), np.arange(side) ^ np.arange(side) >> 1
    parts = [likely[(gray >> bit & 1) == value].sum(0) + 1e-300
             for bit in range(side.bit_length() - 1) for value in (0, 1)]
    lost = sum((part * np.log2(likely.sum(0) / part)).sum() for part in parts) * step / side
    bits = polarisations * np.log2(order)
    assert found["gmi_unscaled"] == pytest.approx(bits - 2 * polarisations * lost, abs=0.025)
    assert found["gmi_rate"] == pytest.approx(1e9 * found["gmi"]) == 1e9 * bits * found["ngmi"]
    assert found["net_rate"] == pytest.approx(found["gmi_rate"] - 0.07 * found["gross_rate"])
    assert found["spectral_efficiency"] == pytest.approx(found["net_rate"] / 0.99e9, rel=1e-3)


def test_the_noise_is_estimated_where_many_decisions_are_wrong():
    sent = nfdm.qam(64)
    detector = nfdm.demodulator(sent, threads=2)
    detector.detect(random_pulses(sent, 30000, 10)[1])
    assert detector.noise_variance() == pytest.approx(sent.noise_variance(10), rel=0.15)


@pytest.mark.parametrize("polarisations, changes", [
    (1, {}), (2, {"beta3_ps3_per_km": 3, "span_changes": [{"span_km": 50}, {"beta2_ps2_per_km": -20}]}),
    (1, {"gain_profile_db": [0, -4, -5, -2]})])
def test_fine_back_propagation_undoes_a_noiseless_link(polarisations, changes):
    link = LINK.replace(noiseless=True, spans=6, **changes)
    snrs = [snr_db(nfdm.qam(64, link, 32e9, 3, polarisations, back_propagation=steps), link)
            for steps in (0, 1, 40)]
    assert snrs[0] < 20 and snrs[0] + 3 < snrs[1] < snrs[2] - 3 and snrs[2] > 40


def test_the_linear_regime_has_the_amplifiers_snr_behind_filters_too():
    sent = nfdm.qam(16, LINK, 32e9, -16)
    ase = 20 * (10 ** 1.44 * 10 ** 0.3 - 1) / 2 * constants.h * 193.1e12 * 32e9
    for link in (LINK, LINK.replace(receive_filter_ghz=30, filter_order=1)):
        assert snr_db(sent, link, 8000) == pytest.approx(-16 - 10 * np.log10(1e3 * ase), abs=0.15)


@pytest.mark.parametrize("power, channels, steps", [
    (-6, 1, 20), (0, 1, 20), pytest.param(-1.5, 5, 150, marks=pytest.mark.slow)])
def test_against_an_independent_split_step(power, channels, steps):
    found = simulated("--qam", 64, "--link", "--power", power, "--threads", 2, "--pulses", 16384,
                      *["--channels", channels, "--spacing", 37.5e9] * (channels > 1))
    assert found["effective_snr_db"] == pytest.approx(
        optical_bench.qam_snr_db(power, channels, 16384, steps), abs=0.3)
    # The receiver's own gain and phase are as good as those that the SNR is taken with.
    assert found["gmi_unscaled"] > 0.87 * np.log2(1 + 10 ** (found["effective_snr_db"] / 10))


@pytest.mark.parametrize("words", ["--alphabet dense --pulses 600",
                                   "--qam 64 --baud 8e9 --polarisations 2 --power -4 --pulses 3000"])
def test_the_mean_phase_from_distant_neighbours_is_removed(words):
    LINK.replace(spans=10).save("link.json")
    words = [*words.split(), "--link", "link.json", "--rules", "joint"]
    alone, among = simulated(*words), simulated(*words, "--channels", 3, "--spacing", 5e10)
    assert among["ngmi"] > 0.9 * alone["ngmi"]
    assert among["effective_snr_db"] < alone["effective_snr_db"] + 0.5
    assert among["spectral_efficiency"] == pytest.approx(among["net_rate"] / 5e10)


def test_third_order_dispersion():
    sent = nfdm.qam(16, LINK, 32e9, -4)
    x = np.pad(random_pulses(sent, 512)[1] * signal.windows.tukey(2048, 0.2), 1024)
    link = LINK.replace(beta3_ps3_per_km=5)
    ideal = optical_bench.fibre(link.to_physical(x).conj()[:, None], 128e9, None, 300,
                                5e-39)[:, 0].conj()
    errors = [np.linalg.norm(one.to_physical(nfdm.propagate(one, sent.grid, x, noise=False)) - ideal)
              / np.linalg.norm(ideal) for one in (link, LINK)]
    assert errors[0] < 1e-3 < 0.1 < errors[1]


def test_a_data_sheet():
    link = nfdm.link.load(FIXTURES / "data_sheet_link.json")
    assert link.beta2_ps2_per_km == pytest.approx(-21.68, abs=0.005) and link.z == pytest.approx(2)
    assert link.gamma_per_w_km == pytest.approx(2 * np.pi * 2.6e-20 / 1550e-9 / 80e-12 * 1e3)
    # beta3 is the derivative of beta2 by the angular frequency.
    beside = nfdm.link(wavelength_nm=1550.01, dispersion_ps_per_nm_km=17 + 0.057e-2)
    assert link.beta3_ps3_per_km == pytest.approx((beside.beta2_ps2_per_km - link.beta2_ps2_per_km) / (
        2 * np.pi * (beside.frequency_thz - link.frequency_thz)), rel=1e-3)
    assert nfdm.link.from_json(link.to_json()) == link
    assert link.replace(dispersion_ps_per_nm_km=34).beta2_ps2_per_km == 2 * link.beta2_ps2_per_km
    standard = nfdm.link.load("link_960km_ssmf")
    assert (standard.length_km, standard.beta2_ps2_per_km, standard.noise_figure_db) == (960, -21.7, 5)


@pytest.mark.parametrize("keys, cause", [
    ({"dispersion_ps_per_nm_km": 17, "beta2_ps2_per_km": -21},
     "both dispersion_ps_per_nm_km and beta2"),
    ({"effective_area_um2": 80, "gamma_per_w_km": 1}, "both"), ({"n2_m2_per_w": 2.6e-20}, "is missing"),
    ({"effective_area_um2": 80, "n2_m2_per_w": 2.6}, "n2_m2_per_w is 2.6"),
    ({"wavelength_nm": 1.55}, "wavelength_nm is 1.55"), ({"dispersion_ps_per_nm_km": 0}, "size of")])
def test_impossible_data_sheets(keys, cause):
    for make in (nfdm.link, LINK.replace):
        with pytest.raises(nfdm.DiagnosticError, match=cause):
            make(**keys)


@pytest.mark.parametrize("sent", [GRID16, nfdm.carriers.load("flat9"), nfdm.qam(16, polarisations=2)],
                         ids=["solitons", "carriers", "qam"])
def test_every_scheme_reaches_a_launch_power(sent):
    wanted = LINK.launch_power_dbm(sent.mean_power, sent.polarisations) - 3
    scaled, link = nfdm.at_launch_power(sent, LINK, wanted)
    field = link.to_physical(random_pulses(scaled, 4000)[1])
    assert 10 * np.log10(1e3 * np.sum(abs(field) ** 2) / len(field)) == pytest.approx(wanted, abs=0.2)
    assert link.time_scale_ps == pytest.approx(
        LINK.time_scale_ps * (10 ** 0.15 if sent is GRID16 else 1))


def test_a_sweep_over_power():
    rows = result("sweep", "--qam", 16, "--link", "--power=-12:0:6", "--max-pulses", 4000, "--plot",
                  "power.png")["points"]
    assert [row["power_dbm"] for row in rows] == [-12, -6, 0]
    snr = [row["effective_snr_db"] for row in rows]
    assert snr[0] + 3 < snr[1] > snr[2] + 3
    done = command("sweep", "--link", "--distance", 144, "--power", -9, -6, "--max-pulses", 64,
                   "--json")
    low, high = json.loads(done.stdout)["points"][::2]
    assert "time scale" in done.stderr
    assert high["gross_rate"] / low["gross_rate"] == pytest.approx(10 ** 0.15)


def test_it_is_stored_like_the_other_schemes():
    sent = nfdm.qam.load(FIXTURES / "qam.json")
    assert (sent.bits_per_pulse, sent.back_propagation, sent.mean_power) == (8, 2, 0.04)
    assert pickle.loads(pickle.dumps(sent)) == sent
    assert simulated("--alphabet", FIXTURES / "qam.json", "--snr", 20, "--pulses", 500)["ber"] == 0
    for make in (nfdm.modem, lambda sent: nfdm.synchronizer(sent, 8)):
        with pytest.raises(nfdm.DiagnosticError, match="no bursts"):
            make(sent)


@pytest.mark.parametrize("words, cause", [
    ("--qam 64 --link --channels 3 --spacing 30e9", "overlap"), ("--qam 48", "power of two"),
    ("--qam 64 --link --channels 201", "too slow to simulate"), ("--qam 4 --channels 3", "need a link"),
    ("--qam 4 --power 0", "need --link"), ("--roll-off 0.1", "goes with --qam"),
    ("--qam 1024", "4 to 256"), ("--qam 4 --link --power 35", "Kerr phase"),
    ("--polarisations 2", "only QAM"),
    ("--carriers flat9 --link --power 39", "short of that launch power")])
def test_impossible_requests(words, cause):
    assert cause in mistake("simulate", *words.split())


def test_compare_resumes_and_keeps_below_the_capacity():
    LINK.replace(spans=3, noise_figure_db=14).save("link.json")
    words = ["compare", "--link", "link.json", "--bandwidth", 16e9, "--power", -8, 2, 8, "--schemes",
             "grid16", "--back-propagation", 2, "-o", "rates.csv"]
    first = result(*words, "--plot", "rates.png")["points"]
    again = command(*words, "--json")
    assert "resuming" in again.stderr and json.loads(again.stdout)["points"] == first
    rates = {(row["scheme"][:9], row["power_dbm"]): row["gmi_rate"] for row in first}
    assert rates["QAM, back", 2] > 1.2 * rates["QAM, disp", 2] and ("grid16", 8) not in rates
    assert rates["QAM, disp", -8] > rates["grid16", -8] > 0
    assert all(row["gmi_rate"] < row["capacity"] and row["bandwidth"] < 16.4e9 for row in first)
    assert first[0]["gaussian_rate"] == pytest.approx(first[0]["capacity"], rel=0.02)
    with Path("rates.csv").open() as file:
        assert [row["scheme"] for row in csv.DictReader(file)] == [row["scheme"] for row in first]


@pytest.mark.filterwarnings("error")
def test_the_fit_is_judged_after_the_unreliable_start():
    link = nfdm.link.load("link_960km_ssmf")
    sent = nfdm.qam(16, link, baud=32e9, power_dbm=0, polarisations=2)
    y = nfdm.propagate(link, sent.grid, random_pulses(sent, 2000)[1])
    nfdm.demodulator(sent, 0, link=link).detect(y)
    with pytest.warns(nfdm.DiagnosticWarning, match="badly"):
        nfdm.demodulator(sent, 0, link=link).detect(y * np.exp(0.4j))
