# SPDX-License-Identifier: GPL-3.0-or-later
"""Why a reception failed."""
import warnings
from collections.abc import Iterator
from dataclasses import replace
from itertools import islice
from typing import Any

import numpy as np

from .. import sigmf
from .._io import captures, iq
from .capture import Receiver


def check_datatype(recording: sigmf.Recording, receiver: Receiver, matched: float) -> None:
    """Refuse a recording whose start holds sound bursts when it is read as another datatype."""
    dataset = recording._dataset
    if (matched > 0.9 or not isinstance(dataset, iq.Dataset) or not dataset.path.is_file()
            or captures.is_capture(dataset.path)):
        return
    synchronizer = receiver.synchronizer(16)
    best = {}
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        for name in iq.DATATYPES:
            chunks = islice(replace(dataset, datatype=iq.Datatype(name)).chunks(), 4)
            found = [burst for chunk in chunks for burst in synchronizer.process(chunk)]
            found += synchronizer.process([], last=True)
            best[name] = max((burst.snr_db for burst in found if burst.matched > 0.5), default=-99)
    name = max(best, key=best.__getitem__)
    if best[name] > max(best.get(dataset.datatype.name, -99) + 3, 0):
        raise ValueError(f"{dataset.path}: the datatype is given as {dataset.datatype.name}, but the "
                         f"samples look like {name}; give --datatype {name}")


def impairments(result: dict[str, Any]) -> Iterator[str]:
    """What the synchronizer found beyond gain, carrier and clock, where it is large enough to name."""
    if (result["echo_db"] or -100) > -30:
        yield f"an echo of {result['echo_db']:.0f} dB, {result['echo_delay']:.0f} samples late"
    if result["ripple_db"] > 0.3:
        yield f"ripple of {result['ripple_db']:.1f} dB"
    if abs(result["iq_gain_db"]) > 0.1 or abs(result["iq_phase_deg"]) > 0.5:
        yield f"IQ imbalance of {result['iq_gain_db']:.1f} dB and {result['iq_phase_deg']:.1f}°"
    if result["linewidth"] > 2e-7:
        yield f"phase noise with a linewidth of {result['linewidth']:.1g} of the sample rate"
    if abs(result["frequency_drift"]) > 1e-9:
        yield f"a frequency drift of {result['frequency_drift']:.1g} of the sample rate a sample"
    if result["gain_wander_db"] > 0.2:
        yield f"gain that wanders by {result['gain_wander_db']:.1f} dB"
    if result["tone_db"] is not None:
        yield f"a tone of {result['tone_db']:+.0f} dB at {result['tone_frequency']:.3f} of the rate"
    if result["rotation_deg"] > 3:
        yield f"polarisations turned by {result['rotation_deg']:.0f}°"
    if result["rotation_drift_deg"] > 3:
        yield f"a drift of the polarisations by {result['rotation_drift_deg']:.0f}° in each burst"
    if result["pdl_db"] > 0.2:
        yield f"one polarisation weaker by {result['pdl_db']:.1f} dB"
    if result["dgd_samples"] > 0.1:
        yield f"a delay of {result['dgd_samples']:.1f} samples between the polarisations"
    if result["muted_samples"] > 32:
        yield f"{result['muted_samples']:.0f} muted samples at each start"


class Watch:
    """Notes whether a stream holds anything at all."""

    def __init__(self) -> None:
        self.lack: str | None = "the input holds no samples"

    def over(self, chunks: Iterator[iq.Samples]) -> Iterator[iq.Samples]:
        """The same chunks."""
        for chunk in chunks:
            if self.lack and chunk.size:
                self.lack = (None if np.any(np.isfinite(chunk) & (chunk != 0))
                             else "every sample is zero or not finite")
            yield chunk


def hints(result: dict[str, Any], foreign: int, lack: str | None) -> Iterator[str]:
    """What the user should know about a reception. `lack` is a Watch's."""
    if result["clipped"]:
        yield "warning: the signal is clipped; lower the gain at either end"
    if result["mirrored"]:
        yield "warning: the spectrum is mirrored (I and Q are swapped); this was corrected"
    if foreign:
        yield f"warning: {foreign} burst(s) of another file were left out"
    if lack:
        yield f"no burst was found: {lack}"
    elif not result["found"]:
        yield ("no burst was found; check the sample rate (--rate-ratio, if it is not the "
               "transmitter's), the datatype, --frequency-offset, --link and --alphabet")
    elif not result["good"]:
        yield ("no burst passed its CRC; check --alphabet, --link, --pulses-per-burst, any --model, "
               "the sample rate, the datatype and the SNR")
    elif not result["complete"]:
        yield "data was lost; the output holds what arrived, with zeros in the gaps"
