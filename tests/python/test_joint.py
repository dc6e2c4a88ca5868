# SPDX-License-Identifier: GPL-3.0-or-later
"""The joint rule, trained models, and whether soft output and predictions are honest."""
import json
import warnings
from pathlib import Path

import numpy as np
import pytest
from gnuradio import blocks, nfdm
from helpers import (FIXTURES, GRID16, command, mistake, radio, random_pulses, result, stream,
                     symbol_errors)
from impairments import echoes
from scipy import io, signal, special

product = nfdm.alphabet.product


def turned(y, pulses, seed=3):
    """Each pulse at a carrier phase of its own."""
    turns = np.exp(2j * np.pi * np.random.default_rng(seed).random((pulses, 1)))
    return (y.reshape(pulses, -1) * turns).astype(np.complex64).ravel()


def honest_rate(alphabet, bits, decided):
    """The symbol error rate, once the LLRs have foretold the bit errors."""
    foretold = special.expit(-abs(decided.llrs)).sum()
    assert (decided.bits != bits).sum() == pytest.approx(
        foretold, abs=0.3 * foretold + 3 * foretold**0.5)
    return symbol_errors(alphabet, bits, decided.bits) / len(decided.fit)


def over(link, pulses, seed=0):
    bits, x = random_pulses(GRID16, pulses, seed=seed)
    return bits, nfdm.propagate(link, GRID16.grid, x, seed + 1, threads=2) * np.complex64(np.exp(2j))


@pytest.mark.parametrize("name, snr_db, most", [("grid16", 10, 6e-4), ("grid16_pi", 18, 1.1e-3)])
@pytest.mark.parametrize("given", [True, False])
@pytest.mark.slow
def test_in_white_noise(name, snr_db, most, given):
    alphabet = nfdm.alphabet.load(name)
    bits, y = random_pulses(alphabet, 150_000, snr_db)
    detector = nfdm.demodulator(alphabet, alphabet.noise_variance(snr_db) if given else None, "joint")
    assert honest_rate(alphabet, bits, detector.detect(turned(y, 150_000))) <= most


@pytest.mark.parametrize("spans, noise_figure, pulses, most", [
    (20, 10, 6000, 2e-3), (30, 3, 4000, 1.5e-3), (50, 3, 3000, 1.5e-3), (70, 3, 1500, 0.035)])
@pytest.mark.slow
def test_after_a_link(spans, noise_figure, pulses, most):
    link = nfdm.link(spans=spans, noise_figure_db=noise_figure)
    bits, y = over(link, pulses)
    assert honest_rate(GRID16, bits, nfdm.demodulator(GRID16, 0, "joint", link).detect(y)) <= most


@pytest.mark.slow
def test_training_on_a_long_link():
    link = nfdm.link(spans=100)
    sent, x = over(link, 2000)
    model = nfdm.model.train(GRID16, x, sent, link=link)
    assert model.steady_phase and model.pulses == 2000
    bits, y = over(link, 2000, seed=5)
    for trained, most in ((None, 0.08), (model, 0.02)):
        detector = nfdm.demodulator(GRID16, 0, "joint", link, model=trained)
        assert honest_rate(GRID16, bits, detector.detect(y)) <= most


@pytest.mark.parametrize("count, snr_db", [(1, 1), (3, 3), (5, 4)])
def test_other_alphabets_reach_the_matched_filter(count, snr_db):
    alphabet = product(nfdm.grid(128 * count, -9 - 3 * count, 9 + 3 * count),
                       [[0.6 * k - 0.3 * count + step for step in (0, 0.03)] for k in range(count)],
                       [[0.5]] * count, [np.exp(2.0 * k - count + 1) for k in range(count)])

    def errors(rule, level):
        bits, y = random_pulses(alphabet, 10_000, level)
        detector = nfdm.demodulator(alphabet, alphabet.noise_variance(level), rule)
        return symbol_errors(alphabet, bits, detector.detect(y if rule == "waveform"
                                                             else turned(y, 10_000)).bits)

    assert 20 < errors("joint", snr_db) <= min(
        errors("gaussian", snr_db), errors("waveform", snr_db - 1))


@pytest.mark.filterwarnings("ignore:.*fit the alphabet badly")
@pytest.mark.parametrize("rule", nfdm.demodulator.rules())
@pytest.mark.parametrize("name, snr_db", [("grid16", 8), ("ook3", 4), ("psk", 0)])
def test_every_rules_llrs_are_calibrated(name, snr_db, rule):
    alphabet = (product(nfdm.grid(128, -12, 12), [[-0.2, 0.2]], [[0.5]], [1], 16) if name == "psk"
                else nfdm.alphabet.load(name))
    bits, y = random_pulses(alphabet, 30_000, snr_db)
    decided = nfdm.demodulator(alphabet, alphabet.noise_variance(snr_db), rule).detect(y)
    assert honest_rate(alphabet, bits, decided) < 0.5


def test_means_after_a_link_fit_qpsk7():
    alphabet, link = nfdm.alphabet.load("qpsk7"), nfdm.link.load("link_1440km_nf3")
    y = nfdm.propagate(link, alphabet.grid, random_pulses(alphabet, 300)[1], 9, threads=2)
    assert nfdm.demodulator(alphabet, 0, link=link).detect(y).fit.mean() == pytest.approx(28, rel=0.15)


@pytest.mark.filterwarnings("ignore:.*fit the alphabet badly")
@pytest.mark.parametrize("name, snr_db, rule, pulses", [
    ("grid16", 9, "joint", 100_000), ("ook3", 3, "gaussian", 100_000), ("qpsk7", 0, "gaussian", 5000),
    ("qpsk7", 2, "gaussian", 20_000), ("dual2", 0, "gaussian", 50_000),
    ("dense", 16, "gaussian", 20_000)])
def test_a_prediction_is_within_a_factor_of_two(name, snr_db, rule, pulses):
    alphabet = nfdm.alphabet.load(name)
    variance = alphabet.noise_variance(snr_db)
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        predicted = nfdm.predict_error_rate(alphabet, variance, rule)
    bits, y = random_pulses(alphabet, pulses, snr_db)
    errors = symbol_errors(alphabet, bits, nfdm.demodulator(alphabet, variance, rule).detect(y).bits)
    assert 0.5 < errors / pulses / predicted < 2


def test_a_bound_that_cannot_be_trusted_says_so():
    alphabet = nfdm.alphabet.load("qpsk7")
    with pytest.warns(nfdm.DiagnosticWarning.category("unreliable_prediction")):
        nfdm.predict_error_rate(alphabet, alphabet.noise_variance(0), simulate=False)


@pytest.mark.parametrize("snr_db, most", [(20, 1e-3), (24, 5e-5), (40, 0)])
def test_the_default_rule_has_no_floor_where_b_carries_data(snr_db, most):
    alphabet = nfdm.alphabet.load("dense")
    bits, y = random_pulses(alphabet, 100_000, snr_db)
    decided = nfdm.demodulator(alphabet, alphabet.noise_variance(snr_db)).detect(y).bits
    assert symbol_errors(alphabet, bits, decided) <= most * 100_000


@pytest.mark.parametrize("name, trained_db, used_db", [("grid16", 35, 9), ("grid16", 300, 9),
                                                       ("dense", 40, 15)])
def test_training_on_a_quiet_ideal_bench_does_no_harm_in_noise(name, trained_db, used_db):
    alphabet = nfdm.alphabet.load(name)
    bits, x = random_pulses(alphabet, 4000, trained_db, 1)
    if trained_db > 100:
        framed = nfdm.frame(alphabet, x, 4000)
        x = nfdm.synchronizer(alphabet, 4000).process(framed, last=True)[0].payload
    model = nfdm.model.from_json(nfdm.model.train(alphabet, x, bits).to_json())
    bits, y = random_pulses(alphabet, 30_000, used_db)
    for rule in ("gaussian", "joint"):
        before, after = (symbol_errors(alphabet, bits, nfdm.demodulator(
            alphabet, alphabet.noise_variance(used_db), rule, model=trained).detect(y).bits)
            for trained in (None, model))
        assert after < 1.2 * before


@pytest.mark.parametrize("name, pulses, trained_db, used_db", [
    ("ook3", 1500, 6, 6), ("ook3", 1500, 6, 16), ("grid16", 1600, 8, 30), ("qpsk7", 600, 1, 20)])
@pytest.mark.slow
def test_training_in_strong_noise_does_no_harm_in_less(name, pulses, trained_db, used_db):
    alphabet = nfdm.alphabet.load(name)
    bits, x = random_pulses(alphabet, pulses, trained_db)
    model = nfdm.model.train(alphabet, x, bits)
    bits, y = random_pulses(alphabet, 1000, used_db, 1)
    for level in (None, alphabet.noise_variance(used_db)):
        detector = nfdm.demodulator(alphabet, level, model=model)
        assert symbol_errors(alphabet, bits, detector.detect(y).bits) <= 1


def flawed(pulses, seed=0):
    """A bench that compresses the peaks and has an echo."""
    bits, y = random_pulses(GRID16, pulses, 14, seed)
    return bits, echoes(y * (1.15 - 0.1 * abs(y) ** 2), (-22, 9, 1)).astype(np.complex64)


@pytest.mark.filterwarnings("ignore:.*fit the alphabet badly")
@pytest.mark.parametrize("rule", ["gaussian", "joint"])
def test_training_learns_a_bench_from_few_pulses_and_keeps_unseen_symbols(rule):
    bits, y = flawed(5000, 7)
    sent, x = flawed(200)
    kept = sent.reshape(-1, 4) @ [8, 4, 2, 1] != 5
    x, sent = (values.reshape(200, -1)[kept].ravel() for values in (x, sent))
    nfdm.model.train(GRID16, x, sent).save("m")
    model = nfdm.model.load("m")
    variance = GRID16.noise_variance(14)
    before, after = (nfdm.demodulator(GRID16, variance, rule, model=each,
                                      track=bool(each)).detect(y).bits
                     for each in (None, model))
    assert 5 * symbol_errors(GRID16, bits, after) < symbol_errors(GRID16, bits, before)
    block = nfdm.eigenvalue_detector(GRID16, GRID16.noise_variance(14), rule, model=model)
    assert stream(y[:25600], block, sinks=[blocks.vector_sink_b])[0].data() == after[:400].tolist()


@pytest.mark.parametrize("seed", range(10, 22, 2))
def test_training_on_few_pulses_serves_the_joint_rule_for_any_seed(seed):
    (bits, y), (sent, x) = flawed(5000, 7), flawed(200, seed)
    detector = nfdm.demodulator(GRID16, GRID16.noise_variance(14), "joint",
                                model=nfdm.model.train(GRID16, x, sent))
    assert symbol_errors(GRID16, bits, detector.detect(y).bits) < 25  # It is 1000 without a model.


@pytest.mark.parametrize("up, down", [(2, 1), (5, 4), (1, 2)])
def test_train_follows_the_sample_rate_of_its_capture(up, down):
    bits, y = random_pulses(GRID16, 300, 20)
    io.savemat("scope.mat", {"x": signal.resample_poly(y, up, down), "fs": 1e6 * up / down})
    np.save("bits.npy", bits)
    report = result("train", "scope.mat", "--bits", "bits.npy", "--sent-rate", 1e6, "-o", "m.json")
    assert (report["pulses"], report["ser"]) == (300, {"analytic": 0, "trained": 0})


@pytest.mark.parametrize("sent", [GRID16, nfdm.carriers.load("flat9")])
def test_an_untrained_model_decides_as_none_does(sent):
    nfdm.model.untrained(sent).save("m.json")
    model, y = nfdm.model.load("m.json"), random_pulses(sent, 50, 8)[1]
    llrs = [nfdm.demodulator(sent, sent.noise_variance(8), model=one).detect(y).llrs
            for one in (model, None)]
    assert model.pulses == 0 and np.array_equal(*llrs)
    assert nfdm.modem(sent, model=model).to_json() == nfdm.modem(sent).to_json()


def test_training_refuses_with_the_cause():
    bits, y = random_pulses(GRID16, 400, 14)
    slipped = np.concatenate([bits[:800], np.roll(bits[800:], 4)])
    for x, sent, cause in ((y, np.roll(bits, 12), "out of step.* 12 bit"), (y, slipped, "out of step"),
                           (y, random_pulses(GRID16, 400, seed=9)[0], "out of step"),
                           (y[:2560], bits[:40], "10 pulses are too few"),
                           (y, bits[:-4], "same pulses")):
        with pytest.raises(ValueError, match=cause):
            nfdm.model.train(GRID16, x, sent)
    model = nfdm.model.train(GRID16, y, bits)
    with pytest.raises(ValueError, match="another alphabet"):
        nfdm.demodulator(nfdm.alphabet.load("grid16_pi"), model=model)
    with pytest.raises(ValueError, match="newer"):
        nfdm.model.from_json(json.dumps(json.loads(model.to_json()) | {"format": 2}))


def test_the_train_command():
    data = np.random.default_rng(0).bytes(300)
    Path("in").write_bytes(data)
    command("transmit", "in", "-o", "r.sigmf-meta")
    x = np.fromfile("r.sigmf-data", "<c8")
    radio(x * (1.15 - 0.65 * abs(x) ** 2), 99.5, 10, 0.2j, 0.01, variance=3e-3).tofile("r.sigmf-data")
    report = result("train", "r.sigmf-meta", "--file", "in", "-o", "m.json")
    assert report["ser"]["trained"] < report["ser"]["analytic"] / 3
    command("receive", "r.sigmf-meta", "--model", "m.json", "--rule", "joint", "-o", "out")
    assert Path("out").read_bytes() == data
    Path("other").write_bytes(data[::-1] * 2)
    assert "out of step" in mistake("train", "r.sigmf-meta", "--file",
                                    "other", "-o", "n.json")

    bits, y = flawed(300)
    nfdm.sigmf.write("plain", [y])
    np.savetxt("bits.txt", bits.reshape(-1, 4), "%d")
    assert result("train", "plain.sigmf-meta", "--bits", "bits.txt", "-o", "m.json")["pulses"] == 300
    assert "another alphabet" in mistake("simulate", "--alphabet", "ook3", "--model", "m.json")


def test_a_stored_model():
    model = nfdm.model.load(FIXTURES / "model.json")
    bits, y = random_pulses(model.alphabet, 200, 25)
    assert (model.pulses, model.steady_phase) == (400, True)
    for rule in ("gaussian", "joint"):  # it was trained on a bench whose gain is 1.15
        assert (nfdm.demodulator(model.alphabet, None, rule,
                model=model).detect(1.15 * y).bits == bits).all()


def test_a_stored_model_that_keeps_the_ideal_samples():
    text = (FIXTURES / "model_ideal_samples.json").read_text()
    model = nfdm.model.from_json(text)
    assert json.loads(model.to_json())["ideal_samples"] is True
    bits, y = random_pulses(model.alphabet, 200, 25)
    assert (nfdm.demodulator(model.alphabet, None, "joint", model=model).detect(y).bits == bits).all()


def test_a_stored_model_with_limits_on_its_llrs():
    stored = json.loads((FIXTURES / "release4/model_with_limits.json").read_text())
    plain = {key: value for key, value in stored.items() if key != "llr_limits"}
    models = [nfdm.model.from_json(json.dumps(one)) for one in (stored, plain)]
    y = random_pulses(models[0].alphabet, 200, 6)[1]
    limited, whole = (abs(nfdm.demodulator(one.alphabet, 0.1, model=one).detect(y).llrs)
                      for one in models)
    assert whole.max() > 20
    np.testing.assert_allclose(limited, np.minimum(whole, 8 + whole / 32), rtol=1e-5)


def test_a_poor_fit_names_a_model_of_another_bench():
    bits, y = random_pulses(GRID16, 1000, 30)
    model = nfdm.model.train(GRID16, 1.1 * y, bits)
    with pytest.warns(UserWarning, match="not as the model was trained"):
        nfdm.demodulator(GRID16, model=model, track=False).detect(y)
