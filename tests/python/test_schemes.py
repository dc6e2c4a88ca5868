# SPDX-License-Identifier: GPL-3.0-or-later
"""One module tells the schemes apart for all Python code."""
import ast
import typing

import pytest
from helpers import ROOT
from nfdm import _schemes
from nfdm._io.modulations import Modulation

import nfdm

CLASSES = {kind.__name__ for kind in _schemes.SCHEMES}


def type_tests(source):
    """The lines that hold a scheme's class against an object's type."""
    def calls(node, *names):
        return isinstance(node, ast.Call) and getattr(node.func, "id", None) in names

    def names_a_class(node):
        return any(getattr(part, key, None) in CLASSES for part in ast.walk(node)
                   for key in ("attr", "id", "value"))

    def tested_classes(node):
        if calls(node, "isinstance", "issubclass"):
            return node.args[1:]
        if isinstance(node, ast.MatchClass):
            return [node.cls]
        asks = isinstance(node, ast.Compare) and any(
            calls(part, "type") or getattr(part, "attr", None) == "__class__"
            for part in ast.walk(node))
        return [node] if asks else []

    return [node.lineno for node in ast.walk(ast.parse(source))
            if any(map(names_a_class, tested_classes(node)))]


@pytest.mark.parametrize("source", [
    "isinstance(x, nfdm.qam)", "isinstance(x, (int, carriers))", "type(x) is nfdm.alphabet",
    "x.__class__.__name__ == 'qam'", "match x:\n case nfdm.carriers(): pass"])
def test_a_test_of_the_type_is_noticed(source):
    assert type_tests(source) and not type_tests("isinstance(alphabet, str)")


def test_no_other_file_tests_a_modulations_type():
    assert {str(path.relative_to(ROOT)): lines for path in (ROOT / "python").rglob("*.py")
            if path.name != "_schemes.py" and (lines := type_tests(path.read_text()))} == {}


def test_every_modulation_has_a_record():
    assert set(typing.get_args(Modulation)) == set(_schemes.SCHEMES)
    sent = nfdm.alphabet.load("grid16"), nfdm.carriers.load("flat9"), nfdm.qam()
    assert [_schemes.of(one).judged_by for one in sent] == ["symbol", "bit", "bit"]
    with pytest.raises(TypeError, match="not a modulation"):
        _schemes.of("grid16")
