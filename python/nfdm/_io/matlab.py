# SPDX-License-Identifier: GPL-3.0-or-later
"""Where the arrays of a MATLAB file lie.

SciPy loads a variable whole, and recurses without a bound. So version 5 to 7 is walked here.
"""
import math
import struct
import zipfile
from collections.abc import Iterator
from contextlib import nullcontext
from pathlib import Path
from typing import Any

import numpy as np

from .arrays import MAX_DEPTH, MAX_ITEMS, ROWS, Array, Block, in_memory, list_hdf5, side_by_side
from .reading import refusing

_TYPES = {1: "i1", 2: "u1", 3: "i2", 4: "u2", 5: "i4", 6: "u4", 7: "f4", 9: "f8", 12: "i8", 13: "u8"}
_MATRIX, _COMPRESSED = 14, 15
_CELL, _STRUCT, _TEXT = 1, 2, 4  # classes
_NUMERIC = dict(enumerate("f8 f4 i1 u1 i2 u2 i4 u4 i8 u8".split(), 6))
_COMPLEX = 0x800
_MAX_OLD_BYTES = 1 << 28  # of version 4, which is read whole


class _Variable:
    """One variable's elements. Moving `place` on costs nothing until the next read."""

    def __init__(self, file: Any, start: int, order: str):
        self.start, self.order, self._file, self.place = start, order, file, start
        kind, size, _ = self.tag()
        self.end, self.place = start + 8 + size, start
        if kind == _COMPRESSED:
            # After zlib's header of two bytes comes a deflated stream, as in a zip archive.
            entry: Any = zipfile.ZipInfo()
            entry.compress_type, entry.compress_size = zipfile.ZIP_DEFLATED, size - 2
            entry.file_size, entry.CRC = 1 << 33, None  # The file states neither.
            file.seek(start + 10)
            self._file, self.place = zipfile.ZipExtFile(file, "r", entry), 0
            self._file.MAX_SEEK_READ = 1 << 20  # By default, a seek inflates 16 MiB at a time.

    def read(self, count: int) -> bytes:
        """The next bytes."""
        self._file.seek(self.place)
        self.place += count
        if len(data := self._file.read(count)) < count:
            raise EOFError("it is cut off")
        return bytes(data)

    def tag(self) -> tuple[int, int, int]:
        """An element's type, its bytes, and the place after it."""
        kind, = struct.unpack(self.order + "I", self.read(4))
        if kind >> 16:  # a small element keeps its bytes within the tag
            return kind & 0xffff, kind >> 16, self.place + 4
        size, = struct.unpack(self.order + "I", self.read(4))
        return kind, size, self.place + size + -size % 8

    def element(self, dtype: str) -> Block:
        """A name, a shape or another short element."""
        _, size, end = self.tag()
        if size > 1 << 20:
            raise ValueError("a header passes the limit of 1 MiB")
        data, self.place = self.read(size), end
        return np.frombuffer(data, self.order + dtype)


class _Numeric(Array):
    """An array that is stored column by column, with all real parts before the imaginary ones."""

    def __init__(self, path: Path, at: _Variable, shape: tuple[int, ...], flags: int):
        super().__init__(shape, np.dtype("c16" if flags & _COMPLEX else _NUMERIC[flags & 0xff]),
                         lambda: nullcontext(self._take))
        self._path, self._at, self._place, self._class = path, at, at.place, _NUMERIC[flags & 0xff]

    def _part(self, first: int, count: int, step: int, imaginary: bool) -> Iterator[Block]:
        with refusing("is damaged"), self._path.open("rb") as file:
            stream = _Variable(file, self._at.start, self._at.order)
            stream.place = self._place
            if imaginary:
                stream.place = stream.tag()[2]
            kind, size, _ = stream.tag()
            dtype = np.dtype(stream.order + _TYPES[kind])
            if size != self.size * dtype.itemsize:
                raise ValueError("an array's bytes do not fit its shape")
            stream.place += first * dtype.itemsize
            for left in range(count, 0, -step):
                # MATLAB stores whole doubles in a smaller type; they must not pass for a converter's.
                data = stream.read(min(left, step) * dtype.itemsize)
                yield np.frombuffer(data, dtype).astype(self._class, copy=False)

    def _run(self, first: int, count: int, step: int) -> Iterator[Block]:
        """So many values in the order of storage, `step` at a time."""
        real, imag = (self._part(first, count, step, imaginary) for imaginary in (False, True))
        return (x + 1j * y for x, y in zip(real, imag)) if self.is_complex else real

    def _take(self, index: Any) -> Any:
        return next(self._run(0, self.size, self.size)).reshape(self.shape, order="F")[index]

    def blocks(self) -> Iterator[Block]:
        """Some rows at a time."""
        columns = self.size // self.rows
        if [length for length in self.shape if length > 1][-1:] == [self.rows]:
            return (run.reshape(-1, columns) for run in self._run(0, self.size, ROWS * columns))
        return map(np.column_stack, side_by_side([self._run(first, self.rows, ROWS)
                                                  for first in range(0, self.size, self.rows)]))


def _list_elements(path: Path, order: str, wanted: set[str] | None) -> dict[str, Array]:
    found: dict[str, Array] = {}
    items = 0

    def visit(stream: _Variable, name: str, depth: int) -> None:
        nonlocal items
        if (items := items + 1) > MAX_ITEMS or depth > MAX_DEPTH:
            raise ValueError(f"passes the limit of {MAX_ITEMS} items, or of {MAX_DEPTH} levels")
        kind, size, end = stream.tag()
        flags = int(stream.element("u4")[0]) if kind == _MATRIX and size else 0
        if flags & 0xff in (_CELL, _STRUCT, _TEXT, *_NUMERIC):
            shape, own = stream.element("u4").tolist(), stream.element("u1").tobytes()
            if len(shape) > 32:
                raise ValueError("an array passes the limit of 32 axes")
            name, count = name or own.decode(errors="replace"), math.prod(shape)
            if flags & 0xff in _NUMERIC:
                found[name] = _Numeric(path, stream, tuple(shape), flags)
            elif flags & 0xff == _TEXT:  # Only its name is of use.
                found[name] = in_memory(np.zeros(0))
            elif depth or wanted is None or name in wanted:
                for member in _members(stream, count, flags & 0xff == _CELL):
                    visit(stream, name + member, depth + 1)
        stream.place = max(end, stream.place)

    start = 128
    with path.open("rb") as file:
        while start + 8 <= path.stat().st_size:
            visit(variable := _Variable(file, start, order), "", 0)
            start = variable.end
    return {name: array for name, array in found.items() if name}


def _members(stream: _Variable, count: int, cell: bool) -> Iterator[str]:
    """What follows the name of a cell array or a struct in the name of each member."""
    if cell:
        return (f"{{{index + 1}}}" for index in range(count))
    fields = stream.element(f"S{stream.element('u4')[0]}")
    return (f"({index + 1})" * (count > 1) + "." + field.partition(b"\0")[0].decode(errors="replace")
            for index in range(count if len(fields) else 0) for field in fields)


def list_matlab(path: Path, wanted: set[str] | None = None) -> dict[str, Array]:
    """Every array by its name in MATLAB. Structs and cells that are not `wanted` may be left out."""
    with path.open("rb") as file:
        header = file.read(128)
    if header.startswith((b"MATLAB 7.3", b"\x89HDF")):
        return list_hdf5(path)
    with refusing("cannot be read as a MATLAB file"):
        if 0 in header[:4] and path.stat().st_size <= _MAX_OLD_BYTES:
            from scipy.io import loadmat
            return {name: in_memory(values) for name, values in loadmat(path).items()
                    if isinstance(values, np.ndarray) and values.dtype.kind in "iufc"}
        if header[126:] not in (b"IM", b"MI"):
            raise ValueError("its header is none of MATLAB's; from Octave, save with -v7")
        return _list_elements(path, "<" if header[126:] == b"IM" else ">", wanted)
