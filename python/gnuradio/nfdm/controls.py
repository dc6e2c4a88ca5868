# SPDX-License-Identifier: GPL-3.0-or-later
"""What the programs that Companion generates call when one of their variables changes.

Each takes the flowgraph. A setting that fails or cannot change is named in the log, and in a red
line of the flowgraph's window for as long as that holds.
"""
import hashlib
import time
from collections.abc import Callable
from typing import Any

from gnuradio import gr

_SPLASH_SECONDS = 0.1  # The window system needs a moment to put a new window on the screen.


def _tell(graph: Any, subject: str, problem: str | None) -> None:
    problems = vars(graph).setdefault("_nfdm_problems", {})
    if problem and subject not in problems:
        gr.logger(subject).warn(problem)
    if problem:
        problems[subject] = problem
    elif problems.pop(subject, None) is None:
        return
    if hasattr(graph, "top_layout"):
        from PyQt5 import QtCore, QtWidgets
        if "_nfdm_notice" not in vars(graph):
            graph._nfdm_notice = QtWidgets.QLabel()
            graph._nfdm_notice.setTextFormat(QtCore.Qt.TextFormat.PlainText)
            graph._nfdm_notice.setWordWrap(True)
            graph._nfdm_notice.setStyleSheet("color: white; background: #b22222; padding: 4px")
            graph.top_layout.insertWidget(0, graph._nfdm_notice)
        graph._nfdm_notice.setText("\n".join(f"{name}: {text}" for name, text in problems.items()))
        graph._nfdm_notice.setVisible(bool(problems))


def apply(graph: Any, block: str, change: Callable[[], object]) -> None:
    """Make a change. If it is refused, the block goes on as it was."""
    try:
        change()
    except (ValueError, TypeError, OSError) as error:
        _tell(graph, block, f"it keeps its last setting, because {error}")
    else:
        _tell(graph, block, None)


def fingerprint(value: Any) -> str:
    """A short text that differs if a setting does."""
    if isinstance(value, (int, float)):  # Companion's widgets and parameters convert between these.
        value = float(value)
    text = value.to_json() if hasattr(value, "to_json") else repr(value)
    return hashlib.sha256(text.encode()).hexdigest()[:12]


def require_fixed(graph: Any, setting: str, value: Any, original: str) -> None:
    """Say so if a setting that cannot change no longer has its original fingerprint."""
    _tell(graph, setting, None if fingerprint(value) == original else
          "this cannot change while the flowgraph runs, so the value from its start still applies")


def announce_setup(graph: Any) -> None:
    """Show a notice until the flowgraph's window opens, since a link takes seconds to set up."""
    if hasattr(graph, "top_layout"):
        from PyQt5 import QtCore, QtWidgets
        notice = graph._nfdm_splash = QtWidgets.QLabel("Simulating the link to set the receivers up …")
        notice.setWindowFlags(QtCore.Qt.WindowType.SplashScreen)
        notice.setMargin(30)
        notice.show()
        end = time.monotonic() + _SPLASH_SECONDS
        while time.monotonic() < end:
            QtWidgets.QApplication.processEvents()
        QtCore.QTimer.singleShot(0, lambda: notice.hide())
