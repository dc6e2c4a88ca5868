# SPDX-License-Identifier: GPL-3.0-or-later
"""What the packet receiver carries from frame to frame, and that threads and cuts do not change it."""
import multiprocessing
import pickle

import numpy as np
import pytest
from scipy import signal

import nfdm

LINK = nfdm.link.load("link_1440km_nf3")
ROBUST, DENSE = nfdm.alphabet.load("robust"), nfdm.alphabet.load("dense")

pytestmark = pytest.mark.filterwarnings("ignore::nfdm.DiagnosticWarning")


def random_packets(count, size):
    return [np.random.default_rng(seed).bytes(size) for seed in range(count)]


def received_alike(modem, y):
    def received(threads, piece):
        receiver = modem.receiver(threads=threads)
        return [one for first in range(0, len(y), piece)
                for one in receiver.process(y[first:first + piece], first + piece >= len(y))]

    runs = received(1, len(y)), received(2, len(y)), received(3, 50_001)
    first, *others = ([(one.number, one.data, one.followed_launch_db, pickle.dumps(one.estimates))
                       for one in run] for run in runs)
    assert others == [first, first]
    return runs[0]


def over_link(modem, sent, launch_db):
    x = modem.transmit(sent)
    db = np.interp(np.arange(len(x)), np.linspace(0, len(x), len(launch_db)), launch_db)
    return nfdm.propagate(LINK, modem.alphabet.grid, x * 10 ** (db / 20), accuracy=0.01, threads=2)


@pytest.mark.parametrize("continuous, end_db", [(False, 0.3), (True, -0.5)])
def test_a_drifting_launch_power_loses_no_packet(continuous, end_db):
    modem, sent = nfdm.modem(ROBUST, "3/4", link=LINK, continuous=continuous), random_packets(80, 100)
    packets = received_alike(modem, over_link(modem, sent, [0, end_db, end_db]))
    assert [one.data for one in packets] == sent
    assert packets[-1].followed_launch_db == pytest.approx(end_db, abs=0.06)


def test_the_other_threads_simulation_takes_over_at_the_same_frame_every_time():
    """It does so after 256 frames."""
    modem, sent = nfdm.modem(ROBUST, "3/4", link=LINK), random_packets(290, 10)
    assert [one.data for one in received_alike(modem, over_link(modem, sent, [0.33, 0.33]))] == sent


def test_a_packet_that_needs_exact_means_waits_for_them():
    """Means that are only derived lose a quarter of these packets."""
    modem, sent = nfdm.modem(ROBUST, "5/6", link=LINK), random_packets(16, 1500)
    y = nfdm.add_noise(over_link(modem, sent, [0.33, 0.33]), ROBUST.noise_variance(17.5))
    assert len(received_alike(modem, y)) >= 14


@pytest.mark.parametrize("echo", [0, 0.25])
@pytest.mark.parametrize("ppm", [0, 80])
def test_continuous_mode_through_an_echo_that_ends_and_a_gap(echo, ppm):
    modem, sent = nfdm.modem(DENSE, "1/2", continuous=True), random_packets(30, 150)
    x = modem.transmit(sent)
    x[:len(x) // 2] += echo * np.roll(x, 9)[:len(x) // 2]
    x = np.delete(x, slice(len(x) // 3, len(x) // 3 + 3000))
    x = signal.resample(np.pad(x, (0, 1000)), round((len(x) + 1000) * (1 + ppm * 1e-6)))
    packets = received_alike(modem, nfdm.add_noise(x, DENSE.noise_variance(12)))
    assert len(packets) >= 26 and all(one.data == sent[one.number] for one in packets)


def test_a_long_packet_continues_from_the_response_on_any_thread():
    modem = nfdm.modem(DENSE, "1/2", continuous=True)
    sent = [np.random.default_rng(n).bytes(1500 if n in (3, 16) else 150) for n in range(20)]
    x, start = modem.transmit(sent), len(modem.transmit(sent[:8]))
    x[start:] += 0.25 * np.roll(x, 9)[start:]
    assert len(received_alike(modem, nfdm.add_noise(x, DENSE.noise_variance(12)))) == 20


def test_a_process_that_is_forked_during_a_simulation_does_not_wait_for_it():
    modem = nfdm.modem(ROBUST, "3/4", link=LINK)
    y = over_link(modem, random_packets(280, 10), [-0.2, -0.2])
    inherited, first = modem.receiver(), len(y) // 70
    assert inherited.process(y[:first])

    def child():
        assert len(inherited.process(y[first:], True)) >= 276
        assert len(modem.receiver().process(y, True)) == 280

    process = multiprocessing.get_context("fork").Process(target=child)
    process.start()
    process.join(120)
    process.kill()
    assert process.exitcode == 0


@pytest.mark.parametrize("name", ["wide", "wide_dual"])
def test_a_flat_channel_gets_no_equaliser(name):
    """Noise alone should pass for an echo once in 10 000 bursts."""
    modem = nfdm.modem(nfdm.carriers.load(name), "2/3")
    y = nfdm.add_noise(modem.transmit(random_packets(200, 50)), modem.alphabet.noise_variance(20))
    packets = modem.receiver().process(y, True)
    assert len(packets) == 200 and sum(one.estimates.ripple_db > 0 for one in packets) <= 2
