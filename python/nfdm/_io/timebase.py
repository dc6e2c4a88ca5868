# SPDX-License-Identifier: GPL-3.0-or-later
"""The sample interval and the start of a capture, from the numbers that instruments store with it."""
import re
import warnings
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from . import units
from .names import parse_name

_KINDS = {"rate": r"f_?s|(core:|waveform_)?samp(le|ling)?.?(rate|freq\w*)(_\d)?|s?rate|clock",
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
# Times may have been made from a rounded interval, or with an end point too many.
FIT_AGREEMENT = 1e-3
# No optical pulse is sampled at a step below this many picoseconds, so such times are seconds.
SECONDS_BELOW = 1e-6
# A block of times is judged together with so many of those before it.
_OVERLAP = 1024
ENVELOPE = ("holds a minimum and a maximum for each time, as an oscilloscope's envelope or peak-detect "
            "mode gives them; capture it again in sample mode")


@dataclass
class Timebase:
    """A sample interval and a start, in seconds if `stated` and otherwise as the file has them."""

    step: float
    name: str  # What the file calls the interval or the rate.
    start: float | None = None
    stated: bool = False
    error: float = 0  # the share by which rounding may have changed the step
    counts: bool = False  # It is that of sample numbers.

    def scaled(self, factor: float, stated: bool) -> "Timebase":
        """The same in another unit."""
        return replace(self, step=self.step * factor, start=self.start and self.start * factor,
                       stated=stated)


def is_setting(name: str) -> bool:
    """Whether this is the name of a rate, an interval or a start."""
    return bool(re.fullmatch(_NAME, name, re.I))


def settings_in(line: str) -> Iterator[tuple[str, float]]:
    """The names and values of such settings in a line of text."""
    for match in SETTING.finditer(line):
        if not match["unit"] or units.parse(match["unit"]):
            yield (match["name"] + f" ({match['unit']})" * bool(match["unit"]),
                   float((match["plain"] or match["local"]).replace(",", ".")))


def agreed(stated: list[Timebase], fitted: Timebase | None = None) -> Timebase | None:
    """The most exact of a channel's time bases, which must agree within their rounding."""
    start = next((one.start for one in stated), None)
    if fitted and fitted.step < 0:
        fitted = replace(fitted, step=-fitted.step)
    if fitted and fitted.counts:
        start = start and start + (fitted.start or 0) * stated[0].step
    elif fitted:
        if stated and not fitted.stated:  # Times without a unit may be in ns or ps.
            thousands = np.rint(np.log10(stated[0].step / fitted.step) / 3)
            fitted = fitted.scaled(1e3 ** thousands, thousands < 0)
        stated, start = [*stated, fitted], fitted.start
    if not stated:
        return None
    best = min(stated, key=lambda one: one.error)
    for other in stated:
        within = FIT_AGREEMENT if fitted in (best, other) else AGREEMENT
        if abs(other.step / best.step - 1) > within + best.error + other.error:
            raise ValueError(f"{best.name} and {other.name} disagree, with sample rates of "
                             f"{1 / best.step:.7g} and {1 / other.step:.7g}; give the right one with "
                             "--sample-rate")
    first = next(one for one in stated if abs(one.step / best.step - 1) < AGREEMENT / 10)
    return replace(first, start=start, stated=any(one.stated for one in stated))


def common(each: Iterable[Timebase | None], path: Path) -> Timebase | None:
    """The time base of several channels. They must have been sampled together."""
    known = filter(None, each)
    if (first := next(known, None)) is None:
        return None
    for other in known:
        if abs(other.step / first.step - 1) > AGREEMENT + first.error + other.error:
            raise ValueError(f"its channels have different sample rates, {1 / first.step:.7g} and "
                             f"{1 / other.step:.7g}")
        if other.start is not None and first.start is not None and abs(
                skew := (other.start - first.start) / other.step) > 0.1:
            warnings.warn(f"{path}: its channels start {abs(skew):.2g} samples apart, which is not "
                          "corrected")
    return first


def _rounding_error(value: float) -> float:
    """Half of a number's last digit, as a share. One with fewer than three digits is taken as exact."""
    mantissa = f"{value:.11e}".partition("e")[0].rstrip("0")
    return 0.5 * 10.0 ** (2 - len(mantissa)) / float(mantissa) * (len(mantissa) > 3)


def from_numbers(numbers: Iterable[tuple[str, float]], path: Path) -> list[Timebase]:
    """One for each number that is named like a rate or an interval."""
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
            found.append(Timebase(1 / value if kind == "rate" else value, name, None, bool(unit),
                                  _rounding_error(value)))
    return [replace(one, start=next(iter(starts), None)) for one in found]


def are_sample_numbers(values: NDArray[np.float64]) -> bool:
    """Whether a column counts the samples, perhaps with some missing."""
    return bool(len(values) > 1 and (values == np.rint(values)).all()
                and np.median(np.diff(values)) == 1)


def _last_digit(t: NDArray[np.float64]) -> Any:
    """That of each time, in single precision or in print with a fixed count of decimals or digits."""
    def least(units: Any) -> Any:
        for digits in range(12):
            unit = units * 10.0 ** -digits
            if (abs(t / unit - np.round(t / unit)) < 1e-3).all():
                return unit
        return 0 * units
    leading = 10 ** np.floor(np.log10(np.where(t == 0, abs(t[t != 0]).min(initial=1), abs(t))))
    single = np.spacing(abs(t).astype(np.float32)) * (t == t.astype(np.float32)).all()
    return np.maximum(np.maximum(least(leading), least(leading.max())), single)


def _fault(t: NDArray[np.float64], lenient: bool) -> int | None:
    """Where times leave their straight line by more than rounding explains."""
    index, steps = np.arange(t.size) - (t.size - 1) / 2, np.diff(t)
    step = (t - t.mean()) @ index / (index @ index)
    off = abs(t - t.mean() - step * index)
    if off.max() < 0.25 * abs(step):
        return None
    if t.size > 4 and any(steps[1 - k::2].all() and not steps[k::2].any() for k in (0, 1)):
        raise ValueError(ENVELOPE)
    usual = np.median(steps) or step
    odd = ~(abs(steps - usual) <= 0.3 * abs(usual))
    if lenient and (odd.mean() > 0.1 or not odd.any()):  # They are coarse or jitter throughout.
        return None
    # A missing row looks like rounding too, but for the few steps that it spoils.
    if step and (off <= 0.55 * _last_digit(t) + 0.1 * abs(step)).all() and odd.sum() > 3:
        return None
    return int(np.argmax(odd if odd.any() and odd.mean() < 0.1 else abs(steps - step))) + 1


def from_times(blocks: Iterable[NDArray[Any]], place: Callable[[int], str] = "sample {}".format,
               lenient: bool = False) -> Timebase | None:
    """Fit a straight line to a whole column of times, since those at the ends alone may be rounded.

    Missing and doubled rows are refused at their `place`. `lenient` admits other uneven times.
    The step is negative for falling times, and the start is always the earliest.
    """
    count, first, total, moment, before = 0, 0.0, 0.0, 0.0, np.zeros(0)
    for times in (block.real.astype(float) for block in blocks):
        joined = np.concatenate([before, times])
        if len(joined) > 1 and (fault := _fault(joined, lenient)) is not None:
            raise ValueError(
                f"{place(count - len(before) + fault)}: the times must rise in equal steps, but a row "
                "is missing or doubled here, or another record starts. To read the rows regardless, "
                "skip the times with --columns, and give --sample-rate")
        first, before = first if count else times[0], joined[-_OVERLAP:]
        total += (times - first).sum()
        moment += float(np.arange(count, count + len(times)) @ (times - first))
        count += len(times)
    step = (moment - total * (count - 1) / 2) * 12 / max(count * (count**2 - 1), 1)
    if not 1e-30 < abs(step) < 1e30:
        return None
    spread = np.ptp(before - step * np.arange(len(before))) / abs(step * count)
    return Timebase(step, "the column of times", first + total / count - abs(step) * (count - 1) / 2,
                    error=max(spread, AGREEMENT))
