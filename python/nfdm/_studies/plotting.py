# SPDX-License-Identifier: GPL-3.0-or-later
"""What all pictures share."""

from argparse import ArgumentTypeError
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._io import files

PICTURE_TYPES = (".png", ".pdf", ".svg")


def picture_path(text: str) -> Path:
    """An argparse type for the name of a picture."""
    if Path(text).suffix.lower() not in PICTURE_TYPES:
        raise ArgumentTypeError(f"{text}: a picture's name must end in {', '.join(PICTURE_TYPES)}")
    return Path(text)


def size(values: NDArray[Any]) -> Any:
    """The length of each row of two polarisations, or the size of each value."""
    return np.linalg.norm(values.reshape(len(values), -1), axis=1)


def plain(text: str) -> str:
    """Users' text without control characters."""
    return "".join(c if c.isprintable() or c == "\n" else "?" for c in text)


def new_figure(panels: int, title: str, width: float = 4.6) -> tuple[Any, list[Any]]:
    """A figure with a row of panels. The title may hold users' text, and stays text."""
    from matplotlib.figure import Figure
    figure = Figure(figsize=(width * panels, 4.4), layout="constrained")
    figure.suptitle(plain(title), parse_math=False, fontsize="medium")
    axes = list(np.atleast_1d(figure.subplots(1, panels)))
    for panel in axes:
        panel.grid(alpha=0.3)
    return figure, axes


def save_figure(figure: Any, path: Path) -> None:
    """Write a picture, whole or not at all."""
    with files.replacing(path) as draft:
        figure.savefig(draft, format=path.suffix[1:].lower(), dpi=110)


def ellipses(eigenvalues: NDArray[np.complex128], covariance: NDArray[np.float64],
             confidence: float = 0.95) -> NDArray[np.complex128]:
    """One path of the outlines that hold each eigenvalue with this probability, parted by NaN."""
    angle = np.append(np.linspace(0, 2 * np.pi, 49), np.nan)
    circle = np.sqrt(-2 * np.log1p(-confidence)) * np.array([np.cos(angle), np.sin(angle)])
    count = len(eigenvalues)
    path = np.zeros((count, angle.size), complex)
    for k in range(count):
        variances, axes = np.linalg.eigh(covariance[np.ix_([k, count + k], [k, count + k])])
        path[k] = eigenvalues[k] + [1, 1j] @ (axes * np.sqrt(np.maximum(variances, 0))) @ circle
    return path.ravel()
