# SPDX-License-Identifier: GPL-3.0-or-later
"""Error correction, repair packets, and files across a fibre or from GNU Radio's ZeroMQ sink."""
import functools
import time
from pathlib import Path

import numpy as np
import pmt
import pytest
from gnuradio import blocks, gr, nfdm, zeromq
from helpers import FIXTURES, GRID16, command, mistake, radio, result, tag

DATA = np.random.default_rng(1).bytes(3000)
SAMPLES = Path("r.sigmf-data")


def transmit(data, *options):
    Path("in").write_bytes(data)
    count = result("transmit", "in", "-o", "r.sigmf-meta", *options)["bursts"]
    return np.fromfile(SAMPLES, "<c8").reshape(count, -1)


def receive(*options, **expected):
    return result("receive", "r.sigmf-meta", "-o", "out", *options, **expected)


def test_a_file_crosses_at_0_db():
    x = transmit(DATA).ravel()
    variance = GRID16.noise_variance(0) * (0.7 / GRID16.peak_amplitude) ** 2
    radio(x, 777.7, -30, 0.1j, 0.02, 0.02, variance).tofile(SAMPLES)
    report = receive()
    assert Path("out").read_bytes() == DATA and report["snr_db"] == pytest.approx(0, abs=0.3)
    assert (report["failed"], report["missing"]) == (0, 0)


def test_the_code_is_the_ccsds_one_behind_an_interleaver():
    packet = DATA[:nfdm.coded_capacity(1024)]
    llrs = 4 * (2 * nfdm.encode_burst(packet, 1024).astype(np.float32) - 1)
    llrs[300:340] *= -1
    llrs[700:800] = 0
    assert nfdm.decode_burst(llrs) == packet
    zero, one = (nfdm.encode_burst(bytes([0, 0, 0, byte]).ljust(
        len(packet), b"\0"), 1024) for byte in (0, 1))
    assert (zero != one).sum() == 10  # its free distance


@pytest.mark.parametrize("lost, complete", [([0, 7], True), ([3, -1], True), ([0, 1, -1], False)])
def test_lost_bursts_are_repaired_or_counted(lost, complete):
    np.delete(transmit(DATA[:500], "--pulses-per-burst", 256), lost, axis=0).tofile(SAMPLES)
    report = receive(status=0 if complete else 1)
    assert report["missing"] == len(lost) and Path("out").exists() == complete
    assert (Path(report["output"]).read_bytes() == DATA[:500]) == complete


@pytest.mark.parametrize("seed", range(5))
def test_repair_packets_are_a_reed_solomon_code(seed):
    def times(a, b):  # in GF(256)
        product = 0
        for bit in range(7, -1, -1):
            product = product << 1 ^ 0x11d * (product >> 7) ^ a * (b >> bit & 1)
        return product

    rng = np.random.default_rng(seed)
    rows = rng.integers(2, 256)
    parity = rng.integers(1, min(rows, 40))
    word = nfdm.repair_packets(rng.integers(0, 256, (rows, 3), np.uint8), parity,
                               range(rows - parity, rows))
    root = 1
    for _ in range(parity):
        assert functools.reduce(lambda total, byte: times(total, root) ^ byte, word[:, 0].tolist()) == 0
        root = times(root, 2)
    lost, damaged = rng.permutation(rows)[:rng.integers(parity + 1)], word.copy()
    damaged[lost] = 77
    assert np.array_equal(nfdm.repair_packets(damaged, parity, lost.tolist()), word)


@pytest.mark.parametrize("options", [[], ["--no-fec"]])
def test_a_raw_file_needs_no_word_about_the_usual_codes(options):
    transmit(DATA, *options).tofile("a.cf32")
    assert command("receive", "a.cf32", "-o", "out").stderr == "" and Path("out").read_bytes() == DATA


def test_repair_spans_groups():
    bursts = transmit(DATA, "--no-fec", "--repair", 0.02, "--pulses-per-burst", 72)
    assert len(bursts) == 250 + 2 * 3
    np.delete(bursts, [5, 6, 127, 131, 200, 252], axis=0).tofile(SAMPLES)
    assert receive()["repaired"] == 6 and Path("out").read_bytes() == DATA


def test_a_file_crosses_a_fibre():
    link = nfdm.link.load("link_1440km_nf3")
    x = transmit(DATA[:100], "--link", "--peak", GRID16.peak_amplitude).ravel()
    radio(nfdm.propagate(link, GRID16.grid, x, 1), 50.5, 10, 0.3j, -0.01, tail=500).tofile(SAMPLES)
    assert receive("--rule", "joint")["failed"] == 0 and Path("out").read_bytes() == DATA[:100]


@pytest.mark.parametrize("pass_tags", [False, True])
def test_a_stock_zeromq_sink(pass_tags, tmp_path):
    x = transmit(DATA[:200], "--no-fec").ravel()
    graph, address = gr.top_block(), f"ipc://{tmp_path}/s"
    tags = [tag(0, "rx_time", pmt.make_tuple(pmt.from_uint64(1), pmt.from_double(0))), tag(9, "a", "b")]
    graph.connect(blocks.vector_source_c(x.tolist(), False, 1, tags),
                  zeromq.push_sink(8, 1, address, 100, pass_tags))
    graph.start()
    began = time.monotonic()
    command("receive", address, "-o", "out", "--timeout", 200)
    graph.stop()
    graph.wait()
    assert Path("out").read_bytes() == DATA[:200] and time.monotonic() - began < 200


def test_a_stored_recording_with_a_code_repair_packets_and_a_link():
    report = result("receive", FIXTURES / "coded_recording.sigmf-meta", "-o", "out")
    assert Path("out").read_bytes() == b"across a fibre\n" and report["repaired"] == 1


@pytest.mark.parametrize("samples, cause",
                         [([], "no samples"), ([0, np.nan] * 9, "zero or not finite")])
def test_an_input_without_a_signal_is_named(samples, cause):
    np.array(samples, np.complex64).tofile("in.cf32")
    assert cause in command("receive", "in.cf32", "-o", "out", status=1).stderr


def test_training_refuses_another_file_whose_header_fits():
    for seed, name in enumerate(("sent", "other")):
        Path(name).write_bytes(np.random.default_rng(seed).bytes(3000))
    command("transmit", "sent", "-o", "sent.sigmf-meta", "--alphabet", "fast")
    assert "not those sent" in mistake("train", "sent.sigmf-meta", "--file", "other", "-o", "m.json")
