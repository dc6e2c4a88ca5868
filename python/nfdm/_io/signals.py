# SPDX-License-Identifier: GPL-3.0-or-later
"""The one way from files to complex samples with a time base and a scale."""
from collections.abc import Iterator
from copy import copy
from dataclasses import replace
from itertools import islice
from pathlib import Path

import numpy as np

from . import combining, layout, timebase, units
from .arrays import Block
from .channels import Channel, Record, Request, rows
from .fields import Field
from .iq import Samples
from .names import AXES, picoseconds_of
from .reading import naming
from .timebase import Timebase


def _in_segment(record: Record, segment: int | None) -> Record:
    if segment is None:
        return record
    if not 1 <= segment <= (count := max(one.segments for one in record.channels)):
        raise ValueError(f"has {count} segment(s), so --segment must be from 1 to {count}")
    return replace(record, channels=[one.segment(segment - 1) if one.segments > 1 else one
                                     for one in record.channels])


def _fitted(axis: Channel, is_stated: bool, request: Request) -> Timebase | None:
    """The time base of a column of times or of sample numbers, which must have no gap."""
    picoseconds, first = picoseconds_of(axis.name), axis.head.real
    fitted = timebase.from_times((values for values, in rows([axis])), axis.source.place,
                                 request.retimed or bool(request.sample_rate))
    if fitted and picoseconds:
        return fitted.scaled(picoseconds / 1e12, True)
    may_count = is_stated or not request.pulses or axis.role != "time" and (
        axis.name or first[0] in (0, 1))
    if fitted and may_count and timebase.are_sample_numbers(first):
        return replace(fitted, counts=True)
    return fitted


def time_base(channels: list[tuple[list[Timebase], Channel | None]], path: Path,
              request: Request) -> tuple[Timebase | None, bool]:
    """That of channels with these stated time bases and axes, and whether their times fall."""
    fitted = {axis: _fitted(axis, any(stated for stated, _ in channels), request)
              for axis in {axis for _, axis in channels} if axis}
    if (falling := any(one and one.step < 0 for one in fitted.values())) and not request.single:
        raise ValueError("its times fall, but must rise")
    if request.sample_rate:
        return Timebase(1 / request.sample_rate, "--sample-rate", stated=True), falling
    try:
        return timebase.common([timebase.agreed(stated, fitted[axis] if axis else None)
                                for stated, axis in channels], path), falling
    except ValueError:
        if not request.retimed:
            raise
        return None, falling


class Signal:
    """The samples of one or two polarisations, from one file or from one for each channel."""

    def __init__(self, records: list[Record], request: Request):
        self.format, self.path = records[0].format, records[0].path
        self.paths = [one.path for one in records]
        self.notes: list[str] = []  # What had to be assumed.
        self._segment, self._axis = 0, combining.PrincipalAxis(self.path)
        with naming(self.path), np.errstate(all="ignore"):
            each = layout.polarisations([_in_segment(one, request.segment) for one in records], request)
            axes = [one.axis for one in each[0].values() if one.axis and one.axis.role in AXES[1:]]
            self.spectral_axis = next(iter(axes), None)
            if self.spectral_axis and not request.single:
                raise ValueError(f"holds a spectrum against {axes[0].role}, but must hold samples in "
                                 "time")
            self.fields = [Field(parts, bool(axes), self.notes) for parts in each]
            self._channels = [one for field in self.fields for one in field.channels]
            if len(counts := {one.segments for one in self._channels}) > 1:
                raise ValueError("its channels differ in their number of segments")
            self.segments, self.polarisations = counts.pop(), request.polarisations or len(each)
            self.timebase, self.reversed = (None, False) if axes else time_base(
                [(one.stated, one.axis) for one in self._channels], self.path, request)
        self.place = self._channels[0].source.place

    @property
    def unit(self) -> units.Unit | None:
        """That of the samples' power, if the file gives one."""
        return self.fields[0].unit

    def segment(self, index: int) -> "Signal":
        """The same channels in another segment."""
        other = copy(self)
        other._segment, other._axis = index, combining.PrincipalAxis(self.path)
        return other

    def blocks(self) -> Iterator[Block]:
        """Some samples at a time in the file's precision, with a column for each polarisation."""
        uneven = f"{self.path}: the channels differ in length, so they end with the shortest"
        with naming(self.path):
            for columns in (iter(row) for row in rows(self._channels, self._segment, uneven)):
                with np.errstate(all="ignore"):
                    each = [field(list(islice(columns, len(field.channels)))) for field in self.fields]
                yield each[0] if len(each) == 1 else np.column_stack(each)

    def chunks(self) -> Iterator[Samples]:
        """The samples with as many polarisations as were asked for, in constant memory."""
        for block in self.blocks():
            with np.errstate(all="ignore"):
                chunk = np.ascontiguousarray(block, np.complex64)
            yield chunk if chunk.ndim == self.polarisations else self._axis.project(chunk, self.blocks)
