# SPDX-License-Identifier: GPL-3.0-or-later
"""An alphabet or carriers, whichever a name or a file holds."""
import os
from collections.abc import Callable
from typing import TypeAlias

from .._nfdm import alphabet, carriers

Modulation: TypeAlias = alphabet | carriers
NAMES = (*alphabet.built_in(), *carriers.built_in())


def _either(source: str, first: Callable[[str], alphabet],
            second: Callable[[str], carriers]) -> Modulation:
    try:
        return first(source)
    except ValueError as error:
        if not str(error).endswith("holds carriers, but must be an alphabet"):
            raise
    return second(source)


def load(name_or_path: str) -> Modulation:
    """A built-in one, or else a file."""
    if name_or_path in carriers.built_in():
        return carriers.load(name_or_path)
    if name_or_path not in NAMES and not os.path.lexists(name_or_path):
        raise ValueError(f"alphabet {name_or_path}: is neither a file nor a built-in name "
                         f"({', '.join(NAMES)})")
    return _either(name_or_path, alphabet.load, carriers.load)


def from_json(text: str) -> Modulation:
    """The text of a file."""
    return _either(text, alphabet.from_json, carriers.from_json)
