# SPDX-License-Identifier: GPL-3.0-or-later
"""The package nfdm, which must do without GNU Radio, and its diagnostics."""
import json
import pickle
import subprocess
import sys
import warnings
from pathlib import Path

import nfdm
import numpy as np
import pytest
from gnuradio import blocks, gr
from gnuradio import nfdm as with_blocks
from helpers import FIXTURES, GRID16, random_pulses, result, run

WITHOUT_GNURADIO = """
import sys
sys.modules["gnuradio"] = sys.modules["pmt"] = None
from nfdm._cli import main
status = main(sys.argv[1:])
assert "gnuradio" not in open("/proc/self/maps").read()
sys.exit(status)
"""


@pytest.mark.parametrize("words, status, text", [
    ("simulate --link --pulses 40", 0, "gaussian"),
    ("sweep --snr 5 --max-pulses 100", 0, "euclidean"),
    ("transmit in --no-fec -o out.sigmf-meta", 0, "Sent 3 bytes"),
    ("transmit in -o out.sigmf-meta", 0, "Sent 3 bytes in 3 burst"),
    ("bench --only latency", 2, "the part latency needs GNU Radio")])
def test_the_command_without_gnu_radio(words, status, text):
    Path("in").write_text("abc")
    done = subprocess.run([sys.executable, "-c", WITHOUT_GNURADIO, *words.split()],
                          capture_output=True, text=True)
    assert done.returncode == status and text in done.stdout + done.stderr, done.stderr


def test_gnuradio_nfdm_offers_all_of_nfdm():
    for name in (name for name in dir(nfdm) if not name.startswith("_")):
        assert getattr(with_blocks, name) is getattr(nfdm, name)


def test_simulate_counts_what_the_blocks_count():
    link, variance, pulses = nfdm.link(spans=2), GRID16.noise_variance(6), 1300
    link.save("link.json")
    graph, source = gr.top_block(), with_blocks.soliton_source(GRID16, 9)
    counter = with_blocks.error_rate(GRID16)
    graph.connect(source, blocks.head(8, 256 * pulses), with_blocks.fiber(link, GRID16.grid, 9),
                  with_blocks.awgn(variance, 9),
                  with_blocks.eigenvalue_detector(GRID16, variance, link=link), (counter, 1))
    graph.connect((source, 1), (counter, 0))
    run(graph)
    found = result("simulate", "--link", "link.json", "--snr", 6, "--pulses", pulses, "--seed", 9)
    assert found["rules"]["gaussian"]["pulses"] == pulses
    assert found["rules"]["gaussian"]["bit_errors"] == counter.counts().bit_errors > 20


def test_an_error_has_a_code_and_figures():
    with pytest.raises(nfdm.DiagnosticError) as caught:
        nfdm.demodulator(GRID16, threads=300)
    for error in (caught.value, pickle.loads(pickle.dumps(caught.value))):
        assert isinstance(error, ValueError) and "300" in str(error)
        assert (error.code, error.figures) == ("out_of_range", {"value": 300, "low": 1, "high": 256})
    for make, code in ((lambda: nfdm.link.load(FIXTURES / "alphabet.json"), "wrong_file_kind"),
                       (lambda: with_blocks.awgn(-1), "out_of_range")):
        with pytest.raises(nfdm.DiagnosticError) as caught:
            make()
        assert caught.value.code == code


def test_a_warning_has_a_code_by_which_it_can_be_filtered():
    y = 0.5 * random_pulses(GRID16, 64, 20)[1]
    with pytest.warns(UserWarning) as caught:
        nfdm.demodulator(GRID16, 1e-4).detect(y)
    warning = pickle.loads(pickle.dumps(caught[0].message))
    assert (warning.code, warning.figures["pulses"], caught[0].filename) == ("poor_fit", 32, __file__)
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        warnings.simplefilter("ignore", type(warning))
        nfdm.demodulator(GRID16, 1e-4).detect(y)
        with pytest.raises(nfdm.DiagnosticWarning.category("window_too_short")):
            nfdm.alphabet(nfdm.grid(64, -2, 2), GRID16.symbols)


def test_a_trained_model_makes_the_tracking_loops_decisions():
    """A model whose two means are exchanged decides wrongly, so that not even the header is read."""
    single = nfdm.alphabet(nfdm.grid(128, -14, 14), [([0.4j], [1]), ([0.6j], [1])])
    bits, y = random_pulses(single, 200, 25)
    honest = nfdm.model.train(single, y, bits)
    document = json.loads(honest.to_json())
    for hypothesis, step in zip(document["hypotheses"], (0.2, -0.2)):
        hypothesis["shift"][1] += step
    document["refine"] = False
    swapped = nfdm.model.from_json(json.dumps(document))
    x = np.pad(nfdm.frame(single, y, 200), 500)
    (good,), misled = (nfdm.synchronizer(single, 200, model=model).process(x, last=True)
                       for model in (honest, swapped))
    assert good.matched == 1 and good.gain == pytest.approx(1, abs=0.005)
    assert misled == []
