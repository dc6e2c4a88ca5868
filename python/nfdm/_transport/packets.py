# SPDX-License-Identifier: GPL-3.0-or-later
"""A file as packets, one to a burst. docs/formats.md has the layout."""
import struct
import zlib
from collections.abc import Iterator
from typing import IO

import numpy as np
from numpy.typing import NDArray

from ..sigmf import Framing

_HEADER = struct.Struct(">BIH II")  # version, index, the file's length in 48 bits, the file's CRC
_OVERHEAD = _HEADER.size + 4
_VERSION = 1


def capacity(framing: Framing) -> int:
    """The bytes of a file that one burst carries."""
    bits = framing.pulses_per_burst * framing.alphabet.bits_per_pulse
    if bits // 8 <= _OVERHEAD:
        raise ValueError(f"a burst of {framing.pulses_per_burst} pulses holds {bits} bits, but a "
                         f"packet needs {8 * _OVERHEAD + 8}; raise --pulses-per-burst")
    return bits // 8 - _OVERHEAD


def count(length: int, framing: Framing) -> int:
    """The bursts that a file takes; an empty one takes one."""
    return max(-(-length // capacity(framing)), 1)


def checksum(file: IO[bytes]) -> tuple[int, int]:
    """A file's length and CRC-32."""
    file.seek(0)
    length = crc = 0
    while data := file.read(1 << 20):
        length, crc = length + len(data), zlib.crc32(data, crc)
    return length, crc


def split(file: IO[bytes], length: int, crc: int, framing: Framing) -> Iterator[NDArray[np.uint8]]:
    """The bits of each burst."""
    size = capacity(framing)
    if count(length, framing) >= 2**32:
        raise ValueError("the file needs more than the limit of 2^32 bursts")
    file.seek(0)
    for index in range(count(length, framing)):
        packet = (_HEADER.pack(_VERSION, index, *divmod(length, 2**32), crc)
                  + file.read(size).ljust(size, b"\0"))
        packet += zlib.crc32(packet).to_bytes(4, "big")
        yield np.unpackbits(np.frombuffer(packet, np.uint8),
                            count=framing.pulses_per_burst * framing.alphabet.bits_per_pulse)


class Assembler:
    """Puts packets in their places in a file, in any order; what is lost stays zero."""

    def __init__(self, file: IO[bytes], framing: Framing):
        self._file, self._framing, self._size = file, framing, capacity(framing)
        self._identity: tuple[int, int] | None = None  # the length and CRC of the file sent
        self._present: dict[int, int] = {}  # a bit for each packet, 4096 to an entry
        self.good = self.failed = self.foreign = 0

    @property
    def expected(self) -> int | None:
        """The count of bursts sent, once one has arrived."""
        return None if self._identity is None else count(self._identity[0], self._framing)

    def add(self, bits: NDArray[np.uint8]) -> None:
        """Take one burst's bits."""
        packet = np.packbits(bits)[:self._size + _OVERHEAD].tobytes()
        if zlib.crc32(packet[:-4]).to_bytes(4, "big") != packet[-4:]:
            self.failed += 1
            return
        version, index, high, low, crc = _HEADER.unpack_from(packet)
        if version != _VERSION:
            raise ValueError(f"the packets have format {version}, newer than this gr-nfdm can read")
        length = high << 32 | low
        self._identity = self._identity or (length, crc)
        group, bit = divmod(index, 4096)
        if self._identity != (length, crc) or index >= count(length, self._framing):
            self.foreign += 1
        elif not self._present.get(group, 0) >> bit & 1:
            self._present[group] = self._present.get(group, 0) | 1 << bit
            self._file.seek(index * self._size)
            self._file.write(packet[_HEADER.size:-4][:length - index * self._size])
            self.good += 1

    def intact(self) -> bool:
        """Whether the file is the one that was sent."""
        return self.good == self.expected and checksum(self._file) == self._identity
