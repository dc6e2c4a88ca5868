# SPDX-License-Identifier: GPL-3.0-or-later
"""Helpers for Companion's C++ templates."""
import json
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


def _expression(value: Any) -> str:
    if value is None:
        return "std::nullopt"
    if isinstance(value, nfdm.grid):
        return f"nfdm::grid({value.samples}, {value.t_min!r}, {value.t_max!r})"
    if hasattr(value, "to_json"):
        text = json.dumps(json.loads(value.to_json()), separators=(",", ":"))
        return f"nfdm::{type(value).__name__}::from_json({json.dumps(text)})"
    return json.dumps(value.item() if hasattr(value, "item") else value)
