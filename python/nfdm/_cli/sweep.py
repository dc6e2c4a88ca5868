# SPDX-License-Identifier: GPL-3.0-or-later
"""Measure error rates against SNR, OSNR, distance, noise figure or launch power.

One of --snr, --osnr, --distance, --noise-figure and --power takes several values, as a list or
FIRST:LAST:STEP. Finished batches are kept, so the same command resumes after an interruption, and
more --errors or further points build on what is there.
"""
import argparse
from pathlib import Path

import nfdm
from .. import _diagnostics, _schemes
from .._io import files, json_file
from .._studies import batches, journal
from .._studies.simulation import needs_equaliser
from . import execution, link_options, options, sweep_report
from .console import report, say

EXAMPLE = "gr-nfdm sweep --snr 6:12:1 -o grid16.csv --plot grid16.png"
RULES = (*options.RULES, "receiver")
FORMAT = 2  # In format 1, the key gmi held what is now gmi_unscaled.


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Add this command's arguments."""
    link_options.add_arguments(parser)
    for flag, unit, meaning in (("--snr", "DB",
                                 "the SNR at the receiver (default without a link: 6:12:1)"),
                                ("--osnr", "DB", "the OSNR in 0.1 nm, with the amplifiers' noise"),
                                ("--distance", "KM", "the length of the link, in whole spans"),
                                ("--noise-figure", "DB", "the noise figure of the link's amplifiers"),
                                ("--power", "DBM", "one channel's launch power")):
        parser.add_argument(flag, type=link_options.values, nargs="+", metavar=unit, help=meaning)
    options.add_rules(parser, RULES)
    options.add_model(parser)
    parser.add_argument("--errors", type=options.whole(1, 10**12), default=100,
                        help="end a point when every rule has this many symbol errors (default: 100)")
    parser.add_argument("--max-pulses", type=options.whole(1, 10**15),
                        help="end a point after this many pulses (default: 1e7; with a link, 1e4, or "
                        "32768 of QAM)")
    execution.add_arguments(parser)


def _axes(args: argparse.Namespace) -> tuple[str, list[float], dict[str, float]]:
    """The axis, its values, and the values that stay fixed."""
    given = {axis: link_options.joined(parts)
             for axis, parts in (("distance_km", args.distance), ("noise_figure_db", args.noise_figure),
                                 ("snr_db", args.snr), ("osnr_db", args.osnr),
                                 ("power_dbm", args.power)) if parts}
    if args.snr and args.osnr:
        raise ValueError("--snr and --osnr both set the receiver's noise; give one")
    if args.link is None and (args.distance or args.noise_figure or "receiver" in args.rules):
        raise ValueError("--distance, --noise-figure and the rule receiver need --link")
    if not given and args.link is not None:
        raise ValueError("give the values to sweep with --snr, --osnr, --distance, --noise-figure or "
                         "--power")
    given = given or {"snr_db": link_options.values("6:12:1")}
    axis = max(given, key=lambda name: len(given[name]))
    values = given.pop(axis)
    if len(values) > link_options.MAX_POINTS or any(len(fixed) > 1 for fixed in given.values()):
        raise ValueError("only one of --snr, --osnr, --distance, --noise-figure and --power may have "
                         f"several values, and {link_options.MAX_POINTS} at most")
    return axis, values, {name: value for name, (value,) in given.items()}


def _plan(args: argparse.Namespace) -> list[batches.Point]:
    axis, values, fixed = _axes(args)
    sent, link = link_options.scheme_and_link(args)
    if args.noise_figure and link and link.noiseless:
        say("warning: the link is noiseless, so its noise figure changes nothing; remove the key "
            "noiseless from it")
    trained, hardware = options.trained(args), options.hardware(args)
    if trained and (not axis.endswith("snr_db") and len(values) > 1 or "receiver" in args.rules):
        raise ValueError("a model is for one link, so --model goes with neither the rule receiver "
                         "nor several distances, noise figures or powers")
    if (hardware or needs_equaliser(sent, link)) and "receiver" in args.rules:
        raise ValueError("the modem has no rule receiver, so that rule goes with neither --transceiver "
                         "nor PMD")
    for name, value in fixed.items():
        link = batches.changed_link(link, name, value)
    slow = link or hardware or not _schemes.of(sent).quick
    rules = link_options.rules(args, sent)
    settings = batches.Settings(
        axis, sent.to_json(), link.to_json() if link else None, fixed.get("snr_db"),
        tuple(rule for rule in RULES if rule in rules), args.seed,
        max((1 << (17 if slow else 21)) // sent.grid.samples, 1024 if hardware else 1),
        trained.to_json() if trained else None, hardware.to_json() if hardware else None,
        link_options.sample_rate(args, sent), fixed.get("power_dbm"), **link_options.wdm(args),
        osnr_db=fixed.get("osnr_db"))
    for value in values:
        batches.setup(settings, value)
    cap = args.max_pulses or (settings.batch if _schemes.of(sent).linear else 10**4 if slow else 10**7)
    return [batches.Point(settings, value, args.errors, cap) for value in values]


def run(args: argparse.Namespace) -> None:
    """Run this command."""
    _diagnostics.ignore("poor_fit")  # A sweep goes to low SNR on purpose.
    points = _plan(args)
    settings = points[0].settings
    path = execution.beside(args.output) or execution.journal_in(None, settings)
    files.check_outputs([args.output, args.plot, path],
                        [args.alphabet, args.link, args.model, args.transceiver])
    for rule in settings.rules:  # What cannot work is refused before anything is kept.
        batches.demodulator(settings, points[-1].value, rule, 0)
    nfdm.count_errors(batches.setup(settings, points[0].value).sent, [], [])
    if args.output and args.output.suffix.lower() == ".json" and (
            args.output.is_file() and args.output.stat().st_size):
        journal.require_same(json_file.load(args.output), settings, args.output, FORMAT)
    execution.complete(args, points, {settings: path})

    rows = [sweep_report.row(point, rule) for point in points for rule in settings.rules]
    document = {"format": FORMAT, "settings": settings.record(), "points": rows}
    execution.write(args.output, document)
    if args.plot:
        names = link_options.name_of(args), args.link
        title = " over ".join(Path(name).name for name in names if name)
        sweep_report.plot(rows, settings.axis, f"{title} (simulated)", args.plot)
    report(args.json, document, sweep_report.show)
