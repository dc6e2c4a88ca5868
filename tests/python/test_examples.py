# SPDX-License-Identifier: GPL-3.0-or-later
"""Companion compiles every example, and those that need no radio run."""
import json
import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from helpers import FIXTURES, ROOT

EXAMPLES = sorted((ROOT / "examples").glob("*.grc"))
# Runs a generated flowgraph in its window until every display has counted enough.
DRIVER = """
import importlib, json, numpy, sys
from PyQt5 import Qt
application = Qt.QApplication([])
graph = getattr(importlib.import_module(sys.argv[1]), sys.argv[1])()
counters = {name: block for name, block in vars(graph).items() if hasattr(block, "counts")}
def draw():
    loop = Qt.QEventLoop()
    Qt.QTimer.singleShot(300, loop.quit)
    loop.exec_()
def settle():
    while min(counter.counts().pulses for counter in counters.values()) < int(sys.argv[2]):
        draw()
    draw()
graph.start()
graph.show()
settle()
report = {name: counter.counts().bit_error_rate()[0] for name, counter in counters.items()}
if hasattr(graph, "plane"):
    report["dots"] = len(graph.plane._dots.data)
if hasattr(graph, "set_rule"):
    outline = numpy.ptp(graph.plane._outlines.xData[:49])
    graph.set_snr_db(graph.snr_db - 6)
    graph.set_rule("euclidean")
    settle()
    report["growth"] = numpy.ptp(graph.plane._outlines.xData[:49]) / outline
    report["changed"] = graph.errors.counts().bit_error_rate()[0]
graph.stop()
graph.wait()
print(json.dumps(report))
"""
# Starts generated flowgraphs in one process, and gives until() to wait in their windows.
TOGETHER = """
import importlib, socket, sys
from PyQt5 import Qt
application = Qt.QApplication([])
graphs = [getattr(importlib.import_module(name), name)() for name in sys.argv[1:]]
def until(condition):
    while not condition():
        loop = Qt.QEventLoop()
        Qt.QTimer.singleShot(300, loop.quit)
        loop.exec_()
for graph in graphs:
    graph.start()
    graph.show()
{}
for graph in graphs:
    graph.stop()
    graph.wait()
"""


def compile_flowgraph(path):
    done = subprocess.run([sys.executable, shutil.which("grcc"), "-o", ".", path], capture_output=True,
                          text=True, env=os.environ | {"HOME": os.getcwd()})
    assert Path(f"{path.stem}.py").exists(), done.stdout + done.stderr


def drive(name, pulses):
    compile_flowgraph(ROOT / "examples" / f"{name}.grc")
    done = subprocess.run(
        ["xvfb-run", "-a", "timeout", "200", sys.executable, "-c", DRIVER, name,
         str(pulses)], capture_output=True, text=True, env=os.environ | {"HOME": os.getcwd()})
    output = done.stdout + done.stderr
    assert done.returncode == 0 and "Traceback" not in output, output
    return json.loads([line for line in done.stdout.splitlines() if line.startswith("{")][-1])


@pytest.mark.parametrize("path", [path for path in EXAMPLES if path.stem.startswith(("uhd", "sound"))],
                         ids=lambda p: p.stem)
@pytest.mark.slow
def test_radio_examples_compile(path):
    compile_flowgraph(path)
    assert re.search(r"nfdm\.(burst|packet)_", Path(f"{path.stem}.py").read_text())


@pytest.mark.slow
def test_the_main_example_follows_its_controls():
    report = drive("awgn_link", 20000)
    assert report["errors"] < 1e-3 and report["changed"] > 0.02 and report["dots"] > 1000
    assert report["growth"] == pytest.approx(2, rel=0.01)


@pytest.mark.parametrize("name, pulses, most", [("fiber_link", 200, 5e-3),
                                                ("radio_loopback", 10000, 1e-3),
                                                ("fiber_bursts", 1000, 2e-3),
                                                ("two_polarisations", 1000, 1e-3)])
@pytest.mark.slow
def test_links(name, pulses, most):
    report = drive(name, pulses)
    assert report["errors"] < most and report["dots"] > 1000


@pytest.mark.slow
def test_carriers_cross_a_link():
    assert drive("carrier_link", 1000)["errors"] < 1e-3
    assert drive("wide_carriers", 500)["errors"] < 0.1


@pytest.mark.slow
def test_soft_decoding_beats_hard_decoding():
    report = drive("coded_link", 50000)
    assert report["soft_errors"] < report["hard_errors"] / 5 and 1e-3 < report["hard_errors"] < 0.05


def run_together(names, script):
    for name in names:
        compile_flowgraph(ROOT / "examples" / f"{name}.grc")
    done = subprocess.run(["xvfb-run", "-a", "timeout", "200", sys.executable, "-c",
                           TOGETHER.format(script), *names], capture_output=True, text=True,
                          env=os.environ | {"HOME": os.getcwd()})
    assert done.returncode == 0 and "Traceback" not in done.stdout + done.stderr, done
    return done.stdout.splitlines()[-1]


@pytest.mark.slow
def test_a_bit_error_rate_is_measured_between_two_flowgraphs():
    rate, dots = map(float, run_together(["prbs_transmitter", "prbs_receiver"], """
until(lambda: graph.errors.counts().pulses > 3000 and len(graph.points._dots[0].data))
print(graph.errors.counts().bit_error_rate()[0], len(graph.points._dots[0].data))""").split())
    assert 0 < rate < 0.05 and dots > 50


@pytest.mark.slow
def test_a_datagram_crosses_the_link():
    assert run_together(["udp_link"], """
with socket.socket(type=socket.SOCK_DGRAM) as end:
    end.bind(("127.0.0.1", 52002))
    end.sendto(b"datagram" * 250, ("127.0.0.1", 52001))
    until(lambda: graph.monitor._labels["Packets"].text() == "1 good, 0 lost")
    print(end.recv(9999).count(b"datagram"), round(graph.monitor.figures()["frequency_error_hz"], -2))
""") == "250 20000.0"


@pytest.mark.slow
def test_moving_the_snr_slider_leaves_no_old_errors():
    assert run_together(["awgn_link"], """
graph.set_snr_db(3)
until(lambda: graph.errors.counts().bit_errors > 100)
graph.set_snr_db(20)
until(lambda: graph.errors.counts().pulses > 5000)
print(graph.errors.counts().bit_errors)""") == "0"


@pytest.mark.slow
def test_the_receiver_follows_the_launch_power():
    assert run_together(["optical_link"], """
def reads(db):
    return abs(graph.monitor.figures().get("launch_error_db", 9) - db) < 0.05
until(lambda: reads(0.2) and graph.monitor.figures()["good"] > 3)
graph.set_launch_db(-0.2)
until(lambda: reads(-0.2))
good = graph.monitor.figures()["good"]
until(lambda: graph.monitor.figures()["good"] > good + 3)
print(round(graph.monitor.figures()["frequency_error_hz"], -7))""") == "-300000000.0"


@pytest.mark.slow
def test_a_stored_flowgraph_still_runs():
    for name in ("alphabet.json", "link.json", "recording.sigmf-meta", "recording.sigmf-data"):
        Path(name).symlink_to(FIXTURES / name)
    compile_flowgraph(FIXTURES / "flowgraph.grc")
    script = "import flowgraph; g = flowgraph.flowgraph(); g.run(); print(g.errors.counts().pulses, " \
             "g.errors.counts().bit_errors, g.recorded.bursts(), g.typed.bits_per_pulse)"
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, timeout=100)
    assert done.stdout.split()[-4:] == ["64", "0", "0", "1"], done.stderr
    # Its recording has chirps, which only their own reader takes.
    assert "chirp_reader or --chirps" in done.stdout + done.stderr


@pytest.mark.slow
def test_solitons_appear_as_the_amplitude_rises():
    assert run_together(["nonlinear_spectrum"], """
def heights():
    return sorted({round(one.imag, 1) for one in graph.display.eigenvalues() if one.imag > 0.1})
until(lambda: heights() == [0.7, 1.7] and len(graph.display._outlines.xData))
graph.set_amplitude(2.9)
until(lambda: len(heights()) == 3)
print(*heights())""") == "0.4 1.4 2.4"


@pytest.mark.slow
def test_the_error_curve_agrees_with_the_prediction():
    worst = float(run_together(["error_curve"], """
from gnuradio import nfdm
until(lambda: all(counts.symbol_errors >= 100 for _, counts in graph.curve.curve()[:7]))
ratios = [counts.symbol_error_rate()[0] / nfdm.predict_error_rate(
    graph.alphabet, graph.alphabet.noise_variance(db)) for db, counts in graph.curve.curve()[:7]]
print(max(max(ratios), 1 / min(ratios)))"""))
    assert worst < 2


@pytest.mark.slow
def test_a_slider_moves_the_link_and_a_fixed_setting_says_so():
    assert run_together(["fiber_link"], """
from gnuradio import nfdm
until(lambda: graph.errors.counts().pulses > 50)
graph.set_spans(5)
until(lambda: graph.errors.counts().pulses < 50)
until(lambda: graph.errors.counts().pulses > 200)
rate, quiet = graph.errors.counts().bit_error_rate()[0], not graph._nfdm_problems
graph.set_spans(0)
graph.set_alphabet(nfdm.alphabet.load("ook3"))
text = graph._nfdm_notice.text()
print(graph.link.spans, rate < 1e-3, quiet, "link: it keeps" in text, "source, Alphabet: this" in text)
""") == "5 True True True True"
