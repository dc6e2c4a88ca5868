# SPDX-License-Identifier: GPL-3.0-or-later
"""Files of GNU Radio's File Meta Sink, in which a serialised header precedes each run of samples."""
import struct
import sys
from pathlib import Path
from typing import Any

from .channels import Record, Request, of_dataset
from .iq import Dataset, Datatype
from .reading import refusing

MARK = b"\x09\x07\x02\x00\x04strt"  # a dictionary whose first key is this symbol
_HEADER_BYTES = 149  # before the user's extra entries
_TYPES = {0: "i8", 1: "i16", 2: "i32", 5: "f32", 6: "f64"}


def _entry(header: bytes, key: bytes, form: str) -> Any:
    """The value that follows a key: a byte for its type, and then a big-endian number."""
    symbol = b"\x02" + struct.pack(">H", len(key)) + key
    return struct.unpack_from(">" + form, header, header.index(symbol) + len(symbol))[0]


@refusing("cannot be read as a file of GNU Radio's File Meta Sink")
def read(path: Path, _request: Request) -> Record:
    """The runs are joined. With a detached header, the samples are a raw file."""
    runs: list[tuple[int, int | None]] = []
    kinds = set()
    with path.open("rb") as file:
        while (header := file.read(_HEADER_BYTES)).startswith(MARK):
            start = file.tell() - len(header) + max(_entry(header, b"strt", "xQ"), _HEADER_BYTES)
            file.seek(start + (size := _entry(header, b"bytes", "xQ")))
            # A flowgraph that was killed leaves no size in its last header.
            runs.append((start, size if size or file.peek(len(MARK)).startswith(MARK) else None))
            kinds.add((_entry(header, b"type", "xi"), _entry(header, b"cplx", "B") == 0,
                       _entry(header, b"size", "xi"), _entry(header, b"rx_rate", "xd")))
    if len(kinds) != 1:
        raise ValueError("its sample rate or its type changes along the way")
    (code, is_complex, item, rate), = kinds
    kind = Datatype(f"{'c' if is_complex else 'r'}{_TYPES[code]}_{sys.byteorder[0]}e", True)
    if item not in (kind.size, 2 * kind.size):
        raise ValueError("its items are vectors of more than two samples")
    dataset = Dataset(path, kind, runs, item // kind.size)
    return Record(path, of_dataset(dataset, rate if 1 < rate < 1e18 else None))  # 1 is the default
