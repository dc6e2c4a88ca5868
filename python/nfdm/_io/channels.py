# SPDX-License-Identifier: GPL-3.0-or-later
"""What is asked of every reader, and what it gives: named channels with units and a time base."""
import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from .arrays import MAX_COLUMNS, Block, side_by_side
from .iq import Dataset
from .names import parse_name
from .timebase import Timebase

MAX_ROWS = 1 << 20  # of a single pulse
SEGMENT = re.compile(r"(?<![a-z])seg(?:ment)?[ _]?(\d{1,9})", re.I)


@dataclass(frozen=True)
class Request:
    """How to read a file. The first fields are the commands' options of the same names."""

    variable: str | None = None
    channels: str | None = None
    columns: str | None = None
    segment: int | None = None
    sample_rate: float | None = None
    format: str | None = None
    datatype: str | None = None
    ignore_checksum: bool = False
    polarisations: int | None = None  # None is as many as the file has.
    real: bool = False  # The signal takes one real channel.
    combine: bool = True  # Even a SigMF recording's two channels may hold one polarisation.
    pulses: bool = False  # These are pulses to analyse, which need not be I and Q.
    single: bool = False  # It is one pulse, which is read whole.
    retimed: bool = False  # The caller gives times of its own.


class Source:
    """Rows of numbers that can be read more than once."""

    def __init__(self, blocks: Callable[[], Iterator[Block]], is_complex: bool = False,
                 place: Callable[[int], str] = "sample {}".format):
        """`is_complex` is what the file's type says. `place` names a row for a message."""
        self.blocks, self.is_complex, self.place = blocks, is_complex, place

    @cached_property
    def head(self) -> Block:
        """The first rows, which show what the columns hold."""
        if (first := next(self.blocks(), None)) is None:
            raise ValueError("holds no samples")
        return first

    def hold(self) -> None:
        """Read all rows into the head."""
        held = []
        for block in self.blocks():
            held.append(block)
            if sum(map(len, held)) * max(block.shape[1] / MAX_COLUMNS, 1) > MAX_ROWS:
                raise ValueError(f"passes the limit of {MAX_ROWS} samples of a pulse, in {MAX_COLUMNS} "
                                 "columns; for a long capture give --period")
        self.head = np.concatenate(held or [self.head])
        self.blocks = lambda: iter([self.head])


class Column(NamedTuple):
    """Where a channel's values lie."""

    source: Source
    place: int = 0


@dataclass(eq=False)
class Channel:
    """One column of samples or of times, in each of a file's segments."""

    name: str  # It may give a role and a unit.
    column_in: Callable[[int], Column]
    segments: int = 1
    unit: str = ""  # what the format says, if the name gives none
    stated: list[Timebase] = field(default_factory=list)
    axis: "Channel | None" = None
    label: str = ""  # for messages and for --channels
    role: str = ""

    def __post_init__(self) -> None:
        self.label = self.label or self.name
        self.role = self.role or parse_name(self.name).role
        self.source, self.place = self.column_in(0)

    @property
    def head(self) -> Block:
        """Its first values."""
        return self.source.head[:, self.place]

    def segment(self, index: int) -> "Channel":
        """One segment alone."""
        return replace(self, column_in=lambda _: self.column_in(index), segments=1)


@dataclass
class Record:
    """The channels of one file."""

    path: Path
    channels: list[Channel]
    text: dict[int, str] = field(default_factory=dict)  # the places and names of columns of text
    format: str = "sigmf"
    document: dict[str, Any] = field(default_factory=dict)  # SigMF's metadata


def channel_of(name: str, source: Source, place: int = 0, **rest: Any) -> Channel:
    """A channel with one segment."""
    return Channel(name, lambda _: Column(source, place), **rest)


def of_dataset(dataset: Dataset, rate: float | None, unit: str = "",
               blocks: Callable[[], Iterator[Block]] | None = None) -> list[Channel]:
    """Interleaved channels. `blocks` may give them with a scale, in this unit."""
    source = Source(blocks or dataset.blocks, not dataset.datatype.real)
    return [channel_of(f"Channel {place + 1}", source, place,
                       unit=unit or "counts" * (dataset.datatype.full_scale > 1),
                       stated=[Timebase(1 / rate, "its sample rate", stated=True)] if rate else [])
            for place in range(dataset.channels)]


def with_segments(channels: list[Channel]) -> list[Channel]:
    """Join the channels whose labels differ only in the number of a segment, as in "Seg2"."""
    groups: dict[Any, list[tuple[int, Channel]]] = {}
    for channel in channels:
        match = SEGMENT.search(channel.label)
        groups.setdefault(SEGMENT.sub("", channel.label) if match else channel, []).append(
            (int(match[1]) if match else 0, channel))

    def joined(group: list[tuple[int, Channel]]) -> Channel:
        parts = [channel for _, channel in sorted(group, key=lambda pair: pair[0])]
        return replace(parts[0], column_in=lambda index: parts[index].column_in(0), segments=len(parts),
                       label=SEGMENT.sub("", parts[0].label).strip())
    return list(map(joined, groups.values()))


def rows(channels: list[Channel], segment: int = 0, uneven: str = "") -> Iterator[list[Block]]:
    """Some values of each channel at a time. `uneven` is the warning if they end apart."""
    columns = [one.column_in(segment) if segment else Column(one.source, one.place) for one in channels]
    sources = list(dict.fromkeys(source for source, _ in columns))
    for blocks in side_by_side([source.blocks() for source in sources], uneven):
        yield [blocks[sources.index(source)][:, place] for source, place in columns]
