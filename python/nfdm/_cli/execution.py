# SPDX-License-Identifier: GPL-3.0-or-later
"""Runs the batches of `sweep` and `compare` on threads or a cluster, and keeps them for resuming."""
import argparse
import hashlib
import json
import os
from collections.abc import Callable, Iterator
from concurrent.futures import Executor, ThreadPoolExecutor
from contextlib import ExitStack, closing, contextmanager
from pathlib import Path

from .._io import files
from .._studies import batches, journal, plotting
from . import cluster, options
from .console import progress, say


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Add the outputs, and where the batches run."""
    options.add_seed(parser)
    parser.add_argument("-o", "--output", type=Path, metavar="FILE",
                        help="write the results as .csv or .json; finished batches are kept beside it")
    parser.add_argument("--plot", type=Path, metavar="PICTURE", help="write a .png, .pdf or .svg")
    where = parser.add_mutually_exclusive_group()
    where.add_argument("--workers", type=options.whole(1, 1024), default=options.cores(),
                       help="the number of local threads (default: all cores)")
    where.add_argument("--scheduler", metavar="ADDRESS",
                       help="run on this Dask cluster, whose workers need the same gr-nfdm")


def writes_json(args: argparse.Namespace) -> bool:
    """Whether the output is JSON and not CSV. It refuses outputs of other kinds."""
    if args.output and args.output.suffix.lower() not in (".csv", ".json"):
        raise ValueError(f"{args.output}: the output's name must end in .csv or .json")
    plotting.check_picture(args.plot)
    return bool(args.output and args.output.suffix.lower() == ".json")


def beside(output: Path | None) -> Path | None:
    """Where the batches for an output are kept."""
    return output and output.with_name(output.name + ".batches")


def journal_in(folder: Path | None, settings: batches.Settings) -> Path:
    """The file for these settings in a folder, which by default is the user's state folder."""
    folder = folder or files.state_folder()
    folder.mkdir(parents=True, exist_ok=True)
    # The prefix is fixed, so that every release finds the same file.
    key = hashlib.sha256(json.dumps(["0.1.0", settings.record()]).encode()).hexdigest()
    return folder / f"sweep-{key[:20]}.batches"


@contextmanager
def _workers(args: argparse.Namespace) -> Iterator[tuple[Executor, Callable[[], int]]]:
    """An executor, and how many batches to keep running on it."""
    if args.scheduler is None:
        with ThreadPoolExecutor(args.workers) as pool:
            yield pool, lambda: int(args.workers)
        return
    with cluster.workers(args.scheduler) as both:
        yield both


def complete(args: argparse.Namespace, points: list[batches.Point],
             paths: dict[batches.Settings, Path]) -> None:
    """Take the batches that the journals hold, and run the rest."""
    place = os.path.commonpath(list(paths.values()))
    by_value = {(point.settings, point.value): point for point in points}
    with ExitStack() as stack:
        kept = {settings: stack.enter_context(closing(journal.Journal(path, settings)))
                for settings, path in paths.items()}
        for settings, own in kept.items():
            for value, index, batch in own.replay():
                if (settings, value) in by_value:
                    by_value[settings, value].add(index, batch)
        if resumed := sum(point.counted for point in points):
            say(f"resuming with {resumed} finished batch(es) from {place}")
        if foreign := sum(own.foreign for own in kept.values()):
            say(f"warning: {foreign} batch(es) come from a release whose results differ, and are "
                f"counted with the new ones; delete {place} to run them again")
        pool, width = stack.enter_context(_workers(args))
        show = stack.enter_context(progress("Simulating"))

        def finished(point: batches.Point, index: int, batch: batches.Batch) -> None:
            kept[point.settings].append(point.value, index, batch)
            show(batches.share_done(points))
        batches.run_points(points, pool, width, finished)
