# SPDX-License-Identifier: GPL-3.0-or-later
"""Alphabets with two polarisations: detection, blocks, bursts, files and the commands."""
import json
import pickle
from pathlib import Path

import impairments
import numpy as np
import pytest
from gnuradio import blocks, gr, nfdm
from helpers import (FIXTURES, GRID16, command, mistake, radio, random_pulses, result, run, tag,
                     tags_of, vector)
from scipy.stats import unitary_group

DUAL2 = nfdm.alphabet.load("dual2")
LINK = nfdm.link(time_scale_ps=47, beta2_ps2_per_km=-22.5, gamma_per_w_km=1.25, loss_db_per_km=0.195,
                 span_km=41.5, spans=48, noise_figure_db=15)
SHORT = LINK.replace(spans=6, noise_figure_db=6)
GRID = nfdm.grid(150, -13, 15)
PAIR = [-0.3 + 0.5j, 0.3 + 0.5j]
OTHERS = {
    "dark": nfdm.alphabet.product(GRID, [[-0.35, -0.28], [0.3]], [[0.5], [0.45, 0.55]], np.eye(2)),
    "mixed": nfdm.alphabet(GRID, [([], []), ([0.5j], [[1, 1j]]), ([0.8j], [[0, 1]]),
                                  (PAIR, np.eye(2))]),
    "linear": nfdm.alphabet(GRID, [([0.5j], [[1, 1j]]), ([0.8j], [[1, 1j]])]),
    "free": nfdm.alphabet(GRID, [(PAIR, [[1, 1], [1j, 1]])], 8),
    "points": nfdm.alphabet(GRID, [(PAIR, np.ones((2, 2)))],
                            constellations=[nfdm.qam_constellation(8)]),
    "ratio": nfdm.alphabet(GRID, [(PAIR, [[1, 2], [1j, 1]])], on_ratio=True, constellations=[
        nfdm.ring_constellation([0.7, 1.4], 4), nfdm.ring_constellation([0.6, 1.6], 8)] * 2)}


def each(function, y, *arguments):
    return np.column_stack([function(part, *arguments) for part in y.T])


def through(graph, x, *chain, tags=()):
    """Connects both polarisations along a chain of blocks."""
    for port in (0, 1):
        source = blocks.vector_source_c(x[:, port].tolist(), False, 1, list(tags))
        graph.connect(source, *((block, port) for block in chain))


def sinks_on(graph, block, *kinds):
    made = [kind() for kind in kinds]
    for port, sink in enumerate(made):
        graph.connect((block, port), sink)
    return made


def test_opticommpys_recording():
    assert DUAL2 == nfdm.alphabet.load(vector("dual2.json"))
    assert LINK == nfdm.link.load(vector("link_1992km_nf15.json"))
    y, = nfdm.sigmf.read(vector("dual2_1992km_nf15.sigmf-meta"), polarisations=2).chunks()
    bits = np.fromfile(vector("dual2_1992km_nf15.bits"), np.uint8)
    decided = nfdm.demodulator(DUAL2, link=LINK).detect(y)
    assert np.sum(decided.bits != bits) <= 4 and decided.fit.mean() == pytest.approx(12, rel=0.15)


def test_bits_turn_x_and_then_y_of_each_eigenvalue(instruction_sets):
    bits, symbol = [0, 0, 0, 1, 1, 1, 1, 0], DUAL2.symbols[0]
    b = symbol.b * [[1, 1j], [-1, -1j]]
    x = nfdm.modulate(DUAL2, bits)
    np.testing.assert_allclose(x, nfdm.synthesize(DUAL2.grid, symbol.eigenvalues, b), atol=1e-6)
    assert np.mean(abs(x) ** 2) == pytest.approx(DUAL2.mean_power, rel=1e-3)
    y = nfdm.add_noise(np.tile(x, (19, 1)), DUAL2.noise_variance(12))
    exact = [nfdm.discrete_spectrum(DUAL2.grid, q, "newton", symbol.eigenvalues)
             for q in y.reshape(19, -1, 2)]
    for _ in instruction_sets:
        decided = nfdm.demodulator(DUAL2).detect(y)
        assert list(decided.bits) == bits * 19
        assert np.median(abs(decided.eigenvalues - [s.eigenvalues for s in exact])) < 2e-4
        assert np.median(abs(decided.b / [s.b for s in exact] - 1)) < 2e-3


@pytest.mark.parametrize("name", OTHERS)
@pytest.mark.slow
def test_other_alphabets_under_every_rule(name):
    alphabet = OTHERS[name]
    assert pickle.loads(pickle.dumps(alphabet)) == alphabet
    bits, y = random_pulses(alphabet, 500, 24)
    for rule in nfdm.demodulator.rules():
        detector = nfdm.demodulator(alphabet, None, rule)
        decided = detector.detect(y, True)
        assert np.array_equal(decided.bits, bits), rule
        assert detector.noise_variance() == pytest.approx(alphabet.noise_variance(24), rel=0.2)
    lit = decided.eigenvalues[-1].imag > 0
    again = nfdm.synthesize(GRID, decided.eigenvalues[-1][lit], decided.b[-1][lit])
    assert np.mean(abs(again - y[-GRID.samples:]) ** 2) < 1.3 * alphabet.noise_variance(24)


@pytest.mark.parametrize("name", ["dark", "ratio"])
def test_the_joint_rule_on_a_link_where_b_needs_other_coordinates(name):
    alphabet, link = OTHERS[name], nfdm.link(spans=4, noise_figure_db=12)
    bits, x = random_pulses(alphabet, 400)
    decided = nfdm.demodulator(alphabet, 0, "joint", link).detect(nfdm.propagate(link, GRID, x))
    assert np.mean(decided.bits != bits) < 2e-3
    assert decided.fit.mean() == pytest.approx(12 if name == "ratio" else 4, rel=0.25)


def test_a_trained_model_learns_a_bench():
    def bench(seed):
        bits, x = random_pulses(DUAL2, 3000, 8, seed)
        return bits, x * [1, np.exp(0.7j)]

    model = nfdm.model.from_json(nfdm.model.train(DUAL2, *bench(0)[::-1]).to_json())
    bits, y = bench(5)
    with pytest.warns(UserWarning, match="polarisations are rotated"):
        untrained = nfdm.demodulator(DUAL2, model.noise_variance, track=False)
        assert np.mean(untrained.detect(y).bits != bits) > 0.02
    assert np.mean(nfdm.demodulator(DUAL2, None, "joint", model=model).detect(y).bits != bits) < 1e-4


@pytest.mark.parametrize("limit", [None, 50])
def test_the_blocks_agree_with_the_arrays(limit):
    link = SHORT.replace(random_rotation=True, pmd_ps_per_sqrt_km=0.3)
    bits, x = random_pulses(DUAL2, 70)
    y = nfdm.add_noise(nfdm.propagate(link, DUAL2.grid, nfdm.frame(DUAL2, x, 40, None, 0.01, link), 3),
                       1e-3, 4)
    graph, chain = gr.top_block(), [
        nfdm.soliton_modulator(DUAL2), nfdm.burst_framer(DUAL2, 40, None, 0.01, link),
        nfdm.fiber(link, DUAL2.grid, 3, threads=2, polarisations=2), nfdm.awgn(1e-3, 4, 2)]
    graph.connect(blocks.vector_source_b(bits.tolist(), False, 1, [tag(8, "mark", 1)]), chain[0])
    for port in (0, 1):
        graph.connect(*((block, port) for block in chain))
    sinks = sinks_on(graph, chain[-1], blocks.vector_sink_c, blocks.vector_sink_c)
    run(graph, limit)
    np.testing.assert_allclose(np.transpose([sink.data() for sink in sinks]), y, atol=2e-3)
    lead = nfdm.burst_samples(DUAL2, 40, link) - 42 * 128  # with two pilots
    assert [tags_of(sink, "mark") for sink in sinks] == [[(lead + 128, 1)]] * 2

    y[5, 1], y = np.nan, np.pad(y, ((0, 100), (0, 0)))
    bursts = nfdm.synchronizer(DUAL2, 40, 0.01, link).process(y, True)
    whole = nfdm.demodulator(DUAL2, 1e-3, link=link).detect(np.concatenate([b.payload for b in bursts]))
    graph, detector = gr.top_block(), nfdm.eigenvalue_detector(DUAL2, 1e-3, link=link)
    through(graph, y, nfdm.burst_sync(DUAL2, 40, 0.01, link), detector)
    sinks = sinks_on(graph, detector, blocks.vector_sink_b, blocks.vector_sink_f, blocks.vector_sink_c,
                     blocks.vector_sink_c)
    run(graph, limit)
    for sink, expected in zip(sinks, (whole.bits, whole.llrs, whole.eigenvalues, whole.b)):
        assert np.array_equal(sink.data(), expected.ravel())
    assert np.array_equal(whole.bits[:bits.size], bits) and len(tags_of(sinks[0], "rotation_deg")) == 2


@pytest.mark.parametrize("make", [
    lambda: nfdm.eigenvalue_detector(DUAL2), lambda: nfdm.burst_sync(DUAL2, 4),
    lambda: nfdm.burst_framer(DUAL2, 4), lambda: nfdm.fiber(SHORT, DUAL2.grid, polarisations=2)])
def test_silence_nan_and_inputs_of_unequal_length_end_a_stream(make):
    graph, block = gr.top_block(), make()
    graph.connect(blocks.vector_source_c([0] * 700), (block, 0))
    graph.connect(blocks.vector_source_c([np.nan] * 300), (block, 1))
    deciding = isinstance(block, nfdm.eigenvalue_detector)
    sinks_on(graph, block, *[blocks.vector_sink_b] if deciding else [blocks.vector_sink_c] * 2)
    run(graph)
    assert block.nitems_read(0) == 300


def test_bursts_on_a_bad_bench_lose_less_than_1_db():
    count, variance = 16, DUAL2.noise_variance(-1)
    bits, x = random_pulses(DUAL2, 256 * count)
    sent = nfdm.frame(DUAL2, x, 256).reshape(count, -1, 2)
    turns = [np.eye(2), np.eye(2)[::-1], *unitary_group.rvs(2, count - 2, 0)]
    y = np.concatenate([burst @ turn for burst, turn in zip(sent, turns)])
    angle = 0.3 * np.arange(len(y))[:, None] / sent.shape[1]
    y = np.cos(angle) * y + np.sin(angle) * y[:, ::-1] * [1, -1]
    y = np.column_stack([radio(y[:, p], 100.3 + 1.5 * p, 20, 0.3j, 2e-3, 0.02 * 1j ** p, variance, p,
                               3000 - p)[:len(y) + 2000] for p in (0, 1)])
    y = each(impairments.phase_noise, each(impairments.echoes, y, (-14, 23, 1)), 2e-6)
    y = each(impairments.iq_imbalance, each(impairments.wander, y, 1), 1, 5)
    bursts = nfdm.synchronizer(DUAL2, 256).process(y, True)
    detector = nfdm.demodulator(DUAL2, variance)
    errors = np.sum(detector.detect(np.concatenate([b.payload for b in bursts])).bits != bits)
    assert errors < np.sum(detector.detect(nfdm.add_noise(x, DUAL2.noise_variance(-2))).bits != bits)
    for name, value in (("dgd_samples", 1.5), ("rotation_drift_deg", 34.4), ("iq_gain_db", 1)):
        assert np.median([getattr(b, name) for b in bursts]) == pytest.approx(value, rel=0.2)


@pytest.mark.parametrize("name, ratio", [("dark", 1), ("mixed", 2.5), ("linear", 1), ("ratio", 1.25)])
def test_bursts_of_other_alphabets_at_other_rates(name, ratio):
    alphabet = OTHERS[name]
    bits, x = random_pulses(alphabet, 192)
    y = nfdm.frame(alphabet, x, 64, 0.7, 0.05) @ unitary_group.rvs(2, random_state=1)
    y = each(impairments.echoes, y, (-16, 9, 2))
    y = each(radio, y, 50.5, (ratio - 1) * 1e6, 2, 1e-3, 0, 0, 0, 900)
    bursts = nfdm.synchronizer(alphabet, 64, 0.05, None, ratio).process(nfdm.add_noise(y, 1e-3), True)
    decided = nfdm.demodulator(alphabet).detect(np.concatenate([b.payload for b in bursts]))
    assert np.array_equal(decided.bits, bits)


@pytest.mark.slow
def test_the_commands():
    SHORT.replace(random_rotation=True).save("link.json")
    done = command("simulate", "--alphabet", "dual2", "--link", "link.json", "--pulses", 300, "--json")
    report = json.loads(done.stdout)
    assert report["rules"]["gaussian"]["ber"] == 0 and "rotation is left out" in done.stderr
    assert report["link"]["gross_rate"] == pytest.approx(8e9)
    rows = result("sweep", "--alphabet", "dual2", "--snr", -4, -1, "--rules", "gaussian",
                  "--max-pulses", 2000, "-o", "sweep.json")["points"]
    assert rows[0]["ber"] > rows[1]["ber"] > 0

    Path("in").write_bytes(bytes(range(256)) * 2)
    command("transmit", "in", "--alphabet", "dual2", "--datatype", "ci16_le", "-o", "x.sigmf-meta")
    y = np.concatenate(list(nfdm.sigmf.read("x.sigmf-meta").chunks())) @ [[0.6, 0.8j], [0.8j, 0.6]]
    nfdm.sigmf.write("y.sigmf-meta", [y])
    assert json.loads(Path("y.sigmf-meta").read_text())["global"]["core:num_channels"] == 2
    np.save("y.npy", y.view(float))
    for name in ("y.sigmf-meta", "y.npy"):
        report = result("receive", name, "--alphabet", "dual2", "-o", "out")
        assert Path("out").read_bytes() == Path("in").read_bytes()
        assert report["rotation_deg"] == pytest.approx(2 * np.degrees(np.arccos(0.6)), abs=1)
    assert result("train", "x.sigmf-meta", "--file", "in", "-o", "model.json")["pulses"] > 500
    assert "need two" in mistake("receive", FIXTURES / "recording.sigmf-meta", "--alphabet", "dual2",
                                 "-o", "out")


@pytest.mark.slow
def test_analyze():
    t = np.linspace(-20, 20, 401)
    q = np.outer(1 / np.cosh(t), [0.96j, 0.72])
    np.save("two.npy", q)
    np.save("dark.npy", np.outer(1.2 / np.cosh(t), [1, 0j]))
    nfdm.sigmf.write("two.sigmf-meta", [q])
    np.savetxt("two.csv", np.column_stack([t, q.view(float)]), delimiter=",")
    for words in (["two.npy"], ["two.sigmf-meta"], ["two.csv", "--polarisations", 2]):
        report = result("analyze", *words, "--window", -20, 20, "--plot", "p.png")
        np.testing.assert_allclose(report["eigenvalues"], [[0, 0.7]], atol=1e-5)
        np.testing.assert_allclose(report["b"], [[[0, 0.8], [-0.6, 0]]], atol=1e-4)
    text = command("analyze", "dark.npy", "--window", -20, 20).stdout
    assert "b of y" in text and "0.700000j" in text and "inf" not in text and "nan" not in text


@pytest.mark.release
def test_a_design_uses_both():
    link = nfdm.link(spans=3)
    found = nfdm.design(link, bandwidth=10e9, ber=1e-2, effort=0.05, threads=2, polarisations=2)
    bits, x = random_pulses(found.alphabet, 2000)
    decided = nfdm.demodulator(found.alphabet, 0, "joint", link).detect(
        nfdm.propagate(link, found.alphabet.grid, x, 7))
    assert found.alphabet.on_ratio and np.mean(decided.bits != bits) < 1.2e-2


@pytest.mark.slow
def test_a_designed_alphabet_carries_1_7_times_the_rate_of_fast():
    link, fast = nfdm.link(), nfdm.alphabet.load("fast")
    alphabet = nfdm.alphabet.load(FIXTURES / "dual_alphabet.json")
    rates = [link.symbol_rate(a.grid) * a.bits_per_pulse for a in (fast, alphabet)]
    assert rates[1] > 1.7 * rates[0] and alphabet.bandwidth * link.sample_rate(alphabet.grid) < 33e9
    bits, x = random_pulses(alphabet, 6000)
    received = nfdm.propagate(link, alphabet.grid, x)
    decided = nfdm.demodulator(alphabet, 0, "joint", link).detect(received)
    assert nfdm.count_errors(alphabet, bits, decided.bits).bit_error_rate()[0] < 3.8e-3


def test_stored_files():
    command("receive", FIXTURES / "dual_recording.sigmf-meta", "-o", "out")
    assert Path("out").read_bytes() == b"x and y\n"
    graph, source = gr.top_block(), nfdm.recording_source(FIXTURES / "dual_recording.sigmf-meta")
    sinks = sinks_on(graph, source, blocks.vector_sink_c, blocks.vector_sink_c)
    run(graph)
    y, = nfdm.sigmf.read(FIXTURES / "dual_recording.sigmf-meta").chunks()
    assert np.array_equal(np.transpose([sink.data() for sink in sinks]), y)
    assert nfdm.link.load(FIXTURES / "dual_link.json") == SHORT.replace(random_rotation=True,
                                                                        pmd_ps_per_sqrt_km=0.1)


def changed(stored, **changes):
    return type(stored).from_json(json.dumps(json.loads(stored.to_json()) | changes))


@pytest.mark.parametrize("call, message", [
    (lambda: nfdm.demodulator(DUAL2).detect(np.zeros(256)), "samples x 2"),
    (lambda: nfdm.demodulator(GRID16).detect(np.zeros((256, 2))), "two columns"),
    (lambda: nfdm.alphabet(GRID, [([1j], [[1, 0]])], 4), "cannot carry data"),
    (lambda: nfdm.alphabet(GRID, [([1j], [[1, 0]]), ([2j], [1])]), "needs x and y"),
    (lambda: nfdm.alphabet(GRID, [([1j], [1])], 1, [[1, -1]], True), "on_ratio needs"),
    (lambda: changed(DUAL2, polarisations=1), '"polarisations": 2'),
    (lambda: changed(DUAL2, polarisations=3), "polarisations is 3"),
    (lambda: changed(nfdm.carriers.load("flat9"), polarisations=2), "can reach"),
    (lambda: nfdm.awgn(1, 0, 3), "polarisations is 3"),
])
def test_refusals(call, message):
    with pytest.raises(ValueError, match=message):
        call()
