# SPDX-License-Identifier: GPL-3.0-or-later
"""A coherent optical bench in SI units and I + jQ, from the textbook equations.

Nothing here uses gr-nfdm. Fields are samples x 2 polarisations, and periodic, as an AWG's loop is.
"""
import numpy as np
from scipy import constants, fft, signal

# link_1440km_nf3
BETA2, GAMMA, ALPHA = -5.75e-27, 1.6e-3, 0.2e-3 * np.log(10) / 10
SPAN, SPANS, NOISE_FIGURE, CARRIER = 72e3, 20, 10 ** 0.3, 193.1e12


def quantised(x, bits, full_scale):
    step = full_scale / 2 ** (bits - 1)
    return (np.clip(np.floor(x / step), -2 ** (bits - 1), 2 ** (bits - 1) - 1) + 0.5) * step


def laser(count, linewidth, rate, rng):
    steps = rng.standard_normal(count) * np.sqrt(2 * np.pi * linewidth / rate)
    return np.exp(1j * steps.cumsum())[:, None]


def fibre(field, rate, rng, steps=10, beta3=0.0, dispersion=1.0, kerr=1.0, gain_db=None):
    """dA/dz = -alpha/2 A + j beta2/2 A_tt + beta3/6 A_ttt - j gamma |A|^2 A, with an EDFA a span.

    Without `rng` there is no noise. `dispersion` and `kerr` are factors, and `gain_db` has the
    errors of amplifiers by their spans.
    """
    field, h = np.ascontiguousarray(field.T, np.complex64), SPAN / steps
    omega = 2 * np.pi * fft.fftfreq(field.shape[1], 1 / rate)
    half = np.exp(-0.5j * h * (dispersion * BETA2 / 2 * omega ** 2 + beta3 / 6 * omega ** 3))
    half, whole = half.astype(np.complex64), (half ** 2).astype(np.complex64)
    lengths = -np.diff(np.exp(-ALPHA * h * np.arange(steps + 1))) / ALPHA
    gamma = kerr * GAMMA * (8 / 9 if len(field) == 2 else 1)
    variance = (np.exp(ALPHA * SPAN) * NOISE_FIGURE - 1) * constants.h * CARRIER / 2 * rate
    for span in range(SPANS):
        for step, length in enumerate(lengths):
            field = fft.ifft(fft.fft(field) * (whole if step else half))
            angle = np.float32(-gamma * length) * (abs(field) ** 2).sum(0)
            field *= np.cos(angle) + 1j * np.sin(angle)
        field = fft.ifft(fft.fft(field) * half)
        if rng:
            field += np.float32(np.sqrt(variance / 2)) * rng.standard_normal(
                (len(field), 2 * field.shape[1]), np.float32).view(np.complex64)
        field *= np.float32(10 ** ((gain_db or {}).get(span, 0) / 20))
    return field.T


def qam_snr_db(power_dbm, channels=1, symbols=8192, steps=40, seed=0, link=None):
    """The SNR of 64-QAM in Nyquist pulses at 32 GBd, 37.5 GHz apart, after dispersion compensation."""
    rng, each = np.random.default_rng(seed), 4 if channels == 1 else 12
    bins, own = np.zeros(each * symbols, complex), np.rint(fft.fftfreq(symbols) * symbols).astype(int)
    points = (rng.integers(0, 8, (channels, symbols, 2)) * 2 - 7) @ [1, 1j] / np.sqrt(42)
    for k, sent in enumerate(points):
        delay = np.exp(2j * np.pi * own / symbols * rng.random() * (k != channels // 2))
        bins[own + round((k - channels // 2) * 37.5 / 32 * symbols)] = fft.fft(sent) * delay
    x = fft.ifft(bins) * each * np.sqrt(1e-3 * 10 ** (power_dbm / 10))
    y = (link or fibre)(x[:, None], 32e9 * each, rng, steps)[:, 0]
    undo = np.exp(0.5j * BETA2 * SPAN * SPANS * (2 * np.pi * own / symbols * 32e9) ** 2)
    seen, sent = fft.ifft(fft.fft(y)[own] * undo), points[channels // 2]
    ideal = sent * np.vdot(sent, seen) / np.vdot(sent, sent)
    return 20 * np.log10(np.linalg.norm(ideal) / np.linalg.norm(seen - ideal))


def low_pass(x, bandwidth, rate):
    """A Bessel filter of the fourth order on I and on Q."""
    if bandwidth is None:
        return x
    response = signal.freqs(*signal.bessel(4, 1, analog=True, norm="mag"),
                            fft.fftfreq(len(x), 1 / rate) / bandwidth)[1]
    return fft.ifft(fft.fft(x, axis=0) * response[:, None], axis=0)


def capture(i, q, awg_rate, power_dbm, scope_rate=80e9, linewidth=0.0, offset=320e6, skew=4e-12,
            bandwidth=None, jones=None, seed=0, **faults):
    """Play I and Q in a loop, and return about one loop from the oscilloscope, with its sample rate.

    The columns are I and Q of each polarisation. With a `jones` matrix there are always four.
    """
    rng = np.random.default_rng(seed)
    x = (quantised(i, 8, 1) + 1j * quantised(q, 8, 1)).reshape(len(i), -1)
    period, count = len(x) / awg_rate, fft.next_fast_len(int(1.3 * len(x)))
    rate = count / period
    x = np.roll(signal.resample(x, count), rng.integers(count), axis=0)
    x *= np.sqrt(1e-3 * 10 ** (power_dbm / 10) / np.mean((abs(x) ** 2).sum(1)))
    y = fibre(x * laser(count, linewidth, rate, rng), rate, rng, **faults)
    if jones is not None:
        y = y @ np.asarray(jones).T[:y.shape[1]]
    y = y * laser(count, linewidth, rate, rng) * np.exp(
        2j * np.pi * offset * np.arange(count) / rate)[:, None]
    late = np.exp(-2j * np.pi * fft.fftfreq(count, 1 / rate) * skew)[:, None]
    y = low_pass(y.real + 1j * fft.ifft(fft.fft(y.imag, axis=0) * late, axis=0).real, bandwidth, rate)
    y = signal.resample(y, round(period * scope_rate))
    columns = np.ascontiguousarray(y, complex).view(float)
    volts = 0.2 * columns / abs(columns).max()
    # The number of samples is whole, so the oscilloscope's clock is a few ppm off.
    return quantised(volts + 0.003, 8, 0.25), scope_rate
