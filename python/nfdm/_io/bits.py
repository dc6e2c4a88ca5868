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
            text = re.sub(r"[\s,;\"\x1a]", "", data.decode(json.detect_encoding(data), "replace"))
            values = np.frombuffer(text.encode(), np.uint8) - np.uint8(ord("0"))
        if not values.size or not ((values == 0) | (values == 1)).all():
            raise ValueError("must hold bits alone: a byte for each, or 0 and 1 as text; "
                             "for a file that transmit sent, give --file")
    return values.astype(np.uint8)
