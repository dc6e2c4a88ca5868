# SPDX-License-Identifier: GPL-3.0-or-later
"""Files of bits."""
import json
import re
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from . import reading


def read_bits(path: Path) -> NDArray[np.uint8]:
    """Bits from a .npy file, a byte for each, or zeros and ones as text."""
    with reading.naming(path):
        values = np.frombuffer(data := reading.whole(path), np.uint8)
        if data.startswith(b"\x93NUMPY"):
            with reading.refusing("is not a .npy file of numbers"):
                values = np.load(path, "r").ravel()
        elif values.size and values.max() > 1:
            text = re.sub(r"[\s,;\"\x1a]", "", data.decode(json.detect_encoding(data), "replace"))
            values = np.frombuffer(text.encode(), np.uint8) - np.uint8(ord("0"))
        if not values.size or not ((values == 0) | (values == 1)).all():
            raise ValueError("must hold bits alone: a byte for each, or 0 and 1 as text; "
                             "for a file that transmit sent, give --file")
    return values.astype(np.uint8)
