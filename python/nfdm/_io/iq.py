# SPDX-License-Identifier: GPL-3.0-or-later
"""Complex samples on disk, in any of SigMF's datatypes."""
import re
import warnings
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from . import archives

Samples = NDArray[np.complex64]
DATATYPES = ("cf32_le", "ci16_le", "ci8", "cu8", "cf64_le", "ci32_le", "cu16_le", "cu32_le",
             "cf32_be", "ci16_be", "cf64_be", "ci32_be", "cu16_be", "cu32_be")
CHUNK = 1 << 18  # samples read at once


class Datatype:
    """How one complex sample is stored. Integers span -1 to 1."""

    def __init__(self, name: Any):
        match = re.fullmatch(r"([cr])(f32|f64|[iu](?:8|16|32))(?:_(le|be))?", str(name))
        if not match:
            raise ValueError(f"the datatype is {name!r:.40}, but must be one of {', '.join(DATATYPES)}")
        if match[1] == "r":
            raise ValueError(f"the datatype {name} is real, but bursts need complex samples")
        self.name = str(name)
        self._part = np.dtype(
            f"{'>' if match[3] == 'be' else '<'}{match[2][0]}{int(match[2][1:]) // 8}")
        self.size = 2 * self._part.itemsize
        self._scale = 1.0 if self._part.kind == "f" else 2.0 ** (8 * self._part.itemsize - 1)
        self._zero = self._scale if self._part.kind == "u" else 0.0

    def decode(self, data: bytes) -> Samples:
        """The whole samples among these bytes."""
        parts = np.frombuffer(data, self._part, len(data) // self.size * 2)
        with np.errstate(all="ignore"):
            if self._part.kind != "f":
                parts = (parts - self._zero) / self._scale
            return parts.astype(np.float32, copy=False).view(np.complex64)

    def encode(self, samples: Samples) -> bytes:
        """The bytes of samples; integers saturate, with a warning."""
        parts: NDArray[Any] = np.ascontiguousarray(samples, np.complex64).view(np.float32)
        if self._part.kind != "f":
            if parts.size and not abs(parts).max() <= 1:
                warnings.warn(f"samples beyond +-1 are clipped in {self.name}")
            parts = np.clip(np.rint(np.nan_to_num(parts.astype(float)) * self._scale),
                            -self._scale, self._scale - 1) + self._zero
        return parts.astype(self._part, copy=False).tobytes()


class Packed24(Datatype):
    """Parts of three bytes, which only WAV files have."""

    def __init__(self) -> None:
        super().__init__("ci32_le")
        self.name, self.size = "24-bit IQ", 6

    def decode(self, data: bytes) -> Samples:
        """The whole samples among these bytes."""
        parts = np.frombuffer(data, np.uint8, len(data) // 6 * 6).reshape(-1, 3)
        return Datatype("ci32_le").decode(np.pad(parts, ((0, 0), (1, 0))).tobytes())


def as_samples(values: Samples, channels: int, polarisations: int) -> Samples:
    """The first channel of interleaved values, or the first two as columns."""
    return values[::channels] if polarisations == 1 else values.reshape(-1, channels)[:, :polarisations]


@dataclass
class Dataset:
    """Where a file's samples lie."""

    path: Path
    datatype: Datatype
    stretches: list[tuple[int, int | None]]  # offset and length in bytes; None is to the end
    channels: int = 1
    member: str | None = None  # of an archive; the offsets count within it
    polarisations: int = 1

    def chunks(self) -> Iterator[Samples]:
        """The samples of the first channel, or as two columns of the first two, in constant memory."""
        frame = self.datatype.size * self.channels
        size = max(CHUNK // self.channels, 1) * frame
        opened: Any = archives.opened(self.path, self.member) if self.member else self.path.open("rb")
        with opened as file:
            for offset, left in self.stretches:
                if offset:
                    file.seek(offset)
                while left != 0:
                    wanted = size if left is None else min(size, left)
                    data = _salvage(file, wanted) if self.member else file.read(wanted)
                    if len(data) % frame:
                        warnings.warn(f"{self.path}: is cut off in mid-sample, or is not "
                                      f"{self.datatype.name}; {len(data) % frame} bytes are left over")
                    if len(data) >= frame:
                        values = self.datatype.decode(data[:len(data) // frame * frame])
                        yield as_samples(values, self.channels, self.polarisations)
                    if len(data) < wanted:
                        if left is not None:
                            warnings.warn(f"{self.path}: is cut off or damaged")
                        return
                    left = None if left is None else left - len(data)


def _salvage(file: Any, size: int) -> bytes:
    """Read up to the first fault of a compressed stream."""
    data = bytearray()
    with suppress(*archives.ERRORS):
        while len(data) < size and (piece := file.read1(size - len(data))):
            data += piece
    return bytes(data)
