# SPDX-License-Identifier: GPL-3.0-or-later
"""Many pulses in one array of a .npy, MATLAB or HDF5 file."""
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np

from . import timebase, units, variables
from .arrays import Block, in_memory
from .channels import Request
from .names import parse_name
from .signals import time_base

# MATLAB's and HDF5's arrays are read whole, and this many values take 1 GiB.
MAX_VALUES = 1 << 26
# The orientation is judged on this many rows and columns.
_GLANCE = 4096
# Along time, the mean power must vary this many times more than it does from pulse to pulse.
_CLEAR_CONTRAST = 2


class Stack:
    """An array with one pulse in each row or column. A last axis of two holds x and y, or I and Q."""

    def __init__(self, path: Path, chosen: variables.Selection, along: str | None):
        """`along` is "rows" or "columns". Without it, the samples themselves must show which."""
        roles = [parse_name(variables.leaf(name)).role for name in chosen.names]
        self._parts = chosen.arrays[::-1 if roles[-1] in ("real", "i") else 1]
        self.unit = units.Unit(arbitrary=True) if self._parts[0].is_integer else None
        shape = self._parts[0].shape
        if (len(shape) < 2 or shape[2:] not in ((), (2,)) or len(self._parts) > 2
                or any(part.shape != shape or part.names for part in self._parts)
                or len(self._parts) == 2 and self._parts[0].is_complex
                or len(roles) > 1 and "phase" in roles):
            raise ValueError(f"holds an array of shape {shape}, but a stack must be one complex array, "
                             "or I and Q, of pulses by samples, perhaps by two polarisations")
        if path.suffix.lower() != ".npy":
            if self._parts[0].size > MAX_VALUES:
                raise ValueError(f"has an array of shape {shape}, past the limit of {MAX_VALUES} "
                                 "values; save it as .npy")
            self._parts = [in_memory(part.values()) for part in self._parts]
        self.notes: list[str] = []
        self._by_columns = (along or self._orientation()) == "columns"
        self.count, self.samples = shape[1::-1] if self._by_columns else shape[:2]
        self._path, self._chosen = path, chosen

    def _read(self, rows: slice, columns: slice) -> Block:
        first, *second = (np.array(part.values((rows, columns))) for part in self._parts)
        if not second and first.ndim == 3 and first.dtype.kind != "c":
            first, *second = first[..., 0], first[..., 1]
        return np.asarray(first + 1j * second[0] if second else first, complex)

    def _orientation(self) -> str:
        rows, columns = self._parts[0].shape[:2]
        some = self._read(slice(0, rows, -(-rows // _GLANCE) | 1),
                          slice(0, columns, -(-columns // _GLANCE) | 1))
        power = np.nan_to_num(abs(some.reshape(*some.shape[:2], -1)) ** 2, posinf=0).sum(axis=2)
        within_rows, within_columns = (np.std(power.mean(axis=axis)) for axis in (0, 1))
        if max(within_rows, within_columns) <= _CLEAR_CONTRAST * min(within_rows, within_columns):
            raise ValueError("holds a stack in which neither the rows nor the columns look like "
                             "pulses; give --stack rows or --stack columns")
        along = "rows" if within_rows > within_columns else "columns"
        self.notes.append(f"each of its {along} is taken for a pulse")
        return along

    def timing(self, request: Request) -> timebase.Timebase | None:
        """The time base that the file or the user gives."""
        name = self._chosen.names[0]
        if (axis := self._chosen.axis(name, self.samples)) and axis.role != "time":
            raise ValueError(f"holds spectra against {axis.name!r:.40}, but must hold pulses in time")
        return time_base([(self._chosen.stated(name), axis)], self._path,
                         replace(request, single=False))[0]

    def batches(self, size: int) -> Iterator[Block]:
        """The pulses as rows, so many at a time."""
        for first in range(0, self.count, size):
            some = slice(first, first + size)
            yield (self._read(slice(None), some).swapaxes(0, 1) if self._by_columns
                   else self._read(some, slice(None)))
