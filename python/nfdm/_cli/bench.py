# SPDX-License-Identifier: GPL-3.0-or-later
"""Measure speed, beside FNFT, NFDMLab and OptiCommPy if their paths are given.

Each ratio is a speed over that of the part's baseline, measured in the same run.
"""
import argparse
import platform
import re
from dataclasses import asdict
from pathlib import Path

import nfdm
from .._imports import with_gnuradio
from . import options
from .console import print_table, progress, say, to_json

EXAMPLE = "gr-nfdm bench --fnft FNFT/lib/libfnft.so --only detector search"
# The module of each part. Those without one run flowgraphs, on the GNU Radio side.
PARTS = {"detector": "against_peers", "search": "against_peers", "link": "against_peers",
         "fibre": "against_peers", "carriers": "continuous", "receivers": "receivers",
         "transforms": "transforms", "arrays": "transforms", "stalls": "stalls", "setup": "stalls",
         "payload": None, "noise": None, "streams": None, "latency": None,
         "threads": "scaling", "batches": "scaling", "growth": "scaling", "alphabets": "scaling",
         "worst": "scaling"}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Add this command's arguments."""
    parser.add_argument("--fnft", type=Path, metavar="LIBRARY", help="FNFT 0.5's libfnft.so")
    parser.add_argument("--nfdmlab", type=Path, metavar="FOLDER",
                        help="a checkout of NFDMLab, with FNFTpy beside it; needs --fnft")
    parser.add_argument("--opticommpy", type=Path, metavar="FOLDER", help="a checkout of OptiCommPy")
    parser.add_argument("--only", nargs="+", choices=PARTS, default=list(PARTS), metavar="PART",
                        help=f"the parts to run, of {', '.join(PARTS)} (default: all)")
    parser.add_argument("--seconds", type=options.finite, default=0.5,
                        help="the time spent on each figure (default: 0.5)")


def _processor() -> str:
    info = Path("/proc/cpuinfo")
    name = re.search(r"model name\s*: (.*)", info.read_text()) if info.exists() else None
    return name[1] if name else platform.machine()


def run(args: argparse.Namespace) -> None:
    """Run this command."""
    from importlib import import_module

    from .._bench.peers import Fnft, NfdmLab, OptiCommPy
    from .._bench.timing import Bench
    if not 0.01 <= args.seconds <= 100:
        raise ValueError(f"--seconds is {args.seconds:g}, but must be from 0.01 to 100")
    if args.nfdmlab and not args.fnft:
        raise ValueError("--nfdmlab needs --fnft, which NFDMLab runs on")
    fnft = Fnft(args.fnft) if args.fnft else None
    bench = Bench(args.seconds, fnft, NfdmLab(args.nfdmlab, fnft) if args.nfdmlab and fnft else None,
                  OptiCommPy(args.opticommpy) if args.opticommpy else None)
    absent = [name for name, peer in (("FNFT", bench.fnft), ("NFDMLab", bench.nfdmlab)) if not peer]
    absent += ["OptiCommPy"] * ("fibre" in args.only and not bench.opticommpy)
    for name in absent:
        say(f"the rows of {name} are left out; --{name.lower()} gives its path")

    parts = {}
    with progress("Measuring") as show:
        for index, part in enumerate(args.only):
            module = (import_module(f".._bench.{PARTS[part]}", __package__) if PARTS[part]
                      else with_gnuradio(f"the part {part}", "gnuradio.nfdm._benchmarks"))
            parts[part] = list(getattr(module, part)(bench))
            show((index + 1) / len(args.only))
    machine = {
        "processor": _processor(),
        "cores": options.cores(),
        "instruction_set": nfdm.instruction_set()
    }
    if args.json:
        plain = {part: list(map(asdict, rows)) for part, rows in parts.items()}
        print(to_json(machine | {"left_out": absent, "parts": plain}))
        return
    print("{processor}, {cores} core(s), {instruction_set}\n".format(**machine))
    print_table(["work", "measured", "ratio", "accuracy"],
                [[row.work, f"{row.value:.4g} {row.unit}",
                  "" if row.ratio is None else f"{row.ratio:.3g}×", row.note]
                 for rows in parts.values() for row in rows])
