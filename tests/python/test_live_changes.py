# SPDX-License-Identifier: GPL-3.0-or-later
"""Flowgraphs lose nothing when their inputs come apart, their settings change or they overflow."""
import time

import numpy as np
import pmt
import pytest
from gnuradio import blocks, gr, nfdm
from helpers import GRID16, noise, pdus, post, random_pulses, run, running, wait_until

DENSE, DUAL = map(nfdm.alphabet.load, ("dense", "dual2"))
PACKETS = [bytes([number]) * 40 for number in range(10)]


def feed_apart(graph, x, block, kind):
    """x and y come from blocks of their own, whose threads and buffers are not in step."""
    for port, own in enumerate(x.T.astype(np.complex64)):
        own.tofile(f"{port}.cf32")
        more = {"files": [], "gains": [blocks.multiply_const_cc(1)],
                "slow": [blocks.throttle(8, 3e6)] if port else []}[kind]
        graph.connect(blocks.file_source(8, f"{port}.cf32"), *more, (block, port))


@pytest.mark.parametrize("kind", ["files", "gains", "slow"])
@pytest.mark.parametrize("threads", [1, 2])
def test_packets_arrive_when_x_and_y_come_from_separate_blocks(kind, threads):
    graph, store, modem = gr.top_block(), blocks.message_debug(), nfdm.modem(DUAL)
    feed_apart(graph, modem.transmit(PACKETS), receiver := nfdm.packet_receiver(modem, threads=threads),
               kind)
    graph.msg_connect(receiver, "out", store, "store")
    run(graph)
    assert pdus(store) == list(enumerate(PACKETS))


PAIRED = {
    "awgn": lambda: nfdm.awgn(0.01, polarisations=2),
    "fiber": lambda: nfdm.fiber(nfdm.link(spans=1), DUAL.grid, polarisations=2),
    "framer": lambda: nfdm.burst_framer(DUAL, 64), "sync": lambda: nfdm.burst_sync(DUAL, 64),
    "transmitter": lambda: nfdm.optical_transmitter(nfdm.transceiver(dac_bits=8), DUAL, 1e11),
    "receiver": lambda: nfdm.coherent_receiver(nfdm.transceiver(adc_bits=8), DUAL, 1e11),
    "detector": lambda: nfdm.eigenvalue_detector(DUAL, 0.01, outputs=["b"])}


@pytest.mark.parametrize("name", PAIRED)
def test_every_block_with_two_inputs_takes_them_apart(name):
    x = random_pulses(DUAL, 256)[1]
    x, outputs = nfdm.frame(DUAL, x, 64) if name == "sync" else x, []
    for kind in ("files", "gains", "slow"):
        graph, block, sink = gr.top_block(), PAIRED[name](), blocks.vector_sink_c()
        feed_apart(graph, x, block, kind)
        graph.connect(block, sink)
        if name != "detector":
            graph.connect((block, 1), blocks.null_sink(8))
        run(graph)
        outputs.append(sink.data())
    assert outputs[0] == outputs[1] == outputs[2]
    assert len(outputs[0]) >= 256 * (4 if name == "detector" else DUAL.grid.samples)


def packet_link(modem, *between):
    graph, store = gr.top_block(), blocks.message_debug()
    sender, receiver = nfdm.packet_transmitter(modem), nfdm.packet_receiver(modem)
    graph.connect(sender, *between, receiver)
    graph.msg_connect(receiver, "out", store, "store")
    return graph, sender, receiver, store


@pytest.mark.parametrize("change", ["same offset", "same modem", "offset", "modem"])
@pytest.mark.parametrize("continuous", [False, True])
def test_a_setter_loses_no_packet(change, continuous):
    modems = [nfdm.modem(GRID16, code, continuous=continuous) for code in ("1/2", "3/4")]
    graph, sender, receiver, store = packet_link(modems[0], blocks.throttle(8, 1e6))
    with running(graph):
        for data in PACKETS:
            post(sender, data)
        for call in range(1, 5):
            time.sleep(0.1)
            turn = call % 2 * ("same" not in change)
            for end in (sender, receiver):
                if "modem" in change:
                    end.set_modem(modems[turn])
                else:
                    end.set_frequency_offset(0.2 * turn)
        wait_until(lambda: store.num_messages() + receiver.status().lost >= len(PACKETS))
    assert pdus(store) == list(enumerate(PACKETS)) and receiver.status().lost == 0


def test_a_slider_loses_no_packet_on_a_slow_link():
    graph, sender, receiver, store = packet_link(nfdm.modem(GRID16), blocks.throttle(8, 5e5))
    with running(graph):
        for _ in range(30):
            post(sender, b"data")
        for call in range(40):
            time.sleep(0.02)
            for end in (sender, receiver):
                end.set_frequency_offset(0.1 * (call % 5 - 2))
        post(sender, b"last")
        wait_until(lambda: b"last" in dict(pdus(store)).values())
    assert store.num_messages() == 31


def test_retuning_burst_sync_to_the_same_offset_loses_no_burst():
    x = nfdm.frame(GRID16, random_pulses(GRID16, 6 * 256)[1], 256, frequency_offset=0.1)
    graph, sync = gr.top_block(), nfdm.burst_sync(GRID16, 256, 0.1)
    graph.connect(blocks.vector_source_c(x), blocks.throttle(8, 1e6), sync, blocks.null_sink(8))
    graph.start()
    for _ in range(10):
        time.sleep(0.03)
        sync.set_frequency_offset(0.1)
    graph.wait()
    assert sync.bursts() == 6


@pytest.mark.parametrize("between, tapped", [(False, False), (False, True), (True, False)])
def test_lock_and_unlock_deliver_each_packet_once_or_count_it(between, tapped):
    graph, sender, receiver, store = packet_link(nfdm.modem(GRID16), *[nfdm.awgn(1e-3)] * between)
    if tapped:
        graph.connect(sender, blocks.null_sink(8))
    with running(graph):
        for data in PACKETS:
            post(sender, data)
            time.sleep(0.004)
            graph.lock()
            graph.unlock()
        post(sender, b"last")
        wait_until(lambda: b"last" in dict(pdus(store)).values())
    numbers = [number for number, _ in pdus(store)]
    assert numbers == sorted(set(numbers)) and len(numbers) + receiver.status().lost >= 11 - numbers[0]
    assert between or numbers == list(range(11))


@pytest.mark.slow
def test_a_fast_source_loses_no_packet():
    graph, sender, receiver, store = packet_link(nfdm.modem(DENSE, "5/6"))
    graph.msg_connect(sender, "status", reports := blocks.message_debug(), "store")
    for _ in range(12000):
        post(sender, b"x")
    with running(graph):
        wait_until(lambda: receiver.status().good + sender.dropped() >= 12000)
    backlogs = [pmt.to_python(reports.get_message(i))["backlog"] for i in range(reports.num_messages())]
    assert (sender.dropped(), receiver.status().lost, backlogs[-1]) == (0, 0, 0) and max(backlogs) > 999


def test_a_dropped_message_counts_as_lost_at_the_receiver():
    graph, sender, receiver, store = packet_link(nfdm.modem(DENSE))
    monitor = nfdm.link_monitor(1e6)
    for end in (sender, receiver):
        graph.msg_connect(end, "status", monitor, "status")
    with running(graph):
        post(sender, b"first")
        wait_until(store.num_messages)
        for _ in range(1000):
            sender.to_basic_block()._post(pmt.intern("in"), pmt.intern("no PDU"))
        post(sender, b"last")
        wait_until(lambda: monitor.figures().items() >= {"good": 2, "lost": 1000, "dropped": 1000,
                                                         "backlog": 0}.items())
    assert [data for _, data in pdus(store)] == [b"first", b"last"]


@pytest.mark.slow
def test_the_queue_is_bounded_by_memory():
    graph, sender = gr.top_block(), nfdm.packet_transmitter(nfdm.modem(DENSE))
    graph.connect(sender, blocks.throttle(8, 1e5), blocks.null_sink(8))
    message = pmt.cons(pmt.make_dict(), pmt.make_u8vector(16000, 0))
    with running(graph):
        for _ in range(20000):
            sender.to_basic_block()._post(pmt.intern("in"), message)
        wait_until(lambda: sender.packets() + sender.backlog() + sender.dropped() == 20000)
    assert sender.backlog() * 16000 == pytest.approx(2 ** 28, rel=0.03)


@pytest.mark.parametrize("counter", ["error_rate", "prbs_tester"])
def test_a_reset_leaves_out_the_pulses_of_the_old_snr(counter):
    graph, channel = gr.top_block(), nfdm.awgn(GRID16.noise_variance(5))
    source, detector = nfdm.prbs_source(15), nfdm.eigenvalue_detector(GRID16, rule="euclidean")
    errors = nfdm.error_rate(GRID16) if counter == "error_rate" else nfdm.prbs_tester(GRID16, 15)
    graph.connect(source, nfdm.soliton_modulator(GRID16), channel, blocks.throttle(8, 2e7), detector,
                  (errors, int(counter == "error_rate")))
    if counter == "error_rate":
        graph.connect(source, errors)
    with running(graph):
        for _ in range(4):
            channel.set_noise_variance(GRID16.noise_variance(5))
            wait_until(lambda: errors.counts().bit_errors > 200)
            channel.set_noise_variance(GRID16.noise_variance(25))
            errors.reset()
            wait_until(lambda: errors.counts().pulses > 5000)
            assert errors.counts().bit_errors == 0


def test_the_error_counter_takes_its_inputs_apart():
    bits, graph, errors = noise(100000, 1).real > 0, gr.top_block(), nfdm.error_rate(GRID16)
    for port, more in enumerate(([blocks.throttle(1, 1e6)], [])):
        graph.connect(blocks.vector_source_b(bits.astype(np.uint8)), *more, (errors, port))
    run(graph)
    assert (errors.counts().bits, errors.counts().bit_errors) == (100000, 0)
