# SPDX-License-Identifier: GPL-3.0-or-later
"""Puts a file together again from the packets that arrived."""
from collections import defaultdict
from typing import IO

import numpy as np

import nfdm
from . import packets
from .packets import GROUP, Layout


class Assembler:
    """Takes bursts in any order. What is lost and cannot be repaired stays zero."""

    def __init__(self, file: IO[bytes], spare: IO[bytes]):
        self._file, self._spare = file, spare  # the latter keeps the repair packets
        self.layout: Layout | None = None
        self._arrived: dict[int, int] = defaultdict(int)  # for each group, a bit for each packet
        self._damaged: dict[int, int] = defaultdict(int)  # likewise
        self._whole_groups = 0
        self._failures = 0  # since the last good packet
        self.last_index: int | None = None
        self.good = self.failed = self.foreign = self.repaired = 0

    def add(self, packet: bytes | None) -> bool:
        """Take a packet, or None for a damaged one. Returns whether it is part of any file."""
        if packet is None:
            self.failed += 1
            self._failures += 1
        if not packet or not (parsed := packets.parse(packet)):
            return False
        layout, index, data = parsed
        self.layout = self.layout or layout
        if layout != self.layout or index >= layout.packets:
            self.foreign += 1
            return True
        self._place_failures(layout, index)
        group, row = divmod(index, GROUP + layout.repair)
        if not self._arrived[group] >> row & 1:
            self._arrived[group] |= 1 << row
            self.good += 1
            self._store(layout, group, row, data)
            if self._arrived[group].bit_count() == layout.rows(group):
                self._repair(layout, group)
        return True

    def _place_failures(self, layout: Layout, index: int | None) -> None:
        """Damaged bursts are taken for the packets next to the good ones; a file may be repeated."""
        if self.last_index is None:
            places = [((index or 0) - i) for i in range(1, min(self._failures, layout.packets) + 1)]
        else:
            gap = layout.packets if index is None else (index - self.last_index - 1) % layout.packets
            places = [self.last_index + i for i in range(1, min(self._failures, gap) + 1)]
        for place in places:
            group, row = divmod(place % layout.packets, GROUP + layout.repair)
            self._damaged[group] |= 1 << row
        self._failures, self.last_index = 0, index

    def _store(self, layout: Layout, group: int, row: int, data: bytes) -> None:
        if row < layout.rows(group):
            start = self._file.seek((group * GROUP + row) * layout.size)
            self._file.write(data[:layout.length - start])
        else:
            self._spare.seek((group * layout.repair + row - layout.rows(group)) * layout.size)
            self._spare.write(data)

    def _repair(self, layout: Layout, group: int) -> None:
        self._whole_groups += 1
        count = layout.rows(group)
        lost = [row for row in range(count + layout.repair) if not self._arrived[group] >> row & 1]
        if lost and lost[0] < count:
            rows = packets.read_group(self._file, layout, group)
            self._spare.seek(group * layout.repair * layout.size)
            spare = np.frombuffer(self._spare.read(layout.repair * layout.size), np.uint8)
            rows[count:].flat[:spare.size] = spare
            rows = nfdm.repair_packets(rows, layout.repair, lost)
            for row in (row for row in lost if row < count):
                self._store(layout, group, row, rows[row].tobytes())
                self.repaired += 1

    @property
    def whole(self) -> bool:
        """Whether all data has arrived or was repaired."""
        return self.layout is not None and self._whole_groups == self.layout.groups

    def missing(self) -> int | None:
        """At the end: the count of packets that were never seen, not even damaged."""
        if self.layout is None:
            return None
        self._place_failures(self.layout, None)
        return self.layout.packets - sum((self._arrived[group] | self._damaged[group]).bit_count()
                                         for group in {*self._arrived, *self._damaged})

    def intact(self) -> bool:
        """Whether the file is the one that was sent."""
        return (self.layout is not None and self.whole
                and packets.checksum(self._file) == (self.layout.length, self.layout.crc))
