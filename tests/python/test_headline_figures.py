# SPDX-License-Identifier: GPL-3.0-or-later
"""The error rates and data rates that the manual advertises. Each is read from its page."""
import re

import numpy as np
import pytest
from gnuradio import nfdm
from helpers import FIXTURES, GRID16, ROOT, random_pulses, symbol_errors


def advertised(pattern, page="README.md"):
    found = re.search(pattern.replace("#", r"([\d.e-]+)"), (ROOT / page).read_text())
    return [float(number) for number in found.groups()]


def test_symbol_error_rates_of_grid16():
    joint, paper = advertised("of 10 dB . # by our .*, as by the matched filter; # by the")
    pulses, rates = 400_000, {"joint": joint, "waveform": joint, "gaussian": paper}
    detectors = {rule: nfdm.demodulator(GRID16, GRID16.noise_variance(10), rule) for rule in rates}
    errors = dict.fromkeys(rates, 0)
    for seed in range(0, 20, 2):
        bits, y = random_pulses(GRID16, pulses // 10, 10, seed)
        for rule, detector in detectors.items():
            errors[rule] += symbol_errors(GRID16, bits, detector.detect(y).bits)
    for rule, rate in rates.items():  # Three standard deviations of a Poisson count, plus the rounding.
        assert errors[rule] == pytest.approx(rate * pulses,
                                             abs=3 * np.sqrt(rate * pulses) + 0.02 * rate * pulses)


@pytest.mark.parametrize("column, name", enumerate(["robust", "fast", "dense"]))
def test_data_rates_over_1440_km(column, name):
    """test_design.py and test_optical_bench.py hold these alphabets to their bit error rates."""
    rate = advertised("The gross rates are #, # and # Gb/s", "docs/bench.md")[column]
    assert name != "robust" or advertised("`robust` over 1440 km . # Gb/s") == [round(rate)]
    alphabet = nfdm.alphabet.load(name)
    gross = nfdm.link().symbol_rate(alphabet.grid) * alphabet.bits_per_pulse
    assert gross / 1e9 == pytest.approx(rate, abs=0.5)


def test_data_rate_on_two_polarisations():
    (rate,) = advertised("--polarisations 2` reaches # Gb/s", "docs/polarisations.md")
    alphabet = nfdm.alphabet.load(FIXTURES / "dual_alphabet.json")
    gross = nfdm.link().symbol_rate(alphabet.grid) * alphabet.bits_per_pulse
    assert gross / 1e9 == pytest.approx(rate, abs=1)
