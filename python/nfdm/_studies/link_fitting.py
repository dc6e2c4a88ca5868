# SPDX-License-Identifier: GPL-3.0-or-later
"""Fits a link to received pulses whose bits are known, and says how it differs from its file."""
from dataclasses import dataclass
from typing import Any

import nfdm
from .. import _nfdm, _schemes
from .._io.modulations import Modulation

MOST_SAMPLES = 36864  # The fit uses no more.
LEAST_PULSES = 32
# An error of the dispersion is acted on from this size, and this many standard deviations. A smaller
# one changes no decision.
LEAST_PERCENT = 0.15
DEVIATIONS = 4
SAME_GAIN_DB = 0.03
# The capture is said not to show the dispersion if the deviation exceeds this.
MOST_DEVIATION_PERCENT = 1.0


@dataclass
class Fit:
    """What a capture shows of its link."""

    link: nfdm.link  # Its gamma is the file's, since an error of that counts as one of the launch power.
    fits: bool
    differs: bool
    record: dict[str, Any]

    def is_like(self, other: "Fit") -> bool:
        """Whether the two differ by too little to change a decision."""
        ours, theirs = (one.record["amplifier_errors_db"] for one in (self, other))
        return (abs(100 * (self.link.z / other.link.z - 1)) < LEAST_PERCENT and ours.keys() == theirs.keys()
                and all(abs(ours[span] - theirs[span]) < SAME_GAIN_DB for span in ours))


def fit(sent: Modulation, link: nfdm.link, bits: Any, pulses: Any, launch_db: float, threads: int,
        equalised: bool) -> Fit | None:
    """`link` is the one for which the pulses were made. There is no fit for too few of them."""
    count = min(len(pulses) // sent.grid.samples, max(MOST_SAMPLES // sent.grid.samples, LEAST_PULSES))
    if count < LEAST_PULSES:
        return None
    x = nfdm.modulate(sent, bits[:count * sent.bits_per_pulse], link)
    solitons = _schemes.of(sent).fixed_power
    try:
        found = _nfdm._fit_link(link, sent.grid, x, pulses[:len(x)], sent.grid.samples,
                                equalised or solitons, launch_db if solitons else 0, threads)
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
