# SPDX-License-Identifier: GPL-3.0-or-later
"""Which of a file's arrays hold the samples, and what lies beside them."""
import re
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from .arrays import Array, list_hdf5, list_npy
from .columns import parse_name
from .matlab import list_matlab

_ENDINGS_OF_PAIRS = ({"real", "imag"}, {"i", "field"}, {"intensity", "phase"}, {"amplitude", "phase"},
                     {"i", "phase"})


def _split(name: str) -> tuple[str, str]:
    parent, _, leaf = name.rpartition(".")
    return parent, leaf


def _role(name: str) -> str:
    return parse_name(_split(name)[1])[0]


@dataclass
class Selection:
    """One array, or one for each column, among all of a file's."""

    names: list[str]
    everything: dict[str, Array]

    @property
    def arrays(self) -> list[Array]:
        """Those of the names."""
        return [self.everything[name] for name in self.names]

    @property
    def header(self) -> list[str]:
        """Names for the columns, if the file gives any."""
        leaves = [_split(name)[1] for name in self.names]
        return self.arrays[0].names if len(leaves) == 1 else leaves * all(map(_role, leaves))

    def beside(self) -> Iterator[tuple[str, Array]]:
        """The other arrays' own names: the samples' attributes, their neighbours, then those above."""
        place = self.names[0]
        while True:
            yield from ((_split(name)[1], array) for name, array in self.everything.items()
                        if _split(name)[0] == place and name not in self.names)
            if not place:
                return
            place = _split(place)[0]

    def times(self) -> tuple[str, Array] | None:
        """The nearest array of times that has a value for each sample."""
        rows = self.arrays[0].rows
        return next(((name, array) for name, array in self.beside()
                     if _role(name) == "time" and array.size == array.rows == rows), None)


def _choose(arrays: dict[str, Array]) -> list[str] | None:
    names = [name for name, array in arrays.items() if array.size > 1 and _role(name) != "time"]
    for few in ([name for name in names if arrays[name].is_complex], names):
        if len(few) == 1:
            return few
    known = [name for name in names if _role(name) not in ("", "index")]
    if len(known) == 2 and set(map(_role, known)) in _ENDINGS_OF_PAIRS:
        return known
    if own := [name for name in names if name == "q"]:
        return own
    channels = sorted(names)
    return channels if len(channels) == 2 and all(
        re.search(r"ch(an(nel)?)?[ _]?[\dab]", name.lower()) for name in channels) else None


def select(path: Path, kind: str, variable: str | None) -> Selection:
    """`variable` is a name, a struct or group to look in, or a name for each column with commas."""
    if kind == "npy":
        return Selection(["array"], {"array": list_npy(path)})
    wanted = [name.strip().strip("/").replace("/", ".") for name in (variable or "").split(",")]
    arrays = list_hdf5(path) if kind == "hdf5" else list_matlab(
        path, {re.split(r"[.({]", name)[0] for name in wanted} if variable else None)
    names: list[str] = []
    for name in wanted:
        within = {key: array for key, array in arrays.items() if not name or key.startswith(name + ".")}
        if not (chosen := [name] if name in arrays else _choose(within)):
            listed = within or (list_matlab(path) if kind == "mat" else arrays)
            long = sorted(key for key, array in listed.items() if array.size > 1)
            raise ValueError(f"has no array {name!r:.60}, but " * bool(name and not within)
                             + f"holds the arrays {str(long):.300}; name the samples with --variable")
        names += chosen
    if len({arrays[name].rows for name in names}) > 1:
        raise ValueError(f"the arrays {str(names):.200} differ in length")
    return Selection(names, arrays)
