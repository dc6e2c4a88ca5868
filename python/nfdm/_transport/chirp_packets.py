# SPDX-License-Identifier: GPL-3.0-or-later
"""How stored bursts with chirps carry their packets. lib/modem/chirps/README.md has the layout."""
import functools
from collections.abc import Iterator
from typing import IO

import numpy as np
from numpy.typing import NDArray

import nfdm

from . import packets


@functools.lru_cache(1)
def _scrambling(bits: int) -> NDArray[np.uint8]:
    """The bits of the low bytes of the SplitMix64 sequence of seed 0, as encode_burst() uses them."""
    words = np.arange(1, bits // 8 + 2, dtype=np.uint64) * np.uint64(0x9e3779b97f4a7c15)
    for shift, factor in ((30, 0xbf58476d1ce4e5b9), (27, 0x94d049bb133111eb), (31, 1)):
        words = (words ^ words >> np.uint64(shift)) * np.uint64(factor)
    return np.unpackbits(words.astype(np.uint8), count=bits)


def packet_of(decided: nfdm.detection) -> bytes | None:
    """A burst's packet, whichever way it was sent, or None if its CRC fails."""
    size = decided.bits.size
    readings = [np.packbits(bits).tobytes()[:size // 8]
                for bits in (decided.bits, decided.bits ^ _scrambling(size))]
    readings += [nfdm.decode_burst(decided.llrs)] if size else []
    return next((reading for reading in readings if packets.parse(reading)), None)


def sent_bits(file: IO[bytes], packet: bytes, size: int) -> Iterator[NDArray[np.uint8]]:
    """The `size` bits of each burst of a file that was sent as this one of its packets was."""
    parsed = packets.parse(packet)
    assert parsed
    layout = packets.Layout(parsed[0].version, len(packet), *packets.checksum(file), parsed[0].repair)
    for own in packets.split(file, layout):
        yield nfdm.encode_burst(own, size) if len(own) < size // 8 else (
            np.unpackbits(np.frombuffer(own, np.uint8), count=size)
            ^ _scrambling(size) * (layout.version == 3))
