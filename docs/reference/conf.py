# SPDX-License-Identifier: GPL-3.0-or-later
"""Sphinx's settings for the API reference; `./gr-nfdm docs` builds it."""
import os
import subprocess
from pathlib import Path

from sphinx.application import Sphinx

HERE = Path(__file__).parent
subprocess.run(["doxygen", "Doxyfile"], cwd=HERE, check=True)

project = "gr-nfdm"
extensions = ["sphinx.ext.autodoc", "breathe"]
breathe_projects = {project: os.environ["NFDM_XML"]}
breathe_default_project = project
default_role = "literal"
add_module_names = False
autodoc_default_options = {"members": True}
html_show_copyright = False
html_theme_options = {"page_width": "1100px"}


def _as_plain_text(_app: object, _what: str, _name: str, _obj: object, _options: object,
                   lines: list[str]) -> None:
    """Docstrings write |q| for a size, which is no substitution."""
    lines[:] = [line.replace("|", "\\|") for line in lines]


def setup(app: Sphinx) -> None:
    """Sphinx calls this."""
    app.connect("autodoc-process-docstring", _as_plain_text)
