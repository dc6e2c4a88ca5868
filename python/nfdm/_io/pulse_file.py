# SPDX-License-Identifier: GPL-3.0-or-later
"""A user's pulse from a .npy, CSV, MATLAB or raw cf32 file."""

import math
import re
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .pulse_csv import MAX_ROWS, read_table

FORMATS = {".npy": "npy", ".mat": "mat", ".csv": "csv", ".tsv": "csv", ".txt": "csv",
           ".cf32": "cf32", ".fc32": "cf32", ".cfile": "cf32", ".raw": "cf32", ".bin": "cf32",
           ".iq": "cf32", ".sigmf-data": "cf32"}
MAX_BYTES = 128 << 20
MAX_VALUES = 4 * MAX_ROWS
_ROLES = {"index": r"$|index|sample$|no?\.?$|#$", "time": r"t$|t[\W_]|time|tau|zeit|temps",
          "real": r"re$|re[\W_]|real|i$|in.?phase|.*[\W_]re(al)?$",
          "imag": r"im$|im[\W_]|imag|quad|.*[\W_]im(ag)?$"}


@dataclass
class Pulse:
    """Samples, and their times if the file has them."""

    q: NDArray[np.complex128]
    t: NDArray[np.float64] | None = None


def _role(name: str) -> str:
    return next((role for role, pattern in _ROLES.items() if re.match(pattern, name)), "")


def _from_columns(values: NDArray[Any], header: list[str]) -> Pulse:
    """Tell the columns apart by their names, or else by their count and contents."""
    if values.dtype.kind not in "iufc":
        raise ValueError(f"holds values of type {values.dtype}, but a pulse needs numbers")
    values = np.squeeze(values)
    if values.ndim < 2:
        return Pulse(np.atleast_1d(values).astype(complex))
    if values.ndim > 2 or min(values.shape) > (4 if header else 3):
        raise ValueError(f"holds an array of shape {values.shape}, but a pulse has 1 to 3 columns: "
                         "an optional time, then a complex sample or its two parts")
    columns = list((values.T if header or len(values) > values.shape[1] else values).astype(complex))
    if polar := [name for name in header if re.match(r"phase|phi|arg|angle|power|intensity", name)]:
        raise ValueError(f"has the column {polar[0]!r}, but a pulse must be complex samples, or their "
                         "real and imaginary parts")
    roles = [_role(name) for name in header] or [""] * len(columns)
    named = {role: column for role, column in zip(roles, columns) if role}
    rest = [column for role, column in zip(roles, columns) if not role]
    if len(named) + len(rest) < len(columns):
        raise ValueError(f"the header {header} names one kind of column twice")
    time = named.get("time")
    parts = len(rest) + ("real" in named) + ("imag" in named)
    if time is None and rest and parts > 1:
        rising = not rest[0].imag.any() and (np.diff(rest[0].real) > 0).all()
        if rising or parts == 3 or rest[-1].imag.any():
            time = rest.pop(0)
    real = named["real"] if "real" in named else rest.pop(0) if rest else None
    imag = named["imag"] if "imag" in named else rest.pop(0) if rest else None
    if real is None or rest or imag is not None and (real.imag.any() or imag.imag.any()):
        raise ValueError("its columns must be an optional time, then one complex column or "
                         "two real ones (name them t, re and im)")
    if time is not None and time.imag.any():
        raise ValueError("its first column is complex, but must be the time")
    return Pulse(real if imag is None else real + 1j * imag, None if time is None else time.real)


def _check_size(name: str, shape: tuple[int, ...]) -> None:
    if math.prod(shape) > MAX_VALUES:
        raise ValueError(f"{name} has the shape {shape}, past the limit of {MAX_ROWS} samples")


def read_npy(path: Path) -> NDArray[Any]:
    """The array of a .npy file, mapped into memory."""
    try:
        values: NDArray[Any] = np.lib.format.open_memmap(
            path, mode="r")  # type: ignore[no-untyped-call]
    except Exception as error:  # NumPy's header parser lets many kinds through
        raise ValueError(f"is not a .npy file of numbers ({error})") from error
    return values


def _read_npy(path: Path) -> Pulse:
    values = read_npy(path)
    _check_size("the array", values.shape)
    return _from_columns(np.array(values), [])


def _mat_variables(path: Path) -> dict[str, NDArray[Any]]:
    with path.open("rb") as file:
        hdf5 = file.read(10) == b"MATLAB 7.3"
    if hdf5:
        import h5py
        with h5py.File(path) as store:
            sets = {name: item for name, item in store.items() if isinstance(item, h5py.Dataset)
                    and item.attrs.get("MATLAB_class") != b"char"}
            _check_size("its contents", (sum(item.size for item in sets.values()),))
            arrays = {name: item[()] for name, item in sets.items()}
        return {name: a["real"] + 1j * a["imag"] if a.dtype.names else a
                for name, a in arrays.items()}
    from scipy.io import loadmat, whosmat
    shapes = {name: shape for name, shape, kind in whosmat(path)
              if re.match("double|single|u?int", kind)}
    _check_size("its contents", (sum(map(math.prod, shapes.values())),))
    loaded = loadmat(path, variable_names=list(shapes))
    return {name: loaded[name] for name in shapes}


def _read_mat(path: Path, variable: str | None) -> Pulse:
    try:
        arrays = {name: a for name, a in _mat_variables(path).items() if a.size > 1}
    except ImportError:
        raise
    except Exception as error:  # SciPy and h5py let many kinds through
        raise ValueError(f"cannot be read as a MATLAB file ({error})") from error
    times = [name for name in arrays if _role(name.lower()) == "time"]
    names = [name for name in arrays if name not in times]
    variable = variable or ("q" if "q" in names else names[0] if len(names) == 1 else None)
    if variable not in arrays:
        raise ValueError(f"holds the arrays {sorted(arrays)}; name the pulse with --variable")
    pulse = _from_columns(arrays[variable], [])
    times = [name for name in times if arrays[name].size == pulse.q.size]
    if pulse.t is None and len(times) == 1:
        pulse.t = np.ravel(arrays[times[0]]).real.astype(float)
    return pulse


def _read(path: Path, kind: str, variable: str | None) -> tuple[Pulse, list[int]]:
    if kind == "npy":
        return _read_npy(path), []
    if kind == "mat":
        return _read_mat(path, variable), []
    with path.open("rb") as file:
        data = file.read(MAX_BYTES + 1)
    if len(data) > MAX_BYTES:
        raise ValueError(f"is larger than the limit of {MAX_BYTES >> 20} MiB")
    if kind == "csv":
        table = read_table(data)
        return _from_columns(np.array(table.rows), table.header), table.lines
    if len(data) % 8:
        raise ValueError(f"has {len(data)} bytes, but cf32 samples take 8 each")
    with np.errstate(invalid="ignore"):
        return Pulse(np.frombuffer(data, "<c8").astype(complex)), []


def _check(pulse: Pulse, lines: list[int]) -> None:
    def place(index: Any) -> str:
        return f"line {lines[index]}" if len(lines) == pulse.q.size else f"sample {index}"

    if not 2 <= pulse.q.size <= MAX_ROWS:
        raise ValueError(f"holds {pulse.q.size} samples, but a pulse has 2 to {MAX_ROWS}")
    for values in (pulse.q, pulse.t):
        if values is not None and not np.isfinite(values).all():
            raise ValueError(f"{place(np.argmin(np.isfinite(values)))}: a value is not finite")
    if pulse.t is not None:
        even, step = np.linspace(pulse.t[0], pulse.t[-1], pulse.t.size, retstep=True)
        if step <= 0 or abs(pulse.t - even).max() > 0.25 * step:
            worst = np.argmax(abs(np.diff(pulse.t) - step)) + 1
            raise ValueError(f"{place(worst)}: the times must rise in equal steps")


def read_pulse(path: Path, kind: str | None = None, variable: str | None = None) -> Pulse:
    """Read a pulse. `kind` is npy, csv, mat or cf32; by default the file's ending says which."""
    path.stat()  # a missing file is named as such, whatever its ending
    try:
        kind = kind or FORMATS.get(path.suffix.lower())
        if kind is None:
            raise ValueError("its ending names no known format; give --format npy, csv, mat or cf32")
        pulse, lines = _read(path, kind, variable)
        _check(pulse, lines)
    except ValueError as error:
        raise ValueError(f"{path}: {error}") from error
    return pulse
