# SPDX-License-Identifier: GPL-3.0-or-later
"""What our use of FFTW, NLopt and Dask does to the user's process and machine."""
import json
import os
import re
import socket
import subprocess
import sys
from contextlib import ExitStack
from pathlib import Path

import pytest
from helpers import ROOT, command, mistake, start, wait_until


def python(script, *words, **environment):
    return subprocess.check_output([sys.executable, "-c", script, *words], text=True,
                                   env=os.environ | {"HOME": os.getcwd()} | environment)


def test_fftw_wisdom_is_neither_used_nor_lost():
    script = """
import ctypes, hashlib, sys
from gnuradio import fft, nfdm
fftw = ctypes.CDLL("libfftw3f.so.3")
fftw.fftwf_export_wisdom_to_string.restype = ctypes.c_char_p
for threads in map(int, sys.argv[1:]):
    fft.fft_vcc(2048, True, [], False, threads), fft.fft_vcc(2048, False, [], False, threads)
before = set(fftw.fftwf_export_wisdom_to_string().splitlines())
y = nfdm.propagate(nfdm.link(), nfdm.grid(256, -12, 12), [0.5] * 100)
assert before <= set(fftw.fftwf_export_wisdom_to_string().splitlines())
print(hashlib.sha256(y).hexdigest())"""
    assert len({python(script, *threads) for threads in ([], ["1"], ["2"])}) == 1


def test_gnu_radios_wisdom_file_survives_our_planning_first():
    python("from gnuradio import fft; fft.fft_vcc(4096, True, [], False, 2)")
    wisdom, = Path().rglob("*fftw_wisdom")
    before = set(wisdom.read_text().splitlines())
    python("""
import nfdm
nfdm.propagate(nfdm.link(), nfdm.grid(256, -12, 12), [0.5] * 100)
from gnuradio import fft
fft.fft_vcc(64, True, [], False, 1)""")
    assert before < set(wisdom.read_text().splitlines())


def test_a_failure_of_nlopt_is_an_error():
    Path("failing.c").write_text("int nlopt_optimize(void* o, double* x, double* f) { return -2; }")
    subprocess.run(["cc", "-shared", "-fPIC", "failing.c", "-o", "failing.so"], check=True)
    assert "NLopt failed" in python("""
import nfdm
try:
    nfdm.shaped_constellation(32, 13.3)
except ValueError as error:
    print(error)""", LD_PRELOAD=str(Path("failing.so").resolve()))


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as server:
        return server.getsockname()[1]


def cluster(stack, **worker):
    """The manual's scheduler and worker, on free ports."""
    port, lines = free_port(), (ROOT / "docs/sweeps.md").read_text()
    scheduler, worker_words = (re.search(rf"^dask {name} (.*) &", lines, re.M)[1].replace(
        "8786", str(port)).replace("8787", "0").split() for name in ("scheduler", "worker"))
    processes = [
        start(stack, sys.executable, "-m", "distributed.cli.dask_scheduler", *scheduler,
              "--port", port),
        start(stack, sys.executable, "-m", "distributed.cli.dask_worker", *worker_words, "--no-nanny",
              **worker)]
    from distributed import Client
    with Client(address := f"tcp://127.0.0.1:{port}", timeout=60) as client:
        client.wait_for_workers(1, 60)
    return address, processes


@pytest.mark.slow
def test_the_manuals_cluster_is_private_and_its_death_is_named():
    import psutil
    journal = Path("r.json.batches")
    with ExitStack() as stack:
        address, processes = cluster(stack)
        assert {one.laddr.ip for process in processes
                for one in psutil.Process(process.pid).connections()
                if one.status == "LISTEN"} == {"127.0.0.1"}
        words = ["sweep", "--snr", 20, "--max-pulses", 1e9, "--scheduler", address, "-o", "r.json"]
        sweep = start(stack, "gr-nfdm", *words, stderr=subprocess.PIPE, text=True)
        wait_until(lambda: journal.exists() and journal.read_text().count("\n") > 2)
        processes[0].kill()
        said = sweep.communicate(timeout=120)[1]
    assert sweep.returncode == 2 and said.count("\n") == 1 and "stopped answering" in said
    assert "no Dask scheduler answers" in command(*words, status=2).stderr


@pytest.mark.slow
def test_a_worker_of_another_release_stores_nothing():
    Path("sitecustomize.py").write_text("import nfdm\nnfdm.__version__ = '0.0.1'\n")
    path = os.pathsep.join([os.getcwd(), *sys.path])
    with ExitStack() as stack:
        address, _ = cluster(stack, env=os.environ | {"PYTHONPATH": path})
        assert "it has 0.0.1" in mistake("sweep", "--snr", 8, "--scheduler", address, "-o", "r.json")
    stored = Path("r.json.batches")
    assert not stored.exists() or all("index" not in json.loads(line) for line in stored.open())
