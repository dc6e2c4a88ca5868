# SPDX-License-Identifier: GPL-3.0-or-later
"""One simulated link with all its parts, and independent captures through it."""
import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

import nfdm
from .. import _nfdm, _schemes
from .._io.modulations import Modulation
from . import metrics

Sums = dict[str, dict[str, float]]  # those of metrics.sums(), by rule


def needs_equaliser(sent: Modulation, link: nfdm.link | None) -> bool:
    """Whether a link mixes the polarisations so that only the modem's receiver can part them."""
    return bool(link and link.pmd_ps_per_sqrt_km and sent.polarisations > 1)


def receiver_noise(sent: Modulation, link: nfdm.link | None, sample_rate: float | None,
                   snr_db: float | None, osnr_db: float | None) -> float:
    """The variance that gives an SNR by itself, or an OSNR together with the amplifiers' noise."""
    if osnr_db is None:
        return 0.0 if snr_db is None else sent.noise_variance(snr_db)
    own = link.noise_variance(sent.grid, sent.polarisations) if link else 0
    rate = link.sample_rate(sent.grid) if link else sample_rate or 0
    total = sent.noise_variance(osnr_db - metrics.osnr_over_snr_db(sent, rate))
    if total < own:
        raise ValueError(f"an OSNR of {osnr_db:g} dB cannot be reached, since the link's amplifiers "
                         f"leave {osnr_db + 10 * math.log10(total / own):.2f} dB")
    return total - own


@dataclass
class Setup:
    """What is sent, and all that lies between the transmitter and the detector."""

    sent: Modulation
    link: nfdm.link | None
    noise_variance: float  # of the receiver
    model: nfdm.model | None = None
    transceiver: nfdm.transceiver | None = None
    given_rate: float | None = None  # the sample rate, if no link sets it
    channels: int = 1
    spacing: float = 0.0
    accuracy: float = 0.0  # the eigenvalue error that the detector may make

    def __post_init__(self) -> None:
        if not self.transceiver and needs_equaliser(self.sent, self.link):
            self.transceiver = nfdm.transceiver()
        if self.transceiver and not self.sample_rate:
            raise ValueError("a transceiver has physical units, so it needs --link or --sample-rate")
        if self.transceiver and self.accuracy:
            raise ValueError("with a transceiver or PMD, the modem's receiver chooses the accuracy")
        # This refuses what cannot be simulated, before any time is spent.
        _nfdm._channel(self.sent, self.link, self.noise_variance, 0, 1, self.channels, self.spacing)

    @property
    def sample_rate(self) -> float | None:
        """In hertz, if it is known."""
        return self.link.sample_rate(self.sent.grid) if self.link else self.given_rate

    @property
    def symbol_rate(self) -> float | None:
        """Pulses a second."""
        return self.sample_rate and self.sample_rate / self.sent.grid.samples

    @cached_property
    def bandwidth(self) -> float | None:
        """That which holds 99% of one channel's power."""
        return self.sample_rate and self.sample_rate * self.sent.bandwidth

    @property
    def osnr_db(self) -> float | None:
        """In 0.1 nm, with the amplifiers' noise and the receiver's."""
        sent, rate = self.sent, self.sample_rate
        noise = self.noise_variance + (
            self.link.noise_variance(sent.grid, sent.polarisations) if self.link else 0)
        return (10 * math.log10(sent.mean_power / noise) + metrics.osnr_over_snr_db(sent, rate)
                if rate and noise else None)

    @property
    def streams(self) -> bool:
        """Whether aligned pulses can pass as one endless stream, rather than in captures."""
        return not (self.transceiver or self.channels > 1 or _schemes.of(self.sent).linear)

    def report(self, totals: Mapping[str, float]) -> dict[str, Any]:
        """The metrics of one rule. With WDM, the spacing counts for the spectral efficiency."""
        return metrics.report(totals, self.sent, self.symbol_rate,
                              self.spacing if self.channels > 1 else self.bandwidth)

    def detector(self, rule: str, threads: int = 1) -> nfdm.demodulator:
        """That of a rule. "receiver" takes all the link's noise to enter at its end."""
        link, variance = self.link, self.noise_variance
        if rule == "receiver" and link:
            rule = "gaussian"
            variance += link.noise_variance(self.sent.grid, self.sent.polarisations)
            link = link.replace(noiseless=True)
        # The interference from neighbours is unknown beforehand, so it is estimated as noise.
        return nfdm.demodulator(self.sent, variance if self.channels == 1 else None, rule, link,
                                threads, self.model, self.accuracy, track=False)

    def capture(self, rules: Sequence[str], pulses: int, entropy: Sequence[int], threads: int = 1,
                kept_detector: Callable[[str], nfdm.demodulator] | None = None) -> Sums:
        """Send some pulses, and let every rule decide the same samples."""
        sent = self.sent
        words = np.random.SeedSequence(entropy).generate_state(2, np.uint64)
        if self.transceiver:
            bits, found, _ = _nfdm._run_bench(
                sent, self.link, self.transceiver, self.sample_rate or 0, self.noise_variance, rules,
                self.model, threads, pulses, int(words[1]), self.channels, self.spacing)
            return {rule: metrics.sums(sent, bits, own) for rule, own in zip(rules, found)}
        make = kept_detector if self.channels == 1 else None
        detectors = [make(rule) if make else self.detector(rule, threads) for rule in rules]
        guard = _schemes.of(sent).guard_pulses(sent, self.link)
        count = (pulses + 2 * guard) * sent.bits_per_pulse
        bits = np.random.default_rng(words[0]).integers(0, 2, count, np.uint8)
        y = _nfdm._channel(sent, self.link, self.noise_variance, int(words[1]), threads, self.channels,
                           self.spacing).send(bits, True)
        return {rule: metrics.sums(sent, bits, detector.detect(y), slice(guard, guard + pulses))
                for rule, detector in zip(rules, detectors)}
