# SPDX-License-Identifier: GPL-3.0-or-later
"""A picture of a designed alphabet or of designed carriers."""
from pathlib import Path
from typing import Any

import numpy as np

import nfdm
from .._figures import prefix_for
from . import plotting
from .plotting import size

SAMPLES = 1 << 18


def plot(found: nfdm.design_result, link: nfdm.link | None, snr_db: float | None, title: str,
         path: Path) -> None:
    """Draw the eigenvalues with their spread, the points of each b, some pulses and the spectrum."""
    alphabet = found.alphabet
    figure, (plane, points, pulses, spectrum) = plotting.new_figure(4, title, 3.9)
    variance = 0.0 if snr_db is None else alphabet.noise_variance(snr_db)
    for mean, fixed, receiver in nfdm.eigenvalue_spreads(alphabet, link):
        outline = plotting.ellipses(mean, fixed + variance * receiver)
        plane.plot(outline.real, outline.imag, "C0", lw=0.7)
        plane.plot(mean.real, mean.imag, "k.", ms=2)
    plane.set(title="Eigenvalues, with 95% of their scatter", xlabel="ξ", ylabel="η")

    for k, constellation in enumerate(alphabet.constellations):
        points.plot(constellation.real, constellation.imag, ".+"[k % 2],
                    label=f"b{k // 2 + 1}" + ", y / x" * (k % 2) if alphabet.on_ratio else f"b{k + 1}")
    points.set(title="Points on b" if alphabet.constellations else "No data on b", aspect="equal")
    if len(alphabet.constellations) > 1:
        points.legend(fontsize="small")

    _draw_signal(alphabet, link, found.sample_rate, found.bandwidth, pulses, spectrum)
    plotting.save_figure(figure, path)


def plot_carriers(found: nfdm.carrier_design, link: nfdm.link | None, title: str, path: Path) -> None:
    """Draw the constellation, some pulses and the spectrum."""
    figure, (points, pulses, spectrum) = plotting.new_figure(3, title, 3.9)
    points.plot(found.carriers.constellation.real, found.carriers.constellation.imag, ".")
    points.set(title="Constellation", aspect="equal")
    _draw_signal(found.carriers, link, found.sample_rate, found.bandwidth, pulses, spectrum)
    plotting.save_figure(figure, path)


def _draw_signal(alphabet: nfdm.alphabet | nfdm.carriers, link: nfdm.link | None, rate: float,
                 bandwidth: float, pulses: Any, spectrum: Any) -> None:
    from scipy import signal

    count = max(SAMPLES // alphabet.grid.samples, 12)
    bits = np.random.default_rng(0).integers(0, 2, count * alphabet.bits_per_pulse)
    x = nfdm.modulate(alphabet, bits, link)
    shown = 6 * alphabet.grid.samples
    unit, prefix = prefix_for(shown / rate / 10)
    times = np.arange(shown) / rate / unit
    pulses.plot(times, size(x[:shown]), label="sent")
    if link:
        arrived = nfdm.propagate(link, alphabet.grid, x[:2 * shown])
        pulses.plot(times, size(arrived[:shown]), lw=0.8, label="received")
        pulses.legend(fontsize="small")
    pulses.set(title="Pulses", xlabel=f"time ({prefix}s)", ylabel="|q|")

    unit, prefix = prefix_for(rate)
    frequencies, power = signal.welch(x, rate / unit, nperseg=512, detrend=False, return_onesided=False,
                                      axis=0)
    frequencies, power = np.fft.fftshift(frequencies), np.fft.fftshift(size(np.sqrt(power)) ** 2)
    spectrum.plot(frequencies, 10 * np.log10(power / power.max() + 1e-30))
    edge = bandwidth / 2 / unit
    spectrum.axvspan(-edge, edge, color="C2", alpha=0.15)
    spectrum.set(title="Spectrum sent, and its 99% band", xlabel=f"frequency ({prefix}Hz)", ylabel="dB",
                 xlim=(-2 * edge, 2 * edge), ylim=(-50, 3))
