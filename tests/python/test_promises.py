# SPDX-License-Identifier: GPL-3.0-or-later
"""What users rely on from release to release, and the layering that developers do."""
import ast
import json
import re
import shutil
from pathlib import Path

import pytest
import surface
from gnuradio import nfdm
from gnuradio.nfdm import _nfdm
from helpers import FIXTURES, ROOT, command, result


def test_the_public_surface():
    recorded, present = set((FIXTURES / "surface.txt").read_text().splitlines()), surface.surface()
    assert recorded - present == set(), "a released name or default has changed"
    assert present - recorded == set(), "record additions with surface.py"


def test_stubs_and_docstrings_cover_the_module():
    tree = ast.parse(Path(nfdm.__file__).with_name("_nfdm.pyi").read_text())
    classes = {node.name: node for node in tree.body if isinstance(node, ast.ClassDef)}

    def stubbed(nodes, prefix):
        for node in nodes:
            if isinstance(node, ast.AnnAssign):
                yield prefix + node.target.id
            elif isinstance(node, ast.FunctionDef):
                yield prefix + node.name
                names = [
                    a.arg for a in node.args.args + node.args.kwonlyargs if a.arg not in ("self", "cls")
                ]
                yield from (f"{prefix}{node.name} {i} {name}" for i, name in enumerate(names))
            elif isinstance(node, ast.ClassDef):
                yield from (prefix + node.name, f"{prefix}{node.name}.__init__")
                for owner in (node, *(classes[b.id] for b in node.bases if isinstance(b, ast.Name))):
                    yield from stubbed(owner.body, f"{prefix}{node.name}.")

    assert {line.partition("=")[0]
            for line in surface.compiled()} - set(stubbed(tree.body, "nfdm.")) == set()
    assert all(getattr(_nfdm, name).__doc__.strip() for name in dir(_nfdm) if name[0] != "_")


def test_stored_alphabet_and_link():
    alphabet, link = nfdm.alphabet.load(FIXTURES / "alphabet.json"), nfdm.link.load(FIXTURES /
                                                                                    "link.json")
    assert (alphabet.bits_per_pulse, alphabet.grid,
            alphabet.symbols[1].eigenvalues) == (5, nfdm.grid(48, -7, 7), 0.7j)
    assert link == nfdm.link(spans=5, amplifier="distributed")


def test_stored_recording():
    command("receive", FIXTURES / "recording.sigmf-meta", "-o", "out")
    assert Path("out").read_bytes() == b"eigenvalues\n"


def test_stored_sweep():
    for name in ("sweep.json", "sweep.json.batches"):
        shutil.copy(FIXTURES / name, name)
    points = result("sweep", "--alphabet", FIXTURES / "alphabet.json", "--snr", 10, "--max-pulses",
                    1000, "-o", "sweep.json")["points"]
    assert points == [
        pytest.approx(row, rel=1e-3)
        for row in json.loads((FIXTURES / "sweep.json").read_text())["points"]
    ]
    assert Path("sweep.json.batches").read_bytes() == (FIXTURES / "sweep.json.batches").read_bytes()


def test_dependencies_run_one_way():
    layers = ["support", "kernels", "nft", "channel", "modem", "blocks"]
    for path in (ROOT / "lib").glob("*/*"):
        text, own = path.read_text(), layers.index(path.parent.name)
        assert all(layers.index(used) <= own for used in re.findall(r'#include "(\w+)/', text)), path
        assert path.parent.name == "blocks" or not re.search(r"pmt|block\.h|io_signature", text), path
