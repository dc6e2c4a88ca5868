# SPDX-License-Identifier: GPL-3.0-or-later
"""What `analyze` prints and draws."""
import argparse
from typing import Any

import numpy as np
from numpy.typing import NDArray

import nfdm
from .._studies import plotting
from .._studies.plotting import size
from .console import print_table

MULTIPLES = {1: "", 2: " (double)", 3: " (triple)"}
MOST_LISTED = 64  # More eigenvalues are summarised, and have no covariance.


def grid_record(grid: nfdm.grid) -> dict[str, float]:
    """The grid in a result."""
    return {"samples": grid.samples, "t_min": grid.t_min, "t_max": grid.t_max}


def draw_waveform(panel: Any, grid: nfdm.grid, q: NDArray[np.complex128]) -> None:
    """Draw the parts of a pulse and its size."""
    parts = ({"Re q": q.real, "Im q": q.imag} if q.ndim == 1 else
             {"|q| of x": abs(q[:, 0]), "|q| of y": abs(q[:, 1])})
    for label, part in parts.items():
        panel.plot(grid.t, part, lw=0.8, label=label)
    panel.plot(grid.t, size(q), "k", lw=1.2, label="|q|")
    panel.set(title="Waveform", xlabel="t")
    panel.legend(loc="upper right")


def _draw_eigenvalues(figure: Any, plane: Any, result: dict[str, Any]) -> None:
    eigenvalues = result["eigenvalues"]
    plane.set(xlabel="Re λ", ylabel="Im λ")
    if result["covariance"] is None:
        bins = int(np.clip(np.sqrt(len(eigenvalues) / 4), 6, 40))
        margin = max(eigenvalues.imag.max() / 20 - np.ptp(eigenvalues.real), 0)
        *_, image = plane.hist2d(eigenvalues.real, eigenvalues.imag, bins, cmap="Blues", range=[
            (eigenvalues.real.min() - margin, eigenvalues.real.max() + margin),
            (0, 1.03 * eigenvalues.imag.max())])
        plane.plot(eigenvalues.real, eigenvalues.imag, "k.", ms=1.5, mew=0, rasterized=True)
        figure.colorbar(image, ax=plane, label="eigenvalues in a cell")
        plane.set_title(f"Density of {len(eigenvalues)} eigenvalues")
        return
    outlines = plotting.ellipses(eigenvalues, np.nan_to_num(result["covariance"]))
    plane.plot(outlines.real, outlines.imag, "C0")
    plane.plot(eigenvalues.real, eigenvalues.imag, "k+")
    plane.axhline(0, color="k", lw=0.8)
    plane.set_title(f"Eigenvalues, 95% ellipses at {result['snr_db']:g} dB" if len(eigenvalues)
                    else "No eigenvalues")
    plane.set_aspect("equal", adjustable="datalim")


def plot(args: argparse.Namespace, grid: nfdm.grid, q: NDArray[np.complex128],
         result: dict[str, Any]) -> None:
    """Draw the waveform and both spectra."""
    figure, (wave, plane, radiation) = plotting.new_figure(3, args.file.name)
    draw_waveform(wave, grid, q)
    _draw_eigenvalues(figure, plane, result)

    # The linear spectrum shows where there is anything to see; ξ is minus half its frequency.
    band = np.pi / (2 * grid.dt)
    power = size(np.fft.fft(q, axis=0)) ** 2
    seen = (-np.pi * np.fft.fftfreq(len(q), grid.dt))[power >= 1e-5 * power.max()]
    margin = 0.25 * np.ptp(seen) + 4 * band / len(q)
    xi = np.linspace(max(seen.min() - margin, -band), min(seen.max() + margin, band), 1001)
    a, b = nfdm.continuous_spectrum(grid, q, xi, result["focusing"])
    radiation.plot(xi, size(b), label="|b(ξ)|")
    radiation.plot(xi, abs(a), "--", label="|a(ξ)|")
    radiation.set(title="Continuous spectrum", xlabel="ξ",
                  yscale="linear" if result["focusing"] else "symlog",
                  ylim=(-0.03, 1.05 if result["focusing"] else None))
    radiation.legend()
    plotting.save_figure(figure, args.plot)


def _six_digits(value: complex) -> str:
    """A part that lies below those digits is shown as zero."""
    if not np.isfinite(value):
        return "-"
    real, imag = (part if abs(part) > 5e-7 * abs(value) else 0 for part in (value.real, value.imag))
    return f"{complex(real, imag):.6g}"


def deviation_texts(covariance: Any) -> list[str]:
    """The standard deviations, or a dash where one is unknown."""
    return ["-" if np.isnan(value) else f"{max(value, 0) ** 0.5:.2e}" for value in np.diag(covariance)]


def _show_summary(result: dict[str, Any]) -> None:
    values, logs = result["eigenvalues"], result["log_b"].real.reshape(len(result["eigenvalues"]), -1)
    print(f"{len(values)} eigenvalues, which --json lists\n")
    print_table(["", "least", "5%", "median", "95%", "most"],
                [[name, *(f"{value:z.4g}" for value in np.percentile(part, [0, 5, 50, 95, 100]))]
                 for name, part in (("Re λ", values.real), ("Im λ", values.imag),
                                    ("ln |b|", logs.max(axis=1)), ("error", result["errors"]))])
    print()


def _show_eigenvalues(result: dict[str, Any]) -> None:
    count = len(result["eigenvalues"])
    print(f"{count} eigenvalue(s); deviations at SNR {result['snr_db']:g} dB"
          + f", from {result['monte_carlo_runs']} simulated pulses" * bool(result["monte_carlo_runs"])
          + "\n")
    deviations = deviation_texts(result["covariance"])
    orders = [MULTIPLES.get(order, f" ({order}-fold)") for order in result["multiplicities"]]
    keys = ("log_b", "log_qd") if result["b"] is None else ("b", "qd")
    if count:
        names = ("ln b", "ln Q_d") if result["b"] is None else ("b", "Q_d")
        ends = ("",) if result["polarisations"] == 1 else (" of x", " of y")
        print_table(["eigenvalue", "error", *(name + end for name in names for end in ends), "std Re",
                     "std Im"],
                    [[f"{result['eigenvalues'][k]:z.6f}{orders[k]}", f"{result['errors'][k]:.0e}",
                      *(_six_digits(value) for key in keys for value in np.ravel(result[key][k])),
                      deviations[k], deviations[count + k]] for k in range(count)])
        print(f"b and Q_d are for a time that counts from t = {result['origin']:g}\n"
              * bool(result["origin"]))


def show(result: dict[str, Any]) -> None:
    """Print the tables."""
    print("{samples} samples from t = {t_min:g} to {t_max:g}, ".format(**result["grid"]), end="")
    if not result["focusing"]:
        print("with normal dispersion, which has no eigenvalues\n")
    else:
        (_show_summary if result["covariance"] is None else _show_eigenvalues)(result)
    print("Energy {total:.6g} = discrete {discrete:.6g} + continuous {continuous:.6g} "
          "+ unaccounted {unaccounted:.2g}".format(**result["energy"]))
    if physical := result.get("physical"):
        print(f"\nOn this link t = 1 is {physical['time_scale_ps']:g} ps and |q|² = 1 is "
              f"{physical['power_scale_w']:.4g} W; the pulse has {physical['energy_pj']:.4g} pJ")
        if 0 < len(result["eigenvalues"]) <= MOST_LISTED:
            print_table(["eigenvalue", "offset (GHz)", "width (ps)", "peak (W)", "energy (pJ)"],
                        [[f"{eigenvalue:z.6f}", *(f"{value:z.5g}" for value in soliton.values())]
                         for eigenvalue, soliton in zip(result["eigenvalues"], physical["solitons"])])
            print("A positive offset lies above the carrier. The samples were read as " + (
                "a physicist's field; for a receiver's I + jQ, give --convention engineering"
                if result["convention"] == "physics" else "a receiver's I + jQ"))
