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
COUNTED = r" (bytes|samples|bits|pulses|burst|eigenvalue|found|failed|missing|of \d)"
LAUNCHER = "test|docs|companion|deb|wheel|conda|packages"


def tolerances(shown):
    """Rounding differs between processors, and so a few decisions and the last digits do."""
    allowed = {}
    for number in re.finditer(NUMBER, shown):
        last_digit = 10.0 ** Decimal(number[0]).as_tuple().exponent
        exact = number[0].isdigit() and re.match(COUNTED, shown[number.end():])
        rounding = max(2 * last_digit, 0.02 * abs(float(number[0])), 1e-8)
        allowed[number.start()] = 0 if exact else rounding
    # An error rate may move by a quarter of its confidence interval, which is one standard deviation.
    for rate in re.finditer(rf"({NUMBER}) \(({NUMBER}) to ({NUMBER})\)(?:: (\d+) errors)?", shown):
        allowed |= dict.fromkeys(map(rate.start, (1, 2, 3)), (float(rate[3]) - float(rate[2])) / 4)
        if rate[4]:
            allowed[rate.start(4)] = int(rate[4]) ** 0.5
    return allowed.values()


def is_shown_by(printed, shown):
    def words(line):
        return re.sub(NUMBER, "#", line).split()

    return words(printed) == words(shown) and all(
        abs(float(one) - float(other)) <= most for one, other, most in zip(
            re.findall(NUMBER, printed), re.findall(NUMBER, shown), tolerances(shown)))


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


@pytest.mark.parametrize("printed, shown, same", [
    ("Wrote 34 bytes", "Wrote 33 bytes", False), ("SNR 9.4 dB", "SNR 9.3 dB", True),
    ("SNR 9.9 dB", "SNR 9.3 dB", False), ("45.2 Gb/s", "48.2 Gb/s", False),
    ("5.0e-4 (2.4e-4 to 9.2e-4): 18 errors", "4.7e-4 (2.2e-4 to 8.9e-4): 17 errors", True),
    ("3.1e-3 (2.9e-3 to 3.3e-3)", "2.8e-3 (2.6e-3 to 3.1e-3)", False)])
def test_the_comparison_allows_only_for_rounding(printed, shown, same):
    assert is_shown_by(printed, shown) == same
