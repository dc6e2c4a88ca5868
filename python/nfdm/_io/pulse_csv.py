# SPDX-License-Identifier: GPL-3.0-or-later
"""Tables of numbers in text, as spreadsheets, MATLAB and Python save them."""

import csv
import re
from dataclasses import dataclass, field

from .._nfdm import _decode_text, _parse_number

MAX_ROWS = 1 << 20

# Separators, each with the decimal marks that go with it; None is white space.
_DIALECTS = ((";", "."), (";", ","), ("\t", "."), ("\t", ","), (",", "."), (",", ","),
             (None, "."), (None, ","))


@dataclass
class Table:
    """Rows of numbers, the line number of each, and the header above them if there is one."""

    rows: list[list[complex]] = field(default_factory=list)
    lines: list[int] = field(default_factory=list)
    header: list[str] = field(default_factory=list)
    fault: str = ""  # what ended the reading early


def decode(data: bytes) -> str:
    """Text from UTF-8, UTF-16 or a Windows code page."""
    data = _decode_text(data)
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
        return re.sub(r"\s+([+-])\s+", r"\1", line).split()
    quoted = '"' in line and len(line) < csv.field_size_limit()
    cells = (next(csv.reader([line], delimiter=separator, skipinitialspace=True)) if quoted
             else line.split(separator))
    while cells and not cells[-1].strip():
        cells.pop()
    return cells


def _read(lines: list[tuple[int, str]], separator: str | None, decimal: str) -> Table:
    table = Table()
    above: tuple[int, list[str], list[complex | None]] = (0, [], [])
    for line_number, line in lines:
        cells = _cells(line, separator)
        values = [_number(cell, decimal) for cell in cells]
        numbers = [value for value in values if value is not None]
        if not table.rows and len(numbers) < len(values):
            above = line_number, cells, values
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
    if table.rows and len(cells) == len(table.rows[0]):
        table.header = [cell.strip().strip('"').lower() for cell in cells]
        damaged = [i for i, value in enumerate(values) if value is None]
        numbered = table.header == ["", *map(str, range(len(cells) - 1))]  # as pandas does
        if not numbered and (len(damaged) < len(cells) or re.match(r"[+-]?\d*[.,]\d|#[A-Z]", cells[0])):
            table.fault = (f"line {line_number}, column {damaged[0] + 1}: "
                           f"{cells[damaged[0]][:40]!r} is not a number")
    return table


def read_table(data: bytes) -> Table:
    """Read a table in whichever dialect fits all of it; titles and empty rows are skipped."""
    lines: list[tuple[int, str]] = []
    comment = ""
    for number, line in enumerate(decode(data).splitlines(), 1):
        if re.match(r"\s*[#%](?!N/A|[A-Z/0]+[!?])", line):  # but not a spreadsheet's #DIV/0!
            comment = comment if lines else line.lstrip(" #%")  # NumPy writes its header so
        elif line.strip(' \t;,"\0\x1a\u00a0'):
            lines.append((number, line))
    if len(lines) > MAX_ROWS + 100:
        raise ValueError(f"has {len(lines)} rows, but the limit is {MAX_ROWS}")

    # A sample of the lines narrows the choice, so that a long file is read only once or twice.
    sample = lines[:300]
    scores = [len(_read(sample, *dialect).rows) for dialect in _DIALECTS]
    if not max(scores):
        last = f"; line {sample[-1][0]} is {sample[-1][1][:60]!r}" if sample else ""
        raise ValueError(f"holds no rows of numbers alone{last}")
    text = "\n".join(line for _, line in lines)
    candidates = {}
    for (separator, decimal), score in zip(_DIALECTS, scores):
        if score == max(scores):
            present = separator if separator is None or separator in text else "\0"
            candidates[present, decimal if "," in text else "."] = separator, decimal
    tables = [_read(lines, *dialect) for dialect in candidates.values()]
    sound = [table for table in tables if not table.fault]
    if not sound:
        raise ValueError(max(tables, key=lambda table: len(table.rows)).fault)
    sound = [table for table in sound if len(table.header) > 1] or sound
    if any(repr(table.rows) != repr(sound[0].rows) for table in sound[1:]):
        named = [table for table in sound if table.header]
        if not named or any(table.rows != named[0].rows for table in named):
            raise ValueError(f"line {sound[0].lines[0]}: a comma here may be a decimal mark or a "
                             "separator; add a header that names the columns")
        sound = named
    table = sound[0]
    names = re.split(r"\s*[;,\t]\s*|\s+", comment.strip().lower())
    if not table.header and len(names) == len(table.rows[0]):
        table.header = names
    return table
