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
from .. import _schemes, sigmf
from .._io.bits import read_bits
from .._io.modulations import Modulation
from .._studies import link_fitting, loop_alignment, metrics
from .._studies.loop_alignment import looped
from . import options
from .console import repeat_warnings, say

MOST_SAMPLES = 1 << 23  # of a capture that are used, at the alphabet's rate; they take about a gigabyte
MOST_LOOP_SAMPLES = 1 << 21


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
        self._x = nfdm.modulate(sent, bits, link)
        self.fit: link_fitting.Fit | None = None
        self._expect(link, 0.0)

    def _expect(self, link: nfdm.link | None, launch_db: float) -> None:
        """The launch error is relative to this link."""
        self.link, self.launch_db = link, launch_db
        self._arriving = link_fitting.arriving(self.sent.grid, self._x, link, launch_db,
                                               options.cores())

    def _not_found(self, name: str) -> ValueError:
        return ValueError(f"{name}: the waveform of {self._args.bits} was not found; check the order "
                          "of its bits, --alphabet, --link and the sample rates")

    def _aligned(self, name: str, y: Any, convention: str | None,
                 equalise: bool) -> tuple[loop_alignment.Aligned, str]:
        size = self.sent.grid.samples
        if len(y) < (loop_alignment.LEAST_PULSES + 4) * size:
            raise ValueError(f"{name}: holds fewer than {loop_alignment.LEAST_PULSES + 4} pulses")
        fields = {own: y.conj() if own == "engineering" else y for own in sigmf.CONVENTIONS
                  if convention in (None, own)}
        places = {own: loop_alignment.find(field, self._arriving, size) for own,
                  field in fields.items()}
        best = max(places, key=lambda own: places[own].peak)
        if places[best].peak < loop_alignment.LEAST_PEAK:
            raise self._not_found(name)
        return loop_alignment.align(fields[best], self._arriving, size, places[best],
                                    self.sent.bandwidth, equalise), best

    def _bits_of(self, aligned: loop_alignment.Aligned) -> Any:
        return looped(self.bits, aligned.first, len(aligned.pulses) // self.sent.grid.samples).ravel()

    def _fit_link(self, name: str, y: Any, convention: str | None, link: nfdm.link) -> None:
        aligned, _ = self._aligned(name, y[:2 * link_fitting.MOST_SAMPLES], convention, False)
        x = looped(self._x, aligned.first * self.sent.grid.samples, len(aligned.pulses))
        self.fit = fit = link_fitting.fit(self.sent, link, x, aligned.pulses, 0, options.cores())
        # Carriers were made for the file's dispersion, and the equaliser takes up the difference.
        if fit and _schemes.of(self.sent).fixed_power and (
                kerr_db := fit.record["nonlinearity_error_db"]) is not None:
            self._expect(fit.link,
                         kerr_db + 10 * math.log10(link.beta2_ps2_per_km / fit.link.beta2_ps2_per_km))

    def receive(self, name: str, recording: sigmf.Recording, ratio: float, offset: float) -> Received:
        """`offset` is the frequency offset in the capture's own samples, if one was sent."""
        args, sent = self._args, self.sent
        y = recording._first(round(MOST_SAMPLES * ratio) + 1)
        if len(y) > MOST_SAMPLES * ratio:
            say(f"warning: {name}: only its first {len(y) - 1} samples are measured")
        y = loop_alignment.at_baseband(y, ratio, offset)
        convention = args.convention or (recording.framing.convention if recording.framing else None)
        if self._made_for and not (self.fit or args.model):
            self._fit_link(name, y, convention, self._made_for)
        aligned, convention = self._aligned(name, y, convention, True)
        detector = nfdm.demodulator(sent, None, args.rule, self.link, options.cores(),
                                    options.trained(args), track=False)
        detector.set_launch_error_db(self.launch_db)
        with warnings.catch_warnings(record=True) as said:
            found = detector.detect(aligned.pulses if sent.polarisations > 1 else aligned.pulses[:, 0])
        got = Received(aligned, self._bits_of(aligned), found, convention)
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
