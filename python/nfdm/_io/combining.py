# SPDX-License-Identifier: GPL-3.0-or-later
"""Joins the two polarisation outputs of a coherent receiver, for a signal on one polarisation."""
from collections.abc import Callable, Iterator
from pathlib import Path

import numpy as np

from .. import _diagnostics
from .arrays import Block
from .iq import Samples

# Outputs with opposite senses of I and Q correlate only after one is conjugated. This factor keeps a
# nearly real signal, which correlates either way, as it is.
MIRRORED_FACTOR = 1.5
# With this share of the signal's power at right angles to it, the SNR would be under 0 dB.
MOST_ORTHOGONAL = 0.5


class PrincipalAxis:
    """Projects two polarisations onto their principal axis, which is maximum-ratio combining.

    The axis is found in a first pass over the whole capture, so it must not drift within it.
    """

    def __init__(self, path: Path):
        self._path, self._mirrored = path, False  # whether the second output must be conjugated first
        self._weights: Samples | None = None

    def _find(self, capture: Iterator[Block]) -> Samples:
        covariance, unconjugated = np.zeros((2, 2), complex), 0j
        for chunk in capture:
            rows = np.where(np.isfinite(chunk), chunk, 0).astype(complex)
            rows -= rows.mean(axis=0)
            covariance += rows.T @ rows.conj()
            unconjugated += rows[:, 0] @ rows[:, 1]
        self._mirrored = bool(abs(unconjugated) > MIRRORED_FACTOR * abs(covariance[0, 1]))
        if self._mirrored:
            covariance[0, 1], covariance[1, 0] = unconjugated, np.conj(unconjugated)
        powers, axes = np.linalg.eigh(covariance)
        if powers[0] > MOST_ORTHOGONAL * powers[1]:
            _diagnostics.warn("unpolarised_capture", {"share": powers[0] / powers[1]},
                              f"{self._path}: its two complex channels are combined, but do not seem "
                              "to hold one signal; choose the right ones with --channels, or give an "
                              "alphabet with two polarisations")
        weights = axes[:, 1].conj()
        # With this common phase, a skew or imbalance that both outputs share stays one between I and Q.
        return np.asarray(weights * np.exp(-0.5j * np.angle(weights @ weights)), np.complex64)

    def project(self, chunk: Samples, capture: Callable[[], Iterator[Block]]) -> Samples:
        """Combine some samples of the capture."""
        with np.errstate(all="ignore"):
            if self._weights is None:
                self._weights = self._find(capture())
            second = chunk[:, 1].conj() if self._mirrored else chunk[:, 1]
            return np.asarray(self._weights[0] * chunk[:, 0] + self._weights[1] * second)
