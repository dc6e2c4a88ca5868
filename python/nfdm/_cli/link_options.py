# SPDX-License-Identifier: GPL-3.0-or-later
"""The arguments that say what `simulate`, `sweep` and `compare` simulate."""
import argparse
from typing import Any

import nfdm
from .. import _diagnostics, _schemes
from .._io import modulations
from . import options
from .console import say

MAX_POINTS = 1000
USUAL_SPACING = 50e9


def values(text: str) -> list[float]:
    """An argparse type for a list with commas, or FIRST:LAST:STEP."""
    if ":" not in text:
        return [options.finite(part) for part in text.split(",")]
    first, last, step, *extra = (*map(options.finite, text.split(":")), 1.0)
    if len(extra) > 1 or step == 0 or not 0 <= (last - first) / step < MAX_POINTS:
        raise argparse.ArgumentTypeError(f"{text!r} must be FIRST:LAST:STEP, with 1 to "
                                         f"{MAX_POINTS} points")
    return [round(first + i * step, 9) for i in range(int((last - first) / step + 1e-9) + 1)]


def back_propagation(text: str) -> int | str:
    """An argparse type for a count of steps, or the word nft."""
    return "nft" if text.lower() == "nft" else int(options.whole(0, 1000)(text))


def joined(parts: list[list[float]]) -> list[float]:
    """The distinct values of an option that takes several."""
    return list(dict.fromkeys(value for part in parts for value in part))


def add_wdm(parser: argparse.ArgumentParser) -> None:
    """Add --channels and --spacing."""
    parser.add_argument("--channels", type=options.whole(1, 1001), default=1, metavar="COUNT",
                        help="send this many WDM channels, and receive the middle one (default: 1)")
    parser.add_argument("--spacing", type=options.positive, metavar="HZ",
                        help="the spacing of the WDM channels (default: 50e9)")


def wdm(args: argparse.Namespace) -> dict[str, Any]:
    """The count of channels and their spacing."""
    if args.channels == 1 and args.spacing:
        say("warning: --spacing has no effect on one channel; give --channels")
    return {"channels": args.channels,
            "spacing": (args.spacing or USUAL_SPACING) if args.channels > 1 else 0.0}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Add what scheme_and_link() and wdm() read, and the transceiver."""
    scheme = parser.add_mutually_exclusive_group()
    options.add_alphabet(scheme)
    scheme.add_argument("--qam", type=options.whole(0, 2**31), metavar="ORDER",
                        help="send ordinary QAM, of an order from 4 to 256")
    parser.add_argument("--baud", type=options.positive, metavar="HZ",
                        help="the pulses a second, which set a link's time scale for solitons and "
                        "carriers (default: the link's; for QAM, 32e9)")
    parser.add_argument("--roll-off", type=options.share, metavar="SHARE",
                        help="the roll-off of QAM's pulses (default: 0.01)")
    parser.add_argument("--back-propagation", type=back_propagation, metavar="STEPS",
                        help="the steps of QAM's back-propagation in each span, or nft for one step by "
                        "the transform (default: 0, which compensates only the dispersion)")
    options.add_polarisations(parser, None, "1; only QAM has the choice")
    options.add_link(parser)
    add_wdm(parser)
    options.add_transceiver(parser)
    parser.add_argument("--sample-rate", type=options.positive, metavar="HZ",
                        help="the rate of the alphabet's samples, if there is no link")


def scheme_and_link(args: argparse.Namespace) -> tuple[modulations.Modulation, nfdm.link | None]:
    """Those that were asked for, before any change of the launch power."""
    link = None if args.link is None else nfdm.link.load(args.link)
    if not link and (args.power is not None or args.back_propagation):
        raise ValueError("--power and --back-propagation need --link")
    if args.osnr is not None and not (link or args.baud or args.sample_rate):
        raise ValueError("the OSNR has physical units, so it needs --link, --baud or --sample-rate")
    if link and args.sample_rate:
        raise ValueError("the link's time scale sets the sample rate, so --sample-rate does not apply")
    given = {name: value for name in ("baud", "roll_off", "back_propagation")
             if (value := getattr(args, name)) is not None}
    sent: modulations.Modulation
    if args.qam is not None:
        _diagnostics.ignore("undersampled")  # Only the abrupt ends of a capture reach the band's edge.
        sent = nfdm.qam(args.qam, link, polarisations=args.polarisations or 1, **given)
    elif of_qam := [name for name in given if name != "baud"]:
        raise ValueError(f"--{of_qam[0].replace('_', '-')} goes with --qam")
    else:
        sent = modulations.load(args.alphabet)
        if link and args.baud:
            slower = link.symbol_rate(sent.grid) / args.baud
            link = link.replace(time_scale_ps=link.time_scale_ps * slower)
    if args.polarisations not in (None, sent.polarisations):
        raise ValueError(f"{args.alphabet} has {sent.polarisations} polarisation(s); only QAM has the "
                         "choice")
    if args.power is not None and _schemes.of(sent).fixed_power:
        if args.baud:
            raise ValueError("the rate of solitons fixes their power, so give --baud or --power")
        say("the eigenvalues fix the power of solitons, so --power changes the link's time scale, and "
            "with it their rate and bandwidth")
    return sent, link if args.transceiver else without_rotation(link, sent)


def sample_rate(args: argparse.Namespace, sent: modulations.Modulation) -> float | None:
    """That of a simulation without a link."""
    if args.link is None and args.baud and not args.sample_rate:
        return float(args.baud * sent.grid.samples)
    return args.sample_rate and float(args.sample_rate)


def without_rotation(link: nfdm.link | None, sent: modulations.Modulation) -> nfdm.link | None:
    """A link for a detector that has no synchronizer before it."""
    if link and sent.polarisations > 1:
        if _schemes.of(sent).linear and (link.random_rotation or link.pmd_ps_per_sqrt_km):
            say("the link's rotation and PMD are left out, as an adaptive equaliser would undo them")
            return link.replace(random_rotation=False, pmd_ps_per_sqrt_km=0)
        if link.pmd_ps_per_sqrt_km:
            say("the pulses are sent in the modem's bursts, whose receiver equalises the link's PMD")
        if link.random_rotation:
            say("the link's random rotation is left out, as burst_sync would undo it")
            return link.replace(random_rotation=False)
    return link


def name_of(args: argparse.Namespace) -> str:
    """The scheme, for a title."""
    return str(args.alphabet if args.qam is None else f"{args.qam}-QAM")


def rules(args: argparse.Namespace, sent: modulations.Modulation) -> list[str]:
    """Those that were asked for. For QAM they are all the same, so the default is one."""
    usual = args.rules == list(options.RULES[:2])
    return list(dict.fromkeys(args.rules))[:1 if usual and _schemes.of(sent).linear else None]
