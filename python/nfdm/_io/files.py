# SPDX-License-Identifier: GPL-3.0-or-later
"""Output files that are written whole or not at all, and never over an input."""

import os
import secrets
import shutil
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path

_drafts: set[Path] = set()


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


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """Give a draft to write, which takes the place of `path` if all goes well."""
    if path.exists() and not path.is_file():  # a pipe or a device cannot be replaced
        yield path
        return
    target = path.resolve()
    draft = target.with_name(f".{secrets.token_hex(4)}.{target.name[-100:]}")
    _drafts.add(draft)
    try:
        draft.touch(exist_ok=False)
        yield draft
        with draft.open("rb") as written:
            os.fsync(written.fileno())
        if target.exists():
            shutil.copymode(target, draft)
        draft.replace(target)
    except OSError as error:
        if error.filename in (None, str(draft)):
            error.filename = str(path)
        raise
    finally:
        draft.unlink(missing_ok=True)
        _drafts.discard(draft)


def write_text(path: Path, text: str) -> None:
    """Write a UTF-8 file."""
    with replacing(path) as draft:
        draft.write_text(text, encoding="utf-8")


def discard_drafts() -> None:
    """Remove what is half written, before an abrupt exit."""
    for draft in list(_drafts):
        draft.unlink(missing_ok=True)
