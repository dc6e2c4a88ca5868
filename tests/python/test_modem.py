# SPDX-License-Identifier: GPL-3.0-or-later
"""The packet modem on arrays. The impairments share no code with the receiver."""
import functools
import pickle
import resource
import warnings
import zlib
from fractions import Fraction

import impairments as bench
import numpy as np
import pytest
from helpers import FIXTURES, GRID16, noise, radio
from hypothesis import given, settings, strategies as st
from scipy import signal

import nfdm

DENSE, DUAL = map(nfdm.alphabet.load, ("dense", "dual2"))
POWER = GRID16.mean_power
MODEM = nfdm.modem(GRID16)
pytestmark = pytest.mark.filterwarnings("error")


def same(y):
    return y


def packets_of(sizes, seed=0):
    rng = np.random.default_rng(seed)
    return [rng.bytes(size) for size in sizes]


def noisy(modem, x, snr_db, seed=0):
    return x + noise(x.size, modem.alphabet.noise_variance(snr_db), seed).reshape(x.shape)


def lost(modem, sizes, snr_db, before=same, after=same, frequency=0.01, **receiver):
    """Each burst has its own delay, phase, and frequency error up to `frequency`."""
    rng, sent, parts = np.random.default_rng(1), packets_of(sizes), []
    for number, data in enumerate(sent):
        x = modem.transmit([data], number)
        x = before(np.concatenate([x, 0 * x[:rng.integers(200, 3000)]]))
        parts.append(bench.shifted(x, frequency * rng.uniform(-1, 1)) * np.exp(6j * rng.random()))
    y = 0.03 * after(noisy(modem, np.concatenate([0 * parts[0][:777], *parts]), snr_db))
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        got = modem.receiver(**receiver).process(y, last=True)
    assert [packet.data for packet in got] == [sent[packet.number] for packet in got]
    assert len({packet.number for packet in got}) == len(got)
    return len(sent) - len(got)


@pytest.mark.parametrize("name", nfdm.alphabet.built_in() + nfdm.carriers.built_in())
def test_every_scheme_carries_packets_in_its_own_band_and_at_its_own_power(name):
    sent = (nfdm.carriers if name in nfdm.carriers.built_in() else nfdm.alphabet).load(name)
    modem = nfdm.modem(sent, "3/4")
    assert lost(modem, [0, 1, 90], 28) == 0
    start = modem.transmit([b""])[:16 * sent.grid.samples]
    assert np.mean(abs(start) ** 2) == pytest.approx(sent.mean_power, rel=0.15)
    power = (abs(np.fft.fft(start, axis=0)) ** 2).reshape(len(start), -1).sum(1)
    assert power[abs(np.fft.fftfreq(len(start))) < 0.6 * sent.bandwidth].sum() > 0.98 * power.sum()


@pytest.mark.slow
@pytest.mark.parametrize("alphabet, code, snr_db", [(GRID16, "1/2", 0), (GRID16, "3/4", 4),
                                                    (DENSE, "3/4", 13)])
def test_at_most_one_packet_in_a_hundred_is_lost(alphabet, code, snr_db):
    assert lost(nfdm.modem(alphabet, code), [1, 2, 10, 36, 37, 77, 118, 300] * 24 + [1500] * 8,
                snr_db) <= 2


IMPAIRMENTS = {
    "neighbour": {"after": lambda y: bench.neighbour(y, 100 * POWER)},
    "low-pass": {"after": lambda y: bench.filtered(y, lambda f: abs(f) < 0.05)},
    "frequency": {"after": lambda y: bench.shifted(y, 0.25), "max_frequency_error": 0.25,
                  "frequency": 0},
    "a sixth": {"after": lambda y: signal.resample_poly(y, 1, 6), "rate_ratio": 1 / 6,
                "frequency": 0.005},
    "oversampled": {"after": lambda y: bench.shifted(signal.resample_poly(y, 3, 1), -0.2),
                    "rate_ratio": 3, "max_frequency_error": 0.25},
    "skew": {"after": lambda y: bench.skew(y, 1)},
    "mirror and DC": {"after": lambda y: np.conj(y) + 0.4j},
    "clock": {"before": lambda x: radio(x, 0.4, 50)},
    "echoes": {"before": lambda x: bench.echoes(x, (-8, 20, 1.5), (-14, 90, 3))},
    "group delay": {"before": lambda x: bench.group_delay(bench.ripple(x, 1), 17)},
    "IQ": {"after": lambda y: bench.iq_imbalance(y, 2, 8), "frequency": 0},
    "transmitter's IQ": {"before": lambda x: bench.iq_imbalance(x, 2, 8, True)},
    "phase noise": {"after": lambda y: bench.phase_noise(y, 7e-4 / 256)},
    "drift": {"before": lambda x: bench.drift(x, 3e-8)},
    "gain": {"after": lambda y: bench.wander(y, 1)},
    "tone": {"after": lambda y: bench.tone(y, 100 * POWER, 0.1)},
    "muted": {"before": lambda x: bench.muted(x, 750, len(x))}}


WATERFALL = [1, 10, 60, 200] * 12


@functools.cache
def lost_without_impairments(snr_db):
    return lost(MODEM, WATERFALL, snr_db)


@pytest.mark.parametrize("name", IMPAIRMENTS)
def test_an_impairment_costs_less_than_a_decibel(name):
    """At -4 dB, half of the packets are lost, and each decibel changes that threefold or more."""
    assert lost(MODEM, WATERFALL, -3, **IMPAIRMENTS[name]) < lost_without_impairments(-4) < 36
    assert lost(MODEM, WATERFALL[:8], 0, **IMPAIRMENTS[name]) == 0


@pytest.mark.parametrize("after, ratio", [(IMPAIRMENTS["low-pass"]["after"], 1),
                                          (lambda y: signal.resample_poly(y, 1, 10), 0.1), (same, 1)])
@pytest.mark.parametrize("snr_db", [3, 15])
def test_the_snr_is_right_behind_a_narrow_filter(after, ratio, snr_db):
    y = after(noisy(MODEM, np.pad(MODEM.transmit([bytes(300)] * 8), 999), snr_db))
    found = [packet.snr_db for packet in MODEM.receiver(rate_ratio=ratio).process(y, last=True)]
    # Behind the filter, one packet's estimate has a standard deviation of 0.3 dB.
    assert len(found) == 8 and np.mean(found) == pytest.approx(snr_db, abs=0.5)


@pytest.mark.parametrize("snr_db", [None, 60, 30])
def test_a_packet_with_a_rare_peak_arrives_without_noise(snr_db):
    modem = nfdm.modem(nfdm.carriers.load("wide"), "5/6", peak=0.7)
    data = (FIXTURES / "inputs/clean_packet.bin").read_bytes()
    x = np.pad(modem.transmit([data], 483), 999)
    y = x + noise(x.size, np.mean(abs(x) ** 2) / 10 ** (snr_db / 10)) if snr_db else x
    assert [packet.data for packet in modem.receiver().process(y, last=True)] == [data]


@pytest.mark.parametrize("before", [same, lambda x: x @ np.array([[0.6, 0.8j], [0.8j, 0.6]])])
def test_two_polarisations_may_be_rotated_and_mirrored(before):
    assert lost(nfdm.modem(DUAL), [5, 300], 8, before, np.conj) == 0


@pytest.mark.slow
@pytest.mark.parametrize("name, code", [("grid16", "5/6"), ("fast", "3/4"), ("dense", "3/4"),
                                        ("qpsk7", "3/4"), ("dual2", "1/2")])
def test_packets_cross_a_fibre(name, code):
    link, alphabet = nfdm.link.load("link_1440km_nf3"), nfdm.alphabet.load(name)
    assert lost(nfdm.modem(alphabet, code, link), [10, 200, 30], 40,
                lambda x: nfdm.propagate(link, alphabet.grid, np.concatenate([0 * x[:300], x]))) == 0


def test_a_drifting_signal_is_not_taken_for_its_own_neighbour():
    assert lost(MODEM, [1500], 5, lambda x: bench.drift(x, 3e-8), frequency=0) == 0


@pytest.mark.parametrize("snr_db", [10, 30, 80])
@pytest.mark.parametrize("after", [same, IMPAIRMENTS["tone"]["after"],
                                   IMPAIRMENTS["neighbour"]["after"]])
def test_an_echo_is_equalised_at_any_snr_and_beside_an_interferer(snr_db, after):
    assert lost(MODEM, [20] * 3, snr_db, lambda x: bench.echoes(x, (-10, 40, 1.6)), after) == 0


def test_gaps_in_the_numbers_count_as_lost_but_a_restart_does_not():
    receiver = MODEM.receiver()
    for number, missing in ((40000, 0), (0, 0), (3, 2), (65534, 65532), (1, 65534)):
        assert len(receiver.process(MODEM.transmit([b""], number))) == 1
        assert receiver.status().lost == missing


def test_a_rician_fade_is_followed():
    assert lost(MODEM, [200] * 8, 6, lambda x: bench.rician(x, 1e-5, 10, len(x))) == 0


def test_pilots_hold_a_phase_that_decisions_cannot():
    modem = nfdm.modem(nfdm.alphabet.load("fast"))
    assert lost(modem, [600] * 4, 25, after=lambda y: bench.phase_noise(y, 1e-6)) == 0


def test_a_real_signal_needs_no_second_channel():
    modem = nfdm.modem(DENSE, frequency_offset=0.15, peak=0.5, real=True)
    x = modem.transmit([b"audio", b"tones"])
    assert x.dtype == np.float32 and 0.4 < abs(x).max() < 0.55
    y = signal.resample_poly(np.pad(x, 500), 147, 160)
    got = modem.receiver(147 / 160).process(y, last=True)
    assert [packet.data for packet in got] == [b"audio", b"tones"]


@pytest.mark.parametrize("name", ["grid16", "dense", "fast", "qpsk7", "dual2"])
def test_the_overhead_is_small(name):
    alphabet = nfdm.alphabet.load(name)
    for code in nfdm.modem.codes()[1:]:
        pulses = len(nfdm.modem(alphabet, code).transmit([bytes(1500)])) / alphabet.grid.samples
        assert 12000 / pulses >= 0.88 * Fraction(code) * alphabet.bits_per_pulse
    assert len(MODEM.transmit([bytes(10)])) == MODEM.burst_samples(10) <= 36000


@pytest.mark.parametrize("alphabet", [GRID16, DENSE])
def test_a_packet_waits_neither_for_the_next_nor_depends_on_the_calls(alphabet):
    modem = nfdm.modem(alphabet)
    y = noisy(modem, np.concatenate([np.zeros(3000), modem.transmit([b"a", b"b" * 99])]), 15)
    whole, receiver = modem.receiver().process(y), modem.receiver()
    pieces = [packet for piece in np.array_split(y, 301) for packet in receiver.process(piece)]
    assert [packet.data for packet in whole] == [b"a", b"b" * 99]
    assert pickle.dumps(pieces) == pickle.dumps(whole) and receiver.margin == 832
    assert whole[1].estimates.start == pytest.approx(3000 + modem.burst_samples(1), abs=0.5)
    # The estimate's standard deviation is 0.13 dB for grid16, and 0.27 dB for dense's short bursts.
    assert whole[1].snr_db == pytest.approx(15, abs=0.5 if alphabet is GRID16 else 1)
    assert whole[1].evm_percent == pytest.approx(100 * (alphabet.bandwidth / 10**1.5) ** 0.5, rel=0.25)


def test_continuous_frames_are_found_again_after_a_dropout():
    modem, sent = nfdm.modem(GRID16, frequency_offset=0.13, continuous=True), packets_of([40] * 12)
    x = modem.transmit(sent[:6])
    x = np.concatenate([x, modem.idle_frame(len(x))])
    x = np.concatenate([x, modem.transmit(sent[6:], 6, len(x))])
    y = radio(bench.echoes(x, (-10, 30, 1)), 500, 30, frequency=0.02, variance=0.05, tail=2000)
    each = modem.burst_samples(40)
    y[8 * each + 30000:9 * each + 30000] = 0
    receiver = modem.receiver()
    got = receiver.process(np.delete(y, np.s_[2 * each + 9000:3 * each + 2000]), last=True)
    assert [packet.number for packet in got] == [0, 1, 4, 5, 6, 7, 10, 11]
    assert (receiver.status().good, receiver.status().lost) == (8, 4)


@pytest.mark.slow
def test_memory_stays_flat():
    modem = nfdm.modem(GRID16, "5/6", continuous=True)
    y, receiver = noisy(modem, modem.transmit(packets_of([500] * 4)), 12), modem.receiver()
    sizes = []
    for _ in range(60):
        assert len(receiver.process(y)) == 4
        with open("/proc/self/statm") as file:
            sizes.append(int(file.read().split()[1]) * resource.getpagesize())
    assert sizes[-1] - sizes[10] < 4e6


@settings(max_examples=25)
@given(st.integers(0, 36000), st.integers(1, 20000),
       st.sampled_from([0, 1, -1j, 1e-20, 1e9, np.nan, np.inf]), st.booleans())
def test_damage_never_gives_a_wrong_packet(first, count, value, with_noise):
    y = MODEM.transmit([b"0123456789", b"next"])
    y[first:first + count][:36000 - first] = value * (noise(min(count, 36000 - first), 0.2, first)
                                                      if with_noise else 1)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        got = [packet.data for packet in MODEM.receiver().process(y, last=True)]
    assert got in ([b"0123456789", b"next"], [b"next"]) or value == 1e9 and got == []


def causes(y, modem=MODEM, **settings):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        assert modem.receiver(**settings).process(y) == []
    return " ".join(str(warning.message) for warning in caught)


def test_a_signal_without_packets_is_explained_while_it_streams():
    x = MODEM.transmit(packets_of([60] * 6))
    assert causes(noise(600000, 1)) == causes(np.zeros(600000)) == causes(np.ones(600000)) == ""
    assert "a tone" in causes(bench.tone(noise(600000, 1), 9, 0.013))
    assert "lies 0.100 of the sample rate" in causes(noisy(MODEM, bench.shifted(x, 0.1), 5))
    assert "rate_ratio" in causes(noisy(MODEM, np.tile(signal.resample_poly(x, 1, 3), 2), 5))
    assert "another code" in causes(noisy(MODEM, x, 9), nfdm.modem(GRID16, "2/3"))
    released = nfdm.frame(GRID16, nfdm.modulate(GRID16, nfdm.prbs(15, 8192)), 256)
    assert "burst format" in causes(noisy(MODEM, released, 9))


@pytest.mark.parametrize("raw", [False, True])
def test_a_frame_is_as_the_manual_describes_it(raw):
    def words(seed, count):
        z = np.uint64(seed) + np.arange(1, count + 1, dtype=np.uint64) * np.uint64(0x9e3779b97f4a7c15)
        for shift, factor in ((30, 0xbf58476d1ce4e5b9), (27, 0x94d049bb133111eb), (31, 1)):
            z = (z ^ z >> np.uint64(shift)) * np.uint64(factor)
        return (z >> np.uint64(62)).astype(int)

    def binary(value, count):
        return [value >> shift & 1 for shift in reversed(range(count))]

    def interleaved(code):
        size = -(-len(code) // 4) * 4
        step = next(s for s in range(size * 618034 // 10**6, size) if np.gcd(s, size) == 1)
        placed = np.zeros(size, int)
        placed[np.arange(size) * step % size] = np.resize(code, size)
        return placed.reshape(-1, 4)

    data, fields, check = b"0123456789", bytes([0, 0, 0, 89] if raw else [0, 10, 1, 2]), 0xFFF
    for bit in np.unpackbits(np.frombuffer(fields, np.uint8)):
        check = (check << 1 & 0xFFF) ^ 0x80F * int(check >> 11 ^ bit)
    header = np.array(binary(89, 30) + binary(check ^ 0xFFF, 12) if raw else
                      binary(10, 14) + binary(258, 16) + binary(check, 12))
    header = np.array([sum(np.roll(header, back) * binary(generator, 7)[back] for back in range(7)) % 2
                       for generator in (0o133, 0o171, 0o165)]).T.ravel()
    bits = [*np.unpackbits(np.frombuffer(data, np.uint8)), *binary(zlib.crc32(fields + data), 32)]
    parity = nfdm.ldpc_code(648, "1/2").encode(np.pad(bits, (0, 324 - 112)))[324:]
    body = interleaved([*bits, *parity[np.arange(241) * 324 // 241]])
    rows = np.concatenate([interleaved(header), np.insert(body, [31, 62, 89], 0, axis=0)])
    rows ^= words(1, rows.size).reshape(-1, 4) // 2
    known = words(2, 16 * 64 * 4).reshape(16, 64, 4)[:, 0] // 2
    rows[[32 + 31, 32 + 63, -1]] = known[:3]
    preamble, rest = (nfdm.modulate(GRID16, part).reshape(-1, 256) * 1j ** np.c_[words(seed, len(part))]
                      for part, seed in ((known, 121), (rows, 3)))
    expected = np.concatenate([preamble[:8].ravel(), np.zeros(128), preamble[8:].ravel(), rest.ravel()])
    own = nfdm.modulate(GRID16, np.delete(rows[32:], [31, 63, -1], axis=0).ravel())
    np.testing.assert_allclose(nfdm.frame(GRID16, own, 89) if raw else MODEM.transmit([data], 258),
                               expected, atol=1e-6)


def test_a_modem_is_stored_and_checked():
    modem = nfdm.modem.load(FIXTURES / "modem.json")
    assert (modem.code, modem.frequency_offset, modem.peak, modem.alphabet) == ("2/3", 0.2, 0.7, DENSE)
    modem.save("m.json")
    assert nfdm.modem.load("m.json") == pickle.loads(pickle.dumps(modem)) == modem != MODEM
    for call, cause in ((lambda: nfdm.modem(GRID16, "7/8"), "one of none, 1/2"),
                        (lambda: nfdm.modem(GRID16, real=True), "real signal"),
                        (lambda: MODEM.transmit([bytes(16000)]), "limit is 15799"),
                        (lambda: MODEM.receiver(rate_ratio=0.03), "or more"),
                        (lambda: nfdm.modem.load(FIXTURES / "link.json"), "holds a link"),
                        (lambda: nfdm.alphabet.load("m.json"), "holds a modem")):
        with pytest.raises(ValueError, match=cause):
            call()
    for packets in (b"bytes", ["text"], [np.zeros(3)]):
        with pytest.raises(TypeError, match="each packet bytes"):
            MODEM.transmit(packets)


def test_a_trained_model_decides():
    def bench_of(x):  # an amplifier that compresses
        return x * (1 - 0.4 * abs(x) ** 2)

    bits = nfdm.prbs(15, 8000)
    x = bench_of(nfdm.modulate(GRID16, bits))
    gain = np.vdot(nfdm.modulate(GRID16, bits), x).real / POWER / x.size
    model = nfdm.model.train(GRID16, noisy(MODEM, x / gain, 20), bits)
    plain, trained = nfdm.modem(GRID16, "none"), nfdm.modem(GRID16, "none", model=model)
    sizes = [100] * 24
    without, with_model = (lost(modem, sizes, 24, bench_of) for modem in (plain, trained))
    assert without >= 15 and with_model <= 2
    assert lost(plain, sizes, 24, bench_of, model=model) == with_model
    assert nfdm.modem.from_json(trained.to_json()).model == model


@pytest.mark.parametrize("name, snr_db, ratio", [("grid16", 3, 1), ("grid16", -2.5, 1), ("dual2", 8, 1),
                                                 ("grid16", 6, 1.37)])
def test_threads_change_nothing(name, snr_db, ratio):
    """Mixed lengths, a gap, a lost stretch and a wandering gain make some guesses fail."""
    alphabet, rng = nfdm.alphabet.load(name), np.random.default_rng(5)
    modem = nfdm.modem(alphabet, "1/2")
    bursts = [modem.transmit([rng.bytes(size)], number)
              for number, size in enumerate(rng.integers(0, 120, 14))]
    bursts[3] = np.concatenate([bursts[3], np.zeros_like(bursts[3][:7777])])
    bursts[6] = bursts[6][:len(bursts[6]) * 2 // 3]
    bursts[9].T[...] *= 1 + 0.2 * np.sin(np.arange(len(bursts[9])) / 3000)
    x = np.concatenate(bursts)
    y = nfdm.add_noise(signal.resample_poly(x, round(100 * ratio), 100),
                       ratio * alphabet.noise_variance(snr_db))

    def received(threads, piece):
        receiver = modem.receiver(rate_ratio=ratio, threads=threads)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            packets = [one for first in range(0, len(y), piece)
                       for one in receiver.process(y[first:first + piece], first + piece >= len(y))]
        return [(one.number, one.data, one.evm_percent, pickle.dumps(one.estimates)) for one in packets]

    alone = received(1, len(y))
    assert 3 <= len(alone) <= 14 and alone == received(2, len(y)) == received(3, 250_001)


def test_the_wrong_code_does_not_lower_the_quoted_snr():
    sender = nfdm.modem(DENSE, "3/4")
    y = nfdm.add_noise(sender.transmit([bytes(range(200))] * 8), DENSE.noise_variance(20))
    with pytest.warns(UserWarning) as said:
        assert not nfdm.modem(DENSE, "1/2").receiver().process(y, True)
    (text,) = (str(one.message) for one in said if "fail the CRC" in str(one.message))
    assert float(text.split("SNR of ")[1].split()[0]) == pytest.approx(20, abs=1.5)
