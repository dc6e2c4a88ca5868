# SPDX-License-Identifier: GPL-3.0-or-later
"""What users rely on from release to release, and the layering that developers do."""
import ast
import json
import re
import shutil
from pathlib import Path
from types import ModuleType

import pytest
from gnuradio import nfdm
from helpers import FIXTURES, ROOT, command, result
from nfdm import _nfdm


def test_every_name_has_a_docstring():
    def check(owner):
        for name, value in vars(owner).items():
            if not name.startswith("_") and not isinstance(value, ModuleType):
                text = getattr(owner, name).__doc__ or ""
                assert re.sub(r"^\w+\(.*\) -> .*", "", text).strip(), name  # less pybind11's signature
                if isinstance(value, type):
                    check(value)

    check(_nfdm)
    check(nfdm._blocks)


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
    stored = json.loads((FIXTURES / "sweep.json").read_text())["points"]
    assert [{key: row[key] for key in stored[0]} | {"gmi": row["gmi_unscaled"]} for row in points] == [
        pytest.approx(row, rel=1e-3) for row in stored]
    assert Path("sweep.json.batches").read_bytes() == (FIXTURES / "sweep.json.batches").read_bytes()


SOURCES = [*(ROOT / "lib").rglob("*.cc"), *(ROOT / "lib").rglob("*.h")]


def layer_of(path):
    return path.relative_to(ROOT / "lib").parts[0]


def test_dependencies_run_one_way():
    layers = ("support kernels dsp nft modulation channel measure detect schemes recovery fec modem "
              "design blocks").split()
    # A public header belongs to the folder that implements it.
    homes = {name: layer_of(path) for path in SOURCES
             for name in re.findall(r"\A.*\n+#include <gnuradio/nfdm/(\w+)\.h>", path.read_text())
             if name == path.stem or not list((ROOT / "lib").rglob(f"{name}.cc"))}
    assert homes["demodulator"] == "detect"
    for path in SOURCES:
        text, own = path.read_text(), layer_of(path)
        for used in [*re.findall(r'#include "(\w+)/', text),
                     *(homes.get(name, own) for name in re.findall(r"nfdm/(\w+)\.h>", text))]:
            assert layers.index(used) <= layers.index(own), (path, used)
        assert own == "blocks" or not re.search(r"<(pmt|gnuradio/(?!nfdm))", text), path


def test_only_schemes_know_which_scheme_they_have():
    for path in [*SOURCES, *(ROOT / "python").rglob("*.cc")]:
        if "schemes" not in path.parts:
            assert not re.search(r"\bas<(alphabet|carriers|qam)>", path.read_text()), path
        if "design" not in path.parts:  # Each search is for one scheme.
            assert set(re.findall(r'"schemes/(\w+)/', path.read_text())) <= {path.parent.name}, path


def test_python_dependencies_run_one_way():
    ranks = {"_nfdm": 0, "_diagnostics": 0, "_imports": 0, "_io": 1, "sigmf": 2, "_transport": 3,
             "_studies": 3, "_bench": 4, "_cli": 5}
    package = ROOT / "python/nfdm"
    for path in package.rglob("[!_]*.py"):
        parts = path.relative_to(package).with_suffix("").parts
        for node in ast.walk(ast.parse(path.read_text())):
            if isinstance(node, ast.ImportFrom) and node.level == len(parts):
                names = [node.module.split(".")[0]] if node.module else [n.name for n in node.names]
                for used in names:
                    assert ranks.get(used, -1) < ranks[parts[0]], (path, used)


def test_the_manual_lists_every_code_and_every_estimate():
    sources = [*(ROOT / "lib").rglob("*.*"), *(ROOT / "python").rglob("*.py")]
    codes = {code for path in sources
             for code in re.findall(r'\b(?:diagnose|warn|error)\([{\s]*"([a-z_]+)",', path.read_text())}
    listed = re.findall(r"(?:^\| |`, )`(\w+)(?=`)", (ROOT / "docs/diagnostics.md").read_text(), re.M)
    assert codes | {"invalid_argument"} == set(listed)
    manual = (ROOT / "docs/bursts.md").read_text()
    assert [name for name in _nfdm._burst_summaries if f"`{name}`" not in manual] == []


def test_stored_files_with_the_optional_keys_of_0_4():
    stored = FIXTURES / "release4"
    assert nfdm.model.load(stored / "untrained_model.json").link.spans == 2
    assert nfdm.link.load(stored / "unusual_link.json").loss_db_per_km == 0.05
    found = result("measure", stored / "pattern.sigmf-meta", "--prbs", 7)
    assert (found["bursts"], found["expected_bursts"], found["ber_of_found"]) == (1, 2, 0)
    for name in ("sweep.json", "sweep.json.batches"):
        shutil.copy(stored / name, name)
    rows = json.loads((stored / "sweep.json").read_text())["points"]
    points = result("sweep", "--snr", 4, "--max-pulses", 500, "-o", "sweep.json")["points"]
    assert points == [pytest.approx(row | {"osnr_db": None}, rel=1e-3) for row in rows]
