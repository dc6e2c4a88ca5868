# SPDX-License-Identifier: GPL-3.0-or-later
"""The blocks in flowgraphs: ports, tags, messages and the scheduler's cuts."""
import subprocess
import sys

import numpy as np
import pmt
import pytest
from gnuradio import blocks, gr, nfdm
from helpers import GRID16, SINKS, random_pulses, run, stream, tag, tags_of, vector, wait_until
from scipy import stats


def decode_recording(name, detector):
    graph, sinks = gr.top_block(), [make() for make in SINKS[:3]]
    graph.connect(blocks.file_source(8, str(vector(f"{name}.sigmf-data"))), detector)
    for port, sink in enumerate(sinks):
        graph.connect((detector, port), sink)
    run(graph)
    return (sinks[0].data() != np.fromfile(vector(f"{name}.bits"), np.uint8)).sum(), np.array(
        sinks[2].data())


@pytest.mark.parametrize("name, recording, most", [("grid16", "grid16_10db", 7),
                                                   ("grid16_pi", "grid16_pi_18db", 5)])
def test_fnft_recordings(name, recording, most):
    errors, eigenvalues = decode_recording(recording,
                                           nfdm.eigenvalue_detector(nfdm.alphabet.load(name)))
    theirs = np.fromfile(vector(f"{recording}.eigenvalues"), "<c16").reshape(-1, 1, 2)
    assert abs(eigenvalues.reshape(-1, 2, 1) - theirs).min(axis=1).max() < 2e-4
    assert errors <= most


@pytest.mark.parametrize("variance", [None, 0])
@pytest.mark.parametrize("figure, most", [(3, 0), (10, 4)])
def test_nfdmlab_recordings(figure, most, variance):
    detector = nfdm.eigenvalue_detector(nfdm.alphabet.load(vector("qpsk7.json")), variance,
                                        link=nfdm.link.load(vector(f"link_1440km_nf{figure}.json")))
    assert decode_recording(f"qpsk7_1440km_nf{figure}", detector)[0] <= most


@pytest.mark.parametrize("limit", [None, 1, 7, 1000])
@pytest.mark.parametrize("ports", [1, 2, 3, 4, 5])
def test_the_detector_block_equals_the_demodulator(ports, limit):
    y = random_pulses(GRID16, 150, 10)[1]
    y[40 * 256] = np.nan
    expected = nfdm.demodulator(GRID16).detect(y, with_b=True)
    detector = nfdm.eigenvalue_detector(GRID16)
    sinks = stream(np.append(y, y[:100]), detector, sinks=SINKS[:ports], limit=limit,
                   tags=[tag(256 * 9 + 255, "mark", 1), tag(256 * 149, "mark", 2)])
    for sink, field, each in zip(sinks, ("bits", "llrs", "eigenvalues", "b", "fit"), (4, 4, 2, 2, 1)):
        assert sink.data() == getattr(expected, field).ravel().tolist()
        assert tags_of(sink, "mark") == [(9 * each, 1), (149 * each, 2)]
        assert tags_of(sink, "erased") == [(40 * each, 40)]
    assert (detector.pulses(), detector.erasures(), detector.trailing_samples()) == (150, 1, 100)


@pytest.mark.slow
def test_an_end_downstream_leaves_no_trailing_samples():
    for _ in range(5):
        graph, detector = gr.top_block(), nfdm.eigenvalue_detector(GRID16)
        graph.connect(nfdm.soliton_source(GRID16), blocks.throttle(8, 1e6), detector,
                      blocks.head(1, 400), blocks.null_sink(1))
        run(graph, 1000)
        assert detector.trailing_samples() == 0


@pytest.mark.parametrize("samples, pulses", [(256, 1), (256, 0), (20001, 3), (300000, 2)])
def test_short_streams_and_long_windows(samples, pulses):
    alphabet = nfdm.alphabet(nfdm.grid(samples, -13, 13), GRID16.symbols[:4])
    bits = random_pulses(alphabet, pulses)[0]
    sink, = stream(bits, nfdm.soliton_modulator(alphabet), nfdm.eigenvalue_detector(alphabet),
                   sinks=SINKS[:1])
    assert sink.data() == bits.tolist()


@pytest.mark.parametrize("limit", [None, 100])
def test_source_and_modulator(limit):
    graph, source = gr.top_block(), nfdm.soliton_source(GRID16, 3)
    samples, bits = blocks.vector_sink_c(), blocks.vector_sink_b()
    graph.connect(source, blocks.head(8, 256 * 500), samples)
    graph.connect((source, 1), bits)
    run(graph, limit)
    sent = np.array(bits.data()[:2000], np.uint8)
    assert samples.data() == nfdm.modulate(GRID16, sent).tolist()
    assert stats.chisquare(np.bincount(sent.reshape(-1, 4) @ [8, 4, 2, 1])).pvalue > 1e-3
    sink, = stream(sent, nfdm.soliton_modulator(GRID16), tags=[tag(6, "mark", 1)], limit=limit)
    assert sink.data() == samples.data() and tags_of(sink, "mark") == [(256, 1)]


def test_awgn_depends_on_seed_and_index_alone():
    x = np.ones(20000, np.complex64)
    assert stream(x, nfdm.awgn(0.5, 9), limit=37)[0].data() == nfdm.add_noise(x, 0.5, 9).tolist()
    assert abs(np.vdot(nfdm.add_noise(0 * x, 1, 9), nfdm.add_noise(0 * x, 1, 10))) < 4 * np.sqrt(x.size)


def test_awgn_is_white_with_gaussian_tails():
    parts = nfdm.add_noise(np.zeros(20_000_000, np.complex64), 2).view(np.float32)
    for sigmas in (1, 3, 4.5, 5):
        expected = parts.size * 2 * stats.norm.sf(sigmas)
        assert abs((abs(parts) > sigmas).sum() - expected) < 4 * np.sqrt(expected)
    for lag in (1, 2, 32, 512):
        assert abs(np.mean(parts[lag:] * parts[:-lag], dtype=float)) < 4 / np.sqrt(parts.size)


@pytest.mark.parametrize("middle", ["nothing", "fibre", "bursts"])
def test_meddling_while_streaming_keeps_the_streams_in_step(middle):
    link = nfdm.link(spans=1, span_km=10) if middle == "fibre" else None
    between = {"nothing": [], "bursts": [nfdm.burst_framer(GRID16, 64), nfdm.burst_sync(GRID16, 64)],
               "fibre": [nfdm.fiber(link, GRID16.grid, threads=2)] if link else []}[middle]
    graph, source, noise = gr.top_block(), nfdm.soliton_source(GRID16), nfdm.awgn(1e-4)
    detector, counter = nfdm.eigenvalue_detector(GRID16, link=link, threads=2), nfdm.error_rate(GRID16)
    graph.connect(source, *between, noise, detector, (counter, 1))
    graph.connect((source, 1), (counter, 0))
    port = pmt.intern("noise_variance")
    for _ in range(3):
        graph.start()
        for step in range(9):
            seen = counter.counts().pulses
            for block in (noise, detector):
                block._post(port, pmt.cons(port, pmt.from_double(2e-4)))
                block._post(port, pmt.to_pmt([None, "x", -1.0, float("nan"), {"a": 1}][step % 5]))
            detector.set_rule(("gaussian", "euclidean", "waveform")[step % 3])
            graph.lock()
            graph.unlock()
            wait_until(lambda: counter.counts().pulses > seen)
        wait_until(lambda: noise.noise_variance() == 2e-4)
        graph.stop()
        graph.wait()
    assert counter.counts().symbol_errors == 0 and detector.erasures() == 0


def test_error_counts_and_their_intervals():
    sent, decided = np.zeros((2, 4000), np.uint8)
    decided[[0, 1, 2, 3, 8, 400]] = 1
    graph, counter, debug = gr.top_block(), nfdm.error_rate(GRID16), blocks.message_debug()
    for port, bits in enumerate((sent, decided)):
        graph.connect(blocks.vector_source_b(bits.tolist()), (counter, port))
    graph.msg_connect(counter, "rate", debug, "store")
    run(graph)
    counts = counter.counts()
    assert (counts.pulses, counts.symbol_errors, counts.bit_errors) == (1000, 3, 6)
    assert counts.symbol_error_rate() == pytest.approx(
        (0.003, *stats.binomtest(3, 1000).proportion_ci()))
    assert counts.bit_error_rate()[2] > stats.binomtest(6, 4000).proportion_ci().high
    assert pmt.to_python(debug.get_message(debug.num_messages() - 1))["symbol_errors"] == 3


@pytest.mark.parametrize("change, cause", [("y", None), ("1.4 * y", "level"), ("0.01 * y", "level"),
                                           ("np.roll(y, 110)", "timing"),
                                           ("y[np.arange(50000) * 9 // 8]", "sample rate"),
                                           ("y * np.exp(0.1j * np.arange(y.size))", "frequency"),
                                           ("0 * y", "no signal")])
@pytest.mark.parametrize("variance", [None, 0.0045])
def test_a_poor_fit_is_explained_once(change, cause, variance):
    script = f"""
import numpy as np
from gnuradio import blocks, gr, nfdm
A = nfdm.alphabet.load("grid16")
y = nfdm.add_noise(nfdm.modulate(A, np.random.default_rng(0).integers(0, 2, 1024)), 0.0045)
graph = gr.top_block()
graph.connect(blocks.vector_source_c(({change}).tolist(), True), blocks.head(8, 256 * 9000),
              nfdm.eigenvalue_detector(A, {variance}, track=False), blocks.null_sink(1))
graph.run()"""
    log = subprocess.run([sys.executable, "-c", script], stdout=subprocess.PIPE,
                         stderr=subprocess.STDOUT, text=True, check=True).stdout
    assert log.count("likely cause") == (cause is not None)
    assert cause in log if cause else log == ""
