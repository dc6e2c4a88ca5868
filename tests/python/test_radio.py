# SPDX-License-Identifier: GPL-3.0-or-later
"""Radio channels in hertz, and the sinks and sources around them."""
import time
from fractions import Fraction
from pathlib import Path

import numpy as np
import pmt
import pytest
from gnuradio import analog, blocks, channels, filter, gr, nfdm
from helpers import noise, post, result, run, running, stream, tag, tags_of, wait_until
from nfdm._io import modulations
from scipy import signal

RATE = 2e6
PACKETS = [np.random.default_rng(n).bytes(1500) for n in range(3)]


def channel(name="dense", code="3/4", bandwidth=200e3, **settings):
    return nfdm.modem(modulations.load(name), code, sample_rate=RATE, bandwidth=bandwidth, **settings)


def with_noise(modem, x, ebn0_db):
    """Noise whose density follows from the measured energy of a bit."""
    return x + noise(len(x), np.sum(abs(x) ** 2) / (8 * 4500) / 10 ** (ebn0_db / 10))


@pytest.mark.parametrize("name, code, least, ebn0_db", [("dense", "3/4", 450e3, 19),
                                                        ("wide", "5/6", 600e3, 26)])
def test_the_stated_figures(name, code, least, ebn0_db):
    modem = channel(name, code)
    x = modem.transmit(PACKETS)
    assert least < modem.bit_rate == pytest.approx(8 * 4500 * RATE / len(x), rel=1e-3)
    assert modem.papr_db == pytest.approx(10 * np.log10(max(abs(x) ** 2) / np.mean(abs(x) ** 2)),
                                          abs=1.5)
    found = modem.receiver().process(with_noise(modem, x, ebn0_db), last=True)
    assert [one.data for one in found] == PACKETS
    assert modem.ebn0_db(np.mean([one.snr_db for one in found])) == pytest.approx(ebn0_db, abs=1)
    assert nfdm.modem.from_json(modem.to_json()) == modem


@pytest.mark.filterwarnings("ignore:the channel fills")
@pytest.mark.parametrize("name", ["dense", "wide", "robust"])
@pytest.mark.parametrize("share, ratio", [(0.01, "6/5"), (0.1, "1/2"), (0.4, "6/5"), (0.8, "1/1")])
def test_any_width_at_another_rate_with_8_bits(name, share, ratio):
    modem, ratio = channel(name, "1/2", share * RATE), Fraction(ratio)
    x = modem.transmit([packet[:400] for packet in PACKETS])
    assert max(abs(x)) <= 1
    f, density = signal.welch(x, nperseg=int(64 / share), return_onesided=False, detrend=False)
    off = abs((f - modem.frequency_offset + 0.5) % 1 - 0.5) / share
    assert density[off <= 0.5].sum() > 0.99 * density.sum()
    assert density[off >= 0.75].max(initial=0) < 1e-4 * density[off < 0.5].mean()

    def quantised(values):
        return np.round(127 * values) / 127

    y = signal.resample(np.pad(quantised(x), (999, 999 + -len(x) % 10 + 2)),
                        int((len(x) + 2000 + -len(x) % 10) * ratio))
    y = quantised(y * np.exp(2j * np.pi * 0.02 * share * np.arange(len(y))) + 0.02)
    receiver = modem.receiver(sample_rate=float(RATE * ratio))
    found = [one for piece in np.array_split(y, 7) for one in receiver.process(piece)]
    assert [one.data for one in found + receiver.process([], True)] == [one[:400] for one in PACKETS]
    assert found[1].estimates.frequency_error == pytest.approx(0.02 * share * ratio, rel=0.01)
    assert found[1].estimates.start == pytest.approx((999 + len(x) / 3) * ratio, abs=1 / share)


@pytest.mark.parametrize("share", [0.02, 0.1, 0.4])
def test_a_dc_notch_costs_nothing(share):
    modem = channel(bandwidth=share * RATE)
    y = np.pad(with_noise(modem, modem.transmit(PACKETS), 19), 3000).astype(np.complex64)
    notched = np.array(stream(y, filter.dc_blocker_cc(32, True))[0].data())
    plain, found = (modem.receiver().process(samples, True) for samples in (y, notched))
    assert [one.data for one in found] == PACKETS
    assert found[0].snr_db == pytest.approx(plain[0].snr_db, abs=0.5)


def test_a_wide_channel_is_centred_and_says_so():
    with pytest.warns(nfdm.DiagnosticWarning, match="centred on DC"):
        assert channel(bandwidth=1e6).frequency_offset_hz == 0


@pytest.mark.parametrize("settings, cause", [
    ({"bandwidth": 1.9e6}, "80%"), ({"bandwidth": 1e3}, "1%"), ({"bandwidth": np.nan}, "1%"),
    ({"bandwidth": 8e5, "frequency_offset_hz": 7e5}, "does not fit"),
    ({"bandwidth": 8e5, "real": True}, "does not fit"), ({"link": nfdm.link()}, "link"),
    ({"frequency_offset": 0.1, "frequency_offset_hz": 1e5}, "contradicts")])
def test_impossible_requests(settings, cause):
    with pytest.raises(ValueError, match=cause):
        channel(**settings)


def test_a_receiver_that_cannot_hold_the_channel():
    with pytest.raises(ValueError, match="needs 560000"):
        channel().receiver(sample_rate=5e5)


def test_the_commands():
    Path("in").write_bytes(PACKETS[0])
    options = "--alphabet", "dense", "--sample-rate", RATE, "--bandwidth", 200e3
    sent = result("transmit", "in", *options, "-o", "tx.sigmf-meta")
    assert sent["bit_rate"] == pytest.approx(channel(code="1/2").bit_rate)
    Path("raw.cf32").write_bytes(Path("tx.sigmf-data").read_bytes())
    for words in (["tx.sigmf-meta"], ["raw.cf32", *options]):
        assert result("receive", *words, "-o", "out")["complete"]
    result("transmit", "--prbs", 15, *options, "-o", "pattern.sigmf-meta")
    measured = result("measure", "pattern.sigmf-meta")
    assert measured["bit_errors"] == 0 and measured["gross_rate"] > 2 * sent["bit_rate"]


def test_packets_have_their_time_and_frequency_after_an_overflow():
    modem = channel()
    burst = np.pad(signal.resample_poly(modem.transmit([b"when?"]), 3, 2), 3000).astype(np.complex64)
    tags = [tag(0, "rx_rate", 3e6)]
    for offset, seconds, frequency in ((0, 7, 9e8), (len(burst) + 1000, 50, 8e8)):
        tags += [tag(offset, "rx_freq", frequency),
                 tag(offset, "rx_time", pmt.make_tuple(pmt.from_uint64(seconds), pmt.from_double(0.5)))]
    graph, receiver, store = gr.top_block(), nfdm.packet_receiver(modem), blocks.message_debug()
    graph.connect(blocks.vector_source_c(np.tile(burst, 2).tolist(), False, 1, tags), receiver)
    graph.msg_connect(receiver, "out", store, "store")
    run(graph)
    found = [pmt.to_python(pmt.car(store.get_message(n))) for n in range(store.num_messages())]
    assert [one["rx_freq"] for one in found] == [9e8, 8e8]
    assert [sum(one["rx_time"]) for one in found] == pytest.approx([7.501, 50.5 + 2 / 3000], abs=1e-6)


@pytest.mark.parametrize("sink, multiple", [("any", 1), ("uhd", 1), ("hackrf", 131072), ("udp", 184)])
def test_what_each_sink_gets(sink, multiple):
    graph, sender = gr.top_block(), nfdm.packet_transmitter(channel(), sink=sink)
    graph.connect(sender, taken := blocks.vector_sink_c())
    with running(graph):
        times = pmt.dict_add(pmt.make_dict(), pmt.intern("tx_time"),
                             pmt.cons(pmt.from_uint64(4), pmt.from_double(0.25)))
        sender.to_basic_block()._post(pmt.intern("in"), pmt.cons(times, pmt.make_u8vector(9, 0)))
        post(sender, b"never", tx_time="noon")
        wait_until(sender.dropped)
        time.sleep(0.2)
        post(sender, b"untimed")
        wait_until(lambda: len(tags_of(taken, "tx_eob")) == 2)
    assert all((offset + 1) % multiple == 0 for offset, _ in tags_of(taken, "tx_eob"))
    (_, first), *later = tags_of(taken, "tx_time")
    assert first == (4, 0.25)
    if sink == "uhd":  # Without a length tag, UHD forgets the time at the next burst.
        assert not later and not tags_of(taken, "packet_len")
    else:
        assert sum(later[0][1]) > 4.45


class SoundCard(gr.sync_block):
    """Plays 48 000 samples a second in periods of 480, and keeps them."""

    def __init__(self):
        super().__init__("sound_card", [np.float32], None)
        self.played, self._start = [], None

    def work(self, inputs, _outputs):
        self._start = self._start or time.monotonic()
        self.played += list(inputs[0][:480])
        time.sleep(max(self._start + len(self.played) / 48e3 - time.monotonic(), 0))
        return len(inputs[0][:480])


def test_few_idle_samples_wait_before_a_sound_card():
    modem = nfdm.modem(nfdm.alphabet.load("dense"), continuous=True, real=True, sample_rate=48e3,
                       bandwidth=4e3)
    graph, sender, card = gr.top_block(), nfdm.packet_transmitter(modem), SoundCard()
    graph.connect(sender, card)
    with running(graph):
        wait_until(lambda: len(card.played) > 48_000)
        post(sender, b"hello")
        wait_until(sender.packets)
        posted = len(card.played)
        wait_until(lambda: len(card.played) > posted + 30_000)
    packet, = modem.receiver().process(card.played)
    assert packet.data == b"hello" and packet.estimates.start - posted < 0.25 * 48e3


def through(modem, block, packets, snr_db):
    """The packets that come through a stock block."""
    x = np.pad(modem.transmit(packets), 3000)
    y = np.array(stream(x, block)[0].data())
    scale = modem.peak / modem.alphabet.peak_amplitude
    variance = modem.alphabet.noise_variance(snr_db) * scale ** 2 * modem.oversampling
    return modem.receiver().process(y + noise(y.size, variance), True)


@pytest.mark.parametrize("seed", [1, 2])
def test_a_rayleigh_fade_is_followed(seed):
    fade = channels.fading_model(8, 100 / RATE, False, 0, seed)
    assert len(through(channel(code="1/2"), fade, PACKETS * 6, 25)) >= 14


@pytest.mark.parametrize("name, block, cause", [
    ("robust", lambda: analog.agc_cc(0.1, 1, 1), "switch the AGC off"),
    ("robust", lambda: analog.feedforward_agc_cc(32, 1), "switch the AGC off"),
    ("dense", lambda: filter.dc_blocker_cc(1024, True), "notch at DC"),
    ("dense", lambda: channels.fading_model(8, 3e-4, False, 0, 1), "the channel fades")])
def test_the_cause_of_lost_packets_is_named(name, block, cause):
    with pytest.warns(nfdm.DiagnosticWarning, match=cause):
        through(nfdm.modem(modulations.load(name), "5/6", peak=0.7), block(), PACKETS * 4, 22)
