# SPDX-License-Identifier: GPL-3.0-or-later
"""Why a reception failed."""
from collections.abc import Iterator
from typing import Any

import numpy as np

from .._figures import with_prefix
from .._io import iq


def impairments(result: dict[str, Any], rate: float | None = None) -> Iterator[str]:
    """What the receiver found beyond gain, carrier and clock, where it is large enough to name.

    With the transmitter's sample rate, delays and the linewidth are in physical units too.
    """
    def seconds(samples: float) -> str:
        return f" ({with_prefix(samples / rate, 's', 3)})" if rate else ""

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


def hints(result: dict[str, Any], foreign: int, lack: str | None) -> Iterator[str]:
    """What the user should know about a reception. `lack` is a Watch's."""
    yield from faults(result)
    if foreign:
        yield f"warning: {foreign} burst(s) of another file were left out"
    if lack:
        yield f"no burst was found: {lack}"
    elif not result["found"]:
        yield ("no burst was found; compare --alphabet, --bandwidth, --frequency-offset, --link, "
               "--modem and the sample rate (--sent-rate) with the transmitter's, and check "
               "--datatype. Bursts from before release 0.4 may need --chirps")
    elif result["other_packets"] and not result["good"]:
        yield ("the packets passed their CRC, but are not part of a file from gr-nfdm transmit; "
               "--packets writes such packets to the output")
    elif not result["good"]:
        yield ("no burst passed its CRC; check --alphabet, --link, --code, any --model, the sample "
               "rate, --datatype and the SNR, and with chirps --pulses-per-burst")
    elif not result["complete"]:
        yield f"data was lost; {result['output']} holds what arrived"
