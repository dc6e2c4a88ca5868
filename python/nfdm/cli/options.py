# SPDX-License-Identifier: GPL-3.0-or-later
"""Arguments that several commands share."""

import argparse
import math
import os
from collections.abc import Callable

from .. import alphabet, link

RULES = ("gaussian", "euclidean", "waveform")


def finite(text: str) -> float:
    """An argparse type for a finite number."""
    try:
        if math.isfinite(value := float(text)):
            return value
    except ValueError:
        pass
    raise argparse.ArgumentTypeError(f"{text!r} is not a finite number")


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


def add_alphabet(parser: argparse.ArgumentParser, default: str | None = "grid16") -> None:
    """Add --alphabet."""
    parser.add_argument("--alphabet", default=default, metavar="NAME_OR_PATH",
                        help=f"{', '.join(alphabet.built_in())} or a JSON file"
                        + (f" (default: {default})" if default else ""))


def add_link(parser: argparse.ArgumentParser) -> None:
    """Add --link."""
    parser.add_argument("--link", metavar="NAME_OR_PATH", nargs="?", const=link.built_in()[0],
                        help=f"a fibre link: {', '.join(link.built_in())} or a JSON file")


def add_seed(parser: argparse.ArgumentParser) -> None:
    """Add --seed."""
    parser.add_argument("--seed", type=whole(0, 2**64 - 1), default=0,
                        help="seed of all random numbers (default: 0)")


def add_rules(parser: argparse.ArgumentParser) -> None:
    """Add --rules."""
    parser.add_argument("--rules", nargs="+", choices=RULES, default=list(RULES[:2]), metavar="RULE",
                        help=f"any of {', '.join(RULES)} (default: the first two)")
