# SPDX-License-Identifier: GPL-3.0-or-later
"""Stacks and trains of pulses: the batch functions, and `analyze` on them."""
import csv
import tracemalloc
from pathlib import Path

import h5py
import numpy as np
import pytest
from helpers import command, mistake, result
from scipy import io

import nfdm
from nfdm._cli import make_parser

GRID = nfdm.grid(256, -14, 14)
EIGENVALUES, B = np.array([0.3j, 0.6j]), [1j, -1j]
PULSE = nfdm.synthesize(GRID, EIGENVALUES, B)
VARIANCE = np.mean(abs(PULSE) ** 2) / 100
WINDOW = ["--window", -14, 14]
pytestmark = pytest.mark.filterwarnings("error")


def noisy(x, variance=VARIANCE):
    rng = np.random.default_rng(3)
    return x + np.sqrt(variance / 2) * (rng.normal(size=x.shape) + 1j * rng.normal(size=x.shape))


def stack(count):
    """Each pulse has a phase of its own, as it has behind free-running lasers."""
    return noisy(np.exp(1j * np.arange(count) ** 2)[:, None] * PULSE)


def train(count, period, first):
    """Solitons of 0.5j, at a period and from a sample that need not be whole."""
    t = (np.arange(int(count * period)) - first + period / 2) % period - period / 2
    return noisy(1 / np.cosh(0.1 * t) + 0j, 1e-3)


def complex_of(pairs):
    return np.array(pairs) @ [1, 1j]


def assert_as_the_theory(found, count):
    """A variance from n pulses has a relative standard deviation of sqrt(2 / n)."""
    theory = nfdm.covariance(GRID, EIGENVALUES, B, VARIANCE)
    scale = np.sqrt(np.outer(np.diag(theory), np.diag(theory)))
    assert found["counts"] == [count, count] and not found["warnings"]
    assert complex_of(found["eigenvalues"]) == pytest.approx(EIGENVALUES, abs=4 * scale.max() ** 0.5
                                                             / count ** 0.5 + 1e-3)
    assert (abs(found["measured_covariance"] - theory) < 4 * np.sqrt(2 / count) * scale).all()
    assert (abs(found["covariance"] - theory) < (0.08 + 2 / count ** 0.5) * scale).all()


@pytest.mark.parametrize("dual", [False, True])
def test_a_batch_is_the_loop_on_any_count_of_threads(dual):
    pulses = stack(300)[..., None] * [0.6, 0.8j] if dual else stack(300)
    xi = np.linspace(-2, 2, 7)
    loop = [nfdm.discrete_spectrum(GRID, q, min_height=0.1) for q in pulses]
    for threads in (1, 3):
        batch = nfdm.discrete_spectra(GRID, pulses, min_height=0.1, threads=threads)
        assert len(batch) == 300 and all(
            np.array_equal(a.eigenvalues, b.eigenvalues) and np.array_equal(a.b, b.b)
            for a, b in zip(loop, batch))
        a, b = nfdm.continuous_spectra(GRID, pulses, xi, threads=threads)
        last = nfdm.continuous_spectrum(GRID, pulses[-1], xi)
        assert len(a) == 300 and np.array_equal(a[-1], last[0]) and np.array_equal(b[-1], last[1])


def test_a_batch_names_its_faults():
    pulses = stack(5)
    assert nfdm.discrete_spectra(GRID, pulses[:0])[:] == []
    with pytest.raises(ValueError, match=r"shape \(256, 5\)"):
        nfdm.discrete_spectra(GRID, pulses.T)
    with pytest.warns(nfdm.DiagnosticWarning, match="in 2 of 5 pulses, first in pulse 3"):
        nfdm.discrete_spectra(GRID, np.vstack([pulses[:3], PULSE + [[0.1], [0.2]]]))
    pulses[3:, 7] = np.nan
    with pytest.raises(nfdm.DiagnosticError, match="pulse 3: "):
        nfdm.discrete_spectra(GRID, pulses, threads=2)


def test_the_papers_experiment_on_a_stack():
    np.save("stack.npy", stack(1500))
    found = result("analyze", "stack.npy", *WINDOW, "-o", "table.csv", "--plot", "scatter.png")
    assert_as_the_theory(found, 1500)
    assert found["snr_db"] == pytest.approx(20, abs=0.3) and Path("scatter.png").stat().st_size > 10_000
    rows = [row for row in csv.DictReader(Path("table.csv").read_text().splitlines())
            if row["track"] == str(found["tracks"][1])]
    assert [int(row["pulse"]) for row in rows] == list(range(1500))
    assert np.mean([float(row["im"]) for row in rows]) == pytest.approx(found["eigenvalues"][1][1])


@pytest.mark.parametrize("name", ["columns.mat", "parts.mat", "rows.h5", "pairs.npy", "dual.npy"])
def test_stacks_as_other_programs_store_them(name):
    pulses = stack(200)
    io.savemat("columns.mat", {"field": pulses.T, "t": GRID.t})
    io.savemat("parts.mat", {"Q": pulses.imag, "I": pulses.real, "t": GRID.t}, do_compression=True)
    with h5py.File("rows.h5", "w") as file:
        file["shots"], file["time"] = pulses, GRID.t
    np.save("pairs.npy", np.stack([pulses.real, pulses.imag], axis=2))
    np.save("dual.npy", noisy(np.tile(PULSE[:, None] * [0.6, 0.8j], (200, 1, 1))))
    assert_as_the_theory(result("analyze", name, *WINDOW * name.endswith("npy")), 200)


def test_tracks_follow_eigenvalues_that_cross_come_and_go():
    heights = np.linspace(0.3, 0.7, 12)
    each = [[-0.4 + 1j * height, 0.4 + 1j - 1j * height] + [1.2j] * (n % 2)
            for n, height in enumerate(heights)]
    np.save("few.npy", [nfdm.synthesize(nfdm.grid(512, -25, 25), one, [1] * len(one)) for one in each])
    result("analyze", "few.npy", "--stack", "rows", "--window", -25, 25, "-o", "table.csv")
    table = np.genfromtxt("table.csv", delimiter=",", names=True)
    assert len(set(table["track"])) == 3
    assert table["im"][table["track"] == table["track"][0]] == pytest.approx(heights, abs=1e-3)


@pytest.mark.parametrize("period, given, first", [(200, 200, 99.5), (173.37, 173.37, 3),
                                                  (200.05, 200, 150), (213, 200, 40)])
def test_a_capture_is_cut_although_its_clock_is_off(period, given, first):
    """The third capture drifts by three quarters of a period."""
    train(3000, period, first).astype("<c8").tofile("train.cf32")
    found = result("analyze", "train.cf32", "--dt", 0.1, "--period", given / 10)
    assert 2998 <= found["pulses"] == found["counts"][-1] <= 3000 and not found["warnings"]
    assert found["period_samples"] == pytest.approx(period, abs=0.003)
    assert complex_of(found["eigenvalues"])[-1] == pytest.approx(0.5j, abs=5e-4)
    # The energy 4η has the variance 2 N₀ 4η, where the noise density N₀ is 1e-3 times dt.
    assert np.diag(found["measured_covariance"])[-1] == pytest.approx(1e-4 * 0.5 / 2, rel=0.12)


@pytest.mark.parametrize("variance", [0, 0.03])
def test_an_oscilloscopes_volts_are_scaled_by_a_power_meter(variance):
    """The meter reads the solitons' mean power, 4η / T, and does not see the oscilloscope's noise."""
    link = nfdm.link.load("link_1440km_nf3")
    x = noisy(train(300, 200, 70) * np.exp(0.02j * np.arange(60000)), variance)
    io.savemat("scope.mat", {"I": 3 * x.real, "Q": 3 * x.imag, "fs": 1e13 / link.time_scale_ps})
    words = ["analyze", "scope.mat", "--link", "--period", 20 * link.time_scale_ps, "--convention",
             "engineering"]
    found = result(*words, "--power", link.launch_power_dbm(2 / 20))
    assert complex_of(found["eigenvalues"]) == pytest.approx([0.1 + 0.5j], abs=4e-3 + variance / 2)
    assert "--power" in command(*words, status=2).stderr


def test_strong_noise_neither_splits_a_track_nor_adds_any():
    grid = nfdm.grid(512, -12, 12)
    q = 2.2 / np.cosh(grid.t)
    np.save("stack.npy", noisy(np.tile(q + 0j, (300, 1)), np.mean(q ** 2)))
    found = result("analyze", "stack.npy", "--window", -12, 12)
    assert complex_of(found["eigenvalues"]) == pytest.approx([0.7j, 1.7j], abs=0.05)
    assert min(found["counts"]) >= 290


@pytest.mark.slow
def test_memory_does_not_grow_with_the_capture(capsys):
    def peak(count):
        train(count, 64, 32).astype("<c8").tofile("train.cf32")
        args = make_parser().parse_args(
            "analyze train.cf32 --dt 0.1 --period-samples 64 --min-height 0.2 -o table.csv".split())
        tracemalloc.start()
        args.run(args)
        most = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        assert f"{count} pulses" in capsys.readouterr().out
        return most

    peak(100)
    assert peak(24_000) < 1.15 * peak(8000)


def test_what_is_no_series_is_refused_or_flagged():
    np.save("train.npy", train(100, 200, 70))
    np.save("noise.npy", noisy(np.zeros((64, 64))))
    for period in (140, 172, 178, 223, 230):
        assert "not repeat" in mistake("analyze", "train.npy", "--dt", 0.1, "--period-samples", period)
    assert "less than two periods" in mistake("analyze", "train.npy", "--dt", 0.1, "--period", 1500)
    assert "--stack rows" in mistake("analyze", "noise.npy", "--dt", 0.1)
    np.save("few.npy", stack(8))
    assert "--stack rows" in mistake("analyze", "few.npy", *WINDOW)
    assert "within 1.7 dB" in command("analyze", "few.npy", *WINDOW, "--stack", "rows").stderr
    pulses = stack(100) * np.linspace(0.95, 1.05, 100)[:, None]
    pulses[5, 5] = np.inf
    np.save("drift.npy", pulses)
    said = command("analyze", "drift.npy", *WINDOW).stderr
    assert "1 of 100 pulses hold values that are not finite" in said and "scatter more" in said


@pytest.mark.parametrize("variance", [0, 0.01])
def test_a_long_pulse_is_resampled_or_refused(variance):
    t = np.linspace(-15, 25, 300_001)
    np.save("long.npy", noisy(2.2 / np.cosh(t) * np.exp(3j * t), variance))
    found = result("analyze", "long.npy", "--window", -15, 25, "--min-height", 0.1)
    assert complex_of(found["eigenvalues"]) == pytest.approx([-1.5 + 0.7j, -1.5 + 1.7j],
                                                             abs=1e-5 + 0.5 * variance)
    assert abs(complex_of(found["b"])) == pytest.approx([1, 1], abs=1e-4 + 2 * variance)
    np.save("wide.npy", noisy(0 * t, 1) if variance else np.exp(200j * t ** 2) / np.cosh(t / 20))
    assert "too wide" in mistake("analyze", "wide.npy", "--window", -15, 25)


@pytest.mark.parametrize("size", [30, 1e6, 1e30])
@pytest.mark.parametrize("place", [40, 9000])
def test_one_large_sample_costs_only_its_pulse(size, place):
    x = train(200, 256, 128)
    x[place] = size
    np.save("capture.npy", x)
    found = result("analyze", "capture.npy", "--dt", 0.1, "--period", 25.6)
    assert found["counts"][0] >= 197 and any("far too large" in text for text in found["warnings"])
    assert complex_of(found["eigenvalues"]) == pytest.approx([0.5j], abs=2e-3)


def test_rare_pulses_among_silent_windows_are_no_glitches():
    np.save("sparse.npy", noisy((np.arange(200) % 12 == 0)[:, None] * PULSE, 1e-5))
    assert result("analyze", "sparse.npy", "--stack", "rows", *WINDOW)["counts"] == [17, 17]
