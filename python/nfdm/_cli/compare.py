# SPDX-License-Identifier: GPL-3.0-or-later
"""Compare our schemes with ordinary QAM: the achievable rate against launch power.

Every scheme keeps within the same bandwidth on the same link. The rate is what the GMI allows.
Finished points are kept, so the same command resumes after an interruption.
"""
import argparse
import math
from pathlib import Path
from typing import Any

import numpy as np

import nfdm
from .. import _diagnostics, _schemes
from .._figures import prefix_for, with_prefix
from .._io import files, modulations
from .._studies import batches, comparison, metrics, plotting
from . import execution, link_options, options
from .console import print_table, report, say

EXAMPLE = "gr-nfdm compare --link link_1440km_nf3 --bandwidth 32e9 --plot rates.png"
USUAL_SCHEMES = {1: ["wide", "fast", "sinc64"], 2: ["wide_dual", "dual2"]}

Row = dict[str, Any]


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Add this command's arguments."""
    options.add_link(parser)
    parser.add_argument("--bandwidth", type=options.positive, default=32e9, metavar="HZ",
                        help="the band for 99%% of the power, and QAM's symbol rate (default: 32e9)")
    options.add_polarisations(parser, 1, "1")
    parser.add_argument("--schemes", nargs="*", metavar="NAME_OR_PATH",
                        help="the alphabets and carriers to compare (default: the best built-in ones)")
    parser.add_argument("--back-propagation", type=link_options.back_propagation, nargs="+",
                        default=[8], metavar="STEPS",
                        help="the steps of QAM's back-propagation in each span, or nft for one step by "
                        "the transform; each value gives a curve (default: 8)")
    parser.add_argument("--power", type=link_options.values, nargs="+", metavar="DBM",
                        help="the launch powers, as a list or FIRST:LAST:STEP (default: around each "
                        "scheme's best)")
    link_options.add_wdm(parser)
    execution.add_arguments(parser)


def _receiver_name(steps: int | str) -> str:
    return "QAM, " + ("back-propagation by the transform" if steps == "nft" else
                      f"back-propagation with {steps} step{'s' * (steps != 1)} a span" if steps else
                      "dispersion compensation")


def _plan(args: argparse.Namespace, link: nfdm.link) -> dict[str, list[batches.Point]]:
    """The points of each curve, by its name."""
    if link.noiseless:
        raise ValueError("the link is noiseless, so its capacity has no limit")
    if args.polarisations > 1 and (link.random_rotation or link.pmd_ps_per_sqrt_km):
        say("the link's rotation and PMD are left out, as each scheme's receiver would undo them")
    link = link.replace(random_rotation=False, pmd_ps_per_sqrt_km=0)
    common = batches.Settings("power_dbm", "", None, None, ("joint",), args.seed, 0,
                              **link_options.wdm(args))
    powers = args.power and link_options.joined(args.power)
    series = {_receiver_name(steps): comparison.qam_points(common, link, args.bandwidth,
                                                           args.polarisations, steps, powers)
              for steps in (0, *args.back_propagation)}
    first = next(iter(series.values()))[0]
    batches.setup(first.settings, first.value)  # It refuses what cannot be simulated.
    names = USUAL_SCHEMES[args.polarisations] if args.schemes is None else args.schemes
    if args.schemes is None and link.dispersion != "anomalous":
        say("solitons and carriers need anomalous dispersion on average, and are left out")
        names = []
    for name in dict.fromkeys(names):
        sent = modulations.load(name)
        if sent.polarisations != args.polarisations:
            raise ValueError(f"{name} has {sent.polarisations} polarisation(s), but --polarisations is "
                             f"{args.polarisations}")
        if points := comparison.own_points(common, sent, link, args.bandwidth, powers):
            series[name] = points
        else:
            say(f"warning: {name} reaches none of these powers within the bandwidth, and is left out")
    return series


def _row(name: str, point: batches.Point) -> Row:
    setup, (totals,) = batches.setup(point.settings, point.value), point.totals.values()
    sent, found, is_qam = setup.sent, setup.report(totals), _schemes.of(setup.sent).linear
    snr_db, rate = found["effective_snr_db"], setup.symbol_rate
    return {"scheme": name, "power_dbm": point.value,
            "qam_order": 2 ** (sent.bits_per_pulse // sent.polarisations) if is_qam else None,
            "bandwidth": setup.bandwidth, **{key: found[key] for key in ("ber", *metrics.FIGURES)},
            "gaussian_rate": sent.polarisations * rate * math.log2(1 + 10 ** (snr_db / 10))
            if is_qam and rate and snr_db is not None else None}


def _best(rows: list[Row], key: str) -> dict[Any, Row]:
    """The row with the highest rate for each value of a key."""
    best: dict[Any, Row] = {}
    for row in rows:
        best[row[key]] = max(best.get(row[key], row), row, key=lambda one: one["gmi_rate"] or 0)
    return best


def _show(document: dict[str, Any]) -> None:
    columns = [column for column in metrics.columns_for(document["points"])
               if column.key not in ("evm_percent", "q_factor_db")]
    print_table(["scheme", "best power (dBm)", *(column.title for column in columns),
                 "linear capacity"],
                [[ascii(name)[1:-1] + (f" ({row['qam_order']})" if row["qam_order"] else ""),
                  f"{row['power_dbm']:z.1f}", *(column.text(row) for column in columns),
                  with_prefix(row["capacity"], "b/s")]
                 for name, row in _best(document["points"], "scheme").items()])


def _plot(rows: list[Row], title: str, path: Path) -> None:
    figure, (panel,) = plotting.new_figure(1, title, 9.5)
    unit, prefix = prefix_for(max(row["capacity"] for row in rows))
    panel.plot(*zip(*sorted({(row["power_dbm"], row["capacity"] / unit) for row in rows})), "k-", lw=1,
               label="capacity of the linear channel")
    for index, name in enumerate(dict.fromkeys(row["scheme"] for row in rows)):
        power, rate, gaussian = (np.array([row[key] for row in rows if row["scheme"] == name], float)
                                 for key in ("power_dbm", "gmi_rate", "gaussian_rate"))
        panel.plot(power, rate / unit, "o-", ms=4, color=f"C{index}",
                   label=" " + plotting.plain(Path(name).name))
        panel.plot(power, gaussian / unit, ":", color=f"C{index}")
    panel.plot([], [], ":", color="gray", label="QAM's SNR with ideal shaping")
    panel.set(xlabel="launch power (dBm)", ylabel=f"rate that the GMI allows ({prefix}b/s)",
              ylim=(0, None))
    for text in panel.legend(fontsize="small", loc="upper left", bbox_to_anchor=(1, 1)).get_texts():
        text.set(parse_math=False, text=text.get_text().strip())
    plotting.save_figure(figure, path)


def run(args: argparse.Namespace) -> None:
    """Run this command."""
    name = args.link or nfdm.link.built_in()[0]
    files.check_outputs([args.output, args.plot], [name, *(args.schemes or [])])
    # The powers go too far on purpose.
    for code in ("poor_fit", "undersampled", "pulse_leaves_window"):
        _diagnostics.ignore(code)
    link = nfdm.link.load(name)
    series = _plan(args, link)
    points = [point for own in series.values() for point in own]
    execution.complete(args, points, {point.settings: execution.journal_in(
        execution.beside(args.output), point.settings) for point in points})
    rows = [row | {"capacity": comparison.capacity(link, args.bandwidth, power, args.polarisations)}
            for scheme, own in series.items()
            for power, row in sorted(_best([_row(scheme, one) for one in own], "power_dbm").items())]
    document = {"format": 1, "link": name, "bandwidth": args.bandwidth, "seed": args.seed,
                "polarisations": args.polarisations, "channels": args.channels, "points": rows}
    execution.write(args.output, document)
    report(args.json, document, _show)
    if args.plot:
        _plot(rows, f"{Path(name).name}: {with_prefix(args.bandwidth, 'Hz')}, {args.polarisations} "
              f"polarisation(s), {args.channels} channel(s) (simulated)", args.plot)
