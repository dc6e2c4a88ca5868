# SPDX-License-Identifier: GPL-3.0-or-later
"""`gr-nfdm sweep`: its numbers, resuming, and clusters."""
import csv
import json
import sys
from contextlib import ExitStack
from pathlib import Path

import pytest
from gnuradio import nfdm
from nfdm._studies import batches
from helpers import FIXTURES, command, mistake, result, start, wait_until

SWEEP = ("sweep", "--snr", "9:11:1", "--errors", 300, "--max-pulses", 300_000)
JOURNAL = Path("r.json.batches")


def lines():
    return JOURNAL.read_bytes().count(b"\n") if JOURNAL.exists() else 0


@pytest.fixture(scope="module")
def reference(tmp_path_factory):
    return result(*SWEEP, "--workers", 1, "-o", tmp_path_factory.mktemp("sweep") / "r.json")


def test_the_numbers(reference):
    rows = {(row["snr_db"], row["rule"]): row for row in reference["points"]}
    assert rows[10, "gaussian"]["ser"] == pytest.approx(2.9e-3, rel=0.2)
    for (snr_db, _), row in rows.items():
        assert row["symbol_errors"] >= 300 or row["pulses"] == 300_000
        assert rows[snr_db, "gaussian"]["pulses"] == rows[snr_db, "euclidean"]["pulses"]
        assert row["ser_low"] < row["ser"] < row["ser_high"]
        assert row["predicted_ser"] == pytest.approx(row["ser"], rel=0.35)
        assert 3.5 < row["gmi_low"] < row["gmi"] <= rows[snr_db, "gaussian"]["gmi"] < 4
        assert row["gmi_unscaled"] <= row["gmi"] and row["llr_scale"] == pytest.approx(1, abs=0.3)


def test_the_gmi_means_the_same_as_in_simulate():
    words = ("--alphabet", "qpsk7", "--snr", -3, "--rules", "euclidean")
    row, = result("sweep", *words, "--max-pulses", 3000, "--errors", 3000)["points"]
    simulated = result("simulate", *words, "--pulses", 3000)["rules"]["euclidean"]
    for found in (row, simulated):
        assert found["gmi"] == pytest.approx(14 * found["ngmi"])
        assert found["gmi_unscaled"] <= found["gmi"]
    width = row["gmi_high"] - row["gmi_low"]
    assert row["gmi"] == row["gmi_best"] == pytest.approx(simulated["gmi"], abs=2 * width)


@pytest.mark.slow
def test_a_killed_sweep_resumes(reference):
    with ExitStack() as stack:
        start(stack, "gr-nfdm", *SWEEP, "-o", "r.json", "--workers", 1)
        wait_until(lambda: lines() > 5)
    kept = JOURNAL.read_bytes()
    JOURNAL.write_bytes(kept + b'{"value":9.0,"ind')
    assert "resuming" in command(*SWEEP, "-o", "r.json", "--workers", 3).stderr
    assert json.loads(Path("r.json").read_text()) == reference
    finished = JOURNAL.read_bytes()
    assert result(*SWEEP, "-o", "r.json") == reference
    assert finished.startswith(kept) and JOURNAL.read_bytes() == finished
    assert "other settings (seed)" in mistake(*SWEEP, "-o", "r.json", "--seed", 1)


@pytest.mark.slow
def test_a_cluster_that_loses_a_worker(reference):
    with ExitStack() as stack:
        local = ("--host", "127.0.0.1", "--no-dashboard", "--scheduler-file", "cluster.json")
        start(stack, sys.executable, "-m", "distributed.cli.dask_scheduler", "--port", 0,
              "--dashboard-address", "127.0.0.1:0", *local)
        wait_until(
            lambda: Path("cluster.json").exists() and Path("cluster.json").read_text().endswith("}"))
        address = json.loads(Path("cluster.json").read_text())["address"]
        workers = [
            start(stack, sys.executable, "-m", "distributed.cli.dask_worker", "--no-nanny",
                  "--nthreads", 1, "--dashboard-address", "127.0.0.1:0", *local) for _ in range(2)
        ]
        from distributed import Client
        with Client(address) as client:
            client.wait_for_workers(2, 60)
        sweep = start(stack, "gr-nfdm", *SWEEP, "-o", "r.json", "--scheduler", address)
        wait_until(lambda: lines() > 5)
        workers[0].kill()
        at_the_kill = lines()
        assert sweep.wait(120) == 0 and lines() > at_the_kill
    assert json.loads(Path("r.json").read_text()) == reference


@pytest.mark.parametrize("axis, values", [("distance", [72, 144]), ("noise-figure", [20, 25])])
@pytest.mark.slow
def test_link_sweeps(axis, values):
    command("sweep", "--link", f"--{axis}", *values, "--max-pulses", 100, "--rules", "gaussian",
            "receiver", "-o", "r.csv", "--plot", "r.png")
    with open("r.csv") as file:
        rows = list(csv.reader(file))
    assert [(float(row[0]), row[1], row[2]) for row in rows[1:]] == [
        (value, rule, "100") for value in values for rule in ("gaussian", "receiver")]
    assert Path("r.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.slow
def test_batches_of_another_revision_are_named():
    words = ("sweep", "--snr", 8, "--max-pulses", 1000, "-o", "r.json")
    first = result(*words)
    assert "differ" not in command(*words).stderr
    JOURNAL.write_text(JOURNAL.read_text().replace('"revision":', '"revision":9'))
    assert "1 batch(es) come from a release whose results differ" in command(*words).stderr
    assert result(*words) == first


@pytest.mark.slow
def test_the_revision_follows_the_results():
    """If this fails, raise REVISION and store the new sums beside the old ones."""
    stored = json.loads((FIXTURES / f"batch_revision_{batches.REVISION}.json").read_text())
    for case in stored:
        settings = batches.Settings("snr_db", nfdm.alphabet.load(case["alphabet"]).to_json(),
                                    case["link"] and nfdm.link.load(case["link"]).to_json(), None,
                                    tuple(case["sums"]), 0, 512)
        for rule, sums in batches.run_batch(settings, case["snr_db"], 0, 512).items():
            assert sums["lost"] == pytest.approx(case["sums"][rule]["lost"], rel=0.01, abs=0.01)
            assert sums["bit_errors"] == pytest.approx(case["sums"][rule]["bit_errors"], abs=1)
