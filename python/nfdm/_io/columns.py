# SPDX-License-Identifier: GPL-3.0-or-later
"""What the columns of a pulse's table mean, and in which units."""
import re
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from . import spectra, units

# The first pattern that matches the start of a name gives its role.
_ROLES = {"index": r"$|index|samples?$|no?\.?$|#$|skip$|-$|sequence$",
          "time": r"t$|t[\W_]|time|tau|zeit|temps|delay",
          "frequency": r"f$|f_?\d*\s*\(|(optical |angular |rel\w*\.? )?(freq|fréq)|nu$|ν|omega|ω|"
                       r"detuning",
          "wavelength": r"wave.?l|wave.?n|lambda|λ|wl$|wellenl",
          "real": r"re$|re[\W_]|real|in.?phase|.*[\W_]re(al)?\)?$",
          "imag": r"im$|im[\W_]|imag|quad|.*[\W_]im(ag)?\)?$",
          "phase": r"phi|ph$|φ|ϕ|arg|angle|.*phase",
          "intensity": r"p$|p\(|int$|.*intens|.*power|.*leistung|.*(\^|\*\*)2$|.*²$|.*density|[ep]sd$",
          "amplitude": r"amp|abs|mag|mod|betrag|\|.*\|$|.*[\W_]amp", "i": r"i$|i\(t\)$",
          "field": r"[qeuxy]$|[qeu]\(t\)$|.*field|complex|signal|pulse"}
AXES = ("time", "frequency", "wavelength")
_AXIS_OF = {units.TIME: "time", units.FREQUENCY: "frequency", units.ANGULAR_FREQUENCY: "frequency",
            units.LENGTH: "wavelength"}
_BRACKETED = re.compile(r"(.+?)\s*[(\[{]((?:[^()\[\]]|\([^()]*\))*)[)\]}]")
_SEPARATED = re.compile(r"(.+?)(?:\s*[/,]\s*|\s+in\s+)(.+)", re.I)
_NARROW = str.maketrans("（）［］／\u00a0", "()[]/ ")
HELP = "time, re, im, field, intensity, amplitude, phase or skip"

Column = NDArray[np.complex128]


@dataclass
class Pulse:
    """Samples, and their times if the file has them. Both are in the file's units."""

    q: Column
    t: NDArray[np.float64] | None = None
    picoseconds: float | None = None  # The length of one unit of t, if the file states it.
    watts: float | None = None  # The power at which |q|^2 is 1, if the file states it.
    notes: list[str] = field(default_factory=list)  # What had to be assumed.
    from_spectrum: bool = False


class Name(NamedTuple):
    """The parts of a column's name. Each may be empty."""

    role: str
    unit: str
    stem: str


def _role(text: str) -> str:
    return next((role for role, pattern in _ROLES.items() if re.match(pattern, text.lower())), "")


def parse_name(name: str) -> Name:
    """Split a name such as "t (ps)", "t/ps" or "t_ps" into its role and its unit."""
    text = name.translate(_NARROW).strip()[:100]
    stem, unit = text, ""
    if match := _BRACKETED.fullmatch(text) or _SEPARATED.fullmatch(text):
        # In "Re(q)" and "I(t)", the brackets hold a variable and not a unit.
        if units.parse(match[2]) or not (len(match[2]) == 1 or _role(match[2])):
            stem, unit = match.groups()
    else:
        for cut in re.finditer(r"[\s_]+|(?=°)", text):
            found = units.parse(text[cut.end():])
            # The "s" of "E_s" is a subscript.
            if found and cut.start() and (found.dimension not in _AXIS_OF or cut.end() < len(text) - 1
                                          or _role(text[:cut.start()]) in AXES):
                stem, unit = text[:cut.start()], text[cut.end():]
                break
    role = _role(stem)
    if not (role or unit) and len(text) > 1 and units.parse(text):  # as in the header "Second,Volt"
        unit = text
    if (found := units.parse(unit)) and (role in ("", "frequency") or stem.lower() == "x"):
        role = _AXIS_OF.get(found.dimension, role)
    return Name(role, unit, stem)


def unit_of(name: str, *dimensions: units.Dimension) -> units.Unit | None:
    """A column's unit, or None if it has an arbitrary one. Any other dimension is refused."""
    _, text, stem = parse_name(name)
    unit = units.parse(text) if text else units.Unit()
    if unit is None or dimensions and unit.dimension not in (units.NONE, *dimensions):
        raise ValueError(f"the unit {text!r:.40} of the column {name!r:.60} is "
                         f"{'not one for such a column' if unit else 'unknown'}; correct it, or "
                         "name the columns with --columns, such as time(ps),intensity(mW),phase(deg)")
    if len(stem) > 2 and stem.isupper() and re.search(r"\b[MP]W\b", text):
        raise ValueError(f"the column {name!r:.60} is named in capitals, so its unit may be large or "
                         "small; give it in its own case with --columns")
    return None if unit == units.Unit() else unit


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
    held = set(roles) - {"", "index", *AXES}
    if not set(AXES) & set(roles) and rest and len(rest) + len(held) > 1 and real[rest[0]]:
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
            f"has {len(columns)} columns of numbers; name them with --columns, from {HELP}. "
            "For a stack of pulses, give --stack rows or --stack columns")
    for index, role in zip(rest, lacking):
        roles[index] = role if real[index] or len(rest) > 1 else "field"
    if len(rest) == 2 and not held and "time" in roles:
        notes.append("the columns are taken for time, re and im" + (
            "; the second is never negative, so if it is an intensity or amplitude, give --columns "
            "time,intensity,phase or time,amplitude,phase" if columns[rest[0]].real.min() >= 0 else ""))


def _radians(phase: NDArray[np.float64], size: NDArray[np.float64], name: str, notes: list[str]) -> Any:
    if unit := unit_of(name, units.ANGLE):
        return phase * unit.size
    steps = abs(np.diff(phase))
    if 90 < abs(phase).max() <= 360 and (steps > 270).any():  # it wraps by 360
        notes.append("the phase is taken for degrees; if it is in radians, name it phase(rad)")
        return np.radians(phase)
    restless = np.minimum(steps, abs(steps - 2 * np.pi)) @ size[1:] > 0.5 * size.sum()
    if restless or abs(phase[size > size.max() / 2]).max(initial=0) > 30:
        notes.append("the phase is taken for radians; if it is in degrees, name it phase(deg) in the "
                     "header or with --columns")
    return phase


def _power_unit(name: str, spectral: bool) -> units.Unit | None:
    """The unit of |q|^2 that goes with a column of samples. A field may be labelled W for its root."""
    unit = unit_of(name, *() if spectral else (units.POWER, units.FIELD, units.VOLTAGE))
    squared = unit and (unit.dimension[0] == 0.5 or unit.dimension == units.VOLTAGE
                        and parse_name(name).role != "intensity")
    return unit ** 2 if unit and squared else unit


def _field(named: dict[str, Column], names: dict[str, str], spectral: bool,
           notes: list[str]) -> tuple[Any, units.Unit | None]:
    """The samples, and the unit of their power."""
    if "real" in named and "imag" in named:
        real, imag = (_power_unit(names[role], spectral) for role in ("real", "imag"))
        if real and imag and real.dimension != imag.dimension:
            raise ValueError(f"the columns {names['real']!r:.40} and {names['imag']!r:.40} have units "
                             "of different kinds")
        ratio = np.sqrt(imag.size / real.size) if real and imag else 1
        return named["real"] + 1j * ratio * named["imag"], real or imag
    role = next((role for role in ("field", "amplitude", "intensity", "real") if role in named), None)
    if role is None:
        raise ValueError(f"has no column of samples; name the columns with --columns, from {HELP}")
    size, unit = named[role], _power_unit(names[role], spectral)
    decibels = unit is not None and unit.decibels
    if role == "real" or role == "field" and not decibels and (size.imag.any() or "phase" not in named):
        return size, unit
    values = size.real
    if decibels:
        values = 10 ** (values / 20)
    elif role == "intensity":
        if values.min() < -0.1 * values.max():
            raise ValueError("its intensity is negative; if it is in dB, name it intensity(dB)")
        values = np.sqrt(np.maximum(values, 0))  # A background may have been subtracted.
    if "phase" not in named:
        notes.append("there is no phase column, so the phase is taken to be flat")
        return values, unit
    phase = np.where(values == 0, 0, named["phase"].real)  # It may be undefined there.
    return values * np.exp(1j * _radians(phase, abs(values), names["phase"], notes)), unit


def _roles(header: list[str]) -> list[str]:
    """The roles that the names give, with those that are ambiguous settled or left empty."""
    roles = [parse_name(name).role for name in header]
    if "time" in roles:  # Beside times, "f" is a signal or its instantaneous frequency.
        roles = ["" if role in AXES[1:] else role for role in roles]
    elif "frequency" in roles:
        roles = ["index" if role == "wavelength" else role for role in roles]
    if "i" in roles:  # This is the in-phase part, or the intensity.
        polar = "phase" in roles
        roles = [("intensity" if polar else "real") if role == "i" else
                 "imag" if role == "field" and not polar else role for role in roles]
    return ["" if role == "field" else role for role in roles] if roles.count("field") > 1 else roles


def to_pulse(values: NDArray[Any], header: list[str]) -> Pulse:
    """Tell the columns apart by their names, or else by their count and contents."""
    if len(values) < 2:
        return Pulse(values.astype(complex).ravel())
    columns = list(values.T.astype(complex))
    roles = _roles(header) or [""] * len(columns)
    notes: list[str] = []
    _guess(columns, roles, notes)
    used = [role for role in roles if role not in ("", "index")]
    if len(set(used)) < len(used):
        raise ValueError(
            f"the header {str(header):.200} names one kind of column twice; give --columns")
    named, names = dict(zip(roles, columns)), dict(zip(roles, header or [""] * len(roles)))
    if wrong := [role for role in used if role != "field" and named[role].imag.any()]:
        raise ValueError(f"its column for {wrong[0]} is complex, but must be real")
    axis = next((role for role in AXES[1:] if role in named), None)
    q, unit = _field(named, names, axis is not None, notes)
    if axis:
        with_phase = "phase" in named or "imag" in named or bool(np.imag(q).any())
        t, q = spectra.to_time(axis, named[axis].real, unit_of(names[axis]), q, unit, with_phase, notes)
        return Pulse(q, t, 1.0, 1.0, notes, from_spectrum=True)
    if unit and unit.dimension[3]:
        notes.append("its samples are voltages; one volt is taken for a field of 1, or with --link "
                     "for the root of a watt")
        q, unit = q * np.sqrt(unit.size), None
    time = unit_of(names["time"], units.TIME) if "time" in named else None
    return Pulse(q.astype(complex), named["time"].real if "time" in named else None,
                 time.size if time else None, unit.size if unit else None, notes)
