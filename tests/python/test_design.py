# SPDX-License-Identifier: GPL-3.0-or-later
"""The designer, and the alphabets that it made."""
import json
import signal
import subprocess
import time
from pathlib import Path

import numpy as np
import pytest
import scipy.signal
from gnuradio import nfdm
from helpers import command, mistake, radio, random_pulses, result

LINK = nfdm.link.load("link_1440km_nf3")
SHORT = nfdm.link(spans=3, noise_figure_db=14)


def occupied_band(x):
    """As a share of the sample rate, from one long periodogram."""
    share = np.cumsum(abs(np.fft.fftshift(np.fft.fft(x))) ** 2)
    return np.diff(np.searchsorted(share / share[-1], [0.005, 0.995]))[0] / x.size


def test_bandwidth():
    # A soliton's spectrum is sech^2(pi omega / 4 eta).
    one = nfdm.alphabet(nfdm.grid(256, -20, 20), [([0.5j], [1])], 4)
    assert one.bandwidth / one.grid.dt == pytest.approx(2 * np.arctanh(0.99) / np.pi**2, rel=3e-3)
    for name in ("grid16", "fast", "dense"):  # the first has spectral lines
        alphabet = nfdm.alphabet.load(name)
        assert alphabet.bandwidth == pytest.approx(occupied_band(random_pulses(alphabet, 8000)[1]),
                                                   rel=0.02)


@pytest.mark.parametrize("name, pulses", [("fast", 5000), ("dense", 16000)])
@pytest.mark.slow
def test_the_built_in_ones_meet_their_figures_without_aliasing(name, pulses):
    alphabet = nfdm.alphabet.load(name)
    grid, (bits, x) = alphabet.grid, random_pulses(alphabet, pulses)
    rate = alphabet.bits_per_pulse * LINK.symbol_rate(grid)
    band = occupied_band(x) * LINK.sample_rate(grid)
    assert alphabet.warnings == [] and band < 33e9
    assert rate > 55e9 if name == "fast" else rate / band > 3.3
    fine = nfdm.grid(2 * grid.samples - 1, grid.t_min, grid.t_max)
    y = nfdm.propagate(LINK, fine, scipy.signal.resample(x, 2 * x.size), 1, accuracy=1e-3, threads=2)
    decided = nfdm.demodulator(alphabet, 0, "joint", LINK).detect(scipy.signal.resample(y, x.size))
    assert np.mean(decided.bits != bits) < 3.8e-3


@pytest.mark.parametrize("name", ["fast", "dense"])
def test_they_travel_in_bursts(name):
    alphabet = nfdm.alphabet.load(name)
    bits, x = random_pulses(alphabet, 512)
    y = radio(nfdm.frame(alphabet, x, 256), 100.3, 20, 0.3j, 2e-3, 0.01, alphabet.noise_variance(32),
              tail=3000)
    bursts = nfdm.synchronizer(alphabet, 256).process(y, True)
    decided = nfdm.demodulator(alphabet, rule="joint").detect(
        np.concatenate([b.payload for b in bursts]))
    assert np.array_equal(decided.bits, bits)


def test_a_file_crosses_with_fast():
    Path("in").write_bytes(bytes(range(256)) * 8)
    command("transmit", "in", "--alphabet", "fast", "-o", "x.sigmf-meta")
    command("receive", "x.sigmf-meta", "-o", "out")
    assert Path("out").read_bytes() == Path("in").read_bytes()


@pytest.mark.release
def test_a_design_meets_its_request_in_another_run():
    SHORT.save("short.json")
    found = result("design", "--link", "short.json", "--bandwidth", 20e9, "--ber", 1e-2,
                   "--effort", 0.05,
                   "-o", "found.json", "--plot", "found.png")
    assert Path("found.png").read_bytes().startswith(b"\x89PNG")
    run = result("simulate", "--alphabet", "found.json", "--link", "short.json", "--rules", "joint",
                 "--pulses", 6000, "--seed", 5)
    link, joint = run["link"], run["rules"]["joint"]
    assert 5e-3 < joint["ber"] < 1e-2 and 15e9 < link["bandwidth"] < 20e9
    assert link["gross_rate"] == pytest.approx(found["gross_rate"]) and link["efficiency"] > 2
    # Soft decisions carry more than hard ones, whose loss is the binary entropy.
    hard = 1 + joint["ber"] * np.log2(joint["ber"]) + (1 - joint["ber"]) * np.log2(1 - joint["ber"])
    assert hard < joint["gmi_rate"] / link["gross_rate"] < 1


@pytest.mark.release
def test_a_seed_repeats_on_any_threads():
    first, second = (nfdm.design(snr_db=3, ber=2e-2, effort=0.02, seed=3, threads=n) for n in (1, 2))
    assert first.alphabet == second.alphabet and first.errors.bit_errors == second.errors.bit_errors > 0


def test_an_impossible_request_names_the_nearest():
    line = mistake("design", "--snr", -14, "--ber", 1e-4, "--effort", 0.02, "-o", "found.json")
    nearest = float(line.split("can be met is ")[1].split()[0])
    assert not Path("found.json").exists() and nearest > 1e-4
    assert nfdm.design(snr_db=-14, ber=nearest, effort=0.02).errors.bit_error_rate()[0] < nearest


@pytest.mark.parametrize("words, message", [
    ([], "needs noise"), (["--snr", 5, "--ber", 0.7], "ber is 0.7"),
    (["--link", "--bandwidth", -1], "bandwidth is -1"),
    (["--snr", 5, "--plot", "a.doc"], "must end in"),
])
def test_mistakes(words, message):
    assert message in mistake("design", *words)


def test_an_interrupt_gives_the_best_so_far():
    def interrupt(share):
        if share > 0.02:
            raise KeyboardInterrupt

    with pytest.warns(UserWarning, match="best so far"):
        found = nfdm.design(SHORT, progress=interrupt)
    assert found.rate > 20e9 and found.errors.pulses == 0
    with pytest.raises(ZeroDivisionError):
        nfdm.design(SHORT, progress=lambda share: 1 / 0)


@pytest.mark.slow
def test_ctrl_c():
    words = ["gr-nfdm", "design", "--link", "-o", "found.json", "--json"]
    with subprocess.Popen(words, stdout=subprocess.PIPE, text=True) as running:
        # The search has begun once some thread of it has worked for a while.
        while running.poll() is None and sum(map(int, Path(
                f"/proc/{running.pid}/stat").read_text().split()[13:15])) < 400:
            time.sleep(0.1)
        running.send_signal(signal.SIGINT)
        printed = json.loads(running.communicate(timeout=120)[0])
    assert running.returncode == 130 and "best so far" in printed["warning"]
    assert nfdm.alphabet.load("found.json").bits_per_pulse == printed["bits_per_pulse"]
