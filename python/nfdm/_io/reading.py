# SPDX-License-Identifier: GPL-3.0-or-later
"""What every reader needs: a file's bytes, and refusals that name the file."""
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

MAX_BYTES = 128 << 20  # of a file that is read whole


def whole(path: Path | str, limit: int = MAX_BYTES) -> bytes:
    """The bytes of a file or a pipe."""
    with open(path, "rb") as file:
        if len(data := file.read(limit + 1)) > limit:
            raise ValueError(f"is larger than the limit of {limit >> 20} MiB")
    return data


@contextmanager
def naming(path: Path | str) -> Iterator[None]:
    """Put a file's name in front of a refusal."""
    try:
        yield
    except ValueError as error:
        raise ValueError(f"{path}: {error}") from error


@contextmanager
def refusing(fault: str) -> Iterator[None]:
    """Make a ValueError of the many kinds that other libraries' parsers let through."""
    try:
        yield
    except (ImportError, FileNotFoundError, PermissionError, IsADirectoryError):
        raise
    except Exception as error:
        raise ValueError(f"{fault} ({str(error)[:200] or type(error).__name__})") from error
