# SPDX-License-Identifier: GPL-3.0-or-later
"""Constellations on b."""
import json
import pickle

import numpy as np
import pytest
from gnuradio import nfdm
from helpers import FIXTURES, SINKS, random_pulses, stream, symbol_errors
from scipy import special

GRID = nfdm.grid(128, -13, 13)
PAIRS = [([-0.3 + a + 0.5j, 0.3 + 1j * (0.5 + b)], [1, 1j]) for a in (0, 0.1) for b in (0, 0.1)]
RINGS = nfdm.ring_constellation([0.7, 1.4], 8)
MIXED = nfdm.alphabet(GRID, PAIRS, constellations=[RINGS, nfdm.qam_constellation(64)])


def wrong_bits_between_neighbours(points):
    apart = abs(points[:, None] - points) + np.diag(np.full(len(points), np.inf))
    near = np.argwhere(apart < 1.01 * apart.min(axis=1, keepdims=True))
    return np.mean([bin(a ^ b).count("1") for a, b in near])


def test_labels_are_gray():
    qam = nfdm.qam_constellation(16)
    assert sorted(set(np.round(qam.real * np.sqrt(10), 9))) == [-3, -1, 1, 3]
    assert np.mean(abs(nfdm.qam_constellation(32)) ** 2) == pytest.approx(1)
    shuffle = np.random.default_rng(0).permutation
    for points in (qam, nfdm.qam_constellation(128), RINGS, nfdm.ring_constellation([1], 32)):
        assert wrong_bits_between_neighbours(points) == 1
        relabelled = nfdm.gray_labelled(shuffle(points))
        assert set(relabelled) == set(points) and wrong_bits_between_neighbours(relabelled) == 1
    cross = np.array([x + 1j * y for x in range(-5, 6, 2) for y in range(-5, 6, 2) if abs(x * y) < 25])
    assert wrong_bits_between_neighbours(nfdm.gray_labelled(cross)) < 1.25  # 7/6 at best


def test_bits_choose_the_symbol_and_then_each_point():
    assert MIXED.bits_per_pulse == 12
    expected = nfdm.synthesize(GRID, PAIRS[2][0],
                               [RINGS[0b1001], 1j * MIXED.constellations[1][0b000111]])
    np.testing.assert_allclose(nfdm.modulate(MIXED, [1, 0, 1, 0, 0, 1, 0, 0, 0, 1, 1, 1]), expected,
                               atol=3e-5)


@pytest.mark.parametrize("rule", nfdm.demodulator.rules())
@pytest.mark.parametrize("points", [nfdm.qam_constellation(4), nfdm.qam_constellation(16), [1, 2]])
def test_a_round_trip(rule, points):
    alphabet = nfdm.alphabet(GRID, PAIRS, constellations=[points])
    bits, x = random_pulses(alphabet, 300, 40)
    decided = nfdm.demodulator(alphabet, None, rule).detect(x)
    assert np.array_equal(decided.bits, bits) and np.array_equal(decided.llrs > 0, bits)


def test_the_cost_is_no_product():
    """2^32 patterns could never be listed."""
    alphabet = nfdm.alphabet(nfdm.grid(400, -14, 14), [(np.arange(4) - 1.5 + 0.5j, np.ones(4))],
                             constellations=[nfdm.ring_constellation(1.3 ** np.arange(8), 32)])
    bits, x = random_pulses(alphabet, 40, 45)
    assert np.array_equal(nfdm.demodulator(alphabet, rule="joint").detect(x).bits, bits)


def test_the_joint_rule_nears_the_matched_filter_and_all_keep_their_promises():
    bits, x = random_pulses(MIXED, 4000, 5)
    variance, errors = MIXED.noise_variance(5), {}
    for rule in ("gaussian", "joint", "waveform"):
        decided = nfdm.demodulator(MIXED, variance, rule).detect(x)
        errors[rule] = symbol_errors(MIXED, bits, decided.bits)
        promised = np.sum(1 / (1 + np.exp(np.minimum(abs(decided.llrs), 50))))
        assert promised == pytest.approx(np.sum(decided.bits != bits), rel=0.3)
    assert 100 < errors["waveform"] < errors["gaussian"] and errors["joint"] < 1.1 * errors["waveform"]


def test_the_prediction():
    alphabet = nfdm.alphabet(GRID, [([0.5j], [1]), ([0.56j], [1])],
                             constellations=[nfdm.qam_constellation(256)])
    bits, x = random_pulses(alphabet, 8000, 14)
    variance = alphabet.noise_variance(14)
    errors = symbol_errors(alphabet, bits, nfdm.demodulator(alphabet, variance).detect(x).bits)
    assert errors > 100
    assert 0.5 < nfdm.predict_error_rate(alphabet, variance) * 8000 / errors < 2


def test_training_finds_each_points_own_mean():
    bent = [points * np.exp(0.25j * np.sign(points.real)) for points in MIXED.constellations]
    bits, x = random_pulses(nfdm.alphabet(GRID, PAIRS, constellations=bent), 6000, 30)
    model = nfdm.model.train(MIXED, x[:128 * 5000], bits[:12 * 5000])
    model = nfdm.model.from_json(model.to_json())
    errors = [symbol_errors(MIXED, bits[12 * 5000:], nfdm.demodulator(
        MIXED, MIXED.noise_variance(30), model=trained).detect(x[128 * 5000:]).bits)
        for trained in (None, model)]
    assert errors[0] > 300 and errors[1] < errors[0] / 10


@pytest.mark.parametrize("rule", ["gaussian", "joint"])
def test_bad_pulses_and_cuts_of_the_stream(rule):
    bits, x = random_pulses(MIXED, 100, 18)
    x[5], x[128:256], x[300] = np.nan, 0, 1e30
    whole = nfdm.demodulator(MIXED, 1e-3, rule).detect(x)
    assert np.flatnonzero(whole.erased).tolist() == [0, 1, 2] and np.isfinite(whole.llrs).all()
    sinks = stream(x, nfdm.eigenvalue_detector(MIXED, 1e-3, rule, threads=2), sinks=SINKS[:2], limit=40)
    assert np.array_equal(np.float32(sinks[1].data()), whole.llrs)


def test_files():
    assert pickle.loads(pickle.dumps(MIXED)) == MIXED
    stored = nfdm.alphabet.load(FIXTURES / "constellations.json")
    for found, expected in zip(stored.constellations, (RINGS, nfdm.qam_constellation(16), [1, 2j]),
                               strict=True):
        np.testing.assert_allclose(found, expected)


@pytest.mark.parametrize("change, message", [
    ({"constellations": [[1, 2, 3]]}, r"constellations\[0\].*power of two"),
    ({"constellations": [[1, 1]]}, "points 0 and 1 are both"),
    ({"constellations": [[1, 0]]}, r"points\[1\]"),
    ({"constellations": [[1, 2]] * 3}, "3 constellations for 2 eigenvalues"),
    ({"constellations": [{"rings": [1, -2], "phases": 4}]}, "radius is -2"),
    ({"constellations": [{"qam": 1024}]}, "order of QAM is 1024"),
    ({"psk": 4}, "both"),
])
def test_refusals(change, message):
    with pytest.raises(ValueError, match=message):
        nfdm.alphabet.from_json(json.dumps(json.loads(MIXED.to_json()) | change))


@pytest.mark.parametrize("rings, phases, stagger, snr_db",
                         [(8, 16, 0, 13), (16, 8, 0, 10), (32, 2, 0, 10), (16, 4, 0.3, 10)])
def test_rings_are_decided_like_the_same_points_one_by_one(rings, phases, stagger, snr_db):
    """With the bits of each label reversed, the detector does not recognise the rings."""
    points = nfdm.ring_constellation(1.15 ** (np.arange(rings) - rings / 2), phases)
    points = points * np.exp(2j * np.pi * stagger / phases * (np.arange(len(points)) // phases))
    width = len(points).bit_length() - 1
    mirrored = points[[int(f"{label:0{width}b}"[::-1], 2) for label in range(len(points))]]
    by_rings, by_points = (nfdm.alphabet(GRID, PAIRS, constellations=[each] * 2)
                           for each in (points, mirrored))
    bits, x = random_pulses(by_rings, 20000, snr_db)
    order = np.r_[0, 1, 1 + width:1:-1, 1 + 2 * width:1 + width:-1]
    quick, slow = (nfdm.demodulator(alphabet, by_rings.noise_variance(snr_db)).detect(x)
                   for alphabet in (by_rings, by_points))

    def reordered(values):
        return values.reshape(20000, -1)[:, order].ravel()

    def loss(llrs):
        return np.logaddexp(0, (1 - 2.0 * bits) * llrs.ravel()).sum()

    errors = [np.sum(decided != bits) for decided in (quick.bits.ravel(), reordered(slow.bits))]
    # Each detector learns the window's effect from its own random pulses, so a few close calls differ.
    differing = np.sum(quick.bits.ravel() != reordered(slow.bits))
    # A wrong point may have several wrong bits, so the pulses are the independent trials.
    gaps = np.subtract(quick.bits.ravel() != bits, reordered(slow.bits) != bits,
                       dtype=int).reshape(20000, -1).sum(1)
    assert errors[0] > 5000 and differing < errors[0] / 4
    assert abs(errors[0] - errors[1]) <= 3.5 * np.linalg.norm(gaps)
    # The ratio of the losses has a standard deviation of 0.6%.
    assert loss(quick.llrs) < 1.02 * loss(reordered(slow.llrs))


def surprise_of_large_llrs(llrs, bits):
    """The errors among the LLRs above 4, over the count that those LLRs predict."""
    signed = llrs.ravel() * (2.0 * bits - 1)
    large = signed[abs(signed) > 4]
    return np.sum(large < 0) / np.sum(special.expit(-abs(large)))


@pytest.mark.parametrize("name, snr_db", [("robust", 12), ("fast", 15.5)])
@pytest.mark.parametrize("rule", ["gaussian", "joint"])
def test_large_llrs_allow_for_outliers(name, snr_db, rule):
    """A factor alone leaves ten times as many errors as predicted, out of several hundred."""
    alphabet = nfdm.alphabet.load(name)
    bits, x = random_pulses(alphabet, 6000, snr_db)
    found = nfdm.demodulator(alphabet, alphabet.noise_variance(snr_db), rule).detect(x)
    assert 0.4 < surprise_of_large_llrs(found.llrs, bits) < 2.5


def test_a_model_keeps_the_limit_of_its_llrs():
    alphabet = nfdm.alphabet.load("robust")
    bits, x = random_pulses(alphabet, 8000, 13)
    model = nfdm.model.from_json(nfdm.model.train(alphabet, x, bits).to_json())
    assert 3 < json.loads(model.to_json())["llr_limits"]["gaussian"] < 8
    bits, x = random_pulses(alphabet, 6000, 13, seed=5)
    assert surprise_of_large_llrs(nfdm.demodulator(alphabet, model=model).detect(x).llrs, bits) < 2.5


def test_symbols_that_were_never_sent_learn_from_their_neighbours():
    """A gain moves each eigenvalue by an amount that depends on both heights."""
    alphabet = nfdm.alphabet.load("robust")

    def shifts(pulses):
        bits, x = random_pulses(alphabet, pulses, 35)
        text = nfdm.model.train(alphabet, 1.04 * x, bits).to_json()
        labels = bits.reshape(pulses, -1)[:, :8] @ (1 << np.arange(8))[::-1]
        return np.array([one["shift"][2:4] for one in json.loads(text)["hypotheses"]]), labels

    exact, (few, labels) = shifts(8000)[0], shifts(400)
    unsent = np.setdiff1d(np.arange(256), labels)
    assert len(unsent) > 30
    assert np.linalg.norm((few - exact)[unsent]) < 0.6 * np.linalg.norm((exact - exact.mean(0))[unsent])


@pytest.mark.parametrize("name, snr_db", [("robust", 11.5), ("fast", 14.5)])
def test_packets_that_need_the_joint_rule(name, snr_db):
    """Half a decibel above the threshold, fewer than one packet in a hundred is lost."""
    modem = nfdm.modem(nfdm.alphabet.load(name), "3/4")
    sent = [np.random.default_rng(n).bytes(1500) for n in range(20)]
    x = nfdm.add_noise(modem.transmit(sent), modem.alphabet.noise_variance(snr_db))
    received = [one.data for one in modem.receiver().process(x, last=True)]
    assert len(received) >= 18 and set(received) <= set(sent)
