# SPDX-License-Identifier: GPL-3.0-or-later
"""Keeps blocks that are written in Python alive."""
from typing import Any

from . import _blocks

_kept: list[Any] = []


def keep(block: Any) -> None:
    """Hold a block until a later call finds that no flowgraph has it.

    A flowgraph holds only the C++ half of a Python block, which crashes without the other half.
    """
    _kept[:] = [one for one in _kept if _blocks._is_shared(one.gateway)] + [block]
