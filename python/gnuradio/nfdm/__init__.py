# SPDX-License-Identifier: GPL-3.0-or-later
"""Nonlinear frequency-division multiplexing for GNU Radio: the blocks, and all of the package nfdm."""
import sys as _sys

from nfdm import *  # noqa: F401, F403
from nfdm import __version__ as __version__  # noqa: F401
from nfdm import _imports, _nfdm

_imports.compiled("gnuradio.nfdm._blocks")

from ._blocks import *  # noqa: E402, F401, F403
from . import controls as controls  # noqa: E402, F401
from ._recording_sink import recording_sink as recording_sink  # noqa: E402, F401
from ._recording_source import recording_source as recording_source  # noqa: E402, F401

# Stored pickles name gnuradio.nfdm._nfdm.
_sys.modules[f"{__name__}._nfdm"] = _nfdm
