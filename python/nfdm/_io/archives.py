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
from typing import Any

ERRORS = (tarfile.TarError, zipfile.BadZipFile, EOFError, OSError, lzma.LZMAError, zlib.error,
          RuntimeError, UnicodeError, OverflowError)


def _at(stream: Any, offset: int) -> Any:
    stream.seek(offset)
    return stream


def members(path: Path) -> Iterator[tuple[str, int, Callable[[], Any]]]:
    """Each file's name and size, and a function that gives a stream at its start while listing lasts.

    The stream may go on past the member, since tarfile's own drops what it has of a cut archive.
    """
    with path.open("rb") as file:
        if file.peek(4).startswith(b"PK\3\4"):
            zipped = zipfile.ZipFile(file)
            for item in zipped.infolist():
                yield item.filename, item.file_size, partial(zipped.open, item)
        else:
            tar = tarfile.open(fileobj=file)
            for entry in filter(tarfile.TarInfo.isfile, tar):
                yield entry.name, entry.size, partial(_at, tar.fileobj, entry.offset_data)


@contextmanager
def opened(path: Path, name: str) -> Iterator[Any]:
    """The stream of one member."""
    listing = members(path)
    try:
        yield next(open_member for own, _, open_member in listing if own == name)()
    except ERRORS as error:
        raise ValueError(f"{path}: cannot give {name!r:.80} ({error})") from error
