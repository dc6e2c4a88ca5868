# SPDX-License-Identifier: GPL-3.0-or-later
"""`analyze --periodic`: the main spectrum of one period of a signal."""
import argparse
from typing import Any

import numpy as np

import nfdm
from .._studies import plotting
from . import analyze_report
from .console import print_table, report

# A double point is found twice within rounding, which is far less than this share of its height.
SAME_POINT = 1e-7


def _show(result: dict[str, Any]) -> None:
    print(f"{result['grid']['samples']} samples of one period of {result['period']:g}, "
          f"{len(result['main_spectrum'])} point(s) of the main spectrum above the real axis\n")
    if len(result["main_spectrum"]):
        print_table(["point"], [[f"{point:z.6f}" + " (double)" * (count > 1)] for point, count in zip(
            result["main_spectrum"], result["multiplicities"])])


def run(args: argparse.Namespace, grid: nfdm.grid, q: Any) -> None:
    """Find, print and draw the points."""
    points = nfdm.main_spectrum(grid, q, args.min_height)
    same = abs(points[:, None] - points) <= SAME_POINT * points.imag
    first = ~np.tril(same, -1).any(axis=1)
    if args.plot:
        figure, (wave, plane) = plotting.new_figure(2, args.file.name)
        analyze_report.draw_waveform(wave, grid, q)
        plane.plot(points.real, points.imag, "k+")
        plane.axhline(0, color="k", lw=0.8)
        plane.set(title="Main spectrum", xlabel="Re λ", ylabel="Im λ")
        plane.set_aspect("equal", adjustable="datalim")
        plotting.save_figure(figure, args.plot)
    report(args.json, {"file": str(args.file), "grid": analyze_report.grid_record(grid),
                       "period": grid.samples * grid.dt, "main_spectrum": points[first],
                       "multiplicities": same.sum(axis=1)[first]}, _show)
