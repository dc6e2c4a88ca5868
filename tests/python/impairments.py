# SPDX-License-Identifier: GPL-3.0-or-later
"""What benches do to samples, from the textbook definitions. Nothing here uses gr-nfdm."""
import numpy as np
from scipy import fft, signal


def filtered(y, response):
    """y through a filter, given as a function of the frequency in cycles a sample."""
    size = fft.next_fast_len(y.size + 4096)
    return fft.ifft(fft.fft(y, size) * response(fft.fftfreq(size)))[:y.size]


def echoes(y, *paths):
    """Each path is a size in dB, a delay in samples and a phase."""
    return filtered(y, lambda f: 1 + sum(10 ** (db / 20) * np.exp(1j * (phase - 2 * np.pi * f * delay))
                                         for db, delay, phase in paths))


def ripple(y, db, period=0.04):
    return filtered(y, lambda f: 10 ** (db / 20 * np.sin(2 * np.pi * f / period)))


def group_delay(y, samples):
    """A delay that reaches `samples` at a tenth of the sample rate."""
    return filtered(y, lambda f: np.exp(-1j * np.pi * samples / 0.1 * f ** 2))


def iq_imbalance(y, db, degrees, transmitter=False):
    """The Q mixer's oscillator is stronger by `db`, and leads by `degrees`."""
    error = 10 ** (db / 20) * np.exp(1j * np.radians(degrees))
    return y.real + 1j * (y.imag * error if transmitter else (y * error.conj()).imag)


def phase_noise(y, linewidth):
    steps = np.random.default_rng(7).standard_normal(y.size) * np.sqrt(2 * np.pi * linewidth)
    return y * np.exp(1j * steps.cumsum())


def drift(y, rate):
    return y * np.exp(1j * np.pi * rate * (np.arange(y.size) - y.size / 2) ** 2)


def wander(y, db, period=50000):
    return y * 10 ** (db / 20 * np.sin(2 * np.pi * np.arange(y.size) / period + 1))


def tone(y, power, frequency):
    return y + np.sqrt(power) * np.exp(2j * np.pi * frequency * np.arange(y.size))


def muted(x, samples, burst):
    return x * (np.arange(x.size) % burst >= samples)


def dc_notch(y, width):
    return signal.lfilter([1, -1], [1, width - 1], y)
