# SPDX-License-Identifier: GPL-3.0-or-later
"""The detectors lock on a stream without a preamble."""
import numpy as np
import pmt
import pytest
from gnuradio import blocks, gr, nfdm
from helpers import GRID16, noise, radio, random_pulses, run, stream, tag, tags_of
from nfdm._io import modulations

SNR_DB = {"grid16": 9, "ook3": 12, "qpsk7": 4, "dense": 16, "robust": 20, "wide": 18}


def detector(sent, *arguments, **options):
    make = nfdm.carrier_detector if isinstance(sent, nfdm.carriers) else nfdm.eigenvalue_detector
    return make(sent, *arguments, **options)


def decided(block, y, **options):
    return np.array(stream(y, block, sinks=[blocks.vector_sink_b], **options)[0].data(), np.uint8)


def wrong(sent, bits, found):
    """The bit errors of each pulse, where both end with the same one."""
    size = min(bits.size, found.size)
    return (bits[-size:] != found[-size:]).reshape(-1, sent.bits_per_pulse).sum(axis=1)


@pytest.mark.parametrize("name", SNR_DB)
@pytest.mark.parametrize("seed", range(2))
def test_any_start_gain_and_clock(name, seed):
    sent, rng = modulations.load(name), np.random.default_rng(seed)
    bits, x = random_pulses(sent, 1500, seed=seed)
    variance, size = sent.noise_variance(SNR_DB[name]), sent.grid.samples
    ideal = wrong(sent, bits, nfdm.demodulator(sent, variance, track=False).detect(
        x + noise(x.size, variance)).bits).sum()
    ppm, gain_db, phase = rng.uniform(-1, 1, 3) * [50, 20, 0.05]
    y = radio(x, rng.uniform(), ppm, 10 ** (gain_db / 20) * np.exp(1j * phase), variance=variance)
    block = detector(sent)
    errors = wrong(sent, bits, decided(block, y[rng.integers(size):]))
    assert len(errors) >= 1498 and errors.sum() <= 1.5 * ideal + 6 * np.sqrt(ideal) + 10
    found = block.tracking()
    assert found.locked and found.gain_db == pytest.approx(gain_db, abs=0.3)


@pytest.mark.parametrize("name", SNR_DB)
def test_an_ideal_stream_is_not_touched(name):
    sent = modulations.load(name)
    _, y = random_pulses(sent, 1100, SNR_DB[name])
    plain = nfdm.demodulator(sent, track=False).detect(y).bits
    assert np.array_equal(nfdm.demodulator(sent).detect(y).bits, plain)
    assert np.array_equal(decided(detector(sent), y), plain)


def test_results_depend_on_neither_cuts_nor_threads():
    _, x = random_pulses(GRID16, 900)
    y = radio(x, 77.3, 40, 3j, 1e-5, variance=GRID16.noise_variance(8))
    first, *others = (stream(y, detector(GRID16, threads=threads, outputs=["llrs"]),
                             sinks=[blocks.vector_sink_f], limit=limit)[0].data()
                      for threads, limit in ((1, None), (2, 1000), (1, 77)))
    assert len(first) == 3600 and all(other == first for other in others)


def test_it_locks_again_after_dropped_samples():
    sent = nfdm.alphabet.load("robust")
    bits, y = random_pulses(sent, 3000, 26)
    errors = wrong(sent, bits, decided(detector(sent), np.delete(y, range(64_000, 64_021))))
    assert not errors[-1400:].any()


@pytest.mark.parametrize("name", SNR_DB)
@pytest.mark.parametrize("lead, kind", [(50, "loud"), (110, "weak"), (403, "loud"), (340, "filtered"),
                                        (3, "zeros")])
def test_it_locks_after_noise_without_a_slip_of_the_phase(name, lead, kind):
    sent = modulations.load(name)
    bits, y = random_pulses(sent, 700, SNR_DB[name])
    before = noise(lead * sent.grid.samples + 5,
                   sent.mean_power if kind == "loud" else sent.noise_variance(SNR_DB[name]))
    before = np.convolve(before, {"filtered": [0.25] * 4, "zeros": [0]}.get(kind, [1]), "same")
    found = decided(detector(sent), np.r_[before, y].astype(np.complex64))
    ideal = nfdm.demodulator(sent, track=False).detect(y).bits.ravel()
    late, usual = (wrong(sent, bits, one)[-600:].sum() for one in (found, ideal))
    assert late <= 1.5 * usual + 30


def test_a_few_pulses_after_noise_are_not_erased_with_it():
    bits, y = random_pulses(GRID16, 14, 25)
    found = decided(detector(GRID16), np.r_[noise(8 * 256 + 5, GRID16.noise_variance(25)), y])
    assert not wrong(GRID16, bits, found).any()


@pytest.mark.parametrize("kind", ["noise", "tone", "silence", "nan"])
def test_without_pulses_all_is_erased(kind):
    size = 600 * 256
    y = {"noise": noise(size, GRID16.mean_power), "tone": 0.3 * np.exp(0.01j * np.arange(size)),
         "silence": np.zeros(size), "nan": np.full(size, np.nan)}[kind].astype(np.complex64)
    with pytest.warns(nfdm.DiagnosticWarning, match="no pulses of this alphabet"):
        assert nfdm.demodulator(GRID16).detect(y).erased.all()
    block = detector(GRID16)
    assert not decided(block, y).any() and block.erasures() == 600 and not block.tracking().locked


def test_the_demodulator_corrects_within_its_pulses():
    sent = nfdm.alphabet.load("robust")
    bits, y = random_pulses(sent, 400, 26)
    y = 1.3 * np.roll(y, 3)
    tracking = nfdm.demodulator(sent)
    assert not wrong(sent, bits, tracking.detect(y).bits)[:-1].any()
    assert tracking.tracking().timing == pytest.approx(3, abs=0.1)
    assert wrong(sent, bits, nfdm.demodulator(sent, track=False).detect(y).bits).mean() > 2


def test_a_small_frequency_error_is_followed_and_reported():
    sent = nfdm.alphabet.load("dense")
    bits, x = random_pulses(sent, 3000)
    graph, block, store = gr.top_block(), detector(sent), blocks.message_debug()
    sink = blocks.vector_sink_b()
    y = radio(x, 0, 0, 1, 1e-4, variance=sent.noise_variance(26))
    graph.connect(blocks.vector_source_c(y.tolist()), block, sink)
    graph.msg_connect(block, "lock", store, "store")
    run(graph)
    assert wrong(sent, bits, np.array(sink.data())).mean() < 0.02
    assert pmt.to_python(store.get_message(0))["frequency_error"] == pytest.approx(1e-4, rel=0.05)


def test_tags_stay_with_their_pulses():
    _, y = random_pulses(GRID16, 400, 15)
    sink, = stream(2 * y[100:], detector(GRID16), sinks=[blocks.vector_sink_b],
                   tags=[tag(256 * n - 100, "mark", n) for n in (1, 7, 300)])
    assert tags_of(sink, "mark") == [(4 * (n - 1), n) for n in (1, 7, 300)]


@pytest.mark.slow
@pytest.mark.parametrize("launch_db", [-0.3, 0.3])
def test_the_launch_power_is_followed(launch_db):
    sent, link = nfdm.alphabet.load("robust"), nfdm.link.load("link_1440km_nf3")
    bits, x = random_pulses(sent, 1500)
    block = detector(sent, None, "joint", link)
    y = nfdm.propagate(link, sent.grid, x * 10 ** (launch_db / 20), 1)
    assert wrong(sent, bits, decided(block, y)).mean() / sent.bits_per_pulse < 2e-3
    assert block.tracking().launch_error_db == pytest.approx(launch_db, abs=0.06)
