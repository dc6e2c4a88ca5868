# SPDX-License-Identifier: GPL-3.0-or-later
"""Show the nonlinear spectrum of a pulse, or follow the eigenvalues of many pulses.

The file may be a table in text, or in any format of a capture. It is in normalised units. With --link
it is in picoseconds and watts, unless it names other units. Its times come from a column, a variable
or an instrument's settings; otherwise give --window or --dt.

For a stack of pulses, or a long capture with a period, the command follows each eigenvalue from pulse
to pulse. It then compares the measured scatter with the analytic covariance.
"""

import argparse
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

import nfdm
from .. import _diagnostics, _schemes, sigmf
from .._io import files, formats, modulations
from .._io.channels import Request
from .._io.pulses import Pulse, pulse_of
from .._io.reading import naming
from .._studies import background, deviations, plotting, shortening
from . import (analyze_carriers, analyze_evolution, analyze_periodic, analyze_report, analyze_series,
               analyze_units, options)
from .console import report, say

EXAMPLE = """gr-nfdm analyze pulse.npy --window -12.5 12.5 --snr 15 --plot pulse.png
  gr-nfdm analyze capture.mat --link my_link.json --period 1000 -o table.csv --plot scatter.png"""
USUAL_SNR_DB = 20.0
DOUBTFUL = 1e-3  # of an eigenvalue's height or of the energy: an error in the third digit
LARGEST_LOG = 200  # of a b whose square, times Q_d, can still be held
SECH_WIDTH = 2 * np.arccosh(np.sqrt(2))  # of sech^2, at half its height


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Add this command's arguments."""
    parser.add_argument("file", type=Path, metavar="FILE", help=formats.HELP)
    parser.add_argument("further", nargs="*", type=Path, metavar="FILE",
                        help="further files, where each holds one channel: I, Q, and then those of y")
    times = parser.add_mutually_exclusive_group()
    times.add_argument("--window", type=options.finite, nargs=2, metavar=("T_MIN", "T_MAX"),
                       help="the times of the first and the last sample")
    times.add_argument("--dt", type=options.finite,
                       help="the time between samples; the window is then centred on t = 0")
    times.add_argument("--carriers", "--alphabet", metavar="NAME_OR_PATH",
                       help="show the points of these carriers, in a SigMF recording's bursts or "
                       "in aligned pulses of normalised units; --link is then their fibre")
    options.add_reading(parser)
    options.add_polarisations(parser, None, "2 for two complex channels or four files, else 1")
    options.add_link(parser)
    analyze_units.add_arguments(parser)
    parser.add_argument("--convention", choices=nfdm.sigmf.CONVENTIONS,
                        help="the sign convention of the samples; engineering is a coherent "
                        "receiver's I + jQ, which is the conjugate of the field "
                        "in the fibre equation (default: the recording's, or physics)")
    parser.add_argument("--method", choices=("search", "collocation"), default="search",
                        help="how eigenvalues are found (default: search)")
    parser.add_argument("--min-height", type=options.finite, metavar="ETA",
                        help="leave out eigenvalues with a smaller imaginary part (default: 0.02 "
                        "divided by the window's length; for many pulses, at least three times the "
                        "noise's spectral density)")
    ends = parser.add_mutually_exclusive_group()
    ends.add_argument("--periodic", action="store_true",
                      help="the samples are one period of an endless signal; show its main spectrum")
    ends.add_argument("--truncated", action="store_true",
                      help="take the field as zero outside the window, even if it has a background")
    parser.add_argument("--evolve", action="store_true",
                        help="follow the field and its eigenvalues along --link")
    parser.add_argument("--defocusing", action="store_true",
                        help="use the transform for normal dispersion (default: as --link has it)")
    parser.add_argument("--snr", type=options.finite, metavar="DB",
                        help="the SNR for the covariance (default: 20; for many pulses, as "
                        "measured between them)")
    parser.add_argument("--plot", type=plotting.picture_path, metavar="PICTURE",
                        help="write a .png, .pdf or .svg")
    analyze_series.add_arguments(parser)


def _field(args: argparse.Namespace, recording: sigmf.Recording) -> Pulse:
    """The pulse as the field of the fibre equation."""
    pulse = pulse_of(recording._signal)
    if args.convention == "engineering":  # Its spectra also have the other sign in their exponent.
        pulse.q = np.conj(pulse.q[::-1] if pulse.from_spectrum else pulse.q)
    return pulse


def _window(args: argparse.Namespace, pulse: Pulse) -> Any:
    """The first and the last time, in picoseconds if there is a link."""
    own, last = pulse.timebase, len(pulse.q) - 1
    step = analyze_units.time_step(args, own, last + 1)
    first = -last / 2 if args.dt or not own or own.start is None else own.start / own.step
    return args.window or np.array([first, first + last]) * step


def _doubts(spectrum: nfdm.spectrum, reference: nfdm.spectrum,
            terms: nfdm.energies) -> Iterator[str]:
    """`reference` is the search's result."""
    def worst(found: nfdm.spectrum) -> float:
        # Some of very many eigenvalues lie arbitrarily near the real axis.
        heights = found.eigenvalues.imag
        scale = heights.mean() if len(heights) > analyze_report.MOST_LISTED else heights
        return max(found.errors[found.errors > DOUBTFUL * scale], default=0.0)

    if worst(reference):
        yield ("the grid is too coarse for this pulse: an eigenvalue's error may be "
               f"{worst(reference):.1g}; sample more finely")
    if worst(spectrum) > 2 * worst(reference):
        yield (f"collocation has an error of {worst(spectrum):.2g} here, as it has on pulses with "
               "edges or long tails; use --method search")
    rest = terms.total - terms.discrete - terms.continuous
    if abs(rest) > 4 * (DOUBTFUL * terms.total + reference.errors.sum()):
        yield (f"an energy of {rest:.2g} is unaccounted for, which is an error of {abs(rest) / 4:.2g} "
               "in the imaginary parts; lower --min-height, or sample more finely")


def _amplitudes(spectrum: nfdm.spectrum, kept: Any, grid: nfdm.grid, q: Any) -> dict[str, Any]:
    """b and Q_d for t = 0, or else for the pulse's centre; their logarithms always for t = 0."""
    power, count = plotting.size(q) ** 2, len(kept)
    logs = {"log_b": spectrum.log_b[kept], "log_qd": spectrum.log_qd[kept]}
    centre = float(f"{np.average(grid.t, weights=power):.6g}") if spectrum.b.size else 0.0
    for origin in (0.0, centre):
        shift = (2j * spectrum.eigenvalues[kept] * origin).reshape(count, *[1] * (q.ndim - 1))
        sizes = (logs["log_b"] + shift).real.reshape(count, q.ndim).max(axis=1)  # y may be unused
        if (abs(sizes) < LARGEST_LOG).all():
            return logs | {"origin": origin, "b": np.exp(logs["log_b"] + shift),
                           "qd": np.exp(logs["log_qd"] + shift)}
    return logs | {"origin": 0.0, "b": None, "qd": None}


def _physical(link: nfdm.link, eigenvalues: Any, energy: float, polarisations: int) -> dict[str, Any]:
    """Each eigenvalue is described as the soliton that it would be alone."""
    time = link.time_scale_ps
    power = abs(link.to_physical([[1j, 0]])[0, 0]) ** 2 if polarisations > 1 else link.power_scale_w
    return {"time_scale_ps": time, "power_scale_w": power, "energy_pj": energy * power * time,
            "solitons": [{"frequency_ghz": 1e3 * value.real / (np.pi * time),
                          "width_ps": SECH_WIDTH * time / (2 * value.imag),
                          "peak_power_w": 4 * value.imag ** 2 * power,
                          "energy_pj": 4 * value.imag * power * time} for value in eigenvalues]}


def _covariance(grid: nfdm.grid, q: Any, roots: Any, counts: Any, variance: float,
                doubts: list[str]) -> tuple[Any, int]:
    try:
        covariance, runs = deviations.covariance_of(grid, q, roots, counts, variance)
    except ValueError:
        doubts.append("the covariance cannot be worked out on this grid; sample more finely")
        return np.full((2 * len(roots), 2 * len(roots)), np.nan), 0
    if unknown := int(np.isnan(np.diag(covariance)).sum()) // 2:
        doubts.append(f"{unknown} eigenvalue(s) have no deviations: at this SNR they lie too near "
                      "another or the real axis for the analytic covariance")
    return covariance, runs


def _analyse(args: argparse.Namespace, grid: nfdm.grid, q: Any, variance: float) -> dict[str, Any]:
    # The defocusing equation has no eigenvalues.
    spectrum = reference = nfdm.discrete_spectrum(
        grid, q, "newton" if args.defocusing else "search", [] if args.defocusing else None,
        args.min_height)
    if args.method != "search" and not args.defocusing:
        spectrum = nfdm.discrete_spectrum(grid, q, args.method, min_height=args.min_height)
    terms = nfdm.energy_balance(grid, q, reference.eigenvalues, not args.defocusing)
    discrete = 4 * spectrum.eigenvalues.imag.sum()
    energy = {"total": terms.total, "discrete": discrete, "continuous": terms.continuous,
              "unaccounted": terms.total - discrete - terms.continuous}
    doubts = [*dict.fromkeys(filter(None, (reference.warning, spectrum.warning))),
              *_doubts(spectrum, reference, terms)]
    if 0 < terms.total * (grid.t_max - grid.t_min) < 1e-3:
        doubts.append("the pulse is far too weak or short for a soliton; is it in " +
                      ("ps and W?" if args.link else "normalised units? If not, give --link"))
    # A multiple eigenvalue is listed as often as it counts.
    _, first, counts = np.unique(spectrum.eigenvalues, return_index=True, return_counts=True)
    distinct, counts = np.sort(first), counts[np.argsort(first)]
    covariance, runs = (None, 0) if len(distinct) > analyze_report.MOST_LISTED else _covariance(
        grid, q, np.array([reference.eigenvalues[np.argmin(abs(reference.eigenvalues - value))]
                           for value in spectrum.eigenvalues[distinct]], complex),
        counts, variance, doubts)
    return {"file": str(args.file), "polarisations": q.ndim, "convention": args.convention,
            "grid": analyze_report.grid_record(grid), "focusing": not args.defocusing,
            "eigenvalues": spectrum.eigenvalues[distinct], "multiplicities": counts,
            "errors": spectrum.errors[distinct], **_amplitudes(spectrum, distinct, grid, q),
            "complete": spectrum.complete, "snr_db": args.snr, "monte_carlo_runs": runs,
            "covariance": covariance, "energy": energy, "warnings": doubts}


def _run_on_pulse(args: argparse.Namespace, pulse: Pulse, link: nfdm.link | None) -> None:
    args.snr = USUAL_SNR_DB if args.snr is None else args.snr
    try:
        grid = nfdm.grid(len(pulse.q),
                         *np.divide(_window(args, pulse), link.time_scale_ps if link else 1))
        q = pulse.q * analyze_units.gain(args, link, pulse.unit, pulse.q[None], pulse.notes)
        # Resampling keeps the density of the noise.
        density = np.mean(abs(q) ** 2) * 10 ** (-args.snr / 10) * grid.dt
        if not (args.periodic or args.truncated) and (level := background.amplitude(grid, q)):
            raise ValueError(f"has a background of |q| = {level:.3g} at both ends of its window, so "
                             "its eigenvalues would be those of the window. If it is one period of a "
                             "signal, give --periodic; if it is zero outside, give --truncated")
        if len(q) > shortening.LIMIT:
            grid, q, lost = shortening.shortened(grid, q)
            pulse.notes.append(f"its {len(pulse.q)} samples are too many for the search, and were "
                               f"resampled to {len(q)}, which removed {lost:.2%} of the energy")
        for note in pulse.notes:
            say(f"{args.file}: {note}")
        if link and args.evolve:
            return analyze_evolution.run(args, grid, q, link)
        if args.periodic:
            return analyze_periodic.run(args, grid, q)
        result = _analyse(args, grid, q, density / grid.dt)
    except ValueError as error:
        raise ValueError("; ".join([f"{args.file}: {error}", *pulse.notes])) from error
    if link:
        result["physical"] = _physical(link, result["eigenvalues"], result["energy"]["total"], q.ndim)
    if args.plot:
        analyze_report.plot(args, grid, q, result)
    report(args.json, result, analyze_report.show)


def _open(args: argparse.Namespace, request: Request) -> list[sigmf.Recording]:
    """The file's segments, of which only single pulses may have several. Sets the convention."""
    paths = [args.file, *args.further]
    segments = sigmf._segments(paths, request) if request.single and not args.carriers else [
        sigmf._open(paths, request)]
    args.convention = args.convention or getattr(segments[0].framing, "convention", "physics")
    return segments


def _run_on_series(args: argparse.Namespace, series: analyze_series.Series,
                   link: nfdm.link | None) -> None:
    if args.periodic or args.evolve or args.defocusing:
        raise ValueError("--periodic, --evolve and normal dispersion are for one pulse, but these are "
                         "many")
    analyze_series.run(args, series, link)


def _run_on_carriers(args: argparse.Namespace, request: Request, sent: Any,
                     link: nfdm.link | None) -> None:
    recording, = _open(args, replace(request, single=False))
    if framing := recording.framing:
        link = link or framing.link
        x = analyze_carriers.payloads(args, recording, replace(framing, alphabet=sent, link=link))
    else:
        x = _field(args, _open(args, request)[0]).q
    analyze_carriers.run(args, sent, x, link)


def run(args: argparse.Namespace) -> None:
    """Run this command."""
    files.check_outputs([args.plot, args.output], [args.file, *args.further, args.link, args.carriers])
    if args.snr is not None and not -200 <= args.snr <= 300:
        raise ValueError(f"--snr is {args.snr:g}, but must be from -200 to 300")
    link = None if args.link is None else nfdm.link.load(args.link)
    sent = None if args.carriers is None else modulations.load(args.carriers)
    if sent and (args.stack or args.period or args.period_samples or args.output or args.periodic
                 or args.evolve):
        raise ValueError("--carriers does not go with the options for many pulses, --periodic or "
                         "--evolve")
    if sent and not _schemes.of(sent).has_carriers:
        raise ValueError(f"{args.carriers}: is an alphabet; eigenvalues are found without one")
    periodic = args.period is not None or args.period_samples is not None
    if args.evolve and (not link or args.defocusing):
        raise ValueError("--evolve needs --link, which also says whether the fibre is defocusing")
    args.defocusing = args.defocusing or bool(link and link.dispersion == "normal")
    if args.periodic and args.defocusing and not args.evolve:
        raise ValueError("with normal dispersion, the main spectrum has no points above the real axis")
    if args.start is not None and not periodic:
        raise ValueError("--start needs --period or --period-samples")
    request = options.request(args, polarisations=args.polarisations or sent and sent.polarisations,
                              pulses=True, single=not periodic,
                              retimed=bool(args.window or args.dt is not None or sent))
    if sent:
        return _run_on_carriers(args, request, sent, link)
    # The result lists these itself.
    for code in ("field_at_window_ends", "eigenvalues_missing", "eigenvalues_not_counted",
                 "multiple_eigenvalue"):
        _diagnostics.ignore(code)
    if not periodic and (series := analyze_series.from_stack(args, request)):
        args.convention = args.convention or "physics"
        return _run_on_series(args, series, link)
    segments = _open(args, request)
    if periodic:
        with naming(args.file):
            series = analyze_series.from_capture(args, segments[0])
        return _run_on_series(args, series, link)
    if segments[1:]:
        return _run_on_series(args, analyze_series.from_segments(args, segments), link)
    if args.output:
        raise ValueError("-o is for many pulses; give --stack or --period")
    _run_on_pulse(args, _field(args, segments[0]), link)
