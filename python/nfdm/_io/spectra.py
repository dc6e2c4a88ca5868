# SPDX-License-Identifier: GPL-3.0-or-later
"""Transforms a pulse's spectrum to the time domain, where the file says enough for that."""
from typing import Any

import numpy as np
from numpy.typing import NDArray

from . import units

SPEED_OF_LIGHT = 299792.458  # nm THz
MOST_SAMPLES = 1 << 17  # as many as a search for eigenvalues takes
# A spectrum that ends at this share of its peak lacks enough of its tails to move an eigenvalue.
LARGEST_EDGE = 0.02


def _refusal(axis: str, need: str) -> ValueError:
    return ValueError(f"holds a spectrum against {axis}, not a pulse against time; to be transformed "
                      f"it needs {need}")


def _terahertz(axis: str, values: NDArray[np.float64], unit: units.Unit | None) -> NDArray[np.float64]:
    if unit and unit.dimension == units.LENGTH and values.min() > 0:
        return SPEED_OF_LIGHT / (values * unit.size)
    if unit and unit.dimension in (units.FREQUENCY, units.ANGULAR_FREQUENCY):
        return values * unit.size / (1 if unit.dimension == units.FREQUENCY else 2 * np.pi)
    raise _refusal(axis, "a unit for that column, such as GHz or nm, and a scale for its values, "
                         "such as sqrt(W)/Hz")


def to_time(axis: str, places: NDArray[np.float64], axis_unit: units.Unit | None, values: NDArray[Any],
            power_unit: units.Unit | None, with_phase: bool,
            notes: list[str]) -> tuple[NDArray[np.float64], NDArray[np.complex128]]:
    """Give times in ps, symmetric about zero, and q(t) = Int S(f) exp(-2j pi f t) df in sqrt(W).

    `power_unit` has the dimension of |values|^2. It must be absolute, since eigenvalues depend on it.
    """
    f = _terahertz(axis, places, axis_unit)
    if not with_phase:
        raise _refusal(axis, "its phase")
    if not power_unit or power_unit.dimension not in (units.ENERGY_PER_FREQUENCY,
                                                      units.ENERGY_PER_LENGTH):
        raise _refusal(axis, "an absolute unit for its values, such as sqrt(W)/Hz, pJ/THz or pJ/nm")
    if values.ndim > 1:
        raise _refusal(axis, "one polarisation")
    if power_unit.dimension == units.ENERGY_PER_LENGTH:
        values = values * np.sqrt(SPEED_OF_LIGHT) / f
    order = np.argsort(f)
    f, spectrum = f[order], values[order]
    if not (np.isfinite(f).all() and np.isfinite(spectrum).all() and (np.diff(f) > 0).all()):
        raise _refusal(axis, "finite values at distinct frequencies")
    if abs(spectrum[[0, -1]]).max() > LARGEST_EDGE * abs(spectrum).max():
        raise _refusal(axis, "a range at whose ends it has died away, with the carrier in its middle")
    if f[0] > np.ptp(f):
        notes.append(f"frequencies count from {(f[0] + f[-1]) / 2:.6f} THz, the middle of its range")
        f = f - (f[0] + f[-1]) / 2
    from scipy.interpolate import CubicSpline
    even, step = np.linspace(f[0], f[-1], f.size, retstep=True)
    count = int(np.ceil(4 * abs(f).max() / step))  # The pulse is sampled twice as fast as it must be.
    if count > MOST_SAMPLES:
        raise _refusal(axis, f"fewer values, since its pulse would have {count} samples")
    t = (np.arange(count) - (count - 1) / 2) / (count * step)
    terms = CubicSpline(f, spectrum)(even) * np.exp(-2j * np.pi * (even - f[0]) * t[0])
    notes.append("its spectrum was transformed to the time domain")
    return t, step * np.exp(-2j * np.pi * f[0] * t) * np.fft.fft(terms, count)
