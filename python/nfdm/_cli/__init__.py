# SPDX-License-Identifier: GPL-3.0-or-later
"""The gr-nfdm command: it parses, runs one subcommand, and turns mistakes into one line."""

import argparse
import os
import re
import signal
import sys
import threading
import warnings
from collections.abc import Sequence
from contextlib import suppress
from typing import NoReturn

from .. import __version__
from .._io import files
from . import (analyze, bench, compare, design, measure, receive, reproduce, simulate, sweep, train,
               transmit)
from .console import restore_terminal, say, stop_requests

COMMANDS = (simulate, sweep, compare, design, reproduce, analyze, transmit, receive, measure, train,
            bench)
MISTAKE = 2
DESCRIPTION = """Nonlinear frequency-division multiplexing, which puts data on the nonlinear Fourier
spectrum of optical pulses.

Begin with simulate. On a bench, use transmit with receive or measure, and use analyze on pulses of
your own. Each command has its own --help."""


class Parser(argparse.ArgumentParser):
    """Reports a mistake in one line, and reads -1e-3 or -5:5:1 as a value."""

    def __init__(self, prog: str, description: str | None = None, epilog: str | None = None):
        super().__init__(prog, description=description, epilog=epilog, allow_abbrev=False,
                         formatter_class=argparse.RawDescriptionHelpFormatter)
        self._negative_number_matcher = re.compile(r"-\.?\d")

    def error(self, message: str) -> NoReturn:
        say(f"{message} (see {self.prog} --help)")
        sys.exit(MISTAKE)


def make_parser() -> Parser:
    """The parser of every subcommand."""
    parser = Parser("gr-nfdm", DESCRIPTION, "example:\n  gr-nfdm simulate --snr 10")
    parser.add_argument("--version", action="version", version=f"gr-nfdm {__version__}")
    subparsers = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")
    for module in COMMANDS:
        description = module.__doc__ or ""
        subparser = subparsers.add_parser(
            module.__name__.rpartition(".")[2], help=description.partition("\n")[0],
            description=description, epilog=f"example:\n  {module.EXAMPLE}")
        module.add_arguments(subparser)
        subparser.add_argument("--json", action="store_true", help="print the result as JSON")
        subparser.set_defaults(run=module.run)
    return parser


def _run(args: argparse.Namespace) -> int:
    try:
        status = args.run(args)
        with files.naming("standard output"):
            sys.stdout.flush()
        return int(status or 0)
    except BrokenPipeError:
        os._exit(128 + signal.SIGPIPE)
    except OSError as error:
        say(f"{error.filename}: {error.strerror}" if error.filename else str(error))
    except ValueError as error:
        say(str(error))
    except MemoryError:
        say("there is not enough memory for this")
    except ModuleNotFoundError as error:
        say(f"this needs the Python module {error.name}, which is not installed")
    return MISTAKE


def _abort(number: int, _frame: object) -> None:
    for request in stop_requests[-1:]:
        if number == signal.SIGINT and not request.is_set():
            request.set()
            return
    files.discard_drafts()
    with suppress(OSError):  # After a hangup the terminal is gone.
        restore_terminal()
        os.write(2, b"gr-nfdm: interrupted\n")
    os._exit(128 + number)


def main(argv: Sequence[str] | None = None) -> int:
    """Run a command line and return its exit status."""
    args = make_parser().parse_args(argv)
    os.environ.setdefault("GR_CONF_LOG_LOG_FILE", "stderr")
    warnings.showwarning = lambda message, *_, **__: say(f"warning: {message}")
    # Python handles signals only on its main thread and between bytecodes. With the work on
    # another thread, Ctrl-C takes effect even in the middle of a long C++ call.
    for number in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP, signal.SIGQUIT):
        if number == signal.SIGINT or signal.getsignal(number) != signal.SIG_IGN:  # as under nohup
            signal.signal(number, _abort)
    status: list[int] = []
    worker = threading.Thread(target=lambda: status.append(_run(args)))
    worker.start()
    while worker.is_alive():
        worker.join(0.1)
    return status[0] if status else 1
