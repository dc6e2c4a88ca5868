# SPDX-License-Identifier: GPL-3.0-or-later
"""Tables of numbers in text, as spreadsheets, MATLAB and Python save them."""

import csv
import json
import re
import statistics
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field

from .._nfdm import _parse_number
from . import scope_headers, units
from .columns import parse_name

MAX_ROWS = 1 << 20
MAX_LINE = 1 << 12  # characters
MAX_VALUES = 8 * MAX_ROWS
# What a column of text may hold: anything that does not begin like a number, or a date or time of day.
_TEXT = re.compile(r"\s*(?:$|[^\d\s.,+\-−(#']|\d+([-/:.])\d+\1\d+|\d+:\d\d|-+\s*$)")

# Separators, each with the decimal marks that go with it; None is white space.
_DIALECTS = ((";", "."), (";", ","), ("\t", "."), ("\t", ","), (",", "."), (",", ","),
             (None, "."), (None, ","))


@dataclass
class Table:
    """Rows of numbers, the line number of each, and the header above them if there is one."""

    rows: list[list[complex]] = field(default_factory=list)
    lines: list[int] = field(default_factory=list)
    header: list[str] = field(default_factory=list)
    text: set[int] = field(default_factory=set)  # the places of columns that were left out
    text_names: list[str] = field(default_factory=list)
    fault: str = ""  # what ended the reading early
    dialect: tuple[str | None, str, bool] = (None, ".", False)  # the last arguments of read_rows()
    settings: list[tuple[str, float]] = field(default_factory=list)  # an instrument's, from its header


class _Ambiguous(ValueError):
    """A fault that leaving out columns of text would not cure."""


class _NoRows(ValueError):
    """No dialect finds a row of numbers."""


def _is_unit(cell: str) -> bool:
    return bool(re.fullmatch(r"\s*([(\[].*[)\]])?\s*", cell) or units.parse(cell.strip('" ')))


def _with_unit(name: str, cell: str) -> str:
    name, unit = name.strip('" '), cell.strip('" ')
    if not unit.strip("-–()[] "):
        return name
    if (own := units.parse(parse_name(name)[1])) and (other := units.parse(unit.strip("()[]"))):
        if own != other:
            raise _Ambiguous(f"the column {name!r:.60} has the unit {unit!r:.20} in the next row")
        return name
    return f"{name} {unit}" if re.fullmatch(r"\([^()]*(\(.*\))?[^()]*\)|\[.*\]", unit) else (
        f"{name} ({unit})")


def decode(data: bytes) -> str:
    """Text from UTF-8, UTF-16 or a Windows code page."""
    if (encoding := json.detect_encoding(data)) != "utf-8":
        return data.decode(encoding, "replace")
    try:
        return data.decode()
    except UnicodeDecodeError:
        return data.decode("cp1252", "replace")


def _number(cell: str, decimal: str) -> complex | None:
    text = cell.strip().lower().lstrip("'")
    if (decimal == "," and "." in text or not any(c.isdigit() or c == "n" for c in text)
            or text.startswith("(") and not text.endswith(("j)", "i)"))):  # a spreadsheet's (1) is -1
        return None
    return _parse_number(text.replace(decimal, "."))


def _cells(line: str, separator: str | None) -> list[str]:
    if separator is None:
        joined = re.sub(r" ([+-]) | (?=[(\[][^\d+-])", lambda m: m[1] or "\0", " ".join(line.split()))
        return [cell.replace("\0", " ") for cell in re.findall(r'"[^"]*"|[^ ]+', joined)]
    quoted = '"' in line and len(line) < csv.field_size_limit()
    cells = (next(csv.reader([line], delimiter=separator, skipinitialspace=True)) if quoted
             else line.split(separator))
    while cells and not cells[-1].strip():
        cells.pop()
    return cells


def _number_columns(lines: list[tuple[int, str]], separator: str | None, decimal: str) -> set[int]:
    """The places where the usual rows have numbers."""
    rows = [{i for i, cell in enumerate(_cells(line, separator)) if _number(cell, decimal) is not None}
            for _, line in lines]
    usual = statistics.median_high(map(len, rows))
    return set().union(*(row for row in rows if len(row) >= usual))


def read_rows(lines: list[tuple[int, str]], separator: str | None, decimal: str,
              with_text: bool) -> Table:
    """Read numbered lines in one dialect. `with_text` lets columns of text be left out."""
    table = Table(dialect=(separator, decimal, with_text))
    above: tuple[int, list[str], list[complex | None]] = (0, [], [])
    kept = _number_columns(lines[:300], separator, decimal) if with_text else None
    for line_number, line in lines:
        cells = _cells(line, separator)
        text = {i: cell for i, cell in enumerate(cells)
                if kept is not None and i not in kept and _TEXT.match(cell)}
        cells = [cell for i, cell in enumerate(cells) if i not in text]
        table.text |= set(text)
        values = [_number(cell, decimal) for cell in cells]
        numbers = [value for value in values if value is not None]
        if not table.rows and (len(numbers) < len(values) or not values):
            # A row of units may follow the names.
            if len(above[1]) == len(cells) and not numbers and not any(above[2]) and any(
                    parse_name(name)[0] for name in above[1]) and not any(
                    parse_name(cell)[0] for cell in cells if not _is_unit(cell)):
                cells = [_with_unit(name, unit)
                         for name, unit in zip(above[1], cells)]
            above = line_number, cells, values
            table.text_names = list(text.values())
        elif len(table.rows) * len(values) > MAX_VALUES:
            raise _Ambiguous(f"has more than the limit of {MAX_VALUES} values")
        elif len(numbers) < len(values):
            column = values.index(None)
            table.fault = (f"line {line_number}, column {column + 1}: "
                           f"{cells[column][:40]!r} is not a number")
        elif table.rows and len(numbers) != len(table.rows[0]):
            table.fault = (f"line {line_number} has {len(numbers)} columns, "
                           f"but line {table.lines[0]} has {len(table.rows[0])}")
        else:
            table.rows.append(numbers)
            table.lines.append(line_number)
        if table.fault:
            break
    line_number, cells, values = above
    if table.rows and not any(values) and len(cells) > (width := len(table.rows[0])) and all(
            parse_name(cell)[0] for cell in cells[:width]):  # the last columns are empty
        table.text_names += cells[width:]
        cells, values = cells[:width], values[:width]
    if table.rows and len(values) - values.count(None) >= len(table.rows[0]) > 1:  # no title, then
        table.fault = f"line {line_number}: {cells[values.index(None)][:40]!r} is not a number"
    elif table.rows and len(cells) == len(table.rows[0]):
        table.header = [cell.strip().strip('"') for cell in cells]
        damaged = [i for i, value in enumerate(values) if value is None]
        from_pandas = table.header == ["", *map(str, range(len(cells) - 1))]
        if not from_pandas and (len(damaged) < len(cells)
                                or re.match(r"[+-]?\d*[.,]\d|#[A-Z]", cells[0])):
            table.fault = (f"line {line_number}, column {damaged[0] + 1}: "
                           f"{cells[damaged[0]][:40]!r} is not a number")
    return table


def is_comment(line: str) -> bool:
    """Whether a line is a comment. A spreadsheet's #DIV/0! is not."""
    return bool(re.match(r"\s*[#%](?!N/A|[A-Z/0]+[!?])", line))


def numbered(lines: Iterable[str]) -> Iterator[tuple[int, str]]:
    """The lines that hold anything, with their numbers."""
    for number, line in enumerate(lines, 1):
        if len(line) > MAX_LINE:
            raise ValueError(f"line {number} passes the limit of {MAX_LINE} characters; each sample "
                             "needs a line of its own")
        if line.strip().strip(' \t;,"\0\x1a\u00a0'):
            yield number, line.replace("\0", "").rstrip("\r\n")


def _read_any_dialect(lines: list[tuple[int, str]], with_text: bool) -> Table:
    def score(table: Table) -> int:
        return len(table.rows) * (len(table.rows[0]) if with_text and table.rows else 1)

    # A sample of the lines narrows the choice, so that a long file is read only once or twice.
    sample = lines[:300]
    scores = [score(read_rows(sample, *dialect, with_text)) for dialect in _DIALECTS]
    if not max(scores):
        last = f"; line {sample[-1][0]} is {sample[-1][1][:60]!r}" if sample else ""
        raise _NoRows(f"holds no rows of numbers alone{last}")
    text = "\n".join(line for _, line in lines)
    candidates = {}
    for (separator, decimal), points in zip(_DIALECTS, scores):
        if points == max(scores):
            present = separator if separator is None or separator in text else "\0"
            candidates[present, decimal if "," in text else "."] = separator, decimal
    tables = [read_rows(lines, *dialect, with_text) for dialect in candidates.values()]
    valid = [table for table in tables if not table.fault]
    if not valid:
        raise ValueError(max(tables, key=lambda table: len(table.rows)).fault)
    valid = [table for table in valid if len(table.header) > 1] or valid
    if any(repr(table.rows) != repr(valid[0].rows) for table in valid[1:]):
        named = [table for table in valid if table.header]
        if not named or any(table.rows != named[0].rows for table in named):
            raise _Ambiguous(f"line {valid[0].lines[0]}: a comma here may be a decimal mark or a "
                             "separator; add a header that names the columns")
        valid = named
    return valid[0]


def read_table(text: str) -> Table:
    """Read a table in whichever dialect fits all of it, less titles, empty rows and columns of text."""
    if (count := max(text.count("\n"), text.count("\r"))) > 2 * MAX_ROWS + 100:
        raise ValueError(f"has {count} rows, but the limit is {MAX_ROWS}")
    everything, settings = scope_headers.split(list(numbered(re.split(r"\r\n?|\n", text))))
    lines = [line for line in everything if not is_comment(line[1])]
    try:
        table = _read_any_dialect(lines, False)
    except ValueError as error:
        if not lines or isinstance(error, _Ambiguous):
            raise
        try:
            table = _read_any_dialect(lines, True)
        except ValueError as second:
            raise (second if isinstance(error, _NoRows) else error) from None
    # NumPy writes its header as a comment.
    comment = next((line.lstrip(" #%") for number, line in reversed(everything[:1000])
                    if number < lines[0][0]), "")
    for separator in (";", "\t", ",", None):
        if not table.header and len(names := _cells(comment, separator)) == len(table.rows[0]):
            table.header = [name.strip() for name in names]
    table.settings = settings
    return table
