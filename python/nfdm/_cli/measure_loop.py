# SPDX-License-Identifier: GPL-3.0-or-later
"""`measure --bits`: the user's own looped waveform, which has no preamble."""
import argparse
import math
import warnings
from collections import Counter
from dataclasses import dataclass
from typing import Any

import numpy as np

import nfdm
from .. import _nfdm, _schemes, sigmf
from .._io.bits import read_bits
from .._io.modulations import Modulation
from .._studies import link_fitting, loop_alignment, metrics
from .._studies.loop_alignment import looped
from . import options
from .console import repeat_warnings, say

MOST_SAMPLES = 1 << 23  # of a capture that are used, at the alphabet's rate; they take about a gigabyte
MOST_LOOP_SAMPLES = 1 << 21
# A short loop is simulated with so many pulses of its repetitions to either side.
NEIGHBOURS = 8


@dataclass
class Received:
    """One capture's pulses and their decisions."""

    aligned: loop_alignment.Aligned
    bits: Any
    found: nfdm.detection
    convention: str


class Loop:
    """The bits of one run of the loop, and what arrives of them."""

    def __init__(self, args: argparse.Namespace, sent: Modulation, link: nfdm.link | None):
        bits = read_bits(args.bits)
        if bits.size % sent.bits_per_pulse:
            raise ValueError(f"{args.bits}: has {bits.size} bits, which are no whole number of pulses "
                             f"with {sent.bits_per_pulse} each")
        if bits.size // sent.bits_per_pulse * sent.grid.samples > MOST_LOOP_SAMPLES:
            raise ValueError(f"{args.bits}: makes a loop of more than {MOST_LOOP_SAMPLES} samples")
        self._args, self.sent, self._made_for = args, sent, link
        self.bits = bits.reshape(-1, sent.bits_per_pulse)
        self.fit: link_fitting.Fit | None = None
        self._expect(link, 0.0)

    def _expect(self, link: nfdm.link | None, launch_db: float) -> None:
        """The launch error is relative to this link."""
        sent, size = self.sent, self.sent.grid.samples
        self.link, self.launch_db = link, launch_db
        x = nfdm.modulate(sent, looped(self.bits, -NEIGHBOURS, len(self.bits) + 2 * NEIGHBOURS).ravel(),
                          self._made_for)
        if link:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore")  # The detector's set-up gives those that matter.
                x = nfdm.propagate(link.replace(random_rotation=False, pmd_ps_per_sqrt_km=0), sent.grid,
                                   x * 10 ** (launch_db / 20), noise=False, accuracy=1e-3,
                                   threads=options.cores())
        self._arriving = x[NEIGHBOURS * size:-NEIGHBOURS * size].reshape(-1, sent.polarisations)

    def _not_found(self, name: str) -> ValueError:
        return ValueError(f"{name}: the waveform of {self._args.bits} was not found; check the order of "
                          "its bits, --alphabet, --link and the sample rates")

    def _aligned(self, name: str, y: Any, convention: str | None,
                 equalise: bool) -> tuple[loop_alignment.Aligned, str]:
        size = self.sent.grid.samples
        if len(y) < (loop_alignment.LEAST_PULSES + 4) * size:
            raise ValueError(f"{name}: holds fewer than {loop_alignment.LEAST_PULSES + 4} pulses")
        fields = {own: y.conj() if own == "engineering" else y for own in sigmf.CONVENTIONS
                  if convention in (None, own)}
        places = {own: loop_alignment.find(field, self._arriving, size) for own, field in fields.items()}
        best = max(places, key=lambda own: places[own].peak)
        if places[best].peak < loop_alignment.LEAST_PEAK:
            raise self._not_found(name)
        return loop_alignment.align(fields[best], self._arriving, size, places[best],
                                    self.sent.bandwidth, equalise), best

    def _bits_of(self, aligned: loop_alignment.Aligned) -> Any:
        return looped(self.bits, aligned.first, len(aligned.pulses) // self.sent.grid.samples).ravel()

    def _as_stream(self, aligned: loop_alignment.Aligned) -> Any:
        return aligned.pulses if self.sent.polarisations > 1 else aligned.pulses[:, 0]

    def _fit_link(self, name: str, y: Any, convention: str | None, link: nfdm.link) -> None:
        aligned, _ = self._aligned(name, y[:2 * link_fitting.MOST_SAMPLES], convention, False)
        self.fit = fit = link_fitting.fit(self.sent, link, self._bits_of(aligned),
                                          self._as_stream(aligned), 0, options.cores(), False)
        # The equaliser takes up a change of the dispersion for carriers, which were made for the file's.
        if fit and fit.record["nonlinearity_error_db"] is not None and _schemes.of(self.sent).fixed_power:
            self._expect(fit.link, fit.record["nonlinearity_error_db"]
                         + 10 * math.log10(link.beta2_ps2_per_km / fit.link.beta2_ps2_per_km))

    def receive(self, name: str, recording: sigmf.Recording, ratio: float, offset: float) -> Received:
        """`offset` is the frequency offset in the capture's own samples, if one was sent."""
        args, sent = self._args, self.sent
        y = np.nan_to_num(recording._first(round(MOST_SAMPLES * ratio) + 1), posinf=0, neginf=0)
        if len(y) > MOST_SAMPLES * ratio:
            say(f"warning: {name}: only its first {len(y) - 1} samples are measured")
        if offset:
            y = (y.T * np.exp(-2j * np.pi * (offset * np.arange(len(y)) % 1))).T.astype(np.complex64)
        y = y if ratio == 1 else _nfdm._resampler(ratio, y.ndim).process(y, True)
        y = y.reshape(len(y), -1) / (abs(y).max(initial=0) or 1)
        convention = args.convention or recording.framing and recording.framing.convention
        if self._made_for and not (self.fit or args.model):
            self._fit_link(name, y, convention, self._made_for)
        aligned, convention = self._aligned(name, y, convention, True)
        detector = nfdm.demodulator(sent, None, args.rule, self.link, options.cores(),
                                    options.trained(args), track=False)
        detector.set_launch_error_db(self.launch_db)
        with warnings.catch_warnings(record=True) as said:
            got = Received(aligned, self._bits_of(aligned), detector.detect(self._as_stream(aligned)),
                           convention)
        # What all pulses have in common matches any bits.
        if np.mean(got.bits != got.found.bits) > metrics.UNRELATED_BER:
            raise self._not_found(name)
        repeat_warnings(said)
        return got


def result_of(sent: Modulation, names: list[str], received: list[Received]) -> tuple[Any, Any, Any]:
    """The totals, the estimates and the record of each capture."""
    totals: Counter[str] = Counter()
    captures = []
    for name, one in zip(names, received):
        totals.update(own := metrics.sums(sent, one.bits, one.found))
        captures.append({"file": name, "convention": one.convention, "first_pulse": one.aligned.first,
                         "bits": own["bits"], "ber": own["bit_errors"] / own["bits"]})
    signs = [-1 if one.convention == "engineering" else 1 for one in received]
    noise, frequency, clock = np.mean([(one.aligned.noise_variance, sign * one.aligned.frequency,
                                        one.aligned.clock_error_ppm)
                                       for sign, one in zip(signs, received)], axis=0)
    return totals, {"snr_db": 10 * math.log10(sent.mean_power / max(noise, 1e-30)),
                    "frequency_error": frequency, "clock_error_ppm": clock}, captures
