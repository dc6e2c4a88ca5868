# SPDX-License-Identifier: GPL-3.0-or-later
"""Takes `analyze` from a file's units to normalised ones, and refuses a scale that nothing gives."""
import argparse
from typing import Any

import numpy as np

import nfdm
from .._io import timebase, units
from .._studies import scatter
from . import options
from .console import say


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Add the options that give a scale."""
    group = parser.add_mutually_exclusive_group()
    group.add_argument("--power", type=options.finite, metavar="DBM",
                       help="with --link, scale volts or arbitrary units so that the pulses, without "
                       "the noise, have this mean optical power over their windows")
    group.add_argument("--peak-power", type=options.finite, metavar="DBM",
                       help="scale them to this peak power instead")


def in_seconds(own: timebase.Timebase) -> bool:
    """Whether a file's times are physical."""
    return own.stated or own.step < timebase.SECONDS_BELOW


def time_step(args: argparse.Namespace, own: timebase.Timebase | None, samples: float | None) -> float:
    """The one given, or else the file's own. It is in picoseconds if there is a link."""
    if args.window and not samples:
        raise ValueError("--window does not fit --period; give --dt, or --period-samples")
    given = np.diff(args.window)[0] / (round(samples or 0) - 1) if args.window else args.dt
    if given is not None and given <= 0:
        raise ValueError("--dt must be positive, and --window must rise")
    step = own and (own.step if not in_seconds(own) else own.step * 1e12 if args.link else None)
    if not (given or step):
        raise ValueError(("its times are physical, so give --link; if its samples are normalised, "
                          if own else "holds no times; ") + "give --window T_MIN T_MAX or --dt")
    if given and step and abs(given / step - 1) > 0.01:
        say(f"warning: the times in {args.file} are replaced, which stretches each pulse")
    return float(given or step or 0)


def gain(args: argparse.Namespace, link: nfdm.link | None, unit: units.Unit | None, pulses: Any,
         notes: list[str]) -> float:
    """The factor from a file's samples to normalised ones, judged by some pulses in rows."""
    power, floor = scatter.power_and_floor(pulses)
    dbm = args.peak_power if args.power is None else args.power
    if dbm is not None and not (link and power > 0 and abs(dbm) <= 100):
        raise ValueError("--power and --peak-power need --link, a value from -100 to 100, and a signal")
    if not link:
        if unit and unit.dimension == units.POWER:
            raise ValueError("its power is physical, so give --link; if its samples are normalised, "
                             "name the columns without units, with --columns")
        return 1
    factor = float(abs(link.to_normalised(np.ones((1, *pulses.shape[2:]), complex)).flat[0]))
    if dbm is None:
        if unit and unit.dimension != units.POWER:
            raise ValueError("its samples are in "
                             f"{'volts' if any(unit.dimension) else 'arbitrary units'}, but "
                             "eigenvalues depend on the optical power; give it in dBm, with --power "
                             "for the mean or with --peak-power")
        if not unit and power > 0 and len(pulses) > 1:
            notes.append(f"its samples are taken as √W, which makes a mean power of "
                         f"{10 * np.log10(1e3 * power):.1f} dBm; if they are volts, give --power")
        return factor
    if args.power is None:
        each = (abs(pulses.reshape(*pulses.shape[:2], -1)) ** 2).sum(axis=2)
        power = float(np.nanmedian(each.max(axis=1)) if len(each) == 1
                      else np.nanmean(each, axis=0).max())
    if floor > 1e-3 * power:
        notes.append(f"{floor / power:.1%} of that power is noise, which is not counted")
    return factor * float(np.sqrt(1e-3 * 10 ** (dbm / 10) / (power - floor)))
