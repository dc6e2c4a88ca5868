# SPDX-License-Identifier: GPL-3.0-or-later
"""Pulses as laboratories store them, and what `analyze` says of doubtful results."""
import re
from pathlib import Path

import h5py
import numpy as np
import pytest
from gnuradio import nfdm
from helpers import FIXTURES, command, mistake, noise, read_pulse, result
from scipy.io import savemat

T = np.linspace(-12, 12, 192)
Q = 2.142 / np.cosh(T) * np.exp(0.6j * T)
CHIRPED = [[-0.3, 0.642], [-0.3, 1.642]]
COLUMNS = {"t": T, "I": abs(Q) ** 2, "A": abs(Q), "rad": np.angle(Q), "deg": np.angle(Q, deg=True),
           "dB": 20 * np.log10(abs(Q)), "re": Q.real, "im": Q.imag, "n": np.arange(T.size),
           "note": ["ok", "", "a bit high"] * 64, "date": ["2026-01-31 12:00:01"] * 192}


def write(head, names, separator=",", path="p.csv"):
    rows = zip(*(COLUMNS[name] for name in names.split()))
    Path(path).write_text(head + "".join(separator.join(map(str, row)) + "\n" for row in rows))
    return Path(path)


@pytest.mark.parametrize("words, eigenvalues, within, warning", [
    ("intensity_phase.csv", CHIRPED, 1e-5, ""), ("five_columns.dat", CHIRPED, 1e-5, ""),
    ("in_a_struct.mat", CHIRPED, 1e-5, ""),
    ("in_a_struct.mat --variable shot.field", CHIRPED, 1e-5, ""),
    ("no_header.csv --columns time,intensity,phase", [[-0.05, 0.642], [-0.05, 1.642]], 1e-5, ""),
    ("coarse_sech.csv", [[0, 0.7], [0, 1.7], [0, 2.7], [0, 3.7]], 3e-3, "too coarse.*more finely"),
    ("rounded_times.csv", [[0, 0.8]], 1e-5, ""), ("late_pulse.csv", [[0, 0.7], [0, 1.7]], 1e-5, ""),
    ("rectangle.csv --truncated", [[0, 1.571343]], 1e-5, ""),
    ("rectangle.csv --truncated --method collocation", [[0, 1.571343]], 0.02,
     "error of 0.016.*--method search")])
def test_files_from_laboratories(words, eigenvalues, within, warning):
    name, *options = words.split()
    report = result("analyze", FIXTURES / "pulses" / name, *options)
    np.testing.assert_allclose(report["eigenvalues"], eigenvalues, atol=within)
    assert None not in report.values() and np.isfinite(np.array(report["b"], float)).all()
    if name == "rectangle.csv":  # It fills its window.
        assert "does not vanish" in report["warnings"].pop(0)
    assert re.search(warning, " ".join(report["warnings"])) and len(report["warnings"]) == bool(warning)
    if warning:
        assert (np.hypot(*np.subtract(report["eigenvalues"], eigenvalues).T) < 1.01 * np.array(
            report["errors"])).all()


@pytest.mark.parametrize("head, names, separator", [
    ("Phase (deg);Time (ps);Power (W)\n", "deg t I", ";"), ("t,|E|,phi\n", "t A rad", ","),
    ("Delay [fs]\tIntensity [a.u.]\tPhase [rad]\tRe\tIm\n", "t I rad re im", "\t"),
    ("time (ps)  amplitude (sqrt(W))  phase (°)\n", "t A deg", "  "), ("t,I,Q\n", "t re im", ","),
    ("time_ps,power_dBW,phase_deg\n", "t dB deg", ","), ("t,I,phase\n", "t I deg", ","),
    ("Time,Intensity,Phase\n(ps),(W),(deg)\n", "t I deg", ","), ("# t / ps, re, im\n", "t re im", ","),
    ("n,comment,t,re,im\n", "n note t re im", ","), ("", "t re im note", ";"),
    ("", "date t re im", ",")])
def test_headers_units_and_text(head, names, separator):
    pulse = read_pulse(write(head, names, separator))
    np.testing.assert_allclose([pulse.t * (1e3 if "[fs]" in head else 1), pulse.q], [T, Q], atol=1e-9)


def test_bare_columns_are_read_only_where_they_have_one_meaning():
    assert "--columns time,re,im" in mistake("analyze", write("", "t I rad"))
    np.testing.assert_allclose(result("analyze", write("", "t re im"))["eigenvalues"], CHIRPED,
                               atol=1e-4)
    assert "--columns" in mistake("analyze", write("", "n t A deg"))
    pulse = read_pulse(Path("p.csv"), columns="skip,time,amplitude,phase(deg)")
    np.testing.assert_allclose(pulse.q, Q)


@pytest.mark.parametrize("form", ["%.1f", "%.3g", "%.2e"])
def test_rounded_times_but_no_missing_row(form):
    t = np.linspace(-12.3, 12.3, 700)
    np.savetxt("p.txt", np.column_stack([t, 1 / np.cosh(t)]), [form, "%g"])
    np.testing.assert_allclose(read_pulse(Path("p.txt")).t, t, atol=2e-3)
    t = np.delete(np.arange(-100, 100) / 10, 100)
    np.savetxt("p.txt", np.column_stack([t, 1 / np.cosh(t)]), [form, "%g"])
    with pytest.raises(ValueError, match="line 101.*equal steps"):
        read_pulse(Path("p.txt"))


@pytest.mark.parametrize("compressed", [False, True])
def test_a_small_variable_in_a_large_file(compressed):
    savemat("p.mat", {"big": np.zeros(6_000_000), "lab": {"name": "x", "raw": np.zeros(5_000_000, "f4"),
                      "t": T, "shot": {"field": Q[:, None]}, "other": {"field": 2 * Q}}},
            do_compression=compressed)
    with h5py.File("p.h5", "w") as store:
        store.create_dataset("big", (10**10,), "f8", chunks=(1024,))
        store["lab/shot/time"], store["lab/shot/field"] = T, Q
        store["lab/shot/loop"] = store["lab"]
        store["lab/other/field"] = 2 * Q
    for name, variable in (("p.mat", "lab.shot.field"), ("p.h5", "/lab/shot/field"),
                           ("p.h5", "lab.shot")):
        pulse = read_pulse(Path(name), variable=variable)
        np.testing.assert_allclose([pulse.t, pulse.q], [T, Q])
        for wrong, cause in (("big", "limit"), ("nothing", "lab.shot.field"), (None, "--variable")):
            with pytest.raises(ValueError, match=cause):
                read_pulse(Path(name), variable=wrong)


def test_physical_units():
    link, width, ghz = nfdm.link(amplifier="distributed"), 20.0, 3.0
    link.save("link.json")
    peak = 5.75 / (1.6 * width**2)  # of a fundamental soliton
    t = np.linspace(-300, 300, 600)
    np.savetxt("p.csv", np.column_stack([t / 1e3, 1e3 * peak / np.cosh(t / width)**2, 0.36 * ghz * t]),
               delimiter=",", header="t (ns),P (mW),phase (deg)")
    soliton, = result("analyze", "p.csv", "--link", "link.json")["physical"]["solitons"]
    assert soliton == pytest.approx({"frequency_ghz": -ghz, "width_ps": 1.7627 * width,
                                     "peak_power_w": peak, "energy_pj": 2 * peak * width}, rel=1e-4)
    assert "width (ps)" in command("analyze", "p.csv", "--link", "link.json").stdout
    assert "--link" in mistake("analyze", "p.csv")


def test_b_that_overflows_for_every_origin():
    t = np.arange(0, 1200, 0.2)
    np.save("p.npy", np.column_stack([t, sum(size / np.cosh(np.clip(size * (t - at), -99, 99))
                                             for size, at in ((1.0, 100), (1.2, 1100)))]))
    report = result("analyze", "p.npy")
    shift = np.log(11)  # by which each soliton displaces the other
    assert [real for real, _ in report["log_b"]] == pytest.approx([100 + shift, 1320 - shift], abs=1e-3)
    assert not re.search("inf|nan", command("analyze", "p.npy", "--plot", "p.png").stdout)


def test_unaccounted_energy_and_a_recordings_datatype():
    nfdm.sigmf.write("p", [Q / 4], datatype="ci16_be")
    report = result("analyze", "p.sigmf-data", "--window", -48, 48)
    np.testing.assert_allclose(report["eigenvalues"], np.divide(CHIRPED, 4), atol=2e-4)
    report = result("analyze", "p.sigmf-meta", "--window", -48, 48, "--min-height", 0.2)
    assert "error of 0.16" in report["warnings"][0]


@pytest.mark.parametrize("heights, snr_db", [((0.45, 0.5), 20), ((0.55, 0.6), 15)])
def test_deviations_near_a_collision_are_those_of_noisy_pulses(heights, snr_db):
    grid = nfdm.grid(512, -25, 25)
    np.save("pulse.npy", q := nfdm.synthesize(grid, 1j * np.array(heights), [1, 1]))
    found = result("analyze", "pulse.npy", "--window", -25, 25, "--snr", snr_db)
    pulses = q + noise(400 * 512, np.mean(abs(q) ** 2) / 10 ** (snr_db / 10)).reshape(400, -1)
    spectra = nfdm.discrete_spectra(grid, pulses, min_height=0.1)
    pairs = np.array([one.eigenvalues[-2:] for one in spectra])
    # Which of the two is which is a matter of choice, but their scatter about the middle is not.
    spread = np.mean(abs(pairs - pairs.mean()) ** 2) - np.diff(heights)[0] ** 2 / 4
    assert np.trace(found["covariance"]) / 2 == pytest.approx(spread, rel=0.4)


@pytest.mark.parametrize("eta, dt", [(0.5, 0.1), (0.7, 0.05)])
def test_a_double_eigenvalue_is_named_and_has_no_residue(eta, dt):
    """The double-pole soliton of Zakharov and Shabat, at z = 0."""
    s = 2 * eta * np.arange(-30, 30, dt)
    np.save("pulse.npy", 8 * eta * (s * np.sinh(s) - np.cosh(s)) / (np.cosh(2 * s) + 1 + 2 * s ** 2))
    found = result("analyze", "pulse.npy", "--dt", dt)
    assert found["multiplicities"] == [2] and found["qd"] == [[None, None]]
    assert abs(complex(*found["eigenvalues"][0]) - 1j * eta) <= found["errors"][0]
    assert "(double)" in command("analyze", "pulse.npy", "--dt", dt).stdout
