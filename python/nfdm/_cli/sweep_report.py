# SPDX-License-Identifier: GPL-3.0-or-later
"""A sweep's results as rows, a table and a picture."""
import warnings
from pathlib import Path
from typing import Any

import numpy as np

import nfdm
from .. import _schemes
from .._studies import batches, information, metrics, plotting
from .._studies.simulation import Setup
from .console import print_table, rate_text

Row = dict[str, Any]
AXES = {"snr_db": "SNR (dB)", "distance_km": "distance (km)", "noise_figure_db": "noise figure (dB)",
        "power_dbm": "launch power (dBm)", "osnr_db": "OSNR in 0.1 nm (dB)"}
PREDICTED_RULES = ("gaussian", "euclidean", "joint")
LABELS = {"receiver": "gaussian, receiver-only covariance", "waveform": "waveform (matched filter)"}


def _predicted(setup: Setup, rule: str) -> float | None:
    """The predicted symbol error rate, unless the prediction says that it is unsound."""
    if not (rule in PREDICTED_RULES and _schemes.of(setup.sent).predictable and setup.streams):
        return None
    with warnings.catch_warnings(record=True) as doubts:
        warnings.simplefilter("always")
        rate = nfdm.predict_error_rate(setup.sent, setup.noise_variance, rule, setup.link, setup.model,
                                       simulate=False)
    return None if doubts else rate


def row(point: batches.Point, rule: str) -> Row:
    """That of one point and rule, with 95% intervals."""
    sums, setup = point.totals[rule], batches.setup(point.settings, point.value)
    found = setup.report(sums) | {"gmi_interval": information.interval(sums, setup.sent.bits_per_pulse)}
    row: Row = {point.settings.axis: point.value, "rule": rule}
    row |= {key: found[key] for key in ("pulses", "symbol_errors", "bit_errors")}
    for name in ("ser", "ber", "gmi"):
        row[name], (row[f"{name}_low"], row[f"{name}_high"]) = found[name], found[f"{name}_interval"]
    row |= {"predicted_ser": _predicted(setup, rule), "gmi_unscaled": found["gmi_unscaled"],
            "gmi_best": found["gmi"], "llr_scale": information.SCALES[information.best(sums)],
            **{key: found[key] for key in metrics.FIGURES}}
    row.setdefault("osnr_db", setup.osnr_db)
    if setup.link and point.settings.axis == "power_dbm":
        row |= {"time_scale_ps": setup.link.time_scale_ps, "bandwidth": setup.bandwidth}
    return row


def show(document: dict[str, Any]) -> None:
    """Print the rows."""
    table, axis = document["points"], document["settings"]["axis"]
    more = [column for column in metrics.columns_for(table)
            if column.key in ("effective_snr_db", "gmi_rate") and any(r[column.key] for r in table)]
    print_table([AXES[axis], "rule", "pulses", "symbol error rate (95%)", "predicted",
                 "bit error rate (95%)", "GMI (bits)", "unscaled", *(c.title for c in more)],
                [[f"{r[axis]:g}", r["rule"], str(r["pulses"]), rate_text(r, "ser"),
                  "" if r["predicted_ser"] is None else f"{r['predicted_ser']:.2e}",
                  rate_text(r, "ber"), f"{r['gmi']:.3f}",
                  f"{r['gmi_unscaled']:.3f}", *(column.text(r) for column in more)]
                 for r in table])


def plot(table: list[Row], axis: str, title: str, path: Path) -> None:
    """Draw the rates and the GMI. A point without errors shows its upper limit."""
    figure, panels = plotting.new_figure(4 if axis == "power_dbm" else 3, title)
    for index, rule in enumerate(dict.fromkeys(row["rule"] for row in table)):
        own = sorted((row for row in table if row["rule"] == rule), key=lambda row: float(row[axis]))
        column = {key: np.array([row[key] for row in own], float) for key in own[0] if key != "rule"}
        x, colour = column[axis], f"C{index}"
        for panel, name in zip(panels, ("ser", "ber", "gmi")):
            y, low, high = (column[name + end] for end in ("", "_low", "_high"))
            seen = (y > 0) | (name == "gmi")
            panel.errorbar(x[seen], y[seen], [(y - low)[seen], (high - y)[seen]], fmt="o-", ms=4,
                           capsize=2, color=colour, label=LABELS.get(rule, rule))
            panel.plot(x[~seen], high[~seen], "v", color=colour, mfc="none")
        panels[0].plot(x, np.maximum(column["predicted_ser"], 1e-300), "--", color=colour)
        for panel in panels[3:]:
            panel.plot(x, column["effective_snr_db"], "o-", ms=4, color=colour)
            panel.set(title="Effective SNR", ylabel="dB")
    for panel, name, label in zip(panels, ("ser", "ber"), ("Symbol", "Bit")):
        least = min(row[f"{name}_low"] or row[f"{name}_high"] for row in table)
        panel.set(yscale="log", ylim=(least / 3, 1.5), title=f"{label} error rate")
    panels[0].set_title("Symbol error rate (dashed: predicted; ▽: below)")
    panels[2].set(title="Generalised mutual information", ylabel="bits a pulse")
    for panel in panels:
        panel.set_xlabel(AXES[axis])
    panels[1].legend(fontsize="small")
    plotting.save_figure(figure, path)
