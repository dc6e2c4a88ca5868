# SPDX-License-Identifier: GPL-3.0-or-later
"""WAV and oscilloscope captures, and all Python readers on damaged and huge input."""
import io
import os
import resource
import struct
import subprocess
import tarfile
import zipfile
import zlib
from pathlib import Path

import h5py
import numpy as np
import pytest
from gnuradio import blocks, gr, nfdm
from nfdm._io.bits import read_bits
from helpers import FIXTURES, command, noise, read_pulse, result, run
from scipy import signal
from scipy.io import savemat, wavfile

X = noise(70_001, 0.05)
RATE = 48000


def samples(recording):
    return np.concatenate([X[:0], *recording.chunks()])


def wav(x, bits, kind="RIFF"):
    parts = x.view(np.float32)
    data = (parts.tobytes() if bits == 32 else (parts * 128 + 128).round().astype("u1").tobytes()
            if bits == 8 else (parts * 2.0 ** (bits - 1)).round().astype("<i4").view("u1")
            .reshape(-1, 4)[:, :bits // 8].tobytes())
    code = 3 if bits == 32 else 1
    form = struct.pack("<HHIIHH", 0xfffe if kind == "extensible" else code, 2, RATE, 0, bits // 4, bits)
    chunks = [(b"fmt ", form + struct.pack("<HHIH14x", 22, bits, 3, code) * (kind == "extensible")),
              (b"auxi", b"odd")]
    chunks[:0] = [(b"ds64", struct.pack("<QQQI", 0, len(data), 0, 0))] * (kind == "RF64")
    size = {"RF64": 0xffffffff, "unfinished": 0}.get(kind, len(data))
    return ((b"RF64" if kind == "RF64" else b"RIFF") + b"\0\0\0\0WAVE" + b"".join(
        name + struct.pack("<I", len(body)) + body + bytes(len(body) % 2) for name, body in chunks)
        + b"data" + struct.pack("<I", size) + data + b"LIST\4\0\0\0INFO" * (kind != "unfinished"))


@pytest.mark.parametrize("bits", [8, 16, 24, 32])
@pytest.mark.parametrize("kind", ["RIFF", "RF64", "extensible", "unfinished"])
def test_wav(bits, kind):
    Path("x.WAV").write_bytes(wav(X, bits, kind))
    recording = nfdm.sigmf.read_capture("x.WAV")
    np.testing.assert_allclose(samples(recording), X, atol=2.0 ** (1 - min(bits, 24)))
    assert recording.sample_rate == RATE


def store_hdf5(path, x):
    with h5py.File(path, "w") as store:
        for index, part in enumerate((x.real, x.imag), 1):
            group = store.create_group(f"Waveforms/Channel {index}")
            group.attrs["XInc"] = 1 / RATE
            group.create_dataset(f"Channel {index}Data", data=(
                part * 2**15).astype("i2"), compression=1)


def times(x):
    return np.arange(x.size) / RATE


WRITERS = {
    "complex.npy": lambda path, x: np.save(path, x),
    "rows.npy": lambda path, x: np.save(path, np.array([x.real, x.imag], ">f8")),
    "timed.npy": lambda path, x: np.save(path, np.array([times(x), x.real, x.imag]).T),
    "complex.mat": lambda path, x: savemat(path, {"y": x, "Fs": RATE}, do_compression=True),
    "struct.mat": lambda path, x: savemat(path, {"s": {"Q": x.imag, "I": x.real, "t": times(x)}}),
    "columns.mat": lambda path, x: savemat(path, {"y": x.view("f4").reshape(-1, 2), "dt": 1 / RATE}),
    "old.mat": lambda path, x: savemat(path, {"y": x, "fs": RATE}, format="4"),
    "scope.h5": store_hdf5,
    "scipy.wav": lambda path, x: wavfile.write(path, RATE, x.view("f4").reshape(-1, 2))}


@pytest.mark.parametrize("name", WRITERS)
def test_oscilloscope_captures(name):
    WRITERS[name](name, X)
    recording = nfdm.sigmf.read_capture(name)
    np.testing.assert_allclose(samples(recording), X, atol=5e-5)
    assert recording.sample_rate == (None if name in (
        "complex.npy", "rows.npy") else pytest.approx(RATE))


def test_receive_and_the_source_block():
    Path("in").write_bytes(b"scope")
    command("transmit", "in", "-o", "r.sigmf-meta", "--no-fec", "--pulses-per-burst", 64)
    y = signal.resample_poly(np.fromfile("r.sigmf-data", "<c8"), 3, 2)
    savemat("y.mat", {"a": y.imag, "b": y.real, "trigger": y.real > 0, "fs": 3e9})
    report = result("receive", "y.mat", "--variable", "b,a", "--sent-rate", 2e9,
                    "--pulses-per-burst", 64, "-o", "out")
    assert Path("out").read_bytes() == b"scope" and not report["mirrored"]
    graph, sink = gr.top_block(), blocks.vector_sink_c()
    source = nfdm.recording_source("y.mat", False, "b,a")
    graph.connect(source, sink)
    run(graph)
    np.testing.assert_allclose(sink.data(), y, atol=1e-6)


def archive(kind):
    names = ("recording.sigmf-meta", "recording.sigmf-data")
    with (zipfile.ZipFile(data := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) if kind == "zip"
          else tarfile.open(None, "w", data := io.BytesIO(), tarfile.USTAR_FORMAT)) as made:
        for name in names:
            (made.write if kind == "zip" else made.add)(FIXTURES / name, name)
    return data.getvalue()


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("name", [*WRITERS, "r.sigmf", "r.zip", "r.sigmf-meta", "p.csv"])
def test_damaged_files_are_read_or_refused(name):
    if name in WRITERS:
        WRITERS[name](name, X[:12])
        readers = [lambda path: samples(nfdm.sigmf.read_capture(path)), read_pulse, read_bits]
    elif name == "p.csv":
        Path(name).write_text("t (ps);P (dBm);phase;note\n" +
                              "".join(f"{i},5;-{i};1;x\n" for i in range(9)))
        readers = [read_pulse, read_bits]
    else:
        Path("r.sigmf-data").write_bytes(bytes(64))
        Path(name).write_bytes((FIXTURES / "recording.sigmf-meta").read_bytes() if "meta" in name
                               else archive(name[2:]))
        readers = [lambda path: samples(nfdm.sigmf.read(path))]
    sound, rng, refused = np.fromfile(name, np.uint8), np.random.default_rng(0), 0
    for trial in range(150):
        data = sound[:rng.integers(sound.size) if trial % 5 == 0 else None].copy()
        places = rng.integers(0, min(data.size, 2500) or 1, rng.integers(1, 4) * bool(data.size))
        data[places] = rng.choice([0, 255, 127, *rng.integers(0, 256, 2), *rng.choice(sound, 2)])
        data.tofile(name)
        for reader in readers:
            try:
                reader(Path(name))
            except ValueError as error:
                assert name in str(error)
                refused += reader is readers[0]
    assert 0 < refused < 150


def nested_cells(depth):
    head = struct.pack("<10I", 6, 8, 1, 0, 5, 8, 1, 1, 1, 0)
    body = b"".join(struct.pack("<II", 14, 48 * level - 8) + head for level in range(depth, 0, -1))
    packed = zlib.compress(body)
    return b"MATLAB 5.0".ljust(124) + b"\0\1IM" + struct.pack("<II", 15, len(packed)) + packed


def huge_hdf5():
    with h5py.File(data := io.BytesIO(), "w") as store:
        store.create_dataset("q", (10**11,), "c16", chunks=(1024,))
    return data.getvalue()


def huge_npy():
    np.lib.format.write_array_header_1_0(data := io.BytesIO(), {
        "descr": "<c16", "fortran_order": False, "shape": (10**12,)})
    return data.getvalue()


def zip_bomb():
    with zipfile.ZipFile(data := io.BytesIO(), "w", zipfile.ZIP_DEFLATED, compresslevel=1) as made:
        made.writestr("r.sigmf-meta", bytes(100 << 20))
    return data.getvalue()


@pytest.mark.parametrize("name, make", [
    ("p.mat", lambda: nested_cells(200_000)), ("p.h5", huge_hdf5), ("p.npy", huge_npy),
    ("p.zip", zip_bomb), ("rows.csv", lambda: b"1\n" * 50_000_000),
    ("line.csv", lambda: b"1," * 50_000_000),
    ("p.sigmf-meta", lambda: b"[" * 10**6)], ids=lambda value: value if isinstance(value, str) else "")
def test_huge_input_is_refused_under_a_memory_cap(name, make):
    Path(name).write_bytes(make())
    done = subprocess.run(["gr-nfdm", "analyze", name], capture_output=True, text=True, timeout=60,
                          env=os.environ | {"OPENBLAS_NUM_THREADS": "1"},
                          preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_AS, (2 << 30, 2 << 30)))
    assert done.returncode == 2 and "limit" in done.stderr, done.stderr
