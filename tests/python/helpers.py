# SPDX-License-Identifier: GPL-3.0-or-later
"""What several test files share. None of the mathematics here uses gr-nfdm's."""
import json
import os
import subprocess
import threading
import time
from contextlib import contextmanager
from pathlib import Path

import numpy as np
import pmt
import pytest
from gnuradio import blocks, gr, nfdm
from nfdm._io.channels import Request
from nfdm._io.pulses import pulse_of
from scipy import fft, signal

ROOT = Path(__file__).resolve().parents[2]
FIXTURES = ROOT / "tests" / "fixtures"
PAPER_GRID = nfdm.grid(256, -12.4842, 12.4842)
PAPER_EIGENVALUES = np.array([0.3j, 0.6j])
GRID16 = nfdm.alphabet.load("grid16")
SINKS = (blocks.vector_sink_b, blocks.vector_sink_f, blocks.vector_sink_c, blocks.vector_sink_c,
         blocks.vector_sink_f)


def vector(name):
    """The path of a file of other implementations' data."""
    path = Path(os.environ.get("NFDM_VECTORS", ROOT.parent / "shared" / "vectors")) / name
    if not path.exists():
        pytest.skip(f"the reference data {name} is absent")
    return path


def paper_b(phase):
    return np.array([1j, -1j * np.exp(1j * phase)])


def noise(count, variance, seed=0):
    parts = np.random.default_rng(seed).standard_normal(2 * count, np.float32)
    return parts.view(np.complex64) * np.float32(np.sqrt(variance / 2))


def random_pulses(alphabet, pulses, snr_db=None, seed=0):
    """Bits and their samples."""
    bits = np.random.default_rng(seed).integers(0, 2, pulses * alphabet.bits_per_pulse, np.uint8)
    x = nfdm.modulate(alphabet, bits)
    return bits, x if snr_db is None else x + noise(x.size, alphabet.noise_variance(snr_db),
                                                    seed + 1).reshape(x.shape)


def symbol_errors(alphabet, sent, decided):
    return int((sent != decided).reshape(-1, alphabet.bits_per_pulse).any(axis=1).sum())


def nmse(measured, expected, scaled=False):
    if scaled:
        unit = np.outer(*[np.diag(expected) ** -0.5] * 2)
        measured, expected = measured * unit, expected * unit
    return np.sum((measured - expected) ** 2) / np.sum(expected ** 2)


def joint_coordinates(eigenvalues, b_ratios):
    logs = np.log(b_ratios)
    return np.hstack([eigenvalues.real, eigenvalues.imag, logs.real, logs.imag])


def radio(x, delay=0.0, ppm=0.0, gain=1.0, frequency=0.0, dc=0.0, variance=0.0, seed=0, tail=0):
    """x as a radio would deliver it; the chirp z-transform resamples it exactly."""
    stretch = 1 + ppm * 1e-6
    count = int(np.ceil(x.size * stretch + delay)) + tail
    size = fft.next_fast_len(count + 512)
    k = np.arange(size) - size // 2
    bins = fft.fftshift(fft.fft(x, size)) * np.exp(-2j * np.pi * k * delay / stretch / size)
    n = np.arange(count)
    y = signal.czt(bins, count, np.exp(2j * np.pi / stretch / size)) / size
    y *= np.exp(2j * np.pi * n * (frequency - (size // 2) / stretch / size))
    return (gain * (y + noise(count, variance, seed) + dc)).astype(np.complex64)


def run(graph, limit=None):
    """Run a flowgraph to its end; a hang fails the test."""
    graph.start(*[limit] if limit else [])
    waiter = threading.Thread(target=graph.wait, daemon=True)
    waiter.start()
    waiter.join(120)
    if waiter.is_alive():
        graph.stop()
        pytest.fail("the flowgraph hangs")


def wait_until(condition):
    deadline = time.monotonic() + 60
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.005)


def tag(offset, key, value):
    return gr.python_to_tag({"offset": offset, "key": pmt.intern(key), "srcid": pmt.PMT_F,
                             "value": value if isinstance(value, pmt.pmt_base) else pmt.to_pmt(value)})


def tags_of(sink, key):
    found = map(gr.tag_to_python, sink.tags())
    return [(t.offset, t.value) for t in found if t.key == key]


def post(block, data, **metadata):
    block.to_basic_block()._post(pmt.intern("in"), pmt.cons(
        pmt.to_pmt(metadata), pmt.init_u8vector(len(data), list(data))))


def pdus(store):
    found = [pmt.to_python(store.get_message(i)) for i in range(store.num_messages())]
    return [(metadata["number"], bytes(data)) for metadata, data in found]


@contextmanager
def running(graph):
    graph.start()
    try:
        yield graph
    finally:
        graph.stop()
        graph.wait()


def stream(x, *chain, sinks=(blocks.vector_sink_c,), tags=(), limit=None):
    """Send an array through blocks, and return the sinks on the last one's ports."""
    graph = gr.top_block()
    make = blocks.vector_source_b if x.dtype == np.uint8 else blocks.vector_source_c
    source = make(x.tolist(), False, 1, list(tags))
    graph.connect(source, *chain)
    made = [sink() for sink in sinks]
    for port, sink in enumerate(made):
        graph.connect((chain[-1], port), sink)
    run(graph, limit)
    return made


def command(*words, status=0, **options):
    done = subprocess.run(["gr-nfdm", *map(str, words)], capture_output=True, text=True, timeout=280,
                          **options)
    assert done.returncode == status, done.stderr
    assert "Traceback" not in done.stderr
    return done


def start(stack, *words, **options):
    """Start a process that lives as long as an ExitStack."""
    quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
    process = stack.enter_context(subprocess.Popen(list(map(str, words)), **quiet | options))
    stack.callback(process.kill)
    return process


def result(*words, **options):
    return json.loads(command(*words, "--json", **options).stdout)


def mistake(*words, **options):
    """The one line that a user's mistake earns."""
    done = command(*words, status=2, **options)
    assert done.stdout == "" and done.stderr.count("\n") == 1, done.stderr
    return done.stderr


def read_pulse(path, format=None, **options):
    """A file as `analyze` reads it. The times are in the file's unit, or in ps if that is physical."""
    request = Request(format=format, pulses=True, single=True, **options)
    pulse = pulse_of(nfdm.sigmf._open([Path(path)], request)._signal)
    own = pulse.timebase
    pulse.t = own and ((own.start or 0) + own.step * np.arange(len(pulse.q))) * (1e12 if own.stated
                                                                                 else 1)
    return pulse
