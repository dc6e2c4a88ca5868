# SPDX-License-Identifier: GPL-3.0-or-later
"""Helpers for the code that Companion generates, and for the templates that write it."""
import json
import sys
from types import FrameType
from typing import Any

import nfdm


def cpp(parameter: Any) -> str:
    """A C++ expression for the value of a template's argument. Objects travel as their files' text."""
    return _expression(parameter())


def live(parameter: Any) -> str:
    """The same, but a variable's name stays, so that its setter reaches the block."""
    name = str(parameter).strip("()")
    return name if name.isidentifier() and isinstance(parameter(), (int, float, str)) and name not in (
        "True", "False") else cpp(parameter)


def skipped_outputs(parameter: Any) -> list[tuple[int, int]]:
    """The number and item size of each output that needs a null sink, in a parameter's block.

    GNU Radio allows no gap among a block's connected outputs, and a detector needs at least one.
    """
    ports = parameter._param.parent_block.sources
    used = [any(port.connections(enabled=True)) for port in ports]
    needed = max((number for number, is_used in enumerate(used) if is_used), default=1)
    return [(number, {"byte": 1, "float": 4, "complex": 8}[port.dtype])
            for number, port in enumerate(ports[:needed]) if not used[number]]


def _expression(value: Any) -> str:
    if value is None:
        return "std::nullopt"
    if isinstance(value, nfdm.grid):
        return f"nfdm::grid({value.samples}, {value.t_min!r}, {value.t_max!r})"
    if hasattr(value, "to_json"):
        text = json.dumps(json.loads(value.to_json()), separators=(",", ":"))
        return f"nfdm::{type(value).__name__}::from_json({json.dumps(text)})"
    return json.dumps(value.item() if hasattr(value, "item") else value)


class _OwnVariable:
    """Stands for a variable of whichever flowgraph or hierarchical block is running the code."""

    def __init__(self, name: str, newest: Any):
        self._name, self._newest = name, newest

    def __getattr__(self, attribute: str) -> Any:
        frame: FrameType | None = sys._getframe(1)
        while frame and not hasattr(frame.f_locals.get("self"), "__dict__"):
            frame = frame.f_back
        own = vars(frame.f_locals["self"]) if frame else {}
        return getattr(own.get(self._name, self._newest), attribute)


def expose_to_callbacks(flowgraph: Any, name: str) -> None:
    """Let a generated callback use `name.method(x)`, where Companion leaves out the "self."."""
    sys._getframe(1).f_globals[name] = _OwnVariable(name, getattr(flowgraph, name))
