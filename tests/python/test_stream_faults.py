# SPDX-License-Identifier: GPL-3.0-or-later
"""Restarts, tags and units in streams, and the causes that the receiver names."""
import importlib
import sys
import warnings
from pathlib import Path

import numpy as np
import pmt
import pytest
import yaml
from gnuradio import analog, blocks, gr, nfdm
from helpers import (FIXTURES, GRID16, SINKS, command, noise, random_pulses, run, stream, symbol_errors,
                     tag, tags_of, wait_until)
from test_examples import compile_flowgraph

FAST, DENSE, DUAL = map(nfdm.alphabet.load, ("fast", "dense", "dual2"))


def received(alphabet, pulses=64, seed=0, **framing):
    bits, x = random_pulses(alphabet, pulses, seed=seed)
    y = nfdm.frame(alphabet, x, pulses, **framing)
    return bits, np.concatenate([0 * y[:500], y, 0 * y[:500]])


def noisy(alphabet, y, snr_db=25):
    return y + noise(y.size, alphabet.noise_variance(snr_db)).reshape(y.shape)


def bursts_and_codes(alphabet, y, pulses=64, **settings):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        found = nfdm.synchronizer(alphabet, pulses, **settings).process(y, last=True)
    return found, [warning.message.code for warning in caught]


@pytest.mark.parametrize("offset", [0, 0.15])
@pytest.mark.parametrize("angle", [0, 0.5, 1.3])
@pytest.mark.parametrize("channels", [[0], [1], [0, 1]])
def test_each_channel_may_be_mirrored(channels, angle, offset):
    bits, y = received(DUAL, frequency_offset=offset)
    rotation = np.array([[np.cos(angle), np.sin(angle)], [-np.sin(angle), np.cos(angle)]])
    y = noisy(DUAL, y @ rotation * np.exp(0.01j * np.arange(len(y)))[:, None] + 0.05j)
    y[:, channels] = np.conj(y[:, channels])
    (burst,), said = bursts_and_codes(DUAL, y, frequency_offset=offset)
    assert burst.mirrored and burst.one_mirrored == (len(channels) == 1) and not said
    assert symbol_errors(DUAL, bits, nfdm.demodulator(DUAL).detect(burst.payload).bits) == 0


def test_a_polarisation_that_is_mirrored_before_the_rotation_is_named():
    y = received(DUAL)[1]
    y[:, 1] = np.conj(y[:, 1])
    y = noisy(DUAL, y @ np.array([[0.8, 0.6], [-0.6, 0.8]]) * np.exp(3e-3j * np.c_[:len(y)]))
    with pytest.warns(nfdm.DiagnosticWarning, match="I and Q swapped in one"):
        nfdm.synchronizer(DUAL, 64).process(y, last=True)


def test_another_alphabet_is_named_and_an_agc_is_followed():
    bits, y = received(GRID16, 256)
    y = noisy(GRID16, y)
    assert bursts_and_codes(nfdm.alphabet.load("ook3"), y, 256)[1] == ["signal_without_burst"]
    pumped = np.array(stream(y, analog.agc_cc(0.01, 1, 1))[0].data())
    (burst,), _ = bursts_and_codes(GRID16, pumped, 256)
    assert (nfdm.demodulator(GRID16, rule="joint").detect(burst).bits == bits).all()


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("snr_db", [25, 200])
def test_the_outermost_pulses_of_a_constellation_fit(snr_db):
    x = noisy(DENSE, nfdm.modulate(DENSE, np.zeros(64 * DENSE.bits_per_pulse)), snr_db)
    assert not nfdm.demodulator(DENSE, DENSE.noise_variance(snr_db)).detect(x).bits.any()


@pytest.mark.parametrize("sent, given, hint", [
    (["--frequency-offset", 0.17], ["--frequency-offset", 0], "a signal at +0.170"),
    (["--alphabet", "qpsk7"], ["--alphabet", "grid16"], "the alphabet is wrong")])
def test_receive_names_the_setting_to_compare(sent, given, hint):
    Path("sent").write_bytes(b"message")
    command("transmit", "sent", "-o", "a.sigmf-meta", *sent)
    assert hint in command("receive", "a.sigmf-meta", "-o", "got", *given, status=1).stderr


def test_uncoded_carriers_keep_to_their_peak():
    Path("sent").write_bytes(b"message")
    command("transmit", "sent", "-o", "a.sigmf-meta", "--carriers", "flat9", "--no-fec", "--datatype",
            "ci16_le")
    assert abs(np.concatenate(list(nfdm.sigmf.read("a").chunks()))).max() < 0.95
    command("receive", "a.sigmf-meta", "-o", "got")
    assert Path("got").read_bytes() == b"message"


def test_a_stored_recording_of_scrambled_packets_opens():
    command("receive", FIXTURES / "scrambled_recording.sigmf-meta", "-o", "got")
    assert Path("got").read_bytes() == b"format 3"


def test_the_decoder_uses_the_end_of_the_trellis():
    """A wrong last bit differs from the truth in ten code bits, of which the tail holds eight."""
    rng, size, lost = np.random.default_rng(0), 2 * (8 + 6), 0
    for _ in range(4000):
        data = rng.bytes(1)
        llrs = 4 * (2.0 * nfdm.encode_burst(data, size) - 1 + 0.63 * rng.standard_normal(size))
        lost += nfdm.decode_burst(llrs) != data
    assert lost <= 2  # The union bound is 8 x 11 Q(sqrt(10) / 0.63), or 0.1 words in 4000.


@pytest.mark.slow
@pytest.mark.parametrize("variance", ["symbols.noise_variance(snr_db)", "level"])
def test_each_hierarchical_block_has_its_own_alphabet(monkeypatch, variance):
    """The expression stands in one of our blocks, or in a stock Variable."""
    def block(name, kind, **parameters):
        return {"name": name, "id": kind, "parameters": parameters, "states": {"state": "enabled"}}

    Path("noisy.grc").write_text(yaml.safe_dump({
        "options": {"parameters": {"id": "noisy", "generate_options": "no_gui"}, "states": {}},
        "blocks": [block("title", "parameter", type="str", value="grid16"),
                   block("snr_db", "variable", value="10"),
                   block("level", "variable", value="symbols.noise_variance(snr_db)"),
                   block("label", "variable", value="'symbols.json' * snr_db"),
                   block("symbols", "variable_nfdm_alphabet", built_in="title"),
                   block("source", "nfdm_soliton_source", alphabet="symbols"),
                   block("awgn", "nfdm_awgn", noise_variance=variance),
                   block("sink", "blocks_null_sink", type="complex")],
        "connections": [["source", "0", "awgn", "0"], ["awgn", "0", "sink", "0"]],
        "metadata": {"file_format": 1}}))
    compile_flowgraph(Path("noisy.grc"))
    assert f"{variance}, 0, 1, True)" in Path("noisy.py").read_text().replace("snr_db))", "snr_db)")
    monkeypatch.setattr(sys, "path", [str(Path.cwd()), *sys.path])
    sys.modules.pop("noisy", None)
    graphs = [importlib.import_module("noisy").noisy(name) for name in ("grid16", "fast")]
    for graph, alphabet in zip(graphs, (GRID16, FAST)):
        graph.set_snr_db(3)
        assert graph.awgn.noise_variance() == alphabet.noise_variance(3)
        assert graph.label == "symbols.json" * 3
    graphs[0].set_symbols(FAST)
    assert graphs[0].awgn.noise_variance() == FAST.noise_variance(3)


def test_long_bursts_flow_after_a_restart():
    graph, source, errors = gr.top_block(), nfdm.soliton_source(FAST), nfdm.error_rate(FAST)
    graph.connect(source, nfdm.burst_framer(FAST, 4096), nfdm.burst_sync(FAST, 4096),
                  nfdm.eigenvalue_detector(FAST, 0.01), (errors, 1))
    graph.connect((source, 1), errors)
    for _ in range(3):
        errors.reset()
        graph.start()
        try:
            wait_until(lambda: errors.counts().pulses > 8192)
        finally:
            graph.stop()
            graph.wait()


@pytest.mark.parametrize("spare", [0, 3, 5000])
def test_the_last_report_of_errors_arrives(spare):
    for _ in range(15):
        graph, errors, reports = gr.top_block(), nfdm.error_rate(GRID16), blocks.message_debug()
        graph.connect(blocks.vector_source_b([0] * 400000), errors)
        graph.connect(blocks.vector_source_b([0] * 399999 + [1] * (1 + spare)), (errors, 1))
        graph.msg_connect(errors, "rate", reports, "store")
        run(graph)
        last = pmt.to_python(reports.get_message(reports.num_messages() - 1))
        assert (last["pulses"], last["bit_errors"]) == (100000, 1)


def test_the_detector_converts_a_length_to_each_port():
    sinks = stream(random_pulses(GRID16, 10)[1], nfdm.eigenvalue_detector(GRID16), sinks=SINKS,
                   tags=[tag(0, "packet_len", 2560)])
    assert [tags_of(sink, "packet_len") for sink in sinks] == [[(0, len(s.data()))] for s in sinks]


def test_burst_sync_keeps_upstream_tags_and_converts_the_rate():
    y = np.repeat(noisy(GRID16, received(GRID16)[1]), 2)
    sink, = stream(y, nfdm.burst_sync(GRID16, 64, rate_ratio=2),
                   tags=[tag(0, "gain", "high"), tag(0, "rx_rate", 2e6), tag(0, "noise_variance", 9.0)])
    assert (0, "high") in tags_of(sink, "gain") and len(tags_of(sink, "gain")) == 2
    assert tags_of(sink, "rx_rate") == [(0, 1e6)] and tags_of(sink, "input_noise_variance") == [(0, 9)]
    assert tags_of(sink, "noise_variance")[0][1] < 0.01


@pytest.mark.parametrize("limit", [97, 1000, None])
def test_the_framer_does_not_depend_on_how_the_stream_is_cut(limit):
    x = random_pulses(GRID16, 40)[1]
    sink, = stream(x, nfdm.burst_framer(GRID16, 32, 0.7, 0.123), limit=limit)
    assert np.array_equal(sink.data(), nfdm.frame(GRID16, x, 32, 0.7, 0.123))
