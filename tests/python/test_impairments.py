# SPDX-License-Identifier: GPL-3.0-or-later
"""Bursts on an imperfect bench, across a fibre, and at another sample rate."""
import impairments as bench
import numpy as np
import pmt
import pytest
from gnuradio import blocks, gr, nfdm
from helpers import GRID16, noise, radio, random_pulses, run, stream, symbol_errors, tag, tags_of
from scipy import signal

LENGTH = nfdm.burst_samples(GRID16, 256)
POWER = GRID16.mean_power


def same(x):
    return x


def cross(before=same, after=same, snr_db=14, bursts=12, alphabet=GRID16, pulses=256, **options):
    """The symbol error rate and the bursts, with faults before the radio and after it."""
    bits, x = random_pulses(alphabet, bursts * pulses)
    shared = {key: options[key] for key in ("link", "frequency_offset") if key in options}
    y = after(radio(before(nfdm.frame(alphabet, x, pulses, **shared)), 1234.5, 15, np.exp(2j), 0.004,
                    variance=alphabet.noise_variance(snr_db), tail=3000))
    found = nfdm.synchronizer(alphabet, pulses, **options).process(0.03 * y, last=True)
    assert len(found) == bursts
    detector = nfdm.demodulator(alphabet, link=options.get("link"))
    errors = 0
    for burst, sent in zip(found, bits.reshape(bursts, -1)):
        detector.set_noise_variance(burst.noise_variance)
        errors += symbol_errors(alphabet, sent, detector.detect(burst.payload).bits)
    return errors / (bursts * pulses), found


def with_known_channel(snr_db, pulses):
    bits, y = random_pulses(GRID16, pulses, snr_db)
    detector = nfdm.demodulator(GRID16, GRID16.noise_variance(snr_db))
    return symbol_errors(GRID16, bits, detector.detect(y).bits) / pulses


def median(found, name):
    return np.median([getattr(burst, name) for burst in found])


@pytest.mark.parametrize("before, after, estimates", [
    (lambda x: bench.echoes(x, (-12, 37, 1), (-20, 11.4, 2)), same,
     {"echo_db": (-12, 1.5), "echo_delay": (37, 1.5)}),
    (lambda x: bench.echoes(x, (-15, 90, 4)), same, {"echo_db": (-15, 1.5), "echo_delay": (90, 1.5)}),
    (lambda x: bench.ripple(x, 1), same, {"ripple_db": (2, 0.7)}),
    (lambda x: bench.group_delay(x, 12), same, {}),
    (same, lambda y: bench.iq_imbalance(y, 1, 5), {"iq_gain_db": (1, 0.1), "iq_phase_deg": (5, 0.7)}),
    (lambda x: bench.iq_imbalance(x, -2, 8, True), same,
     {"iq_gain_db": (-2, 0.2), "iq_phase_deg": (8, 1)}),
    (same, lambda y: bench.phase_noise(y, 7e-4 / 256), {"linewidth": (7e-4 / 256, 1.5e-6)}),
    (same, lambda y: bench.drift(y, 1e-8), {"frequency_drift": (1e-8, 1e-9)}),
    (same, lambda y: bench.drift(y, -3e-8), {"frequency_drift": (-3e-8, 3e-9)}),
    (same, lambda y: bench.wander(y, 1), {"gain_wander_db": (1, 0.15)}),
    (same, lambda y: bench.wander(y, 0.4, 15000), {"gain_wander_db": (0.4, 0.15)}),
    (same, lambda y: bench.tone(y, 10 * POWER, 0.31),
     {"tone_db": (10, 1), "tone_frequency": (0.31, 1e-3)}),
    (same, lambda y: bench.tone(y, 100 * POWER, -0.17), {"tone_db": (20, 1)}),
    (lambda x: bench.muted(x, 600, LENGTH), same, {"muted_samples": (600, 100)}),
], ids=lambda value: "-".join(value) if isinstance(value, dict) else "")
def test_each_impairment_is_removed_and_reported(before, after, estimates):
    rate, found = cross(before, after)
    assert rate <= 2e-3 and not any(burst.warnings for burst in found)
    for name, (value, within) in estimates.items():
        assert median(found, name) == pytest.approx(value, abs=within), name


@pytest.mark.slow
def test_all_together_cost_under_one_and_a_half_decibels():
    def before(x):
        return bench.echoes(bench.muted(x, 600, LENGTH), (-12, 37, 1))

    def after(y):
        y = bench.wander(bench.drift(bench.phase_noise(y, 7e-4 / 256), 1e-8), 1)
        return bench.iq_imbalance(bench.tone(y, 10 * POWER, 0.31), 1, 5)

    assert cross(before, after, 10, 60)[0] < with_known_channel(8.5, 50_000)


def test_pulses_that_are_noisier_than_their_preamble():
    y = nfdm.frame(GRID16, random_pulses(GRID16, 640, 15)[1], 64)
    found = nfdm.synchronizer(GRID16, 64).process(y, last=True)
    assert median(found, "snr_db") == pytest.approx(15, abs=0.5)


def test_a_clean_channel_switches_nothing_on():
    found = cross(snr_db=10, bursts=40)[1]
    for name, nothing in (("echo_db", -100), ("tone_db", -100), ("iq_gain_db", 0), ("muted_samples", 0),
                          ("gain_wander_db", 0), ("linewidth", 0), ("extra_pulses", 0)):
        assert sum(getattr(burst, name) != nothing for burst in found) <= 2, name


@pytest.mark.parametrize("up, down", [(1, 2), (5, 4), (137, 100), (16, 1)])
def test_another_sample_rate(up, down):
    rate, found = cross(after=lambda y: signal.resample_poly(
        y, up, down), bursts=4, rate_ratio=up / down)
    assert rate <= 2e-3
    assert found[0].start == pytest.approx(1234.5 * up / down, abs=0.1 * up / down + 0.05)
    assert median(found, "clock_error_ppm") == pytest.approx(15, abs=4)


@pytest.mark.parametrize("up, down", [(1, 2), (4, 5), (6, 5)])
def test_the_last_call_gives_every_burst_at_another_rate(up, down):
    for pulses in (32, 128):
        x = nfdm.frame(GRID16, random_pulses(GRID16, 7 * pulses)[1], pulses)
        synchronizer = nfdm.synchronizer(GRID16, pulses, rate_ratio=up / down)
        for count in range(1, 8):
            y = signal.resample_poly(np.pad(x[:count * x.size // 7], 2000), up, down)
            assert len(synchronizer.process(y, last=True)) == count


@pytest.mark.parametrize("options, cause", [
    ({"rate_ratio": 0.04}, "rate_ratio"), ({"rate_ratio": np.nan}, "rate_ratio"),
    ({"rate_ratio": 0.5, "frequency_offset": 0.25}, "rate_ratio")])
def test_a_rate_that_the_signal_does_not_fit(options, cause):
    with pytest.raises(ValueError, match=cause):
        nfdm.synchronizer(GRID16, 4, **options)


@pytest.mark.parametrize("name, settings, bursts, pulses, most", [
    ("grid16", {"spans": 20, "noise_figure_db": 10}, 8, 256, 0.02),
    ("qpsk7", {"spans": 15}, 4, 64, 0.01)])
def test_across_a_fibre(name, settings, bursts, pulses, most):
    alphabet, link = nfdm.alphabet.load(name), nfdm.link(**settings)
    rate, _ = cross(lambda x: nfdm.propagate(link, alphabet.grid, x, 3), same, 40, bursts, alphabet,
                    pulses, link=link)
    assert rate <= most


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("after, cause", [
    (lambda y: bench.dc_notch(y, 0.01), "notch at DC"),
    (lambda y: bench.dc_notch(y, 0.001), "notch at DC"),
    (lambda y: bench.tone(y, 0.1 * POWER, 0.02), "tone lies within")])
def test_what_cannot_be_removed_is_named_with_a_remedy_that_works(after, cause):
    x = nfdm.frame(GRID16, random_pulses(GRID16, 1024)[1], 256)
    y = after(radio(x, 300, variance=GRID16.noise_variance(20), tail=300))
    warnings = [text for burst in nfdm.synchronizer(GRID16, 256).process(y, last=True)
                for text in burst.warnings]
    assert warnings and all(cause in text and "frequency_offset" in text for text in warnings)
    assert cross(after=after, bursts=4, frequency_offset=0.2)[0] <= 2e-3


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("mirror", [same, np.conj])
@pytest.mark.parametrize("name, frequency", [("grid16", 1 / 256), ("qpsk7", 0.002)])
def test_a_narrow_notch_is_named_off_the_carrier_too(name, frequency, mirror):
    alphabet = nfdm.alphabet.load(name)
    y = radio(nfdm.frame(alphabet, random_pulses(alphabet, 256)[1], 256), 300, frequency=frequency,
              variance=alphabet.noise_variance(18), tail=300)
    for width in (0, 0.003):
        burst, = nfdm.synchronizer(alphabet, 256).process(mirror(bench.dc_notch(y, width)), last=True)
        assert burst.notched == (width > 0)


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("lost", [10, 20, 30])
def test_a_preamble_that_loses_samples_shows_no_notch(lost):
    y = radio(nfdm.frame(GRID16, random_pulses(GRID16, 256)[1], 256), 300,
              variance=GRID16.noise_variance(20), tail=3000)
    synchronizer = nfdm.synchronizer(GRID16, 256)
    found = [burst for at in range(500, 2300, 300)
             for burst in synchronizer.process(np.delete(y, slice(at, at + lost)), last=True)]
    assert found and not any(burst.notched for burst in found)


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("sent, cause", [(100, "smaller"), (250, "smaller"), (300, "larger")])
def test_another_pulses_per_burst_is_named(sent, cause):
    x = nfdm.frame(GRID16, random_pulses(GRID16, 6 * sent)[1], sent)
    found = nfdm.synchronizer(GRID16, 256).process(
        x + noise(x.size, GRID16.noise_variance(14)), last=True)
    assert f"pulses_per_burst is {cause}" in found[0].warnings[0]


@pytest.mark.parametrize("limit", [None, 300])
def test_a_packet_that_ends_within_a_burst_completes_it(limit):
    bits = random_pulses(GRID16, 8)[0]
    graph, sink = gr.top_block(), blocks.vector_sink_c()
    source = blocks.vector_source_b(bits.tolist(), False, 1, [
        tag(0, "packet_len", 22), tag(0, "tx_freq", 1e9), tag(22, "packet_len", 10),
        tag(22, "tx_command", pmt.make_dict())])
    graph.connect(source, nfdm.soliton_modulator(GRID16), nfdm.burst_framer(GRID16, 4), sink)
    run(graph, limit)
    length = nfdm.burst_samples(GRID16, 4)
    np.testing.assert_allclose(sink.data(), np.concatenate([
        nfdm.frame(GRID16, nfdm.modulate(GRID16, np.pad(part, (0, 2))), 4)
        for part in (bits[:22], bits[22:])]), atol=1e-4)
    assert tags_of(sink, "packet_len") == [(i * length, length) for i in range(3)]
    assert tags_of(sink, "tx_eob") == [(i * length - 1, True) for i in (1, 2, 3)]
    assert tags_of(sink, "tx_freq") == [(0, 1e9)]
    assert [offset for offset, _ in tags_of(sink, "tx_command")] == [2 * length]


def test_the_blocks_take_a_link_and_a_rate():
    link = nfdm.link(spans=3)
    bits, x = random_pulses(GRID16, 64)
    sent, = stream(x, nfdm.burst_framer(GRID16, 32, link=link), nfdm.fiber(link, GRID16.grid))
    y = signal.resample_poly(np.pad(sent.data(), 500), 3, 2).astype(np.complex64)
    sink, = stream(y, nfdm.burst_sync(GRID16, 32, link=link, rate_ratio=1.5),
                   nfdm.eigenvalue_detector(GRID16, link=link), sinks=[blocks.vector_sink_b])
    assert sink.data() == bits.tolist()


def test_a_fibre_with_another_alphabets_grid_says_so(capfd):
    graph = gr.top_block()
    graph.connect(nfdm.soliton_source(GRID16), blocks.head(8, 4096),
                  nfdm.fiber(nfdm.link(spans=1), nfdm.alphabet.load("qpsk7").grid), blocks.null_sink(8))
    run(graph)
    assert "grid" in "".join(capfd.readouterr())
