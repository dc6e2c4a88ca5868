# SPDX-License-Identifier: GPL-3.0-or-later
"""Runs the batches of `sweep` and `compare` on threads or a cluster, and keeps them for resuming."""
import argparse
import hashlib
import json
import os
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, closing
from pathlib import Path
from typing import Any

from .._io import files
from .._studies import batches, journal, plotting
from .._studies.simulation import Sums
from . import cluster, options
from .console import progress, say, to_csv, to_json


def _table_path(text: str) -> Path:
    if Path(text).suffix.lower() not in (".csv", ".json"):
        raise argparse.ArgumentTypeError(f"{text}: the output's name must end in .csv or .json")
    return Path(text)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Add the outputs, and where the batches run."""
    options.add_seed(parser)
    parser.add_argument("-o", "--output", type=_table_path, metavar="FILE",
                        help="write the results as .csv or .json; finished batches are kept beside it")
    parser.add_argument("--plot", type=plotting.picture_path, metavar="PICTURE",
                        help="write a .png, .pdf or .svg")
    where = parser.add_mutually_exclusive_group()
    where.add_argument("--workers", type=options.whole(1, 1024), default=options.cores(),
                       help="the number of local threads (default: all cores)")
    where.add_argument("--scheduler", metavar="ADDRESS",
                       help="run on this Dask cluster, whose workers need the same gr-nfdm")


def write(output: Path | None, document: dict[str, Any]) -> None:
    """Write the results, if there is an output. CSV takes only their points."""
    if output:
        files.write_text(output, to_csv(document["points"]) if output.suffix.lower() == ".csv"
                         else to_json(document) + "\n")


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
        pool, width = stack.enter_context(cluster.workers(args.scheduler)) if args.scheduler else (
            stack.enter_context(ThreadPoolExecutor(args.workers)), lambda: int(args.workers))
        show = stack.enter_context(progress("Simulating"))

        def finished(point: batches.Point, index: int, batch: Sums) -> None:
            kept[point.settings].append(point.value, index, batch)
            show(batches.share_done(points))
        batches.run_points(points, pool, width, finished)
