# SPDX-License-Identifier: GPL-3.0-or-later
"""Imports that may fail, with messages that say what to do about it."""
import importlib
import sys
from types import ModuleType


def compiled(name: str) -> ModuleType:
    """Import an extension module. The loader's text is all that tells its failures apart."""
    try:
        return importlib.import_module(name)
    except ImportError as error:
        cause = str(error)
        if "unknown base type" in cause:
            remedy = ("it was built with another pybind11 or compiler than GNU Radio was; "
                      "rebuild it with those of your GNU Radio installation")
        elif "cannot open shared object" in cause or "undefined symbol" in cause:
            remedy = ("a library that it was built against is missing or has changed; rebuild and "
                      "reinstall gr-nfdm, or add the library's folder to LD_LIBRARY_PATH")
        elif error.name == name:
            remedy = ("its compiled part is missing, or was built for another Python than "
                      f"{sys.executable}; build it with this one (cmake -DNFDM_INTERPRETER=...)")
        else:
            remedy = f"{sys.executable} cannot import GNU Radio; use the Python that GNU Radio uses"
        package = name.rpartition(".")[0]
        raise ImportError(f"{package} cannot be imported ({cause}): {remedy}") from error


def with_gnuradio(purpose: str, name: str) -> ModuleType:
    """Import a module on the GNU Radio side, for one of the few jobs that need it."""
    try:
        return importlib.import_module(name)
    except ImportError as error:
        raise ValueError(f"{purpose} needs GNU Radio 3.10, and a gr-nfdm that was built with it "
                         f"({error}); the wheel has neither, so install the package that "
                         "./gr-nfdm conda or ./gr-nfdm deb makes in a checkout") from error
