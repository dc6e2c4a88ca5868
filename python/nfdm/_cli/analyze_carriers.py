# SPDX-License-Identifier: GPL-3.0-or-later
"""`analyze --carriers`: the points and bits of aligned pulses on the continuous spectrum."""
import argparse
import json
from itertools import islice

import numpy as np
from numpy.typing import NDArray

import nfdm
from .. import _diagnostics, _schemes, sigmf
from .._io.channels import MAX_ROWS
from .._studies import plotting
from .._studies.plotting import size
from . import capture
from .console import print_table, say, to_json

POOR_FIT = ("the points fit the constellation badly, so their bits cannot be trusted; the pulses must "
            "start at the first sample, in normalised units and without a phase or frequency error, "
            "which takes a recording of bursts; or the noise is too strong")


def _plot(args: argparse.Namespace, sent: nfdm.carriers, z: float, q: NDArray[np.complex128],
          points: NDArray[np.complex64], decided: NDArray[np.complex128]) -> None:
    figure, (wave, spectrum, plane) = plotting.new_figure(3, args.file.name)
    grid = sent.grid
    wave.plot(grid.t, size(q), "k", lw=0.8)
    wave.set(title="First pulse" + f", after z = {z:.3g}" * (z > 0), xlabel="t", ylabel="|q|")
    edge = min((sent.count / 2 + 1) * sent.spacing, np.pi / (2 * grid.dt))
    xi = np.linspace(-edge, edge, 2001)
    a, b = nfdm.continuous_spectrum(grid, q, xi)
    expected = size(sent.spectrum_of(decided.reshape(sent.count, *q.shape[1:]), xi))
    measured, name = {"b": (size(b), "|b|"), "reflection": (size(b) / abs(a), "|b / a|"),
                      "exponential": (np.sqrt(abs(2 * np.log(abs(a)))), "|u|")}[sent.spectrum]
    spectrum.plot(xi, measured, lw=0.8, label="measured")
    spectrum.plot(xi, expected, "--", lw=0.8, label="of the decided points")
    spectrum.set(title="Its carriers", xlabel="ξ", ylim=(0, 1.5 * expected.max()), ylabel=name)
    spectrum.legend(fontsize="small")
    plane.plot(points.real.ravel(), points.imag.ravel(), ".", ms=2)
    plane.plot(sent.constellation.real, sent.constellation.imag, "k+")
    plane.set(title=f"Points of {len(points)} pulse(s)", aspect="equal")
    plotting.save_figure(figure, args.plot)


def payloads(args: argparse.Namespace, recording: sigmf.Recording,
             framing: sigmf.Framing) -> NDArray[np.complex128]:
    """Those of the first bursts."""
    if framing.modem:
        framing = sigmf.Framing.of_modem(capture.changed_modem(
            framing.modem, modulation=json.loads(framing.alphabet.to_json()),
            link=framing.link and json.loads(framing.link.to_json())))
    receiver = capture.Receiver(framing, capture.rate_ratio(recording, recording.sent_sample_rate))
    most = max(MAX_ROWS // (framing.pulses_per_burst * framing.alphabet.grid.samples), 1)
    found = [burst.payload for burst in islice(receiver.bursts(recording.chunks()), most)]
    if not found:
        raise ValueError(f"{args.file}: no burst of these carriers was found")
    return np.concatenate(found).astype(complex)


def run(args: argparse.Namespace, sent: nfdm.carriers, x: NDArray[np.complex128],
        link: nfdm.link | None) -> None:
    """The samples are in normalised units, on the carriers' grid."""
    _diagnostics.ignore("poor_fit")  # The check below works even for a single pulse.
    try:
        found = nfdm.demodulator(sent, link=link).detect(x)
    except ValueError as error:
        raise ValueError(f"{args.file}: {error}") from error
    assert found.points is not None
    if found.erased.all():
        raise ValueError(f"{args.file}: every pulse is silent, or far too strong for normalised units")
    points, bits = found.points, found.bits.reshape(*found.points.shape, -1)
    decided = sent.constellation[_schemes.labels(bits)]
    errors = abs(points - decided)[~found.erased] ** 2
    evm = np.sqrt(errors.mean(axis=0) / np.mean(abs(sent.constellation) ** 2))
    # Points that lie anywhere are a sixth of the squared gap from the nearest, on average.
    gaps = abs(sent.constellation[:, None] - sent.constellation) ** 2
    doubts = [POOR_FIT] if errors.mean() > gaps[gaps > 0].min() / 12 else []
    for doubt in doubts:
        say(f"warning: {doubt}")
    centres = np.repeat(sent.centres, sent.polarisations)
    if args.plot:
        _plot(args, sent, link.z if link else 0, x[:sent.grid.samples], points, decided[0])
    if args.json:
        print(to_json({"file": str(args.file), "pulses": len(points), "xi": centres, "points": points,
                       "bits": found.bits, "evm": evm, "erased": int(found.erased.sum()),
                       "warnings": doubts}))
        return
    print(f"{len(points)} pulse(s) of {sent.count} carriers on {sent.spectrum}\n")
    print_table(["xi", "first point", "its bits", "error vector magnitude"],
                [[f"{centres[n]:.4g}", f"{points[0, n]:z.4f}", "".join(map(str, bits[0, n])),
                  f"{100 * evm[n]:.1f}%"] for n in range(len(centres))])
