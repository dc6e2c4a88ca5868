# SPDX-License-Identifier: GPL-3.0-or-later
"""The LDPC codes, the test patterns, and both error counters."""
import zlib

import numpy as np
import pmt
import pytest
from gnuradio import blocks, gr, nfdm
from helpers import GRID16, run
from hypothesis import given, strategies as st
from scipy import signal

CODES = [(length, rate) for length in (648, 1296, 1944) for rate in ("1/2", "2/3", "3/4", "5/6")]
# The CRC-32 of each word as S. Tavildar's encoder (github.com/tavildar/LDPC) makes it of these bits.
OTHER_ENCODER = [0xa847e613, 0x4bd49825, 0x13c256df, 0x92de0b6d, 0xd1278bfb, 0x7e2485d0,
                 0x15bc7a38, 0x39fc6027, 0xf93c2d2a, 0x90ad1e90, 0xd0026111, 0xdfbab71f]
TAPS = {7: 6, 9: 5, 11: 9, 15: 14, 23: 18, 31: 28}


@pytest.mark.parametrize("code, crc", zip(CODES, OTHER_ENCODER, strict=True))
def test_words_equal_those_of_another_encoder(code, crc):
    code = nfdm.ldpc_code(*code)
    n = np.arange(code.data_bits)
    assert zlib.crc32(code.encode((n * n // 7 + n // 3) % 2)) == crc


@pytest.mark.parametrize("length, rate, eb_n0_db", [(648, "1/2", 2.5), (1296, "2/3", 2.9),
                                                    (1944, "3/4", 3.3), (1944, "5/6", 4)])
def test_the_decoder_corrects_noise_near_the_threshold(length, rate, eb_n0_db, instruction_sets):
    code, rng = nfdm.ldpc_code(length, rate), np.random.default_rng(0)
    variance = length / (2 * code.data_bits * 10 ** (eb_n0_db / 10))
    for _ in instruction_sets:
        lost = 0
        for _ in range(100):
            word = code.encode(rng.integers(0, 2, code.data_bits))
            llrs = 2 * (2.0 * word - 1 + np.sqrt(variance) * rng.standard_normal(length)) / variance
            assert ((llrs > 0) != word).any()
            decoded, valid = code.decode(llrs)
            assert valid == (decoded == word).all()
            lost += not valid
        assert lost <= 2  # Belief propagation loses about one word in 1000 here.


@given(st.sampled_from(CODES), st.lists(st.floats(width=32), min_size=1, max_size=50))
def test_any_llrs_give_a_word_that_is_valid_only_if_it_is_a_codeword(code, values):
    code = nfdm.ldpc_code(*code)
    word, valid = code.decode(np.resize(values, code.length), 10)
    assert valid == (code.encode(word[:code.data_bits]) == word).all()


@pytest.mark.parametrize("order, tap", TAPS.items())
def test_patterns_equal_scipys(order, tap):
    expected = signal.max_len_seq(order, length=5000, taps=[order - tap])[0]
    assert np.array_equal(nfdm.prbs(order, 5000), expected ^ (order >= 15))
    graph, sink = gr.top_block(), blocks.vector_sink_b()
    graph.connect(nfdm.prbs_source(order), blocks.head(1, 5000), sink)
    run(graph, 77)
    assert np.array_equal(sink.data(), nfdm.prbs(order, 5000))


def damaged(bits, share, drops, seed=1):
    """The bits with some flipped and some runs left out, and the count of the flipped that remain."""
    flips = (np.random.default_rng(seed).random(bits.size) < share).astype(np.uint8)
    kept = np.ones(bits.size, bool)
    for first, count in drops:
        kept[first:first + count] = False
    return (bits ^ flips)[kept], int(flips[kept].sum())


DROPS = [(20480, 1024), (61440, 3072), (90112, 1024), (150000, 4)]


@pytest.mark.parametrize("share", [0, 0.01, 0.08])
@pytest.mark.parametrize("order, start, inverted", [(7, 5, 0), (9, 0, 1), (11, 777, 0), (15, 3, 1),
                                                    (23, 0, 0), (31, 0, 0), (31, 123457, 1)])
def test_the_checker_counts_each_error_once_and_slips_apart(order, start, inverted, share):
    bits, flipped = damaged(nfdm.prbs(order, start + 200000)[start:] ^ inverted, share, DROPS)
    found = []
    for pieces in (1, 613):
        checker = nfdm.prbs_checker(GRID16, order)
        for piece in np.array_split(bits, pieces):
            checker.add(piece)
        found.append((checker.counts().bit_errors, checker.counts().bits))
        assert (checker.slips(), checker.locked(), checker.inverted()) == (4, True, inverted)
    # An error next to a slip may be taken for a bit of the other phase.
    assert found[0] == found[1] and abs(found[0][0] - flipped) <= 200 * share
    assert bits.size - 4000 * share <= found[0][1] <= bits.size


@pytest.mark.parametrize("bits", [np.zeros(99999), np.ones(99999), nfdm.prbs(15, 99999),
                                  np.random.default_rng(0).integers(0, 2, 99999)])
def test_the_checker_does_not_lock_to_other_bits(bits):
    checker = nfdm.prbs_checker(GRID16, 23)
    checker.add(bits)
    assert not checker.locked() and checker.counts().bits == 0 and checker.unlocked_bits() > 0
    checker.add(nfdm.prbs(23, 9000)[5000:])
    assert checker.locked() and checker.counts().bits > 3900 and checker.counts().bit_errors < 9


@pytest.mark.parametrize("order", [23, 31])
def test_a_wrong_bit_in_the_register_is_no_further_slip(order):
    for seed in range(20):
        checker = nfdm.prbs_checker(GRID16, order)
        checker.add(damaged(nfdm.prbs(order, 200000), 0.08, DROPS, seed)[0])
        assert checker.slips() == 4


def test_a_burst_of_errors_is_no_slip():
    bits, checker = nfdm.prbs(23, 40000), nfdm.prbs_checker(GRID16, 23)
    bits[10000:12000] ^= nfdm.prbs(7, 2000)
    checker.add(bits)
    assert (checker.counts().bit_errors, checker.slips()) == (nfdm.prbs(7, 2000).sum(), 0)
    checker.reset()
    checker.add(nfdm.prbs(23, 41000)[40000:])
    assert (checker.counts().bits, checker.counts().bit_errors) == (1000, 0)


@pytest.mark.parametrize("limit", [None, 500])
def test_both_testers_report_one_percent_when_bursts_are_dropped(limit):
    sent = nfdm.prbs(23, 400000)[200000:]
    bits, flipped = damaged(sent, 0.01, [(0, 2048), *DROPS])
    graph, decided, reports = gr.top_block(), blocks.vector_source_b(bits), blocks.message_debug()
    errors, tester = nfdm.error_rate(GRID16), nfdm.prbs_tester(GRID16, 23)
    graph.connect(blocks.vector_source_b(sent), errors)
    graph.connect(decided, (errors, 1))
    graph.connect(decided, tester)
    graph.msg_connect(tester, "rate", reports, "store")
    run(graph, limit)
    for counts in (errors.counts(), tester.counts()):
        assert counts.bits == bits.size and abs(counts.bit_errors - flipped) <= 2
    assert errors.lost_pulses() == (sent.size - bits.size) // 4
    last = pmt.to_python(reports.get_message(reports.num_messages() - 1))
    assert (last["slips"], last["pulses"]) == (4, bits.size // 4)


def test_unrelated_bits_count_as_errors_and_not_as_losses():
    graph, errors = gr.top_block(), nfdm.error_rate(GRID16)
    graph.connect(nfdm.prbs_source(31), errors)
    graph.connect(nfdm.prbs_source(9), blocks.head(1, 6_000_000), (errors, 1))
    run(graph)
    assert errors.lost_pulses() == 0 and errors.counts().bits == 6_000_000
    assert errors.counts().bit_error_rate()[0] == pytest.approx(0.5, abs=0.002)
