# SPDX-License-Identifier: GPL-3.0-or-later
"""Physical units as people write them in the names of columns and variables."""
import math
import re
import unicodedata
from dataclasses import dataclass, replace

# A dimension holds the exponents of power, time, length, voltage and angle.
Dimension = tuple[float, ...]
NONE: Dimension = (0, 0, 0, 0, 0)
POWER: Dimension = (1, 0, 0, 0, 0)
FIELD: Dimension = (0.5, 0, 0, 0, 0)
TIME: Dimension = (0, 1, 0, 0, 0)
FREQUENCY: Dimension = (0, -1, 0, 0, 0)
ANGULAR_FREQUENCY: Dimension = (0, -1, 0, 0, 1)
LENGTH: Dimension = (0, 0, 1, 0, 0)
VOLTAGE: Dimension = (0, 0, 0, 1, 0)
ANGLE: Dimension = (0, 0, 0, 0, 1)
ENERGY_PER_FREQUENCY: Dimension = (1, 2, 0, 0, 0)
ENERGY_PER_LENGTH: Dimension = (1, 1, -1, 0, 0)


@dataclass(frozen=True)
class Unit:
    """A unit, with its size in watts, picoseconds, nanometres, volts and radians."""

    dimension: Dimension = NONE
    size: float = 1.0
    decibels: bool = False
    arbitrary: bool = False  # It says that the scale is unknown.

    def __mul__(self, other: "Unit") -> "Unit":
        return Unit(tuple(a + b for a, b in zip(self.dimension, other.dimension)),
                    self.size * other.size, self.decibels or other.decibels,
                    self.arbitrary or other.arbitrary)

    def __pow__(self, exponent: float) -> "Unit":
        return replace(self, dimension=tuple(a * exponent for a in self.dimension),
                       size=self.size ** exponent)


_WORDS = {"atto": -18, "femto": -15, "pico": -12, "nano": -9, "micro": -6, "milli": -3, "centi": -2,
          "kilo": 3, "mega": 6, "giga": 9, "tera": 12, "peta": 15}
_LETTERS = {"": 0, "a": -18, "f": -15, "p": -12, "n": -9, "u": -6, "μ": -6, "m": -3, "c": -2, "k": 3,
            "M": 6, "G": 9, "T": 12, "P": 15}
# Each base unit has its spellings and the prefixes that are in use with it. Where only one case
# of a letter is in use, the other stands for it too, as in "NS". So does "mhz" for "MHz".
_BASES = ((r"s|secs?|seconds?|sek|sekunden?|secondes?", Unit(TIME, 1e12), "afpnuμm"),
          (r"hz|hertz|sps", Unit(FREQUENCY, 1e-12), "kMGTP"),
          (r"w|watts?", Unit(POWER), "fpnuμmkMGTP"),
          (r"j|joules?", Unit((1, 1, 0, 0, 0), 1e12), "afpnuμm"),
          (r"m|met(?:er|re)s?", Unit(LENGTH, 1e9), "pnuμmck"),
          (r"v|volts?", Unit(VOLTAGE), "nuμmk"),
          (r"rad|radians?", Unit(ANGLE), "uμmkMGT"))
_OTHERS = ((r"deg|degs|degrees?|°|grad", Unit(ANGLE, math.pi / 180)),
           (r"(?:pi|π)(?: ?rad)?", Unit(ANGLE, math.pi)),
           (r"cycles?|turns?|2 ?(?:pi|π)", Unit(ANGLE, 2 * math.pi)),
           (r"microns?", Unit(LENGTH, 1e3)),
           (r"db", Unit(NONE, 1, True, True)), (r"dbm", Unit(POWER, 1e-3, True)),
           (r"dbw", Unit(POWER, 1, True)),
           (r"%|a\.? ?u\.?|arb.*|norm.*|rel(?:\.|ative)?|counts?|adc|lsb", Unit(arbitrary=True)),
           (r"[-–—1]|lin(?:\.|ear)?|none|n/a|unitless|dimensionless|t_?0|samples?|(?:un)?wrapped|"
            r"measured|retrieved", Unit()))


def _simple(text: str) -> Unit | None:
    for pattern, unit in _OTHERS:
        if re.fullmatch(pattern, text, re.I):
            return unit
    for pattern, unit, letters in _BASES:
        if match := re.fullmatch(rf"(?:({'|'.join(_WORDS)})[ -]?|(\w?))(?:{pattern})\.?", text, re.I):
            prefix = match[2] or ""
            prefix = prefix if prefix in letters else prefix.swapcase()
            if match[1] or prefix in letters:
                return unit * Unit(size=10.0 ** (_WORDS[match[1].lower()] if match[1]
                                                 else _LETTERS[prefix]))
    return None


def parse(text: str) -> Unit | None:
    """Read a unit such as ps, nanoseconds, sqrt(mW) or pJ/THz. The result is None if it is unknown."""
    # Where a file is not in Unicode, its µ and its ° arrive as replacement characters.
    text = re.sub("\ufffd+(?=[a-zA-Z])", "µ", text).replace("\ufffd", "°")
    text = unicodedata.normalize("NFKC", text.replace("²", "^2").replace("½", "0.5")).strip()
    text = re.sub(r"(?:Sa?|(?i:sa|samples?))/(?i:s)$", "Hz", text).replace("**", "^")
    if unit := _simple(text):
        return unit
    if match := re.fullmatch(r"\(([^()]*)\)", text):
        return parse(match[1])
    if match := re.fullmatch(r"(.+?)\s*([*·×/]|(?i: per ))\s*((?:[^*·×/()]|\([^()]*\))+)", text):
        left, right = parse(match[1]), parse(match[3])
        if left and right:
            return left * right ** (1 if match[2] in "*·×" else -1)
    if match := re.fullmatch(r"(?i:sqrt|√)[ _]?(.+)|(.+?) ?\^ ?[({]?(0?[.,]5|1/2|-?[123])[)}]?", text):
        exponent = int(match[3]) if re.fullmatch(r"-?\d", match[3] or "") else 0.5
        return (inner := parse(match[1] or match[2])) and inner ** exponent
    return None
