# SPDX-License-Identifier: GPL-3.0-or-later
"""Oscilloscopes' files, and files that can be read in two ways.

The pulse of the fixtures is 2.2 sech t exp(0.4jt) on the built-in link.
"""
import re
import tracemalloc
from pathlib import Path

import numpy as np
import pytest
import scope_files
from helpers import FIXTURES, ROOT, command, mistake, noise, result
from nfdm.sigmf import read_capture
from scipy import io

import nfdm

INPUTS, INSTRUMENTS = FIXTURES / "inputs", ROOT.parent / "shared" / "instruments"
LINK = nfdm.link.load("link_1440km_nf3")
T = np.linspace(-20, 20, 401)
FIELD = 2.2 / np.cosh(T) * np.exp(0.4j * T) * np.sqrt(LINK.power_scale_w)
RATE = 1e13 / LINK.time_scale_ps
PEAK = ["--peak-power", 10 * np.log10(1e3 * abs(FIELD).max() ** 2)]
EIGENVALUES = [[-0.2, 0.7], [-0.2, 1.7]]


def samples(*arguments, **options):
    return np.concatenate(list(read_capture(*arguments, **options).chunks()))


def stored(maker, x, rate):
    """The files of a capture whose rows are segments."""
    return {
        "lecroy": lambda: [scope_files.lecroy(f"C{n}.trc", part, rate, n, "<>"[n - 1])
                           for n, part in ((1, x.real), (2, x.imag))],
        "keysight": lambda: [scope_files.keysight("scope.bin", {1: x.real, 3: x.imag}, rate)],
        "tektronix": lambda: [scope_files.tektronix(f"ch{n}.wfm", part, rate, "<>"[n - 1])
                              for n, part in ((1, x.real), (2, x.imag))],
        "tektronix iq": lambda: [scope_files.tektronix("iq.wfm", x, rate)]}[maker]()


MAKERS = pytest.mark.parametrize("maker", ["lecroy", "keysight", "tektronix", "tektronix iq"])


@pytest.mark.parametrize("names, options", [
    ("tek_iq.mat", {}), ("time_tags.csv", {}), ("tek_peak.csv", {}), ("segments.h5", {"segment": 1}),
    ("rs_three.csv", {"channels": "1,2"}), ("three_channels.csv", {"channels": [1, 2]}),
    ("three_channels.csv", {"variable": "ch1,CH2"}), ("siglent_i.csv siglent_q.csv", {})])
def test_each_file_gives_the_pulse_to_every_reader(names, options):
    paths = [INPUTS / name for name in names.split()]
    assert samples(paths, **options) == pytest.approx(FIELD, abs=2e-5)
    assert read_capture(paths, **options).sample_rate == pytest.approx(RATE, rel=1e-5)
    words = [word for key, value in options.items() for word in (f"--{key}", str(value).strip("[]"))]
    found = result("analyze", *paths, "--link", *PEAK, *words)
    np.testing.assert_allclose(found["eigenvalues"], EIGENVALUES, atol=1e-3)


@pytest.mark.parametrize("name, cause", [
    ("rs_three.csv", "'C1 in V', 'C2 in V', 'C3 in V'.*--channels"),
    ("siglent_i.csv", "one real channel"),
    ("three_channels.csv", "3 real channels.*--channels"), ("rs_minmax.csv", "envelope"),
    ("missing_rows.csv", r"line \d+: .*missing"), ("octave_two_vars.txt", "second variable")])
@pytest.mark.parametrize("words", ["analyze --link", "analyze --dt 1 --period-samples 64", "measure",
                                   "receive -o out"])
def test_what_has_two_meanings_is_refused_by_every_command(name, cause, words):
    first, *rest = words.split()
    said = mistake(first, INPUTS / name, *rest)
    assert re.search(cause, said)
    own = command(first, "--help").stdout
    assert all(option in own for option in re.findall(r"(?<!measure )--[a-z-]+", said))


def test_a_scale_must_come_from_the_file_or_from_the_user():
    assert "--columns" in mistake("analyze", INPUTS / "no_header.csv", "--link")
    assert "--peak-power" in mistake("analyze", INPUTS / "arbitrary_units.csv", "--link")
    assert "--link" in mistake("analyze", INPUTS / "arbitrary_units.csv")
    for words in (["no_header.csv", "--columns", "time,intensity,phase"],
                  ["arbitrary_units.csv", *PEAK]):
        found = result("analyze", INPUTS / words[0], "--link", *words[1:])
        np.testing.assert_allclose(found["eigenvalues"], EIGENVALUES, atol=1e-3)


@pytest.mark.parametrize("fault", ["missing", "doubled"])
@pytest.mark.parametrize("row", [3, 52_000, 119_990])
@pytest.mark.parametrize("form, step", [("%.9e", 1.25e-11), ("%d", 1)])
def test_a_faulty_row_is_found_anywhere(fault, row, form, step):
    rows = np.delete(np.arange(120_000), row) if fault == "missing" else np.insert(
        np.arange(120_000), row, row - 1)
    np.savetxt("a.csv", np.c_[step * rows, np.cos(rows), np.sin(rows)], [form, "%g", "%g"], ",")
    with pytest.raises(ValueError, match=f"line {row + 1}: .*--columns"):
        read_capture("a.csv")
    assert len(samples("a.csv", columns="skip,re,im")) == len(rows)


@pytest.mark.parametrize("name", ["time_tags.csv", "tek_peak.csv", "rs_three.csv", "siglent_i.csv"])
@pytest.mark.parametrize("save", [
    lambda text: text.replace(",", ";").replace(".", ","), lambda text: text.replace(",", "\t"),
    str.upper, str.lower, lambda text: text.replace("\n", ",\r\n"),
    lambda text: text.replace("\n", "\r"),
    lambda text: "Run 7 of Monday, by the window\n\n" + text.replace("\n", "\n,,\n"),
    lambda text: re.sub(r"([^,\n]+)", r'"\1"', text)])
@pytest.mark.parametrize("encoding", ["utf-16", "cp1252"])
def test_a_table_saved_again_reads_the_same(name, save, encoding):
    Path("a.csv").write_text(save((INPUTS / name).read_text()), encoding, newline="")
    options = {"real": True} if "siglent" in name else {"channels": "1,2"}
    assert np.array_equal(samples("a.csv", **options), samples(INPUTS / name, **options))
    assert read_capture("a.csv", **options).sample_rate == pytest.approx(RATE, rel=1e-5)


@pytest.mark.parametrize("header, last", [("t,CH1,CH2,CH3,CH4", np.arange(999) % 99 < 9),
                                          ("t,CH1,CH2,CH3,monitor", noise(999, 1).real)])
def test_a_trigger_or_a_stranger_is_no_second_polarisation(header, last):
    x = noise(999, 1, 1)
    np.savetxt("a.csv", np.c_[np.arange(999), x.real, x.imag, 0.1 * x.real, last], delimiter=",",
               header=header)
    with pytest.raises(ValueError, match="--channels"):
        read_capture("a.csv")
    assert samples("a.csv", channels="2,1") == pytest.approx(1j * x.conj())


@MAKERS
def test_a_pulse_in_each_makers_format(maker):
    paths = stored(maker, 3 * FIELD, RATE)
    assert samples(paths) == pytest.approx(3 * FIELD, abs=1e-4)
    found = result("analyze", *paths, "--link", *PEAK)
    np.testing.assert_allclose(found["eigenvalues"], EIGENVALUES, atol=1e-3)
    assert found["grid"]["t_min"] == pytest.approx(-1e3 / LINK.time_scale_ps)
    found = result("analyze", *stored(maker, np.outer([1, 1j, -1], FIELD), RATE), "--link", *PEAK)
    assert found["counts"] == [3, 3]


@MAKERS
def test_measure_counts_each_segment(maker):
    x = nfdm.modem(nfdm.alphabet.load("fast"), "none").test_pattern(9, 2, 40)
    both = np.pad([x, 0.5j * x], ((0, 0), (300, 300))) + noise(2 * len(x) + 1200, 1e-4).reshape(2, -1)
    paths = stored(maker, both.astype(complex), 8e10)
    words = ["measure", *paths, "--files-per-capture", len(paths), "--prbs", 9, "--alphabet", "fast"]
    found = result(*words)
    assert (len(found["captures"]), found["bursts"], found["bit_errors"]) == (2, 4, 0)
    assert found["sent_rate"] == 8e10 and result(*words, "--segment", 2)["bursts"] == 2
    assert "--segment" in mistake("receive", *paths, "-o", "out")


@MAKERS
def test_memory_does_not_grow_with_the_file(maker):
    paths = stored(maker, noise(6_000_000, 1).astype(complex), RATE)
    tracemalloc.start()
    assert sum(map(len, read_capture(paths).chunks())) == 6_000_000
    most = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert most < 20e6


@MAKERS
@pytest.mark.filterwarnings("ignore")
def test_a_damaged_header_is_read_or_refused(maker):
    path = Path(stored(maker, np.outer([1, 2], FIELD[190:210]), RATE)[0])
    sound, rng, refused = np.fromfile(path, np.uint8), np.random.default_rng(0), 0
    for trial in range(300):
        data = sound[:rng.integers(1, sound.size) if trial % 5 == 0 else None].copy()
        data[rng.integers(0, data.size, 6)] = rng.choice([0, 255, 127, 1])
        data.tofile(path)
        try:
            assert len(samples(path, real=True, segment=1)) <= sound.size
        except ValueError as error:
            assert str(path) in str(error)
            refused += 1
    assert 0 < refused < 300


def test_envelopes_and_other_formats_get_advice():
    for path in (scope_files.lecroy("a.trc", FIELD.real, RATE, kind=9),
                 scope_files.keysight("a.bin", {1: FIELD.real}, RATE, kind=2),
                 scope_files.tektronix("a.wfm", FIELD.real, RATE, pairs=True)):
        assert "envelope" in mistake("measure", path, "--datatype", "ci16_le")
    for name, start in (("a.isf", b":WFMPRE"), ("b.bin", b"RG01"), ("b.wfm", b"\xa5\xa5"),
                        ("a.xlsx", b"PK")):
        Path(name).write_bytes(start + bytes(99))
        said = mistake("measure", name)
        assert "export" in said and "--datatype" not in said


def test_gnu_radios_file_meta_sink():
    command("receive", INPUTS / "meta_inline.dat", "--alphabet", "fast", "-o", "out")
    assert Path("out").read_bytes() == b"hi"


@pytest.mark.skipif(not INSTRUMENTS.is_dir(), reason="the files from real oscilloscopes are absent")
def test_files_from_real_oscilloscopes():
    def read(name, **options):
        return samples(INSTRUMENTS / name, **options), read_capture(INSTRUMENTS / name,
                                                                    **options).sample_rate

    x, rate = read("lecroy_2.trc", real=True)
    assert (len(x), rate) == (100_002, 1e7)
    assert (x.real.min(), x.real.max()) == pytest.approx((0.322763, 0.331165), abs=1e-6)
    x, rate = read("agilent_3.bin")
    assert (len(x), x[0]) == pytest.approx((4000, 0.180904 + 1.517588j), abs=1e-6)
    assert rate == pytest.approx(2e9)
    assert read("DS1074Z-A.csv", channels="1,2")[1] == 5e4
    for name, options, rate in (("analog", {"real": True}, 25e9), ("iq", {}, 1249994.55)):
        own, matlab = (read(f"{name}_waveform.{ending}", **options) for ending in ("wfm", "mat"))
        assert own[0] == pytest.approx(matlab[0], abs=1e-6)
        assert (own[1], matlab[1]) == pytest.approx((rate, rate))
    assert own[0] == pytest.approx(io.loadmat(INSTRUMENTS / "iq_waveform.mat")["IQData"].ravel(),
                                   abs=1e-6)
