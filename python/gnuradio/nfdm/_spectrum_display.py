# SPDX-License-Identifier: GPL-3.0-or-later
"""The display of the nonlinear spectrum of any stream."""
import time
from collections import deque
from concurrent.futures import Future, ThreadPoolExecutor
from typing import Any

import numpy as np
from gnuradio import blocks, gr, nfdm
from PyQt5 import QtCore, QtWidgets
import pyqtgraph

from nfdm._studies import plotting
from ._display import BLUE, GREY, RED, Display, new_plot, require_confidence
from ._spectrum_monitor import Monitor, Picture

KEPT_WINDOWS = 128  # So many of the newest windows' samples wait for each picture.
HISTORY_SECONDS = 20
MOST_POINTS = 4000  # in each plot
SHADES = 5  # in which the persistence fades
MOST_GAIN_DB = 240
# The continuous spectrum is shown where it is within this factor of its peak power, and this far
# above the median, which noise reaches at one frequency in a million.
SHOWN_RANGE, ABOVE_NOISE = 0.01, 20


class nft_sink(Display):
    """The pulse, its eigenvalues, its continuous spectrum, and Im λ against time.

    The first arguments are those of nft_analyzer. An eigenvalue fades in `persistence` seconds. With
    `ellipses`, those of the newest pulse are drawn for the noise that is measured. It skips the
    samples that it has no time for.
    """

    def __init__(self, grid: nfdm.grid, trigger: str = "pulses", gain: float = 1,
                 link: nfdm.link | None = None, polarisations: int = 1, persistence: float = 3,
                 ellipses: bool = False, confidence: float = 0.95, title: str = "Nonlinear spectrum"):
        if not 0 < persistence <= HISTORY_SECONDS:
            raise ValueError(f"persistence is {persistence}, but must be above 0 and at most "
                             f"{HISTORY_SECONDS}")
        self._monitor = Monitor(grid, polarisations, trigger=trigger)
        super().__init__("nft_sink", polarisations, gr.sizeof_gr_complex, title, 100)
        self._grid, self._each, self._persistence = grid, polarisations, persistence
        self._confidence = require_confidence(confidence)
        self._probe = nfdm.eigenvalue_probe(min(KEPT_WINDOWS * grid.samples * polarisations, 10 ** 6))
        self._joiner = blocks.streams_to_stream(gr.sizeof_gr_complex, polarisations)
        for port in range(polarisations):
            self.connect((self, port), (self._joiner, port))
        self.connect(self._joiner, self._probe)
        self._worker = ThreadPoolExecutor(1)
        self._job: Future[Picture] | None = None
        self._history: deque[tuple[float, Any]] = deque()  # times, and the eigenvalues found then
        self._build_plots()
        self._ellipses.setChecked(ellipses)
        self.set_gain(gain)
        self.set_link(link)

    def _build_plots(self) -> None:
        layout = QtWidgets.QGridLayout(self._widget)
        self._plots = [new_plot(layout, "", "", row, column) for row in (0, 1) for column in (0, 1)]
        pulse, plane, spectrum, course = self._plots
        self._pulse = [pulse.plot(pen=colour) for colour in (BLUE, RED)[:self._each]]
        self._spectrum = spectrum.plot(pen=BLUE)
        self._shades = [pyqtgraph.ScatterPlotItem(pen=None, size=4,
                                                  brush=(*BLUE, 200 * (n + 1) ** 2 // SHADES ** 2))
                        for n in range(SHADES)]
        self._outlines = pyqtgraph.PlotCurveItem(pen=RED, connect="finite", antialias=True)
        self._course = pyqtgraph.ScatterPlotItem(pen=None, brush=BLUE, size=2)
        for item in (*self._shades, self._outlines):
            plane.addItem(item)
        course.addItem(self._course)
        course.setXRange(-HISTORY_SECONDS, 0, 0)
        for plot in self._plots:
            plot.setLimits(yMin=0)

        self._gain_db = QtWidgets.QDoubleSpinBox()
        self._gain_db.setRange(-MOST_GAIN_DB, MOST_GAIN_DB)
        self._gain_db.setSingleStep(0.5)
        self._gain_db.setPrefix("Gain ")
        self._gain_db.setSuffix(" dB")
        self._gain_db.valueChanged.connect(lambda db: self._monitor.analyzer.set_gain(10 ** (db / 20)))
        self._ellipses = QtWidgets.QCheckBox("Ellipses")
        self._summary = QtWidgets.QLabel("Waiting for a pulse")
        self._summary.setTextFormat(QtCore.Qt.TextFormat.PlainText)
        self._summary.setStyleSheet(f"color: rgb{GREY}")
        row = QtWidgets.QHBoxLayout()
        for stretch, widget in ((0, self._gain_db), (0, self._ellipses), (1, self._summary)):
            row.addWidget(widget, stretch)
        layout.addLayout(row, 2, 0, 1, 2)

    def set_gain(self, gain: float) -> None:
        """Multiply the samples by this."""
        self._monitor.analyzer.set_gain(gain)
        with QtCore.QSignalBlocker(self._gain_db):
            self._gain_db.setValue(20 * np.log10(gain))

    def set_link(self, link: nfdm.link | None) -> None:
        """With a link, the samples are in the root of a watt, and the axes have physical units."""
        self._monitor.analyzer.set_link(link)
        self._time = self._power = self._frequency = self._height = 1.0
        labels = ["t", "|q|²", "Re λ", "Im λ", "ξ", "|b(ξ)|²", "Time (s)", "Im λ"]
        if link:
            self._time = link.time_scale_ps
            self._power = 1e3 * link.power_scale_w * (1 if self._each == 1 else 9 / 8)  # Manakov's
            self._frequency, self._height = -1e3 / (np.pi * self._time), 4 * self._power * self._time
            frequency, energy = "Frequency (GHz)", "Soliton energy (fJ)"
            labels = ["Time (ps)", "Power (mW)", frequency, energy, frequency, *labels[5:7], energy]
        for plot, bottom, left in zip(self._plots, labels[::2], labels[1::2]):
            plot.setLabel("bottom", bottom, color="#000")
            plot.setLabel("left", left, color="#000")

    def eigenvalues(self) -> Any:
        """Those of the windows of the newest picture."""
        return self._history[-1][1] if self._history else np.zeros(0, complex)

    def _draw(self) -> None:
        if self._job and self._job.done():
            job, self._job = self._job, None
            if error := job.exception():
                self._summary.setText(str(error))
            elif job.result().windows:
                self._draw_newest(job.result())
        if not self._job:
            self._job = self._worker.submit(self._monitor.look, *self._probe.take(),
                                            self._ellipses.isChecked())
        self._draw_history()

    def _draw_newest(self, picture: Picture) -> None:
        self._history.append((time.monotonic(), np.concatenate([one.eigenvalues
                                                                for one in picture.windows])))
        newest, xi = picture.windows[-1], self._monitor.analyzer.xi
        for curve, q in zip(self._pulse, picture.q.T):
            curve.setData(self._grid.t * self._time, abs(q) ** 2 * self._power)
        power = plotting.size(newest.continuous) ** 2
        shown = power >= max(SHOWN_RANGE * power.max(), ABOVE_NOISE * np.median(power))
        reach = abs(xi[shown]).max(initial=16 * (xi[1] - xi[0]))
        self._spectrum.setData(xi * self._frequency, power)
        self._plots[2].setRange(xRange=reach * self._frequency * np.array([-1, 1]), yRange=(0, 1))
        path = plotting.ellipses(*picture.spread, self._confidence) if picture.spread else np.zeros(0)
        self._outlines.setData(path.real * self._frequency, path.imag * self._height)
        total = max(newest.energy.total, 1e-300)
        snr = total / self._grid.dt / picture.q.size / max(picture.noise_variance, 1e-300) - 1
        self._summary.setText(
            f"{len(newest.eigenvalues)} eigenvalue(s) with {newest.energy.discrete / total:.0%} of the "
            f"energy; SNR {10 * np.log10(np.clip(snr, 0.01, 1e12)):.0f} dB" if newest.complete else
            "Eigenvalues are missing; is the gain too high for the grid?")

    def _draw_history(self) -> None:
        now = time.monotonic()
        while self._history and self._history[0][0] < now - HISTORY_SECONDS:
            self._history.popleft()
        ages = np.concatenate([[], *(np.full(len(found), now - then) for then, found in self._history)])
        values = np.concatenate([[], *(found for _, found in self._history)])
        # A random choice keeps every soliton's track, which a fixed stride may miss.
        shown = np.random.default_rng(0).random(len(values)) * len(values) < MOST_POINTS
        self._course.setData(-ages[shown], values[shown].imag * self._height)
        shade = SHADES - 1 - (ages * SHADES / self._persistence).astype(int)
        for n, dots in enumerate(self._shades):
            own = values[shade == n][-MOST_POINTS // SHADES:]
            dots.setData(own.real * self._frequency, own.imag * self._height)
        if len(values):  # The ranges move in steps, so that the axes stand still.
            top, side = 1.25 ** np.ceil(np.log([1.1 * values.imag.max(), max(
                abs(values.real).max(), 0.1 * values.imag.max())]) / np.log(1.25))
            self._plots[1].setRange(xRange=side * self._frequency * np.array([-1, 1]),
                                    yRange=(0, top * self._height))
            self._plots[3].setYRange(0, top * self._height)
