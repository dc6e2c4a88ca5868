# SPDX-License-Identifier: GPL-3.0-or-later
"""Output files that are written whole or not at all, and never over an input."""

import errno
import itertools
import os
import secrets
import tempfile
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO

_WRITE_ERRORS = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG, errno.EIO)
_drafts: set[Path] = set()


def is_stream(path: Path) -> bool:
    """Whether a path names a pipe or a device, which can be written but not replaced."""
    return path.exists() and not path.is_file()


def unused_name(path: Path, ending: str) -> Path:
    """A path beside another that no file has yet, such as notes.txt.partial or notes.txt.2.partial."""
    names = (f"{path.name[:200]}{f'.{count}' * (count > 1)}.{ending}" for count in itertools.count(1))
    return next(other for other in map(path.with_name, names) if not os.path.lexists(other))


def state_folder() -> Path:
    """The folder for results that the user has named no place for."""
    folder = Path(os.environ.get("XDG_STATE_HOME") or Path.home() / ".local/state") / "gr-nfdm"
    folder.mkdir(parents=True, exist_ok=True)
    return folder


def check_outputs(outputs: Iterable[Path | None], inputs: Iterable[Path | str | None] = ()) -> None:
    """Refuse, before any work is done, outputs that cannot or must not be written."""
    sources = [source for source in inputs if source is not None and os.path.isfile(source)]
    seen = set()
    for path in filter(None, outputs):
        if path.is_dir():
            raise ValueError(f"{path}: is a folder, but the output must be a file")
        if not path.parent.is_dir():
            raise ValueError(f"{path}: the folder {path.parent} does not exist")
        if path.is_file() and any(path.samefile(source) for source in sources):
            raise ValueError(f"{path}: is also an input, and would be overwritten")
        if path.resolve() in seen:
            raise ValueError(f"{path}: is named for two outputs")
        seen.add(path.resolve())
        if not is_stream(path):
            with _draft_for(path):
                pass
        elif not os.access(path, os.W_OK):
            raise PermissionError(errno.EACCES, os.strerror(errno.EACCES), str(path))


@contextmanager
def naming(name: object, draft: Path | None = None) -> Iterator[None]:
    """Give a file's name to an error that has none, such as that of a full disk."""
    try:
        yield
    except OSError as error:
        if (error.errno in _WRITE_ERRORS if error.filename is None else error.filename == str(draft)):
            error.filename = str(name)
        raise


@contextmanager
def scratch() -> Iterator[IO[bytes]]:
    """Give a temporary file without a name."""
    with naming(f"a temporary file in {tempfile.gettempdir()}"), tempfile.TemporaryFile() as file:
        yield file


@contextmanager
def _draft_for(path: Path, private: bool = True) -> Iterator[Path]:
    """Give an empty file beside `path`, which is removed unless it has been renamed."""
    target = path.resolve()
    draft = target.with_name(f".{secrets.token_hex(4)}.{target.name[-50:]}")
    _drafts.add(draft)
    try:
        with naming(path, draft):
            draft.touch(0o600 if private else 0o666, exist_ok=False)
            yield draft
    finally:
        if draft.exists():
            draft.unlink()
        _drafts.discard(draft)


def _copy_access(source: Path, draft: Path) -> None:
    """Open a draft to those who may use the source, and to no one else."""
    status = source.stat()
    try:
        os.chown(draft, -1, status.st_gid)
        draft.chmod(status.st_mode & 0o777)
    except PermissionError:
        draft.chmod(status.st_mode & 0o707)


@contextmanager
def replacing(path: Path, like: Path | None = None) -> Iterator[Path]:
    """Give a draft to write, which takes the place of `path` if all goes well.

    It gets the permissions of the file `like`, which by default is the one that it replaces.
    """
    if is_stream(path):
        with naming(path):
            yield path
        return
    like = like or path
    with _draft_for(path, private=like.exists()) as draft:
        yield draft
        with draft.open("rb") as written:
            os.fsync(written.fileno())
        if like.exists():
            _copy_access(like, draft)
        draft.replace(path.resolve())


def write_text(path: Path, text: str) -> None:
    """Write a UTF-8 file."""
    with replacing(path) as draft:
        draft.write_text(text, encoding="utf-8")


def discard_drafts() -> None:
    """Remove what is half written, before an abrupt exit."""
    for draft in list(_drafts):
        draft.unlink(missing_ok=True)
