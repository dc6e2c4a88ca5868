# SPDX-License-Identifier: GPL-3.0-or-later
"""The sample interval and the start of a capture, from the numbers that instruments store with it."""
import re
import warnings
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from . import units
from .columns import parse_name

_KINDS = {"rate": r"f_?s|(core:)?samp(le|ling)?.?(rate|freq\w*)|s?rate|clock",
          "step": r"dt|t_?s|(x.?|t.?)?(inc|incr|increment)|x.?delta|spacing|"
                  r"(t|time.?|horizontal.?|sampl(e|ing).?)(interval|step)|sampl(e|ing).?period",
          "start": r"[xt].?(org|origin|zero|start)|t_?0|start(.?time)?"}
_ANY_NAME = "|".join(_KINDS.values())
_NAME = rf"(?:ch\d+_)?(?:{_ANY_NAME})(?:\s*[(\[][^)\]]*[)\]]|_[a-z]?(?:hz|s))?"
_NUMBER = r"[-+]?(?:\d+(?:[.{0}]\d*)?|\.\d+)(?:e[-+]?\d+)?"
# A comma within a number is a decimal mark, unless one also follows the name and no quote follows that.
SETTING = re.compile(
    rf'(?:^|(?<=[,;\t#%]))\s*"?(?P<name>{_NAME})"?\s*'
    rf'(?:[:=]?\s*,\s*(?P<plain>{_NUMBER.format("")})|'
    rf'(?:[:=;\t ]+\s*"?|:?,\s*")(?P<local>{_NUMBER.format(",")}))'
    r'\s*(?P<unit>[a-zµμ/]*)"?\s*(?=$|[,;\t])', re.I)
# Two intervals that differ by more than this would move a burst of 50000 samples by half a sample.
AGREEMENT = 1e-5
# Times that were rounded in print give the interval to this share, even where they are few.
FIT_AGREEMENT = 1e-3
# No optical pulse is sampled at a step below this many picoseconds, so such times are seconds.
SECONDS_BELOW = 1e-6


@dataclass
class Timebase:
    """A sample interval and a start, in seconds if `stated` and otherwise as the file has them."""

    step: float
    name: str  # What the file calls the interval or the rate.
    start: float | None = None
    stated: bool = False

    def compare(self, other: "Timebase", path: Path, within: float = AGREEMENT) -> None:
        """Warn if another source gives another interval. This one is the one in use."""
        if abs(other.step / self.step - 1) > within:
            warnings.warn(f"{path}: {self.name} and {other.name} disagree, with sample rates of "
                          f"{1 / self.step:.7g} and {1 / other.step:.7g}; {self.name} is used")


def is_setting(name: str) -> bool:
    """Whether this is the name of a rate, an interval or a start."""
    return bool(re.fullmatch(_NAME, name, re.I))


def settings_in(line: str) -> Iterator[tuple[str, float]]:
    """The names and values of such settings in a line of text."""
    for match in SETTING.finditer(line):
        if not match["unit"] or units.parse(match["unit"]):
            yield (match["name"] + f" ({match['unit']})" * bool(match["unit"]),
                   float((match["plain"] or match["local"]).replace(",", ".")))


def common(each: Iterable[Timebase | None], path: Path) -> Timebase | None:
    """The time base of several channels. They must have been sampled together."""
    known = filter(None, each)
    if (first := next(known, None)) is None:
        return None
    for other in known:
        if abs(other.step / first.step - 1) > FIT_AGREEMENT:
            raise ValueError(f"its channels have different sample rates, {1 / first.step:.7g} and "
                             f"{1 / other.step:.7g}")
        if other.start is not None and first.start is not None and abs(
                skew := (other.start - first.start) / other.step) > 0.1:
            warnings.warn(f"{path}: its channels start {abs(skew):.2g} samples apart, which is not "
                          "corrected")
    return first


def from_numbers(numbers: Iterable[tuple[str, float]], path: Path) -> Timebase | None:
    """Take the first number that is named like a rate or an interval, and check the others by it."""
    found: list[Timebase] = []
    starts = []
    for name, value in numbers:
        _, text, stem = parse_name(re.sub(r"(?i)^ch\d+_", "", name))
        if re.fullmatch(_ANY_NAME, name, re.I):  # "fs" is no femtosecond here.
            text, stem = "", name
        kind = next((kind for kind in _KINDS if re.fullmatch(_KINDS[kind], stem, re.I)), None)
        if kind is None or not np.isfinite(value):
            continue
        unit = units.parse(text) if text else None
        if text and (not unit or unit.dimension != (units.FREQUENCY if kind == "rate" else units.TIME)):
            warnings.warn(f"{path}: {name!r:.60} is left out, since its unit is unknown or wrong")
            continue
        if unit:
            value *= unit.size * (1e12 if kind == "rate" else 1e-12)
        if kind == "start":
            starts.append(value)
        elif 1e-18 < value < 1e18:
            found.append(Timebase(1 / value if kind == "rate" else value, name, stated=bool(unit)))
    for other in found[1:]:
        found[0].compare(other, path)
    if found and starts:
        found[0].start = starts[0]
    return found[0] if found else None


def are_sample_numbers(values: NDArray[np.float64]) -> bool:
    """Whether a column counts the samples, perhaps with some missing."""
    return bool(len(values) > 1 and (values == np.rint(values)).all()
                and np.median(np.diff(values)) == 1)


def from_times(blocks: Iterable[NDArray[Any]], place: int = 0, seconds: float = 1) -> Timebase | None:
    """Fit a straight line to a whole column of times, since those at the ends alone may be rounded.

    `seconds` is the length of their unit.
    """
    count, first, last, total, moment = 0, 0.0, -np.inf, 0.0, 0.0
    for times in (block[:, place].real.astype(float) for block in blocks):
        if not (np.diff(times, prepend=last) >= 0).all():
            raise ValueError(f"its times do not rise, near sample {count}; it must hold one record")
        first, last = first if count else times[0], times[-1]
        total += (times - first).sum()
        moment += float(np.arange(count, count + len(times)) @ (times - first))
        count += len(times)
    step = (moment - total * (count - 1) / 2) * 12 / max(count * (count**2 - 1), 1)
    if not 1e-18 < step * seconds < 1e18:
        return None
    return Timebase(step * seconds, "the column of times",
                    (first + total / count - step * (count - 1) / 2) * seconds, True)
