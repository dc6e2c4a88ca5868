# SPDX-License-Identifier: GPL-3.0-or-later
"""What the columns of a pulse's table mean, and in which units."""
import re
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

# The first that matches counts.
_ROLES = {"index": r"$|index|samples?$|no?\.?$|#$|skip$|-$",
          "time": r"t$|t[\W_]|time|tau|zeit|temps|delay",
          "real": r"re$|re[\W_]|real|in.?phase|.*[\W_]re(al)?$",
          "imag": r"im$|im[\W_]|imag|quad|.*[\W_]im(ag)?$",
          "phase": r"phi|ph$|φ|ϕ|arg|angle|.*phase",
          "intensity": r"p$|p\(|int$|.*intens|.*power|.*leistung|.*(\^|\*\*)2$|.*²$",
          "amplitude": r"amp|abs|mag|mod|betrag|\|.*\|$|.*[\W_]amp", "i": r"i$|i\(t\)$",
          "field": r"[qeuxy]$|[qeu]\(t\)$|.*field|complex|signal|pulse"}
_PICOSECONDS = {"as": 1e-6, "fs": 1e-3, "ps": 1.0, "ns": 1e3, "us": 1e6, "µs": 1e6, "μs": 1e6,
                "ms": 1e9, "s": 1e12, "sec": 1e12}
_WATTS = {"nw": 1e-9, "uw": 1e-6, "µw": 1e-6, "μw": 1e-6, "mw": 1e-3, "w": 1.0, "kw": 1e3,
          "dbm": 1e-3, "dbw": 1.0, "db": 1.0}
_RADIANS = {"deg": np.pi / 180, "degree": np.pi / 180, "degrees": np.pi / 180, "°": np.pi / 180,
            "grad": np.pi / 180, "rad": 1.0, "radian": 1.0, "radians": 1.0, "mrad": 1e-3, "pi": np.pi,
            "π": np.pi}
_UNITS = "|".join([*sorted((*_PICOSECONDS, *_WATTS, *_RADIANS), key=len, reverse=True),
                   r"a\.?u\.?", r"arb[^\])]*", r"norm[^\])]*"])
_NAME = re.compile(rf"(.+?)(?:\s*[(\[/,_]\s*|\s+(?:in\s+)?|(?=°))(?:sqrt|√)?[ (_]?({_UNITS})"
                   r"\)?(?:\^\(?(?:0\.5|1/2)\)?)?\s*[)\]]?")
_NARROW = str.maketrans("（）［］／\u00a0", "()[]/ ")
HELP = "time, re, im, field, intensity, amplitude, phase or skip"

Column = NDArray[np.complex128]


@dataclass
class Pulse:
    """Samples, and their times if the file has them. Both are in the file's units."""

    q: Column
    t: NDArray[np.float64] | None = None
    picoseconds: float | None = None  # in a unit of t, if the file says
    watts: float | None = None  # in a unit of |q|^2, likewise
    notes: list[str] = field(default_factory=list)  # what was assumed


def parse_name(name: str) -> tuple[str, str]:
    """A column's role and unit; either may be empty."""
    text = name.translate(_NARROW).strip().lower()[:100]
    text, unit = match.groups() if (match := _NAME.fullmatch(text)) else (text, "")
    return next((role for role, pattern in _ROLES.items() if re.match(pattern, text)), ""), unit


def seconds_in(unit: str) -> float:
    """How long a unit of time is; one that is not stated is the second."""
    return _PICOSECONDS.get(unit, 1e12) / 1e12


def _is_frog(columns: list[Column]) -> bool:
    """Time, intensity, phase, re, im. The intensity may be scaled, and the parts have five digits."""
    intensity, power = columns[1].real, abs(columns[3]) ** 2 + abs(columns[4]) ** 2
    return bool(any(abs(intensity * size.max() - size * intensity.max()).max()
                    <= 0.01 * size.max() * intensity.max() for size in (power, np.sqrt(power))))


def _guess(columns: list[Column], roles: list[str], notes: list[str]) -> None:
    """Give roles to the columns without one, as far as a pulse needs them."""
    if not any(roles) and len(columns) == 5 and _is_frog(columns):
        roles[:] = "time", "intensity", "phase", "real", "imag"
    rest = [i for i, role in enumerate(roles) if not role]
    real = [not column.imag.any() for column in columns]
    held = set(roles) - {"", "time", "index"}
    if "time" not in roles and rest and len(rest) + len(held) > 1 and real[rest[0]]:
        if ((np.diff(columns[rest[0]].real) >= 0).all() and np.ptp(columns[rest[0]].real) > 0
                or len(rest) == 3 or not real[rest[-1]]):
            roles[rest.pop(0)] = "time"
    if "field" in held and len(rest) == 1 and real[roles.index("field")] or held == {"real"}:
        roles[:] = ["real" if role == "field" else role for role in roles]
        lacking = ["imag"]
    else:
        lacking = ["real"] if held == {"imag"} else [] if held else ["real", "imag"]
    if lacking and len(rest) > len(lacking):
        raise ValueError(
            f"has {len(columns)} columns of numbers; name them with --columns, from {HELP}")
    for index, role in zip(rest, lacking):
        roles[index] = role if real[index] or len(rest) > 1 else "field"
    if len(rest) == 2 and not held and "time" in roles:
        notes.append("the columns are taken for time, re and im" + (
            "; the second is never negative, so if it is an intensity or amplitude, give --columns "
            "time,intensity,phase or time,amplitude,phase" if columns[rest[0]].real.min() >= 0 else ""))


def _radians(phase: NDArray[np.float64], size: NDArray[np.float64], unit: str, notes: list[str]) -> Any:
    if unit in _RADIANS:
        return phase * _RADIANS[unit]
    steps = abs(np.diff(phase))
    if 90 < abs(phase).max() <= 360 and (steps > 270).any():  # it wraps by 360
        notes.append("the phase is taken for degrees; if it is in radians, name it phase(rad)")
        return np.radians(phase)
    restless = np.minimum(steps, abs(steps - 2 * np.pi)) @ size[1:] > 0.5 * size.sum()
    if restless or abs(phase[size > size.max() / 2]).max(initial=0) > 30:
        notes.append("the phase is taken for radians; if it is in degrees, name it phase(deg) in the "
                     "header or with --columns")
    return phase


def _field(named: dict[str, Column], units: dict[str, str], notes: list[str]) -> tuple[Any, str]:
    """The samples, and the unit of their power."""
    if "real" in named and "imag" in named:
        return named["real"] + 1j * named["imag"], units["real"]
    role = next((role for role in ("field", "amplitude", "intensity", "real") if role in named), None)
    if role is None:
        raise ValueError(f"has no column of samples; name the columns with --columns, from {HELP}")
    size = named[role]
    if role == "real" or role == "field" and (size.imag.any() or "phase" not in named):
        return size, units[role]
    values = size.real
    if units[role].startswith("db"):
        values = 10 ** (values / 20)
    elif role == "intensity":
        if values.min() < -0.1 * values.max():
            raise ValueError("its intensity is negative; if it is in dB, name it intensity(dB)")
        values = np.sqrt(np.maximum(values, 0))  # a background may have been subtracted
    if "phase" not in named:
        notes.append("there is no phase column, so the phase is taken to be flat")
        return values, units[role]
    phase = np.where(values == 0, 0, named["phase"].real)  # it may be undefined there
    return values * np.exp(1j * _radians(phase, abs(values), units["phase"], notes)), units[role]


def to_pulse(values: NDArray[Any], header: list[str]) -> Pulse:
    """Tell the columns apart by their names, or else by their count and contents."""
    if len(values) < 2:
        return Pulse(values.astype(complex).ravel())
    columns = list(values.T.astype(complex))
    parsed = [parse_name(name) for name in header] or [("", "")] * len(columns)
    roles, units = [role for role, _ in parsed], [unit for _, unit in parsed]
    if "i" in roles:  # the in-phase part, or the intensity
        polar = "phase" in roles
        roles = [("intensity" if polar else "real") if role == "i" else
                 "imag" if role == "field" and not polar else role for role in roles]
    if roles.count("field") > 1:
        roles = ["" if role == "field" else role for role in roles]
    notes: list[str] = []
    _guess(columns, roles, notes)
    used = [role for role in roles if role not in ("", "index")]
    if len(set(used)) < len(used):
        raise ValueError(
            f"the header {str(header):.200} names one kind of column twice; give --columns")
    named, unit_of = dict(zip(roles, columns)), dict(zip(roles, units))
    if wrong := [role for role in used if role != "field" and named[role].imag.any()]:
        raise ValueError(f"its column for {wrong[0]} is complex, but must be real")
    q, unit = _field(named, unit_of, notes)
    return Pulse(q.astype(complex), named["time"].real if "time" in named else None,
                 _PICOSECONDS.get(unit_of.get("time", "")), _WATTS.get(unit), notes)
