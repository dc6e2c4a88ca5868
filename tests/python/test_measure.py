# SPDX-License-Identifier: GPL-3.0-or-later
"""`measure` counts the bursts that it cannot find, and agrees with `transmit` by default."""
import shutil
from pathlib import Path

import numpy as np
import pytest
from helpers import command, mistake, noise, result
from scipy import io

PATTERN = ["--prbs", 9, "--alphabet", "dense"]
SENT = [*PATTERN, "--bursts", 12, "--pulses-per-burst", 64]


def faded(x, kept):
    bursts = x.reshape(12, -1) * np.isin(np.arange(12), kept)[:, None]
    return (bursts.ravel() + noise(x.size, 1e-4 * np.mean(abs(x) ** 2))).astype(np.complex64)


def assert_a_quarter_arrived(found):
    assert (found["bursts"], found["expected_bursts"], found["ber_of_found"]) == (3, 12, 0)
    assert (found["ngmi"], found["coverage"]) == pytest.approx((0.25, 0.25), abs=0.01)
    assert found["gmi_rate"] == pytest.approx(found["gross_rate"] / 4, rel=0.01) and found["ber"] > 0.3


@pytest.mark.parametrize("kept", [[0, 1, 2], [9, 10, 11], [4, 5, 6], [0, 5, 11]])
def test_faded_bursts_count_as_erased(kept):
    command("transmit", *SENT, "--sample-rate", 1e6, "-o", "a.sigmf-meta")
    faded(np.fromfile("a.sigmf-data", np.complex64), kept).tofile("a.sigmf-data")
    assert_a_quarter_arrived(result("measure", "a.sigmf-meta", "--prbs", 9))
    raw = ["measure", shutil.copy("a.sigmf-data", "a.cf32"), *PATTERN, "--sample-rate", 1e6]
    assert_a_quarter_arrived(result(*raw, "--bursts", 12))
    assert f"Found 3 of {kept[-1] + 1} bursts, which cover 25% of" in command(*raw).stdout
    assert "--bursts" in mistake(*raw, "--bursts", 2)


@pytest.mark.parametrize("kept", [[0, 1, 2], [9, 10, 11], [1, 5, 8]])
def test_an_awgs_loop_fills_the_capture(kept):
    command("transmit", *SENT, "--sample-rate", 1e9, "--awg-rate", 2e9, "--granularity", 1,
            "-o", "a.mat")
    loaded = io.loadmat("a.mat")
    io.savemat("b.mat", {"x": faded((loaded["I"] + 1j * loaded["Q"]).ravel(), kept), "fs": 2e9})
    assert_a_quarter_arrived(result("measure", "b.mat", *PATTERN, "--sent-rate", 1e9))


def test_a_capture_may_be_longer_or_shorter_than_the_loop():
    def counts(*words):
        found = result("measure", *words, *PATTERN)
        return found["bursts"], found["expected_bursts"]

    command("transmit", *SENT, "--sample-rate", 1e9, "--awg-rate", 2e9, "--granularity", 1,
            "-o", "a.sigmf-meta")
    x = np.fromfile("a.sigmf-data", np.complex64)
    np.pad(x, (0, 3 * len(x))).tofile("a.sigmf-data")
    assert counts("a.sigmf-meta") == (12, 48)
    io.savemat("b.mat", {"x": x[len(x) // 24:len(x) * 11 // 24], "fs": 2e9})
    assert counts("b.mat", "--sent-rate", 1e9, "--bursts", 12) == (4, 4)
    command("transmit", *SENT, "-o", "c.sigmf-meta")
    x = np.tile(np.fromfile("c.sigmf-data", np.complex64), 3)
    x[len(x) // 6:len(x) * 5 // 6] = 0
    x.tofile("c.cf32")
    assert counts("c.cf32") == counts("c.cf32", "--bursts", 12) == (12, 36)


def test_silence_around_a_pattern_that_plays_once_is_no_loss():
    command("transmit", *SENT, "-o", "a.sigmf-meta")
    x = np.fromfile("a.sigmf-data", np.complex64)
    np.pad(x, len(x)).tofile("a.cf32")
    found = result("measure", "a.cf32", *PATTERN)
    assert (found["bursts"], found["expected_bursts"], found["bit_errors"]) == (12, 12, 0)


@pytest.mark.parametrize("offset", [0, 0.01, 0.15])
@pytest.mark.parametrize("awg", [False, True])
@pytest.mark.parametrize("reader", ["measure", "receive", "receive --modem", "train"])
def test_the_commands_agree_on_the_convention(reader, awg, offset):
    """The channel only shifts the samples by +0.002 of the sample rate."""
    Path("in").write_bytes(bytes(range(100)))
    name, *shared = *reader.split(), "--frequency-offset", offset
    what = ["--prbs", 9, "--bursts", 2, "--pulses-per-burst", 64] if name == "measure" else ["in"]
    command("transmit", *what, *shared, "--sample-rate", 1e6, *["--awg-rate", 1e6] * awg, "-o",
            "a.sigmf-meta")
    x = np.fromfile("a.sigmf-data", np.complex64)
    x = (x * np.exp(2j * np.pi * 0.002 * np.arange(len(x)))).astype(np.complex64)
    io.savemat(path := "a.mat", {"I": x.real, "Q": x.imag, "fs": 1e6}) if awg else x.tofile(
        path := "a.cf32")
    found = result(name, path, *shared, *{"measure": ["--prbs", 9], "receive": ["-o", "out"],
                                          "train": ["--file", "in", "-o", "out"]}[name])
    if name == "train":
        assert found["ser"]["analytic"] == 0
        return
    estimates = found.get("estimates", found)
    assert estimates["frequency_error"] == pytest.approx(0.002, rel=0.01) and not estimates["mirrored"]
    assert found["bit_errors"] == 0 if name == "measure" else found["complete"]
