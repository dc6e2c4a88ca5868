# SPDX-License-Identifier: GPL-3.0-or-later
"""What `analyze` prints and draws for many pulses."""
import argparse
from typing import Any

import numpy as np

from .._studies import plotting
from .analyze_report import deviation_texts
from .console import print_table


def _draw_covariances(panel: Any, measured: Any, analytic: Any) -> None:
    """Plot each entry of the measured covariance against the analytic one."""
    rows, columns = np.triu_indices(len(measured))
    for chosen, marker, label in ((rows == columns, "o", "variances"),
                                  (rows < columns, "x", "covariances")):
        places = rows[chosen], columns[chosen]
        panel.plot(analytic[places], measured[places], marker, label=label)
    panel.axline((0, 0), slope=1, color="k", lw=0.8, label="equal")
    panel.ticklabel_format(scilimits=(-2, 2))
    panel.legend()


def plot(args: argparse.Namespace, result: dict[str, Any], pulses: list[tuple[int, Any, Any]]) -> None:
    """Draw the scatter with both kinds of ellipse, the tracks, and the two covariances."""
    figure, (plane, course, entries) = plotting.new_figure(3, args.file.name)
    index = np.concatenate([[], *(np.full(len(values), number) for number, values, _ in pulses)])
    values, tracks = (np.concatenate([[], *(pulse[part] for pulse in pulses)]) for part in (1, 2))
    groups = [(~np.isin(tracks, result["tracks"]), "0.7", None)] + [
        (tracks == number, f"C{place % 10}", f"track {number}" if place < 10 else None)
        for place, number in enumerate(result["tracks"])]
    for chosen, colour, name in groups:
        plane.plot(values[chosen].real, values[chosen].imag, ".", color=colour, ms=2, alpha=0.6)
        course.plot(index[chosen], values[chosen].imag, ".", color=colour, ms=2, label=name)
    if len(result["tracks"]):
        for key, style, label in (("measured_covariance", "k-", "measured"),
                                  ("covariance", "r--", "analytic")):
            outlines = plotting.ellipses(result["eigenvalues"], np.nan_to_num(result[key]))
            plane.plot(outlines.real, outlines.imag, style, lw=1, label=label)
        plane.legend()
        course.legend(markerscale=4)
        _draw_covariances(entries, result["measured_covariance"], result["covariance"])
    plane.set(title="Eigenvalues and their 95% ellipses", xlabel="Re λ", ylabel="Im λ")
    plane.locator_params(axis="x", nbins=5)
    course.set(title="From pulse to pulse", xlabel="Pulse", ylabel="Im λ")
    entries.set(title="The entries of the covariance", xlabel="Analytic", ylabel="Measured")
    plotting.save_figure(figure, args.plot)


def show(result: dict[str, Any], estimated: bool) -> None:
    """Print a line for each track."""
    print("{pulses} pulses of {samples} samples from t = {t_min:g} to {t_max:g}".format(
        pulses=result["pulses"], **result["grid"])
        + (f", with a period of {result['period_samples']:.7g} samples" if "period_samples" in result
           else ""))
    if result["snr_db"] is not None and np.isfinite(result["snr_db"]):
        print(f"SNR {result['snr_db']:.1f} dB" + ", from the noise between the pulses" * estimated)
    print(f"The units are normalised, and eigenvalues below Im λ = {result['min_height']:.2g} are "
          "left out")
    count = len(result["tracks"])
    measured, analytic = (deviation_texts(result[key]) for key in ("measured_covariance", "covariance"))
    if count:
        print()
        print_table(["track", "pulses", "mean eigenvalue", "std Re", "analytic", "std Im", "analytic"],
                    [[str(result["tracks"][k]), str(result["counts"][k]),
                      f"{result['eigenvalues'][k]:z.5f}", measured[k], analytic[k],
                      measured[count + k], analytic[count + k]] for k in range(count)])
