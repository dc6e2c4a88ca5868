# SPDX-License-Identifier: GPL-3.0-or-later
"""Blocks that scale the signal say so, and the channel's blocks follow."""
import numpy as np
import pytest
from gnuradio import blocks, gr, nfdm
from helpers import GRID16, post, random_pulses, running, stream, tags_of, wait_until

FAST, LINK = nfdm.alphabet.load("fast"), nfdm.link.load("link_1440km_nf3")
SCHEMES = [*map(nfdm.alphabet.load, nfdm.alphabet.built_in()),
           *map(nfdm.carriers.load, nfdm.carriers.built_in())]


def sent_by_the_block(modem, data=bytes(range(200))):
    graph, sender = gr.top_block(), nfdm.packet_transmitter(modem)
    sinks, expected = [], modem.transmit([data])
    for port in range(modem.alphabet.polarisations):
        sinks.append(blocks.vector_sink_c())
        graph.connect((sender, port), sinks[-1])
    with running(graph):
        post(sender, data)
        wait_until(lambda: min(len(sink.data()) for sink in sinks) == len(expected))
    scales = tags_of(sinks[0], "signal_scale") or [(0, 1)]
    return np.transpose([sink.data() for sink in sinks]).squeeze(), expected, scales[0][1]


@pytest.mark.parametrize("sent", SCHEMES)
def test_the_transmitter_keeps_within_a_converters_range_and_tags_its_scale(sent):
    x, expected, scale = sent_by_the_block(nfdm.modem(sent))
    assert abs(x).max() <= 1
    np.testing.assert_allclose(x, scale * expected, atol=1e-6)


def test_a_transmitter_that_feeds_a_link_stays_in_normalised_units():
    x, expected, scale = sent_by_the_block(nfdm.modem(FAST, link=LINK))
    assert np.array_equal(x, expected) and scale == 1 < abs(x).max()


@pytest.mark.parametrize("name, peak", [("grid16", 0.7), ("fast", 0.7), ("fast", None), ("dense", 0.1)])
def test_noise_behind_a_modem_has_the_snr_that_was_set(name, peak):
    sent = nfdm.alphabet.load(name)
    graph, modem = gr.top_block(), nfdm.modem(sent, peak=peak)
    sender, receiver = nfdm.packet_transmitter(modem), nfdm.packet_receiver(modem)
    graph.connect(sender, blocks.copy(8), nfdm.awgn(sent.noise_variance(20)), receiver)
    readings = []  # Each has a standard deviation of 0.2 dB.
    with running(graph):
        for count in range(9):
            post(sender, bytes(1000))
            wait_until(lambda: receiver.status().good + receiver.status().lost > count)
            readings.append(receiver.status().snr_db)
    assert np.mean(readings) == pytest.approx(20, abs=0.3)


@pytest.mark.parametrize("normalised, follows", [(True, True), (None, True), (False, False)])
def test_noise_follows_the_gain_of_a_framer(normalised, follows):
    x = random_pulses(FAST, 256)[1]
    sink, = stream(x, nfdm.burst_framer(FAST, 256, 0.7),
                   nfdm.awgn(FAST.noise_variance(20), normalised=normalised))
    added = np.var(sink.data() - nfdm.frame(FAST, x, 256, 0.7))
    scale = (0.7 / FAST.peak_amplitude) ** (2 * follows)
    assert added == pytest.approx(FAST.noise_variance(20) * scale, rel=0.03)


@pytest.mark.parametrize("peak", [0.7, 0.05, 3])
def test_the_fibre_undoes_a_framers_peak(peak):
    x, link = random_pulses(GRID16, 32)[1], LINK.replace(spans=5)
    sink, = stream(x, nfdm.burst_framer(GRID16, 32, peak, link=link), nfdm.fiber(link, GRID16.grid, 3))
    y = nfdm.propagate(link, GRID16.grid, nfdm.frame(GRID16, x, 32, link=link), 3)
    np.testing.assert_allclose(np.array(sink.data()) * GRID16.peak_amplitude / peak, y, atol=2e-3)


def test_noise_behind_burst_sync_is_in_normalised_units_again():
    x = random_pulses(FAST, 256)[1]
    sink, = stream(x, nfdm.burst_framer(FAST, 256, 0.7), nfdm.burst_sync(FAST, 256),
                   nfdm.awgn(FAST.noise_variance(10)))
    assert np.var(sink.data() - x) == pytest.approx(FAST.noise_variance(10), rel=0.04)
