# SPDX-License-Identifier: GPL-3.0-or-later
"""Which of a file's arrays hold the samples, and what lies beside them."""
import re
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from . import timebase
from .arrays import MAX_COLUMNS, Array, Block, list_hdf5, list_npy, side_by_side
from .columns import AXES, parse_name
from .matlab import list_matlab

_ENDINGS_OF_PAIRS = ({"real", "imag"}, {"i", "field"}, {"intensity", "phase"}, {"amplitude", "phase"},
                     {"i", "phase"})
_COHERENT_OUTPUTS = ("ix", "qx", "iy", "qy")
# A sample is (integer - reference) * gain + origin. These are Keysight's names, and Tektronix's.
_VERTICAL = (("yinc", "yincrement", "ymult"), ("yorg", "yorigin", "yzero"),
             ("yreference", "yref", "yoff"))


def _split(name: str) -> tuple[str, str]:
    parent, _, leaf = name.rpartition(".")
    return parent, leaf


def _role(name: str) -> str:
    return parse_name(_split(name)[1]).role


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

    @property
    def _parts_of_two(self) -> bool:
        """Whether these are I and Q, each with a column for x and one for y."""
        return set(map(_role, self.names)) in _ENDINGS_OF_PAIRS[:2] and all(
            array.size == 2 * array.rows for array in self.arrays)

    def _beside(self, own: str) -> Iterator[tuple[str, Array]]:
        """The other arrays and their names: an array's attributes, its neighbours, then those above."""
        channel = re.match(r"(?i)ch\d+_", _split(own)[1])
        place = own
        while True:
            for name, array in self.everything.items():
                parent, leaf = _split(name)
                other = re.match(r"(?i)ch\d+_", leaf)
                if parent == place and name not in self.names and not (
                        channel and other and channel[0] != other[0]):
                    yield leaf, array
            if not place:
                return
            place = _split(place)[0]

    def _numbers(self, own: str) -> list[tuple[str, float]]:
        return [(name, float(array.values().real.item())) for name, array in self._beside(own)
                if array.size == 1 and not array.names]

    def axis(self, samples: int | None = None) -> tuple[str, Array] | None:
        """The nearest array of times with a value for each sample, or else one of frequencies."""
        fitting = [(name, array) for name, array in self._beside(self.names[0])
                   if array.size == array.rows == (samples or self.arrays[0].rows)]
        return next((pair for role in AXES for pair in fitting if _role(pair[0]) == role), None)

    def stated(self, path: Path) -> timebase.Timebase | None:
        """What the numbers beside the arrays say of their sample times."""
        each = [timebase.from_numbers(self._numbers(name), path) for name in self.names]
        return timebase.common(each, path)

    def _scaled(self, name: str, full_scale: bool) -> Iterator[Block]:
        known = {key.lower(): value for key, value in reversed(self._numbers(name))}
        gain, origin, reference = (next((known[key] for key in keys if key in known), 0.0)
                                   for keys in _VERTICAL)
        for block in self.everything[name].blocks():
            if block.dtype.kind in "iu" and gain:
                block = (block - reference) * gain + origin
            elif block.dtype.kind in "iu" and full_scale:
                block = block / 2.0 ** (8 * block.dtype.itemsize - 1) - (block.dtype.kind == "u")
            yield block

    def blocks(self, full_scale: bool) -> Iterator[Block]:
        """Some rows at a time, with an oscilloscope's integers in volts.

        With `full_scale`, integers that come without such a scale span -1 to 1.
        """
        if wide := [array.shape for array in self.arrays if array.is_stack]:
            raise ValueError(f"holds an array of shape {wide[0]}, but it must be a table of at most "
                             f"{MAX_COLUMNS} columns")
        joined = side_by_side([self._scaled(name, full_scale) for name in self.names])
        if not self._parts_of_two:
            return joined
        order = [0, 2, 1, 3] if _role(self.names[0]) in ("real", "i") else [2, 0, 3, 1]
        return (block[:, order] for block in joined)


def _choose(arrays: dict[str, Array]) -> list[str] | None:
    names = [name for name, array in arrays.items() if array.size > 1 and _role(name) not in AXES]
    for few in ([name for name in names if arrays[name].is_complex], names):
        if len(few) == 1:
            return few
    known = [name for name in names if _role(name) not in ("", "index")]
    if len(known) == 2 and set(map(_role, known)) in _ENDINGS_OF_PAIRS:
        return known
    # A coherent receiver's outputs are called XI, XQ, YI and YQ, or Ix, Qx, Iy and Qy.
    outputs = {"".join(sorted(re.sub(r"[\W_]", "", _split(name)[1].lower()))): name for name in names}
    if len(names) == 4 and set(outputs) == set(_COHERENT_OUTPUTS):
        return [outputs[key] for key in _COHERENT_OUTPUTS]
    if own := [name for name in names if name == "q"]:
        return own
    channels = sorted(names)
    return channels if len(channels) in (2, 4) and all(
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
    if empty := [name for name in names if not arrays[name].size]:
        raise ValueError(f"the array {empty[0]!r:.60} is empty")
    if len({arrays[name].rows for name in names}) > 1:
        raise ValueError(f"the arrays {str(names):.200} differ in length")
    return Selection(names, arrays)
