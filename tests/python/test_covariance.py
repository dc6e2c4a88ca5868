# SPDX-License-Identifier: GPL-3.0-or-later
"""Covariances against reference data, the paper's own formula and Monte Carlo.

Over n runs, a sample covariance of d coordinates has an NMSE of up to (d + 1) / n.
"""
import json

import numpy as np
import pytest
from gnuradio import nfdm
from helpers import PAPER_EIGENVALUES, PAPER_GRID, joint_coordinates, nmse, noise, paper_b, vector


def test_reference_data():
    data = json.loads(vector("two_soliton_covariance.json").read_text())
    for case in data["cases"]:
        ours = nfdm.covariance(PAPER_GRID, PAPER_EIGENVALUES, b=paper_b(np.pi * case["phi_over_pi"]),
                               noise_variance=data["noise_variance"])
        assert nmse(ours, np.array(case["covariance"])) < 1e-6


@pytest.mark.parametrize("samples", [255, 256, 301])
def test_the_frequency_domain_formula(samples):
    """D from convolutions of the Jost solutions' Fourier coefficients, as the paper has it."""
    grid, eigenvalues, b = nfdm.grid(samples, -20, 20), [0.1 + 0.4j, 0.7j], [1j, 2]
    n = np.arange(samples)

    def convolve(first, second):
        return first[(n[:, None] - n) % samples] @ second

    rows = []
    for a1, a2 in np.fft.fft(nfdm.jost(grid, eigenvalues, b)) / samples:
        direct, mirrored = convolve(a2, a2)[-n], convolve(a1, a1)
        rows.append(-0.5j / convolve(a1, a2)[0] *
                    np.hstack([direct + mirrored, 1j * (direct - mirrored)]))
    d = np.vstack([np.real(rows), np.imag(rows)])
    assert nmse(nfdm.covariance(grid, eigenvalues, b, 0.01), 0.01 / (2 * samples) * d @ d.T) < 1e-9


@pytest.mark.parametrize("kind", ["joint", "coloured", "radiating"])
def test_monte_carlo(kind):
    grid, variance, runs = nfdm.grid(256, -16, 16), 1e-5, 6000
    eigenvalues, b = np.array([0.1 + 0.4j, 0.7j]), [1j, 2 - 1j]
    q, gains = nfdm.synthesize(grid, eigenvalues, b), np.ones(256)
    if kind == "coloured":
        gains = 1 / (1 + (40 * (np.fft.fftfreq(256) - 0.02)) ** 2)
    if kind == "radiating":
        q = 2.3 / np.cosh(grid.t) * np.exp(0.1j * grid.t ** 2)
    clean = nfdm.discrete_spectrum(grid, q)
    if kind == "radiating":
        expected = nfdm.pulse_covariance(grid, q, clean.eigenvalues, variance, joint=True)
    else:
        expected = nfdm.covariance(grid, eigenvalues, b, variance, joint=True, noise_spectrum=gains)
    added = np.fft.ifft(np.fft.fft(noise(runs * 256, variance).reshape(runs, -1)) * np.sqrt(gains))
    found = [nfdm.discrete_spectrum(grid, q + row, "newton", clean.eigenvalues) for row in added]
    measured = np.cov(joint_coordinates(np.array([s.eigenvalues for s in found]),
                                        np.array([s.b for s in found]) / clean.b).T)
    assert nmse(measured, expected) < 0.005
    assert nmse(measured, expected, scaled=True) < 0.005
