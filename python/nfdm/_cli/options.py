# SPDX-License-Identifier: GPL-3.0-or-later
"""Arguments that several commands share."""

import argparse
import math
import os
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import Any

from .. import demodulator, link, model, modem, transceiver
from .._io import formats, modulations, names
from .._io.channels import Request
from .._transport import zeromq
from ..sigmf import CONVENTIONS, Framing

RULES = tuple(demodulator.rules())
USUAL_PEAK = 0.7


def finite(text: str) -> float:
    """An argparse type for a finite number."""
    try:
        if math.isfinite(value := float(text)):
            return value
    except ValueError:
        pass
    raise argparse.ArgumentTypeError(f"{text!r} is not a finite number")


def positive(text: str) -> float:
    """An argparse type for a number above zero."""
    if not (value := finite(text)) > 0:
        raise argparse.ArgumentTypeError(f"{text!r} must be positive")
    return value


def share(text: str) -> float:
    """An argparse type for a number from 0 to 1."""
    if not 0 <= (value := finite(text)) <= 1:
        raise argparse.ArgumentTypeError(f"{text!r} must be from 0 to 1")
    return value


def whole(low: int, high: int) -> Callable[[str], int]:
    """An argparse type for a whole number in a range; 1e6 is one too."""
    def parse(text: str) -> int:
        value = int(text) if text.isdecimal() else finite(text)
        if value != int(value) or not low <= value <= high:
            raise argparse.ArgumentTypeError(
                f"{text!r} must be a whole number from {low} to {high}")
        return int(value)
    return parse


def cores() -> int:
    """The count of cores that this process may use."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def add_alphabet(parser: argparse._ActionsContainer, default: str | None = "grid16",
                 described: str = "grid16") -> None:
    """Add --alphabet, which takes carriers too."""
    parser.add_argument("--alphabet", "--carriers", default=default, metavar="NAME_OR_PATH",
                        help=f"the pulses to use: {', '.join(modulations.NAMES)} or a JSON file "
                        f"(default: {described})")


def add_link(parser: argparse.ArgumentParser) -> None:
    """Add --link."""
    parser.add_argument("--link", metavar="NAME_OR_PATH", nargs="?", const=link.built_in()[0],
                        help=f"a fibre link: {', '.join(link.built_in())} or a JSON file; "
                        "with no name, the first")


def add_polarisations(parser: argparse.ArgumentParser, default: int | None, described: str) -> None:
    """Add --polarisations."""
    parser.add_argument("--polarisations", type=int, choices=(1, 2), default=default,
                        help=f"the number of polarisations (default: {described})")


def add_model(parser: argparse.ArgumentParser) -> None:
    """Add --model."""
    parser.add_argument("--model", type=Path, metavar="FILE",
                        help="decide with a model from gr-nfdm train, in place of the analytic one")


def trained(args: argparse.Namespace) -> model | None:
    """The model that was asked for."""
    return None if args.model is None else model.load(args.model)


def add_transceiver(parser: argparse.ArgumentParser) -> None:
    """Add --transceiver."""
    parser.add_argument("--transceiver", type=Path, metavar="FILE",
                        help="a JSON file of lasers and converters; the modem then receives")


def hardware(args: argparse.Namespace) -> transceiver | None:
    """The transceiver that was asked for."""
    return None if args.transceiver is None else transceiver.load(args.transceiver)


def add_prbs(container: argparse._ActionsContainer, default: int | None, meaning: str) -> None:
    """Add --prbs."""
    container.add_argument("--prbs", type=int, choices=(7, 9, 11, 15, 23, 31), default=default,
                           metavar="ORDER", help=meaning)


def add_reading(parser: argparse.ArgumentParser) -> None:
    """Add what request() reads."""
    group = parser.add_argument_group("reading the file")
    group.add_argument("--channels", metavar="LIST",
                       help="the channels of I and Q, and then those of y, by number or name, as in "
                       "1,3")
    group.add_argument("--variable", metavar="NAME",
                       help="the samples in a .mat or HDF5 file, such as shot.field, or I,Q for two")
    group.add_argument("--columns", metavar="NAMES",
                       help="name the columns of a table, as in time,intensity,phase(deg); "
                       f"each name is {names.HELP}")
    group.add_argument("--segment", type=whole(1, 2**31), metavar="NUMBER",
                       help="read only this segment of an oscilloscope's segmented memory")
    group.add_argument("--sample-rate", type=positive, metavar="HZ",
                       help="the file's sample rate, in place of what it says")
    group.add_argument("--format", choices=formats.CHOICES,
                       help="the file's format (default: by its first bytes or its ending)")
    group.add_argument("--datatype", metavar="TYPE",
                       help="the sample type of a raw file, such as ci16_le or cu8; it overrules a "
                       "recording's")
    group.add_argument("--ignore-checksum", action="store_true",
                       help="read a SigMF recording that fails its core:sha512, as receive always does")


def request(args: argparse.Namespace, **settings: Any) -> Request:
    """How the options ask for a file to be read."""
    return replace(Request(args.variable, args.channels, args.columns, args.segment, args.sample_rate,
                           args.format, args.datatype, args.ignore_checksum), **settings)


def add_seed(parser: argparse.ArgumentParser) -> None:
    """Add --seed."""
    parser.add_argument("--seed", type=whole(0, 2**64 - 1), default=0,
                        help="the seed of all random numbers (default: 0)")


def add_repair(parser: argparse.ArgumentParser) -> None:
    """Add --repair."""
    parser.add_argument("--repair", type=share, metavar="SHARE",
                        help="repair packets for each data packet, and at least two; each makes up for "
                        "one lost burst (default: 0.1; without a code, 0)")


def add_rules(parser: argparse.ArgumentParser, rules: tuple[str, ...] = RULES) -> None:
    """Add --rules."""
    parser.add_argument("--rules", nargs="+", choices=rules, default=list(rules[:2]), metavar="RULE",
                        help=f"the decision rules, of {', '.join(rules)} (default: the first two)")


def add_zmq(parser: argparse.ArgumentParser, group: argparse._ActionsContainer) -> None:
    """Add --zmq to a group of alternatives, and --timeout."""
    group.add_argument("--zmq", nargs="?", const=zeromq.DEFAULT_ADDRESS, metavar="ADDRESS",
                       help="a live link; a port alone means loopback (default: %(const)s)")
    parser.add_argument("--timeout", type=whole(1, 10**6), default=30, metavar="SECONDS",
                        help="how long a live link waits for the other end (default: 30)")


def add_framing(parser: argparse.ArgumentParser, first_choice: str = "",
                convention: str = "physics") -> None:
    """Add what framing() reads."""
    add_signal(parser, first_choice, convention)
    parser.add_argument("--pulses-per-burst", type=whole(1, 2**24), metavar="COUNT",
                        help=f"the data pulses in each burst (default: {first_choice}256, but for a "
                        "file as many as 1500 bytes take)")


def add_signal(parser: argparse.ArgumentParser, first_choice: str, convention: str) -> None:
    """Add the part of it that does not depend on the format of the bursts."""
    add_alphabet(parser, None, f"{first_choice}grid16")
    add_link(parser)
    parser.add_argument("--convention", choices=CONVENTIONS,
                        help="the sign convention of the samples; engineering is an instrument's "
                        "I + jQ, and physics is its conjugate "
                        f"(default: {first_choice}{convention})")
    parser.add_argument("--bandwidth", type=positive, metavar="HZ",
                        help="fill a radio channel of this width, at the transmitter's sample rate")
    offsets = parser.add_mutually_exclusive_group()
    offsets.add_argument("--frequency-offset", type=finite, metavar="SHARE",
                         help="move the signal off DC, by up to 0.4 of the sample rate (default: "
                         f"{first_choice}0, but a channel lies beside DC where there is room)")
    offsets.add_argument("--frequency-offset-hz", type=finite, metavar="HZ", help="the same in hertz")


def add_modem(parser: argparse.ArgumentParser) -> None:
    """Add --modem and --code, which framing() reads too."""
    parser.add_argument("--modem", metavar="FILE", nargs="?", const="",
                        help="a JSON file with the modem's settings (default: the other options)")
    parser.add_argument("--code", choices=modem.codes(), metavar="RATE",
                        help=f"the modem's code: {', '.join(modem.codes())} (default: 1/2, "
                        "but none for a test pattern)")
    parser.add_argument("--no-fec", dest="code", action="store_const", const="none",
                        help="the same as --code none")


def framing(args: argparse.Namespace, stored: Framing | None = None, convention: str = "physics",
            packets: bool = True, rate: float | None = None) -> Framing:
    """The framing that was asked for; what was left out is as `stored`, or has this convention.

    Where nothing says otherwise, the bursts hold `packets`, or else raw pulses, and were sent at
    `rate`.
    """
    path, pattern, chirps = (getattr(args, name, None) for name in ("modem", "prbs", "chirps"))
    usual = Framing.of_modem(modem.load(path)) if path else (
        stored or Framing(modulations.load("grid16"), convention=convention))
    asked = Framing(usual.alphabet if args.alphabet is None else modulations.load(args.alphabet),
                    getattr(args, "pulses_per_burst", None) or usual.pulses_per_burst,
                    usual.frequency_offset if args.frequency_offset is None else args.frequency_offset,
                    usual.link if args.link is None else link.load(args.link),
                    convention=args.convention or usual.convention, chirps=chirps or usual.chirps)
    if chirps and path is not None:
        raise ValueError("--chirps reads bursts that no modem sent, so it does not go with --modem")
    if chirps or not (usual.modem or pattern or path is not None or packets and not stored):
        if args.bandwidth or args.frequency_offset_hz:
            raise ValueError("--bandwidth and --frequency-offset-hz are for the modem's packets, but "
                             "these bursts hold none")
        return asked
    kept = {key: getattr(usual.modem, key)
            for key in ("code", "continuous", "peak", "real", "model") if usual.modem}
    if code := getattr(args, "code", None) or "none" * bool(pattern):
        kept["code"] = code
    if hasattr(args, "peak") and (args.peak != USUAL_PEAK or not kept.get("peak")):
        kept["peak"] = args.peak
    return Framing.of_modem(modem(asked.alphabet, link=asked.link, convention=asked.convention,
                                  **kept, **_channel(args, usual, rate)))


def _channel(args: argparse.Namespace, usual: Framing, rate: float | None) -> dict[str, Any]:
    """A modem's settings that place its signal in frequency."""
    old = usual.modem if usual.modem and usual.modem.sample_rate else None
    if not (old or args.bandwidth or args.frequency_offset_hz is not None):
        return {"frequency_offset":
                usual.frequency_offset if args.frequency_offset is None else args.frequency_offset}
    if not (sent := args.sent_rate or old and old.sample_rate or rate):
        raise ValueError("--bandwidth and --frequency-offset-hz need the transmitter's sample rate; "
                         "give --sample-rate, or --sent-rate if the file's is another")
    hertz = args.frequency_offset_hz if args.frequency_offset is None else args.frequency_offset * sent
    bandwidth = args.bandwidth or old and old.bandwidth
    if hertz is None and old and (sent, bandwidth) == (old.sample_rate, old.bandwidth):
        hertz = old.frequency_offset_hz
    return {"sample_rate": sent, "bandwidth": bandwidth, "frequency_offset_hz": hertz}
