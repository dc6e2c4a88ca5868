# SPDX-License-Identifier: GPL-3.0-or-later
"""Arrays of numbers in .npy and HDF5 files, listed at once and read piece by piece."""
import math
import warnings
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .reading import refusing

MAX_COLUMNS = 16
MAX_ITEMS = 100_000  # of a file's structure that are looked at
MAX_DEPTH = 32
ROWS = 1 << 16  # read at once
_MAX_CHUNK_BYTES = 1 << 28  # HDF5 unpacks a chunk whole

Block = NDArray[Any]
# Gives a function that reads the values at an index of slices.
Opener = Callable[[], AbstractContextManager[Callable[[Any], Any]]]


class Array:
    """An array as a table, whose rows follow its longest axis. The fields of a record are columns."""

    def __init__(self, shape: tuple[int, ...], dtype: Any, opened: Opener, step: int = ROWS):
        """`step` rows are read at a time."""
        self.shape, self.size, self._opened, self._step = shape, math.prod(shape), opened, step
        self.rows = max(shape, default=1) if self.size else 0
        self._fields = [name for name in dtype.names or () if dtype[name].kind in "iufc"]
        self.is_complex = dtype.kind == "c" or [name.lower() for name in self._fields] in (
            ["real", "imag"], ["re", "im"], ["r", "i"])
        self.is_numeric = bool(self._fields or dtype.kind in "biufc") and dtype.itemsize <= 1024
        self.is_integer = dtype.kind in "iu"
        self.names = [] if self.is_complex else self._fields  # of the columns, if it has any

    def _unpacked(self, part: Any) -> Block:
        fields = [part[name] for name in self._fields]
        if self.names:
            return np.stack(fields, axis=-1)
        return np.asarray(fields[0] + 1j * fields[1] if fields else part)

    def values(self, index: tuple[slice, ...] = ()) -> Block:
        """By default all of them, in the array's own shape."""
        with refusing("is damaged"), self._opened() as take:
            return self._unpacked(take(index))

    def blocks(self) -> Iterator[Block]:
        """Some rows at a time."""
        axis = int(np.argmax(self.shape or [0]))
        with refusing("is damaged"), self._opened() as take:
            for first in range(0, self.rows, self._step):
                index = (slice(None),) * axis + (slice(first, first + self._step),)
                part = np.atleast_1d(self._unpacked(take(index[:len(self.shape)])))
                yield np.moveaxis(part, axis, 0).reshape(part.shape[axis], -1)

    @property
    def is_stack(self) -> bool:
        """Whether it has too many columns or axes to be a table."""
        return self.size > MAX_COLUMNS * self.rows or sum(length > 1 for length in self.shape) > 2


def side_by_side(streams: list[Iterator[Block]], uneven: str = "") -> Iterator[list[Block]]:
    """Equally many rows of each stream at a time. If they end apart, `uneven` is the warning."""
    held = [np.zeros((0, 1))] * len(streams)
    while True:
        held = [block if len(block) else next(stream, block) for block, stream in zip(held, streams)]
        if not (count := min(map(len, held))):
            if uneven and any(map(len, held)):
                warnings.warn(uneven)
            return
        yield [block[:count] for block in held]
        held = [block[count:] for block in held]


def in_memory(values: Block) -> Array:
    """An array that has been read already."""
    return Array(values.shape, values.dtype, lambda: nullcontext(values.__getitem__))


def list_npy(path: Path) -> Array:
    """The array of a .npy file. It is mapped anew for each block, which gives the pages back."""
    with refusing("is no whole .npy file of numbers, or passes the limit of the address space"):
        mapped = np.load(path, "r")
        array = Array(mapped.shape, mapped.dtype,
                      lambda: nullcontext(lambda index: np.load(path, "r")[index]))
    if not array.is_numeric:
        raise ValueError(f"holds values of type {str(mapped.dtype):.40}, but must hold numbers")
    return array


def list_hdf5(path: Path) -> dict[str, Array]:
    """Every array, and every attribute that is one number, by its path with dots."""
    import h5py
    found: dict[str, Array] = {}
    seen: set[Any] = set()

    def array_of(item: Any) -> Array:
        name, chunks = item.name, item.chunks or (1,) * (item.ndim + 1)
        chunk_rows = chunks[np.argmax(item.shape or [0])]

        @contextmanager
        def opened() -> Iterator[Any]:
            with h5py.File(path, "r") as store:
                if math.prod(chunks) * store[name].dtype.itemsize > _MAX_CHUNK_BYTES:
                    raise ValueError(f"its chunks pass the limit of {_MAX_CHUNK_BYTES >> 20} MiB")
                yield store[name].__getitem__
        return Array(item.shape, item.dtype, opened, ROWS + -ROWS % chunk_rows)

    def visit(item: Any, place: tuple[str, ...]) -> None:
        if len(seen) > MAX_ITEMS or len(place) > MAX_DEPTH:
            raise ValueError(f"passes the limit of {MAX_ITEMS} items, or of {MAX_DEPTH} levels")
        seen.add(item.id)
        for key in item.attrs:
            attribute = item.attrs.get_id(key)
            if (attribute.dtype.kind in "iuf" and attribute.shape in ((), (1,))
                    and not key.startswith("MATLAB")):
                found[".".join((*place, key))] = in_memory(np.asarray(item.attrs[key]))
        if isinstance(item, h5py.Group):
            for key in item:  # links, which may lead to other files, are not followed
                if (isinstance(item.get(key, getlink=True), h5py.HardLink) and key[0] != "#"
                        and item[key].id not in seen):
                    visit(item[key], (*place, key))
        elif (isinstance(item, h5py.Dataset) and item.shape is not None and item.dtype != bool
              and not (item.external or item.is_virtual) and item.attrs.get("MATLAB_class") != b"char"
              and (array := array_of(item)).is_numeric):
            # In place of an empty array, MATLAB stores its dimensions.
            empty = np.any(item.attrs.get("MATLAB_empty", 0))
            found[".".join(place)] = in_memory(np.zeros(0)) if empty else array

    with refusing("cannot be read as HDF5"), h5py.File(path, "r") as store:
        visit(store, ())
    return found
