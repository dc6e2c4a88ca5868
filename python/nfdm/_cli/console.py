# SPDX-License-Identifier: GPL-3.0-or-later
"""What commands print: results on standard output; messages and progress on standard error."""

import csv
import io
import json
import os
import sys
import threading
import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any


# While a command can end early with a result, Ctrl-C sets this instead of aborting it.
stop_requests: list[threading.Event] = []


@contextmanager
def stoppable() -> Iterator[threading.Event]:
    """Give an event that the first Ctrl-C sets. A second one aborts, as usual."""
    stop_requests.append(threading.Event())
    try:
        yield stop_requests[-1]
    finally:
        stop_requests.pop()


def say(message: str) -> None:
    """Print a message as one line; control characters from users' text are shown, not sent."""
    line = "".join(c if c.isprintable() else repr(c)[1:-1] for c in message.replace("\n", " "))
    print(f"gr-nfdm: {line}", file=sys.stderr, flush=True)


def to_json(result: Any) -> str:
    """Strict JSON: complex numbers become [re, im], and NaN and infinity null."""
    text = json.dumps(result, default=lambda value: (
        [value.real, value.imag] if isinstance(value, complex) else value.tolist()))
    return json.dumps(json.loads(text, parse_constant=lambda _: None), indent=2)


def report(as_json: bool, result: dict[str, Any], show: Callable[[dict[str, Any]], None]) -> None:
    """Print a command's result as JSON or as text, after any warnings that it lists."""
    for doubt in result.get("warnings", []):
        say(f"warning: {doubt}")
    if as_json:
        print(to_json(result))
    else:
        show(result)


def to_csv(rows: Sequence[dict[str, Any]], form: str = "") -> str:
    """Rows under a header of their keys. Values take the format `form`, and None is left empty."""
    lines = [list(rows[0])] + [["" if v is None else format(v, form) for v in r.values()] for r in rows]
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows(lines)
    return text.getvalue()


def print_table(header: Sequence[str], rows: Sequence[Sequence[str]]) -> None:
    """Print aligned columns."""
    widths = [max(map(len, column)) for column in zip(header, *rows)]
    for row in (header, *rows):
        print("  ".join(cell.ljust(width) for cell, width in zip(row, widths)).rstrip())


def rate_text(row: dict[str, Any], name: str) -> str:
    """The error rate of this name, with its confidence interval."""
    low, high = row.get(f"{name}_interval") or (row[f"{name}_low"], row[f"{name}_high"])
    return f"{row[name]:.2e} ({low:.2e} to {high:.2e})"


@contextmanager
def progress(description: str) -> Iterator[Callable[[float], None]]:
    """Give a function that shows the share done and the time left, on a terminal only."""
    if not sys.stderr.isatty():
        yield lambda share: None
        return
    from rich.console import Console
    from rich.progress import Progress
    with Progress(console=Console(stderr=True), transient=True, redirect_stdout=False) as bar:
        task = bar.add_task(description, total=1.0)
        yield lambda share: bar.update(task, completed=share)


def restore_terminal() -> None:
    """Bring back the cursor that a progress bar hides."""
    if os.isatty(2):
        os.write(2, b"\x1b[?25h\n")


def repeat_warnings(held: list[warnings.WarningMessage]) -> None:
    """Show warnings that were held back until it was known whether they apply."""
    for warning in held:
        warnings.showwarning(warning.message, warning.category, warning.filename, warning.lineno)
