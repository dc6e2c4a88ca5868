# SPDX-License-Identifier: GPL-3.0-or-later
"""Framing and synchronisation, under impairments made by helpers.radio()."""
import pickle
import warnings

import numpy as np
import pmt
import pytest
from gnuradio import blocks, gr, nfdm
from helpers import (GRID16, PAPER_EIGENVALUES, PAPER_GRID, SINKS, noise, paper_b, radio, random_pulses,
                     stream, symbol_errors, tag, tags_of)
from scipy import signal

PSK = nfdm.alphabet(PAPER_GRID, [(PAPER_EIGENVALUES, paper_b(0))], psk=8)
LENGTH = nfdm.burst_samples(GRID16, 256)
LEAD = 16 * 256 + 128 + 32 * 256  # the preamble with its gap, and the header


def find(y, alphabet=GRID16, pulses=256, **options):
    return nfdm.synchronizer(alphabet, pulses, **options).process(y, last=True)


def decide(alphabet, burst):
    return nfdm.demodulator(alphabet, burst.noise_variance).detect(burst.payload).bits


def errors_through_radios(alphabet, snr_db, trials, pulses=256):
    """Symbol errors over pairs of bursts, each pair through another radio."""
    rng = np.random.default_rng(5)
    synchronizer = nfdm.synchronizer(alphabet, pulses)
    detector = nfdm.demodulator(alphabet)
    errors = 0
    for trial in range(trials):
        bits, x = random_pulses(alphabet, 2 * pulses, seed=trial)
        y = radio(nfdm.frame(alphabet, x, pulses), rng.choice([0, rng.uniform(0, 9000)]),
                  rng.choice([-50, 50, rng.uniform(-50, 50)]),
                  10 ** rng.uniform(-2, 2) * np.exp(2j * np.pi * rng.random()),
                  rng.choice([-0.025, 0.025, 0, rng.uniform(-0.025, 0.025)]),
                  0.05 * alphabet.peak_amplitude * np.exp(2j * np.pi * rng.random()),
                  alphabet.noise_variance(snr_db), seed=trial + 1000)
        found = synchronizer.process(y, last=True)
        assert len(found) == 2
        for burst, sent in zip(found, bits.reshape(2, -1)):
            assert burst.snr_db == pytest.approx(snr_db, abs=0.6)
            assert not burst.clipped and not burst.mirrored
            detector.set_noise_variance(burst.noise_variance)
            errors += symbol_errors(alphabet, sent, detector.detect(burst.payload).bits)
    return errors


@pytest.mark.parametrize("alphabet, snr_db, loss_db, trials", [
    (GRID16, 10, 0.5, 100), (PSK, 2, 1, 50), (nfdm.alphabet.load("qpsk7"), 0, 1, 4)])
@pytest.mark.slow
def test_all_impairments_at_once_cost_little(alphabet, snr_db, loss_db, trials):
    bits, y = random_pulses(alphabet, 512 * trials, snr_db - loss_db)
    known = nfdm.demodulator(alphabet, alphabet.noise_variance(snr_db - loss_db)).detect(y)
    allowed = symbol_errors(alphabet, bits, known.bits)
    assert allowed > 30
    assert errors_through_radios(alphabet, snr_db, trials) < allowed


@pytest.mark.parametrize("mirrored", [False, True])
@pytest.mark.parametrize("offset", [0, 0.2, -0.3])
def test_estimates(offset, mirrored):
    bits, x = random_pulses(GRID16, 256)
    y = radio(nfdm.frame(GRID16, x, 256, frequency_offset=offset), 700.3, 40, 0.02j, 0.011, 0.07,
              GRID16.noise_variance(20))
    burst, = find(y.imag + 1j * y.real if mirrored else y, frequency_offset=offset)
    assert burst.mirrored == mirrored
    assert burst.start == pytest.approx(700.3, abs=0.05)
    assert burst.gain == pytest.approx(0.02, rel=5e-3)
    assert burst.frequency_error == pytest.approx(0.011, abs=2e-6)
    assert burst.clock_error_ppm == pytest.approx(40, abs=2)
    assert abs(burst.dc) == pytest.approx(0.0014, rel=0.05)
    assert burst.matched == 1
    assert (decide(GRID16, burst) == bits).all()


def test_noise_level_behind_a_receive_filter():
    y = radio(nfdm.frame(GRID16,
                         random_pulses(GRID16, 256)[1], 256), variance=GRID16.noise_variance(10))
    burst, = find(signal.fftconvolve(y, signal.firwin(101, 0.4)))
    assert burst.snr_db == pytest.approx(10, abs=0.5)


def test_psk_follows_a_wandering_carrier():
    bits, x = random_pulses(PSK, 2048)
    y = radio(nfdm.frame(PSK, x, 2048), variance=PSK.noise_variance(14))
    burst, = find(y * np.exp(1j * np.sin(np.arange(y.size) * 1.2e-5)), PSK, 2048)
    assert (decide(PSK, burst) == bits).all()


@pytest.mark.parametrize("kind", ["noise", "dc", "tone", "silence", "pulses", "impulses", "nan"])
def test_no_false_bursts(kind):
    size = 2_000_000
    makers = {"noise": lambda i: noise(size, 1, i), "dc": lambda i: np.full(size, 1 + i, np.complex64),
              "tone": lambda i: np.exp(1j * np.linspace(0, 0.13 * i * size, size, dtype=np.float32)),
              "silence": lambda i: np.zeros(size, np.complex64),
              "pulses": lambda i: random_pulses(GRID16, size // 256, seed=i)[1],
              "impulses": lambda i: np.random.default_rng(i).random(size) < 1e-3,
              "nan": lambda i: np.full(size, np.nan, np.complex64)}
    synchronizer = nfdm.synchronizer(GRID16, 4)
    for i in range(50 if kind == "noise" else 5):
        assert synchronizer.process(makers[kind](i)) == []


@pytest.mark.filterwarnings("ignore:.*fit the alphabet badly", "ignore:a burst's pulses stop")
@pytest.mark.parametrize("place", [900, 30000, LENGTH - 400])
@pytest.mark.parametrize("fault", ["drop", "long drop", "nan", "huge", "up", "down"])
def test_a_fault_costs_one_burst_at_most(fault, place):
    bits, x = random_pulses(GRID16, 4 * 256)
    y = radio(nfdm.frame(GRID16, x, 256), 10.5, 20, 1, 0.01, 0.05, GRID16.noise_variance(20))
    at = LENGTH + place
    if "drop" in fault:
        y = np.delete(y, slice(at, at + (75 if fault == "drop" else min(9000, LENGTH - place))))
    elif fault in ("nan", "huge"):
        y[at] = np.nan if fault == "nan" else 1e30
    else:
        y[at:] *= 100 if fault == "up" else 0.01
    bursts = find(y)
    decided = [decide(GRID16, burst).tobytes() for burst in bursts]
    assert len(decided) <= 4 and not any(burst.notched for burst in bursts)
    for index in (0, 2, 3):
        assert bits.reshape(4, -1)[index].tobytes() in decided


@pytest.mark.parametrize("frequency", [-0.04, -0.025, 0, 0.025, 0.04])
@pytest.mark.parametrize("step", [1e-3, 1e3])
def test_neighbours_of_very_different_gain(step, frequency):
    bits, x = random_pulses(GRID16, 64)
    y = radio(nfdm.frame(GRID16, x, 32), frequency=frequency, variance=GRID16.noise_variance(15))
    y[y.size // 2:] *= step
    assert (np.concatenate([decide(GRID16, burst) for burst in find(y, pulses=32)]) == bits).all()


@pytest.mark.parametrize("snr_db", [30, 100])
@pytest.mark.parametrize("full_scale", [12, 90])
def test_coarse_rounding_is_not_clipping(full_scale, snr_db):
    y = nfdm.frame(GRID16, random_pulses(GRID16, 320, snr_db)[1], 32, full_scale).round()
    assert [burst.clipped for burst in find(y, pulses=32)] == [False] * 10


def test_a_cut_recording_gives_its_whole_bursts():
    y = nfdm.frame(GRID16, random_pulses(GRID16, 768)[1], 256)
    synchronizer = nfdm.synchronizer(GRID16, 256)
    assert len(synchronizer.process(y[:-300], last=True)) == 2 and synchronizer.cut_off
    assert len(synchronizer.process(y[3:], last=True)) == 3 and not synchronizer.cut_off


@pytest.mark.parametrize("level", [0.3, 0.5, 0.7])
@pytest.mark.parametrize("where", ["transmitter", "receiver"])
def test_clipping_is_reported(where, level):
    x = nfdm.frame(GRID16, random_pulses(GRID16, 256)[1], 256, peak=1)
    if where == "transmitter":
        y = radio(x * np.minimum(1, level / (abs(x) + 1e-9)), 3.3, variance=1e-4)
    else:
        y = np.clip(radio(x, 3.3, variance=1e-4).view(np.float32), -level, level).view(np.complex64)
    assert find(y)[0].clipped


@pytest.mark.slow
def test_windows_of_any_length():
    for samples, pulses in [(75, 1), (301, 7), (2500, 16), (4096, 16), (20001, 5)]:
        alphabet = nfdm.alphabet.product(nfdm.grid(samples, -12, 12), [[0]], [[0.4, 0.6]], [1])
        bits, x = random_pulses(alphabet, 6 * pulses)
        y = radio(nfdm.frame(alphabet, x, pulses), 7.7, 30, 3j, -0.02, 0.02,
                  alphabet.noise_variance(25))
        assert (np.concatenate([decide(alphabet, b) for b in find(y, alphabet, pulses)]) == bits).all()


@pytest.mark.parametrize("limit", [None, 333])
def test_framer_block(limit):
    x = random_pulses(GRID16, 10)[1][:-56]
    sink, = stream(x, nfdm.burst_framer(GRID16, 4, 0.5, 0.1), limit=limit,
                   tags=[tag(1024, "tx_time", 5), tag(1030, "mark", 6)])
    length = nfdm.burst_samples(GRID16, 4)
    y = np.array(sink.data())
    np.testing.assert_allclose(y, nfdm.frame(GRID16, x, 4, 0.5, 0.1), atol=1e-4)
    assert y.size == 3 * length and 0.4 < abs(y).max() <= 0.5001
    assert tags_of(sink, "tx_sob") == [(i * length, True) for i in range(3)]
    assert tags_of(sink, "packet_len") == [(i * length, length) for i in range(3)]
    assert tags_of(sink, "tx_eob") == [(i * length - 1, True) for i in (1, 2, 3)]
    assert tags_of(sink, "tx_time") == [(length, (5, 0.0))]
    assert tags_of(sink, "mark") == [(length + LEAD + 6, 6)]


@pytest.mark.parametrize("limit", [None, 777])
def test_sync_block_agrees_with_arrays_and_feeds_the_detector(limit):
    bits, x = random_pulses(GRID16, 100)
    y = radio(nfdm.frame(GRID16, x, 16), 1000, 0, 0.1j, 0.02, 0, GRID16.noise_variance(18))
    tags = [tag(0, "rx_time", pmt.make_tuple(pmt.from_uint64(7), pmt.from_double(0.5))),
            tag(0, "rx_rate", 1000.0), tag(1000 + LEAD + 300, "mark", 1)]
    sync = nfdm.burst_sync(GRID16, 16)
    sink, = stream(y, sync, tags=tags, limit=limit)
    found = find(y, pulses=16)
    assert sync.bursts() == len(found) == 7
    np.testing.assert_allclose(sink.data(), np.concatenate([b.payload for b in found]), atol=1e-4)
    assert tags_of(sink, "mark") == [(300, 1)]
    assert [offset for offset, _ in tags_of(sink, "gain")] == list(range(0, 7 * 4096, 4096))
    assert sum(tags_of(sink, "rx_time")[0][1]) == pytest.approx(8.5 + LEAD / 1000, abs=1e-4)

    detector = nfdm.eigenvalue_detector(GRID16)
    sink, = stream(y, nfdm.burst_sync(GRID16, 16), detector, sinks=SINKS[:1], limit=limit)
    assert sink.data() == [*bits, *[0] * 48]
    assert detector.noise_variance() == pytest.approx(found[-1].noise_variance, rel=1e-3)


def test_sync_publishes_its_estimates():
    graph, sync, debug = gr.top_block(), nfdm.burst_sync(GRID16, 8), blocks.message_debug()
    y = nfdm.frame(GRID16, random_pulses(GRID16, 8)[1], 8) * 3
    graph.connect(blocks.vector_source_c(y.tolist()), sync, blocks.null_sink(8))
    graph.msg_connect(sync, "burst", debug, "store")
    graph.run()
    assert pmt.to_python(debug.get_message(0))["gain"] == pytest.approx(3, rel=1e-3)


@pytest.mark.parametrize("arguments, name", [((0,), "pulses_per_burst"), ((10**9,), "pulses_per_burst"),
                                             ((4, 0.0), "peak"), ((4, None, 0.6), "frequency_offset")])
def test_refusals(arguments, name):
    with pytest.raises(ValueError, match=name):
        nfdm.burst_framer(GRID16, *arguments)


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("snr_db", [7, 20])
@pytest.mark.parametrize("sent", [1, 33, 34, 35, 36, 120, 230, 243])
def test_a_preamble_within_a_payload_is_found(sent, snr_db):
    """The next burst's pulses stand where the first one's would, with the same gain and phase."""
    short = nfdm.frame(GRID16, random_pulses(GRID16, sent, seed=1)[1], sent)
    whole = nfdm.frame(GRID16, random_pulses(GRID16, 256, seed=2)[1], 256)
    y = np.concatenate([short, whole])
    found = find(y + noise(y.size, GRID16.noise_variance(snr_db)))
    assert [burst.start for burst in found] == pytest.approx([0, short.size], abs=1)


@pytest.mark.parametrize("name", ["grid16", "dual2"])
def test_threads_change_nothing(name):
    """The stream has a gap, a lost stretch, an echo and a wandering gain, so that guesses fail too."""
    alphabet = nfdm.alphabet.load(name)
    x = nfdm.frame(alphabet, random_pulses(alphabet, 24 * 64)[1], 64)
    each = len(x) // 24
    x = np.concatenate([x[:5 * each], 0 * x[:777], x[5 * each:9 * each + 9000], x[9 * each + 9900:]])
    x[12 * each:15 * each] += 0.3 * x[12 * each - 9:15 * each - 9]
    x[16 * each:18 * each].T[...] *= 1 + 0.1 * np.sin(np.arange(2 * each) / 3000)
    y = nfdm.add_noise(0.3j * x, 0.09 * alphabet.noise_variance(15))

    def received(threads, piece):
        sync = nfdm.synchronizer(alphabet, 64, threads=threads)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            return [pickle.dumps(one) for first in range(0, len(y), piece)
                    for one in sync.process(y[first:first + piece], first + piece >= len(y))]

    alone = received(1, len(y))
    assert len(alone) == 24 and alone == received(2, len(y)) == received(3, 50_001)


def test_a_tag_on_a_later_pulse_passes_the_pilots():
    x, marks = random_pulses(GRID16, 200)[1], [(place, place) for place in (7935, 7936, 20000, 51199)]
    sink, = stream(x, nfdm.burst_framer(GRID16, 100), nfdm.burst_sync(GRID16, 100),
                   tags=[tag(place, "mark", place) for place, _ in marks])
    assert tags_of(sink, "mark") == marks
    np.testing.assert_allclose(sink.data(), x, atol=5e-3)


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("pulses", [1, 2, 4, 8, 9, 16, 64])
def test_a_loss_of_whole_pulses_spares_the_next_burst(pulses):
    y = nfdm.frame(GRID16, random_pulses(GRID16, 512)[1], 256)
    y = np.delete(y, slice(30000, 30000 + 256 * pulses))
    found = find(y + noise(y.size, GRID16.noise_variance(10)))
    assert [burst.start for burst in found] == pytest.approx([0, LENGTH - 256 * pulses], abs=2)


@pytest.mark.filterwarnings("ignore")
def test_packets_and_raw_pulses_do_not_pass_for_each_other():
    modem = nfdm.modem(GRID16, "none")
    y = np.concatenate([modem.transmit([bytes(28)]),
                        nfdm.frame(GRID16, random_pulses(GRID16, 64)[1], 64),
                        modem.transmit([bytes(28)], 1)])
    receiver = modem.receiver()
    assert len(find(y, pulses=64)) == 1
    assert len(receiver.process(y, last=True)) == 2 and receiver.status().lost == 0


def test_an_alphabet_without_bits_has_bursts_too():
    lone = nfdm.alphabet(PAPER_GRID, [(PAPER_EIGENVALUES, paper_b(0))])
    x = np.tile(nfdm.synthesize(PAPER_GRID, PAPER_EIGENVALUES, paper_b(0)), 40)
    burst, = find(radio(nfdm.frame(lone, x, 40), 33.3, 0, 2j, 0.01, tail=100), lone, 40)
    np.testing.assert_allclose(burst.payload, x, atol=0.01)


@pytest.mark.parametrize("name", ["grid16", "dense"])
def test_bursts_pass_a_narrow_filter(name):
    alphabet = nfdm.alphabet.load(name)
    bits, x = random_pulses(alphabet, 1024)
    y = radio(nfdm.frame(alphabet, x, 256), 500, variance=alphabet.noise_variance(20), tail=1000)
    found = find(signal.fftconvolve(y, signal.firwin(201, 0.1)), alphabet)
    decided = [nfdm.demodulator(alphabet, rule="joint").detect(burst).bits for burst in found]
    assert np.mean(np.concatenate(decided) != bits) < 1e-3


@pytest.mark.slow
@pytest.mark.parametrize("launch_db", [-0.3, 0.3])
def test_the_detectors_follow_the_launch_error_of_the_bursts(launch_db):
    alphabet, link = nfdm.alphabet.load("robust"), nfdm.link.load("link_1440km_nf3")
    bits, x = random_pulses(alphabet, 16 * 256)
    y = np.pad(nfdm.frame(alphabet, x, 256, link=link) * 10 ** (launch_db / 20), 1000)
    y = (0.1j * nfdm.propagate(link, alphabet.grid, y, 1)).astype(np.complex64)
    found, detector = find(y, alphabet, link=link), nfdm.demodulator(alphabet, None, "joint", link)
    assert found[-1].launch_error_db == pytest.approx(launch_db, abs=0.06)
    assert np.mean(np.concatenate([detector.detect(burst).bits for burst in found]) != bits) < 1e-3
    sink, = stream(y, nfdm.burst_sync(alphabet, 256, link=link),
                   nfdm.eigenvalue_detector(alphabet, None, "joint", link), sinks=SINKS[:1])
    assert np.mean(sink.data() != bits) < 1e-3
    assert [value for _, value in tags_of(sink, "launch_error_db")] == [
        burst.launch_error_db for burst in found]


@pytest.mark.parametrize("frequency", [0, 0.2501])
@pytest.mark.parametrize("db", [0, 30, 45])
def test_a_strong_line_hides_no_burst(db, frequency):
    y = radio(nfdm.frame(GRID16, random_pulses(GRID16, 96)[1], 32), 9000,
              variance=GRID16.noise_variance(14))
    line = np.exp(2j * np.pi * frequency * np.arange(y.size)) * 10 ** (db / 20)
    assert len(find(y + np.sqrt(GRID16.mean_power) * line, pulses=32)) == 3


@pytest.mark.parametrize("name", ["dense", "qpsk7", "dual2"])
def test_cuts_of_the_stream_change_nothing(name):
    alphabet = nfdm.alphabet.load(name)
    y = nfdm.add_noise(nfdm.frame(alphabet, random_pulses(alphabet, 256)[1], 64),
                       alphabet.noise_variance(12))
    sync = nfdm.synchronizer(alphabet, 64)
    cut = [burst for first in range(0, len(y), 300)
           for burst in sync.process(y[first:first + 300], first + 300 >= len(y))]
    assert len(cut) == 4 and pickle.dumps(cut) == pickle.dumps(find(y, alphabet, 64))


@pytest.mark.filterwarnings("ignore:a burst's pulses stop")
def test_shorter_bursts_are_whole_at_the_end_of_a_stream():
    found = find(nfdm.frame(GRID16, random_pulses(GRID16, 96)[1], 32))
    assert [(len(burst.payload), burst.extra_pulses) for burst in found] == [(32 * 256, -224)] * 3
