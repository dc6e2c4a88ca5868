# SPDX-License-Identifier: GPL-3.0-or-later
"""Files of bits."""
import json
import re
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from . import reading
from .matlab import list_matlab

MOST_BITS = 1 << 27  # of a MATLAB variable, which is read whole


def _matlab_bits(path: Path) -> NDArray[Any]:
    """The one variable that holds bits. Each row of a matrix is a pulse's."""
    arrays = {name: array.values() for name, array in list_matlab(path).items()
              if array.is_numeric and not array.is_complex and 1 < array.size <= MOST_BITS}
    found = {name: values for name, values in arrays.items() if np.isin(values, (0, 1)).all()}
    if len(found) != 1:
        raise ValueError(f"must hold one array of zeros and ones, but has {', '.join(found) or 'none'}")
    values, = found.values()
    # HDF5 has MATLAB's axes in reverse.
    return values.T if reading.whole(path).startswith(b"MATLAB 7.3") else values


def _require_full_rows(text: str) -> None:
    """Refuse a cell that is empty where other rows of its width have a bit, except at the very end."""
    if re.search(r'^""\s+"?[01]', text, re.M):  # as a single column has it
        raise ValueError("must hold bits alone, but has an empty cell")
    if not (separator := next((one for one in ";,\t" if one in text), None)):
        return
    blanks = ' "\x1a' + "\t" * (separator != "\t")
    marked = re.sub(f"[^{separator}\r\n]+", "x", re.sub(f"[{blanks}]", "", text))
    rows = [row for row in marked.splitlines() if "x" in row]
    usual: dict[int, str] = {}
    for number, row in enumerate(rows, 1):
        like = usual.setdefault(row.count(separator), row)
        has_gap = separator != "\t" and separator * 2 in row.strip(separator)  # Tabs may only align.
        is_end = number == len(rows) and like.startswith(row.rstrip(separator))
        if has_gap or row != like and not is_end:
            raise ValueError(f"must hold bits alone, but has an empty cell in or before row {number}")


def _text_bits(text: str) -> NDArray[np.uint8]:
    """Zeros and ones after any titles, also as 1.0 or 1.000e+00."""
    # A title starts with a letter or a comment's mark, and holds nothing that may be a bit.
    title = r"[\s,;\"]*(?![^\r\n]*\b(?:[01]|nan|inf|n/a)\b)[a-z#%][^\r\n]*[\r\n]"
    text = re.sub(rf"\A(?:{title})+", "", text, flags=re.I)
    _require_full_rows(text)
    text = re.sub(r"(?:\.0*(?:[eE][-+]?0+)?|[eE][-+]?0+)(?![\w.])|[\s,;\"\x1a]", "", text)
    if other := re.search(r"[^01].{0,8}", text):
        raise ValueError(f"must hold bits alone, but has {other[0]!r} after {other.start()} of them; "
                         "for a file that transmit sent, give --file")
    return np.frombuffer(text.encode(), np.uint8) - np.uint8(ord("0"))


def read_bits(path: Path) -> NDArray[np.uint8]:
    """Bits from a .npy or .mat file, a byte for each, or zeros and ones as text."""
    with reading.naming(path):
        values = np.frombuffer(data := reading.whole(path), np.uint8)
        if data.startswith(b"\x93NUMPY"):
            with reading.refusing("is not a .npy file of numbers"):
                values = np.load(path, "r").ravel()
        elif data.startswith(b"MATLAB") or path.suffix.lower() == ".mat":
            values = _matlab_bits(path).ravel()
        elif values.size and values.max() > 1:
            values = _text_bits(data.decode(json.detect_encoding(data), "replace"))
        if not values.size or not ((values == 0) | (values == 1)).all():
            raise ValueError("must hold bits alone: a byte for each, or 0 and 1 as text; "
                             "for a file that transmit sent, give --file")
    return values.astype(np.uint8)
