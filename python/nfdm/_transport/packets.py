# SPDX-License-Identifier: GPL-3.0-or-later
"""A file as packets, one to a burst. docs/formats.md has the layout."""
import functools
import math
import struct
import zlib
from collections.abc import Iterator
from dataclasses import dataclass, replace
from types import ModuleType
from typing import IO

import numpy as np
from numpy.typing import NDArray

import nfdm
from .._imports import with_gnuradio
from ..sigmf import Framing

# The format, the index, the file's length in 48 bits and its CRC; then the repair packets a group.
_HEADERS = {1: struct.Struct(">BIH II"), 2: struct.Struct(">BIH II B"), 3: struct.Struct(">BIH II B")}
_CRC = 4
_MODEM_BYTES = 1500  # With packets of this length, a modem's preamble and header cost a few percent.
GROUP = 128  # data packets that share repair packets; a Reed-Solomon word has 255 bytes at most


def codes() -> ModuleType:
    """The module that has the convolutional and Reed-Solomon codes, which come from gr-fec."""
    return with_gnuradio("error correction",
                         otherwise="a file sent with --no-fec or --modem --repair 0 needs neither")


def burst_bits(framing: Framing) -> int:
    """The bits of one burst."""
    return framing.pulses_per_burst * framing.alphabet.bits_per_pulse


@dataclass(frozen=True)
class Layout:
    """How one file is cut into packets. Each group of them is followed by its repair packets."""

    bits: int  # of a burst
    coded: bool
    length: int
    crc: int
    repair: int = 0
    scrambled: bool = False  # The code scrambles too, so this is for packets without one.

    @property
    def version(self) -> int:
        """The packets' format."""
        return 3 if self.scrambled else 2 if self.coded or self.repair else 1

    @property
    def size(self) -> int:
        """The bytes of the file that a packet carries."""
        capacity: int = codes().coded_capacity(self.bits) if self.coded else self.bits // 8
        return capacity - _HEADERS[self.version].size - _CRC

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


def _plain_layout(framing: Framing, coded: bool, identity: tuple[int, int]) -> Layout:
    if framing.modem:  # It has its own code and scrambler.
        needed = identity[0] + _HEADERS[2].size + _CRC + 1
        return Layout(8 * min(_MODEM_BYTES, framing.modem.max_bytes, needed), False, *identity)
    bits = burst_bits(framing)
    coded = coded and Layout(bits, True, *identity).size > 0
    # Equal points on all carriers, as zeros give them, add up to a peak several times the usual one.
    return Layout(bits, coded, *identity, 0, not coded and isinstance(framing.alphabet, nfdm.carriers))


def plan(file: IO[bytes], framing: Framing, coded: bool, repair_share: float | None) -> Layout:
    """The layout for a file. A burst that is too short for the code goes without it."""
    layout = _plain_layout(framing, coded, checksum(file))
    bits, protected = layout.bits, framing.modem.code != "none" if framing.modem else layout.coded
    share = (0.1 if protected else 0) if repair_share is None else repair_share
    layout = replace(layout, repair=int(share > 0))
    if layout.size <= 0:
        raise ValueError(f"a burst of {framing.pulses_per_burst} pulses holds {bits} bits, but a "
                         f"packet needs {8 * (bits // 8 - layout.size + 1)}; raise --pulses-per-burst")
    repair = min(max(math.ceil(share * layout.rows(0)), 2), 255 - GROUP) if share else 0
    layout = replace(layout, repair=repair)
    if layout.packets >= 2**32:
        raise ValueError("the file needs more than the limit of 2^32 bursts")
    return layout


def read_group(file: IO[bytes], layout: Layout, group: int) -> NDArray[np.uint8]:
    """A row for each packet of a group, with zeros where the file has nothing."""
    file.seek(group * GROUP * layout.size)
    data = file.read(layout.rows(group) * layout.size)
    rows = bytearray(data.ljust((layout.rows(group) + layout.repair) * layout.size, b"\0"))
    return np.frombuffer(rows, np.uint8).reshape(-1, layout.size)


@functools.lru_cache(1)
def _scrambling(bits: int) -> NDArray[np.uint8]:
    """The bits of the low bytes of the SplitMix64 sequence of seed 0, as encode_burst() uses them."""
    words = np.arange(1, bits // 8 + 2, dtype=np.uint64) * np.uint64(0x9e3779b97f4a7c15)
    for shift, factor in ((30, 0xbf58476d1ce4e5b9), (27, 0x94d049bb133111eb), (31, 1)):
        words = (words ^ words >> np.uint64(shift)) * np.uint64(factor)
    return np.unpackbits(words.astype(np.uint8), count=bits)


def split(file: IO[bytes], layout: Layout) -> Iterator[NDArray[np.uint8]]:
    """The bits of each burst."""
    for group in range(layout.groups):
        rows = read_group(file, layout, group)
        if layout.repair:
            rows = codes().repair_packets(rows, layout.repair, range(layout.rows(group), len(rows)))
        for index, row in enumerate(rows, group * (GROUP + layout.repair)):
            fields = (layout.version, index, *divmod(layout.length, 2**32), layout.crc, layout.repair)
            header = _HEADERS[layout.version].pack(*fields[:5 if layout.version == 1 else 6])
            packet = header + row.tobytes()
            packet += zlib.crc32(packet).to_bytes(_CRC, "big")
            if layout.coded:
                yield codes().encode_burst(packet, layout.bits)
            else:
                bits = np.unpackbits(np.frombuffer(packet, np.uint8), count=layout.bits)
                yield bits ^ _scrambling(layout.bits) if layout.scrambled else bits


def parse_bytes(packet: bytes, bits: int, coded: bool = False,
                scrambled: bool = False) -> tuple[Layout, int, bytes] | None:
    """A packet's layout, index and data; None if its CRC fails."""
    body = packet[:-_CRC]
    if len(body) > _HEADERS[1].size and zlib.crc32(body).to_bytes(_CRC, "big") == packet[-_CRC:]:
        if body[0] not in _HEADERS:
            raise ValueError(f"the packets have format {body[0]}, newer than this gr-nfdm can read")
        version, index, high, low, crc, *repair = _HEADERS[body[0]].unpack_from(body)
        layout = Layout(bits, coded, high << 32 | low, crc, sum(repair), scrambled)
        if layout.version == version and layout.size > 0 and layout.repair <= 255 - GROUP:
            return layout, index, body[-layout.size:]
    return None


def parse(decided: nfdm.detection) -> tuple[Layout, int, bytes] | None:
    """The same for a burst, whichever way it was sent."""
    bits = decided.bits.size
    for coded, scrambled in ((False, False), (False, True), (True, False)):
        packet = (codes().decode_burst(decided.llrs) if coded
                  else np.packbits(decided.bits ^ _scrambling(bits) * scrambled).tobytes())
        if parsed := parse_bytes(packet[:bits // 8], bits, coded, scrambled):
            return parsed
    return None
