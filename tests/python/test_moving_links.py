# SPDX-License-Identifier: GPL-3.0-or-later
"""Links that change while streaming, and what a packet link shows and records."""
import json
from pathlib import Path

import numpy as np
import pytest
from gnuradio import blocks, gr, nfdm
from helpers import GRID16, command, run, running, stream, tag, tags_of, wait_until


def test_the_fibre_changes_between_two_pulses_and_loses_no_sample():
    links = [nfdm.link(spans=spans, noiseless=True) for spans in (1, 6)]
    pulse = (1 / np.cosh(GRID16.grid.t)).astype(np.complex64)
    graph, fibre, sink = gr.top_block(), nfdm.fiber(links[0], GRID16.grid), blocks.vector_sink_c()
    graph.connect(blocks.vector_source_c(pulse.tolist(), True), blocks.throttle(8, 1e6), fibre, sink)
    with running(graph):
        wait_until(lambda: fibre.nitems_written(0) > 20_000)
        fibre.set_link(links[1])
        until = fibre.nitems_read(0) + 60_000
        wait_until(lambda: sink.nitems_read(0) > until)
    y = np.array(sink.data())
    turns = y[:y.size // 256 * 256].reshape(-1, 256) @ pulse / (pulse @ pulse)
    # A fundamental soliton only turns, by the normalised length.
    after = abs(turns - np.exp(1j * links[1].z)) < 0.02
    assert after[-1] and np.all(np.diff(after * 1) >= 0)
    np.testing.assert_allclose(turns[~after], np.exp(1j * links[0].z), atol=0.02)


@pytest.mark.slow
@pytest.mark.parametrize("framed", [False, True])
def test_every_block_follows_a_new_link(framed):
    sent = nfdm.carriers.load("flat9")
    links = [nfdm.link(spans=spans, time_scale_ps=600, noiseless=True) for spans in (1, 4)]
    source, errors = nfdm.carrier_source(sent, 0, links[0]), nfdm.error_rate(sent)
    chain = [source, nfdm.fiber(links[0], sent.grid), nfdm.carrier_detector(sent, link=links[0])]
    if framed:
        chain[1:2] = [nfdm.burst_framer(sent, 64, link=links[0]), chain[1],
                      nfdm.burst_sync(sent, 64, link=links[0])]
    graph = gr.top_block()
    graph.connect(*chain, (errors, 1))
    graph.connect((source, 1), errors)
    with running(graph):
        wait_until(lambda: errors.counts().pulses > 500)
        for block in chain:
            block.set_link(links[1])
        errors.reset()
        wait_until(lambda: errors.counts().pulses > 1000)
    assert errors.counts().bit_error_rate()[0] < 1e-3


def test_a_packet_receiver_feeds_displays():
    sent = nfdm.alphabet.load("robust")
    modem = nfdm.modem(sent, "3/4")
    y = nfdm.add_noise(modem.transmit([bytes(range(200))] * 2), sent.noise_variance(30))
    eigenvalues, b = stream(np.pad(y, 2000), nfdm.packet_receiver(modem),
                            sinks=[blocks.vector_sink_c] * 2)
    known = np.concatenate([symbol.eigenvalues for symbol in sent.symbols])
    assert len(eigenvalues.data()) == len(b.data()) > 200
    assert abs(np.array(eigenvalues.data())[:, None] - known).min(axis=1).max() < 0.05
    assert len(tags_of(eigenvalues, "noise_variance")) == 2


def test_a_flowgraph_records_its_settings_and_plays_them_back():
    Path("in").write_bytes(b"recorded")
    command("transmit", "in", "--alphabet", "dense", "--code", "3/4", "-o", "tx.sigmf-meta")
    sent = nfdm.sigmf.read("tx.sigmf-meta")
    x = np.concatenate(list(sent.chunks()))
    graph = gr.top_block()
    tags = [tag(offset, "rx_freq", value) for offset, value in ((0, 9e8), (50, 9e8), (700, 1e9))]
    graph.connect(blocks.vector_source_c(x.tolist(), False, 1, tags),
                  nfdm.recording_sink("rx.sigmf-meta", 2e6, sent.framing.modem))
    run(graph)
    assert len(json.loads(Path("rx.sigmf-meta").read_text())["captures"]) == 2
    command("receive", "rx.sigmf-meta", "-o", "out")
    assert Path("out").read_bytes() == b"recorded"
    graph, sink = gr.top_block(), blocks.vector_sink_c()
    graph.connect(nfdm.recording_source("rx.sigmf-meta"), sink)
    run(graph)
    assert np.array_equal(sink.data(), x) and tags_of(sink, "rx_rate") == [(0, 2e6)]
    assert tags_of(sink, "rx_freq") == [(0, 9e8), (700, 1e9)]
