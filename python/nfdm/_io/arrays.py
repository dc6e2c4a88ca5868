# SPDX-License-Identifier: GPL-3.0-or-later
"""Arrays of numbers in .npy, MATLAB and HDF5 files, listed at once and read piece by piece."""
import math
import warnings
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

ENDINGS = {".npy": "npy", ".mat": "mat", ".h5": "hdf5", ".hdf5": "hdf5", ".hdf": "hdf5", ".he5": "hdf5"}
MAX_COLUMNS = 16
MAX_ITEMS = 100_000  # of a file's structure that are looked at
MAX_DEPTH = 32
_ROWS = 1 << 16  # read at once
_MAX_CHUNK_BYTES = 1 << 28  # HDF5 unpacks a chunk whole

Block = NDArray[Any]
# Gives a function that reads the next values, in the order of storage, from an index on.
Opener = Callable[[ExitStack, int], Callable[[int], Block]]


@dataclass
class Array:
    """A table: its longest axis runs down the rows."""

    shape: tuple[int, ...]
    is_complex: bool
    _blocks: Callable[["Array"], Iterator[Block]]
    names: list[str] = field(default_factory=list)  # of the columns, if it has any
    # Returns all values in the array's own shape. Those of a .npy file are mapped, and not read.
    whole: Callable[[], Block] | None = None

    @property
    def size(self) -> int:
        """The count of values."""
        return math.prod(self.shape)

    @property
    def rows(self) -> int:
        """The length of the longest axis."""
        return max(self.shape, default=1) if self.size else 0

    def blocks(self) -> Iterator[Block]:
        """Some rows at a time."""
        if sum(length > 1 for length in self.shape) > 2 or self.size > MAX_COLUMNS * self.rows:
            raise ValueError(f"holds an array of shape {self.shape}, but it must be a table of at most "
                             f"{MAX_COLUMNS} columns")
        with refusing("is damaged"):
            yield from self._blocks(self)

    def read(self, most_rows: int) -> Block:
        """All rows."""
        if self.rows > most_rows:
            raise ValueError(
                f"has an array of shape {self.shape}, past the limit of {most_rows} samples")
        return np.concatenate(list(self.blocks()) or [np.zeros((0, 1))])


@contextmanager
def refusing(fault: str) -> Iterator[None]:
    """Make a ValueError of the many kinds that other libraries' parsers let through."""
    try:
        yield
    except (ImportError, FileNotFoundError, PermissionError, IsADirectoryError):
        raise
    except Exception as error:
        raise ValueError(f"{fault} ({str(error)[:200] or type(error).__name__})") from error


def side_by_side(streams: list[Iterator[Block]], uneven: str = "") -> Iterator[Block]:
    """Join the columns of several streams of rows. If they end apart, `uneven` is the warning."""
    held = [np.zeros((0, 1))] * len(streams)
    while True:
        held = [block if len(block) else next(stream, block) for block, stream in zip(held, streams)]
        if not (count := min(map(len, held))):
            if uneven and any(map(len, held)):
                warnings.warn(uneven)
            return
        yield np.hstack([block[:count] for block in held])
        held = [block[count:] for block in held]


def _as_table(values: Any, axis: int) -> Block:
    rows = np.moveaxis(np.atleast_1d(values), axis, 0)
    return rows.reshape(len(rows), math.prod(rows.shape[1:]))


def in_memory(values: Any) -> Array:
    """An array that has been read already."""
    shape = np.shape(values)
    return Array(shape, np.iscomplexobj(values),
                 lambda _: iter([_as_table(values, int(np.argmax(shape or [0])))]),
                 whole=lambda: np.asarray(values))


def stored(shape: tuple[int, ...], is_complex: bool, fortran: bool, opener: Opener) -> Array:
    """An array whose values follow each other in a stream."""
    def blocks(array: Array) -> Iterator[Block]:
        slowest = [length for length in shape[::-1 if fortran else 1] if length > 1][:1]
        streams = 1 if slowest == [array.rows] or not array.size else array.size // array.rows
        each = array.size // max(array.rows, 1) // streams
        with ExitStack() as stack:
            readers = [opener(stack, column * array.rows) for column in range(streams)]
            for first in range(0, array.rows, _ROWS):
                count = min(_ROWS, array.rows - first)
                parts = [read(count * each) for read in readers]
                whole = min(part.size for part in parts) // each
                if whole:
                    yield np.hstack([part[:whole * each].reshape(-1, each) for part in parts])
                if whole < count:
                    raise EOFError("it is cut off")

    def whole() -> Block:
        with ExitStack() as stack:
            values = opener(stack, 0)(math.prod(shape))
        return values.reshape(shape, order="F" if fortran else "C")
    return Array(shape, is_complex, blocks, whole=whole)


def values_of(read: Callable[[int], bytes], dtype: Any) -> Callable[[int], Block]:
    """Turn a reader of bytes into one of values."""
    def values(count: int) -> Block:
        data = read(count * dtype.itemsize)
        return np.frombuffer(data, dtype, len(data) // dtype.itemsize)
    return values


def _fields(dtype: Any) -> list[str]:
    """The names of a record's numbers."""
    return [name for name in dtype.names or () if dtype[name].kind in "iufc"]


def _unpacked(block: Block, names: list[str]) -> Block:
    return np.hstack([block[name] for name in names]) if names else block


def list_npy(path: Path) -> Array:
    """The array of a .npy file."""
    npy: Any = np.lib.format
    with refusing("is not a .npy file of numbers"), path.open("rb") as file:
        header = npy.read_array_header_1_0 if npy.read_magic(
            file) == (1, 0) else npy.read_array_header_2_0
        shape, fortran, dtype = header(file)
        start = file.tell()
    names = _fields(dtype)
    if (dtype.hasobject or not (names or dtype.kind in "biufc") or dtype.itemsize > 1024
            or min(shape, default=0) < 0):
        raise ValueError(f"holds values of type {str(dtype):.40}, but must hold numbers")

    def opener(stack: ExitStack, index: int) -> Callable[[int], Block]:
        file = stack.enter_context(path.open("rb"))
        file.seek(start + index * dtype.itemsize)
        return values_of(file.read, dtype)
    flat = stored(shape, dtype.kind == "c", fortran, opener)
    return Array(shape, flat.is_complex,
                 lambda _: (_unpacked(block, names) for block in flat._blocks(flat)), names,
                 None if names else lambda: np.asarray(np.load(path, mmap_mode="r")))


def _hdf5_array(path: Path, item: Any) -> Array:
    import h5py
    names, name = _fields(item.dtype), item.name
    pair = [field.lower() for field in names] in (["real", "imag"], ["re", "im"], ["r", "i"])

    def blocks(array: Array) -> Iterator[Block]:
        axis = int(np.argmax(array.shape or [0]))
        with h5py.File(path, "r") as store:
            data = store[name]
            if math.prod(data.chunks or ()) * data.dtype.itemsize > _MAX_CHUNK_BYTES:
                raise ValueError(f"its chunks pass the limit of {_MAX_CHUNK_BYTES >> 20} MiB")
            step = max(_ROWS, (data.chunks or (0,) * 32)[axis])
            for first in range(0, array.rows, step):
                rows = (slice(None),) * axis + (slice(first, first + step),)
                block = _unpacked(_as_table(data[rows if array.shape else ()], axis), names)
                half = block.shape[1] // 2
                yield block[:, :half] + 1j * block[:, half:] if pair else block

    def whole() -> Block:
        with h5py.File(path, "r") as store:
            values = store[name][()]
        return np.asarray(values[names[0]] + 1j * values[names[1]] if pair else values)
    return Array(item.shape, pair or item.dtype.kind == "c", blocks, [] if pair else names,
                 whole if pair or not names else None)


def list_hdf5(path: Path) -> dict[str, Array]:
    """Every array, and every attribute that is one number, by its path with dots."""
    import h5py
    found: dict[str, Array] = {}
    seen: set[Any] = set()

    def visit(item: Any, place: tuple[str, ...]) -> None:
        if len(seen) > MAX_ITEMS or len(place) > MAX_DEPTH:
            raise ValueError(f"passes the limit of {MAX_ITEMS} items, or of {MAX_DEPTH} levels")
        seen.add(item.id)
        for key in item.attrs:
            attribute = item.attrs.get_id(key)
            if (attribute.dtype.kind in "iuf" and attribute.shape in ((), (1,))
                    and not key.startswith("MATLAB")):
                found[".".join((*place, key))] = in_memory(item.attrs[key])
        if isinstance(item, h5py.Group):
            for key in item:  # links, which may lead to other files, are not followed
                if (isinstance(item.get(key, getlink=True), h5py.HardLink) and key[0] != "#"
                        and item[key].id not in seen):
                    visit(item[key], (*place, key))
        elif (isinstance(item, h5py.Dataset) and item.shape is not None
              and (item.dtype.kind in "iufc" or _fields(item.dtype)) and item.dtype.itemsize <= 1024
              and not (item.external or item.is_virtual) and item.attrs.get("MATLAB_class") != b"char"):
            # In place of an empty array, MATLAB stores its dimensions.
            empty = np.any(item.attrs.get("MATLAB_empty", 0))
            found[".".join(place)] = in_memory(np.zeros(0)) if empty else _hdf5_array(path, item)

    with refusing("cannot be read as HDF5"), h5py.File(path, "r") as store:
        visit(store, ())
    return found
