# SPDX-License-Identifier: GPL-3.0-or-later
"""The files that oscilloscopes save by default: LeCroy's .trc, Keysight's .bin and Tektronix's .wfm."""
import math
import re
import struct
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from .channels import Channel, Column, Record, Request, Source
from .iq import Dataset, Datatype
from .reading import refusing
from .timebase import ENVELOPE, Timebase

MARKED_BYTES = 64  # The marks lie within so many bytes of the start.
_MARKS = {"lecroy": rb"(?s).{0,32}WAVEDESC\0", "keysight": rb"(?s)AG\d\d.{6}\0\0.{2}\0\0",
          "tektronix": rb"(\x0f\x0f|\xf0\xf0):WFM#00[123]"}
# Where each version of .wfm describes its values, its times and its first curve, and where that
# description ends. The further frames of a FastFrame follow with 54 bytes each.
_WFM_PLACES = {1: (166, 478, 804, 820), 2: (168, 480, 806, 822), 3: (168, 488, 822, 838)}
_WFM_TYPES = ("i16", "i32", "u32", "u64", "f32", "f64", "u8", "i8")
_TRAILER_BYTES = 1 << 20  # of the keys after a .wfm file's curves, which may hold a thumbnail
_NOT_TIME = "it holds no samples against time, but a spectrum or a histogram; save the channel itself"


def maker_of(start: bytes) -> str | None:
    """Whose format a file that begins so has."""
    return next((maker for maker, mark in _MARKS.items() if re.match(mark, start)), None)


def _text(field: bytes) -> str:
    return field.partition(b"\0")[0].decode("ascii", "replace").strip()


def _channel(path: Path, name: str, unit: str, datatype: str, starts: Sequence[int], count: int,
             gain: float, offset: float, step: float, start: float) -> Channel:
    """Each segment has `count` numbers from its byte in `starts` on, which are scaled and offset."""
    kind = Datatype(datatype, True)
    if not (starts and count > 0 and 1e-18 < step < 1e18 and math.isfinite(gain + offset + start)):
        raise ValueError("its header gives no samples, or no valid scale")
    if not 0 <= starts[0] <= starts[-1] <= path.stat().st_size - count * kind.size:
        raise ValueError("it is cut off")
    offset += gain * kind.zero
    gain, shift = gain * kind.full_scale, offset if kind.real else complex(offset, offset)

    def column_in(segment: int) -> Column:
        dataset = Dataset(path, kind, [(starts[segment], count * kind.size)])
        return Column(Source(lambda: (gain * block + shift for block in dataset.blocks()),
                             not kind.real))
    return Channel(name, column_in, len(starts), unit.upper() if unit.upper() in ("V", "W") else "a.u.",
                   [Timebase(step, "its sample interval", start, True)])


@refusing("cannot be read as a LeCroy .trc file")
def read_lecroy(path: Path, _request: Request) -> Record:
    """One channel, as the block WAVEDESC describes it. A sequence has a segment for each trigger."""
    with path.open("rb") as file:
        base = (header := file.read(512)).index(b"WAVEDESC")
    order = "<" if header[base + 34] else ">"

    def at(place: int, form: str) -> Any:
        return struct.unpack_from(order + form, header, base + place)

    (words,), (kind,), (source,) = at(32, "h"), at(316, "h"), at(344, "h")
    count, _, first, last, _, sparsing, _, segments = at(116, "8i")
    (gain, offset), (interval, start) = at(156, "2f"), at(176, "fd")
    if kind in (6, 9):
        raise ValueError(f"it {ENVELOPE}")
    if _text(*at(244, "48s")).lower() != "s" or kind not in (0, 1, 8):
        raise ValueError(_NOT_TIME)
    # The interval is in single precision, so its shortest decimal is the one that was set.
    step, size = float(str(np.float32(interval))) * max(sparsing, 1), 2 if words else 1
    data, segments = base + sum(at(36, "6i")), max(segments, 1)
    if segments == 1 and 0 <= first <= last < count:  # The rest is padding.
        data, count, start = data + first * size, last + 1 - first, start + first * step
    each = count // segments
    return Record(path, [_channel(
        path, f"C{source + 1}" if 0 <= source < 8 else "Channel 1", _text(*at(196, "48s")),
        f"ri{8 * size}_{'le' if order == '<' else 'be'}", range(data, data + count * size, each * size),
        each, gain, -offset, step, start)])


@refusing("cannot be read as a Keysight .bin file")
def read_keysight(path: Path, _request: Request) -> Record:
    """Each channel and each of its segments is a waveform with a header. Digital ones are left out."""
    found: dict[str, list[tuple[int, tuple[Any, ...]]]] = {}
    with path.open("rb") as file:
        for _ in range(struct.unpack("<8xI", file.read(12))[0]):
            size, buffers, step, start, x_unit, y_unit, label = struct.unpack(
                "<I4xI20x2d2i56x16s", file.read(128))
            file.seek(max(size, 128) - 128, 1)
            for _ in range(buffers):
                size, kind, each, length = struct.unpack("<I2HI", file.read(12))
                data = file.seek(max(size, 12) - 12, 1)
                file.seek(length, 1)
                if kind in (2, 3):
                    raise ValueError(f"it {ENVELOPE}")
                if kind == 1 and each == 4 and x_unit in (0, 2):  # floats against seconds
                    found.setdefault(_text(label), []).append(
                        (data, (length // 4, "V" * (y_unit == 1), step, start)))
    if not found:
        raise ValueError(_NOT_TIME)
    channels = []
    for name, segments in found.items():
        if len({facts[:3] for _, facts in segments}) > 1:
            raise ValueError("its segments differ in length or in their sample rate")
        count, unit, step, start = segments[0][1]
        channels.append(_channel(path, f"Channel {name}" if name.isdigit() else name, unit, "rf32_le",
                                 [data for data, _ in segments], count, 1, 0, step, start))
    return Record(path, channels)


@refusing("cannot be read as a Tektronix .wfm file")
def read_tektronix(path: Path, _request: Request) -> Record:
    """One channel, or one of I and Q in turns. A FastFrame has a segment for each frame."""
    with path.open("rb") as file:
        header = file.read(1024)
        order, version = "<" if header[0] == 0x0f else ">", int(header[7:10])
        values, times, curve, end = _WFM_PLACES[version]

        def at(place: int, form: str) -> Any:
            return struct.unpack_from(order + form, header, place)

        (data,), frames, (first, last, each) = at(16, "I"), at(72, "I")[0] + 1, at(curve, "3I")
        file.seek(data + frames * each)
        has_iq_keys = b"IQ_" in file.read(_TRAILER_BYTES)
    (gain, offset, unit), (code, storage) = at(values, "2d4x20s"), at(values + 72, "2i")
    step, start, time_unit = at(times, "2d4x20s")
    if at(122, "i")[0] != 2 or _text(time_unit).lower() != "s" or storage not in (0, 1) or data < end:
        raise ValueError(_NOT_TIME)
    if storage and not has_iq_keys:  # Its samples come in pairs.
        raise ValueError(f"it {ENVELOPE}")
    frames -= version > 1 and frames > 1 and at(154, "H")[0] != 0  # The last may summarise the others.
    datatype = f"{'c' if storage else 'r'}{_WFM_TYPES[code]}_{'le' if order == '<' else 'be'}"
    # The interval counts I and Q apart.
    return Record(path, [_channel(
        path, "Channel 1", _text(unit), datatype, range(data + first, data + frames * each, each),
        (last - first) // Datatype(datatype, True).size, gain, offset, step * (1 + storage), start)])
