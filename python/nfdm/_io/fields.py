# SPDX-License-Identifier: GPL-3.0-or-later
"""Makes a complex field of a polarisation's parts: re and im, or a size and a phase."""
import numpy as np

from . import units
from .arrays import Block
from .channels import Channel
from .layout import Parts
from .names import HELP, parse_name, unit_of


def _power_unit(channel: Channel, role: str, spectral: bool) -> units.Unit | None:
    """The unit of |q|^2 that goes with a column of samples. A field may be labelled W for its root."""
    unit = unit_of(channel.name, *() if spectral else (units.POWER, units.FIELD, units.VOLTAGE)) or (
        units.parse(channel.unit) if channel.unit else None)
    squared = unit and (unit.dimension[0] == 0.5
                        or unit.dimension == units.VOLTAGE and role != "intensity")
    return unit ** 2 if unit and squared else unit


def _radians(phase: Channel, size: Block, notes: list[str]) -> float:
    """The size of the phase's unit."""
    if (unit := unit_of(phase.name, units.ANGLE)) and unit.dimension == units.ANGLE:
        return unit.size
    angles = np.where(size == 0, 0, phase.head.real[:len(size)])
    steps = abs(np.diff(angles))
    if 90 < abs(angles).max() <= 360 and (steps > 270).any():  # it wraps by 360
        notes.append("the phase is taken for degrees; if it is in radians, name it phase(rad)")
        return float(np.pi / 180)
    restless = np.minimum(steps, abs(steps - 2 * np.pi)) @ size[1:] > 0.5 * size.sum()
    if restless or abs(angles[size > size.max() / 2]).max(initial=0) > 30:
        raise ValueError(f"its column {parse_name(phase.name).stem!r:.40} may be in radians or in "
                         "degrees; name it phase(rad) or phase(deg), in the header or with --columns")
    return 1


class Field:
    """Its values are in the root of a watt or in volts, if the parts have such a unit."""

    def __init__(self, parts: Parts, spectral: bool, notes: list[str]):
        """What has to be assumed is added to the notes."""
        self._roles = ["real", "imag"] if {"real", "imag"} <= set(parts) else [
            role for role in ("field", "amplitude", "intensity", "real") if role in parts][:1]
        if not self._roles:
            raise ValueError(f"has no column of samples; name the columns with --columns, from {HELP}")
        self.channels = [parts[role] for role in self._roles]
        own = [_power_unit(parts[role], role, spectral) for role in self._roles]
        if len({unit.dimension for unit in own if unit and any(unit.dimension)}) > 1:
            raise ValueError(f"the columns {parts['real'].name!r:.40} and {parts['imag'].name!r:.40} "
                             "have units of different kinds")
        self.unit = own[0] or own[-1]
        self._gains = [float(np.sqrt((unit or self.unit or units.Unit()).size)) for unit in own]
        self._decibels = bool(self.unit and self.unit.decibels)
        first, role = self.channels[0], self._roles[0]
        if role == "intensity" and not self._decibels and (
                first.head.real.min() < -0.1 * first.head.real.max()):
            raise ValueError("its intensity is negative; if it is in dB, name it intensity(dB)")
        self._radians = 0.0
        if role != "real" and "phase" in parts and not first.head.imag.any():
            size = abs(self([first.head[:len(parts["phase"].head)]]))
            self._radians = _radians(parts["phase"], size, notes)
            self._roles.append("phase")
            self.channels.append(parts["phase"])
        elif role in ("amplitude", "intensity"):
            notes.append("there is no phase column, so the phase is taken to be flat")
        self.has_phase = len(self._roles) > 1 or spectral and bool(first.head.imag.any())

    def __call__(self, columns: list[Block]) -> Block:
        """The field for some values of each of the channels."""
        for role, values in zip(self._roles, columns):
            if role != "field" and values.dtype.kind == "c" and values.imag.any():
                raise ValueError(f"its column for {role} is complex, but must be real")
        q, gain = columns[0], self._gains[0]
        if self._roles[-1] == "imag":
            parts = np.column_stack([gain * q.real, self._gains[1] * columns[1].real])
            return parts.view(np.result_type(parts, np.complex64))[:, 0]
        if self._decibels:
            q = 10 ** (q.real / 20)
        elif self._roles[0] == "intensity":
            q = np.sqrt(np.maximum(q.real, 0))  # A background may have been subtracted.
        if self._radians:  # The phase may be undefined where there is no light.
            q = q * np.exp(1j * self._radians * np.where(q == 0, 0, columns[1].real))
        return q if gain == 1 else gain * q
