# SPDX-License-Identifier: GPL-3.0-or-later
"""What the displays share."""
from typing import Any

from gnuradio import gr
from PyQt5 import QtCore, QtWidgets
import pyqtgraph

BLUE, RED, GREY = (31, 119, 180), (214, 39, 40), (127, 127, 127)


def new_plot(layout: Any, bottom: str, left: str, *place: int) -> Any:
    """Add an empty plot with labelled axes to a layout."""
    plot = pyqtgraph.PlotWidget(background="w")
    layout.addWidget(plot, *place)
    plot.setMinimumSize(300, 200)
    for side, label in (("bottom", bottom), ("left", left)):
        axis = plot.getAxis(side)
        axis.enableAutoSIPrefix(False)
        axis.setTextPen("k")
        axis.setLabel(label, color="#000")
    return plot


def crosses(values: Any, size: int = 11) -> Any:
    """Marks at complex values."""
    return pyqtgraph.ScatterPlotItem(values.real, values.imag, symbol="+", pen=None, brush="k",
                                     size=size)


def require_confidence(confidence: float) -> float:
    """The probability that an ellipse holds."""
    if not 0 < confidence < 1:
        raise ValueError(f"confidence is {confidence}, but must lie between 0 and 1")
    return confidence


class Display(gr.hier_block2):
    """A sink with a titled box, which a timer draws."""

    def __init__(self, name: str, inputs: int, item_size: int, title: str, milliseconds: int):
        super().__init__(name, gr.io_signature(inputs, inputs, item_size), gr.io_signature(0, 0, 0))
        self._widget = QtWidgets.QGroupBox(title.replace("&", "&&"))
        timer = QtCore.QTimer(self._widget)
        timer.timeout.connect(self._draw)
        timer.start(milliseconds)

    def qwidget(self) -> QtWidgets.QWidget:
        """The widget to put in a layout."""
        return self._widget

    def _draw(self) -> None:
        raise NotImplementedError
