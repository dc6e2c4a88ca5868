# SPDX-License-Identifier: GPL-3.0-or-later
"""What SDR programs and oscilloscopes record: two-channel WAV, and arrays in .mat, HDF5 and .npy."""
import re
import struct
import warnings
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from . import arrays, variables
from .columns import parse_name, seconds_in
from .iq import Dataset, Datatype, Packed24, Samples, as_samples

WAV_ENDINGS = (".wav", ".wave", ".rf64")
_PCM, _FLOAT, _EXTENSIBLE = 1, 3, 0xfffe
_WAV_TYPES = {(_PCM, 8): "cu8", (_PCM, 16): "ci16_le", (_PCM, 32): "ci32_le", (_FLOAT, 32): "cf32_le",
              (_FLOAT, 64): "cf64_le"}
_RATE = re.compile(r"fs|(core:)?samp(le|ling)?.?(rate|freq\w*)(.?hz)?|s?rate")
_STEP = re.compile(r"dt|ts|x.?(inc|incr|increment|delta)|(t|sample.?)interval")


def is_capture(path: Path) -> bool:
    """Whether the ending is one that read() knows."""
    return path.suffix.lower() in (*WAV_ENDINGS, *arrays.ENDINGS)


def _read_wav(path: Path, polarisations: int) -> tuple[Dataset, float | None]:
    with path.open("rb") as file:
        riff, _, wave = struct.unpack("<4sI4s", file.read(12))
        if riff not in (b"RIFF", b"RF64", b"BW64") or wave != b"WAVE":
            raise ValueError("is no WAV file")
        heads = {}
        for _ in range(1000):
            name, size = struct.unpack("<4sI", file.read(8))
            start = file.tell()
            if name == b"data":
                break
            heads[name] = file.read(min(size, 40))
            file.seek(start + size + size % 2)
        rest = file.seek(0, 2) - start
    if name != b"data" or b"fmt " not in heads:
        raise ValueError("has no format chunk before its samples")
    code, channels, rate, _, frame, _ = struct.unpack_from("<HHIIHH", heads[b"fmt "])
    code, = struct.unpack_from("<H", heads[b"fmt "], 24) if code == _EXTENSIBLE else (code,)
    if channels != 2 * polarisations:
        raise ValueError(f"has {channels} channel(s), but IQ samples need two"
                         + " for each polarisation" * (polarisations > 1))
    frame //= polarisations
    if (code, 4 * frame) not in (*_WAV_TYPES, (_PCM, 24)):
        raise ValueError(f"has the coding {code} with {4 * frame} bits, but must hold PCM or floats")
    if b"ds64" in heads and size == 0xffffffff:
        size, = struct.unpack_from("<Q", heads[b"ds64"], 8)
    # A recorder that was stopped leaves no size, and one that passed 4 GiB a wrong one.
    open_ended = size in (0, 0xffffffff) or riff == b"RIFF" and rest >= 1 << 32
    kind = Packed24() if frame == 6 else Datatype(_WAV_TYPES[code, 4 * frame])
    stretch = (start, None if open_ended else size)
    return Dataset(path, kind, [stretch], polarisations, None, polarisations), float(rate) or None


@dataclass
class ArrayCapture:
    """One complex column or two real ones for each polarisation, perhaps after a column of times."""

    path: Path
    chosen: variables.Selection
    polarisations: int = 1

    def _blocks(self) -> Iterator[arrays.Block]:
        streams = [array.blocks() for array in self.chosen.arrays]
        held = [np.zeros((0, 1))] * len(streams)
        while True:
            held = [block if len(block) else next(stream, block)
                    for block, stream in zip(held, streams)]
            if not (count := min(map(len, held))):
                return
            yield np.hstack([block[:count] for block in held])
            held = [block[count:] for block in held]

    def _columns(self, block: arrays.Block) -> tuple[int | None, list[int]]:
        """The places of the times, and of the samples' parts."""
        roles = [parse_name(name)[0] for name in self.chosen.header]
        count, parts = block.shape[1], self.polarisations * (1 if block.dtype.kind == "c" else 2)
        time = roles.index("time") if "time" in roles else 0 if count == parts + 1 else None
        places = [place for place in range(count) if place != time]
        if len(places) != parts:
            raise ValueError(
                f"has {count} {'complex' if block.dtype.kind == 'c' else 'real'} column(s), but "
                "samples are one complex column or two real ones"
                + ("; give --variable I,Q" if self.polarisations == 1 else
                   " for each polarisation; give --variable X,Y or XI,XQ,YI,YQ"))
        swapped = parts == 2 and self.polarisations == 1 and len(roles) == count and (
            roles[places[1]] in ("real", "i"))
        return time, places[::-1] if swapped else places

    def sample_rate(self) -> float | None:
        """From a number beside the samples, or from their times."""
        if (first := next(self._blocks(), None)) is None:
            raise ValueError("holds no samples")
        place = self._columns(first)[0]
        times, unit = None if place is None else first[:, place], ""
        for name, array in self.chosen.beside():
            if array.size == 1 and (_RATE.fullmatch(name.lower()) or _STEP.fullmatch(name.lower())):
                if 1e-18 < (value := float(array.read(1)[0, 0].real)) < 1e18:
                    return value if _RATE.fullmatch(name.lower()) else 1 / value
        if times is None and (beside := self.chosen.times()):
            times, unit = next(beside[1].blocks())[:, 0], parse_name(beside[0])[1]
        if times is None or not 1e-18 < (span := float(times[-1].real) - float(times[0].real)) < 1e18:
            return None
        return (len(times) - 1) / (span * seconds_in(unit))

    def chunks(self) -> Iterator[Samples]:
        """The samples, in constant memory; integers span -1 to 1."""
        try:
            for block in self._blocks():
                parts: Any = block[:, self._columns(block)[1]]
                if parts.dtype.kind in "iu":
                    half = 2.0 ** (8 * parts.dtype.itemsize - 1)
                    parts = parts / half - (parts.dtype.kind == "u")
                with np.errstate(all="ignore"):
                    samples = np.ascontiguousarray(
                        parts, np.complex64 if parts.dtype.kind == "c" else np.float32)
                yield as_samples(samples.view(np.complex64).ravel(), self.polarisations,
                                 self.polarisations)
        except ValueError as error:
            warnings.warn(f"{self.path}: {error}")


def read(path: Path, variable: str | None,
         polarisations: int) -> tuple[Dataset | ArrayCapture, float | None]:
    """The samples, and their rate if the file gives it."""
    if path.suffix.lower() in WAV_ENDINGS:
        with suppress(struct.error):
            return _read_wav(path, polarisations)
        raise ValueError("is cut off within its header, or is no WAV file")
    capture = ArrayCapture(path, variables.select(path, arrays.ENDINGS[path.suffix.lower()], variable),
                           polarisations)
    return capture, capture.sample_rate()
