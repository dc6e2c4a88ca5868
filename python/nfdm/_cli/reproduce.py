# SPDX-License-Identifier: GPL-3.0-or-later
"""Reproduce Figure 1 of García and Aref (ECOC 2018).

It writes figure1.png and one CSV file for each panel, with the published curves beside ours.
"""

import argparse
import math
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any

import numpy as np

from .._io import files
from .._studies import paper, plotting
from . import options
from .console import print_table, progress, to_csv, to_json

EXAMPLE = "gr-nfdm reproduce -o figure1"
METHODS = {"newton": "Newton search", "collocation": "collocation"}
COST = {"newton": 1, "collocation": 200}  # of one run, roughly; it paces the progress bar
ENTRIES = {"var_xi1": (0, 0), "var_xi2": (1, 1), "cov_xi1_xi2": (0, 1),
           "var_eta1": (2, 2), "var_eta2": (3, 3), "cov_eta1_eta2": (2, 3)}
QUICK_COLLOCATION = (512, 8)  # runs and phases

Row = dict[str, Any]


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Add this command's arguments."""
    parser.add_argument("-o", "--output", type=Path, default=Path("figure1"), metavar="FOLDER",
                        help="the folder for the files (default: figure1)")
    parser.add_argument("--full", action="store_true",
                        help="give collocation as many runs and phases as Newton search")
    parser.add_argument("--runs", type=options.whole(16, 10**7), default=paper.RUNS,
                        help="the number of noisy pulses at each point (default: %(default)s)")
    parser.add_argument("--phases", type=int, choices=(1, 2, 4, 8, 16, 32, 64), default=paper.PHASES,
                        help="the number of phase differences (default: %(default)s)")
    parser.add_argument("--padding", type=options.whole(1, 8), default=2,
                        help="pad collocation's window to this multiple; the paper has 1 (default: 2)")
    options.add_seed(parser)


def _measure(args: argparse.Namespace,
             sizes: dict[str, tuple[int, int]]) -> dict[tuple[str, int, int], paper.Comparison]:
    """Comparisons by method, SNR and phase in 64ths of a turn."""
    points = [(method, snr, step) for method, (_, phases) in sizes.items()
              for snr in (10, *paper.SNRS_DB) for step in range(0, 64, 64 // phases)]

    def compare(point: tuple[str, int, int]) -> paper.Comparison:
        method, snr, step = point
        seed = int(np.random.SeedSequence([args.seed, snr, step]).generate_state(1, np.uint64)[0])
        return paper.compare(method, snr, 2 * math.pi * step / 64, sizes[method][0], seed,
                             args.padding)

    done = np.cumsum([COST[method] * sizes[method][0] for method, _, _ in points])
    results = {}
    with ThreadPoolExecutor(options.cores()) as pool, progress("Monte Carlo") as show:
        for point, result, work in zip(points, pool.map(compare, points), done):
            results[point] = result
            show(work / done[-1])
    return results


def _panels(results: dict[tuple[str, int, int], paper.Comparison]) -> dict[str, list[Row]]:
    panels: dict[str, list[Row]] = {"a": [], "b": [], "c": []}
    for step in range(64):
        here = {m: results[m, 10, step] for m in METHODS if (m, 10, step) in results}
        panels["a"].append({"phase_turns": step / 64}
                           | {m: here[m].nmse if m in here else None for m in METHODS}
                           | {f"published_{m}": paper.PUBLISHED_BY_PHASE[m][step] for m in METHODS})
        if here:
            matrices = {"analytic": here["newton"].analytic} | {
                m: here[m].measured if m in here else None for m in METHODS}
            panels["b"].append({"phase_turns": step / 64} | {
                f"{source}_{name}": None if matrix is None else matrix[place]
                for source, matrix in matrices.items() for name, place in ENTRIES.items()})
    for index, snr in enumerate(paper.SNRS_DB):
        row: Row = {"snr_db": snr}
        for method in METHODS:
            runs = [t for (m, own, _), t in results.items() if (m, own) == (method, snr)]
            row |= {method: float(np.mean([t.nmse for t in runs])),
                    f"published_{method}": paper.PUBLISHED_BY_SNR[method][index],
                    f"lost_runs_{method}": sum(t.lost_runs for t in runs)}
        panels["c"].append(row)
    return panels


def _curve(rows: list[Row], name: str) -> Any:
    return np.array([(next(iter(r.values())), r[name]) for r in rows if r[name] is not None]).T


def _plot(panels: dict[str, list[Row]], caption: str, path: Path) -> None:
    figure, (a, b, c) = plotting.new_figure(3, caption, width=5)
    for axes, rows in ((a, panels["a"]), (c, panels["c"])):
        for colour, (method, label) in zip(("C1", "C0"), METHODS.items()):
            axes.semilogy(*_curve(rows, f"published_{method}"), "--", color=colour,
                          label=f"{label}, published")
            axes.semilogy(*_curve(rows, method), ".-", color=colour, label=f"{label}, ours")
    for index, name in enumerate(ENTRIES):
        label = name.replace("xi", "ξ").replace("eta", "η").replace("_", " ")
        b.plot(*_curve(panels["b"], f"analytic_{name}"), "--" if "eta" in name else "-",
               color=f"C{index}", label=label)
        for method, marker, size in (("newton", ".", 3), ("collocation", "x", 5)):
            b.plot(*_curve(panels["b"], f"{method}_{name}"), marker, ms=size, color=f"C{index}")
    a.set(title="(a) NMSE of the covariance at 10 dB", xlabel="phase difference / 2π")
    b.set(title="(b) Entries: analytic, Newton (·), collocation (×)", xlabel="phase difference / 2π")
    c.set(title="(c) NMSE averaged over the phases", xlabel="SNR (dB)")
    b.ticklabel_format(axis="y", scilimits=(-3, -3))
    b.legend(fontsize="small")
    c.legend(fontsize="small", loc="lower left")
    plotting.save_figure(figure, path)


def run(args: argparse.Namespace) -> None:
    """Run this command."""
    args.output.mkdir(parents=True, exist_ok=True)
    picture = args.output / "figure1.png"
    tables = {panel: args.output / f"figure1{panel}.csv" for panel in "abc"}
    files.check_outputs([picture, *tables.values()])
    full = (args.runs, args.phases)
    sizes = {"newton": full, "collocation": full if args.full else (
        min(args.runs, QUICK_COLLOCATION[0]), min(args.phases, QUICK_COLLOCATION[1]))}
    panels = _panels(_measure(args, sizes))
    caption = "; ".join(f"{METHODS[method]}: {runs} runs at each of {phases} phases"
                        for method, (runs, phases) in sizes.items()) + f", padding {args.padding}"
    for panel, rows in panels.items():
        files.write_text(tables[panel], to_csv(rows, ".6g"))
    _plot(panels, f"García and Aref (ECOC 2018), Figure 1. {caption}", picture)

    if args.json:
        print(to_json({"sizes": {m: {"runs": r, "phases": p} for m, (r, p) in sizes.items()},
                       "files": [str(path) for path in (picture, *tables.values())], **panels}))
        return
    print(f"NMSE averaged over the phases ({caption})\n")
    columns = [name for method in METHODS for name in (method, f"published_{method}")]
    print_table(["SNR (dB)", *(name.replace("_", " ") for name in columns)],
                [[str(row["snr_db"]), *(f"{row[name]:.4f}" for name in columns)]
                 for row in panels["c"]])
    print(f"\nWrote {picture} and figure1a.csv to figure1c.csv beside it.")
