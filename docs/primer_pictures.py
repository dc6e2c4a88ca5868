# SPDX-License-Identifier: GPL-3.0-or-later
"""Draws the primer's two pictures into the current folder."""
import numpy as np
from matplotlib.figure import Figure

import nfdm

GRID = nfdm.grid(1024, -40, 40)
XI = np.linspace(-2, 2, 401)


def fourier(q: np.ndarray) -> np.ndarray:
    """The magnitude of the ordinary spectrum, at the angular frequencies -2ξ."""
    return abs(np.exp(2j * np.outer(XI, GRID.t)) @ q) * GRID.dt


def draw_spectra() -> None:
    """A weak pulse above a strong one."""
    figure = Figure(figsize=(11, 5.2), layout="constrained")
    for (wave, continuous, plane), amplitude in zip(figure.subplots(2, 3), (0.1, 2.2)):
        q = amplitude / np.cosh(GRID.t)
        wave.plot(GRID.t, q)
        wave.set(title=f"The pulse {amplitude} sech t", xlabel="t", xlim=(-8, 8))
        continuous.plot(XI, fourier(q), "--", color="0.5", label="Fourier")
        continuous.plot(XI, abs(nfdm.continuous_spectrum(GRID, q, XI)[1]), label="|b(ξ)|")
        continuous.set(title="Its continuous spectrum", xlabel="ξ")
        continuous.legend()
        eigenvalues = nfdm.discrete_spectrum(GRID, q).eigenvalues
        plane.plot(eigenvalues.real, eigenvalues.imag, "o")
        plane.set(title="Its eigenvalues" if len(eigenvalues) else "It has no eigenvalues",
                  xlabel="Re λ", ylabel="Im λ", xlim=(-1, 1), ylim=(0, 2))
    figure.savefig("primer_spectra.png", dpi=90)


def draw_propagation() -> None:
    """A two-soliton at three distances along a simulated fibre without noise."""
    figure = Figure(figsize=(11, 3.2), layout="constrained")
    wave, spectrum, plane = figure.subplots(1, 3)
    sent = nfdm.synthesize(GRID, [0.3j, 0.6j], b=[1j, -1j])
    for spans, marker in ((0, "o"), (14, "+"), (28, "x")):
        link = nfdm.link(spans=max(spans, 1), amplifier="distributed", noiseless=True)
        q = nfdm.propagate(link, GRID, sent) if spans else sent
        wave.plot(GRID.t, abs(q), label=f"{spans * link.span_km:g} km")
        spectrum.plot(XI, fourier(q))
        eigenvalues = nfdm.discrete_spectrum(GRID, q).eigenvalues
        plane.plot(eigenvalues.real, eigenvalues.imag, marker, ms=12, fillstyle="none")
    wave.set(title="The pulse changes", xlabel="t", ylabel="|q|", xlim=(-10, 10))
    wave.legend()
    spectrum.set(title="Its Fourier spectrum changes", xlabel="ξ")
    plane.set(title="Its eigenvalues stay", xlabel="Re λ", ylabel="Im λ", xlim=(-0.5, 0.5),
              ylim=(0, 0.8))
    figure.savefig("primer_fibre.png", dpi=90)


if __name__ == "__main__":
    draw_spectra()
    draw_propagation()
