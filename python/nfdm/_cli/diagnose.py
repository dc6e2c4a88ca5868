# SPDX-License-Identifier: GPL-3.0-or-later
"""Why a reception failed."""
import warnings
from collections.abc import Iterator
from dataclasses import replace
from itertools import islice
from typing import Any

from ... import nfdm
from .. import sigmf
from .._io import iq


def check_datatype(recording: sigmf.Recording, framing: sigmf.Framing, matched: float) -> None:
    """Refuse a recording whose start holds sound bursts when it is read as another datatype."""
    dataset = recording._dataset
    if matched > 0.9 or not dataset.path.is_file():
        return
    synchronizer = nfdm.synchronizer(framing.alphabet, min(framing.pulses_per_burst, 16),
                                     framing.frequency_offset)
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


def hints(result: dict[str, Any], recording: sigmf.Recording | None, foreign: int) -> Iterator[str]:
    """What the user should know about a reception."""
    if recording and recording.sample_rate and recording.sent_sample_rate and abs(
            recording.sample_rate / recording.sent_sample_rate - 1) > 5e-4:
        yield (f"warning: the sample rate is {recording.sample_rate:g}, but the bursts were sent at "
               f"{recording.sent_sample_rate:g}; both must be the same")
    if result["clipped"]:
        yield "warning: the signal is clipped; lower the gain at either end"
    if result["mirrored"]:
        yield "warning: the spectrum is mirrored (I and Q are swapped); this was corrected"
    if foreign:
        yield f"warning: {foreign} burst(s) of another file were left out"
    if not result["found"]:
        yield ("no burst was found; check the sample rate (it must be the transmitter's), the "
               "datatype, --frequency-offset and --alphabet")
    elif not result["good"]:
        yield ("no burst passed its CRC; check --alphabet, --pulses-per-burst, the sample rate, the "
               "datatype and the SNR")
    elif not result["complete"]:
        yield "data was lost; the output holds what arrived, with zeros in the gaps"
