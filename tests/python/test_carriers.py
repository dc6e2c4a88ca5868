# SPDX-License-Identifier: GPL-3.0-or-later
"""Data on the continuous spectrum."""
import json
import pickle
import warnings
from pathlib import Path

import numpy as np
import pytest
from gnuradio import blocks, nfdm
from helpers import (FIXTURES, SINKS, command, mistake, radio, random_pulses, result, stream, tag,
                     tags_of, vector)

FLAT9, SINC64 = map(nfdm.carriers.load, ("flat9", "sinc64"))
LINKS = {"flat9": nfdm.link(time_scale_ps=1250, beta2_ps2_per_km=-5, gamma_per_w_km=1.2, span_km=80,
                            spans=8, noise_figure_db=15),
         "sinc64": nfdm.link(time_scale_ps=400, span_km=81.3, spans=12)}
OWN = nfdm.carriers(nfdm.grid(200, -4, 5), 7, 3.2, 2, 0.25 * nfdm.qam_constellation(8),
                    cosine_terms=[0.5, 0.5], delay=0.7, precompensation=0.3)
LONG = nfdm.carriers(nfdm.grid(3000, -4, 5), 7, 3.2, 2, OWN.constellation, cosine_terms=[0.5, 0.5])


def points_of(carriers, bits):
    labels = bits.reshape(-1, carriers.count, carriers.bits_per_pulse // carriers.count)
    return carriers.constellation[labels @ (1 << np.arange(labels.shape[2]))[::-1]]


def shapes(carriers, xi):
    """Each carrier's spectrum as the format defines it, in a column."""
    offsets = xi[:, None] - (np.arange(carriers.count) - (carriers.count - 1) / 2) * carriers.spacing
    x = offsets * carriers.width / np.pi
    return np.exp(-2j * offsets * carriers.delay) * sum(
        term * (np.sinc(x - m) + np.sinc(x + m)) for m, term in enumerate(carriers.cosine_terms))


def measured(carriers, q, xi):
    a, b = nfdm.continuous_spectrum(carriers.grid, q, xi)
    return b if carriers.spectrum == "b" else b / a


def changed(carriers, **changes):
    return nfdm.carriers.from_json(json.dumps(json.loads(carriers.to_json()) | changes))


def relative(found, expected):
    return np.linalg.norm(found - expected) / np.linalg.norm(expected)


@pytest.mark.parametrize("carriers, most", [
    (FLAT9, 5e-3), (OWN, 1e-3), (LONG, 1e-3),
    (changed(FLAT9, grid={"samples": 640, "t_min": -3, "t_max": 3}), 1e-3),
    (changed(OWN, spectrum="reflection", constellation={"qam": 4}, delay=3.5,
             grid={"samples": 700, "t_min": -20, "t_max": 5}), 2e-3)])
def test_pulses_have_the_spectrum_that_is_defined(carriers, most):
    link = nfdm.link(time_scale_ps=600)
    bits = random_pulses(carriers, 3)[0]
    xi = np.linspace(-0.55, 0.55, 301) * carriers.count * carriers.spacing
    expected = points_of(carriers, bits) @ shapes(carriers, xi).T
    np.testing.assert_allclose(carriers.spectrum_of(points_of(carriers, bits)[0], xi), expected[0],
                               atol=1e-12)
    x = nfdm.modulate(carriers, bits, link=link).reshape(3, -1)
    turn = np.exp(-4j * xi**2 * link.z * carriers.precompensation)
    assert relative([measured(carriers, q, xi) for q in x], expected * turn) < most


@pytest.mark.parametrize("name, link, most",
                         [("flat9", "640km_nf15", 26), ("sinc64", "976km_nf3", 122)])
def test_nfdmlabs_recordings(name, link, most):
    carriers, fiber = nfdm.carriers.load(name), nfdm.link.load(vector(f"link_{link}.json"))
    assert carriers == nfdm.carriers.load(vector(f"{name}.json")) and fiber == LINKS[name]
    y = np.fromfile(vector(f"{name}_{link}.sigmf-data"), np.complex64)
    bits = np.fromfile(vector(f"{name}_{link}.bits"), np.uint8)
    for level in (None, 0):
        assert np.sum(nfdm.demodulator(carriers, level, link=fiber).detect(y).bits != bits) <= most
    sent = np.fromfile(vector(f"{name}_sent.sigmf-data"), np.complex64)
    ours = nfdm.modulate(carriers, np.fromfile(vector(f"{name}_sent.bits"), np.uint8), link=fiber)
    # FNFT's second-order samples of flat9 are off by 3 to 4%, and so is their spectrum.
    assert relative(ours, sent) < {"flat9": 0.05, "sinc64": 0.01}[name]


@pytest.mark.parametrize("name, ghz, pulses, factor", [("flat9", 33, 300, 10), ("sinc64", 34, 48, 5)])
def test_against_sampling_at_the_carriers_on_fresh_noise(name, ghz, pulses, factor):
    carriers, link = nfdm.carriers.load(name), LINKS[name]
    bits = random_pulses(carriers, pulses)[0]
    y = nfdm.propagate(link.replace(receive_filter_ghz=ghz, filter_order=50), carriers.grid,
                       nfdm.modulate(carriers, bits, link), 4)
    xi = (np.arange(carriers.count) - (carriers.count - 1) / 2) * carriers.spacing
    turn = np.exp(4j * xi**2 * link.z * (1 - carriers.precompensation)) * np.diag(shapes(carriers, xi))
    sampled = np.array([measured(carriers, q, xi) for q in y.reshape(pulses, -1)]) / turn
    labels = abs(sampled[..., None] - carriers.constellation).argmin(-1)
    theirs = np.sum((labels[..., None] >> np.arange(3, -1, -1) & 1).ravel() != bits)
    assert factor * np.sum(nfdm.demodulator(carriers, 0, link=link).detect(y).bits != bits) < theirs


@pytest.mark.parametrize("carriers, snr_db, pulses",
                         [(FLAT9, 4, 1500), (SINC64, 9, 100), (OWN, -3, 1500)])
def test_llrs_keep_their_promise_and_the_level_is_found(carriers, snr_db, pulses):
    bits, y = random_pulses(carriers, pulses, snr_db)
    variance, errors = carriers.noise_variance(snr_db), {}
    for rule, level in (("euclidean", variance), ("gaussian", variance), ("gaussian", None)):
        detector = nfdm.demodulator(carriers, level, rule)
        decided = detector.detect(y)
        errors[rule] = np.sum(decided.bits != bits)
        promised = np.sum(1 / (1 + np.exp(np.minimum(abs(decided.llrs), 50))))
        assert errors[rule] > 100 and promised == pytest.approx(errors[rule], rel=0.3)
        assert detector.noise_variance() == pytest.approx(variance, rel=0.12)
    assert errors["gaussian"] < 1.1 * errors["euclidean"]


def test_a_weak_pulse_has_the_variance_of_linear_theory():
    """Its points are then matched filters, each with the variance sigma^2 dt times the width."""
    weak = nfdm.carriers(nfdm.grid(256, -2, 2), 12, np.pi / 2, 2, [0.01, -0.01])
    bits, y = random_pulses(weak, 1000, 0)
    decided = nfdm.demodulator(weak, weak.noise_variance(0)).detect(y)
    variance = np.var(decided.points - points_of(weak, bits))
    assert variance == pytest.approx(weak.noise_variance(0) * weak.grid.dt * 2, rel=0.06)
    assert decided.fit.mean() == pytest.approx(24, rel=0.06) and decided.eigenvalues is None


@pytest.mark.parametrize("carriers", [FLAT9, SINC64, OWN])
@pytest.mark.slow
def test_a_round_trip_on_every_instruction_set(carriers, instruction_sets):
    for name in instruction_sets:
        bits, x = random_pulses(carriers, 19)
        assert np.array_equal(nfdm.demodulator(carriers, 0).detect(x).bits, bits)
        assert nfdm.instruction_set() == name


def test_a_fit_that_turns_poor_late_in_the_stream_is_noticed():
    y = random_pulses(OWN, 2100, 15)[1]
    detector = nfdm.demodulator(OWN, OWN.noise_variance(15), track=False)
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        detector.detect(y)
    with pytest.warns(nfdm.DiagnosticWarning.category("poor_fit")) as caught:
        detector.detect(np.tile(y, 2) * 0.3)
    assert len(caught) == 1 and caught[0].message.figures["gain_db"] < -6


@pytest.mark.parametrize("limit, threads", [(None, 2), (50, 1)])
def test_the_blocks_agree_with_the_arrays(limit, threads):
    link = nfdm.link(time_scale_ps=600, spans=2)
    bits, y = random_pulses(OWN, 300, 3)
    sent, = stream(bits, nfdm.carrier_modulator(OWN, link), limit=limit)
    assert np.array_equal(sent.data(), nfdm.modulate(OWN, bits, link))
    y[5], y[200:400], y[450] = np.nan, 0, 1e30
    whole = nfdm.demodulator(OWN).detect(y)
    assert np.flatnonzero(whole.erased).tolist() == [0, 1, 2]
    sinks = stream(y, nfdm.carrier_detector(OWN, threads=threads), limit=limit,
                   sinks=(*SINKS[:3], blocks.vector_sink_f), tags=[tag(1001, "mark", 1)])
    for sink, expected in zip(sinks, (whole.bits, whole.llrs, whole.points, whole.fit)):
        assert np.array_equal(sink.data(), expected.ravel())
    assert tags_of(sinks[2], "mark") == [(5 * 7, 1)] and len(tags_of(sinks[0], "erased")) == 3


def test_a_poor_fit_is_named():
    with pytest.warns(UserWarning, match="fit the carriers badly"):
        nfdm.demodulator(FLAT9, track=False).detect(random_pulses(FLAT9, 40, 20)[1] * np.exp(0.5j))


@pytest.mark.parametrize("name, linked", [("flat9", False), ("flat9", True), ("sinc64", False),
                                          ("sinc64", True)])
def test_bursts(name, linked):
    carriers = nfdm.carriers.load(name)
    link = LINKS[name].replace(noise_figure_db=0) if linked else None
    bits = random_pulses(carriers, 48)[0]
    x = nfdm.frame(carriers, nfdm.modulate(carriers, bits, link), 24, link=link)
    x = nfdm.propagate(link, carriers.grid, x) if link else x
    y = radio(x, 100.3, 10, 0.3j, 1e-3, 0.01, carriers.noise_variance(25), tail=3000)
    bursts = nfdm.synchronizer(carriers, 24, link=link).process(y, True)
    decided = nfdm.demodulator(carriers, link=link).detect(np.concatenate([b.payload for b in bursts]))
    assert np.mean(decided.bits != bits) < 5e-3 and [b.warnings for b in bursts] == [[], []]


@pytest.mark.slow
def test_the_commands():
    OWN.save("own.json")
    LINKS["flat9"].save("link.json")
    run = result("simulate", "--alphabet", "flat9", "--link", "link.json", "--pulses", 500)
    assert run["rules"]["gaussian"]["ber"] < 3e-3 and run["link"]["gross_rate"] == pytest.approx(
        36 * 50.8e9 / 128)
    rows = result("sweep", "--carriers", "own.json", "--snr", -6, -3, "--rules", "gaussian", "-o",
                  "sweep.json")["points"]
    assert rows[0]["ber"] > rows[1]["ber"] > 0
    Path("in").write_bytes(bytes(range(256)) * 4)
    command("transmit", "in", "--alphabet", "flat9", "-o", "x.sigmf-meta")
    command("receive", "x.sigmf-meta", "-o", "out")
    assert Path("out").read_bytes() == Path("in").read_bytes()
    assert result("train", "x.sigmf-meta", "--file", "in", "-o", "model.json")["ber"]["trained"] == 0
    assert "waveform" in mistake("simulate", "--alphabet", "flat9", "--rules", "waveform")
    bits, y = random_pulses(OWN, 20, 20)
    np.save("y.npy", y)
    assert result("analyze", "y.npy", "--carriers", "own.json", "--plot", "y.png")["bits"] == list(bits)
    assert "of 7 carriers" in command("analyze", "y.npy", "--carriers", "own.json").stdout


def test_stored_files():
    assert nfdm.carriers.load(FIXTURES / "carriers.json") == OWN == pickle.loads(pickle.dumps(OWN))
    command("receive", FIXTURES / "carriers_recording.sigmf-meta", "-o", "out")
    assert Path("out").read_bytes() == b"carriers\n"


@pytest.mark.parametrize("change, message", [
    ({"constellation": [1, -1]}, r"\|b\| can reach"), ({"spectrum": "a"}, 'spectrum is "a"'),
    ({"count": 100}, "the grid resolves only"), ({"spacing": 0.5}, "cannot be told apart"),
    ({"delay": 9}, "delay is 9"), ({"constellation": [0.1, 0.2, 0.3]}, "power of two"),
    ({"cosine_terms": [0]}, "empty"), ({"spacng": 1}, "spacing"),
])
def test_refusals(change, message):
    with pytest.raises(ValueError, match=message):
        changed(OWN, **change)


def test_analyze_finds_the_bursts_of_a_recording():
    Path("sent").write_bytes(bytes(range(200)))
    command("transmit", "sent", "-o", "sent.sigmf-meta", "--carriers", "flat9")
    assert max(result("analyze", "sent.sigmf-meta", "--carriers", "flat9")["evm"]) < 0.02
    assert "is an alphabet" in mistake("analyze", "sent.sigmf-meta", "--alphabet", "grid16")


@pytest.mark.filterwarnings("error")
def test_a_link_of_another_scale_is_named_before_it_takes_hours():
    link = nfdm.link.load("link_1440km_nf3")
    with pytest.raises(UserWarning, match="very slow"):
        nfdm.propagate(link, FLAT9.grid, random_pulses(FLAT9, 4)[1])
    with pytest.raises(UserWarning, match="outer carriers move"):
        nfdm.demodulator(FLAT9, 0, link=link)


def test_no_prediction():
    with pytest.raises(ValueError, match="simulate it"):
        nfdm.predict_error_rate(FLAT9, 1)


@pytest.mark.parametrize("count, samples, taper", [(128, 512, 0), (500, 2000, 0), (200, 4096, 0.3)])
def test_weak_carriers_are_their_fourier_transform_at_any_size(count, samples, taper):
    """The larger tables of responses are summed by blocks of low rank."""
    points = 1e-3 * np.array([1, 1j, -1, -1j])
    sent = nfdm.carriers(nfdm.grid(samples, -12, 12), count, np.pi / 10, 10, points, taper=taper)
    chosen = np.random.default_rng(1).integers(0, 4, count)
    q = nfdm.modulate(sent, np.column_stack([chosen // 2, chosen % 2]).ravel())
    xi = np.linspace(-0.4, 0.4, 301) * count * np.pi / 10
    linear = -np.exp(-2j * np.outer(xi, sent.grid.t)) @ q.conj() * sent.grid.dt
    wanted = sent.spectrum_of(points[chosen], xi)
    assert np.linalg.norm(linear - wanted) < 3e-3 * np.linalg.norm(wanted)
