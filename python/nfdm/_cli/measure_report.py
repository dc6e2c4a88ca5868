# SPDX-License-Identifier: GPL-3.0-or-later
"""The result of `measure` as text and as a picture."""
from pathlib import Path
from typing import Any

import numpy as np

import nfdm
from .. import _schemes
from .._figures import prefix_for, with_prefix
from .._io.modulations import Modulation
from .._studies import plotting
from . import diagnose
from .console import print_table, rate_text

MOST_DOTS = 20_000  # in a panel


def _headline(result: dict[str, Any]) -> str:
    return (f"Bit error rate {rate_text(result, 'ber')}: "
            f"{result['bit_errors']} errors in {result['bits']} bits, by the {result['rule']} rule")


def _bursts(result: dict[str, Any]) -> str:
    return (f"Found {result['bursts']} of {result['expected_bursts']} bursts, which cover "
            f"{result['coverage']:.0%} of the capture"
            + ("; the others count as erased, and those found have a bit error rate of "
               f"{result['ber_of_found']:.2e}") * bool(result["bursts"] < result["expected_bursts"]))


def show(result: dict[str, Any]) -> None:
    """Print the figures."""
    rate, found = result["sent_rate"], result["estimates"]
    print(_bursts(result))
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
    print(f"SNR {found['snr_db']:.1f} dB, frequency offset {offset}, clock offset "
          f"{found['clock_error_ppm']:z.0f} ppm")
    conventions = sorted({one["convention"] for one in result["captures"]})
    print(f"The samples were read in the {' and the '.join(conventions)} convention")
    if removed := list(diagnose.impairments(found, rate)):
        print(f"Found: {'; '.join(removed)}")
    if len(result["captures"]) > 1:
        print()
        print_table(["capture", "bursts", "bit error rate", "launch power (dB)"],
                    [[ascii(one["file"])[1:-1],
                      f"{one['bursts']} of {one['bursts'] + one['missed_bursts']}", f"{one['ber']:.2e}",
                      "" if one["launch_error_db"] is None else f"{one['launch_error_db']:+z.2f}"]
                     for one in result["captures"]])


def plot(result: dict[str, Any], sent: Modulation, packets: list[nfdm.packet],
         timeline: list[tuple[int, float, float]], path: Path) -> None:
    """Draw the received points beside the ideal ones, and each burst's error rate against time."""
    scheme = _schemes.of(sent)
    points = np.vstack([scheme.points(sent, one.detections[0]) for one in packets])
    bits = np.concatenate([one.sent_bits for one in packets]).reshape(len(points), -1)
    clouds = scheme.clouds(sent, bits, points)
    title = f"{_headline(result)}; {result['bursts']} of {result['expected_bursts']} bursts"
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
