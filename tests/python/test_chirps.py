# SPDX-License-Identifier: GPL-3.0-or-later
"""Stored recordings whose bursts begin with chirps. The bursts here are built from the manual."""
import warnings
from pathlib import Path

import impairments as bench
import numpy as np
import pytest
from gnuradio import nfdm
from helpers import FIXTURES, GRID16, command, radio, random_pulses, result, symbol_errors
from scipy import signal


def with_chirps(alphabet, x, pulses, offset=0.0):
    length = int(np.clip(4 * 2 ** np.ceil(np.log2(alphabet.grid.samples)), 1024, 8192))
    n = np.arange(length)
    taper = np.sin(np.pi / 2 * np.minimum((np.minimum(n, n[::-1]) + 0.5) / 16, 1)) ** 2
    chirp = 0.7 * alphabet.peak_amplitude * taper * np.exp(0.2j * np.pi * (n - n.mean()) ** 2 / length)
    bursts = [np.concatenate([chirp, chirp.conj(), part])
              for part in x.reshape(-1, pulses * alphabet.grid.samples)]
    return np.concatenate([bench.shifted(burst, offset) for burst in bursts]).astype(np.complex64)


def test_the_chirps_amplitude_is_as_the_format_defines_it():
    def word(seed, k):  # SplitMix64
        z = (seed + (k + 1) * 0x9e3779b97f4a7c15) % 2**64
        for shift, factor in ((30, 0xbf58476d1ce4e5b9), (27, 0x94d049bb133111eb)):
            z = (z ^ z >> shift) * factor % 2**64
        return z ^ z >> 31

    pair = nfdm.alphabet.product(nfdm.grid(300, -16, 16), [[-0.1, 0.1], [0]], [[0.4], [0.6]],
                                 [1, 2], 64)
    for alphabet in (nfdm.alphabet.load("qpsk7"), pair):
        turns = np.array([[p and word(p, k) % alphabet.psk for k in range(alphabet.max_eigenvalues)]
                          for p in range(-(-64 // len(alphabet.symbols)))]) / alphabet.psk
        peak = max(abs(nfdm.synthesize(alphabet.grid, s.eigenvalues, s.b * turn)).max()
                   for s in alphabet.symbols for turn in np.exp(2j * np.pi * turns))
        assert alphabet.peak_amplitude == pytest.approx(peak, abs=1e-6)


@pytest.mark.parametrize("fault, settings", [
    (np.conj, {}), (lambda y: bench.echoes(y, (-12, 37, 1)), {}),
    (lambda y: bench.iq_imbalance(bench.tone(y, 10 * GRID16.mean_power, 0.31), 1, 5), {}),
    (lambda y: bench.phase_noise(bench.neighbour(y, 100 * GRID16.mean_power), 2e-6), {}),
    (lambda y: y * (np.arange(y.size) > 1500), {"frequency_offset": -0.2}),
    (lambda y: signal.resample_poly(y, 5, 4), {"rate_ratio": 1.25}),
    (lambda y: bench.shifted(y, 0.2), {"max_frequency_error": 0.25})])
def test_the_reader_corrects_the_channel(fault, settings):
    bits, x = random_pulses(GRID16, 4 * 256)
    y = fault(radio(with_chirps(GRID16, x, 256, settings.get("frequency_offset", 0)), 900.3, 30, 1j,
                    0.01, 0, GRID16.noise_variance(16), tail=2000)) + 0.05
    reader = nfdm.chirp_reader(GRID16, 256, **settings)
    found = [burst for part in np.array_split(y, 7) for burst in reader.process(part)]
    found += reader.process([], last=True)
    assert len(found) == 4 and not reader.cut_off
    decided = np.concatenate([nfdm.demodulator(GRID16).detect(burst).bits for burst in found])
    assert symbol_errors(GRID16, bits, decided) <= 2


def test_a_cut_and_a_wrong_length_are_named():
    y = with_chirps(GRID16, random_pulses(GRID16, 160)[1], 16)
    reader = nfdm.chirp_reader(GRID16, 16)
    assert len(reader.process(y[:-300], last=True)) == 9 and reader.cut_off
    with warnings.catch_warnings(record=True) as said:
        warnings.simplefilter("always")
        assert nfdm.chirp_reader(GRID16, 64).process(y, last=True)[0].extra_pulses == -48
    assert "burst_too_short" in [one.message.code for one in said]


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("path", sorted(FIXTURES.rglob("*.sigmf-meta")), ids=lambda path: path.stem)
def test_every_stored_recording_gives_its_bursts_also_when_saved_again(path):
    stored = nfdm.sigmf.read(path)
    nfdm.sigmf.write("again.sigmf-meta", stored.chunks(), stored.framing)
    first, again = list(stored.bursts()), list(nfdm.sigmf.read("again.sigmf-meta").bursts())
    assert first and [burst.start for burst in again] == [burst.start for burst in first]
    assert all(burst.matched > 0.9 and len(burst.payload) for burst in first)


def test_a_raw_file_needs_the_option_which_the_receiver_names():
    stored = nfdm.sigmf.read(FIXTURES / "recording.sigmf-meta")
    np.concatenate(list(stored.chunks())).tofile("a.cf32")
    stored.framing.alphabet.save("a.json")
    words = ["a.cf32", "--alphabet", "a.json", "--pulses-per-burst", stored.framing.pulses_per_burst,
             "--frequency-offset", stored.framing.frequency_offset]
    assert "--chirps" in command("receive", *words, "-o", "out", status=1).stderr
    command("receive", *words, "--chirps", "-o", "out")
    assert Path("out").read_bytes() == b"eigenvalues\n"
    assert result("train", *words, "--chirps", "--file", "out", "-o", "m.json")["ser"]["trained"] == 0
