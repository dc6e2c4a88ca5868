# SPDX-License-Identifier: GPL-3.0-or-later
"""Alphabets, links and pulses as users save them, and the limits on them."""
import json
import os
import re
import resource
import subprocess
import sys
from itertools import permutations
from pathlib import Path

import h5py
import numpy as np
import pytest
from gnuradio import nfdm
from helpers import FIXTURES, GRID16, PAPER_GRID, read_pulse, vector
from hypothesis import given, settings, strategies
from scipy.io import savemat

ALPHABET = """{ // two symbols
  "format": 1, "grid": {"samples": 256, "t_min": -13, "t_max": 13},
  "symbols": [{"eigenvalues": ["-0.0300 + 0.2700i", "(0.03+0.57j)"], "b": ["1j", -1]},
              /* by residue */ {"eigenvalues": [[0, 0.5]], "qd": [[0, 1]],},],
}"""
T = np.array([-1.5, -0.5, 0.5, 1.5])
Q = np.array([0.25 - 0.5j, 1.5 + 0.125j, -0.75 + 2.5j, 0.5 - 0.25j])


@pytest.mark.parametrize("name", ["grid16", "grid16_pi", "qpsk7"])
def test_built_in_alphabets_are_the_reference_ones(name):
    ours, theirs = nfdm.alphabet.load(name), nfdm.alphabet.load(vector(f"{name}.json"))
    assert (ours.psk, ours.grid.samples, ours.warnings) == (theirs.psk, theirs.grid.samples, [])
    for mine, other in zip(ours.symbols, theirs.symbols, strict=True):
        np.testing.assert_allclose([mine.eigenvalues, mine.b], [other.eigenvalues, other.b], rtol=1e-6)


def test_saving_and_loading():
    for kind in (nfdm.alphabet, nfdm.link):
        for name in kind.built_in():
            kind.load(name).save("é ü.json")
            assert kind.load(Path("é ü.json")) == kind.load(name)
    assert GRID16.noise_variance(10) == pytest.approx(0.014362, rel=1e-3)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be"])
def test_json_as_people_write_it(encoding):
    Path("a.json").write_text(ALPHABET, encoding, newline="\r\n")
    first, second = nfdm.alphabet.load("a.json").symbols
    assert [*first.eigenvalues, *first.b,
            *second.b] == pytest.approx([-0.03 + 0.27j, 0.03 + 0.57j, 1j, -1, 1])


@pytest.mark.parametrize("old, new, message",
                         [('"grid"', '"gird"', "gird.*grid"),
                          ('"format": 1', '"format": 2, "new": 1', "newer"),
                          ('"1j"', '"1k"', r"symbols\[0\].*b\[0\]"),
                          ("[[0, 0.5]]", "[[0, -0.5]]", r"symbols\[1\].*eigenvalues"),
                          ('"1j"', "0", r"b\[0\]"), ('"t_min": -13,', '"t_min": -13', "line 2"),
                          ("256", "1e12", "samples"),
                          ('"(0.03+0.57j)"', '"-0.03+0.27j"', "eigenvalues"),
                          ("},],", '}, {"eigenvalues": []}],', "power of two")])
def test_faults_are_named_with_their_place(old, new, message):
    Path("a.json").write_text(ALPHABET.replace(old, new))
    with pytest.raises(ValueError, match=f"a.json.*{message}"):
        nfdm.alphabet.load("a.json")


@pytest.mark.parametrize("word", ["EDFA", " edfa ", "Distributed\t"])
def test_case_and_spaces_in_a_value(word):
    text = nfdm.link().to_json().replace('"edfa"', json.dumps(word))
    assert nfdm.link.from_json(text) == nfdm.link(amplifier=word.strip().lower())


def test_twin_symbols_are_refused():
    with pytest.raises(ValueError, match="cannot be told apart"):
        nfdm.alphabet(PAPER_GRID, [([0.3j, 0.6j], [1, 1]), ([0.6j, 0.3j], [1, 2])])


@pytest.mark.parametrize("grid, cause", [((256, -3, 3), "cuts"), ((32, -13, 13), "undersamples")])
def test_a_poor_grid_earns_advice_that_works(grid, cause):
    with pytest.warns(UserWarning, match=cause) as caught:
        nfdm.alphabet(nfdm.grid(*grid), GRID16.symbols)
    advice = json.loads("[%s]" % re.search(r"grid\((.*)\)", str(caught[0].message))[1])
    assert nfdm.alphabet(nfdm.grid(*advice), GRID16.symbols).warnings == []


@pytest.mark.parametrize("head, row, timed",
                         [("", "{t},{q.real},{q.imag}", True), ("", "{q.real} {q.imag}", False),
                          ("", "{q}", False),
                          ("My pulse\n\nt;re;im\n", "{t};{q.real};{q.imag}\n;;", True),
                          ("time,q\n", "{t},{q.real} + {q.imag}i", True),
                          ("Im\tRe\n", "{q.imag}\t{q.real}", False)])
@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_csv_dialects(head, row, timed, encoding):
    text = "".join(row.format(t=t, q=q) + "\n" for t, q in zip(T, Q)).replace("+ -", "- ")
    Path("p.csv").write_text(head + (text.replace(".", ",") if ";" in row else text), encoding,
                             newline="\r\n")
    pulse = read_pulse(Path("p.csv"))
    assert pulse.q.tolist() == Q.tolist()
    assert pulse.t == pytest.approx(T) if timed else pulse.t is None


@pytest.mark.parametrize("text, samples", [
    ("# two words\nsignal\n1,5\n2,5\n0,5\n", [1.5, 2.5, 0.5]),
    ("time  amplitude  phase\n(ps)  (V)  (deg)\n0  1  0\n1  2  90\n", [1, 2j]),
    ("Taken on 3 May in lab 2\n2 1\n1 2\n", [2 + 1j, 1 + 2j]),
    ("".join(f"Key{n},{n}\n" for n in range(50)) + "I,Q\n1,2\n3,4\n", [1 + 2j, 3 + 4j]),
    ('"Record Length",2,"Points",0,1.5\n"Sample Interval",1,s,1,2.5\n,,,2,0.5\n', [1.5, 2.5, 0.5]),
    ("Model\t\tX\n0\t\t1\t\t2\n1\t\t3\t\t4\n", [1 + 2j, 3 + 4j]),
    ('# t;note;re;im\n"0";"ok";"1";"2"\n"1";"ok";"3";"4"\n', [1 + 2j, 3 + 4j])],
    ids=["one column", "units", "title", "long header", "side columns", "tabs", "quotes"])
def test_the_lines_above_a_table_are_not_taken_for_its_rows(text, samples):
    Path("p.csv").write_text(text)
    assert read_pulse(Path("p.csv")).q == pytest.approx(samples)


def test_a_table_may_come_through_a_pipe():
    source, sink = os.pipe()
    os.write(sink, b"re,im\n1,2\n3,4\n")
    os.close(sink)
    assert read_pulse(Path(f"/dev/fd/{source}"), "csv").q.tolist() == [1 + 2j, 3 + 4j]
    os.close(source)


def test_binary_pulse_files():
    np.save("p.npy", Q)
    Q.astype("<c8").tofile("p.cf32")
    savemat("p.mat", {"t": T, "field": Q})
    with h5py.File("new.mat", "w", userblock_size=512) as store:
        store["q"] = np.rec.fromarrays([Q.real, Q.imag], names="real,imag")
    with open("new.mat", "r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file")
    for name in ("p.npy", "p.cf32", "p.mat", "new.mat"):
        assert read_pulse(Path(name)).q.tolist() == Q.tolist()


@pytest.mark.parametrize("text, message", [("0,1,2\n1,x,2\n", "line 2, column 2"),
                                           ("1,5\n2,5\n0,5\n", "comma"),
                                           ("0,1,1\n1,1,1\n5,1,1\n6,1,1\n", "line 3.*equal steps"),
                                           ("", "no rows"), (",0.5\n1.5,0.5\n", "line 1, column 1"),
                                           ("1.5,0.5\n#DIV/0!,0.5\n", "line 2"),
                                           ("1.5,0.5\n(0.5),0.5\n", "line 2"),
                                           ("t,phase\n1,1\n2,1\n", "no column of samples"),
                                           ("t,re,im\n0,1,x\n1,1,y\n", "'im' holds no numbers"),
                                           ("1.500;0,5\n2.500;0,5\n", "points and commas"),
                                           ("0,1,2 V\n1,1,3 V\n", "no rows")])
def test_csv_faults(text, message):
    Path("p.csv").write_text(text)
    with pytest.raises(ValueError, match=f"p.csv.*{message}"):
        read_pulse(Path("p.csv"))


@settings(max_examples=400)
@given(strategies.text('0123456789.,;+-eij() \t\n"#tx', max_size=60))
def test_any_text_is_read_or_refused(text):
    Path("p.csv").write_text(text)
    try:
        assert np.isfinite(read_pulse(Path("p.csv")).q).all()
    except ValueError as error:
        assert str(error).startswith("p.csv: ")


@pytest.mark.parametrize("call", [
    "grid(10**10, 0, 1)", "synthesize(grid(99, 0, 1), [1j * k for k in range(1, 9999)], [1] * 9998)",
    "jost(grid(2**22, 0, 1), [1j * k for k in range(1, 200)], [1] * 199)", "link(spans=10**9)",
    "alphabet(grid(99, -9, 9), [([1j], [1])], psk=2**20)", "alphabet.load('/dev/zero')",
    "alphabet.from_json('[' * 10**6)", "alphabet.from_json('[' + '[],' * 20_000_000 + '1]')",
    "alphabet.product(grid(2**20, -9, 9), [list(range(256))], [list(range(1, 257))], [1])",
    "propagate(link(), grid(2**22, 0, 1), [0])", "synchronizer(alphabet.load('qpsk7'), 10**6)"])
def test_limits_hold_under_a_memory_cap(call):
    done = subprocess.run([sys.executable, "-c", f"from gnuradio.nfdm import *\n{call}"],
                          capture_output=True, text=True, timeout=60, env={
                              **os.environ, "OPENBLAS_NUM_THREADS": "1"
    }, preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_AS,
                                             (2 << 30, 2 << 30)))
    assert done.stderr.splitlines()[-1].startswith(("ValueError", "nfdm.DiagnosticError"))
    assert re.search("limit|must be from|too many", done.stderr)


def test_a_file_of_another_kind_is_named():
    kinds = {"alphabet": "an alphabet", "carriers": "carriers", "link": "a link",
             "model": "a trained model"}
    for wanted, held in permutations(kinds, 2):
        with pytest.raises(ValueError, match=f"holds {kinds[held]}, but must be {kinds[wanted]}"):
            getattr(nfdm, wanted).load(FIXTURES / f"{held}.json")


@pytest.mark.parametrize("kind", ["alphabet", "carriers", "link", "model"])
def test_a_comment_may_stand_in_any_file(kind):
    original, parse = (FIXTURES / f"{kind}.json").read_text(), getattr(nfdm, kind).from_json
    document = json.loads(original) | {"comment": ["spool 3", {"é": 1}]}
    for inner in (value
                  for value in document.values() if isinstance(value, dict) and "samples" in value):
        inner["comment"] = "mine"
    assert parse(json.dumps(document)).to_json() == parse(original).to_json()
    with pytest.raises(ValueError, match='"remarks".*"comment"'):
        parse(json.dumps(document | {"remarks": ""}))
