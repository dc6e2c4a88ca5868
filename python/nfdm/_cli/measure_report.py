# SPDX-License-Identifier: GPL-3.0-or-later
"""The result of `measure` as text and as a picture."""
from pathlib import Path
from typing import Any

import numpy as np

import nfdm
from .. import _schemes
from .._figures import prefix_for, with_prefix
from .._io.modulations import Modulation
from .._studies import link_fitting, metrics, plotting
from . import diagnose
from .console import print_table, rate_text
from .measure_loop import Received

MOST_DOTS = 20_000  # in a panel


def _headline(result: dict[str, Any]) -> str:
    return (f"Bit error rate {rate_text(result, 'ber')}: "
            f"{result['bit_errors']} errors in {result['bits']} bits, by the {result['rule']} rule")


def _bursts(result: dict[str, Any]) -> str:
    return (f"Found {result['bursts']} of {result['expected_bursts']} bursts, which cover "
            f"{result['coverage']:.0%} of the capture"
            + ("; the others count as erased, and those found have a bit error rate of "
               f"{result['ber_of_found']:.2e}") * bool(result["bursts"] < result["expected_bursts"]))


def show_loop(result: dict[str, Any]) -> None:
    """Print the figures that need no bursts."""
    rate, found = result["sent_rate"], result["estimates"]
    print(_headline(result))
    print(f"GMI {result['gmi']:.3f} of {result['bits_per_pulse']} bits a pulse" + (
        f": {with_prefix(result['gmi_rate'], 'b/s')} of {with_prefix(result['gross_rate'], 'b/s')}"
        if rate else ""))
    if result["effective_snr_db"] is not None:
        print(f"Effective SNR {result['effective_snr_db']:.1f} dB, EVM {result['evm_percent']:.1f}%"
              + (f", Q factor {result['q_factor_db']:.1f} dB" if result["q_factor_db"] else ""))
    if result["launch_error_db"] is not None:
        print(f"Launch power off by {result['launch_error_db']:+z.2f} dB")
    offset = (with_prefix(round(found["frequency_error"] * rate), "Hz") if rate
              else f"{found['frequency_error']:z.6f} of the sample rate")
    noise = "" if found["snr_db"] is None else (
        f"SNR {found['snr_db']:.1f} dB{metrics.osnr_text(result['osnr_db'])}, ")
    print(f"{noise}frequency offset {offset}, clock offset {found['clock_error_ppm']:z.0f} ppm")
    conventions = sorted({one["convention"] for one in result["captures"]})
    print(f"The samples were read in the {' and the '.join(conventions)} convention")
    for line in link_fitting.describe(result):
        print(line)


def show(result: dict[str, Any]) -> None:
    """Print the figures of a test pattern."""
    print(_bursts(result))
    show_loop(result)
    if result["link_fits"] is not False and (
            removed := list(diagnose.impairments(result["estimates"], result["sent_rate"]))):
        print(f"Found: {'; '.join(removed)}")
    if len(result["captures"]) > 1:
        print()
        print_table(["capture", "bursts", "bit error rate", "launch power (dB)"],
                    [[ascii(one["file"])[1:-1],
                      f"{one['bursts']} of {one['bursts'] + one['missed_bursts']}", f"{one['ber']:.2e}",
                      "" if one["launch_error_db"] is None else f"{one['launch_error_db']:+z.2f}"]
                     for one in result["captures"]])


def _clouds(title: str, sent: Modulation, bits: list[Any],
            found: list[nfdm.detection]) -> tuple[Any, Any]:
    """A figure with the received points beside the ideal ones, and its last panel, which is empty."""
    scheme = _schemes.of(sent)
    points = np.vstack([scheme.points(sent, one) for one in found])
    clouds = scheme.clouds(sent, np.concatenate(bits).reshape(len(points), -1), points)
    figure, (*planes, errors) = plotting.new_figure(len(clouds) + 1, title, 4.2)
    for panel, (title, (received, ideal)) in zip(planes, clouds.items()):
        dots = received.ravel()[:MOST_DOTS]
        dots = dots[dots != 0]
        panel.plot(dots.real, dots.imag, ".", ms=3.5, alpha=0.6, mew=0, rasterized=True)
        panel.plot(ideal.real, ideal.imag, "k+", ms=4, mew=0.7)
        panel.set(title=title, **({"xlabel": "ξ", "ylabel": "η"} if title == "Eigenvalues" else {
            "xlabel": "real part", "ylabel": "imaginary part", "aspect": "equal"}))
        if title != "Eigenvalues" and dots.size:
            edge = 1.15 * np.quantile(np.maximum(abs(dots.real), abs(dots.imag)), 0.995)
            panel.set(xlim=(-edge, edge), ylim=(-edge, edge))
    return figure, errors


def plot_loop(result: dict[str, Any], sent: Modulation, received: list[Received], path: Path) -> None:
    """Draw the points, and how the errors add up."""
    figure, errors = _clouds(_headline(result), sent, [one.bits for one in received],
                             [one.found for one in received])
    for one in received:
        errors.plot((one.bits != one.found.bits).reshape(-1, sent.bits_per_pulse).sum(axis=1).cumsum())
    errors.set(title="Bit errors so far", xlabel="pulse in the capture", ylim=(0, None))
    plotting.save_figure(figure, path)


def plot(result: dict[str, Any], sent: Modulation, packets: list[nfdm.packet],
         timeline: list[tuple[int, float, float]], path: Path) -> None:
    """Draw the points, and each burst's error rate against time."""
    figure, errors = _clouds(
        f"{_headline(result)}; {result['bursts']} of {result['expected_bursts']} bursts", sent,
        [one.sent_bits for one in packets], [one.detections[0] for one in packets])
    captures, starts, rates = np.array(timeline).T
    rate = result["sent_rate"]
    size, prefix = prefix_for(starts.max() / (rate or 1))
    unit, scale = (f"{prefix}s", 1 / (rate * size)) if rate else ("samples", 1)
    for index in range(len(result["captures"])):
        errors.plot(starts[captures == index] * scale, rates[captures == index], "o-", ms=4,
                    clip_on=False)
    errors.axhline(result["ber_of_found"], color="k", ls="--", lw=0.8)
    errors.set(title="Bit error rate of each burst", ylim=(0, 1.2 * rates.max() or 1e-3),
               xlabel=f"time in the capture ({unit})")
    plotting.save_figure(figure, path)
