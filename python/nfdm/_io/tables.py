# SPDX-License-Identifier: GPL-3.0-or-later
"""Tables of numbers in text, as instruments, spreadsheets, MATLAB and Python save them.

The first lines show the separator, the columns of numbers and the header. NumPy reads the rest.
"""
import csv
import io
import json
import re
from collections import Counter
from collections.abc import Iterator
from contextlib import suppress
from itertools import chain, islice, starmap
from pathlib import Path
from typing import Any

import numpy as np

from .._nfdm import _parse_number
from . import reading, timebase, units
from .arrays import Block
from .channels import Record, Request, Source, channel_of, with_segments
from .names import parse_name

MAX_LINE = 1 << 12  # characters
_SAMPLE_LINES = 400  # These show the layout and the header.
_LAST_LINES = 20  # of that sample
_PIECE = 1 << 21  # characters that are parsed at once
_SEPARATORS = ";\t, "  # The space stands for any white space.
# What a column of text may hold: anything that does not begin like a number, or a date or time of day.
_TEXT = re.compile(r"$|[^\d.,;+\-−(#']|(?:\d+([-/:.])\d+\1\d+|\d+:\d\d)[^,;]*(?:,[ \d:]*)?$|-+$")
_COMMENT = re.compile(r"\s*[#%](?!N/A|[A-Z/0]+[!?])")  # A spreadsheet's #DIV/0! is none.
# White space ends a cell, but not before a name's unit or within a complex number.
_WORD = re.compile(r'"[^"]*"|[(\[][^\d+-]\S*|\S+(?:\s+[+-]\s+[\d.]\S*|\s+[(\[][^\d+-]\S*)*')
# Tektronix writes its settings in three columns before the times and the samples.
_SIDE_COLUMNS = re.compile(r'"?record length"?([,;\t])(?:(?:(?!\1).)*\1){2}[ "]*[-+.\d]', re.I)
_IN_VOLTS = re.compile(r'[#%" ]*(vertical|y).?units?\W+(ch\d:)?v(olts?)?\b', re.I)

Line = tuple[int, str]


def _cells(line: str, separator: str) -> list[str]:
    cells = [cell.strip().strip('"') for cell in (
        _WORD.findall(line) if separator == " "
        else next(csv.reader([line], delimiter=separator, skipinitialspace=True)))]
    while cells and not cells[-1]:
        cells.pop()
    return cells


def _number(cell: str) -> complex | None:
    text = cell.lower().lstrip("'")
    if (not re.search(r"[\dn]", text) or text.endswith(",")
            or text.startswith("(") and not text.endswith(("j)", "i)"))):  # a spreadsheet's (1) is -1
        return None
    return _parse_number(text.replace(",", "."))


def _places(cells: list[str]) -> tuple[int, ...]:
    """Where a row has numbers, provided that its other cells are text."""
    places = tuple(place for place, cell in enumerate(cells) if _number(cell) is not None)
    return places * all(place in places or bool(_TEXT.match(cell)) for place, cell in enumerate(cells))


def _layouts(lines: list[Line]) -> Counter[tuple[str, tuple[int, ...]]]:
    """How many lines have their numbers in the same places, with each separator."""
    return Counter((separator, places) for _, line in lines for separator in _SEPARATORS
                   if (places := _places(_cells(line, separator))))


def _are_units(row: list[str], names: list[str]) -> bool:
    """Whether a row holds the units of the names above it. Unknown ones count if none is missing."""
    unknown = [cell for cell in row if not (re.fullmatch(r"|[(\[].*[)\]]", cell) or units.parse(cell))]
    return (any(parse_name(name).role for name in names) and not any(map(_number, names))
            and (len(row) == len(names) or len(row) < len(names) and not unknown)
            and not any(parse_name(cell).role for cell in unknown))


def _with_unit(name: str, unit: str) -> str:
    if not unit.strip("-–()[] "):
        return name
    if (own := units.parse(parse_name(name).unit)) and (other := units.parse(unit.strip("()[]"))):
        if own != other:
            raise ValueError(f"the column {name!r:.60} has the unit {unit!r:.20} in the next row")
        return name
    return f"{name} {unit}" if re.fullmatch(r"\([^()]*(\(.*\))?[^()]*\)|\[.*\]", unit) else (
        f"{name} ({unit})")


class Table:
    """The columns of numbers in a text, less its titles, comments, empty rows and columns of text."""

    def __init__(self, path: Path):
        self._path, self._side = path, ""
        self._piped = None if path.is_file() else reading.whole(path)
        sample = list(islice(self._lines(), _SAMPLE_LINES))
        self.settings = [found for _, line in sample for found in timebase.settings_in(line)]
        self.unit = "V" * any(_IN_VOLTS.match(line) for _, line in sample)
        if side := _SIDE_COLUMNS.match(sample[0][1] if sample else ""):
            self._side = side[1]
            sample = list(islice(self._lines(), _SAMPLE_LINES))
        sample = [line for line in sample if not timebase.SETTING.match(line[1].lstrip("#% "))]
        lines = [line for line in sample if not _COMMENT.match(line[1])]
        if not (layouts := _layouts(lines)):
            last = f"; line {lines[-1][0]} is {lines[-1][1][:60]!r}" if lines else ""
            raise ValueError(f"holds no rows of numbers alone{last}")
        # Rows of numbers alone at the end count first, since a header may outnumber them.
        late = _layouts(lines[-_LAST_LINES:])
        self._separator, self._places = max(layouts, key=lambda one: (
            late[one] * (one[1][-1] < len(one[1])), layouts[one], len(one[1]), -one[1][-1]))
        rows = [_cells(line, self._separator) for _, line in lines]
        start = next(index for index, cells in enumerate(rows)
                     if _places(cells) in (self._places, tuple(range(len(cells) or 1))))
        self._first, self._width = lines[start][0], max(map(len, rows[start:]))
        self._separators = lines[-1][1].count(self._separator) + 3 * bool(self._side)  # in a usual row
        header = self._header(lines[:start], "\t " if self._separator.isspace() else "")
        if self._separator == "," and not header and layouts[";", (0,)] >= layouts[",", self._places]:
            if not start or len(rows[start - 1]) > 1:
                raise ValueError(f"line {self._first}: a comma here may be a decimal mark or a "
                                 "separator; add a header that names the columns")
            self._separator, self._places, self._width, header = ";", (0,), 1, rows[start - 1]
        # NumPy writes its header as a comment.
        comments = [(number, line.lstrip(" #%")) for number, line in sample if number < lines[0][0]]
        header = header or self._header(comments[-1:], _SEPARATORS, is_comment=True)
        self.names = [header[place] if header else "" for place in self._places]
        # The places of the columns that are left out, with their names.
        self.text = {place: "".join(header[place:place + 1])
                     for place in range(max(self._width, len(header))) if place not in self._places}

    def _pieces(self) -> Iterator[tuple[int, list[str]]]:
        """Some lines at a time, after the number of the first."""
        with self._path.open("rb") if self._piped is None else io.BytesIO(self._piped) as data:
            encoding = json.detect_encoding(data.read(4))
            data.seek(0)
            file, number = io.TextIOWrapper(data, encoding, "replace"), 1
            while text := file.read(_PIECE) + file.readline(MAX_LINE + 2):
                lines = text.removesuffix("\n").split("\n")
                if max(map(len, lines)) > MAX_LINE:
                    raise ValueError(f"line {number + np.argmax(list(map(len, lines)))} passes the "
                                     f"limit of {MAX_LINE} characters; each sample needs a line of its "
                                     "own")
                yield number, lines
                number += len(lines)

    def _filled(self, first: int, lines: list[str]) -> Iterator[Line]:
        """The lines that hold anything, with their numbers."""
        for number, line in enumerate(lines, first):
            line = line.split(self._side, 3)[-1] if self._side else line
            if line.strip().strip(' \t;,"\0\x1a\u00a0'):
                yield number, line.replace("\0", "")

    def _lines(self) -> Iterator[Line]:
        return chain.from_iterable(starmap(self._filled, self._pieces()))

    def _header(self, above: list[Line], others: str, is_comment: bool = False) -> list[str]:
        """The names in the last lines above the rows, whose separator may be one of the `others`."""
        end = self._places[-1] + 1
        for separator in (self._separator + others) * bool(above):
            *_, upper, lower = [], *(_cells(timebase.SETTING.sub("", line), separator)
                                     for _, line in above[-2:])
            # Rigol writes its settings as two more columns of the names and the units.
            beside = [(name, value.real) for name, cell in list(zip(upper, lower))[end:]
                      if timebase.is_setting(name) and (value := _number(cell)) is not None]
            if beside:
                self.settings += beside
                upper, lower = upper[:end], lower[:end]
                if not units.parse(lower[0]):
                    upper[0], lower[0] = "index", ""
            if separator == "\t" and self._separator == " ":  # Several tabs in a row only align.
                upper, lower = list(filter(None, upper)), list(filter(None, lower))
            numbers = sum(_number(cell) is not None for cell in lower)
            fits = end <= len(lower) <= self._width
            from_pandas = lower == ["", *map(str, range(len(lower) - 1))]
            if separator == self._separator and not (is_comment or from_pandas) and (
                    numbers >= len(self._places) > 1 and len(lower) <= self._width + 1
                    or fits and (numbers or re.match(r"[+-]?\d*[.,]\d|#[A-Z]", lower[0]))):
                self._cell_by_cell(above[-1:])  # This is a damaged row, and no title.
            if not numbers and _are_units(lower, upper):
                lower = list(map(_with_unit, upper, lower + [""] * len(upper)))
            # The header is wider than the rows if the last columns are empty.
            if len(lower) >= end and (from_pandas or is_comment or not numbers) and (
                    len(lower) <= self._width or not is_comment
                    and all(parse_name(lower[place]).role for place in self._places)):
                return lower
        return []

    def _rows(self, lines: Iterator[Line]) -> Iterator[Line]:
        """The lines that hold samples."""
        for number, line in lines:
            if number > self._first and line.startswith("# name:"):
                raise ValueError(f"line {number} starts a second variable of Octave's; save them with "
                                 "-v7")
            if number >= self._first and not _COMMENT.match(line):
                yield number, line

    def place(self, row: int) -> str:
        """The line of a row."""
        return f"line {next(islice(self._rows(self._lines()), row, None))[0]}"

    def _cell_by_cell(self, lines: list[Line]) -> Block:
        """Read what NumPy cannot, such as quoted or complex numbers beside text, or name the fault."""
        rows, marks = [], set()
        for number, line in lines:
            cells = _cells(line, self._separator)
            values = {place: value for place, cell in enumerate(cells)
                      if (value := _number(cell)) is not None}
            for place, cell in enumerate(cells):
                if place not in values and (place in self._places or not _TEXT.match(cell)):
                    raise ValueError(
                        f"line {number}, column {place + 1}: {cell[:40]!r} is not a number")
            if tuple(values) != self._places:
                raise ValueError(f"line {number} has {len(values)} columns of numbers, but the usual "
                                 f"row has {len(self._places)}")
            marks |= {mark for place in values for mark in ".," if mark in cells[place]}
            if len(marks) > 1:
                raise ValueError(f"line {number}: the numbers have both points and commas, so one of "
                                 "them may group thousands; save them with one decimal mark")
            rows.append(list(values.values()))
        block = np.array(rows)
        return block if block.imag.any() else block.real

    def _parsed(self, lines: list[str], side: int) -> Block | None:
        """What NumPy makes of rows that are all alike, after `side` columns."""
        text, spaced = "\n".join(lines), self._separator == " "
        if self._separator != "," and "," in text and "." not in text:
            lines = text.replace(",", ".").split("\n")
        alike = spaced or text.count(self._separator) == len(lines) * (
            self._separators - 3 * bool(self._side) + side)
        if alike and text.strip() and "#" not in text and "%" not in text:
            columns: Any = None if spaced else np.add(self._places, side)
            with suppress(ValueError):
                block = np.loadtxt(lines, comments=None, ndmin=2,
                                   delimiter=None if spaced else self._separator,
                                   usecols=columns,
                                   quotechar='"')
                return block if not spaced or tuple(range(block.shape[1])) == self._places else None
        return None

    def blocks(self) -> Iterator[Block]:
        """Some rows at a time. A piece is sifted line by line only if it holds more than rows."""
        for first, lines in self._pieces():
            block = self._parsed(lines, 3 * bool(self._side)) if first >= self._first else None
            if block is None and (rows := list(self._rows(self._filled(first, lines)))):
                block = self._parsed([line for _, line in rows], 0)
                block = self._cell_by_cell(rows) if block is None else block
            if block is not None:
                yield block


def read(path: Path, _request: Request) -> Record:
    """Each column of numbers is a channel."""
    table = Table(path)
    source, stated = Source(table.blocks, place=table.place), timebase.from_numbers(table.settings,
                                                                                    path)
    channels = [channel_of(name, source, place, unit=table.unit, stated=stated)
                for place, name in enumerate(table.names)]
    return Record(path, with_segments(channels), table.text)
