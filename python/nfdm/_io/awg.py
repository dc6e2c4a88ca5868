# SPDX-License-Identifier: GPL-3.0-or-later
"""Waveforms for an arbitrary waveform generator (AWG), and the files that its software loads."""
import wave
from collections.abc import Callable
from pathlib import Path
from typing import IO, Any

import numpy as np
from numpy.typing import NDArray

from .. import _nfdm
from . import files
from .iq import Datatype, Samples

MOST_SAMPLES = 1 << 27  # A waveform is made in memory, and this many take 1 GiB.
HELD_SHARE = 0.995  # of the energy, which the AWG's band must hold; the modem's receiver asks the same
MOST_RATIO = 64  # between the two sample rates, which is the resampler's limit
_FILTER_REACH = 20  # The resampler's response ends within this many samples of the lower rate.
_MOST_WAV_RATE = 2**29 - 1  # The header has 32 bits for the bytes a second of four channels.


def least_rate(x: Samples) -> float:
    """The lowest sample rate that holds a signal, as a share of its own."""
    power = (abs(np.fft.fft(x[:1 << 20], axis=0)) ** 2).reshape(min(len(x), 1 << 20), -1).sum(axis=1)
    distance = abs(np.fft.fftfreq(len(power), np.array(1.0)))
    order = np.argsort(distance)
    edge = distance[order[np.searchsorted(power[order].cumsum(), HELD_SHARE * power.sum())]]
    return max(float(edge / _nfdm._resampler_passband), 1 / MOST_RATIO)


def looped(x: Samples, rate: float, awg_rate: float, granularity: int) -> Samples:
    """Resample, and pad with zeros to a multiple of the granularity.

    The filter's tails wrap round, so that the end leads into the start without a seam.
    """
    ratio = rate / awg_rate
    if ratio != 1 and not (least := min(least_rate(x), 1) * rate) <= awg_rate <= MOST_RATIO * rate:
        raise ValueError(f"the AWG's rate is {awg_rate:g}, but this signal at {rate:.6g} samples a "
                         f"second needs {least:.3g} to {MOST_RATIO * rate:.3g}")
    length = int(np.ceil(len(x) / ratio / granularity)) * granularity
    if length > MOST_SAMPLES:
        raise ValueError(f"the waveform would have {length} samples, past the limit of {MOST_SAMPLES}")
    loop, reach = np.zeros((length, *x.shape[1:]), np.complex64), 0
    if ratio != 1:
        reach = int(np.ceil(_FILTER_REACH * max(ratio, 1)))
        zeros = np.zeros((reach, *x.shape[1:]), np.complex64)
        x = _nfdm._resampler(ratio, x.ndim).process(np.concatenate([zeros, x, zeros]), True)
    for first in range(0, len(x), length):
        loop[:len(x) - first] += x[first:first + length]
    return np.roll(loop, -round(reach / ratio), axis=0)


def _parts(x: Samples) -> NDArray[np.float32]:
    """A column for I and one for Q of each polarisation."""
    return np.ascontiguousarray(x).view(np.float32).reshape(len(x), -1)


def full_scale(x: Samples, peak: float) -> Samples:
    """Scaled so that the largest I or Q is the peak."""
    return np.clip(_parts(x) * np.float32(peak / abs(_parts(x)).max()), -peak,
                   peak).view(np.complex64).reshape(x.shape)


def _variables(x: Samples, rate: float) -> dict[str, Any]:
    return {"I": x.real.astype(float), "Q": x.imag.astype(float), "fs": rate}


def _write_mat(file: IO[bytes], x: Samples, rate: float) -> None:
    from scipy import io
    io.savemat(file, _variables(x, rate), oned_as="column")


def _write_hdf5(file: IO[bytes], x: Samples, rate: float) -> None:
    import h5py
    with h5py.File(file, "w") as store:
        store.update(_variables(x, rate))


def _write_csv(file: IO[bytes], x: Samples, rate: float) -> None:
    names = "I,Q" if x.ndim == 1 else "XI,XQ,YI,YQ"
    np.savetxt(file, np.column_stack([np.arange(len(x)) / rate, _parts(x)]),
               ["%.12g"] + ["%.7g"] * 2 * x.ndim, ",", header=f"time_s,{names}", comments="")


def wav_rate(rate: float) -> int:
    """What a WAV header says: the rate itself or, if that does not fit, the rate in MS/s."""
    return max(round(rate if rate <= _MOST_WAV_RATE else rate / 1e6), 1)


def _write_wav(file: IO[bytes], x: Samples, rate: float) -> None:
    with wave.open(file, "wb") as out:
        out.setparams((2 * x.ndim, 2, wav_rate(rate), len(x), "NONE", ""))
        out.writeframes(Datatype("ci16_le").encode(x))


WRITERS: dict[str, Callable[[IO[bytes], Samples, float], None]] = {
    ".mat": _write_mat, ".h5": _write_hdf5, ".hdf5": _write_hdf5, ".csv": _write_csv,
    ".wav": _write_wav, ".npy": lambda file, x, _rate: np.save(file, x)}


def write(path: Path, x: Samples, rate: float) -> None:
    """Write the kind of file that the ending names."""
    with files.replacing(path) as draft, draft.open("w+b") as file:
        WRITERS[path.suffix.lower()](file, x, rate)
