# SPDX-License-Identifier: GPL-3.0-or-later
"""Carriers under the exponential map, on one and two polarisations, and their design."""
import json
import warnings
from pathlib import Path

import numpy as np
import pytest
from gnuradio import blocks, gr, nfdm
from helpers import FIXTURES, command, mistake, noise, random_pulses, result, run
from scipy import signal, special

LINK = nfdm.link.load("link_1440km_nf3")
WIDE, DUAL = nfdm.carriers.load("wide"), nfdm.carriers.load("wide_dual")
FLAT9 = nfdm.carriers.load("flat9")


def share(llrs, bits):
    """The GMI of the LLRs as they are, for each bit."""
    return 1 - np.logaddexp(0, -llrs * (2.0 * bits - 1)).mean() / np.log(2)


def points_of(sent, bits):
    width = int(np.log2(len(sent.constellation)))
    labels = bits.reshape(-1, sent.count * sent.polarisations, width) @ (1 << np.arange(width))[::-1]
    return sent.constellation[labels]


def over_link(sent, link, pulses, seed=0):
    """Bits, launched samples, and those received over the link at twice the sample rate."""
    bits = np.random.default_rng(seed).integers(0, 2, pulses * sent.bits_per_pulse)
    x, grid = nfdm.modulate(sent, bits, link), sent.grid
    fine = nfdm.grid(2 * grid.samples, grid.t_min, grid.t_max + grid.dt / 2)
    y = nfdm.propagate(link, fine, signal.resample(x, 2 * len(x)), seed=seed + 7, threads=2)
    return bits, x, signal.resample(y, len(x))


@pytest.mark.parametrize("height, eigenvalues", [(0.4, []), (2.2, [0.7j, 1.7j])])
@pytest.mark.parametrize("samples", [1001, 5001])
def test_inverse_of_a_polarised_sech(height, eigenvalues, samples):
    grid, xi, axis = nfdm.grid(samples, -20, 20), np.linspace(-8, 8, 2001), np.array([0.6, 0.8j])
    b = np.outer(-np.sin(height * np.pi) / np.cosh(np.pi * xi), axis.conj())
    q = nfdm.synthesize(grid, eigenvalues, b=np.outer([1, -1], axis.conj()) if eigenvalues else None,
                        continuous=(xi, b))
    np.testing.assert_allclose(q, height * np.outer(1 / np.cosh(grid.t), axis), atol=1e-5)


def test_both_transforms_against_fnft():
    table = np.loadtxt(FIXTURES / "fnft_manakovv.csv", delimiter=",")
    xi, reflection = table[:, 0], table[:, 1::2] + 1j * table[:, 2::2]
    grid = nfdm.grid(2001, -20, 20)
    t = grid.t
    q = np.c_[1.3 / np.cosh(t + 1) * np.exp(0.6j * t), 0.9j * np.exp(-(t - 0.5) ** 2 / 2 - 0.4j * t)]
    a, b = nfdm.continuous_spectrum(grid, q, xi)
    np.testing.assert_allclose(b / a[:, None], reflection, atol=1e-4)
    found = nfdm.discrete_spectrum(grid, q)
    for amplitudes in ({"b": found.b}, {"qd": found.qd}):
        made = nfdm.synthesize(grid, found.eigenvalues, reflection=(xi, reflection), **amplitudes)
        np.testing.assert_allclose(made, q, atol=2e-3)


def test_polarisations_of_the_two_parts_must_agree():
    with pytest.raises(ValueError, match="count of polarisations"):
        nfdm.synthesize(nfdm.grid(64, -4, 4), [1j], b=[1], continuous=([0, 0.1], np.zeros((2, 2))))


@pytest.mark.parametrize("polarisations", [1, 2])
@pytest.mark.parametrize("taper", [0, 0.4])
def test_the_pulse_has_the_spectrum_of_the_exponential_map(polarisations, taper):
    points = 0.7 * nfdm.qam_constellation(16) / polarisations ** 0.5
    sent = nfdm.carriers(nfdm.grid(768, -12, 12), 12, np.pi / 3, 3, points, "exponential", delay=0.4,
                         taper=taper, polarisations=polarisations)
    bits, x = random_pulses(sent, 1)
    xi = np.linspace(-8, 8, 161)
    y = np.clip(xi / (2 * np.pi), -1, 1)
    warped = xi + taper * (2 * np.pi * y * (1 - y ** 2) - 2 * (xi - 2 * np.pi * y)) / 3
    shapes = np.sinc(warped[:, None] * 3 / np.pi - np.arange(12) + 5.5)
    shapes *= np.exp(-np.maximum(abs(warped[:, None]) * 3 / np.pi - 6, 0) ** 2 / 4 * (taper > 0))
    u = shapes * np.exp(-0.8j * (xi[:, None] - sent.centres)) @ points_of(sent, bits).reshape(12, -1)
    power = np.sum(abs(u) ** 2, axis=1, keepdims=True)
    b = nfdm.continuous_spectrum(sent.grid, x, xi)[1].reshape(u.shape)
    np.testing.assert_allclose(b, u * np.sqrt(-np.expm1(-power) / power), atol=0.01)
    np.testing.assert_allclose(nfdm.demodulator(sent, 0).detect(x).points, points_of(sent, bits),
                               atol=0.02)


@pytest.mark.parametrize("name, link, rate", [
    ("wide", LINK, 130e9), ("wide_dual", LINK, 245e9),
    pytest.param("wide_ssmf", nfdm.link.load("link_960km_ssmf"), 265e9, marks=pytest.mark.slow)])
def test_rates_of_the_built_in_carriers(name, link, rate):
    sent = nfdm.carriers.load(name)
    bits, x, y = over_link(sent, link, 40_000 // (sent.count * sent.polarisations))
    power = np.sum(abs(np.fft.fft(x.reshape(len(x), -1), axis=0)) ** 2, axis=1)
    inside = abs(np.fft.fftfreq(len(x), 1 / link.sample_rate(sent.grid))) <= 32.5e9 / 2
    assert power[inside].sum() >= 0.99 * power.sum()
    llrs, plain = (nfdm.demodulator(sent, None, rule, link).detect(y).llrs
                   for rule in ("gaussian", "euclidean"))
    assert share(llrs, bits) * sent.bits_per_pulse * link.symbol_rate(sent.grid) > rate
    assert share(llrs, bits) > share(plain, bits)
    assert special.expit(-abs(llrs)).mean() == pytest.approx(np.mean((llrs > 0) != bits), rel=0.1)


@pytest.mark.parametrize("count, polarisations", [
    (9, 2), pytest.param(128, 1, marks=pytest.mark.slow)])
def test_the_covariance_of_b_lowers_the_error(count, polarisations):
    sent = nfdm.carriers(nfdm.grid(14 * count, -1, 1), count, 15, 4.5,
                         FLAT9.constellation / polarisations ** 0.5, "b", FLAT9.cosine_terms,
                         polarisations=polarisations)
    bits, y = random_pulses(sent, 3000 // count, 6)
    weighted, plain = (
        np.mean(abs(nfdm.demodulator(sent, sent.noise_variance(6), rule).detect(y).points
                    - points_of(sent, bits)) ** 2) for rule in ("gaussian", "euclidean"))
    assert weighted < 0.95 * plain


def test_shaping_gains_over_square_qam():
    def gmi(points):
        labels = np.random.default_rng(0).integers(0, 64, 30000)
        seen = points[labels] + noise(30000, 10 ** -1.2)
        likely = np.exp(-abs(seen[:, None] - points) ** 2 * 10 ** 1.2)
        agree = [((np.arange(64) ^ labels[:, None]) >> bit & 1) == 0 for bit in range(6)]
        return 6 + sum(np.log2((likely * same).sum(1) / likely.sum(1)).mean() for same in agree)

    shaped = nfdm.shaped_constellation(64, 12, 0, 0)
    assert np.mean(abs(shaped) ** 2) == pytest.approx(1)
    assert gmi(nfdm.qam_constellation(64)) + 0.1 < gmi(shaped) < np.log2(1 + 10 ** 1.2)


@pytest.mark.parametrize("spectrum", ["exponential", "reflection"])
def test_physical_units(spectrum):
    keys = {"count": 24, "bandwidth_ghz": 20, "guard_ns": 0.9, "power_dbm": -11, "polarisations": 2,
            "spectrum": spectrum}
    sent = nfdm.carriers.from_physical(LINK, constellation=nfdm.qam_constellation(16), **keys)
    text = json.dumps(keys | {"format": 1, "link": "link_1440km_nf3", "constellation": {"qam": 16}})
    assert nfdm.carriers.from_json(text).to_json() == sent.to_json()
    assert 1 / LINK.symbol_rate(sent.grid) == pytest.approx(24 / 20e9 + 0.9e-9)
    assert sent.spacing / (np.pi * LINK.time_scale_ps * 1e-12) == pytest.approx(20e9 / 24)
    watts = 2 * np.mean(abs(LINK.to_physical(random_pulses(sent, 200)[1])) ** 2)
    assert 10 * np.log10(1e3 * watts) == pytest.approx(-11, abs=0.15)


def test_a_trained_model_learns_a_filter():
    bits, x = random_pulses(DUAL, 400, 14)
    y = signal.lfilter([0.75, 0.25j], 1, x, axis=0)
    nfdm.model.train(DUAL, y[:len(y) // 2], bits[:len(bits) // 2]).save("model.json")
    trained = nfdm.model.load("model.json")
    assert trained.to_json() == Path("model.json").read_text() and trained.alphabet.count == DUAL.count
    before, after = (share(nfdm.demodulator(DUAL, model=model, track=bool(model)).detect(
        y[len(y) // 2:]).llrs, bits[len(bits) // 2:]) for model in (None, trained))
    assert after > 0.75 > before
    with pytest.raises(ValueError, match="other carriers"):
        nfdm.demodulator(WIDE, model=trained)
    with pytest.raises(ValueError, match="out of step"):
        nfdm.model.train(DUAL, y, np.roll(bits, 7))


def test_stored_carriers_and_their_model():
    trained = nfdm.model.load(FIXTURES / "exponential_model.json")
    sent = nfdm.carriers.load(FIXTURES / "physical_carriers.json")
    assert (sent.taper, sent.polarisations, sent.spectrum) == (0.3, 2, "exponential")
    bits, x = random_pulses(trained.alphabet, 20, 25)
    assert (nfdm.demodulator(trained.alphabet, model=trained).detect(x).bits == bits).all()


def test_blocks_on_two_polarisations():
    graph, source, detector = gr.top_block(), nfdm.carrier_source(DUAL, 3), nfdm.carrier_detector(DUAL)
    sinks = [blocks.vector_sink_b(), blocks.vector_sink_b()]
    graph.connect((source, 0), (detector, 0))
    graph.connect((source, 1), (detector, 1))
    for port, sink in zip([(source, 2), (detector, 0)], sinks):
        graph.connect(port, blocks.head(1, 40 * DUAL.bits_per_pulse), sink)
    run(graph)
    assert np.mean(np.not_equal(*(sink.data() for sink in sinks))) < 0.1


@pytest.mark.parametrize("error_db, most_lost", [(0.2, 0), (-0.2, 3)])
def test_goodput_of_the_modem(error_db, most_lost):
    """At -0.2 dB a tenth of the packets are lost, so four of five are lost once in 2000 runs."""
    link = LINK.replace(random_rotation=True, pmd_ps_per_sqrt_km=0.1)
    modem = nfdm.modem(DUAL, "2/3", link=link, continuous=True)
    packets = [np.random.default_rng(n).bytes(16000) for n in range(5)]
    x = modem.transmit(packets)
    y = nfdm.propagate(link, DUAL.grid, np.pad(x * 10 ** (error_db / 20), [(999, 999), (0, 0)]), seed=4)
    found = modem.receiver().process(y, last=True)
    assert len(found) >= 5 - most_lost and all(one.data == packets[one.number] for one in found)
    assert 8 * 16000 * len(packets) / len(x) * link.sample_rate(DUAL.grid) > 205e9


@pytest.mark.parametrize("name, error_db", [
    ("wide", -0.3), *(pytest.param(*case, marks=pytest.mark.slow)
                      for case in [("wide", 0.3), ("wide_dual", 0.3), ("wide_dual", -0.3)])])
def test_lasers_and_launch_power_cost_little(name, error_db):
    nfdm.transceiver(linewidth_hz=100e3, launch_error_db=error_db).save("hardware.json")
    ideal, real = (result("simulate", "--carriers", name, "--link", "--pulses", 600, "--rules", "joint",
                          *more)["rules"]["joint"]["gmi_unscaled"]
                   for more in ([], ["--transceiver", "hardware.json"]))
    assert real > 0.92 * ideal


@pytest.mark.release
def test_a_design_for_another_link_holds_on_fresh_noise():
    link = LINK.replace(spans=8, span_km=90, beta2_ps2_per_km=-12, noise_figure_db=5)
    link.save("link.json")
    found = result("design", "--spectrum", "continuous", "--link", "link.json", "--bandwidth", 20e9,
                   "--effort", 0.3, "-o", "found.json", "--plot", "found.png")
    sent = nfdm.carriers.load("found.json")
    bits, _, y = over_link(sent, link, 1000)
    rate = share(nfdm.demodulator(sent, link=link).detect(y).llrs, bits) * found["gross_rate"]
    assert rate == pytest.approx(found["gmi_rate"], rel=0.02) and 19e9 < found["bandwidth"] <= 20e9
    rival = result("sweep", "--qam", 64, "--baud", 20e9, "--link", "link.json", "--power=-8:-2:1",
                   "--max-pulses", 8192)
    assert rate > 0.7 * max(row["gmi_rate"] for row in rival["points"])


def test_design_refuses_what_does_not_apply():
    assert "--link" in mistake("design", "--spectrum", "continuous")
    assert "--ber" in mistake("design", "--spectrum", "continuous", "--link", "--ber", 1e-2)


def test_a_stopped_design_says_so():
    def stop(_share):
        raise KeyboardInterrupt

    with pytest.warns(nfdm.DiagnosticWarning, match="stopped"):
        assert nfdm.design_carriers(LINK, progress=stop).gmi_rate == 0


def test_analyze_draws_two_polarisations():
    Path("note.txt").write_text("a note")
    command("transmit", "note.txt", "--carriers", "wide_dual", "--pulses-per-burst", 4, "-o", "tx")
    found = result("analyze", "tx.sigmf-meta", "--carriers", "wide_dual", "--plot", "p.png")
    assert len(found["xi"]) == 2 * DUAL.count and max(found["evm"]) < 0.3


@pytest.mark.parametrize("fault", ["phase", "delay", "link"])
def test_a_dense_constellation_does_not_hide_a_fault(fault):
    x = random_pulses(WIDE, 100, 12)[1]
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        nfdm.demodulator(WIDE).detect(x)
    y = {"phase": x * np.exp(0.5j), "delay": np.roll(x, 2), "link": x}[fault]
    with pytest.warns(nfdm.DiagnosticWarning, match="fit the carriers badly"):
        nfdm.demodulator(WIDE, link=LINK if fault == "link" else None, track=False).detect(y)


def test_weak_carriers_give_no_estimate_of_the_launch_power():
    modem = nfdm.modem(WIDE, link=LINK)
    y = nfdm.propagate(LINK, WIDE.grid, np.pad(modem.transmit([b"a"] * 8), 999))
    assert [one.launch_error_db for one in modem.receiver().process(y, last=True)] == [None] * 8


def test_measure_takes_the_default_pattern():
    words = ["--prbs", 15, "--carriers", "wide_dual"]
    command("transmit", *words, "--bursts", 2, "-o", "tx")
    found = result("measure", "tx.sigmf-meta", *words, "--save-model", "model.json")
    assert found["ber"] < 0.03 and nfdm.model.load("model.json").alphabet.polarisations == 2


@pytest.mark.slow
def test_simulate_equalises_the_pmd_of_a_link():
    link = nfdm.link.load("link_1440km_nf3")
    link.replace(pmd_ps_per_sqrt_km=0.1, random_rotation=True).save("pmd.json")
    with_pmd, without = (result("simulate", "--carriers", "wide_dual", "--link", name, "--rules",
                                "joint", "--pulses", 400)["rules"]["joint"]["gmi_rate"]
                         for name in ("pmd.json", "link_1440km_nf3"))
    assert with_pmd > 0.96 * without
