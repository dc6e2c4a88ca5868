# SPDX-License-Identifier: GPL-3.0-or-later
"""The fibre against exact solutions, and a link's covariance against Monte Carlo."""
import warnings

import numpy as np
import pytest
from gnuradio import nfdm
from helpers import (GRID16, PAPER_EIGENVALUES, joint_coordinates, nmse, paper_b, random_pulses, stream,
                     tag, tags_of)

LINK = nfdm.link.load("link_1440km_nf10")
DISTRIBUTED = LINK.replace(amplifier="distributed")
GRID = nfdm.grid(512, -25, 25)


def distance(a, b):
    return np.linalg.norm(a - b) / np.linalg.norm(b)


def test_units():
    alphabet = nfdm.alphabet.load("qpsk7")
    assert LINK.z == pytest.approx(2.00213, rel=1e-5)
    assert LINK.noise_variance(alphabet.grid) == pytest.approx(20 * 1.5017e-3, rel=1e-4)
    assert LINK.symbol_rate(alphabet.grid) == pytest.approx(0.5e9, rel=2e-3)
    assert abs(DISTRIBUTED.to_physical([1])[0]) ** 2 == pytest.approx(5.75 / 1.6 / 45.473 ** 2)
    assert LINK.to_normalised(LINK.to_physical([2j])) == pytest.approx([2j])
    with pytest.raises(ValueError, match="anomalous"):
        nfdm.demodulator(alphabet, link=LINK.replace(beta2_ps2_per_km=20))


def test_a_two_soliton_evolves_exactly():
    x = nfdm.synthesize(GRID, PAPER_EIGENVALUES, paper_b(1))
    y = nfdm.propagate(DISTRIBUTED, GRID, x, noise=False)
    exact = nfdm.synthesize(GRID, PAPER_EIGENVALUES,
                            paper_b(1) * np.exp(4j * PAPER_EIGENVALUES**2 * LINK.z))
    assert distance(y, exact) < 1e-3
    assert np.linalg.norm(y) == pytest.approx(np.linalg.norm(x), rel=1e-5)


@pytest.mark.parametrize("link", [LINK, DISTRIBUTED])
def test_a_stream_matches_one_plain_split_step(link):
    x = np.pad(random_pulses(GRID16, 30)[1], 256).astype(complex)
    steps, loss = 200, 0 if link.amplifier == "distributed" else 0.2 * 72 * np.log(10) / 10
    dz = link.z / link.spans / steps
    half = np.exp(-0.5j * dz * (2 * np.pi * np.fft.fftfreq(x.size, GRID16.grid.dt)) ** 2)
    power = np.exp(-loss * (np.arange(steps) + 0.5) / steps)
    bins = np.fft.fft(x)
    for weight in np.tile(power / power.mean(), link.spans):
        q = np.fft.ifft(bins * half)
        bins = np.fft.fft(q * np.exp(2j * dz * weight * abs(q) ** 2)) * half
    y = nfdm.propagate(link, GRID16.grid, x, noise=False, accuracy=2e-5)
    assert distance(y[256:-256], np.fft.ifft(bins)[256:-256]) < 1e-4


def test_a_gaussian_broadens_without_nonlinearity():
    link = DISTRIBUTED.replace(gamma_per_w_km=1e-9)
    x = link.to_normalised(0.03 * np.exp(-GRID.t ** 2 / 2))
    power = abs(nfdm.propagate(link, GRID, x, noise=False)) ** 2
    assert np.sqrt(2 * np.average(GRID.t ** 2, weights=power)) == pytest.approx(
        np.hypot(1, 5.75 * 1440 / 45.473 ** 2), rel=1e-4)


@pytest.mark.parametrize("link", [LINK, DISTRIBUTED])
def test_amplifier_noise(link):
    y = nfdm.propagate(link, GRID, np.zeros(100_000), seed=4)
    assert np.mean(abs(y) ** 2) == pytest.approx(link.noise_variance(GRID), rel=0.02)


@pytest.mark.parametrize("size, limit, threads", [(1, None, 1), (20001, 313, 1), (20001, None, 3)])
def test_the_block_equals_propagate(size, limit, threads):
    x = random_pulses(GRID16, 80)[1][:size]
    sink, = stream(x, nfdm.fiber(LINK, GRID16.grid, 7, threads=threads), limit=limit,
                   tags=[tag(0, "mark", 1), tag(size - 1, "last", 2)])
    assert sink.data() == nfdm.propagate(LINK, GRID16.grid, x, 7).tolist()
    assert tags_of(sink, "mark") + tags_of(sink, "last") == [(0, 1), (size - 1, 2)]


@pytest.mark.parametrize("amplifier", ["edfa", "distributed"])
def test_the_covariance_of_a_link(amplifier):
    link = nfdm.link(amplifier=amplifier, span_km=36, spans=40, noise_figure_db=0, frequency_thz=10)
    grid, runs, b = nfdm.grid(256, -20, 20), 3000, paper_b(1)
    x = nfdm.synthesize(grid, PAPER_EIGENVALUES, b)
    found = [nfdm.discrete_spectrum(grid, y, "newton", PAPER_EIGENVALUES)
             for y in nfdm.propagate(link, grid, np.tile(x, runs), threads=2).reshape(runs, -1)[2:-2]]
    measured = np.cov(joint_coordinates(np.array([s.eigenvalues for s in found]),
                                        np.array([s.b for s in found]) / found[0].b).T)
    expected = nfdm.covariance(grid, PAPER_EIGENVALUES, b, joint=True, link=link)
    assert nmse(measured, expected) < 0.01
    assert nmse(measured, expected, scaled=True) < 0.01


def test_lumped_gain_moves_the_means():
    """With the ideal means this link's error rate is above 0.1."""
    bits, x = random_pulses(GRID16, 3000)
    decided = nfdm.demodulator(GRID16, 0, link=LINK).detect(nfdm.propagate(LINK, GRID16.grid, x))
    assert nfdm.count_errors(GRID16, bits, decided.bits).symbol_error_rate()[2] < 0.02


def test_a_drifting_pulse_earns_a_warning():
    fast = nfdm.alphabet(GRID, [([3 + 0.5j], [1]), ([0.5j], [1])])
    with pytest.warns(UserWarning, match="drift"):
        nfdm.demodulator(fast, link=LINK)


def lossless(z, amplifier):
    return nfdm.link(amplifier=amplifier, spans=1, span_km=z * 2 * 45.473**2 / 5.75, loss_db_per_km=0)


@pytest.mark.parametrize("order, z, amplifier, accuracy", [
    (1, np.pi / 2, "edfa", 2e-4), (2, np.pi / 4, "distributed", 2e-4), (2, np.pi, "edfa", 2e-3),
    (3, np.pi / 4, "distributed", 2e-4), (3, np.pi / 4, "edfa", 2e-5),
    (5, np.pi / 4, "distributed", 2e-4)])
def test_higher_order_solitons_keep_the_accuracy(order, z, amplifier, accuracy):
    grid, shares = nfdm.grid(410 * order, -20, 20), []
    q = order / np.cosh(grid.t)
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        y = nfdm.propagate(lossless(z, amplifier), grid, q, noise=False, accuracy=accuracy,
                           progress=shares.append)
    assert distance(y, q * np.exp(1j * z)) < 2 * accuracy  # after whole periods
    assert shares == sorted(shares) and shares[-1] == 1


@pytest.mark.parametrize("order, dt", [(3, 0.1), (4, 0.1), (4, 0.17), (2, 0.3)])
@pytest.mark.filterwarnings("error")
def test_a_grid_too_coarse_for_the_compressed_pulse_is_refined(order, dt):
    grid, link = nfdm.grid(round(40 / dt) + 1, -20, 20), lossless(np.pi / 4, "distributed")
    q = (order / np.cosh(grid.t)).astype(np.complex64)
    y = nfdm.propagate(link, grid, q, noise=False)
    assert distance(y, q * np.exp(1j * np.pi / 4)) < 2e-3  # after a whole period
    assert stream(q, nfdm.fiber(link, grid, noise=False, threads=2), limit=97)[0].data() == y.tolist()


@pytest.mark.filterwarnings("error")
def test_a_finer_grid_takes_over_within_a_stream_and_keeps_the_noise():
    grid = nfdm.grid(401, -20, 20)
    link = lossless(np.pi / 4, "distributed").replace(loss_db_per_km=0.2, frequency_thz=0.1)
    x = np.concatenate([np.tile(1 / np.cosh(grid.t), 60), 3 / np.cosh(grid.t), np.zeros(20_000)])
    y = nfdm.propagate(link, grid, x, noise=False)
    assert distance(y, x * np.exp(1j * np.pi / 4)) < 1e-3
    quiet = nfdm.propagate(link, grid, x)[-18_000:]
    assert np.mean(abs(quiet) ** 2) == pytest.approx(link.noise_variance(grid), rel=0.04)


def test_a_pulse_that_no_affordable_grid_holds_is_refused(capfd):
    grid, link = nfdm.grid(101, -20, 20), lossless(np.pi / 4, "edfa")
    q = (12 / np.cosh(grid.t)).astype(np.complex64)
    with pytest.raises(nfdm.DiagnosticError) as caught, warnings.catch_warnings():
        warnings.simplefilter("ignore")
        nfdm.propagate(link, grid, q, noise=False)
    assert caught.value.code == "field_too_narrow"
    good = np.tile(q / 24, 600)
    y = np.array(stream(np.concatenate([good, q, good]), nfdm.fiber(link, grid, noise=False))[0].data())
    assert len(y) == 1201 * 101 and abs(y[len(good):][:101]).max() < 1e-3
    assert distance(y[-9999:], nfdm.propagate(link, grid, good, noise=False)[-9999:]) < 1e-3
    assert "compresses" in "".join(capfd.readouterr())
