# SPDX-License-Identifier: GPL-3.0-or-later
"""Real flowgraphs on two cores, beside stock blocks."""
import time
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import numpy as np
import pmt
from gnuradio import analog, blocks, digital, gr, nfdm

from nfdm._bench.timing import (Bench, Row, noisy_packets, on_cores, processor_seconds, pulses,
                                receive_in_calls)
from nfdm._io import modulations

Chain = Callable[[], list[Any]]
# The code and the SNR at which each scheme's payload rate is measured.
PAYLOADS = {"dense": ("3/4", 14), "robust": ("3/4", 22), "fast": ("3/4", 26), "wide": ("2/3", 20),
            "wide_dual": ("2/3", 20), "grid16": ("1/2", 3)}


def _rate(bench: Bench, chain: Chain, clock: Callable[[], float] = time.perf_counter) -> float:
    """Millions of samples a second out of a chain's first block; the best of three runs."""
    best = 0.0
    for _ in range(3):
        graph, made = gr.top_block(), chain()
        for source, sink in zip(made, made[1:]):
            graph.connect(source, sink)
        if (outputs := made[-1].output_signature()).min_streams() or outputs.max_streams():
            graph.connect(made[-1], blocks.null_sink(outputs.sizeof_stream_item(0)))
        with on_cores(2):
            graph.start()
        time.sleep(bench.seconds / 2)  # The receivers' buffers grow at first.
        first, start = made[0].nitems_written(0), clock()
        time.sleep(bench.seconds / 2)
        best = max(best, (made[0].nitems_written(0) - first) / (clock() - start) / 1e6)
        graph.stop()
        graph.wait()
    return best


def _replay(x: Any) -> Any:
    source = blocks.vector_source_c(x.tolist(), True)
    source.set_min_output_buffer(0, 1 << 17)
    return source


def _through(*chain: Any) -> float:
    """The processor time that a chain of blocks needs for its whole input."""
    graph = gr.top_block()
    graph.connect(*chain)
    return processor_seconds(graph.run)


def _stock_ofdm(packets: int) -> Callable[[], float]:
    """A function that measures Mb/s. GNU Radio's transmitter fails on packets of 1500 bytes."""
    settings, sent = {"packet_length_tag_key": "length", "bps_payload": 2}, blocks.vector_sink_c()
    _through(blocks.vector_source_b(list(np.random.default_rng(0).bytes(400 * packets))),
             blocks.stream_to_tagged_stream(1, 1, 400, "length"), digital.ofdm_tx(**settings), sent)
    y = nfdm.add_noise(np.pad(sent.data(), 3000), 1e-4).tolist()

    def rate() -> float:
        received = blocks.vector_sink_b()
        seconds = _through(blocks.vector_source_c(y), digital.ofdm_rx(**settings), received)
        return 8e-6 * len(received.data()) / seconds

    return rate


def payload(bench: Bench) -> Iterator[Row]:
    """The packet receiver beside GNU Radio's for OFDM with QPSK; the best of three runs each."""
    stock, count = _stock_ofdm(int(1500 * bench.seconds) + 10), int(60 * bench.seconds) + 1
    for name, (code, snr_db) in PAYLOADS.items():
        modem = nfdm.modem(modulations.load(name), code)
        y, receiver = noisy_packets(modem, count, snr_db), modem.receiver()
        bits = 8e-6 * receive_in_calls(receiver, y)
        theirs, ours, sending = np.max([
            (stock(), bits / processor_seconds(partial(receive_in_calls, receiver, y)),
             12e-3 * count / processor_seconds(partial(modem.transmit, [bytes(1500)] * count)))
            for _ in range(3)], axis=0)
        yield Row(f"{name}, rate {code}, {snr_db} dB", ours, "Mb a CPU second", ours / theirs,
                  f"digital.ofdm_rx has {theirs:.1f}, and our transmitter {sending:.1f}")


def noise(bench: Bench) -> Iterator[Row]:
    """Gaussian noise."""
    stock = _rate(bench, lambda: [analog.noise_source_c(analog.GR_GAUSSIAN, 1)], time.process_time)
    ours = _rate(bench, lambda: [blocks.null_source(8), nfdm.awgn(1)], time.process_time)
    x = np.zeros(1 << 13, np.complex64)
    kernel = x.size / bench.race(lambda: nfdm.add_noise(x, 1))[0] / 1e6
    yield Row("analog.noise_source_c", stock, "MS a CPU second")
    yield Row("awgn's kernel", kernel, "MS a CPU second", kernel / stock)
    yield Row("awgn in a flowgraph", ours, "MS a CPU second", ours / stock)


def streams(bench: Bench) -> Iterator[Row]:
    """The main link and the burst receiver."""
    alphabet = nfdm.alphabet.load("grid16")
    variance = alphabet.noise_variance(10)
    copy = _rate(bench, lambda: [blocks.null_source(8), blocks.copy(8)])
    yield Row("null source → copy, default buffers", copy, "MS/s")
    rate = _rate(bench, lambda: [nfdm.soliton_source(alphabet), nfdm.awgn(variance),
                                 nfdm.eigenvalue_detector(alphabet, variance)])
    yield Row("source → awgn → detector", rate, "MS/s", rate / copy)

    sent = nfdm.frame(alphabet, pulses(alphabet, 1024, 300)[1], 256)
    turn = np.exp(2j * np.pi * np.arange(sent.size) / 64)
    for name, x in (("bursts", nfdm.add_noise(sent * turn + 0.05, variance)),
                    ("noise", nfdm.add_noise(0 * sent, 1)), ("a tone", turn), ("DC", 0 * turn + 1),
                    ("silence", 0 * turn)):
        rate = _rate(bench, lambda: [_replay(x), nfdm.burst_sync(alphabet, 256),
                                     nfdm.eigenvalue_detector(alphabet)])
        yield Row(f"burst_sync → detector on {name}", rate, "MS/s", rate / copy)
    x = nfdm.add_noise(sent * turn + 0.05, variance)
    one, two = (_rate(bench, lambda: [_replay(x), nfdm.burst_sync(alphabet, 256, threads=threads)])
                for threads in (1, 2))
    yield Row("burst_sync, two threads against one", two, "MS/s", two / one)

    modem = nfdm.modem(alphabet, "1/2")
    frames = nfdm.add_noise(modem.transmit([bytes(range(200))] * 2), alphabet.noise_variance(3))
    one, two = (_rate(bench, lambda: [_replay(frames), nfdm.packet_receiver(modem, threads=threads)])
                for threads in (1, 2))
    yield Row("samples at 3 dB → packet_receiver", one, "MS/s", one / copy)
    yield Row("packet_receiver, two threads against one", two, "MS/s", two / one)
    yield _packet_link(bench, modem, alphabet.noise_variance(3))


def _packet_link(bench: Bench, modem: nfdm.modem, variance: float) -> Row:
    """A whole link, whose transmitter always has packets waiting."""
    graph = gr.top_block()
    sender, receiver = nfdm.packet_transmitter(modem), nfdm.packet_receiver(modem)
    graph.connect(sender, nfdm.awgn(variance), receiver)
    for _ in range(int(4000 * min(bench.seconds, 2)) + 1):
        sender.to_basic_block()._post(pmt.intern("in"),
                                      pmt.cons(pmt.PMT_NIL, pmt.make_u8vector(200, 0x5a)))
    with on_cores(2):
        graph.start()
    time.sleep(bench.seconds / 10)
    first, start = receiver.status().samples, time.perf_counter()
    time.sleep(bench.seconds)
    status, seconds = receiver.status(), time.perf_counter() - start
    graph.stop()
    graph.wait()
    return Row("packet_transmitter → awgn → packet_receiver", (status.samples - first) / seconds / 1e6,
               "MS/s", None, f"{status.lost} of {status.good + status.lost} lost")


class _PacedSource(gr.sync_block):
    """Gives whole pulses as they fall due, and notes when."""

    def __init__(self, x: Any, rate: float):
        super().__init__("paced_source", None, [np.complex64])
        self._x, self._rate = x, rate
        self.log = [(0, 0.0)]

    def work(self, _inputs: Any, outputs: Any) -> int:
        time.sleep(1e-5)
        start = self.log[1][1] if len(self.log) > 1 else time.perf_counter()
        due = int((time.perf_counter() - start) * self._rate) + 256 - self.log[-1][0]
        count = min(due, len(outputs[0]), self._x.size) // 256 * 256
        if count > 0:
            outputs[0][:count] = self._x[:count]
            self.log.append((self.log[-1][0] + count, time.perf_counter()))
        return int(max(count, 0))


class _StampingSink(gr.sync_block):
    """Notes when bits arrive."""

    def __init__(self) -> None:
        super().__init__("stamping_sink", [np.uint8], None)
        self.log = [(0, 0.0)]

    def work(self, inputs: Any, _outputs: Any) -> int:
        self.log.append((self.log[-1][0] + len(inputs[0]), time.perf_counter()))
        return len(inputs[0])


def latency(bench: Bench) -> Iterator[Row]:
    """From a pulse's last sample to its bits, at 10 MS/s. The two stamping blocks' time counts too."""
    alphabet = nfdm.alphabet.load("grid16")
    source, sink = _PacedSource(pulses(alphabet, 64, 10)[1], 1e7), _StampingSink()
    graph = gr.top_block()
    graph.connect(source, nfdm.eigenvalue_detector(alphabet, alphabet.noise_variance(10)), sink)
    graph.start()
    time.sleep(max(bench.seconds, 0.2))
    graph.stop()
    graph.wait()
    sent, decided = np.array(source.log).T, np.array(sink.log).T
    counts = np.arange(decided[0, -1] // 8, decided[0, -1] // 4) + 1  # It locks in the first half.
    delays = (decided[1, np.searchsorted(decided[0], 4 * counts)]
              - sent[1, np.searchsorted(sent[0], 256 * counts)])
    for name, percentile in (("median", 50), ("99th percentile", 99)):
        yield Row(f"latency at 10 MS/s, {name}", float(np.percentile(delays, percentile)) * 1e6, "µs")

    # The modem's receiver decodes a packet in the call that brings its last sample.
    modem = nfdm.modem(alphabet, "1/2")
    frame = nfdm.add_noise(modem.transmit([bytes(range(100))]), alphabet.noise_variance(3))
    receiver, waits = modem.receiver(), []
    for _ in range(20):
        receiver.process(frame[:-4096])
        start = time.perf_counter()
        found = receiver.process(frame[-4096:])
        waits += [time.perf_counter() - start] * len(found)
    yield Row("100 bytes after their packet's end, median", float(np.median(waits)) * 1e6, "µs")
