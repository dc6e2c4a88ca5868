# SPDX-License-Identifier: GPL-3.0-or-later
"""A file as packets, one to a burst. docs/formats.md has the layout."""
import math
import struct
import warnings
import zlib
from collections.abc import Iterator
from dataclasses import dataclass, replace
from fractions import Fraction
from typing import IO

import numpy as np
from numpy.typing import NDArray

import nfdm

# The format, the index, the file's length in 48 bits and its CRC; then the repair packets a group.
_HEADERS = {1: struct.Struct(">BIH II"), 2: struct.Struct(">BIH II B"), 3: struct.Struct(">BIH II B")}
_CRC = 4
_SHORT_BYTES = 64  # Two thirds of such a packet are data.
_USUAL_REPAIR = 0.1
_MODEM_BYTES = 1500  # With packets of this length, a modem's preamble and header cost a few percent.
GROUP = 128  # data packets that share repair packets; a Reed-Solomon word has 255 bytes at most


@dataclass(frozen=True)
class Layout:
    """How one file is cut into packets. Each group of them is followed by its repair packets."""

    version: int
    capacity: int  # the bytes of a packet
    length: int
    crc: int
    repair: int = 0

    @property
    def size(self) -> int:
        """The bytes of the file that a packet carries."""
        return self.capacity - _HEADERS[self.version].size - _CRC

    @property
    def data_packets(self) -> int:
        """An empty file takes one."""
        return max(-(-self.length // self.size), 1)

    @property
    def groups(self) -> int:
        """The count of groups."""
        return -(-self.data_packets // GROUP)

    @property
    def packets(self) -> int:
        """The count of all packets."""
        return self.data_packets + self.repair * self.groups

    def rows(self, group: int) -> int:
        """The data packets of a group."""
        return min(self.data_packets - group * GROUP, GROUP)


def checksum(file: IO[bytes]) -> tuple[int, int]:
    """A file's length and CRC-32."""
    file.seek(0)
    length = crc = 0
    while data := file.read(1 << 20):
        length, crc = length + len(data), zlib.crc32(data, crc)
    return length, crc


def with_repair(layout: Layout, share: float) -> Layout:
    """The layout with this share of repair packets, and at least two."""
    if not share:
        return layout
    layout = replace(layout, version=max(layout.version, 2))
    return replace(layout, repair=min(max(math.ceil(share * layout.rows(0)), 2), 255 - GROUP))


def plan(file: IO[bytes], modem: nfdm.modem, repair_share: float | None, pulses: int | None) -> Layout:
    """The layout for a file, with about so many data `pulses` in a burst."""
    length, crc = checksum(file)
    coded, least = modem.code != "none", _HEADERS[2].size + _CRC + 1
    wanted = _MODEM_BYTES if pulses is None else int(
        pulses * modem.alphabet.bits_per_pulse * Fraction(modem.code if coded else 1) / 8) - _CRC
    if wanted < least:
        warnings.warn(f"{pulses} pulses are too few for a packet, so each has {_SHORT_BYTES} bytes")
        wanted = _SHORT_BYTES
    layout = with_repair(Layout(1, min(wanted, length + least, modem.max_bytes), length, crc),
                         _USUAL_REPAIR * coded if repair_share is None else repair_share)
    if layout.packets >= 2**32:
        raise ValueError("the file needs more than the limit of 2^32 bursts")
    return layout


def read_group(file: IO[bytes], layout: Layout, group: int) -> NDArray[np.uint8]:
    """A row for each packet of a group, with zeros where the file has nothing."""
    file.seek(group * GROUP * layout.size)
    data = file.read(layout.rows(group) * layout.size)
    rows = bytearray(data.ljust((layout.rows(group) + layout.repair) * layout.size, b"\0"))
    return np.frombuffer(rows, np.uint8).reshape(-1, layout.size)


def split(file: IO[bytes], layout: Layout) -> Iterator[bytes]:
    """The packets."""
    for group in range(layout.groups):
        rows = read_group(file, layout, group)
        if layout.repair:
            rows = nfdm.repair_packets(rows, layout.repair, range(layout.rows(group), len(rows)))
        for index, row in enumerate(rows, group * (GROUP + layout.repair)):
            fields = (layout.version, index, *divmod(layout.length, 2**32), layout.crc, layout.repair)
            header = _HEADERS[layout.version].pack(*fields[:5 if layout.version == 1 else 6])
            packet = header + row.tobytes()
            yield packet + zlib.crc32(packet).to_bytes(_CRC, "big")


def parse(packet: bytes) -> tuple[Layout, int, bytes] | None:
    """A packet's layout, index and data; None if its CRC fails."""
    body = packet[:-_CRC]
    if len(body) > _HEADERS[1].size and zlib.crc32(body).to_bytes(_CRC, "big") == packet[-_CRC:]:
        if body[0] not in _HEADERS:
            raise ValueError(f"the packets have format {body[0]}, newer than this gr-nfdm can read")
        version, index, high, low, crc, *repair = _HEADERS[body[0]].unpack_from(body)
        layout = Layout(version, len(packet), high << 32 | low, crc, sum(repair))
        if layout.size > 0 and layout.repair <= 255 - GROUP:
            return layout, index, body[-layout.size:]
    return None
