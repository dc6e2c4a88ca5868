# SPDX-License-Identifier: GPL-3.0-or-later
"""Each part of the transceiver against its closed form, and the commands that take one."""
import json
import pickle

import numpy as np
import pytest
from gnuradio import blocks, nfdm
from helpers import FIXTURES, GRID16, mistake, noise, random_pulses, result, stream, tag, tags_of
from scipy import special

RATE, COUNT = 100e9, 1 << 14
PEAK = GRID16.peak_amplitude
INNER = slice(1024, -1024)


def tone(hertz, size=0.3):
    """As I + jQ."""
    return size * np.exp(2j * np.pi * hertz / RATE * np.arange(COUNT))


def through(end, x, seed=0, **keys):
    return getattr(nfdm.transceiver(**keys), end)(GRID16, np.conj(x), RATE, seed).conj()


def share_at(y, hertz):
    weights = np.hanning(COUNT)[INNER] ** 4 * tone(hertz, 1)[INNER]
    return np.vdot(weights, y[INNER]) / abs(weights).sum()


def test_an_ideal_one_changes_nothing():
    x = noise(COUNT, 0.1)
    assert np.array_equal(through("receive", through("transmit", x)), x)


@pytest.mark.parametrize("end, keys, hertz", [("transmit", {"linewidth_hz": 1e6}, 1e6),
                                              ("receive", {"linewidth_hz": 1e6}, 1e6),
                                              ("receive", {"lo_linewidth_hz": 3e6}, 3e6)])
def test_a_laser_phase_is_a_random_walk(end, keys, hertz):
    y = through(end, np.ones(8 * COUNT), **keys)
    steps = np.diff(np.unwrap(np.angle(y))[::16])
    assert steps.var() == pytest.approx(2 * np.pi * hertz * 16 / RATE, rel=4 * np.sqrt(2 / steps.size))


def test_the_offset_and_the_launch_power():
    np.testing.assert_allclose(through("receive", tone(1e9), frequency_offset_hz=3e8), tone(1.3e9),
                               atol=1e-5)
    x = random_pulses(GRID16, 200)[1]
    y = through("transmit", x, launch_error_db=0.4, drive=0.8, transmit_bandwidth_hz=3e9)
    assert 20 * np.log10(np.linalg.norm(y) / np.linalg.norm(x)) == pytest.approx(0.4, abs=0.02)


@pytest.mark.parametrize("end", ["transmit", "receive"])
def test_the_filter_the_skew_and_the_imbalance(end):
    y = through(end, tone(5e9) + tone(20e9), **{f"{end}_bandwidth_hz": 20e9})
    assert abs(share_at(y, 20e9) / share_at(y, 5e9)) == pytest.approx(2 ** (-0.5 + 0.5 / 16), rel=1e-3)
    y = through(end, tone(10e9), **{f"{end}_skew_ps": 4})
    late = np.exp(-2j * np.pi * 10e9 * 4e-12)
    assert share_at(y, -10e9) / share_at(y, 10e9) == pytest.approx(
        (1 - late.conj()) / (1 + late), abs=1e-3)
    y = through(end, tone(10e9), **{f"{end}_iq_gain_db": 1, f"{end}_iq_phase_deg": 5})
    q = 10 ** 0.05 * np.exp(1j * np.radians(5))
    assert abs(share_at(y, -10e9) / share_at(y, 10e9)) == pytest.approx(
        abs((1 - q) / (1 + q)), rel=1e-3)


def test_the_modulator_makes_bessel_harmonics():
    y = through("transmit", tone(3e9, PEAK).real + 0j, drive=0.7)
    assert abs(share_at(y, 9e9) / share_at(y, 3e9)) == pytest.approx(
        special.jv(3, 0.35 * np.pi) / special.jv(1, 0.35 * np.pi), rel=1e-3)


@pytest.mark.parametrize("end, name, scale",
                         [("transmit", "dac", PEAK), ("receive", "adc", 1.5 * PEAK)])
def test_the_converters(end, name, scale):
    x = noise(COUNT, 0.05)
    error = through(end, x, **{f"{name}_bits": 6}) - x
    assert error.var() == pytest.approx(2 * (scale / 32) ** 2 / 12, rel=0.05)
    assert abs(through(end, tone(1e9, 9), **{f"{name}_bits": 8}).real).max() == pytest.approx(
        scale, 0.01)
    y = through(end, tone(10e9) + tone(30e9), **{f"{name}_rate_hz": 41e9})
    assert len(y) == COUNT and share_at(y, 10e9) == pytest.approx(0.3, abs=1e-3)
    assert abs(share_at(y, 30e9)) < 1e-3


def test_the_blocks_equal_the_arrays_however_the_stream_is_cut():
    hardware, x = nfdm.transceiver.load(FIXTURES / "transceiver.json"), random_pulses(GRID16, 40)[1]
    sink, = stream(x, nfdm.optical_transmitter(hardware, GRID16, RATE, 1), blocks.copy(8),
                   nfdm.coherent_receiver(hardware, GRID16, RATE, 2), tags=[tag(777, "mark", 1)],
                   limit=333)
    np.testing.assert_allclose(sink.data(), hardware.receive(
        GRID16, hardware.transmit(GRID16, x, RATE, 1), RATE, 2), atol=0.02)
    assert tags_of(sink, "mark") == [(777, 1)]


def test_it_is_stored_like_a_link():
    hardware = nfdm.transceiver.load(FIXTURES / "transceiver.json")
    assert (hardware.linewidth_hz, hardware.adc_bits, hardware.receive_skew_ps) == (1e5, 8, 4)
    assert pickle.loads(pickle.dumps(hardware)) == hardware != hardware.replace(drive=0.1)
    with pytest.raises(nfdm.DiagnosticError, match="a link, but must be a transceiver"):
        nfdm.transceiver.load(FIXTURES / "link.json")
    with pytest.raises(nfdm.DiagnosticError, match="dac_bits"):
        nfdm.transceiver(dac_bits=99)
    with pytest.warns(nfdm.DiagnosticWarning, match="another unit"):
        nfdm.transceiver(adc_rate_hz=80)


def test_simulate_and_sweep_take_one():
    nfdm.transceiver(linewidth_hz=1e5, frequency_offset_hz=5e8, adc_rate_hz=5e10).save("t.json")
    common = ["--rules", "joint", "--transceiver", "t.json", "--sample-rate", RATE]
    ideal = result("simulate", "--snr", 4, "--rules", "joint", "--pulses", 20000)["rules"]["joint"]
    found = result("simulate", "--snr", 4, "--pulses", 3000, *common)["rules"]["joint"]
    assert found["ser"] == pytest.approx(ideal["ser"], rel=0.35) and found["pulses"] == 3000
    swept = result("sweep", "--snr", 4, 20, "--max-pulses", 1024, "-o", "s.json", *common)
    assert swept["points"][0]["ser"] == pytest.approx(ideal["ser"], rel=0.5)
    assert swept["points"][1]["ser"] == 0
    assert swept["settings"]["transceiver"] == json.loads(nfdm.transceiver.load("t.json").to_json())
    assert "other settings (transceiver" in mistake("sweep", "--snr", 4, "--rules", "joint", "-o",
                                                    "s.json", "--sample-rate", RATE).replace(
        "batch, ", "")
    assert "--link or --sample-rate" in mistake("simulate", "--transceiver", "t.json")


@pytest.mark.release
def test_a_design_keeps_its_margin():
    nfdm.link(spans=4, noise_figure_db=12).save("link.json")
    hardware = nfdm.transceiver(linewidth_hz=1e5, frequency_offset_hz=2e8)
    hardware.save("t.json")
    found = result("design", "--link", "link.json", "--transceiver", "t.json", "--power-margin", 0.3,
                   "--bandwidth", 10e9, "--ber", 1e-2, "--effort", 0.03, "-o", "found.json")
    margins = found["tolerances"]
    assert min(margins["power_below_db"], margins["power_above_db"]) > 0.25
    assert margins["linewidth_hz"] >= 1e5
    hardware.replace(launch_error_db=-0.3).save("t.json")
    assert result("simulate", "--alphabet", "found.json", "--link", "link.json", "--transceiver",
                  "t.json", "--rules", "joint", "--seed", 5)["rules"]["joint"]["ber"] < 1.4e-2
