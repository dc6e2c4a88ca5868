# SPDX-License-Identifier: GPL-3.0-or-later
"""Nonlinear frequency-division multiplexing: data on the eigenvalues of multi-solitons."""

import importlib as _importlib
import sys as _sys


def _explain(error: ImportError) -> str:
    """Name the usual causes of a failed import, with their mends."""
    cause = str(error)
    if "unknown base type" in cause:
        mend = ("it was built with another pybind11 or compiler than GNU Radio was; "
                "rebuild it with those of your GNU Radio installation")
    elif "cannot open shared object" in cause or "undefined symbol" in cause:
        mend = ("a library that it was built against is missing or has changed; "
                "rebuild and reinstall gr-nfdm, or add the library's folder to LD_LIBRARY_PATH")
    elif error.name == f"{__name__}._nfdm":
        mend = (f"its compiled part is missing, or was built for another Python than "
                f"{_sys.executable}; build it with this one (cmake -DNFDM_INTERPRETER=...)")
    else:
        mend = f"{_sys.executable} cannot import GNU Radio; use the Python that GNU Radio uses"
    return f"gnuradio.nfdm cannot be imported ({cause}): {mend}"


try:
    _importlib.import_module("._nfdm", __name__)
except ImportError as _error:
    raise ImportError(_explain(_error)) from _error

from ._nfdm import *  # noqa: E402, F401, F403
from ._nfdm import __version__ as __version__  # noqa: E402, F401
from . import sigmf  # noqa: E402, F401
from ._recording_source import recording_source as recording_source  # noqa: E402, F401
