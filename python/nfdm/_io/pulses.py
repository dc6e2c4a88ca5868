# SPDX-License-Identifier: GPL-3.0-or-later
"""A user's single pulse, which is read whole."""
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from . import spectra, units
from .names import unit_of
from .reading import naming
from .signals import Signal
from .timebase import Timebase


@dataclass
class Pulse:
    """Samples in rising time, and their time base if the file has one."""

    q: NDArray[np.complex128]
    timebase: Timebase | None
    unit: units.Unit | None  # of |q|^2
    notes: list[str]
    from_spectrum: bool = False


def pulse_of(signal: Signal) -> Pulse:
    """All samples of a signal that was opened as a single pulse."""
    q = np.concatenate(list(signal.chunks() if signal.polarisations < len(signal.fields)
                            else signal.blocks())).astype(complex)
    with naming(signal.path), np.errstate(all="ignore"):
        if len(q) < 2:
            raise ValueError("holds one sample, but a pulse has at least two")
        if not np.isfinite(q).all():
            raise ValueError(f"{signal.place(np.argwhere(~np.isfinite(q))[0, 0])}: a value is not "
                             "finite")
        if not (axis := signal.spectral_axis):
            return Pulse(q[::-1] if signal.reversed else q, signal.timebase, signal.unit, signal.notes)
        axis.source.hold()
        t, q = spectra.to_time(axis.role, axis.head.real, unit_of(axis.name), q, signal.unit,
                               signal.fields[0].has_phase, signal.notes)
    return Pulse(q, Timebase((t[1] - t[0]) / 1e12, "its spectrum", t[0] / 1e12, True),
                 units.Unit(units.POWER), signal.notes, True)
