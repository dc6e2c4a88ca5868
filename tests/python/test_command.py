# SPDX-License-Identifier: GPL-3.0-or-later
"""The command line as a user meets it."""
import os
import re
import signal
import subprocess
import time
from pathlib import Path

import numpy as np
import pytest
from helpers import command, mistake, result


@pytest.mark.parametrize("name",
                         ["simulate", "sweep", "reproduce", "analyze", "transmit", "receive", "train",
                          "bench", "compare", "measure"])
def test_help_has_an_example(name):
    text = command(name, "--help").stdout
    assert f"example:\n  gr-nfdm {name}" in text and "--json" in text


@pytest.mark.parametrize("words, cause", [("", "COMMAND"), ("simulate --snr nan", "--snr"),
                                          ("simulate --pulses 0", "--pulses"),
                                          ("simulate --alphabet grid61", "grid16"),
                                          ("simulate --link nowhere.json", "nowhere.json"),
                                          ("analyze nothing.npy", "nothing.npy"),
                                          ("sweep --distance 72 144", "--link"),
                                          ("sweep --snr 9:3:1", "--snr"),
                                          ("sweep --link --distance 100 200", "whole spans"),
                                          ("transmit nothing -o x", "nothing"),
                                          ("receive nothing.sigmf-meta -o x", "nothing"),
                                          ("bench --fnft nothing.so", "nothing.so")])
def test_a_mistake_is_one_line(words, cause):
    assert cause in mistake(*words.split())
    assert os.listdir() == []


def test_simulate():
    done = command("simulate", "--pulses", 1000)
    assert "gaussian" in done.stdout and "MS/s" in done.stdout and done.stderr == ""
    gaussian, euclidean = result("simulate")["rules"].values()
    assert gaussian["pulses"] == euclidean["pulses"] == 200_000
    assert gaussian["ser"] < 3.4e-3 and euclidean["ser"] == pytest.approx(2.8e-2, rel=0.1)


def test_simulate_a_link():
    report = result("simulate", "--alphabet", "qpsk7", "--link", "link_1440km_nf3", "--pulses", 200)
    assert (report["rules"]["gaussian"]["pulses"], report["rules"]["gaussian"]["bit_errors"]) == (200,
                                                                                                  0)


@pytest.mark.slow
def test_reproduce():
    panel = result("reproduce", "--phases", 8, "-o", "out")["c"]
    assert all(row["newton"] < row["published_newton"] for row in panel)
    assert panel[2]["newton"] < 0.005 and panel[5]["newton"] < 0.001
    assert sorted(os.listdir("out")) == ["figure1.png", "figure1a.csv", "figure1b.csv", "figure1c.csv"]


def test_analyze():
    t = np.linspace(-20, 20, 801)
    np.savetxt("$\\bad{$ é.csv", np.column_stack([t, 2.2 / np.cosh(t), 0 * t]), delimiter=",")
    report = result("analyze", "$\\bad{$ é.csv", "--plot", "p.png")
    np.testing.assert_allclose(report["eigenvalues"], [[0, 0.7], [0, 1.7]], atol=1e-5)
    assert report["energy"]["continuous"] == pytest.approx(0.08, abs=1e-3)
    assert Path("p.png").stat().st_size > 10000
    assert "0.700000j" in command("analyze", "$\\bad{$ é.csv").stdout


@pytest.mark.slow
def test_bench_says_what_it_leaves_out():
    report = result("bench", "--seconds", 0.05)
    assert report["left_out"] == ["FNFT", "NFDMLab", "OptiCommPy"] and len(report["parts"]) == 19
    rows = {row["work"]: row for rows in report["parts"].values() for row in rows}
    assert all(report["parts"].values()) and all(0 < row["value"] < np.inf for row in rows.values())
    usual, other = rows["grid16, usual pulses"], rows["grid16, NaN"]
    assert other["ratio"] == pytest.approx(usual["value"] / other["value"])
    for work, row in rows.items():  # what is timed must also be right
        if magnitude := re.search(r"error vector magnitude (\S+)%", row["note"]):
            assert 0 < float(magnitude[1]) < 32  # all of the noise at 10 dB would make 32%
        elif "to bits and LLRs" in work:
            error, wrong, count = re.search(r"error (\S+); (\d+) of (\d+) wrong", row["note"]).groups()
            assert 0 < float(error) < (5e-4 if "accuracy" in work else 1e-4)
            assert int(wrong) < 0.01 * int(count)
    assert sum("to bits and LLRs" in work for work in rows) >= 2


@pytest.mark.parametrize("words", [
    "simulate --link --pulses 1e9", "reproduce --full", "sweep --snr 30 --max-pulses 1e12",
    "bench --seconds 50", "receive /dev/zero --datatype cf32_le -o out"
])
def test_ctrl_c_ends_a_command(words):
    with subprocess.Popen(["gr-nfdm", *words.split()], stderr=subprocess.PIPE, text=True) as process:
        time.sleep(1.5)
        process.send_signal(signal.SIGINT)
        try:
            assert process.wait(20) in (130, -signal.SIGINT)
        finally:
            process.kill()
        assert "Traceback" not in process.stderr.read()
    assert not [path for path in Path().rglob(".*") if path.is_file()]
