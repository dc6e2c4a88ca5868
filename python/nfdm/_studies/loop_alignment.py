# SPDX-License-Identifier: GPL-3.0-or-later
"""Finds a known, looped waveform in a capture, and restores its pulses without a preamble.

The waveform serves as a training sequence for the timing, the carrier and a short equaliser. A pulse's
phase comes from its neighbours alone, so that its own bits cannot help its decision.
"""
from dataclasses import dataclass
from typing import Any

import numpy as np

from .. import _nfdm

# The place is sought over this many samples, in which a clock error of 100 ppm makes 1.6.
SOUGHT_SAMPLES = 1 << 14
LEAST_PULSES = 16
# Unrelated signals give a peak of this many times the correlation's rms with a probability of e^-25.
LEAST_PEAK = 5.0
# The timing is read in blocks of this many samples, and followed from each to the next.
BLOCK = 4096
DELAY_STEPS = 4  # in a sample, between which the correlation is a parabola
# The equaliser has this many taps to either side, and is trained on this many samples.
EQUALISER_REACH = 6
IMAGE_REACH = 3
TRAINING_SAMPLES = 1 << 16
# The phase is averaged over the best of these numbers of pulses to either side.
PHASE_REACHES = (2, 4, 8, 16, 32, 64, 128, 256)


@dataclass
class Place:
    """Where a capture begins in the loop."""

    shift: int
    frequency: float  # in cycles a sample
    peak: float  # over the correlation's rms


@dataclass
class Aligned:
    """The restored pulses, in rows."""

    pulses: Any
    first: int  # the number of the first in the loop
    frequency: float
    clock_error_ppm: float
    noise_variance: float


def looped(loop: Any, first: int, count: int) -> Any:
    """So many rows of an endless repetition."""
    return loop.take(np.arange(first, first + count), axis=0, mode="wrap")


def at_baseband(y: Any, ratio: float, offset: float) -> Any:
    """Remove an offset in cycles a sample, and divide the rate. Each polarisation has a column."""
    y = np.nan_to_num(y, posinf=0, neginf=0)
    if offset:
        y = (y.T * np.exp(-2j * np.pi * (offset * np.arange(len(y)) % 1))).T.astype(np.complex64)
    y = y if ratio == 1 else _nfdm._resampler(ratio, y.ndim).process(y, True)
    return y.reshape(len(y), -1) / (abs(y).max(initial=0) or 1)


def _products(x: Any, lag: int, pulse: int) -> Any:
    """These depend on neither the carrier nor the polarisation. What all pulses share is removed."""
    products = (x * np.roll(x, lag, axis=0).conj()).sum(axis=1)[:len(x) // pulse * pulse]
    rows = products.reshape(-1, pulse)
    return (rows - rows.mean(axis=0)).ravel()


def find(y: Any, loop: Any, pulse: int) -> Place:
    """Both have a column for each polarisation, and the same sample rate."""
    y = y[:max(SOUGHT_SAMPLES, LEAST_PULSES * pulse)]
    score = np.zeros(len(loop))
    for lag in (max(pulse // 16, 1), pulse):
        own = _products(y, lag, pulse)[lag:]
        folded = np.pad(own, (lag, -(len(own) + lag) % len(loop))).reshape(-1, len(loop)).sum(axis=0)
        power = abs(np.fft.ifft(np.fft.fft(_products(loop, lag, pulse)) * np.fft.fft(folded).conj()))
        score += power ** 2 / (np.mean(power ** 2) or 1)
    shift = int(score.argmax())
    beats = y[:, :, None] * looped(loop, shift, len(y)).conj()[:, None]
    lines = (abs(np.fft.fft(beats, 4 * len(y), axis=0)) ** 2).sum(axis=(1, 2))
    # The spectrum of the beats is as wide as the signal's, and its weighted median is their noise.
    floor = np.sort(lines)[np.searchsorted(np.sort(lines).cumsum(), lines.sum() / 20)]
    return Place(shift, float(np.fft.fftfreq(len(lines), 1.0)[lines.argmax()]),
                 float(np.sqrt(lines.max() / max(floor, lines.mean(), 1e-300))))


def _delay(y: Any, x: Any, pulse: int) -> float:
    """That of y behind x, up to a quarter of a pulse. Each few pulses may have a phase of their own."""
    size = pulse * min(4, len(x) // pulse)
    # Edges that both signals shared would pull the delay towards zero, so one is tapered.
    seen, known = (
        np.fft.fft(part[:len(x) // size * size].reshape(-1, size, x.shape[1]) * taper, axis=1)
        for part, taper in ((y, np.hanning(size + 1)[:-1, None]), (x, 1)))
    cross = np.fft.fftshift(seen[..., None] * known.conj()[..., None, :], axes=1)
    power = (abs(np.fft.ifft(cross, DELAY_STEPS * size, axis=1)) ** 2).sum((0, 2, 3))
    lags = np.arange(-(DELAY_STEPS * pulse // 4), DELAY_STEPS * pulse // 4 + 1)
    best = lags[power[lags].argmax()]
    before, here, after = power[best + np.arange(-1, 2)]
    return float(best + (after - before) / (4 * here - 2 * before - 2 * after + 1e-30)) / DELAY_STEPS


def _clock(y: Any, loop: Any, shift: int, pulse: int) -> tuple[float, float]:
    """The delay of the first sample, and its growth with each."""
    block = max(BLOCK // pulse, 4) * pulse
    places, delays = [], [0.0]
    for first in range(0, max(len(y) - block, 1), block):
        whole, part = round(delays[-1]), y[first:first + block]
        delays.append(whole + _delay(part, looped(loop, shift + first - whole, len(part)), pulse))
        places.append(first + len(part) / 2)
    if len(places) == 1:
        return delays[1], 0.0
    slope, start = np.polyfit(places, delays[1:], 1)
    return float(start), float(slope)


def _retimed(y: Any, start: float, step: float) -> Any:
    """The samples at start + n step."""
    from scipy import fft
    size = fft.next_fast_len(len(y) + 256)
    turn = np.exp(2j * np.pi * (start % 1) * np.fft.fftfreq(size, 1.0))
    y = fft.ifft(fft.fft(y, size, axis=0) * turn[:, None].astype(y.dtype), axis=0)[int(start):len(y)]
    y = y if y.shape[1] > 1 else y[:, 0]
    return (_nfdm._resampler(step, y.ndim).process(y, True) if abs(step - 1) * len(y) > 0.01
            else y).reshape(-1, *([y.shape[1]] if y.ndim > 1 else [1]))


def _filtered(y: Any, taps: Any) -> Any:
    """Convolve along the first axis, about the middle tap. Importing scipy.signal takes far longer."""
    from scipy import fft
    size = fft.next_fast_len(len(y) + len(taps))
    product = fft.fft(y, size, axis=0) * fft.fft(taps, size, axis=0)
    return fft.ifft(product, axis=0, overwrite_x=True)[len(taps) // 2:][:len(y)]


def _turns(y: Any, x: Any, pulse: int) -> Any:
    """The factors that remove from each pulse the phase of its neighbours."""
    own = (y * x.conj()).reshape(-1, pulse * x.shape[1]).sum(axis=1, dtype=complex)
    sums = [_filtered(own, np.bartlett(2 * reach + 3)) - own for reach in PHASE_REACHES]
    candidates = np.exp(-1j * np.angle(sums))
    turns = candidates[(candidates @ own).real.argmax()]
    return np.repeat(turns.astype(y.dtype), pulse)[:, None]


def _without_image(y: Any, x: Any, carrier: Any, spacing: int) -> Any:
    """Remove one channel's DC offset, and the mirror image that IQ imbalance and skew make.

    Both are steady in the receiver's own samples, which are y times the carrier.
    """
    image, count = (y * carrier ** 2).conj(), min(len(y), TRAINING_SAMPLES)
    lags = spacing * np.arange(-IMAGE_REACH, IMAGE_REACH + 1)
    terms = np.column_stack([carrier[:count].conj()] + [np.roll(part[:count], lag, axis=0)
                                                        for part in (image, x) for lag in lags])
    normal = terms.conj().T.astype(complex) @ terms
    dc, *taps = np.linalg.solve(normal + 1e-5 * np.diag(normal.diagonal() + 1e-30),
                                terms.conj().T @ y[:count]).astype(y.dtype)
    return y - dc * carrier.conj() - sum(tap * np.roll(image, lag) for tap, lag in zip(taps, lags))


def _equalised(y: Any, x: Any, reach: int, spacing: int) -> Any:
    """Invert the filter that takes x to y. Noise would bias a fit from y to x."""
    count, each = min(len(x), TRAINING_SAMPLES), x.shape[1]
    lags = spacing * np.arange(-reach, reach + 1)
    terms = np.hstack([np.roll(x[:count], lag, axis=0) for lag in lags]).astype(complex)
    normal = terms.conj().T @ terms
    plain = np.zeros((len(normal), each), complex)
    plain[reach * each:(reach + 1) * each] = np.linalg.lstsq(x[:count], y[:count], rcond=1e-3)[0]
    # Where the signal has no power, the filter keeps the gain that it has on average.
    taps = plain + np.linalg.solve(normal + 1e-3 * normal.diagonal().mean() * np.eye(len(normal)),
                                   terms.conj().T @ (y[:count] - terms @ plain))
    size = 16 * (spacing * reach + 1)
    turns = np.exp(-2j * np.pi * np.fft.fftfreq(size, 1.0)[:, None] * lags)
    response = np.einsum("fl,lab->fab", turns, taps.reshape(len(lags), each, each))
    adjoint, floor = response.conj().transpose(0, 2, 1), 1e-3 * np.sum(abs(plain) ** 2) / each
    inverse = np.fft.fftshift(np.fft.ifft(adjoint @ np.linalg.inv(
        response @ adjoint + floor * np.eye(each)), axis=0), 0) * (1 + 1e-3)
    return sum(_filtered(y[:, [a]], inverse[:, a].astype(y.dtype)) for a in range(each))


def align(y: Any, loop: Any, pulse: int, place: Place, band: float, equalise: bool) -> Aligned:
    """`band` is the signal's, as a share of the sample rate."""
    y = y * np.exp(-2j * np.pi * (place.frequency * np.arange(len(y)) % 1)).astype(y.dtype)[:, None]
    delay, drift = _clock(y, loop, place.shift, pulse)
    # The pulses at the very ends lack the samples that the filters need.
    first = int(np.ceil((place.shift - delay) / pulse)) + 1
    start, step = (first * pulse - place.shift + delay) / (1 - drift), 1 / (1 - drift)
    y = _retimed(y, start, step)
    y = y[:(len(y) // pulse - 1) * pulse]
    x, spacing = looped(loop, first * pulse, len(y)), max(int(0.5 / band), 1)
    # The phase is steady over the first pulses, which show the gain and the polarisations' axes.
    axes = np.linalg.lstsq(x[:LEAST_PULSES * pulse], y[:LEAST_PULSES * pulse], rcond=1e-3)[0]
    turns = _turns(y, x @ axes, pulse)
    carrier = np.exp(2j * np.pi * (place.frequency * (start + step * np.arange(len(y))) % 1)).astype(
        y.dtype) / turns[:, 0]
    y = np.column_stack([_without_image(own, x, carrier, spacing) for own in (y * turns).T])
    y = _equalised(y, x, EQUALISER_REACH * equalise, spacing)
    y *= _turns(y, x, pulse)
    # Jitter lowers the correlation with the mean waveform, but not that of each pulse's own best phase.
    rows, known = (part.reshape(-1, pulse * x.shape[1]) for part in (y, x))
    gains = (rows * known.conj()).sum(axis=1) / ((abs(known) ** 2).sum(axis=1) + 1e-30)
    weights = (abs(known) ** 2).sum(axis=1)
    gain = np.average(abs(gains), weights=weights) if np.average(
        abs(gains - 1) ** 2, weights=weights) < 0.5 else 1
    noise = np.mean(abs(rows - gains[:, None] * known) ** 2) / gain ** 2
    return Aligned((y / gain).astype(np.complex64), first % (len(loop) // pulse), place.frequency,
                   1e6 * drift, float(noise))
