# SPDX-License-Identifier: GPL-3.0-or-later
"""Helpers for Companion's Python templates. The generated program calls none of them."""
import ast
import re
from functools import partial
from typing import Any

from . import controls

# It matches a string, or else the name at the start of `name.attribute`.
_STRING_OR_OWNER = re.compile(r"""'[^']*'|"[^"]*"|(?<![\w.])(\w+)(?=\.)""")


def skipped_outputs(parameter: Any, least: int = 1) -> list[tuple[int, int]]:
    """The number and item size of each output that needs a null sink, in a parameter's block.

    GNU Radio allows no gap among a block's connected outputs, and some need a `least` number.
    """
    ports = [port for port in parameter._param.parent_block.sources if port.domain == "stream"]
    used = [any(port.connections(enabled=True)) for port in ports]
    needed = max((number for number, is_used in enumerate(used) if is_used), default=least)
    return [(number, {"byte": 1, "float": 4, "complex": 8}[port.dtype])
            for number, port in enumerate(ports[:needed]) if not used[number]]


def remade(parameter: Any) -> str:
    """The callback that makes a variable again as its definition does, from the variable's ID."""
    block = parameter._param.parent_block
    definition = block.templates.render("var_make").partition(f" = {block.name} = ")[2]
    expression = "".join(map(str.strip, definition.split("\nnfdm.controls")[0].splitlines()))
    return f"self.set_{block.name}({expression})"


def _fixed_settings(block: Any, variables: set[str]) -> list[str]:
    """A callback for each parameter that depends on a variable, and that no other callback sets."""
    templates = " ".join(block.templates.get("callbacks", []))
    return [f"nfdm.controls.require_fixed(self, {block.name + ', ' + one.name!r}, {one.to_code()}, "
            f"{controls.fingerprint(one.get_evaluated())!r})"
            for key, one in block.params.items()
            if one.dtype in ("raw", "int", "real", "bool", "string") and one.hide != "all"
            and one.category != "Advanced" and not re.search(rf"\b{key}\b", templates)
            and variables & set(re.findall(r"\w+", one.to_code()))]


def _without_keywords(callback: str, variables: set[str]) -> str:
    """Companion would put "self." before a keyword that has a variable's name, so it becomes a key."""
    tree = ast.parse(callback.strip())
    for node in ast.walk(tree):
        if isinstance(node, ast.keyword) and node.arg in variables:
            node.arg, node.value = None, ast.Dict([ast.Constant(node.arg)], [node.value])
    return ast.unparse(tree)


def _qualified_callbacks(block: Any) -> list[str]:
    variables = {other.name for other in block.parent_flowgraph.iter_enabled_blocks()
                 if other.is_variable or other.key == "parameter"}
    callbacks = type(block).get_callbacks(block)
    if "nfdm_" in block.key:
        callbacks = [f"nfdm.controls.apply(self, {block.name!r}, "
                     f"lambda: {_without_keywords(one, variables)})" for one in callbacks]
        callbacks += [] if block.is_variable else _fixed_settings(block, variables)
    return [_STRING_OR_OWNER.sub(lambda found: "self." * (found[1] in variables) + found[0], callback)
            for callback in callbacks]


def qualify_callbacks(parameter: Any) -> None:
    """Make the callbacks of a parameter's flowgraph say `self.alphabet.grid` for `alphabet.grid`.

    Companion adds "self." to a variable only if no attribute follows it. The expression may stand in
    any block, such as a stock Variable, so a filter in our own templates would not reach it. The
    callbacks of our own blocks also report what fails or cannot change.
    """
    for block in parameter._param.parent_flowgraph.blocks:
        block.get_callbacks = partial(_qualified_callbacks, block)
