# SPDX-License-Identifier: GPL-3.0-or-later
"""The display that steps the SNR and draws an error curve."""
from collections.abc import Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from typing import Any

import numpy as np
import pmt
from gnuradio import gr, nfdm
from PyQt5 import QtWidgets
import pyqtgraph

from nfdm import _schemes
from . import _python_block
from ._display import BLUE, RED, Display, new_plot

MOST_POINTS = 200
SETTLING_TICKS = 2  # The blocks get this long to take a message.
LOWEST_RATE = 1e-9


class _Announcer(gr.basic_block):
    """A message port, which a hierarchical block cannot write itself."""

    def __init__(self) -> None:
        super().__init__("announcer", None, None)
        self.message_port_register_out(pmt.intern("out"))
        _python_block.keep(self)


class error_curve_sink(Display):
    """Measures the error rate at each SNR in turn. Inputs: the bits sent; the bits decided.

    The message port "noise_variance" sets the noise block. A point lasts until it has `errors` symbol
    errors or `pulses` pulses, and each further round adds to it. The prediction is for the detector's
    `rule` and `link`.
    """

    def __init__(self, alphabet: nfdm.alphabet | nfdm.carriers, snr_db: Sequence[float],
                 rule: str = "gaussian", link: nfdm.link | None = None, errors: int = 100,
                 pulses: int = 100_000, title: str = "Error curve"):
        if not 1 <= len(snr_db) <= MOST_POINTS or errors < 1 or pulses < 1:
            raise ValueError(f"snr_db must list 1 to {MOST_POINTS} values, and errors and pulses must "
                             "be at least 1")
        self._snr_db = np.array(snr_db, float)
        self._variances = [alphabet.noise_variance(value) for value in self._snr_db]
        super().__init__("error_curve_sink", 2, 1, title, 100)
        self._alphabet, self._errors, self._pulses = alphabet, errors, pulses
        self._scheme = _schemes.of(alphabet)
        self._counter, self._announcer = nfdm.error_rate(alphabet), _Announcer()
        for port in range(2):
            self.connect((self, port), (self._counter, port))
        self.message_port_register_hier_out("noise_variance")
        self.msg_connect(self._announcer, "out", self, "noise_variance")

        self._plot = new_plot(QtWidgets.QVBoxLayout(self._widget), "SNR (dB)",
                              f"{self._scheme.judged_by.capitalize()} error rate")
        self._plot.getAxis("left").setLogMode(True)
        self._plot.setXRange(self._snr_db.min() - 0.5, self._snr_db.max() + 0.5)
        self._plot.showGrid(True, True, 0.15)
        self._plot.addLegend(offset=(-10, 10), labelTextColor="k")
        self._predicted = self._plot.plot(pen=RED,
                                          name="Predicted" if self._scheme.predictable else None)
        self._measured = self._plot.plot(pen=None, symbol="o", symbolBrush=BLUE, symbolPen=None,
                                         symbolSize=7, name="Measured, with 95% intervals")
        self._bars = self._plot.plot(pen=BLUE, connect="pairs")
        self._cursor = pyqtgraph.InfiniteLine(pen=(*BLUE, 60))
        self._plot.addItem(self._cursor)
        self._worker = ThreadPoolExecutor(1)
        self._predictions: list[Future[float]] = []
        self.reset(rule, link)

    def reset(self, rule: str, link: nfdm.link | None, *_settings: Any) -> None:
        """Start the curve again. Companion also passes the settings whose change calls for that."""
        self._totals = [nfdm.error_counts() for _ in self._snr_db]
        self._index = self._ticks = 0
        for old in self._predictions:
            old.cancel()
        self._predictions = [
            self._worker.submit(nfdm.predict_error_rate, self._alphabet, variance, rule, link)
            for variance in self._variances if self._scheme.predictable]

    def curve(self) -> list[tuple[float, nfdm.error_counts]]:
        """Each SNR with its errors so far."""
        totals = list(self._totals)
        if self._ticks > SETTLING_TICKS:
            totals[self._index] += self._counter.counts()
        return list(zip(self._snr_db.tolist(), totals))

    def _step(self) -> None:
        counts = self._counter.counts()
        if self._ticks > SETTLING_TICKS and (counts.symbol_errors >= self._errors
                                             or counts.pulses >= self._pulses):
            self._totals[self._index] += counts
            self._index, self._ticks = (self._index + 1) % len(self._totals), 0
        if self._ticks == 0:
            self._announcer.message_port_pub(pmt.intern("out"),
                                             pmt.from_double(self._variances[self._index]))
        elif self._ticks == SETTLING_TICKS:
            self._counter.reset()  # It also skips the pulses that are on their way.
        # Before the flowgraph runs, nobody hears the message.
        self._ticks += bool(self._ticks or counts.pulses or self._totals[self._index - 1].pulses)

    def _draw(self) -> None:
        self._step()
        self._cursor.setValue(self._snr_db[self._index])
        rows = np.array([(snr_db, *getattr(counts, f"{self._scheme.judged_by}_error_rate")())
                         for snr_db, counts in self.curve() if counts.pulses]).reshape(-1, 4)
        logs, seen = np.log10(np.maximum(rows[:, 1:], LOWEST_RATE)), rows[:, 1] > 0
        self._measured.setData(rows[seen, 0], logs[seen, 0])
        self._bars.setData(np.repeat(rows[:, 0], 2), logs[:, 1:].ravel())
        self._plot.setYRange(np.floor(logs[:, 2].min(initial=-2) - 0.5), 0, 0)
        known = np.array([(snr_db, one.result()) for snr_db, one in zip(self._snr_db, self._predictions)
                          if one.done() and not one.exception()]).reshape(-1, 2)
        self._predicted.setData(known[:, 0], np.log10(np.maximum(known[:, 1], LOWEST_RATE)))
