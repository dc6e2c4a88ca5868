# SPDX-License-Identifier: GPL-3.0-or-later
"""What the name of a column or of an array says: its role, its unit and its instrument's channel."""
import re
from typing import NamedTuple

from . import units

# The first pattern that matches the start of a name gives its role.
_ROLES = {"skip": r"skip$|-$|.*(peak.?det|marker|mkr|trig(?!.*time))",
          "envelope": r"(.*[\W_\d])?(min|max)(imum)?$|(min|max)[\W_]",
          "index": r"$|index|samples?$|no?\.?$|#$|sequence$",
          "time": r"t$|t[\W_]|time|tau|zeit|temps|delay",
          "frequency": r"f$|f_?\d*\s*\(|(optical |angular |rel\w*\.? )?fr.q|nu$|ν|omega|ω|detuning",
          "wavelength": r"wave.?l|wave.?n|lambda|λ|wl$|wellenl",
          "real": r"re$|re[\W_]|real|in.?phase|.*[\W_]re(al)?\)?$",
          "imag": r"im$|im[\W_]|imag|quad|.*[\W_]im(ag)?\)?$",
          "phase": r"phi|ph$|φ|ϕ|arg|angle|.*phase",
          "intensity": r"p$|p\(|int$|.*(intens|power|leistung|density)|"
                       r".*(\^2|\*\*2|[²\ufffd])$|[ep]sd$",
          "amplitude": r"amp|abs|mag|mod|betrag|\|.*\|$|.*[\W_]amp", "i": r"i$|i\(t\)$",
          "field": r"[qeuxy]$|[qeu]\(t\)$|.*field|complex|signal|pulse"}
AXES = ("time", "frequency", "wavelength")
HELP = "time, re, im, field, intensity, amplitude, phase or skip"
_AXIS_OF = {units.TIME: "time", units.FREQUENCY: "frequency", units.ANGULAR_FREQUENCY: "frequency",
            units.LENGTH: "wavelength"}
_BRACKETED = re.compile(r"(.*?)\s*[(\[{]((?:[^()\[\]]|\([^()]*\))*)[)\]}]")
_SEPARATED = re.compile(r"(.*?)(?:(?<=.)\s*[/,]\s*|(?:^|\s+)in\s+)(.+)", re.I)
_NARROW = str.maketrans("（）［］／\u00a0", "()[]/ ")
# An oscilloscope's channels are CH1, C1 or Channel A, and an AWG's are Y1 or Waveform_Data_1.
_CHANNEL = re.compile(r"(?:(?<![a-z])(?:ch|chan|channel|c|waveform_\w+)|^y)[ _]?(\d{1,4})|"
                      r"(?<![a-z])(?:ch|chan|channel)[ _]?([a-h])(?![a-z])", re.I)
# A coherent receiver's outputs are called XI, XQ, YI and YQ, or Ix, re(y), Q2 and so on.
_OUTPUT = re.compile(r"[eq]?([xyhv]?)(?:(i|re|real)|q|im|imag)[eq]?([xyhv12]?)")


class Name(NamedTuple):
    """The parts of a column's name. Each may be empty."""

    role: str
    unit: str
    stem: str


def _role(text: str) -> str:
    return next((role for role, pattern in _ROLES.items() if re.match(pattern, text.lower())), "")


def channel_number(name: str) -> int | None:
    """That of the instrument's channel, if the name gives one."""
    match = _CHANNEL.search(name)
    return int(match[1] or ord(match[2].lower()) - ord("a") + 1) if match else None


def parse_name(name: str) -> Name:
    """Split a name such as "t (ps)", "t/ps", "t_ps" or "in s" into its role and its unit."""
    text = name.translate(_NARROW).strip()[:100]
    stem, unit = text, ""
    if match := _BRACKETED.fullmatch(text) or _SEPARATED.fullmatch(text):
        # In "Re(q)", "I(t)" and "Time Tags (Channel 1)", the brackets hold no unit.
        if units.parse(match[2]) or match[1] and not (
                len(match[2]) == 1 or _role(match[2]) or channel_number(match[2])):
            stem, unit = match.groups()
    else:
        for cut in re.finditer(r"[\s_]+|(?=°)", text):
            found = units.parse(text[cut.end():])
            # The "s" of "E_s" is a subscript.
            if found and cut.start() and (found.dimension not in _AXIS_OF or cut.end() < len(text) - 1
                                          or _role(text[:cut.start()]) in AXES):
                stem, unit = text[:cut.start()], text[cut.end():]
                break
    role = _role(stem) if stem or not unit else ""
    if not (role or unit) and len(text) > 1 and units.parse(text):  # as in the header "Second,Volt"
        unit = text
    if (found := units.parse(unit)) and (role in ("", "frequency") or stem.lower() == "x"):
        role = _AXIS_OF.get(found.dimension, role)
    return Name(role, unit, stem)


def unit_of(name: str, *dimensions: units.Dimension) -> units.Unit | None:
    """A column's unit, or None if it names none. Any other dimension is refused."""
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


def picoseconds_of(name: str) -> float | None:
    """The length of the unit of a column of times, if its name gives a physical one."""
    unit = unit_of(name, units.TIME)
    return unit.size if unit and unit.dimension == units.TIME else None


def coherent_outputs(names: list[str]) -> list[int] | None:
    """The places of I and Q of x, and then of y, if the names tell all four."""
    matches = (_OUTPUT.fullmatch(re.sub(r"[\W_]", "", parse_name(name).stem.lower())) for name in names)
    found = sorted((match[1] + match[3], not match[2], place)
                   for place, match in enumerate(matches) if match)
    complete = [one[1] for one in found] == [False, True] * 2 and len({one[0] for one in found}) == 2
    return [one[2] for one in found] if complete else None
