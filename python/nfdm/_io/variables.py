# SPDX-License-Identifier: GPL-3.0-or-later
"""Which arrays of a .npy, MATLAB or HDF5 file hold the samples, and what lies beside them."""
import re
from collections.abc import Iterator
from pathlib import Path

from . import timebase
from .arrays import MAX_COLUMNS, Array, Block, list_hdf5, list_npy
from .channels import SEGMENT, Channel, Record, Request, Source, channel_of, with_segments
from .matlab import list_matlab
from .names import AXES, channel_number, coherent_outputs, parse_name

_ROLES_OF_PAIRS = ({"real", "imag"}, {"i", "field"}, {"intensity", "phase"}, {"amplitude", "phase"},
                   {"i", "phase"})
# A sample is (integer - reference) * gain + origin. These are Keysight's names, and Tektronix's.
_VERTICAL = (("yinc", "yincrement", "ymult"), ("yorg", "yorigin", "yzero"),
             ("yreference", "yref", "yoff"))


def leaf(name: str) -> str:
    """An array's name without those of the structs or groups that hold it."""
    return name.rpartition(".")[2]


def _role(name: str) -> str:
    return parse_name(leaf(name)).role


def _choose(arrays: dict[str, Array], all_channels: bool) -> list[str] | None:
    names = [name for name, array in arrays.items() if array.size > 1 and _role(name) not in AXES]
    numbered = sorted(filter(channel_number, names), key=lambda name: channel_number(name) or 0)
    if all_channels:
        return numbered or names
    for few in ([name for name in names if arrays[name].is_complex], names):
        if len({SEGMENT.sub("", name) for name in few}) == 1:
            return few
    if outputs := coherent_outputs(list(map(leaf, names))):
        return [names[place] for place in outputs]
    known = [name for name in names if _role(name) not in ("", "index", "skip")]
    if len(known) == 2 and set(map(_role, known)) in _ROLES_OF_PAIRS:
        return known
    return [name for name in names if name == "q"] or numbered


class Selection:
    """One array, or one for each channel, among all of a file's."""

    def __init__(self, path: Path, request: Request):
        """The variable is a name, a struct or group to look in, or a name for each channel."""
        self._path = path
        wanted = [name.strip().strip("/").replace("/", ".")
                  for name in (request.variable or "").split(",")]
        if request.format == "npy":
            self._all, wanted = {"": list_npy(path)}, [""]
        else:
            self._all = list_hdf5(path) if request.format == "hdf5" else list_matlab(
                path, {re.split(r"[.({]", name)[0] for name in wanted} if request.variable else None)
        self.names: list[str] = []
        for name in wanted:
            within = {key: array for key,
                      array in self._all.items() if not name or key.startswith(name + ".")}
            if not (chosen := [name] if name in self._all else _choose(within, bool(request.channels))):
                listed = within or (list_matlab(path) if request.format == "mat" else self._all)
                long = sorted(key for key, array in listed.items() if array.size > 1)
                raise ValueError(f"has no array {name!r:.60}, but " * bool(name and not within)
                                 + f"holds the arrays {str(long):.300}; name the samples with "
                                 "--variable")
            self.names += chosen
        self.arrays = [self._all[name] for name in self.names]
        if empty := [name for name in self.names if not self._all[name].size]:
            raise ValueError(f"the array {empty[0]!r:.60} is empty" if empty[0] else "holds no samples")
        if len({array.rows for array in self.arrays}) > 1 and not request.channels:
            raise ValueError(f"the arrays {str(self.names):.200} differ in length")
        self._members: dict[str, dict[str, Array]] = {}
        for name in sorted(set(self._all) - set(self.names)):
            self._members.setdefault(name.rpartition(".")[0], {})[leaf(name)] = self._all[name]

    def _levels(self, own: str) -> Iterator[dict[str, Array]]:
        """An array's attributes, its neighbours, and then those above, but for other channels' own."""
        parts = own.split(".")
        for depth in range(len(parts), -1, -1):
            yield {name: array for name, array in self._members.get(".".join(parts[:depth]), {}).items()
                   if channel_number(name) in (None, channel_number(own) or channel_number(name))}

    def _numbers(self, own: str) -> Iterator[dict[str, float]]:
        for level in self._levels(own):
            yield {name: float(array.values().real.item()) for name, array in level.items()
                   if array.size == 1 and not array.names}

    def axis(self, own: str, samples: int) -> Channel | None:
        """The nearest array of times with a value for each sample, or else one of frequencies."""
        fitting = [pair for level in self._levels(own) for pair in level.items()
                   if pair[1].size == pair[1].rows == samples]
        return next((channel_of(name, Source(array.blocks)) for role in AXES for name, array in fitting
                     if _role(name) == role), None)

    def stated(self, own: str) -> list[timebase.Timebase]:
        """What the nearest numbers say of an array's sample times."""
        for numbers in self._numbers(own):
            if "zeroIndex" in numbers and "sampleInterval" in numbers:  # This is Tektronix's.
                numbers["t0"] = -numbers["zeroIndex"] * numbers["sampleInterval"]
            if leaf(own) == "IQData" and "sampleRate" in numbers:  # Its interval counts I and Q apart.
                numbers.pop("sampleInterval", None)
            if found := timebase.from_numbers(numbers.items(), self._path):
                return found
        return []

    def channels(self, own: str, full_scale: bool) -> list[Channel]:
        """An array's columns. With `full_scale`, integers that have no scale span -1 to 1."""
        array = self._all[own]
        if array.is_stack:
            raise ValueError(f"holds an array of shape {array.shape}, but it must be a table of at "
                             f"most {MAX_COLUMNS} columns")
        known = {key.lower(): value for numbers in list(self._numbers(own))[::-1]
                 for key, value in numbers.items()}
        gain, origin, reference = (next((known[key] for key in keys if key in known), 0.0)
                                   for keys in _VERTICAL)

        def scaled(block: Block) -> Block:
            if block.dtype.kind in "iu" and gain:
                return (block - reference) * gain + origin
            if block.dtype.kind in "iu" and full_scale:
                return block / 2.0 ** (8 * block.dtype.itemsize - 1) - (block.dtype.kind == "u")
            return block if block.dtype.kind in "fc" else block.astype(float)

        in_volts = gain or any("verticalUnits" in level for level in self._levels(own))
        source, count = Source(lambda: map(scaled, array.blocks()),
                               array.is_complex), array.size // array.rows
        names = array.names * count or ([leaf(own)] if count == 1 else [
            f"{leaf(own)}{place + 1}" * (len(self.names) > 1) for place in range(count)])
        return [channel_of(name, source, place, unit="V" if in_volts else "counts" * array.is_integer,
                           stated=self.stated(own), axis=self.axis(own, array.rows),
                           label=own * (len(names) == 1),
                           role="field" * (array.is_complex and count == 1))
                for place, name in enumerate(names)]


def read(path: Path, request: Request) -> Record:
    """The columns of the chosen arrays."""
    chosen = Selection(path, request)
    channels = [one for name in chosen.names for one in chosen.channels(name, not request.single)]
    return Record(path, with_segments(channels))
