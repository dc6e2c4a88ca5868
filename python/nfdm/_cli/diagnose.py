# SPDX-License-Identifier: GPL-3.0-or-later
"""Why a reception failed."""
import warnings
from collections.abc import Iterable, Iterator
from dataclasses import replace
from itertools import islice
from typing import Any

import numpy as np

import nfdm
from .. import sigmf
from .._io import iq
from .capture import Receiver
from .console import with_prefix

# Acquisition follows a frequency error of 0.04, so these cover every frequency offset.
OFFSETS = np.linspace(-0.3, 0.3, 11)
NO_BURST = -99.0


def _first_bursts(receiver: Receiver, chunks: Iterable[iq.Samples]) -> list[nfdm.burst]:
    """Those whose first pulses match the alphabet."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        synchronizer = receiver.synchronizer(16)
        found = [burst for chunk in chunks for burst in synchronizer.process(chunk)]
        return [burst for burst in found + synchronizer.process([], last=True) if burst.matched > 0.5]


def _best_snr(receiver: Receiver, chunks: Iterable[iq.Samples]) -> float:
    return max((burst.snr_db for burst in _first_bursts(receiver, chunks)), default=NO_BURST)


def other_setting(recording: sigmf.Recording, receiver: Receiver) -> str | None:
    """The frequency offset or built-in alphabet with which a recording's start holds valid bursts."""
    if not recording._dataset.path.is_file():
        return None
    chunks, framing = list(islice(recording.chunks(), 4)), receiver.framing

    def bursts(**changes: Any) -> list[nfdm.burst]:
        try:
            return _first_bursts(replace(receiver, framing=replace(framing, **changes), model=None),
                                 chunks)
        except ValueError:  # This setting does not suit the sample rate or the link.
            return []

    if bursts():
        return None
    for offset in sorted(OFFSETS, key=lambda value: (abs(value), -value)):
        if found := [burst for burst in bursts(frequency_offset=offset) if not burst.mirrored]:
            return f"--frequency-offset {offset + found[0].frequency_error:z.3f}"
    # With a link, each alphabet would take seconds to set up.
    for name in [] if framing.link else nfdm.alphabet.built_in():
        alphabet = nfdm.alphabet.load(name)
        if alphabet.polarisations == framing.alphabet.polarisations and any(
                burst.snr_db > 0 for burst in bursts(alphabet=alphabet)):
            return f"--alphabet {name}"
    return None


def check_datatype(recording: sigmf.Recording, receiver: Receiver, matched: float) -> None:
    """Refuse a recording whose start holds valid bursts when it is read as another datatype."""
    dataset = recording._dataset
    if matched > 0.9 or not isinstance(dataset, iq.Dataset) or not dataset.path.is_file():
        return
    best = {name: _best_snr(receiver, islice(replace(dataset, datatype=iq.Datatype(name)).chunks(), 4))
            for name in iq.DATATYPES}
    name = max(best, key=best.__getitem__)
    if best[name] > max(best.get(dataset.datatype.name, NO_BURST) + 3, 0):
        raise ValueError(f"{dataset.path}: the datatype is given as {dataset.datatype.name}, but the "
                         f"samples look like {name}; give --datatype {name}")


def impairments(result: dict[str, Any], rate: float | None = None) -> Iterator[str]:
    """What the synchronizer found beyond gain, carrier and clock, where it is large enough to name.

    With the transmitter's sample rate, delays and the linewidth are in physical units too.
    """
    def seconds(samples: float) -> str:
        return f" ({samples / rate * 1e12:.3g} ps)" if rate else ""

    if (result["echo_db"] or -100) > -30:
        yield f"an echo of {result['echo_db']:.0f} dB, {abs(result['echo_delay']):.0f} samples " + (
            "early" if result["echo_delay"] < 0 else "late")
    if result["ripple_db"] > 0.3:
        yield f"ripple of {result['ripple_db']:.1f} dB"
    if abs(result["iq_gain_db"]) > 0.1 or abs(result["iq_phase_deg"]) > 0.5:
        yield f"IQ imbalance of {result['iq_gain_db']:.1f} dB and {result['iq_phase_deg']:.1f}°"
    if abs(result["iq_skew_samples"]) > 0.05:
        yield f"a delay of {result['iq_skew_samples']:.2f} samples between I and Q" + seconds(
            result["iq_skew_samples"])
    if result["neighbour_db"] is not None:
        yield f"a neighbouring signal of {result['neighbour_db']:+.0f} dB"
    if result["linewidth"] > 2e-7:
        yield f"phase noise with a linewidth of {result['linewidth']:.1g} of the sample rate" + (
            f" ({with_prefix(result['linewidth'] * rate, 'Hz', 3)})" if rate else "")
    if abs(result["frequency_drift"]) > 1e-9:
        yield f"a frequency drift of {result['frequency_drift']:.1g} of the sample rate a sample"
    if result["gain_wander_db"] > 0.2:
        yield f"gain that wanders by {result['gain_wander_db']:.1f} dB"
    if result["tone_db"] is not None:
        yield f"a tone of {result['tone_db']:+.0f} dB at {result['tone_frequency']:.3f} of the rate"
    if result["rotation_deg"] > 3:
        yield f"polarisations rotated by {result['rotation_deg']:.0f}°"
    if result["rotation_drift_deg"] > 3:
        yield f"a drift of the polarisations by {result['rotation_drift_deg']:.0f}° in each burst"
    if result["pdl_db"] > 0.2:
        yield f"one polarisation weaker by {result['pdl_db']:.1f} dB"
    if result["dgd_samples"] > 0.1:
        yield f"a delay of {result['dgd_samples']:.1f} samples between the polarisations" + seconds(
            result["dgd_samples"])
    if result["muted_samples"] > 32:
        yield f"{result['muted_samples']:.0f} muted samples at each start"


class Watch:
    """Notes how long a stream is, and whether it holds anything at all."""

    def __init__(self) -> None:
        self.lack: str | None = "the input holds no samples"
        self.samples = 0

    def over(self, chunks: Iterator[iq.Samples]) -> Iterator[iq.Samples]:
        """The same chunks."""
        for chunk in chunks:
            self.samples += len(chunk)
            if self.lack and chunk.size:
                self.lack = (None if np.any(np.isfinite(chunk) & (chunk != 0))
                             else "every sample is zero or not finite")
            yield chunk


def faults(result: dict[str, Any]) -> Iterator[str]:
    """Warnings about the equipment, from the means of the bursts' estimates."""
    if result["clipped"]:
        yield "warning: the signal is clipped; lower the gain at either end"
    if result["mirrored"] and result["matched"] > 0.5 and not result["polarisation_missing"]:
        where = " in one channel" if result["one_mirrored"] else ""
        yield (f"warning: the spectrum is mirrored (I and Q are swapped){where}, as with the other "
               "--convention; this was corrected")


def hints(result: dict[str, Any], foreign: int, lack: str | None, setting: str | None) -> Iterator[str]:
    """What the user should know about a reception. `lack` is a Watch's."""
    yield from faults(result)
    if foreign:
        yield f"warning: {foreign} burst(s) of another file were left out"
    if lack:
        yield f"no burst was found: {lack}"
    elif setting:
        yield f"no burst was received with these settings, but the recording fits {setting}"
    elif not result["found"]:
        yield ("no burst was found; check the sample rate (--rate-ratio, if it is not the "
               "transmitter's), the datatype, --frequency-offset, --link, --alphabet and --modem")
    elif result["other_packets"] and not result["good"]:
        yield ("the packets passed their CRC, but are not part of a file from gr-nfdm transmit; "
               "--packets writes such packets to the output")
    elif not result["good"]:
        yield ("no burst passed its CRC; check --alphabet, --link, --pulses-per-burst, any --model or "
               "--code, the sample rate, the datatype and the SNR")
    elif not result["complete"]:
        yield f"data was lost; {result['output']} holds what arrived"
