# SPDX-License-Identifier: GPL-3.0-or-later
"""Writes the type stubs of an extension module from the signatures that pybind11 records.

The build runs it as `write_stubs.py FOLDER MODULE FILE`, so the stubs cannot disagree with the module.
"""
import importlib
import inspect
import re
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import Any

HEADER = """import collections.abc
import os
import pathlib
import typing
from typing import Any, Dict, Iterable, List, Optional, Tuple, Union

import gnuradio.gr
import nfdm._nfdm
import numpy
import numpy.typing
"""
# A parameter that the bindings take as a plain object is an array, unless it is one of these.
OBJECTS = {"progress": "typing.Callable[[float], object]", "constellations": "Iterable[Any]",
           "continuous": "Tuple[Any, Any]", "reflection": "Tuple[Any, Any]"}
SPECIAL = ("__init__", "__add__", "__iter__", "__len__", "__version__")
SPELLINGS = {r"^\((self|arg0): [^,)]*": "(self", r"\barg\d+:": r"__\g<0>",
             r"numpy\.ndarray(?!\[)": "numpy.ndarray[Any]",
             r"numpy\.ndarray\[": "numpy.typing.NDArray[", r"NDArray\[bool\]": "NDArray[numpy.bool_]",
             r"os\.PathLike(?!\[)": "Union[str, os.PathLike[str]]",
             r"(-> (Tuple\[)?)(object|Union\[alphabet, carriers, qam\])": r"\1Any",
             r"Union\[alphabet, carriers, qam\]": "Union[{0}alphabet, {0}carriers, {0}qam]".format(
                 "nfdm._nfdm."),
             r"List\[(?=.*\) -> )": "typing.Sequence[", r"\*\*kwargs": "**kwargs: Any",
             r"x: object(?=, with_b)": "x: Union[numpy.typing.ArrayLike, burst]",
             r"(Iterable|Iterator)(?!\[)": r"typing.\1[Any]"}


def signature(function: Any, method: bool) -> str:
    """The parameters and the result, from the first line of the docstring."""
    text: str = re.sub(r"^\w*", "", function.__doc__.splitlines()[0])
    if "::" in text:
        sys.exit(f"{text} names a class before that class is bound")
    for pattern, spelling in list(SPELLINGS.items())[not method:]:
        text = re.sub(pattern, spelling, text)
    return re.sub(r"(\w+): object( = None)?", lambda match: (
        f"{match[1]}: {OBJECTS.get(match[1], 'numpy.typing.ArrayLike')}"
        + " | None = None" * bool(match[2])), text)


def members(holder: Any, indent: str = "") -> Iterator[str]:
    """The lines that declare a module's or a class's own members."""
    for name, value in vars(holder).items():
        if name.startswith(("__", "_pybind11")) and name not in SPECIAL:
            continue
        if inspect.isclass(value):
            bases = [re.sub(r"gr\.\w+\.", "gr.", f"{base.__module__}.{base.__name__}")
                     for base in value.__bases__[:1] if base.__name__ != "pybind11_object"]
            yield f"\nclass {name}({''.join(bases).removeprefix(f'{holder.__name__}.')}):"
            yield from members(value, "    ")
        elif isinstance(value, property):
            yield f"    @property\n    def {name}{signature(value.fget, True)}: ..."
        elif isinstance(value, staticmethod):
            yield f"    @staticmethod\n    def {name}{signature(value.__func__, False)}: ..."
        elif not callable(value):
            yield f"{name}: {'Dict[str, str]' if isinstance(value, dict) else 'str'}"
        elif not inspect.ismethoddescriptor(value) or hasattr(value, "__func__"):
            yield f"{indent}def {name}{signature(value, bool(indent))}: ..."


if __name__ == "__main__":
    sys.path.insert(0, sys.argv[1])  # PYTHONPATH may hold pip's build environment, so it stays.
    lines = "\n".join(members(importlib.import_module(sys.argv[2])))
    header = HEADER if "gnuradio" in lines else HEADER.replace("import gnuradio.gr\n", "")
    Path(sys.argv[3]).write_text(f"# The build writes this file.\n{header}\n{lines}\n")
