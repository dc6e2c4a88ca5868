# SPDX-License-Identifier: GPL-3.0-or-later
"""Fits a link to received pulses whose bits are known, and says how it differs from its file."""
import warnings
from dataclasses import dataclass
from typing import Any

import nfdm
from .. import _nfdm, _schemes
from .._io.modulations import Modulation
from .loop_alignment import looped

MOST_SAMPLES = 36864  # The fit uses no more.
LEAST_PULSES = 32
# An error of the dispersion is acted on from this size, and this many standard deviations. A smaller
# one changes no decision.
LEAST_PERCENT = 0.15
DEVIATIONS = 4
# The capture is said not to show the dispersion if the deviation exceeds this.
MOST_DEVIATION_PERCENT = 1.0
# A short loop is simulated with so many pulses of its repetitions to either side.
NEIGHBOURS = 8


@dataclass
class Fit:
    """What a capture shows of its link."""

    link: nfdm.link  # It keeps the file's gamma, whose error counts as one of the launch power.
    fits: bool
    differs: bool
    record: dict[str, Any]


def arriving(grid: nfdm.grid, loop: Any, link: nfdm.link | None, launch_db: float, threads: int) -> Any:
    """What arrives of a loop without noise, with a column for each polarisation."""
    if link:
        margin = NEIGHBOURS * grid.samples
        x = looped(loop, -margin, len(loop) + 2 * margin) * 10 ** (launch_db / 20)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # The detector's set-up gives those that matter.
            loop = nfdm.propagate(link.replace(random_rotation=False, pmd_ps_per_sqrt_km=0), grid, x,
                                  noise=False, accuracy=1e-3, threads=threads)[margin:-margin]
    return loop.reshape(len(loop), -1)


def fit(sent: Modulation, link: nfdm.link, x: Any, y: Any, launch_db: float,
        threads: int) -> Fit | None:
    """`x` was made for `link`, and `y` has a column for each polarisation. Too few pulses give no fit.

    `y` must not have passed an equaliser, which would take up a part of the dispersion.
    """
    size = sent.grid.samples
    x = x[:max(MOST_SAMPLES // size, LEAST_PULSES) * size]
    if len(x) < LEAST_PULSES * size:
        return None
    solitons = _schemes.of(sent).fixed_power
    try:
        found = _nfdm._fit_link(link, sent.grid, x, y[:len(x)].reshape(x.shape), size,
                                solitons, launch_db if solitons else 0, threads)
    except nfdm.DiagnosticError:  # The link cannot be simulated, or every pulse is erased.
        return None
    percent, deviation = found.dispersion_percent, found.dispersion_deviation
    shown = found.fits and deviation < MOST_DEVIATION_PERCENT
    errors = found.gain_errors_db if found.fits else {}
    differs = bool(errors) or shown and abs(percent) > max(LEAST_PERCENT, DEVIATIONS * deviation)
    scale = link.gamma_per_w_km / found.fitted.gamma_per_w_km
    fitted = found.fitted.replace(gamma_per_w_km=link.gamma_per_w_km, span_changes=[
        {key: value * (scale if key == "gamma_per_w_km" else 1) for key, value in change.items()}
        for change in found.fitted.span_changes]) if differs else link
    return Fit(fitted, found.fits, differs, {
        "link_fits": found.fits, "dispersion_error_percent": percent if shown else None,
        "dispersion_deviation_percent": deviation if shown else None,
        "nonlinearity_error_db": found.kerr_db if shown else None,
        "amplifier_errors_db": {str(span + 1): db for span, db in errors.items()}})


def no_record() -> dict[str, Any]:
    """The keys of a result for which no link was fitted."""
    return dict.fromkeys(("link_fits", "dispersion_error_percent", "dispersion_deviation_percent",
                          "nonlinearity_error_db", "amplifier_errors_db"))


def describe(result: dict[str, Any]) -> list[str]:
    """The lines of a report."""
    if result["link_fits"] is None:
        return []
    if not result["link_fits"]:
        return ["No link near that of the file fits the pulses, so no impairments are named; check the "
                "link's length, its fibre and the launch power"]
    if result["dispersion_error_percent"] is None:
        return ["These pulses do not show the link's dispersion apart from the receiver's filter"]
    errors = "".join(f", amplifier {span} or a neighbour {db:+.2f} dB"
                     for span, db in result["amplifier_errors_db"].items())
    return [f"Against the link's file: dispersion {result['dispersion_error_percent']:+z.2f}% "
            f"(± {result['dispersion_deviation_percent']:.2f}), γ times the launch power "
            f"{result['nonlinearity_error_db']:+z.2f} dB{errors}",
            "A capture cannot tell γ from the launch power, or the dispersion from the length, and "
            "does not show the last amplifier's gain"]
