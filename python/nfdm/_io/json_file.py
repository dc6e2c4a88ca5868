# SPDX-License-Identifier: GPL-3.0-or-later
"""JSON files as people save them."""
import json
from pathlib import Path
from typing import Any

from .._nfdm import _strict_json
from . import reading

MAX_BYTES = 64 << 20


def parse(data: bytes) -> Any:
    """Parse with the same leniency and the same messages as for alphabets and links."""
    if len(data) > MAX_BYTES:
        raise ValueError(f"is larger than the limit of {MAX_BYTES >> 20} MiB")
    return json.loads(_strict_json(data))


def load(path: Path) -> Any:
    """Parse a file."""
    with reading.naming(path):
        return parse(reading.whole(path, MAX_BYTES))


def number(holder: dict[str, Any], key: str, default: Any, low: float, high: float,
           whole: bool = False) -> Any:
    """A member that must be a number in a range, if it is there at all."""
    value = holder.get(key)
    if value is None:
        return default
    if type(value) not in (int, float) or not low <= value <= high or whole and value != int(value):
        raise ValueError(f"{key} is {value!r:.40}, but must be a {'whole ' * whole}number "
                         f"from {low:g} to {high:g}")
    return int(value) if whole else value
