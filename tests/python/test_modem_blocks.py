# SPDX-License-Identifier: GPL-3.0-or-later
"""The modem in flowgraphs and in the command, and the front end for the framer's bursts."""
import csv
import os
import wave
from pathlib import Path

import impairments as bench
import numpy as np
import pmt
import pytest
from gnuradio import blocks, gr, nfdm, zeromq
from helpers import (FIXTURES, GRID16, command, noise, pdus, post, random_pulses, result, run,
                     stream, symbol_errors, tags_of, wait_until)

DENSE, DUAL, QPSK7 = map(nfdm.alphabet.load, ("dense", "dual2", "qpsk7"))


class Link:
    """A transmitter and a receiver that run until the block ends."""

    def __init__(self, modem, *between, threads=1, **transmitter):
        self.graph, self.store = gr.top_block(), blocks.message_debug()
        self.sender = nfdm.packet_transmitter(modem, **transmitter)
        self.receiver = nfdm.packet_receiver(modem, threads=threads)
        for port in range(modem.alphabet.polarisations):
            self.graph.connect((self.sender, port), *between, (self.receiver, port))
        self.graph.msg_connect(self.receiver, "out", self.store, "store")

    def __enter__(self):
        self.graph.start()
        return self

    def __exit__(self, *_):
        self.graph.stop()
        self.graph.wait()

    def send(self, data):
        count = self.store.num_messages()
        post(self.sender, data)
        wait_until(lambda: self.store.num_messages() > count)


@pytest.mark.parametrize("modem", [nfdm.modem(GRID16), nfdm.modem(DUAL, "5/6"),
                                   nfdm.modem(GRID16, continuous=True, frequency_offset=0.1),
                                   nfdm.modem(DENSE, frequency_offset=0.2, real=True)])
@pytest.mark.parametrize("threads", [1, 2])
def test_each_pdu_arrives_before_the_next_is_sent(modem, threads):
    with Link(modem, threads=threads) as link:
        for data in (b"first", b"", bytes(range(256))):
            link.send(data)
    assert pdus(link.store) == [(0, b"first"), (1, b""), (2, bytes(range(256)))]
    assert (link.receiver.status().good, link.receiver.status().lost) == (3, 0)


def test_bursts_are_tagged_and_padded_and_bad_messages_dropped():
    modem, sink = nfdm.modem(GRID16), blocks.vector_sink_c()
    link = Link(modem, pad_to=32768)
    link.graph.connect(link.sender, sink)
    with link:
        link.sender.to_basic_block()._post(pmt.intern("in"), pmt.intern("text"))
        post(link.sender, bytes(20000))
        post(link.sender, b"0123456789", tx_time=5)
        wait_until(lambda: len(sink.data()) == 65536)
    assert np.array_equal(sink.data(), np.pad(modem.transmit([b"0123456789"]), (0, 65536 - 35968)))
    assert [tags_of(sink, key) for key in ("tx_sob", "packet_len", "tx_time", "tx_eob")] == [
        [(0, True)], [(0, 65536)], [(0, (5, 0.0))], [(65535, True)]]
    assert (link.sender.packets(), link.sender.dropped()) == (1, 2)


def test_the_modem_and_the_offset_change_while_it_runs():
    with Link(nfdm.modem(GRID16)) as link:
        link.send(b"before")
        for end in (link.sender, link.receiver):
            end.set_modem(nfdm.modem(DENSE, "3/4"))
            end.set_frequency_offset(0.3)
        link.send(b"after")
        with pytest.raises(ValueError, match="other ports"):
            link.receiver.set_modem(nfdm.modem(DUAL))
    assert pdus(link.store) == [(0, b"before"), (1, b"after")] and link.receiver.status().good == 2


def test_packets_cross_zeromq():
    modem, address = nfdm.modem(GRID16), f"ipc://{os.getcwd()}/link"
    link = Link(modem)
    link.graph.disconnect(link.sender, link.receiver)
    link.graph.connect(link.sender, zeromq.push_sink(8, 1, address))
    link.graph.connect(zeromq.pull_source(8, 1, address), link.receiver)
    with link:
        link.send(b"over a socket")
    assert pdus(link.store) == [(0, b"over a socket")]


def test_a_finite_stream_gives_its_last_packet_and_a_log():
    modem = nfdm.modem(GRID16)
    x = np.concatenate([modem.transmit([bytes(50)] * 2), modem.transmit([bytes(50)], 5)])
    y = bench.shifted(x, 0.01) + noise(x.size, GRID16.noise_variance(8))
    for _ in range(2):
        graph, store = gr.top_block(), blocks.message_debug()
        receiver, monitor = nfdm.packet_receiver(modem), nfdm.link_monitor(1e6, "log.csv")
        graph.connect(blocks.vector_source_c(y), receiver)
        graph.msg_connect(receiver, "out", store, "store")
        graph.msg_connect(receiver, "status", monitor, "status")
        run(graph)
        assert [number for number, _ in pdus(store)] == [0, 1, 5]
    expected = {"time_s": x.size / 1e6, "locked": 0, "snr_db": 8, "evm_percent": 7.9, "good": 3,
                "lost": 3, "frequency_error_hz": 1e4, "goodput_bps": 1200 * 1e6 / x.size}
    assert {key: monitor.figures()[key] for key in expected} == pytest.approx(expected, rel=0.1)
    with open("log.csv") as file:
        rows = [{key: float(value) for key, value in row.items()} for row in csv.DictReader(file)]
    assert len(rows[-1]) >= len(expected)
    assert rows[-1] == pytest.approx({key: monitor.figures()[key] for key in rows[-1]})
    assert all(np.isnan(row["snr_db"]) or row["snr_db"] > 7 for row in rows)
    assert np.isnan(nfdm.link_monitor(1e6).figures()["snr_db"])
    Path("notes").write_text("precious\n")
    with pytest.raises(ValueError, match="something other"):
        nfdm.link_monitor(1e6, "notes")


@pytest.mark.parametrize("options", [[], ["--code", "5/6", "--alphabet", "dual2"],
                                     ["--carriers", "flat9", "--no-fec"]])
def test_a_file_crosses_the_modem(options):
    Path("sent").write_bytes(os.urandom(2000))
    command("transmit", "sent", "-o", "a.sigmf-meta", "--modem", *options)
    assert result("receive", "a.sigmf-meta", "-o", "got")["complete"]
    assert Path("got").read_bytes() == Path("sent").read_bytes()
    assert result("train", "a.sigmf-meta", "--file", "sent", "-o", "model.json")["ber"]["trained"] == 0


def test_a_stored_recording_of_the_modem_opens():
    command("receive", FIXTURES / "modem_recording.sigmf-meta", "-o", "got")
    assert Path("got").read_bytes() == b"stored"


def test_a_mono_sound_file_is_received_although_a_burst_is_lost():
    Path("sent").write_bytes(os.urandom(4000))
    nfdm.modem(DENSE, "3/4", frequency_offset=0.2, real=True).save("audio.json")
    command("transmit", "sent", "-o", "a.sigmf-meta", "--modem", "audio.json")
    x = np.concatenate(list(nfdm.sigmf.read("a").chunks())).real
    with wave.open("a.wav", "wb") as file:
        file.setparams((1, 2, 48000, 0, "NONE", ""))
        file.writeframes((20000 * x[30000:]).astype("<i2").tobytes())
    assert result("receive", "a.wav", "-o", "got", "--modem", "audio.json")["repaired"] == 1
    assert Path("got").read_bytes() == Path("sent").read_bytes()


@pytest.mark.parametrize("alphabet, after, settings, estimate", [
    (GRID16, lambda y: bench.neighbour(y, 10 * GRID16.mean_power), {}, ("neighbour_db", 10)),
    (GRID16, lambda y: bench.neighbour(y, 100 * GRID16.mean_power, -0.25, 0.2), {},
     ("neighbour_db", 20)),
    (QPSK7, lambda y: bench.skew(y, 1), {}, ("iq_skew_samples", 1)),
    (GRID16, lambda y: bench.skew(y, -0.5), {}, ("iq_skew_samples", -0.5)),
    *[(GRID16, lambda y, f=f: bench.shifted(y, f), {"max_frequency_error": 0.25},
       ("frequency_error", f)) for f in (0.036, 0.1, -0.249)]])
def test_the_front_end_serves_the_framers_bursts(alphabet, after, settings, estimate):
    bits, x = random_pulses(alphabet, 128)
    y = bench.shifted(np.pad(nfdm.frame(alphabet, x, 64), 900), 0.001)
    # The pulses are narrow, so at the lower SNR a small skew does no harm and hardly shows.
    found, clearer = (nfdm.synchronizer(alphabet, 64, **settings).process(
        after(y + noise(y.size, alphabet.noise_variance(snr_db))), last=True) for snr_db in (15, 30))
    measured = clearer if estimate == ("iq_skew_samples", -0.5) else found
    decided = nfdm.demodulator(alphabet).detect(np.concatenate([burst.payload for burst in found]))
    assert symbol_errors(alphabet, bits, decided.bits) == 0
    assert getattr(measured[1], estimate[0]) == pytest.approx(estimate[1], rel=0.15)


def test_burst_sync_names_a_frequency_error_and_is_retuned(capfd):
    graph, framer = gr.top_block(), nfdm.burst_framer(GRID16, 32, frequency_offset=0.1)
    sync = nfdm.burst_sync(GRID16, 32)
    graph.connect(nfdm.soliton_source(GRID16), framer, nfdm.awgn(0.01), sync, blocks.null_sink(8))
    graph.start()
    try:
        wait_until(lambda: "0.100 of the sample rate" in "".join(capfd.readouterr()))
        assert sync.bursts() == 0
        framer.set_frequency_offset(-0.25)
        sync.set_frequency_offset(-0.25)
        wait_until(lambda: sync.bursts() > 3)
    finally:
        graph.stop()
        graph.wait()


def test_a_detector_may_have_only_the_output_b():
    x = random_pulses(QPSK7, 4, 20)[1]
    sink, = stream(x, nfdm.eigenvalue_detector(QPSK7, 0.01, outputs=["b"]))
    assert np.array_equal(sink.data(), nfdm.demodulator(QPSK7, 0.01).detect(x).b.ravel())
    with pytest.raises(ValueError, match="points"):
        nfdm.eigenvalue_detector(QPSK7, outputs=["points"])


def test_burst_sync_gives_the_same_on_any_count_of_threads():
    y = nfdm.frame(GRID16, random_pulses(GRID16, 9 * 64)[1], 64)
    y += noise(y.size, GRID16.noise_variance(15))

    def restored(threads):
        graph, sink = gr.top_block(), blocks.vector_sink_c()
        graph.connect(blocks.vector_source_c(y), nfdm.burst_sync(GRID16, 64, threads=threads), sink)
        graph.run()
        return sink.data()

    alone = restored(1)
    assert len(alone) == 9 * 64 * 256 and alone == restored(2) == restored(4)
