# SPDX-License-Identifier: GPL-3.0-or-later
"""Helpers for Companion's Python templates. The generated program calls none of them."""
import re
from functools import partial
from typing import Any

# It matches a string, or else the name at the start of `name.attribute`.
_STRING_OR_OWNER = re.compile(r"""'[^']*'|"[^"]*"|(?<![\w.])(\w+)(?=\.)""")


def skipped_outputs(parameter: Any) -> list[tuple[int, int]]:
    """The number and item size of each output that needs a null sink, in a parameter's block.

    GNU Radio allows no gap among a block's connected outputs, and a detector needs at least one.
    """
    ports = parameter._param.parent_block.sources
    used = [any(port.connections(enabled=True)) for port in ports]
    needed = max((number for number, is_used in enumerate(used) if is_used), default=1)
    return [(number, {"byte": 1, "float": 4, "complex": 8}[port.dtype])
            for number, port in enumerate(ports[:needed]) if not used[number]]


def _qualified_callbacks(block: Any) -> list[str]:
    variables = {other.name for other in block.parent_flowgraph.iter_enabled_blocks()
                 if other.is_variable or other.key == "parameter"}
    return [_STRING_OR_OWNER.sub(lambda found: "self." * (found[1] in variables) + found[0], callback)
            for callback in type(block).get_callbacks(block)]


def qualify_callbacks(parameter: Any) -> None:
    """Make the callbacks of a parameter's flowgraph say `self.alphabet.grid` for `alphabet.grid`.

    Companion adds "self." to a variable only if no attribute follows it. The expression may stand in
    any block, such as a stock Variable, so a filter in our own templates would not reach it.
    """
    for block in parameter._param.parent_flowgraph.blocks:
        block.get_callbacks = partial(_qualified_callbacks, block)
