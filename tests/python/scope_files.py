# SPDX-License-Identifier: GPL-3.0-or-later
"""Writes oscilloscopes' files field by field, as their makers' guides describe them."""
import struct
from pathlib import Path

import numpy as np


def _codes(volts, order):
    """Sixteen-bit codes, with the gain and the offset that give the volts back."""
    offset, gain = float(np.float32(volts.mean())), float(np.float32(np.ptp(volts) / 30000))
    return np.rint((volts - offset) / gain).astype(order + "i2"), gain, offset


def lecroy(path, volts, rate, channel=1, order="<", kind=0):
    """`volts` has a row for each segment."""
    codes, gain, offset = _codes(np.atleast_2d(volts), order)
    header, triggers = bytearray(346), bytes(16 * len(codes) * (len(codes) > 1))
    header[:8] = b"WAVEDESC"
    for place, form, *values in (
            (32, "hh", 1, order == "<"), (36, "7i", 346, 0, 0, len(triggers), 0, 0, codes.nbytes),
            (116, "8i", codes.size, codes.size, 0, codes.size - 1, 0, 1, 0, len(codes)),
            (156, "ff", gain, -offset), (176, "fd", 1 / rate, -1e-9), (196, "48s48s", b"V", b"S"),
            (316, "h", kind), (344, "h", channel - 1)):
        struct.pack_into(order + form, header, place, *values)
    body = bytes(header) + triggers + codes.tobytes()
    Path(path).write_bytes(b"#9%09d" % len(body) + body)
    return path


def keysight(path, channels, rate, kind=1):
    """Each channel has a row for each segment."""
    waveforms = [
        struct.pack("<5if3d2i16s16s24s16sdI", 140, 1, 1, len(volts), 1, 0, 0, 1 / rate, -1e-9, 2, 1,
                    b"",
                    b"", b"DSO", b"%d" % number, 0, segment)
        + struct.pack("<ihhi", 12, kind, 4, 4 * len(volts)) + volts.astype("<f4").tobytes()
        for number, segments in channels.items()
        for segment, volts in enumerate(np.atleast_2d(segments), 1)]
    body = b"".join(waveforms)
    Path(path).write_bytes(b"AG10" + struct.pack("<ii", 12 + len(body), len(waveforms)) + body)
    return path


def tektronix(path, volts, rate, order="<", pairs=False):
    """Complex volts make an IQ file. Each frame has 16 points before it and after it."""
    is_iq = np.iscomplexobj(volts)
    codes, gain, offset = _codes(np.atleast_2d(volts.view(float) if is_iq else volts), order)
    padded = np.pad(codes, ((0, 0), (16, 16)), constant_values=999).astype(order + "i2")
    header = bytearray(838 + 54 * (len(codes) - 1))
    header[:10] = (b"\x0f\x0f" if order == "<" else b"\xf0\xf0") + b":WFM#003"
    for place, form, *values in (
            (15, "Bi", 2, len(header)), (72, "I", len(codes) - 1), (122, "i", 2),
            (168, "ddI20s", gain, offset, 0, b"V"), (240, "ii", 0, is_iq or pairs),
            (488, "ddI20s", 1 / rate / (1 + is_iq), -1e-9, padded.shape[1], b"s"),
            (818, "5I", 0, 32, 32 + codes[0].nbytes, padded[0].nbytes, padded[0].nbytes)):
        struct.pack_into(order + form, header, place, *values)
    Path(path).write_bytes(header + padded.tobytes() + bytes(8) + b"tekmeta!" + b"IQ_span" * is_iq)
    return path
