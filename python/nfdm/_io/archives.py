# SPDX-License-Identifier: GPL-3.0-or-later
"""Members of tar and zip archives, read in place and never unpacked."""
import lzma
import tarfile
import zipfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import IO, Any

ERRORS = (tarfile.TarError, zipfile.BadZipFile, EOFError, OSError, lzma.LZMAError, zlib.error,
          RuntimeError, UnicodeError, OverflowError)
MAX_MEMBERS = 10000


class _BoundedInfo(tarfile.TarInfo):
    """tarfile reads a long name or an extended header whole."""

    @classmethod
    def frombuf(cls, buf: Any, encoding: str, errors: str) -> Any:
        entry = super().frombuf(buf, encoding, errors)
        if entry.type in b"LKxgX" and entry.size > 1 << 20:
            raise tarfile.ReadError("a header passes the limit of 1 MiB")
        return entry


def _is_zip(path: Path) -> bool:
    with path.open("rb") as file:
        return file.read(4) == b"PK\3\4"


def members(path: Path) -> Iterator[tuple[str, int, Callable[[], Any]]]:
    """Each file's name and size, and a function that opens it while the listing lasts."""
    def listed() -> Iterator[tuple[str, int, Callable[[], Any]] | None]:
        if _is_zip(path):
            with zipfile.ZipFile(path) as zipped:
                for item in zipped.infolist():
                    yield item.filename, item.file_size, partial(zipped.open, item)
        else:
            with tarfile.open(path, tarinfo=_BoundedInfo) as tar:
                for entry in tar:
                    member = entry.name, entry.size, partial(tar.extractfile, entry)
                    yield member if entry.isfile() else None

    for count, member in enumerate(listed()):
        if count == MAX_MEMBERS:
            raise ValueError(f"has more than the limit of {MAX_MEMBERS} members")
        if member:
            yield member


class _TarMember:
    """tarfile's own reader drops what it has when the archive is cut off."""

    def __init__(self, stream: Any, start: int):
        self._stream, self._start, self.read1 = stream, start, stream.read1
        self.seek(0)

    def seek(self, offset: int) -> None:
        self._stream.seek(self._start + offset)


@contextmanager
def opened(path: Path, name: str) -> Iterator[Any]:
    """A member, with seek() and read1()."""
    try:
        if _is_zip(path):
            member: IO[bytes]
            with zipfile.ZipFile(path) as zipped, zipped.open(name) as member:
                yield member
        else:
            with tarfile.open(path, tarinfo=_BoundedInfo) as tar:
                yield _TarMember(tar.fileobj, next(e for e in tar if e.name == name).offset_data)
    except ERRORS as error:
        raise ValueError(f"{path}: cannot give {name!r:.80} ({error})") from error
