# SPDX-License-Identifier: GPL-3.0-or-later
"""Sphinx's settings for the manual; `./gr-nfdm docs` builds it."""
import argparse
import os
import subprocess
from pathlib import Path

from docutils import nodes
from docutils.parsers.rst import Directive
from sphinx.application import Sphinx

import nfdm
from nfdm._cli import make_parser

subprocess.run(["doxygen", "Doxyfile"], cwd=Path(__file__).parent / "reference", check=True)
os.environ["COLUMNS"] = "88"  # argparse wraps its help to this width

project, release = "gr-nfdm", nfdm.__version__
extensions = ["sphinx.ext.autodoc", "breathe", "myst_parser"]
myst_heading_anchors = 3
breathe_projects = {project: os.environ["NFDM_XML"]}
breathe_default_project = project
default_role = "literal"
highlight_language = "none"
add_module_names = False
autodoc_default_options = {"members": True}
html_show_copyright = False
html_theme = "furo"
html_title = f"{project} {release}"


class CommandHelp(Directive):
    """Makes a section with the help of each subcommand."""

    def run(self) -> list[nodes.section]:
        """Docutils calls this."""
        commands, = (action.choices for action in make_parser()._actions
                     if isinstance(action, argparse._SubParsersAction))
        return [nodes.section("", nodes.title(text=name),
                              nodes.literal_block(text=parser.format_help()), ids=[name])
                for name, parser in commands.items()]


def _as_plain_text(_app: object, _what: str, _name: str, _obj: object, _options: object,
                   lines: list[str]) -> None:
    """Docstrings write |q| for a size, which is no substitution."""
    lines[:] = [line.replace("|", "\\|") for line in lines]


def setup(app: Sphinx) -> None:
    """Sphinx calls this."""
    app.connect("autodoc-process-docstring", _as_plain_text)
    app.add_directive("command-help", CommandHelp)
