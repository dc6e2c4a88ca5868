# SPDX-License-Identifier: GPL-3.0-or-later
"""Pickles, signals, threads, and the lifetime of blocks."""
import os
import pickle
import signal
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from gnuradio import nfdm
from helpers import GRID16, command, mistake, random_pulses, wait_until

PRELUDE = """
import gc, os, signal, threading, time, numpy as np
from gnuradio import blocks, gr, nfdm
A = nfdm.alphabet.load("grid16")
bits = np.random.default_rng(0).integers(0, 2, 4 * 2048)
x = nfdm.add_noise(nfdm.modulate(A, bits), 0.01)
"""


def python(program):
    done = subprocess.run([sys.executable, "-c", PRELUDE + program], capture_output=True, text=True,
                          timeout=120)
    assert done.returncode == 0, done.stderr
    return done.stdout


def public(value):
    return {name: getattr(value, name) for name in dir(value)
            if not name.startswith("_") and not callable(getattr(value, name))}


@pytest.mark.parametrize("protocol", range(pickle.HIGHEST_PROTOCOL + 1))
def test_results_and_settings_pickle(protocol):
    x = random_pulses(GRID16, 16, 15)[1]
    flat9 = nfdm.carriers.load("flat9")
    for value in (nfdm.demodulator(GRID16).detect(x, with_b=True), nfdm.error_counts(9, 36, 2, 3, 5),
                  nfdm.demodulator(flat9).detect(random_pulses(flat9, 2)[1]),
                  nfdm.discrete_spectrum(GRID16.grid, x[:256]), GRID16.grid, nfdm.link(),
                  nfdm.energy_balance(GRID16.grid, x[:256], [0.3j]),
                  nfdm.synchronizer(GRID16, 16).process(nfdm.frame(GRID16, x, 16), last=True)[0]):
        np.testing.assert_equal(public(pickle.loads(pickle.dumps(value, protocol))), public(value))
    assert pickle.loads(pickle.dumps(GRID16, protocol)) == GRID16
    for value in (nfdm.demodulator(GRID16), nfdm.awgn(1)):
        with pytest.raises(TypeError, match="pickle"):
            pickle.dumps(value, protocol)


def test_a_recording_source_may_be_made_inline():
    assert python("""
nfdm.sigmf.write("a", x)
graph, sink = gr.top_block(), blocks.vector_sink_c()
graph.connect(nfdm.recording_source("a"), sink)
for _ in range(5):
    nfdm.recording_source("a")
gc.collect()
graph.run()
alive = sum(type(one).__name__ == "recording_source" for one in gc.get_objects())
print(np.array_equal(sink.data(), x), alive)
""") == "True 2\n"


@pytest.mark.parametrize("call", ["nfdm.demodulator(A).detect(x)",
                                  "nfdm.propagate(nfdm.link(), A.grid, x)"])
def test_the_interpreter_exits_while_a_daemon_thread_works(call):
    assert python(f"""
def work():
    while True:
        {call}
for _ in range(2):
    threading.Thread(target=work, daemon=True).start()
time.sleep(0.5)
print("ended")
""") == "ended\n"


@pytest.mark.slow
@pytest.mark.parametrize("set_up, call", [
    ("g = nfdm.grid(1 << 18, -50, 50)",
     "nfdm.continuous_spectrum(g, 1 / np.cosh(g.t), np.linspace(-4000, 4000, 10**7))"),
    ("k = np.tile(1j * np.linspace(0.5, 1, 256), (2, 1))",
     "nfdm.synthesize(nfdm.grid(30000, -99, 99), k, k, threads=2)"),
    ("", "nfdm.noisy_eigenvalues(A.grid, x[:256], [0.3j, 0.6j], 0.01, 10**7)"),
    ("k = 1j * np.linspace(0.5, 1, 256)", "nfdm.synthesize(nfdm.grid(30000, -99, 99), k, k)"),
    ("A = nfdm.alphabet.load('dense'); y = np.tile(nfdm.frame(A, x[:512], 1), 4000)",
     "nfdm.synchronizer(A, 4096).process(y)")])
def test_ctrl_c_ends_a_call_that_would_take_many_minutes(set_up, call):
    assert python(f"""
{set_up}
signal.signal(signal.SIGINT, signal.default_int_handler)  # A background job starts without it.
threading.Timer(1, os.kill, (os.getpid(), signal.SIGINT)).start()
try:
    {call}
except KeyboardInterrupt:
    print("interrupted")
""") == "interrupted\n"


def test_a_hangup_leaves_no_draft():
    Path("sent").write_bytes(os.urandom(1 << 20))
    with subprocess.Popen(["gr-nfdm", "transmit", "sent", "-o", "a.sigmf-meta"],
                          preexec_fn=lambda: signal.signal(signal.SIGHUP, signal.SIG_DFL)) as process:
        wait_until(lambda: list(Path().glob(".*sigmf-data")))
        process.send_signal(signal.SIGHUP)
    assert os.listdir() == ["sent"]


def test_a_full_disk_is_named_by_its_file():
    Path("sent").write_bytes(b"message")
    command("transmit", "sent", "-o", "a.sigmf-meta")
    Path("full").symlink_to("/dev/full")
    assert "full: No space" in mistake("receive", "a.sigmf-meta", "-o", "full")
