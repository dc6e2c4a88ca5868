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
    """How one sample is stored. Integers span -1 to 1."""

    def __init__(self, name: Any, may_be_real: bool = False):
        match = re.fullmatch(r"([cr])(f32|f64|[iu](?:8|16|32))(?:_(le|be))?", str(name))
        if not match:
            raise ValueError(f"the datatype is {name!r:.40}, but must be one of {', '.join(DATATYPES)}")
        self.real = match[1] == "r"
        if self.real and not may_be_real:
            raise ValueError(f"the datatype {name} is real, but bursts need complex samples")
        self.name = str(name)
        self._part = np.dtype(
            f"{'>' if match[3] == 'be' else '<'}{match[2][0]}{int(match[2][1:]) // 8}")
        self.size = (1 if self.real else 2) * self._part.itemsize
        self.full_scale = 1.0 if self._part.kind == "f" else 2.0 ** (8 * self._part.itemsize - 1)
        self.zero = self.full_scale if self._part.kind == "u" else 0.0

    def decode(self, data: bytes) -> NDArray[Any]:
        """The whole samples among these bytes."""
        parts = np.frombuffer(data, self._part, len(data) // self.size * (1 if self.real else 2))
        with np.errstate(all="ignore"):
            if self._part.kind != "f":
                parts = (parts - self.zero) / self.full_scale
            return parts.astype(np.float32, copy=False).view(np.float32 if self.real else np.complex64)

    def encode(self, samples: Samples) -> bytes:
        """The bytes of samples; integers saturate, with a warning."""
        parts: NDArray[Any] = np.ascontiguousarray(samples, np.complex64).view(np.float32)
        if self._part.kind != "f":
            if parts.size and not abs(parts).max() <= 1:
                warnings.warn(f"samples beyond +-1 are clipped in {self.name}")
            parts = np.clip(np.rint(np.nan_to_num(parts.astype(float)) * self.full_scale),
                            -self.full_scale, self.full_scale - 1) + self.zero
        return parts.astype(self._part, copy=False).tobytes()


@dataclass
class Dataset:
    """Where a file's samples lie."""

    path: Path
    datatype: Datatype
    runs: list[tuple[int, int | None]]  # offset and length in bytes; None is to the end
    channels: int = 1
    member: str | None = None  # of an archive; the offsets count within it

    def opened(self) -> Any:
        """A context that gives the stream of its bytes."""
        return archives.opened(self.path, self.member) if self.member else self.path.open("rb")

    def blocks(self) -> Iterator[NDArray[Any]]:
        """Some rows at a time, with a column for each channel, in constant memory."""
        frame = self.datatype.size * self.channels
        size = max(CHUNK // self.channels, 1) * frame
        with self.opened() as file:
            start = file.tell() if self.member else 0
            for offset, left in self.runs:
                if offset:
                    file.seek(start + offset)
                while left != 0:
                    wanted = size if left is None else min(size, left)
                    data = _salvage(file, wanted) if self.member else file.read(wanted)
                    if len(data) % frame:
                        warnings.warn(f"{self.path}: is cut off in mid-sample, or is not "
                                      f"{self.datatype.name}; {len(data) % frame} bytes are left over")
                    if len(data) >= frame:
                        values = self.datatype.decode(data[:len(data) // frame * frame])
                        yield values.reshape(-1, self.channels)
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
