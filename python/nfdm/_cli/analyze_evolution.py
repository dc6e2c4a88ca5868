# SPDX-License-Identifier: GPL-3.0-or-later
"""`analyze --evolve`: a pulse and its eigenvalues along a link."""
import argparse
import warnings
from typing import Any

import numpy as np

import nfdm
from .._studies import plotting
from . import analyze_report, options
from .console import print_table, report

DISTANCES = 161  # They give a smooth picture.
SHOWN_DISTANCES = 11
SHOWN_EIGENVALUES = 6
MOST_COLUMNS = 2048  # of the picture


def _show(result: dict[str, Any]) -> None:
    print("Without the amplifiers' noise, and with the loss within each span divided out\n")
    rows = list(zip(result["distances_km"], result["peak_amplitudes"], result["eigenvalues"]))
    print_table(["distance (km)", "peak |q|", "highest eigenvalues"],
                [[f"{km:g}", f"{peak:.4g}", "  ".join(f"{value:z.4f}" for value in values[::-1][
                    :SHOWN_EIGENVALUES])] for km, peak, values in rows[::len(rows) // (
                        SHOWN_DISTANCES - 1)]])


def _plot(args: argparse.Namespace, grid: nfdm.grid, sizes: Any, result: dict[str, Any]) -> None:
    km, found = result["distances_km"], result["eigenvalues"]
    figure, (field, *panels) = plotting.new_figure(3 if any(map(len, found)) else 1, args.file.name)
    starts = np.arange(0, grid.samples, -(-grid.samples // MOST_COLUMNS))
    columns = np.maximum.reduceat(sizes, starts, 1)
    image = field.imshow(columns.T, origin="lower", aspect="auto", cmap="magma",
                         extent=(0, km[-1], grid.t_min, grid.t_max))
    figure.colorbar(image, ax=field, label="|q|")
    field.set(title="Field, without the loss in each span", xlabel="distance (km)", ylabel="t")
    field.grid(False)
    values = np.concatenate(found)
    for panel, name, part in zip(panels, ("Im λ", "Re λ"), (values.imag, values.real)):
        panel.scatter(np.repeat(km, list(map(len, found))), part, 6, values.imag, rasterized=True)
        panel.set(title="Eigenvalues", xlabel="distance (km)", ylabel=name)
    if panels:
        reach = 1.1 * max(abs(values.real).max(), values.imag.max() / 2)
        panels[0].set_ylim(0, 1.1 * values.imag.max())
        panels[1].set_ylim(-reach, reach)
    plotting.save_figure(figure, args.plot)


def run(args: argparse.Namespace, grid: nfdm.grid, q: Any, link: nfdm.link) -> None:
    """Propagate the pulse, and print and draw what becomes of it."""
    km = np.linspace(0, link.length_km, DISTANCES)
    fields = nfdm.propagate(link, grid, q, noise=False, at_km=km, periodic=args.periodic)
    # Eigenvalues belong to the field without its loss, which a weak steady field shows.
    steady = nfdm.propagate(link, nfdm.grid(2, 0, 1), [1e-3] * 2, noise=False, at_km=km, periodic=True)
    fields /= 1e3 * abs(steady[:, 0]).reshape(-1, *[1] * q.ndim)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # Radiation soon reaches the ends of the window.
        found = ([np.zeros(0, complex)] * len(km) if link.dispersion == "normal" else
                 [nfdm.main_spectrum(grid, row, args.min_height) for row in fields]
                 if args.periodic else
                 [one.eigenvalues for one in nfdm.discrete_spectra(
                     grid, fields, min_height=args.min_height, threads=options.cores())])
    sizes = np.array([plotting.size(row) for row in fields])
    result = {"file": str(args.file), "grid": analyze_report.grid_record(grid), "distances_km": km,
              "peak_amplitudes": sizes.max(axis=1), "eigenvalues": found}
    if args.plot:
        _plot(args, grid, sizes, result)
    report(args.json, result, _show)
