# SPDX-License-Identifier: GPL-3.0-or-later
"""`measure` on links that differ from their files, and on a user's own loop."""
from pathlib import Path

import numpy as np
import optical_bench
import pytest
from gnuradio import nfdm
from helpers import command, mistake, radio, random_pulses, result
from nfdm._io import modulations
from scipy import io, signal
from test_optical_bench import LINK, ROTATION, through_bench

pytestmark = pytest.mark.slow


@pytest.mark.parametrize("dispersion, kerr", [(1.05, 0.9), (0.95, 1.1)])
def test_the_dispersion_is_found(dispersion, kerr):
    words = through_bench("robust", bursts=5, linewidth=1e4, dispersion=dispersion, kerr=kerr)
    found = result(*words, "--save-link", "fitted.json")
    assert found["dispersion_error_percent"] == pytest.approx(100 * (dispersion - 1), abs=0.3)
    assert found["nonlinearity_error_db"] == pytest.approx(10 * np.log10(kerr), abs=0.05)
    assert nfdm.link.load("fitted.json").beta2_ps2_per_km == pytest.approx(-5.75 * dispersion, rel=3e-3)
    LINK.replace(beta2_ps2_per_km=-5.75 * dispersion, gamma_per_w_km=1.6 * kerr).save("true.json")
    true = result(*words[:-1], "true.json")["bit_errors"]
    assert found["bit_errors"] <= 1.5 * true + 3 * true ** 0.5 + 5 and not found["amplifier_errors_db"]


@pytest.mark.parametrize("span, db", [(9, 0.5), (4, -0.5)])
def test_an_amplifier_that_is_off_is_found(span, db):
    found = result(*through_bench("robust", bursts=5, gain_db={span: db}))
    (place, error), = found["amplifier_errors_db"].items()
    assert abs(int(place) - span - 1) <= 1 and error == pytest.approx(db, abs=0.1)
    assert found["ber"] < 0.024 and found["estimates"]["linewidth"] * found["sent_rate"] < 1e6


def test_a_link_that_is_far_off_is_named():
    words = through_bench("robust", bursts=3, gain_db={3: 0.6, 6: -0.9, 9: 0.6, 12: -0.6, 15: 0.6})
    done = command(*words)
    assert "No link near" in done.stdout and "Found:" not in done.stdout and "SNR" not in (
        done.stdout.replace("Effective SNR", ""))


def test_fit_link_takes_any_field():
    sent = nfdm.qam(16, LINK, 32e9, -2, 2)
    x = random_pulses(sent, 2048)[1]
    y = optical_bench.fibre(LINK.to_physical(x).conj(), 128e9, np.random.default_rng(0), 30,
                            dispersion=0.93, kerr=1.1).conj() @ ROTATION
    fitted = nfdm.fit_link(LINK, sent.grid, x, 5j * y, threads=2)
    assert fitted.beta2_ps2_per_km == pytest.approx(-5.75 * 0.93, rel=1e-3)
    assert fitted.gamma_per_w_km == pytest.approx(1.76, rel=0.03)
    with pytest.raises(ValueError, match="no link near"):
        nfdm.fit_link(LINK, sent.grid, x[:1024], y[4000:5024], threads=2)


@pytest.mark.parametrize("name, pulses, bench", [
    ("robust", 1500, {}), ("robust", 1000, {"dispersion": 1.03, "bandwidth": 25e9}),
    ("dual2", 400, {"jones": ROTATION}), ("wide", 150, {})])
def test_a_loop_without_a_preamble(name, pulses, bench):
    sent = modulations.load(name)
    bits = np.random.default_rng(1).integers(0, 2, pulses * sent.bits_per_pulse)
    x = nfdm.modulate(sent, bits, LINK).conj()
    x = signal.resample(x, count := round(len(x) * 92e9 / LINK.sample_rate(sent.grid)))
    x *= 0.95 / abs(x).max()
    volts, rate = optical_bench.capture(
        x.real, x.imag, count / pulses * LINK.symbol_rate(sent.grid),
        LINK.launch_power_dbm(sent.mean_power, sent.polarisations), linewidth=1e4, **bench)
    io.savemat("scope.mat", {"y": volts.view(complex), "fs": rate})
    io.savemat("sent.mat", {"bits": bits.reshape(pulses, -1).astype(float), "fs": 92e9})
    found = result("measure", "scope.mat", "--alphabet", name, "--link", "--bits", "sent.mat",
                   "--plot", "result.png")
    ours = result(*through_bench(name, bursts=3, linewidth=1e4, **bench,
                                 options=["--pulses-per-burst", pulses // 3]))["ber"]
    assert found["pulses"] >= pulses - 4 and found["ber"] <= 2 * ours + 10 / found["bits"]
    assert found["estimates"]["frequency_error"] * found["sent_rate"] == pytest.approx(320e6, rel=0.01)
    assert Path("result.png").stat().st_size > 20000


@pytest.mark.parametrize("name, snr_db", [("grid16", 6), ("ook3", 10), ("dense", 16), ("flat9", 8)])
def test_a_short_loop_on_a_radio(name, snr_db):
    sent = modulations.load(name)
    bits, x = random_pulses(sent, 63)
    np.savetxt("bits.txt", bits, "%d")
    variance = sent.noise_variance(snr_db)
    np.save("y.npy", radio(np.tile(x, 30), 0.3, 40, 0.02j, 0.01, 0.01, variance)[777:])
    found = result("measure", "y.npy", "--alphabet", name, "--bits", "bits.txt")
    ideal = np.mean(nfdm.demodulator(sent, variance, "joint", track=False).detect(
        nfdm.add_noise(np.tile(x, 30), variance)).bits != np.tile(bits, 30))
    assert found["ber"] <= 1.5 * ideal + 10 / found["bits"]
    assert found["estimates"]["clock_error_ppm"] == pytest.approx(40, abs=1e6 * 0.4 / len(x) / 30)
    assert found["estimates"]["snr_db"] == pytest.approx(snr_db, abs=1)
    np.savetxt("bits.txt", random_pulses(sent, 63, seed=9)[0], "%d")
    assert "was not found" in mistake("measure", "y.npy", "--alphabet", name, "--bits", "bits.txt")
