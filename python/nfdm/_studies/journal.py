# SPDX-License-Identifier: GPL-3.0-or-later
"""A sweep's finished batches on disk: one line of settings, then one line for each batch."""
import fcntl
import json
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from .._io import files
from .batches import OPTIONAL, REVISION, Settings
from .metrics import COUNTS
from .simulation import Sums

_SUMS = {*COUNTS, "lost", "squared_lost"}
# Batches of earlier revisions left the PMD of a link in, so they are simulated again.
FIRST_EQUALISED = 4


def require_same(document: Any, settings: Settings, path: Path, newest: int = 1) -> None:
    """Refuse a file that another sweep made, or no sweep at all, or whose format is too new."""
    if not isinstance(document, dict) or not isinstance(document.get("settings"), dict):
        raise ValueError(f"{path}: is not a sweep's file; choose another output")
    if document.get("format") not in range(1, newest + 1):
        raise ValueError(f"{path}: has the format {document.get('format')!r:.20}, newer than this "
                         "gr-nfdm can read")
    if other := [key for key, value in (OPTIONAL | settings.record()).items()
                 if document["settings"].get(key, OPTIONAL.get(key)) != value]:
        raise ValueError(f"{path}: holds a sweep with other settings ({', '.join(other)}); "
                         "choose another output, or delete this file")


class Journal:
    """Each batch is appended as it finishes, so a kill costs only those still running."""

    def __init__(self, path: Path, settings: Settings):
        self._path, self._settings = path, settings
        self.foreign = 0  # replayed batches of another revision
        self._file = path.open("a+b")
        try:
            fcntl.flock(self._file, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            raise ValueError(f"{path}: another sweep is writing to it") from None

    def replay(self) -> Iterator[tuple[float, int, Sums]]:
        """The point, index and sums of each batch so far. It must come before append()."""
        header = self._line({"format": 1, "settings": self._settings.record()})
        self._file.seek(0)
        first = self._file.readline(1 << 27)
        if first != header and header.startswith(first):
            self._file.truncate(0)
            self._write(header)
            return
        require_same(self._parse(first), self._settings, self._path)
        line, has_pmd = first, self._settings.has_pmd()
        for line in iter(lambda: self._file.readline(1 << 16), b""):
            if self._is_batch(entry := self._parse(line)):  # a torn one is simply run again
                revision = entry.get("revision", 1)
                if revision in range(FIRST_EQUALISED) and has_pmd:
                    continue
                self.foreign += revision != REVISION
                yield entry["value"], entry["index"], entry["rules"]
        if not line.endswith(b"\n"):
            self._write(b"\n")

    def append(self, value: float, index: int, batch: Sums) -> None:
        """Keep a batch."""
        self._write(self._line({"value": value, "index": index, "rules": batch, "revision": REVISION}))

    def close(self) -> None:
        """Release the file."""
        self._file.close()

    def _is_batch(self, entry: Any) -> bool:
        try:
            return (type(entry["index"]) is int and type(entry["value"]) in (int, float)
                    and set(entry["rules"]) == set(self._settings.rules)
                    and all(set(sums) >= _SUMS and all(n >= 0 for n in sums.values())
                            for sums in entry["rules"].values()))
        except (KeyError, TypeError, AttributeError):
            return False

    def _write(self, data: bytes) -> None:
        with files.naming(self._path):
            self._file.write(data)
            self._file.flush()

    @staticmethod
    def _line(value: Any) -> bytes:
        return json.dumps(value, separators=(",", ":")).encode() + b"\n"

    @staticmethod
    def _parse(line: bytes) -> Any:
        try:
            return json.loads(line)
        except (ValueError, RecursionError):
            return None
