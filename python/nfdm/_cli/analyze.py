# SPDX-License-Identifier: GPL-3.0-or-later
"""Show the nonlinear spectrum of a pulse in a file.

The file is .npy, CSV, MATLAB .mat or raw cf32, in normalised units. Its times come from a
time column or a variable t; otherwise give --window or --dt.
"""

import argparse
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ... import nfdm
from .._io import files
from .._studies import plotting
from .._io.pulse_file import Pulse, read_pulse
from . import options
from .console import print_table, say, to_json

EXAMPLE = "gr-nfdm analyze pulse.npy --window -12.5 12.5 --snr 15 --plot pulse.png"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Add this command's arguments."""
    parser.add_argument("file", type=Path, metavar="FILE")
    times = parser.add_mutually_exclusive_group()
    times.add_argument("--window", type=options.finite, nargs=2, metavar=("T_MIN", "T_MAX"),
                       help="times of the first and last samples")
    times.add_argument("--dt", type=options.finite, help="sample spacing, centred on t = 0")
    parser.add_argument("--format", choices=("npy", "csv", "mat", "cf32"),
                        help="the file's format (default: by its ending)")
    parser.add_argument("--variable", help="the pulse's name in a .mat file")
    parser.add_argument("--method", choices=("search", "collocation"), default="search",
                        help="how eigenvalues are found (default: search)")
    parser.add_argument("--min-height", type=options.finite, metavar="ETA",
                        help="leave out lower eigenvalues (default: 0.02 over the window's length)")
    parser.add_argument("--snr", type=options.finite, default=20.0, metavar="DB",
                        help="SNR for the deviations and error ellipses (default: 20)")
    parser.add_argument("--plot", type=Path, metavar="PICTURE", help="write a .png, .pdf or .svg")


def _grid(args: argparse.Namespace, pulse: Pulse) -> nfdm.grid:
    if pulse.t is not None and (args.window or args.dt):
        say(f"warning: the times in {args.file} are replaced, which stretches the pulse")
    if args.window:
        return nfdm.grid(pulse.q.size, *args.window)
    if args.dt is not None:
        if args.dt <= 0:
            raise ValueError(f"--dt is {args.dt}, but must be positive")
        half = args.dt * (pulse.q.size - 1) / 2
        return nfdm.grid(pulse.q.size, -half, half)
    if pulse.t is None:
        raise ValueError(f"{args.file}: holds no times; give --window T_MIN T_MAX or --dt")
    return nfdm.grid(pulse.q.size, pulse.t[0], pulse.t[-1])


def _plot(args: argparse.Namespace, grid: nfdm.grid, q: NDArray[np.complex128],
          result: dict[str, Any]) -> None:
    figure, (wave, plane, radiation) = plotting.new_figure(3, args.file.name)
    wave.plot(grid.t, q.real, lw=0.8, label="Re q")
    wave.plot(grid.t, q.imag, lw=0.8, label="Im q")
    wave.plot(grid.t, abs(q), "k", lw=1.2, label="|q|")
    wave.set(title="Waveform", xlabel="t")
    wave.legend()

    eigenvalues = result["eigenvalues"]
    outlines = plotting.ellipses(eigenvalues, result["covariance"])
    plane.plot(outlines.real, outlines.imag, "C0")
    plane.plot(eigenvalues.real, eigenvalues.imag, "k+")
    plane.axhline(0, color="k", lw=0.8)
    plane.set(title=f"Eigenvalues, 95% ellipses at {args.snr:g} dB" if len(eigenvalues)
              else "No eigenvalues", xlabel="Re λ", ylabel="Im λ")
    plane.set_aspect("equal", adjustable="datalim")

    # The linear spectrum shows where there is anything to see; ξ is minus half its frequency.
    band = np.pi / (2 * grid.dt)
    power = abs(np.fft.fft(q)) ** 2
    seen = (-np.pi * np.fft.fftfreq(q.size, grid.dt))[power >= 1e-5 * power.max()]
    margin = 0.25 * np.ptp(seen) + 4 * band / q.size
    xi = np.linspace(max(seen.min() - margin, -band), min(seen.max() + margin, band), 1001)
    a, b = nfdm.continuous_spectrum(grid, q, xi)
    radiation.plot(xi, abs(b), label="|b(ξ)|")
    radiation.plot(xi, abs(a), "--", label="|a(ξ)|")
    radiation.set(title="Continuous spectrum", xlabel="ξ", ylim=(-0.03, 1.05))
    radiation.legend()
    plotting.save_figure(figure, args.plot)


def _print(result: dict[str, Any]) -> None:
    count = len(result["eigenvalues"])
    print("{samples} samples from t = {t_min:g} to {t_max:g}".format(**result["grid"])
          + f", {count} eigenvalue(s); deviations at SNR {result['snr_db']:g} dB\n")
    deviations = np.sqrt(np.diag(result["covariance"]))
    if count:
        print_table(["eigenvalue", "b", "Q_d", "std Re", "std Im"],
                    [[f"{result['eigenvalues'][k]:z.6f}", f"{result['b'][k]:.5g}",
                      f"{result['qd'][k]:.5g}", f"{deviations[k]:.2e}",
                      f"{deviations[count + k]:.2e}"] for k in range(count)])
        print()
    print("Energy {total:.6g} = discrete {discrete:.6g} + continuous {continuous:.6g} "
          "+ unaccounted {unaccounted:.2g}".format(**result["energy"]))


def run(args: argparse.Namespace) -> None:
    """Run this command."""
    plotting.check_picture(args.plot)
    files.check_outputs([args.plot], [args.file])
    if not -200 <= args.snr <= 300:
        raise ValueError(f"--snr is {args.snr:g}, but must be from -200 to 300")
    pulse = read_pulse(args.file, args.format, args.variable)
    grid = _grid(args, pulse)
    try:
        spectrum = nfdm.discrete_spectrum(grid, pulse.q, args.method, min_height=args.min_height)
    except ValueError as error:
        raise ValueError(f"{args.file}: {error}") from error
    energy = nfdm.energy_balance(grid, pulse.q, spectrum.eigenvalues)
    if 0 < energy.total * (grid.t_max - grid.t_min) < 1e-3:
        say("warning: the pulse is far too weak or short for a soliton; is it in normalised units?")
    variance = float(np.mean(abs(pulse.q) ** 2)) * 10 ** (-args.snr / 10)
    result = {
        "file": str(args.file),
        "grid": {"samples": grid.samples, "t_min": grid.t_min, "t_max": grid.t_max},
        "eigenvalues": spectrum.eigenvalues, "b": spectrum.b, "qd": spectrum.qd,
        "complete": spectrum.complete, "snr_db": args.snr,
        "covariance": nfdm.pulse_covariance(grid, pulse.q, spectrum.eigenvalues, variance),
        "energy": {"total": energy.total, "discrete": energy.discrete,
                   "continuous": energy.continuous,
                   "unaccounted": energy.total - energy.discrete - energy.continuous}}
    if args.plot:
        _plot(args, grid, pulse.q, result)
    if args.json:
        print(to_json(result))
    else:
        _print(result)
