# SPDX-License-Identifier: GPL-3.0-or-later
"""Joins the channels that instruments record, in one file or in several, into complex samples."""
import warnings
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path

import numpy as np

from . import arrays, iq_tar, timebase, units, variables, wav
from .arrays import Block
from .columns import AXES, parse_name, unit_of
from .iq import Samples, as_samples
from .tables import Table
from .timebase import Timebase

TABLE_ENDINGS = dict.fromkeys((".csv", ".tsv", ".txt", ".asc", ".prn"), "csv")
_KINDS = arrays.ENDINGS | TABLE_ENDINGS


def is_capture(path: Path) -> bool:
    """Whether the ending is one that channels_of() knows."""
    return path.suffix.lower() in (*wav.ENDINGS, *_KINDS) or path.name.lower().endswith(iq_tar.ENDING)


@dataclass
class Channels:
    """The channels of one file."""

    path: Path
    blocks: Callable[[], Iterator[Block]]  # Gives some rows at a time, with a column for each channel.
    timebase: Timebase | None
    names: list[str] = field(default_factory=list)  # with their units, if the file gives any
    axis: tuple[str, arrays.Array] | None = None  # the times or frequencies, if they are stored apart
    table: Table | None = None  # if the file is text

    @classmethod
    def at_rate(cls, path: Path, blocks: Callable[[], Iterator[Block]],
                rate: float | None) -> "Channels":
        """For a file that states its sample rate, or none."""
        return cls(path, blocks, Timebase(1 / rate, "its sample rate", stated=True) if rate else None)


def named_channels(path: Path, kind: str, variable: str | None, full_scale: bool) -> Channels:
    """All columns of a table, or of the chosen arrays. `full_scale` is as in Selection.blocks()."""
    if kind == "csv":
        table = Table(path)
        return Channels(path, table.blocks, timebase.from_numbers(table.settings, path), table.names,
                        table=table)
    chosen = variables.select(path, kind, variable)
    return Channels(path, partial(chosen.blocks, full_scale), chosen.stated(path), chosen.header,
                    chosen.axis())


def _sample_columns(header: list[str], count: int, timed: bool) -> tuple[int | None, list[int]]:
    """The place of the times or sample numbers, and the places of the samples, with I before Q.

    With `timed`, the first column is taken for such an axis unless the header names another.
    """
    roles = [parse_name(name).role for name in header] or [""] * count
    if "time" not in roles and (spectral := set(AXES) & set(roles)):
        raise ValueError(f"holds a spectrum against {spectral.pop()}, but must hold samples in time")
    if "phase" in roles:
        raise ValueError("holds a size and a phase, but a capture must hold I and Q")
    lead = next((roles.index(role) for role in ("time", "index") if role in roles),
                0 if timed else None)
    places = [place for place in range(count) if place != lead and roles[place] != "index"]
    swapped = len(places) == 2 and roles[places[1]] in ("real", "i")
    return lead, places[::-1] if swapped else places


def _samples_alone(held: Channels, parts: int) -> Channels:
    """The channels in volts, and their time base in place of any column of times."""
    if (first := next(held.blocks(), None)) is None:
        raise ValueError("holds no samples")
    count, each = first.shape[1], parts // 2 if first.dtype.kind == "c" else parts
    header = held.names * (len(held.names) == count)
    # A signal on one polarisation may come with the channels of two.
    timed = (count == each + 1 or parts == 2 and count == 2 * each + 1) and not first[:, 0].imag.any()
    lead, places = _sample_columns(header, count, timed)
    names = header or [""] * count
    gains = np.array([unit.size if (unit := unit_of(names[place])) and unit.dimension == units.VOLTAGE
                      else 1 for place in places], np.float32)
    name, times = "", None
    if lead is not None:
        name = names[lead]
        if unit_of(name, units.TIME) or not timebase.are_sample_numbers(first[:, lead].real):
            times = held.blocks()
    elif held.axis:
        name, times = held.axis[0], held.axis[1].blocks()
        _sample_columns([name], 1, False)
    unit = unit_of(name, units.TIME)
    fitted = timebase.from_times(times, lead or 0, unit.size / 1e12 if unit else 1) if times else None
    if held.timebase and fitted:
        held.timebase.compare(fitted, held.path, timebase.FIT_AGREEMENT)
        held.timebase.start = fitted.start
    return Channels(held.path, lambda: (block[:, places] * gains for block in held.blocks()),
                    held.timebase or fitted)


def channels_of(path: Path, variable: str | None, parts: int) -> Channels:
    """Open one file. It is expected to hold so many real `parts`, besides any column of times."""
    if path.name.lower().endswith(iq_tar.ENDING):
        return Channels.at_rate(path, *iq_tar.read(path))
    if path.suffix.lower() in wav.ENDINGS:
        dataset, rate = wav.read(path)
        return Channels.at_rate(path, dataset.blocks, rate)
    if not is_capture(path):
        raise ValueError("its ending must be that of a WAV, CSV, .mat, HDF5, .npy or .iq.tar file")
    with np.errstate(all="ignore"):
        return _samples_alone(named_channels(path, _KINDS[path.suffix.lower()], variable, True), parts)


class Capture:
    """One complex channel or two real ones for each polarisation, from one file or several."""

    def __init__(self, files: list[Channels], polarisations: int, spare_channels: bool = False,
                 real: bool = False):
        """With `spare_channels`, channels beyond those needed earn a warning and not a refusal.

        Otherwise, the channels of two polarisations are all read even if only one is asked for. A
        `real` signal needs only one real channel.
        """
        self._files, self.polarisations = files, polarisations
        self.path, self.paths = files[0].path, [file.path for file in files]
        self.timebase = timebase.common([file.timebase for file in files], self.path)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # chunks() meets the same faults, and warns of them.
            firsts = [block for file in files if (block := next(file.blocks(), None)) is not None]
        if len({block.dtype.kind == "c" for block in firsts}) > 1:
            raise ValueError("some of the files are real and some complex")
        kind = "complex" if firsts and firsts[0].dtype.kind == "c" else "real"
        self._needed = polarisations * (1 if kind == "complex" or real else 2)
        count = sum(block.shape[1] for block in firsts)
        if polarisations == 1 and count == 2 * self._needed and not spare_channels:
            self.polarisations, self._needed = 2, count
        elif count > self._needed and spare_channels:
            warnings.warn(f"{self.path}: has {count} channels; the first {self._needed} are read")
        elif firsts and count != self._needed:
            raise ValueError(
                f"has {count} {kind} channel(s), but samples need one complex channel or two real ones"
                + " for each polarisation" * (polarisations > 1)
                + ("; give a file for each, and tell measure --files-per-capture"
                   if count < self._needed else "; name them with --variable"))

    def chunks(self) -> Iterator[Samples]:
        """The samples, in constant memory."""
        uneven = f"{self.path}: the channels differ in length, so they end with the shortest"
        try:
            for block in arrays.side_by_side([file.blocks() for file in self._files], uneven):
                with np.errstate(all="ignore"):
                    parts = np.ascontiguousarray(block[:, :self._needed], np.complex64
                                                 if self._needed == self.polarisations else np.float32)
                yield as_samples(parts.view(np.complex64).ravel(), self.polarisations,
                                 self.polarisations)
        except ValueError as error:
            warnings.warn(f"{self.path}: {error}")
