# SPDX-License-Identifier: GPL-3.0-or-later
"""Finds the recordings in SigMF's files, archives and collections, and checks their metadata."""
import difflib
import hashlib
import os
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

from . import archives, json_file, reading
from .channels import Record, of_dataset
from .iq import Dataset, Datatype

META, DATA = ".sigmf-meta", ".sigmf-data"
ARCHIVES = (".sigmf", ".sigmf.gz", ".sigmf.xz", ".sigmf.bz2", ".tar", ".tar.gz", ".tgz", ".zip")
COLLECTION = ".sigmf-collection"
_MOST_STREAMS = 4  # I and Q of two polarisations
OWN_KEYS = tuple(f"nfdm:{key}" for key in ("format", "alphabet", "carriers", "pulses_per_burst",
                                           "frequency_offset", "sample_rate", "link", "modem",
                                           "convention", "burst_count"))
_GLOBAL_KEYS = tuple(f"core:{key}" for key in (
    "datatype sample_rate author collection dataset data_doi description hw license metadata_only "
    "meta_doi num_channels offset recorder sha512 trailing_bytes version geolocation extensions"
).split())
_CAPTURE_KEYS = tuple(f"core:{key}" for key in (
    "sample_start datetime frequency global_index header_bytes geolocation").split())


def is_described(path: Path) -> bool:
    """Whether this is a recording with its metadata, a collection or an archive."""
    return (path.name.endswith((META, COLLECTION, *ARCHIVES)) and not path.name.endswith(".iq.tar")
            or path.name.endswith(DATA) and pair(path)[0].exists())


def pair(path: Path) -> tuple[Path, Path]:
    """The metadata file and the data file of a recording."""
    stem = path.name.removesuffix(META).removesuffix(DATA)
    return path.with_name(stem + META), path.with_name(stem + DATA)


def _check_keys(holder: Any, place: str, known: tuple[str, ...]) -> None:
    """Other extensions' keys pass, and so do later versions' unless they look misspelt."""
    if not isinstance(holder, dict):
        raise ValueError(f"{place} must be an object")
    for key in (key for key in holder if key not in (*known, "comment")):
        near = difflib.get_close_matches(key[:80].lower(), known, 1, 0.86 if ":" in key else 0.7)
        if key.startswith("nfdm:") or near and (
                not key.endswith(":" + near[0].partition(":")[2]) or key[:4].lower() == "core"):
            near = near or difflib.get_close_matches(key[:80], known, 1, 0)
            raise ValueError(f"{place}: {key[:80]!r} is no known key; the nearest is {near[0]!r}")


def _sample_runs(document: dict[str, Any], frame: int, size: int) -> list[tuple[int, int | None]]:
    """The runs of sample bytes between the captures' headers."""
    top = document["global"]
    end = max(size - json_file.number(top, "core:trailing_bytes", 0, 0, 2**63, whole=True), 0)
    first = json_file.number(top, "core:offset", 0, 0, 2**64, whole=True)
    captures = document.get("captures", [])
    if not isinstance(captures, list):
        raise ValueError("captures must be a list")
    marks: list[tuple[int, int]] = []
    for index, capture in enumerate(captures):
        _check_keys(capture, f"captures[{index}]", _CAPTURE_KEYS)
        marks.append((json_file.number(capture, "core:sample_start", 0, 0, 2**64, whole=True),
                      json_file.number(capture, "core:header_bytes", 0, 0, 2**63, whole=True)))
    marks.sort(key=lambda mark: mark[0])
    if marks and marks[0][0] < first:  # many tools count from the file's start, whatever its offset
        first = 0
    runs, begin, headers = [], 0, 0
    for start, header in marks:
        if header:
            runs.append((begin, (start - first) * frame + headers))
            headers += header
            begin = (start - first) * frame + headers
    runs.append((begin, end))
    return [(low, min(high, end) - low) for low, high in runs if min(high, end) > low]


def _document(text: bytes) -> dict[str, Any]:
    document = json_file.parse(text)
    _check_keys(document, "the metadata", ("global", "captures", "annotations"))
    top = document.get("global")
    if isinstance(top, dict) and json_file.number(top, "nfdm:format", 1, 1, 2**63, whole=True) > 2:
        raise ValueError(f"nfdm:format is {top['nfdm:format']}, newer than this gr-nfdm can read")
    _check_keys(top, "global", _GLOBAL_KEYS + OWN_KEYS)
    extensions = top.get("core:extensions")
    for entry in extensions if isinstance(extensions, list) else ():
        if isinstance(entry, dict) and entry.get("optional") is False and entry.get("name") != "nfdm":
            raise ValueError(f"requires the extension {entry.get('name')!r:.80}, which gr-nfdm does "
                             "not know; if the samples need none of it, mark it as optional")
    if top.get("core:metadata_only"):
        raise ValueError("is metadata only, and has no samples")
    if "core:datatype" not in top:
        raise ValueError("core:datatype is missing")
    name = top.get("core:dataset", "x")
    if not isinstance(name, str) or name != os.path.basename(name) or name in ("", ".."):
        raise ValueError("core:dataset must be the name of a file beside the metadata")
    return dict(document)


def _check_sum(dataset: Dataset, size: int, stated: Any) -> None:
    digest = hashlib.sha512()
    with dataset.opened() as file:
        while piece := file.read(min(size, 1 << 20)):
            digest.update(piece)
            size -= len(piece)
    if digest.hexdigest() != str(stated).strip().lower():
        raise ValueError("its samples do not match core:sha512, so they were changed or damaged; give "
                         "--ignore-checksum to read them regardless")


def _record(text: bytes, name: str, datatype: str | None, check: bool,
            locate: Callable[[str], tuple[Path, int, str | None]]) -> Record:
    """`locate` gives the file that holds a dataset, its size, and its member in an archive."""
    document = _document(text)
    top = document["global"]
    path, size, member = locate(os.path.join(os.path.dirname(name), top.get(
        "core:dataset", os.path.basename(name).removesuffix(META) + DATA)))
    kind = Datatype(datatype or top["core:datatype"], True)
    channels = json_file.number(top, "core:num_channels", 1, 1, 4096, whole=True)
    dataset = Dataset(path, kind, _sample_runs(document, kind.size * channels, size), channels, member)
    if check and top.get("core:sha512"):
        _check_sum(dataset, size, top["core:sha512"])
    rate = json_file.number(top, "core:sample_rate", None, 1e-9, 1e18)
    return Record(path, of_dataset(dataset, rate), document=document)


def _collected(text: bytes, name: str) -> list[str]:
    """The metadata files that a collection lists. Early versions give each as a name and a hash."""
    document = json_file.parse(text)
    try:
        names = [entry["name"] if isinstance(entry, dict) else entry[0]
                 for entry in document["collection"]["core:streams"]]
    except (KeyError, IndexError, TypeError) as error:
        raise ValueError("collection must be an object whose core:streams name recordings") from error
    if not 1 <= len(names) <= _MOST_STREAMS or any(
            not isinstance(own, str) or own != os.path.basename(own) for own in names):
        raise ValueError(f"core:streams must name 1 to {_MOST_STREAMS} recordings beside the "
                         "collection, one for each channel")
    return [os.path.join(os.path.dirname(name), own.removesuffix(META) + META) for own in names]


def _in_archive(path: Path, datatype: str | None, check: bool) -> list[Record]:
    path.stat()  # A missing file is named as such.
    sizes: dict[str, int] = {}
    texts: dict[str, bytes] = {}
    try:
        for name, size, open_member in archives.members(path):
            if not os.path.basename(name).startswith("._"):
                sizes[name] = size
                if name.endswith((META, COLLECTION)):
                    few = len(texts) <= _MOST_STREAMS
                    texts[name] = open_member().read(min(size, json_file.MAX_BYTES + 1)) if few else b""
    except archives.ERRORS as error:
        if not texts:
            raise ValueError(
                f"is no whole SigMF archive ({str(error).partition(chr(10))[0]})") from error
    collections = [name for name in texts if name.endswith(COLLECTION)]
    if len(texts) > _MOST_STREAMS + 1 or len(collections or texts) != 1:
        raise ValueError(f"holds {len(texts) - len(collections)} recordings, but must hold one, or one "
                         "collection; unpack it and name one")

    def locate(member: str) -> tuple[Path, int, str]:
        if member not in sizes:
            raise ValueError(f"lacks the dataset {member!r}")
        return path, sizes[member], member

    names = list(texts)
    if collections:  # Each recording may have a folder of its own.
        by_name = {os.path.basename(name): name for name in texts}
        names = [by_name.get(name, name) for name in _collected(texts[collections[0]], "")]
    if lacking := [name for name in names if name not in texts]:
        raise ValueError(f"lacks the recording {lacking[0]!r:.80}")
    return [_record(texts[name], name, datatype, check, locate) for name in names]


def metadata_path(path: Path) -> Path:
    """The file to name in a message on a recording's metadata."""
    whole = path.name.endswith((COLLECTION, *ARCHIVES)) or path.is_file() and not pair(path)[0].exists()
    return path if whole else pair(path)[0]


def read(path: Path, datatype: str | None, check: bool) -> list[Record]:
    """The recording that a file belongs to, or those of a collection. `datatype` overrules theirs."""
    with reading.naming(meta := metadata_path(path)):
        if path.name.endswith(ARCHIVES):
            return _in_archive(path, datatype, check)
        if not meta.name.endswith((META, COLLECTION)):
            raise ValueError("is no SigMF recording; raw samples need a datatype")
        load = partial(reading.whole, limit=json_file.MAX_BYTES)
        names = _collected(load(path), str(path)) if path.name.endswith(COLLECTION) else [str(meta)]
        return [_record(load(name), name, datatype, check,
                        lambda data: (Path(data), os.stat(data).st_size, None)) for name in names]
