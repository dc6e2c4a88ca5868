# SPDX-License-Identifier: GPL-3.0-or-later
"""The manual's snippets run, and print what it shows. Those in `console` blocks are only parsed."""
import os
import re
import shlex
import subprocess
import sys
from decimal import Decimal
from pathlib import Path

import pytest
from nfdm._cli import make_parser
from helpers import ROOT

PAGES = [*sorted(ROOT.glob("*.md")), *sorted((ROOT / "docs").glob("*.md"))]
NUMBER = r"[-+]?\d+(?:\.\d+)?(?:e[-+]?\d+)?"
LAUNCHER = "test|docs|companion|deb|wheel|conda|packages"


def is_shown_by(printed, shown):
    """Rounding differs between processors, and so a few decisions and the last digits do."""
    def words(line):
        return re.sub(NUMBER, "#", line).split()

    def near(one, other):
        last_digit = 10.0 ** Decimal(other).as_tuple().exponent
        return float(one) == pytest.approx(float(other), rel=0.25, abs=max(2 * last_digit, 1e-8))

    return words(printed) == words(shown) and all(
        map(near, re.findall(NUMBER, printed), re.findall(NUMBER, shown)))


def run_block(language, code):
    runner = [sys.executable, "-c"] if language == "python" else ["bash", "-ec"]
    path = os.pathsep.join([os.environ["PATH"].split(os.pathsep)[0], str(Path(sys.executable).parent),
                            os.environ["PATH"]])
    done = subprocess.run([*runner, code], stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True,
                          env=os.environ | {"PATH": path, "PYTHONUNBUFFERED": "1"})
    assert done.returncode == 0, code + done.stdout
    return done.stdout


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_page(page):
    printed = ""
    for language, code in re.findall(r"^```(\w+)\n(.*?)^```", page.read_text(), re.M | re.S):
        if language in ("python", "sh"):
            printed = run_block(language, code)
        elif language == "text":
            for shown in filter(None, code.splitlines()):
                assert any(is_shown_by(line, shown) for line in printed.splitlines()), shown + printed
        elif language == "console":
            for line in re.findall(rf"^(?:\./)?gr-nfdm (?!{LAUNCHER})([^&\n]*)",
                                   code.replace("\\\n", ""), re.M):
                assert make_parser().parse_args(shlex.split(line, comments=True)).run


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links(page):
    for name, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text()):
        target = page.parent / name if name else page
        assert target.exists(), name
        assert not anchor or anchor in [
            re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-")
            for heading in re.findall(r"^#+ (.*)", target.read_text(), re.M)], f"{name}#{anchor}"


def test_the_walk_throughs_show_their_output():
    for name in ("companion", "sdr", "bench", "analysis", "comparing"):
        assert "```text\n" in (ROOT / f"docs/{name}.md").read_text()
    assert not is_shown_by("Bit error rate 9.00e-04", "Bit error rate 4.46e-04")
