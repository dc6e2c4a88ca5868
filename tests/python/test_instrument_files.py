# SPDX-License-Identifier: GPL-3.0-or-later
"""Units and instruments' files. Each pulse is 1.7 sech t on the built-in link: 0.2j and 1.2j."""
import hashlib
import io
import json
import tarfile
from pathlib import Path

import h5py
import numpy as np
import pytest
from helpers import FIXTURES, GRID16, command, mistake, random_pulses, result
from nfdm import sigmf
from nfdm._io import units
from nfdm._io.bits import read_bits
from scipy.io import savemat

import nfdm

INPUTS = FIXTURES / "inputs"
LINK = nfdm.link.load("link_1440km_nf3")
T = np.linspace(-12, 12, 192)
SECONDS = T * LINK.time_scale_ps * 1e-12
FIELD = 1.7 / np.cosh(T) * np.sqrt(LINK.power_scale_w) * np.exp(0.4j)
MEAN_POWER = ["--power", 10 * np.log10(1e3 * np.mean(abs(FIELD) ** 2))]
X = random_pulses(GRID16, 4)[1]


def eigenvalues(*words):
    return [complex(*value) for value in result("analyze", *words, "--link")["eigenvalues"]]


def samples(recording):
    return np.concatenate(list(recording.chunks()))


def table(path, header, *columns, separator=","):
    np.savetxt(path, np.column_stack(columns), "%.8g", separator, header=header, comments="")
    return path


@pytest.mark.parametrize("name", ["time_in_seconds.csv", "time_in_nsec.csv", "megawatts.csv"])
def test_laboratory_files_give_their_eigenvalues(name):
    assert eigenvalues(INPUTS / name) == pytest.approx([0.2j, 1.2j], abs=2e-3)


@pytest.mark.parametrize("name", ["sequence.csv", "scaled_channels.h5"])
def test_volts_need_the_optical_power(name):
    assert "--power" in mistake("analyze", INPUTS / name, "--link")
    assert eigenvalues(INPUTS / name, *MEAN_POWER) == pytest.approx([0.2j, 1.2j], abs=2e-3)


@pytest.mark.parametrize("text, watts", [("mW", 1e-3), ("MW", 1e6), ("µW", 1e-6), ("uW", 1e-6),
                                         ("milliwatts", 1e-3), ("kW", 1e3), ("Watt", 1)])
def test_prefixes_keep_their_case(text, watts):
    assert units.parse(text).size == pytest.approx(watts * units.parse("W").size)


@pytest.mark.parametrize("header, cause", [("time (fortnights),re,im", "fortnights"),
                                           ("time (ps),power (hp),phase", "hp"),
                                           ("time (GHz),re,im", "GHz"),
                                           ("time (ps),re,im\nns,-,-", "next row"),
                                           ("wavelength (nm),re,im", "spectrum")])
def test_an_unknown_or_unfitting_unit_is_refused(header, cause):
    assert cause in mistake("analyze", table("a.csv", header, 1550 + T, abs(FIELD), 0 * T), "--link")


def test_a_spectrum_is_transformed_only_if_it_has_a_scale():
    assert "holds a spectrum" in mistake("analyze", INPUTS / "spectrum.csv", "--link")
    ghz, seconds = np.linspace(-25, 25, 201), LINK.time_scale_ps * 1e-12
    spectrum = 1.7 * np.sqrt(LINK.power_scale_w) * np.pi * seconds / np.cosh(
        np.pi**2 * seconds * ghz * 1e9)
    path = table("a.csv", "frequency (GHz),re (sqrt(W)/Hz),im (sqrt(W)/Hz)", ghz, spectrum, 0 * ghz)
    assert eigenvalues(path) == pytest.approx([0.2j, 1.2j], abs=2e-3)


@pytest.mark.parametrize("convention, ghz", [("physics", 5), ("engineering", -5)])
def test_the_sign_of_a_frequency_follows_the_convention(convention, ghz):
    found = result("analyze", INPUTS / "five_ghz.csv", "--link", "--convention", convention)
    assert found["physical"]["solitons"][0]["frequency_ghz"] == pytest.approx(ghz, abs=0.01)


def test_a_background_and_a_link_in_wrong_units_are_named():
    assert "has a background" in mistake("analyze", INPUTS / "background.csv")
    assert "does not vanish" in command("analyze", INPUTS / "background.csv", "--truncated").stderr
    said = mistake("transmit", "--prbs", 7, "-o", "tx.npy", "--link", INPUTS / "link_per_metre.json")
    assert all(unit in said for unit in ("1/W/m", "dB/m", "wavelength"))


@pytest.mark.parametrize("row", ["-,-,-", "-,,-", "ns,-,-"])
def test_a_row_of_dashes_is_a_row_of_units(row):
    path = table("a.csv", f"t (ns),re,im\n{row}", 1e9 * SECONDS, FIELD.real, FIELD.imag)
    assert eigenvalues(path) == pytest.approx([0.2j, 1.2j], abs=2e-3)


def test_each_channel_may_have_a_file_of_its_own():
    for name, part in (("i", FIELD.real), ("q", FIELD.imag)):
        table(f"{name}.csv", "Time (s),Ampl (V)", SECONDS, part)
    assert eigenvalues("i.csv", "q.csv", *MEAN_POWER) == pytest.approx([0.2j, 1.2j], abs=2e-3)


@pytest.mark.parametrize("header", ["XInc,4e-7\nXOrg,0\nI,Q", "Sample Interval;4e-7\nI,Q",
                                    "# Sample rate: 2.5 MHz\nI,Q", "Ch1_Clock_Hz,2500000\nI,Q"])
def test_a_header_gives_the_sample_rate(header):
    recording = sigmf.read_capture(table("a.csv", header, X.real, X.imag))
    assert recording.sample_rate == pytest.approx(2.5e6, rel=1e-9)
    assert samples(recording) == pytest.approx(X, abs=1e-6)


def test_a_rate_is_fitted_to_rounded_times():
    times = 1e-3 + np.arange(20000) / 3e9
    np.savetxt("a.csv", np.column_stack([times, 0 * times, 0 * times]), "%.5e", ",", header="t,i,q")
    assert sigmf.read_capture("a.csv").sample_rate == pytest.approx(3e9, rel=5e-6)


def test_an_interval_and_a_rate_must_agree_within_their_rounding():
    savemat("a.mat", {"x": X, "Ts": 1e-6, "fs": 1.002e6})
    with pytest.raises(ValueError, match="disagree.*--sample-rate"):
        sigmf.read_capture("a.mat")
    assert sigmf.read_capture("a.mat", sample_rate=3e6).sample_rate == 3e6
    savemat("a.mat", {"x": X, "Ts": 3.33e-7, "fs": 3e6})
    assert sigmf.read_capture("a.mat").sample_rate == 3e6


def test_an_empty_matlab_array_is_not_data():
    with h5py.File("a.mat", "w", userblock_size=512) as file:
        file.create_dataset("x", data=np.array([0, 7], np.uint64)).attrs["MATLAB_empty"] = np.uint8(1)
    with open("a.mat", "r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file".ljust(124) + b"\x00\x02IM")
    with pytest.raises(ValueError, match="empty"):
        sigmf.read_capture("a.mat", "x")


def test_an_iq_tar_file_is_scaled():
    parts = {"a.xml": b"<RS_IQ_TAR_FileFormat><Samples>1024</Samples><Clock>3.2e7</Clock><Format>"
             b"complex</Format><DataType>int16</DataType><ScalingFactor>1e-4</ScalingFactor>"
             b"<DataFilename>a.complex.1ch.int16</DataFilename></RS_IQ_TAR_FileFormat>",
             "a.complex.1ch.int16": np.rint(X.view(np.float32) * 1e4).astype("<i2").tobytes()}
    with tarfile.open("a.iq.tar", "w") as archive:
        for name, data in parts.items():
            info = tarfile.TarInfo(name)
            info.size = len(data)
            archive.addfile(info, io.BytesIO(data))
    recording = sigmf.read_capture("a.iq.tar")
    assert recording.sample_rate == 3.2e7 and samples(recording) == pytest.approx(X, abs=1e-4)


def real_recording(name, values, channels):
    Path(f"{name}.sigmf-data").write_bytes(np.ascontiguousarray(values, "<f4").tobytes())
    text = json.dumps({"global": {"core:datatype": "rf32_le", "core:version": "1.2.0",
                                  "core:num_channels": channels}, "captures": [], "annotations": []})
    Path(f"{name}.sigmf-meta").write_text(text)
    return {"name": name, "hash": hashlib.sha512(text.encode()).hexdigest()}


def test_real_sigmf_channels_and_collections_are_i_and_q():
    real_recording("both", X.view(np.float32), 2)
    streams = [real_recording("i", X.real, 1), real_recording("q", X.imag, 1)]
    Path("a.sigmf-collection").write_text(
        json.dumps({"collection": {"core:version": "1.2.0", "core:streams": streams}}))
    for name in ("both.sigmf-meta", "a.sigmf-collection"):
        assert np.array_equal(samples(sigmf.read(name)), X)


def test_two_columns_or_rows_are_written_as_two_channels():
    both = np.column_stack([X, 2 * X])
    for given in (both, both.T):
        assert sigmf.write("a", given, sample_rate=np.float32(2e6)) == len(X)
        assert np.array_equal(samples(sigmf.read("a", polarisations=2)), both)


def test_a_file_is_received_from_a_table():
    Path("sent").write_bytes(b"a short message")
    command("transmit", "sent", "-o", "a.sigmf-meta")
    y = samples(sigmf.read("a"))
    command("receive", table("a.csv", "CH1;CH2", y.real, y.imag, separator=";"), "-o", "got")
    assert Path("got").read_bytes() == b"a short message"


@pytest.mark.parametrize("text", ["1 0 1 1", "# PRBS\r\nb0;b1\r\n1;0\r\n1;1", "bit\r1.0\r0.\r1\r1",
                                  "  1.0000000e+00  0.0000000e+00\n  1.0000000e+00  1E+00\n"])
def test_bits_as_numpy_matlab_and_spreadsheets_write_them(text):
    Path("bits.txt").write_bytes(text.encode())
    assert read_bits(Path("bits.txt")).tolist() == [1, 0, 1, 1]


@pytest.mark.parametrize("text", ["1,,0,1", "1;0\n;1\n1;1", "1,\n0,1\n", "1\t0\n1\t\n0\t1", '1,"",0',
                                  "1,\t0,\t1\n1,\t,\t1\n", '1\n""\n0'])
def test_an_empty_cell_does_not_shift_the_bits(text):
    Path("bits.txt").write_text(text)
    with pytest.raises(ValueError, match="an empty cell"):
        read_bits(Path("bits.txt"))


@pytest.mark.parametrize("text", ["1,0,1\n1,,\n", "1,0,\n1,1,\n,,\n", ";1;0\r\n;1;1", "1, 0, 1,\n1\n",
                                  "1\t\t0\n1\t\t1\n"])
def test_margins_and_a_short_last_row_are_no_empty_cells(text):
    Path("bits.txt").write_text(text)
    assert read_bits(Path("bits.txt")).tolist() == [1, 0, 1, 1]


@pytest.mark.parametrize("text", ["1 0.01 1", "1e+01 0", "NaN\n1\n0", "about 1\n0\n1", "1 -1 1"])
def test_other_numbers_are_not_taken_for_bits(text):
    Path("bits.txt").write_text(text)
    with pytest.raises(ValueError, match="bits alone, but has"):
        read_bits(Path("bits.txt"))
