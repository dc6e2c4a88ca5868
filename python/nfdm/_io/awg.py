# SPDX-License-Identifier: GPL-3.0-or-later
"""The files that an AWG's software loads. Each is written piece by piece."""
import struct
import wave
from collections.abc import Callable, Iterator
from contextlib import ExitStack
from pathlib import Path
from typing import IO, Any

import numpy as np

from . import files
from .arrays import Block
from .iq import Datatype
from .loops import Loop

MAKERS = ("keysight", "tektronix")
_MOST_WAV_RATE = 2**29 - 1  # The header has 32 bits for the bytes a second of four channels.


def channel_names(polarisations: int) -> list[str]:
    """Those of the real channels, in their order."""
    return ["I", "Q"] if polarisations == 1 else ["XI", "XQ", "YI", "YQ"]


def _parts(loop: Loop) -> Iterator[Block]:
    """A column for I and one for Q of each polarisation."""
    return (block.view(np.float32).reshape(len(block), -1) for block in loop.blocks())


def _append_matrix(file: IO[bytes], loop: Loop, name: str, shape: tuple[int, int],
                   *parts: list[int]) -> None:
    """Append a variable of doubles to a MATLAB file, since SciPy would hold it in memory three times.

    The parts are the channels of its real part, and perhaps those of its imaginary part.
    """
    def element(kind: int, data: bytes) -> bytes:
        return struct.pack("=2I", kind, len(data)) + data + bytes(-len(data) % 8)

    head = (element(6, struct.pack("=2I", 6 | 0x800 * (len(parts) > 1), 0))
            + element(5, struct.pack("=2i", *shape)) + element(1, name.encode()))
    size = 8 * shape[0] * shape[1]
    file.write(struct.pack("=2I", 14, len(head) + len(parts) * (8 + size)) + head)
    for channels in parts:
        file.write(struct.pack("=2I", 9, size))
        file.writelines(block[:, channel].astype(float).tobytes()
                        for channel in channels for block in _parts(loop))


def _write_mat(file: IO[bytes], loop: Loop, maker: str | None) -> None:
    from scipy import io
    count, length = loop.polarisations, loop.length
    if maker == "keysight":
        io.savemat(file, {"XDelta": 1 / loop.rate, "XStart": 0.0, "InputZoom": 1.0})
        for k in range(count):
            _append_matrix(file, loop, f"Y{k + 1}" if count > 1 else "Y", (length, 1), [2 * k],
                           [2 * k + 1])
    elif maker == "tektronix":
        settings: dict[str, Any] = {}
        for k, name in enumerate(channel_names(count), 1):
            settings |= {f"Waveform_Name_{k}": f"nfdm_{name}", f"Waveform_Sampling_Rate_{k}": loop.rate}
        io.savemat(file, settings)
        for k in range(2 * count):
            _append_matrix(file, loop, f"Waveform_Data_{k + 1}", (1, length), [k])
    else:
        io.savemat(file, {"fs": loop.rate})
        for k, name in enumerate("IQ"):
            _append_matrix(file, loop, name, (length, count), [k, k + 2][:count])


def _write_hdf5(file: IO[bytes], loop: Loop, _maker: str | None) -> None:
    import h5py
    with h5py.File(file, "w") as store:
        store["fs"], start = loop.rate, 0
        real, imag = (store.create_dataset(name, loop.shape, float) for name in "IQ")
        for block in loop.blocks():
            real[start:start + len(block)], imag[start:start + len(block)] = block.real, block.imag
            start += len(block)


def _write_csv(file: IO[bytes], loop: Loop, maker: str | None) -> None:
    names, start = channel_names(loop.polarisations), 0
    file.write(("SampleRate = "
                f"{loop.rate:.15g}\r\n{','.join(f'Y{k + 1}' for k in range(len(names)))}\r\n"
                if maker else f"time_s,{','.join(names)}\n").encode())
    for block in _parts(loop):
        if maker:
            np.savetxt(file, block, "%.7f", ",", "\r\n")
        else:
            times = np.arange(start, start := start + len(block)) / loop.rate
            np.savetxt(file, np.column_stack([times, block]), ["%.12g"] + ["%.7g"] * len(names), ",")


def wav_rate(rate: float) -> int:
    """What a WAV header says: the rate itself or, if that does not fit, the rate in MS/s."""
    return max(round(rate if rate <= _MOST_WAV_RATE else rate / 1e6), 1)


def _write_wav(file: IO[bytes], loop: Loop, _maker: str | None) -> None:
    with wave.open(file, "wb") as out:
        out.setparams((2 * loop.polarisations, 2, wav_rate(loop.rate), loop.length, "NONE", ""))
        for block in loop.blocks():
            out.writeframesraw(Datatype("ci16_le").encode(block))


def _write_npy(file: IO[bytes], loop: Loop, _maker: str | None) -> None:
    header = {"descr": np.dtype(np.complex64).str, "fortran_order": False, "shape": loop.shape}
    np.lib.format.write_array_header_1_0(file, header)
    file.writelines(block.tobytes() for block in loop.blocks())


WRITERS: dict[str, Callable[[IO[bytes], Loop, str | None], None]] = {
    ".mat": _write_mat, ".h5": _write_hdf5, ".hdf5": _write_hdf5, ".csv": _write_csv,
    ".wav": _write_wav, ".npy": _write_npy}


def paths_of(path: Path, maker: str | None, polarisations: int) -> list[Path]:
    """The files to write. Tektronix takes a second column for a marker, so each channel has one."""
    if maker and path.suffix.lower() not in (".mat", ".csv"):
        raise ValueError(f"{path}: --awg {maker} writes .mat or .csv files")
    return [path.with_stem(f"{path.stem}_{name}") for name in channel_names(polarisations)] if (
        maker == "tektronix" and path.suffix.lower() == ".csv") else [path]


def write(path: Path, loop: Loop, maker: str | None) -> None:
    """Write the kind of file that the ending names, as this maker's software imports it."""
    with ExitStack() as stack:
        first, *further = (stack.enter_context(stack.enter_context(files.replacing(one)).open("w+b"))
                           for one in paths_of(path, maker, loop.polarisations))
        if not further:
            return WRITERS[path.suffix.lower()](first, loop, maker)
        for block in _parts(loop):
            for file, channel in zip([first, *further], block.T):
                np.savetxt(file, channel, "%.7f", newline="\r\n")
