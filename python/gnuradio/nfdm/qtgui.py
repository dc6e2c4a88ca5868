# SPDX-License-Identifier: GPL-3.0-or-later
"""Live displays for QT flowgraphs.

Samples never pass through Python here: a timer fetches from a C++ block what there is to draw.
"""
import math
from typing import Any

import numpy as np
from gnuradio import blocks, gr, nfdm
from PyQt5 import QtWidgets
import pyqtgraph

from nfdm import _schemes
from nfdm._figures import with_prefix
from nfdm._studies.plotting import ellipses
from ._display import BLUE, RED, Display, crosses, new_plot, require_confidence
from ._error_curve import error_curve_sink
from ._spectrum_display import nft_sink

__all__ = ["constellation_sink", "eigenvalue_sink", "error_curve_sink", "error_rate_sink",
           "link_sink", "nft_sink", "prbs_sink"]
_MAX_SYMBOLS = 256  # of a larger alphabet, evenly spaced ones are drawn
_MOST_MARKS = 1024  # More would hide the received points.


class _Table(Display):
    """A display of named rows of text."""

    def __init__(self, name: str, inputs: int, title: str):
        super().__init__(name, inputs, min(inputs, 1), title, 250)
        self._layout = QtWidgets.QFormLayout(self._widget)
        self._labels: dict[str, QtWidgets.QLabel] = {}
        self._widget.setSizePolicy(QtWidgets.QSizePolicy.Preferred, QtWidgets.QSizePolicy.Fixed)

    def _rows(self) -> dict[str, str]:
        raise NotImplementedError

    def _draw(self) -> None:
        for name, text in self._rows().items():
            if name not in self._labels:
                self._labels[name] = QtWidgets.QLabel()
                self._layout.addRow(name, self._labels[name])
            self._labels[name].setText(text)


def _lock_text(locked: object) -> str:
    return "<b style='color:#2ca02c'>locked</b>" if locked else "<b style='color:#d62728'>searching</b>"


class eigenvalue_sink(Display):
    """Received eigenvalues over the alphabet's, with the analytic confidence ellipses.

    The ellipses follow set_noise_variance(), and tags or messages named "noise_variance".
    """

    def __init__(self, alphabet: nfdm.alphabet, noise_variance: float | None = None,
                 link: nfdm.link | None = None, confidence: float = 0.95, points: int = 2048,
                 title: str = "Eigenvalues", model: nfdm.model | None = None):
        super().__init__("eigenvalue_sink", 1, gr.sizeof_gr_complex, title, 100)
        self._probe = nfdm.eigenvalue_probe(points)
        self.connect(self, self._probe)
        self.message_port_register_hier_in("noise_variance")
        self.msg_connect(self, "noise_variance", self._probe, "noise_variance")
        self.set_noise_variance(noise_variance)
        self._confidence = require_confidence(confidence)
        self._heard: float | None = None
        self._alphabet, self._model = alphabet, model
        self.set_link(link)
        sent = np.unique(np.concatenate([symbol.eigenvalues for symbol in alphabet.symbols]))

        plot = new_plot(QtWidgets.QVBoxLayout(self._widget), "Re λ", "Im λ")
        margin = 0.35 * sent.imag.min()
        plot.setLimits(yMin=0)
        plot.setRange(xRange=(sent.real.min() - margin, sent.real.max() + margin),
                      yRange=(sent.imag.min() - margin, sent.imag.max() + margin))
        self._dots = pyqtgraph.ScatterPlotItem(pen=None, brush=(*BLUE, 130), size=3)
        self._outlines = pyqtgraph.PlotCurveItem(pen=(*RED, 170), connect="finite", antialias=True)
        for item in (self._dots, self._outlines, crosses(sent)):
            plot.addItem(item)

    def set_link(self, link: nfdm.link | None) -> None:
        """Draw the ellipses for another link."""
        spreads = nfdm.eigenvalue_spreads(self._alphabet, link, self._model)
        self._symbols = spreads[::math.ceil(len(spreads) / _MAX_SYMBOLS)]
        self._drawn: float | None = None

    def set_noise_variance(self, noise_variance: float | None) -> None:
        """Set the noise variance of the ellipses; None leaves it to tags and messages."""
        if noise_variance is not None and not 0 <= noise_variance <= 1e30:
            raise ValueError(f"noise_variance is {noise_variance}, but must be from 0 to 1e30")
        self._variance = noise_variance or 0.0

    def _draw(self) -> None:
        received = self._probe.eigenvalues()
        self._dots.setData(received.real, received.imag)
        if (heard := self._probe.noise_variance()) != self._heard:
            self._heard = heard
            self.set_noise_variance(heard)
        if (variance := self._variance) != self._drawn:
            self._drawn = variance
            path = np.concatenate([ellipses(centres, quiet + variance * unit, self._confidence)
                                   for centres, quiet, unit in self._symbols])
            self._outlines.setData(path.real, path.imag)


class constellation_sink(Display):
    """A detector's output b, with a colour for each eigenvalue, or the points of carriers."""

    def __init__(self, alphabet: nfdm.alphabet | nfdm.carriers, points: int = 2048,
                 title: str = "Constellation"):
        super().__init__("constellation_sink", 1, gr.sizeof_gr_complex, title, 100)
        scheme = _schemes.of(alphabet)
        sent = scheme.marks(alphabet)
        count = max(sent.shape[1], 1)
        self._probes = [nfdm.eigenvalue_probe(math.ceil(points / count)) for _ in range(count)]
        self._splitter = blocks.stream_to_streams(gr.sizeof_gr_complex, count)
        self.connect(self, self._splitter)
        # The b of different eigenvalues may differ by orders of magnitude.
        sizes = np.sqrt(np.mean(abs(sent) ** 2, axis=0)) if sent.size else np.ones(count)
        self._scales = 1 / np.where(sizes > 0, sizes, 1)
        sent = sent * self._scales
        name = f"{scheme.point_name} / rms"
        plot = new_plot(QtWidgets.QVBoxLayout(self._widget), f"Re {name}", f"Im {name}")
        plot.setAspectLocked()
        if reach := 1.3 * abs(sent).max(initial=0):
            plot.setRange(xRange=(-reach, reach), yRange=(-reach, reach))
        self._dots = []
        for port, probe in enumerate(self._probes):
            self.connect((self._splitter, port), probe)
            colour = pyqtgraph.hsvColor((0.57 + port / count) % 1, 0.85, 0.75, 0.5)
            self._dots.append(pyqtgraph.ScatterPlotItem(pen=None, brush=colour, size=3))
        marked = np.unique(sent[sent != 0].round(6))
        marked = marked if marked.size <= _MOST_MARKS else marked[:0]
        for item in (*self._dots, crosses(marked, 11 if marked.size <= 64 else 3)):
            plot.addItem(item)

    def _draw(self) -> None:
        for dots, probe, scale in zip(self._dots, self._probes, self._scales):
            received = probe.eigenvalues() * scale
            dots.setData(received.real, received.imag)


class _ErrorTable(_Table):
    """The error rates of a block that counts them."""

    def __init__(self, name: str, counter: Any, inputs: int, title: str):
        super().__init__(name, inputs, title)
        self._counter, self._unsettled = counter, False
        for port in range(inputs):
            self.connect((self, port), (counter, port))
        self._draw()
        button = QtWidgets.QPushButton("Reset")
        button.clicked.connect(lambda: self.reset())
        self._layout.addRow(button)

    def counts(self) -> nfdm.error_counts:
        """The errors so far."""
        counts: nfdm.error_counts = self._counter.counts()
        return counts

    def reset(self, *settings: Any) -> None:
        """Start the count again. Companion passes the settings whose change calls for that."""
        self._counter.reset()
        # Companion may give the other blocks their new settings only after this call.
        self._unsettled = bool(settings)

    def _draw(self) -> None:
        if self._unsettled:
            self.reset()
        super()._draw()

    def _rows(self) -> dict[str, str]:
        counts = self.counts()
        form = "<b>{:.2e}</b> &nbsp; (95%: {:.2e} to {:.2e})"
        return {"Symbols": form.format(*counts.symbol_error_rate()),
                "Bits": form.format(*counts.bit_error_rate()),
                "Pulses": f"{counts.pulses:,}, of which {counts.symbol_errors:,} wrong"}


class error_rate_sink(_ErrorTable):
    """Symbol and bit error rates with 95% intervals. Inputs: the bits sent; the bits decided."""

    def __init__(self, alphabet: nfdm.alphabet | nfdm.carriers, title: str = "Error rate"):
        super().__init__("error_rate_sink", nfdm.error_rate(alphabet), 2, title)

    def _rows(self) -> dict[str, str]:
        rows, lost = super()._rows(), self._counter.lost_pulses()
        return rows | {"Pulses": rows["Pulses"] + f"; {lost:,} more were lost" * bool(lost)}


class prbs_sink(_ErrorTable):
    """The error rates of a received PRBS, with its lock and its slips."""

    def __init__(self, alphabet: nfdm.alphabet | nfdm.carriers, order: int,
                 title: str = "Bit error test"):
        super().__init__("prbs_sink", nfdm.prbs_tester(alphabet, order), 1, title)

    def _rows(self) -> dict[str, str]:
        tester = self._counter
        return {"Pattern": _lock_text(tester.locked()) + ", inverted" * tester.inverted(),
                **super()._rows(), "Slips": f"{tester.slips():,}"}


class link_sink(_Table):
    """The figures of a packet link, from the ports "status" of its receiver and its transmitter."""

    def __init__(self, sample_rate: float, log: str | None = None, title: str = "Link monitor"):
        super().__init__("link_sink", 0, title)
        self._monitor = nfdm.link_monitor(sample_rate, log or None)
        self.message_port_register_hier_in("status")
        self.msg_connect(self, "status", self._monitor, "status")
        self._draw()

    def figures(self) -> dict[str, float]:
        """The newest figures by name."""
        return self._monitor.figures()

    def _rows(self) -> dict[str, str]:
        now = self.figures()
        measured = {"SNR": f"{now['snr_db']:z.1f} dB",
                    "Eb/N0": f"{now.get('ebn0_db', math.nan):z.1f} dB",
                    "EVM": f"{now['evm_percent']:.1f}%",
                    "Frequency error": with_prefix(now["frequency_error_hz"], "Hz")}
        if "launch_error_db" in now:
            measured["Launch power"] = f"{now['launch_error_db']:+z.2f} dB"
        return {"Receiver": _lock_text(now["locked"]) if now["time_s"] else "waiting for samples",
                **(dict.fromkeys(measured, "–") if math.isnan(now["snr_db"]) else measured),
                "Packets": f"{now['good']:,.0f} good, {now['lost']:,.0f} lost",
                "Goodput": with_prefix(now["goodput_bps"], "b/s", 3),
                **({"Signal": f"{with_prefix(now['bit_rate_bps'], 'b/s', 3)} net in "
                              f"{with_prefix(now['occupied_band_hz'], 'Hz', 3)}, "
                              f"PAPR {now['papr_db']:.1f} dB"} if "papr_db" in now else {}),
                **({"Transmitter": f"{now['backlog']:,.0f} waiting, {now['dropped']:,.0f} dropped"}
                   if "backlog" in now else {})}
