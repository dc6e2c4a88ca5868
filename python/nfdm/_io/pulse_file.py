# SPDX-License-Identifier: GPL-3.0-or-later
"""A user's pulse from a table in text, a .npy, MATLAB or HDF5 file, or raw cf32."""

from collections.abc import Iterable
from dataclasses import replace
from itertools import islice
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from . import arrays, captures, reading, timebase
from .columns import AXES, HELP, Pulse, parse_name, to_pulse
from .iq import as_samples
from .tables import MAX_ROWS

FORMATS = (arrays.ENDINGS | captures.TABLE_ENDINGS | {".dat": "csv"}
           | dict.fromkeys((".cf32", ".fc32", ".cfile", ".raw", ".bin", ".iq", ".sigmf-data"), "cf32"))
KINDS = ("npy", "csv", "mat", "cf32", "hdf5")


def _looks_polarised(values: NDArray[Any], typed: bool) -> bool:
    """Two complex columns, perhaps after times. `typed` is whether the file says what is complex."""
    if values.shape[1] not in (2, 3) or len(values) < 2:
        return False
    x = values[:, -2]
    timed = not x.imag.any() and np.ptp(x.real) > 0 and any(
        (sign * np.diff(x.real) >= 0).all() for sign in (1, -1))
    both = typed and values.dtype.kind == "c" and values.shape[1] == 2
    return bool(x.imag.any() or both and not timed)


def _two_pulses(values: NDArray[Any], header: list[str]) -> Pulse:
    """The columns of x and then as many of y, perhaps after one of times."""
    half, lead = divmod(values.shape[1], 2)
    if half not in (1, 2):
        raise ValueError(f"has {values.shape[1]} column(s), but two polarisations take one or two "
                         "each, perhaps after the times")
    usual = ["time"] * lead + ["field"] * 2 if half == 1 else ["time"] * lead + ["re", "im"] * 2
    names = [own if own and parse_name(own)[0] else other
             for own, other in zip(header or usual, usual)]
    x, y = (to_pulse(values[:, places], [names[place] for place in places])
            for places in ([*range(lead), *range(at, at + half)] for at in (lead, lead + half)))
    return replace(x, q=np.column_stack([x.q, y.q]))


def _given_names(columns: str, count: int, text: dict[int, str]) -> list[str]:
    """The names in `columns`, which may count the columns of `text` or not."""
    names = [name.strip() for name in columns.split(",")]
    if len(names) > count:
        names = [name for place, name in enumerate(names) if place not in text]
    if unknown := [name for name in names if not parse_name(name).role]:
        raise ValueError(f"--columns has {unknown[0]!r:.40}, but each must be {HELP}")
    if len(names) != count:
        raise ValueError(f"has {count} columns of numbers, but --columns names {len(names)}")
    return names


def _apply_timebase(pulse: Pulse, stated: timebase.Timebase | None, path: Path) -> None:
    """Give a pulse the times that an instrument's settings state, unless it has times of its own."""
    counted = pulse.t is not None and not pulse.picoseconds and timebase.are_sample_numbers(pulse.t)
    if stated is None or pulse.from_spectrum:
        if counted and pulse.t is not None and pulse.t[0] in (0, 1):
            pulse.notes.append("its times look like sample numbers; if they are, give --dt")
    elif pulse.t is None or counted:
        index = np.arange(len(pulse.q)) if pulse.t is None else pulse.t
        pulse.t = index * stated.step + (-index.mean() * stated.step if stated.start is None
                                         else stated.start)
        pulse.picoseconds = 1e12 if stated.stated else None
    elif step := abs(np.ptp(pulse.t)) / max(len(pulse.t) - 1, 1):
        # Without units, the two may differ by a power of a thousand.
        known = pulse.picoseconds and stated.stated
        step *= (pulse.picoseconds or 1) / 1e12 if known else 1e3 ** np.rint(
            np.log10(stated.step / step) / 3)
        own = timebase.Timebase(float(step), "the column of times")
        own.compare(stated, path, 10 * timebase.FIT_AGREEMENT)


def _all_rows(blocks: Iterable[arrays.Block]) -> arrays.Block:
    held: list[arrays.Block] = []
    for block in blocks:
        held.append(block)
        if sum(map(len, held)) * max(block.shape[1] / arrays.MAX_COLUMNS, 1) > MAX_ROWS:
            raise ValueError(f"passes the limit of {MAX_ROWS} samples, in {arrays.MAX_COLUMNS} columns")
    return np.concatenate(held or [np.zeros((0, 1))])


def _from_channels(held: captures.Channels, columns: str | None, polarisations: int | None) -> Pulse:
    values, names, text = _all_rows(held.blocks()), held.names, held.table.text if held.table else {}
    count = values.shape[1]
    polarisations = polarisations or 1 + (columns is None and _looks_polarised(values, not held.table))
    if columns is not None:
        names = _given_names(columns, count, text)
    elif lost := [name for name in text.values()
                  if parse_name(name).role not in ("", "index", "field", *AXES)]:
        raise ValueError(f"the column {lost[0]!r:.40} holds no numbers")
    elif not names and count == 2 * polarisations and (held.axis or held.timebase and not held.table):
        names = ["re", "im"] * polarisations
    roles = [parse_name(name).role for name in names]
    if held.axis and not set(roles) & set(AXES) and (names or count == polarisations):
        values = np.hstack([_all_rows(held.axis[1].blocks()), values])
        names = [held.axis[0], *(names or ["field"] * count)]
    elif held.timebase and columns is None and roles[:1] == ["index"] and "time" not in roles:
        names = ["time", *names[1:]]  # The sample numbers count from the start, and show missing rows.
    pulse = (to_pulse if polarisations == 1 else _two_pulses)(values, names)
    _apply_timebase(pulse, held.timebase, held.path)
    return pulse


def _from_cf32(data: bytes, each: int) -> Pulse:
    if len(data) % (8 * each):
        raise ValueError(f"has {len(data)} bytes, but cf32 samples take {8 * each} each")
    return Pulse(as_samples(np.frombuffer(data, "<c8"), each, each).astype(complex))


def _rounding(t: NDArray[np.float64]) -> Any:
    """The last printed digit of each time, with a fixed count of decimals or of digits."""
    def least(units: Any) -> Any:
        for digits in range(12):
            unit = units * 10.0 ** -digits
            if (abs(t / unit - np.round(t / unit)) < 1e-3).all():
                return unit
        return 0 * units
    leading = 10 ** np.floor(np.log10(np.where(t == 0, abs(t[t != 0]).min(initial=1), abs(t))))
    return np.maximum(least(leading), least(leading.max()))


def _even_times(t: NDArray[np.float64]) -> tuple[NDArray[np.float64], int | None]:
    """The straight line through the times; and where they leave it, if by more than print explains."""
    index = np.arange(t.size) - (t.size - 1) / 2
    step = index @ (t - t.mean()) / (index @ index)
    even = np.linspace(t[0], t[-1], t.size)
    if abs(t - even).max() > 1e-9 * abs(step):
        even = t.mean() + step * index
    odd = abs(np.diff(t) - step)
    # A missing row looks like rounding too, but for the few steps that it spoils.
    rounded = (abs(t - even) <= 0.55 * _rounding(t) + 0.1 * abs(step)).all() and (
        odd > 0.3 * abs(step)).sum() > 3
    valid = 0 < abs(step) < np.inf and (abs(t - even).max() <= 0.25 * abs(step) or rounded)
    return even, None if valid else int(np.argmax(odd)) + 1


def check(pulse: Pulse, lines: Iterable[int], with_times: bool = True) -> None:
    """Refuse what is no pulse, and make its times even and rising. `lines` may number its rows."""
    def place(index: int) -> str:
        return next((f"line {line}" for line in islice(lines, index, None)), f"sample {index}")

    if not 2 <= len(pulse.q) <= MAX_ROWS:
        raise ValueError(f"holds {len(pulse.q)} samples, but a pulse has 2 to {MAX_ROWS}")
    for values in (pulse.q, pulse.t):
        if values is not None and not np.isfinite(values).all():
            raise ValueError(f"{place(np.argwhere(~np.isfinite(values))[0, 0])}: a value is not finite")
    if pulse.t is not None:
        pulse.t, fault = _even_times(pulse.t)
        if fault is not None and with_times:
            raise ValueError(f"{place(fault)}: the times must rise in equal steps; if they are only "
                             "rounded, give --dt")
        if pulse.t[0] > pulse.t[-1]:
            pulse.t, pulse.q = pulse.t[::-1], pulse.q[::-1]


def read_pulse(path: Path, kind: str | None = None, variable: str | None = None,
               columns: str | None = None, with_times: bool = True,
               polarisations: int | None = None) -> Pulse:
    """Read a pulse. `kind` is one of KINDS; by default the file's ending says which."""
    path.stat()  # a missing file is named as such, whatever its ending
    with reading.naming(path), np.errstate(all="ignore"):
        kind = kind or FORMATS.get(path.suffix.lower())
        if kind is None:
            raise ValueError(f"its ending names no known format; give --format {', '.join(KINDS)}")
        held = None if kind == "cf32" else captures.named_channels(path, kind, variable, False)
        pulse = (_from_channels(held, columns, polarisations) if held
                 else _from_cf32(reading.whole(path), polarisations or 1))
        rows = held.table.rows() if held and held.table else ()
        check(pulse, (number for number, _ in rows), with_times)
    return pulse
