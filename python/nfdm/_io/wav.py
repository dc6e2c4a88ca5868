# SPDX-License-Identifier: GPL-3.0-or-later
"""WAV and RF64 files, as SDR programs record them."""
import struct
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .channels import Record, Request, of_dataset
from .iq import Dataset, Datatype
from .reading import refusing

_PCM, _FLOAT, _EXTENSIBLE = 1, 3, 0xfffe
_TYPES = {(_PCM, 8): "ru8", (_PCM, 16): "ri16_le", (_PCM, 32): "ri32_le", (_FLOAT, 32): "rf32_le",
          (_FLOAT, 64): "rf64_le"}


class _Packed24(Datatype):
    """Integers of three bytes."""

    def __init__(self) -> None:
        super().__init__("ri32_le", True)
        self.name, self.size = "24-bit PCM", 3

    def decode(self, data: bytes) -> NDArray[Any]:
        """The whole samples among these bytes."""
        parts = np.frombuffer(data, np.uint8, len(data) // 3 * 3).reshape(-1, 3)
        return Datatype("ri32_le", True).decode(np.pad(parts, ((0, 0), (1, 0))).tobytes())


@refusing("cannot be read as a WAV file")
def read(path: Path, _request: Request) -> Record:
    """The real channels, and their sample rate."""
    with path.open("rb") as file:
        riff, _, wave = struct.unpack("<4sI4s", file.read(12))
        if riff not in (b"RIFF", b"RF64", b"BW64") or wave != b"WAVE":
            raise ValueError("it does not begin like one")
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
        raise ValueError("it has no format chunk before its samples")
    code, channels, rate, _, frame, _ = struct.unpack_from("<HHIIHH", heads[b"fmt "])
    code, = struct.unpack_from("<H", heads[b"fmt "], 24) if code == _EXTENSIBLE else (code,)
    bits = 8 * frame // max(channels, 1)
    if (code, bits) not in (*_TYPES, (_PCM, 24)) or bits * channels != 8 * frame:
        raise ValueError(f"its coding is {code} with {bits} bits, but must be PCM or floats")
    if b"ds64" in heads and size == 0xffffffff:
        size, = struct.unpack_from("<Q", heads[b"ds64"], 8)
    # A recorder that was stopped leaves no size, and one that passed 4 GiB a wrong one.
    open_ended = size in (0, 0xffffffff) or riff == b"RIFF" and rest >= 1 << 32
    kind = _Packed24() if bits == 24 else Datatype(_TYPES[code, bits], True)
    dataset = Dataset(path, kind, [(start, None if open_ended else size)], channels)
    return Record(path, of_dataset(dataset, rate))
