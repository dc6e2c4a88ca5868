# SPDX-License-Identifier: GPL-3.0-or-later
"""Decisions, LLRs and the noise estimate, on arrays."""
import numpy as np
import pytest
from gnuradio import nfdm
from helpers import GRID16, PAPER_EIGENVALUES, PAPER_GRID, noise, paper_b, random_pulses, symbol_errors
from scipy import optimize, signal, special

product = nfdm.alphabet.product
USERS = {
    "one soliton":
    product(nfdm.grid(127, -10, 10), [[-0.05, 0.05]], [[0.45, 0.55]], [1]),
    "equal heights":
    product(nfdm.grid(300, -16, 16), [[-0.42, -0.38], [0.38, 0.42]], [[0.5]] * 2, [1, 1j]),
    "off centre":
    product(nfdm.grid(256, 28, 52), [[-0.03, 0.03]], [[0.5]], [np.exp(40)]),
    "widely spaced":
    product(nfdm.grid(512, -14, 14), [[-2, -1.96, 1.96, 2]], [[0.4, 1.1]], [1]),
    "eight":
    product(nfdm.grid(1024, -25,
                      25), [[0.7 * k - 2.5, 0.7 * k - 2.49][:1 + (k in (2, 5))] for k in range(8)],
            [[0.45]] * 8, [np.exp(2.0 * k - 7) for k in range(8)]),
}


def test_clean_paper_pulse_at_any_phase():
    for phase in np.linspace(0, 2 * np.pi, 32, endpoint=False):
        alphabet = nfdm.alphabet(PAPER_GRID, [(PAPER_EIGENVALUES, paper_b(phase))])
        q = nfdm.synthesize(PAPER_GRID, PAPER_EIGENVALUES, paper_b(phase))
        decided = nfdm.demodulator(alphabet, 0.01).detect(q, with_b=True)
        np.testing.assert_allclose(decided.eigenvalues[0], PAPER_EIGENVALUES, atol=1e-4)
        np.testing.assert_allclose(decided.b[0], paper_b(phase), atol=5e-3)


def check_statistics(alphabet, snr_db, pulses):
    bits, y = random_pulses(alphabet, pulses, snr_db)
    decided = nfdm.demodulator(alphabet, alphabet.noise_variance(snr_db)).detect(y)
    assert decided.fit.mean() == pytest.approx(2 * alphabet.max_eigenvalues, rel=0.05)
    assert (decided.bits != bits).sum() == pytest.approx(
        special.expit(-abs(decided.llrs)).sum(), rel=0.3)
    rate = symbol_errors(alphabet, bits, decided.bits) / pulses
    assert rate * pulses > 100
    return rate


@pytest.mark.parametrize("name, snr_db, most", [("grid16", 10, 3.4e-3), ("grid16_pi", 18, 5.2e-3)])
def test_error_rates(name, snr_db, most):
    assert check_statistics(nfdm.alphabet.load(name), snr_db, 200_000) <= most


@pytest.mark.parametrize("name", USERS)
@pytest.mark.slow
def test_users_alphabets(name):
    alphabet = USERS[name]
    snr_db = optimize.brentq(
        lambda snr: nfdm.predict_error_rate(alphabet, alphabet.noise_variance(snr)) - 5e-3, 0, 40,
        xtol=0.01)
    assert check_statistics(alphabet, snr_db, 40_000) == pytest.approx(5e-3, rel=0.3)


def test_the_rules_rank_as_predicted():
    bits, y = random_pulses(GRID16, 50_000, 9)
    variance = GRID16.noise_variance(9)
    rates = {
        rule: symbol_errors(GRID16, bits,
                            nfdm.demodulator(GRID16, variance, rule).detect(y).bits) / 50_000
        for rule in ("waveform", "gaussian", "euclidean")
    }
    assert 16 * rates["waveform"] < 4 * rates["gaussian"] < rates["euclidean"]
    for rule in ("gaussian", "euclidean"):
        assert nfdm.predict_error_rate(GRID16, variance, rule) == pytest.approx(rates[rule], rel=0.3)


def test_llrs_follow_each_symbols_own_covariance():
    alphabet = nfdm.alphabet.load("grid16_pi")
    variance = alphabet.noise_variance(18)
    decided = nfdm.demodulator(alphabet, variance).detect(random_pulses(alphabet, 200, 18)[1])
    logs = []
    for symbol in alphabet.symbols:
        c = nfdm.covariance(alphabet.grid, symbol.eigenvalues, symbol.b, variance)
        error = decided.eigenvalues - symbol.eigenvalues
        error = np.hstack([error.real, error.imag])
        logs.append(-((error @ np.linalg.inv(c) * error).sum(1) + np.linalg.slogdet(c)[1]) / 2)
    ones = np.arange(16)[:, None] >> np.arange(3, -1, -1) & 1
    expected = np.array([
        special.logsumexp(np.array(logs)[bit == 1], 0) - special.logsumexp(np.array(logs)[bit == 0], 0)
        for bit in ones.T
    ]).T.ravel()
    doubtful = abs(expected) < 15
    assert doubtful.sum() > 50
    # Each of a bit's eight symbols may be left out if it has about 1e-7 of the best one's probability.
    assert (abs(decided.llrs - expected) < 0.02 + np.log1p(8e-7 * np.exp(abs(expected).clip(0, 15))))[
        doubtful].all()


def test_on_off_keying():
    alphabet = nfdm.alphabet.load("ook3")
    bits, y = random_pulses(alphabet, 50_000, 12)
    decided = nfdm.demodulator(alphabet).detect(y)
    assert symbol_errors(alphabet, bits, decided.bits) < 50
    assert ((decided.eigenvalues != 0).sum(1) != bits.reshape(-1, 3).sum(1)).sum() < 50


@pytest.mark.parametrize("psk", [4, 16])
def test_eigenvalues_and_phases_are_both_decided(psk):
    alphabet = product(nfdm.grid(512, -20, 20), [[-0.4, -0.3], [0.3, 0.4]], [[0.4], [0.5]], [8, 0.1j],
                       psk)
    bits, y = random_pulses(alphabet, 2000, 28)
    decided = nfdm.demodulator(alphabet).detect(y)
    assert (decided.bits == bits).all() and ((decided.llrs > 0) == bits).all()


@pytest.mark.parametrize("filtered", [False, True])
def test_noise_estimate(filtered):
    y = random_pulses(GRID16, 4000, 12)[1]
    if filtered:
        y = signal.fftconvolve(y, signal.firwin(129, 0.35), "same")
    y.reshape(4000, -1)[::20] += noise(200 * 256, 0.4).reshape(200, -1)
    detector = nfdm.demodulator(GRID16)
    detector.detect(y)
    assert detector.noise_variance() == pytest.approx(GRID16.noise_variance(12), rel=0.1)


def test_the_noise_estimate_follows_a_jump_within_128_pulses():
    ratios = []
    for seed, before in enumerate(range(640, 704, 2)):
        detector = nfdm.demodulator(GRID16)
        detector.detect(random_pulses(GRID16, before, 10, seed)[1])
        detector.detect(random_pulses(GRID16, 128, 20, 100 + seed)[1])
        ratios.append(detector.noise_variance() / GRID16.noise_variance(20))
    assert np.mean(ratios) == pytest.approx(1, abs=0.06)  # 9% for each, so four deviations


@pytest.mark.parametrize("rule", ["gaussian", "joint"])
def test_pulses_decided_ahead_of_the_estimate_are_those_decided_in_turn(rule):
    y = np.concatenate([random_pulses(GRID16, count, snr_db, seed)[1] for seed, (count, snr_db)
                        in enumerate([(2500, 10), (900, 9), (1300, 16), (700, 8)])])
    y[256 * 1500:256 * 1510] = np.nan
    in_turn = nfdm.demodulator(GRID16, None, rule)
    llrs = np.concatenate([in_turn.detect(part).llrs for part in y.reshape(-1, 9 * 256)])
    ahead = nfdm.demodulator(GRID16, None, rule, threads=3)
    assert np.array_equal(ahead.detect(y).llrs, llrs)
    assert ahead.noise_variance() == in_turn.noise_variance()


def test_thousands_of_symbols_are_decided_as_by_trying_each(instruction_sets):
    lists = [list(centre + np.linspace(-0.04, 0.04, 8)) for centre in (0, 0, 0.3, 0.6)]
    alphabet = product(nfdm.grid(256, -13, 13), lists[:2], lists[2:], [1j, -1j])
    variance = alphabet.noise_variance(27)
    y = random_pulses(alphabet, 203, 27)[1].reshape(203, -1)
    detector = nfdm.demodulator(alphabet, variance)
    means = np.array([symbol.eigenvalues for symbol in alphabet.symbols])
    spreads = np.array([nfdm.covariance(alphabet.grid, symbol.eigenvalues, symbol.b, variance)
                        for symbol in alphabet.symbols])
    off = detector.detect(y.ravel()).eigenvalues[:, None] - means
    off = np.concatenate([off.real, off.imag], axis=2)
    distances = np.einsum("psi,sij,psj->ps", off, np.linalg.inv(spreads), off)
    costs = distances + np.linalg.slogdet(spreads)[1]
    for _ in instruction_sets:
        decided = detector.detect(y.ravel())
        labels = decided.bits.reshape(203, -1) @ (1 << np.arange(12))[::-1]
        assert np.all(costs[np.arange(203), labels] < costs.min(axis=1) + 0.05)
        backwards = detector.detect(y[::-1].ravel()).llrs.reshape(203, -1)[::-1]
        assert np.array_equal(backwards.ravel(), decided.llrs)


@pytest.mark.parametrize("rule", nfdm.demodulator.rules())
@pytest.mark.parametrize("variance", [None, 0, 1e-3])
@pytest.mark.parametrize("name", ["grid16", "qpsk7"])
def test_a_bad_pulse_costs_itself_alone(name, variance, rule):
    alphabet = nfdm.alphabet.load(name)
    if (name, rule) == ("qpsk7", "waveform"):
        alphabet = nfdm.alphabet(PAPER_GRID, [(PAPER_EIGENVALUES, paper_b(0))], 4)
    bits, y = random_pulses(alphabet, 20, 25)
    rows = y.reshape(20, -1)
    rows[0,
         7], rows[3,
                  100], rows[6], rows[9], rows[12] = np.nan, np.inf, 0, 1e30, noise(rows.shape[1], 0.2)
    decided = nfdm.demodulator(alphabet, variance, rule).detect(y, with_b=True)
    good = np.setdiff1d(np.arange(20), [0, 3, 6, 9, 12])
    assert (decided.bits.reshape(20, -1)[good] == bits.reshape(20, -1)[good]).all()
    assert decided.erased[[0, 3, 6, 9]].all() and not decided.erased[good].any()
    assert not decided.llrs.reshape(20, -1)[decided.erased].any()
    for values in (decided.llrs, decided.fit, decided.eigenvalues, decided.b):
        assert np.isfinite(values).all()


def test_a_poor_fit_earns_one_warning():
    y, detector = random_pulses(GRID16, 5000, 15)[1], nfdm.demodulator(GRID16, track=False)
    with pytest.warns(UserWarning, match="level is off by -6") as caught:
        detector.detect(y / 2)
        detector.detect(y / 2)
    assert len(caught) == 1


def test_long_windows():
    alphabet = nfdm.alphabet(nfdm.grid(30001, -20, 20), GRID16.symbols)
    bits, x = random_pulses(alphabet, 5)
    decided = nfdm.demodulator(alphabet, 0.1).detect(x)
    sent = [alphabet.symbols[i].eigenvalues for i in bits.reshape(5, 4) @ [8, 4, 2, 1]]
    np.testing.assert_allclose(decided.eigenvalues, sent, atol=1e-4)


@pytest.mark.parametrize("name, snr", [("grid16", 10), ("qpsk7", 15), ("dual2", 15)])
@pytest.mark.parametrize("accuracy", [5e-4, 2e-3])
def test_an_accuracy_bounds_the_error_of_decimation(name, snr, accuracy):
    alphabet = nfdm.alphabet.load(name)
    exact, quick = (nfdm.demodulator(alphabet, alphabet.noise_variance(snr), accuracy=allowed)
                    for allowed in (0, accuracy))
    bits, x = random_pulses(alphabet, 64)
    right, found = exact.detect(x, with_b=True), quick.detect(x, with_b=True)
    assert 0 < abs(found.eigenvalues - right.eigenvalues).max() < 1.2 * accuracy
    np.testing.assert_allclose(found.b, right.b, rtol=50 * accuracy)
    assert (found.bits == bits).all()


def test_an_accuracy_keeps_the_error_rate():
    alphabet = nfdm.alphabet.load("grid16")
    bits, y = random_pulses(alphabet, 100_000, 10)
    detectors = [nfdm.demodulator(alphabet, alphabet.noise_variance(10), accuracy=a) for a in (0, 5e-4)]
    exact, quick = (symbol_errors(alphabet, bits, one.detect(y).bits) for one in detectors)
    assert quick == pytest.approx(exact, rel=0.03)
    with pytest.raises(ValueError, match="accuracy"):
        nfdm.demodulator(alphabet, accuracy=-1)


@pytest.mark.parametrize("name, snr", [("grid16", 5), ("grid16_pi", 12), ("ook3", -8)])
def test_an_accuracy_keeps_the_information_of_the_joint_rule(name, snr):
    """Its filter bank may lose 0.04 dB by decimating, which changes these error rates by 3% at most."""
    alphabet = nfdm.alphabet.load(name)
    bits, y = random_pulses(alphabet, 20_000, snr)
    exact, quick = (nfdm.demodulator(alphabet, alphabet.noise_variance(snr), "joint", accuracy=a)
                    .detect(y).llrs for a in (0, 5e-3))
    losses = [np.logaddexp(0, (1 - 2.0 * bits) * llrs).mean() for llrs in (exact, quick)]
    assert not np.array_equal(exact, quick) and losses[1] == pytest.approx(losses[0], rel=0.03)
