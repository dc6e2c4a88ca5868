# SPDX-License-Identifier: GPL-3.0-or-later
"""SigMF recordings, with the `nfdm` extension that carries the alphabet and the framing."""
import json
import os
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from itertools import chain
from pathlib import Path
from typing import Any

import numpy as np

import nfdm
from . import _diagnostics
from ._io import files, formats, json_file, sigmf_files
from ._io.channels import Request
from ._io.iq import Datatype, Samples
from ._io.reading import naming
from ._io.signals import Signal

__all__ = ["Framing", "Recording", "read", "read_capture", "read_raw", "write"]

CONVENTIONS = ("physics", "engineering")
_USUAL_RATE = 1e6
# These describe the bytes of one dataset, and so do not pass to another.
_STORAGE_KEYS = {f"core:{key}" for key in (
    "dataset metadata_only num_channels sha512 trailing_bytes header_bytes".split())}


@dataclass
class Framing:
    """What both ends of a burst link must agree on."""

    alphabet: nfdm.alphabet | nfdm.carriers
    pulses_per_burst: int = 256
    frequency_offset: float = 0.0
    link: nfdm.link | None = None
    modem: nfdm.modem | None = None  # With one, the bursts are its packets, of any length.
    convention: str = "physics"
    bursts: int | None = None  # how many were sent, if they are a test pattern
    chirps: bool = False  # whether the bursts begin with chirps, as only stored ones do

    @classmethod
    def of_modem(cls, modem: nfdm.modem) -> "Framing":
        """The framing of a modem's packets."""
        return cls(modem.alphabet, frequency_offset=modem.frequency_offset, link=modem.link,
                   modem=modem, convention=modem.convention)

    def _bursts(self, chunks: Iterable[Samples], rate_ratio: float, model: nfdm.model | None = None,
                max_frequency_error: float | None = None) -> Iterator[nfdm.burst]:
        """The bursts of a whole stream, in whichever format this framing has."""
        receiver: Any
        if self.modem:
            receiver = self.modem.receiver(rate_ratio, max_frequency_error or 0.04, model=model,
                                           sent=[])
        else:
            receiver = (nfdm.chirp_reader if self.chirps else nfdm.synchronizer)(
                self.alphabet, self.pulses_per_burst, self.frequency_offset, self.link, rate_ratio,
                model, max_frequency_error, self.convention)
        for chunk in chain(chunks, [None]):
            for found in receiver.process([] if chunk is None else chunk, last=chunk is None):
                yield found.estimates if self.modem else found
        if receiver.cut_off:
            _diagnostics.warn("burst_cut_off", {}, "the input is cut off within a burst, which is left "
                              "out, or the transmitter's pulses_per_burst is smaller")


@dataclass
class _Chunks:
    """Samples that tell write() which recording they come from."""

    source: "Recording"
    pieces: Iterator[Samples]

    def __iter__(self) -> "_Chunks":
        return self

    def __next__(self) -> Samples:
        return next(self.pieces)


@dataclass
class Recording:
    """Samples on disk, and what the metadata says of them."""

    _signal: Signal
    framing: Framing | None = None
    sample_rate: float | None = None
    sent_sample_rate: float | None = None  # the transmitter's
    metadata: dict[str, Any] = field(default_factory=dict)  # the whole document

    @property
    def polarisations(self) -> int:
        """With two, each piece of chunks() is samples x 2."""
        return self._signal.polarisations

    def chunks(self) -> Iterator[Samples]:
        """The samples of all captures as complex64, piece by piece; integers span -1 to 1."""
        return _Chunks(self, self._signal.chunks())

    def bursts(self, model: nfdm.model | None = None) -> Iterator[nfdm.burst]:
        """The restored bursts, in any format that the metadata describes, in constant memory."""
        if not self.framing:
            raise ValueError(f"{self._signal.path}: does not say how its bursts were framed; set its "
                             "framing, with chirps=True if they begin with chirps")
        ratio = self.sample_rate / self.sent_sample_rate if (
            self.sample_rate and self.sent_sample_rate) else 1.0
        return self.framing._bursts(self.chunks(), ratio, model)

    def _first(self, count: int) -> Samples:
        """The first samples, up to a count."""
        pieces = [np.zeros((0, 2) if self.polarisations > 1 else 0, np.complex64)]
        for chunk in self.chunks():
            pieces.append(chunk[:count])
            if (count := count - len(chunk)) <= 0:
                break
        return np.concatenate(pieces)


def _as_meant(holder: Any) -> Any:
    """A recording says which link was used, so the values of that link are meant, however unusual."""
    if not isinstance(holder, dict):
        return holder
    return holder | {key: _as_meant(holder[key]) for key in ["nfdm:modem"] if key in holder} | {
        key: holder[key] | {"unusual": True} for key in ("nfdm:link", "link")
        if isinstance(holder.get(key), dict)}


def _framing(top: dict[str, Any]) -> Framing | None:
    if not any(key.startswith("nfdm:") for key in top):
        return None
    top = _as_meant(top)
    if "nfdm:modem" in top:
        with naming("nfdm:modem"):
            modem = nfdm.modem.from_json(json.dumps(top["nfdm:modem"]))
        return replace(Framing.of_modem(modem),
                       bursts=json_file.number(top, "nfdm:burst_count", None, 1, 2**63, whole=True))
    if ("nfdm:alphabet" in top) == ("nfdm:carriers" in top):
        raise ValueError("nfdm:alphabet is missing, or stands beside nfdm:carriers")
    stored: dict[str, Any] = {"link": None}
    for key, parse in (("alphabet", nfdm.alphabet.from_json), ("carriers", nfdm.carriers.from_json),
                       ("link", nfdm.link.from_json)):
        if f"nfdm:{key}" in top:
            with naming(f"nfdm:{key}"):
                stored[key] = parse(json.dumps(top[f"nfdm:{key}"]))
    if (convention := top.get("nfdm:convention", "physics")) not in CONVENTIONS:
        raise ValueError(f"nfdm:convention is {convention!r:.40}, but must be physics or engineering")
    return Framing(stored.get("alphabet") or stored["carriers"],
                   json_file.number(top, "nfdm:pulses_per_burst", 256, 1, 2**24, whole=True),
                   json_file.number(top, "nfdm:frequency_offset", 0.0, -0.4, 0.4), stored["link"],
                   convention=convention, chirps=top.get("nfdm:format", 1) == 1)


def _segments(paths: Sequence[Path], request: Request) -> list[Recording]:
    """A recording for each segment of a capture, which has one file, or one for each channel."""
    if not paths:
        raise ValueError("path is an empty list, but must name a file")
    if request.polarisations not in (None, 1, 2):
        raise ValueError(f"polarisations is {request.polarisations}, but must be 1 or 2")
    if request.sample_rate is not None and not 1e-9 <= request.sample_rate <= 1e18:
        raise ValueError(f"sample_rate is {request.sample_rate:g}, but must be from 1e-9 to 1e18")
    records = [record for path in paths for record in formats.read(path, request)]
    document = records[0].document if len(paths) == 1 else {}
    with naming(sigmf_files.metadata_path(paths[0]) if document else paths[0]):
        framing = _framing(top := document.get("global", {}))
        sent = json_file.number(top, "nfdm:sample_rate", None, 1e-9, 1e18)
    if not (request.polarisations or request.pulses):
        request = replace(request, polarisations=framing.alphabet.polarisations if framing else 1)
    signal = Signal(records, request)
    # Fifteen digits give back a rate that went through its inverse.
    rate = float(f"{1 / signal.timebase.step:.15g}") if signal.timebase else None
    return [Recording(signal.segment(index), framing, rate, sent, document)
            for index in range(signal.segments)]


def _open(paths: Sequence[Path], request: Request) -> Recording:
    recording, *others = _segments(paths, request)
    if others:
        raise ValueError(f"{paths[0]}: holds {len(others) + 1} segments, each of which is a capture of "
                         "its own; choose one with --segment")
    return recording


def _listed(channels: str | int | Sequence[str | int] | None) -> str | None:
    return ",".join(map(str, np.atleast_1d(np.array(channels, object)))) if channels else None


def read(path: str | os.PathLike[str], datatype: str | None = None, polarisations: int | None = None, *,
         channels: str | int | Sequence[str | int] | None = None,
         ignore_checksum: bool = False) -> Recording:
    """Open a recording by either of its files, a collection, or an archive of either.

    `datatype` overrules the recording's own. Each of the `polarisations` takes one complex channel
    or two real ones, which are the first or those that `channels` lists, from 1. By default there are
    as many as its alphabet has, or else one. Samples that fail their core:sha512 are refused.
    """
    return _open([Path(path)], Request(channels=_listed(channels), format="sigmf", datatype=datatype,
                                       ignore_checksum=ignore_checksum, polarisations=polarisations,
                                       combine=False))


def read_capture(path: str | os.PathLike[str] | Sequence[str | os.PathLike[str]],
                 variable: str | None = None, polarisations: int = 1, real: bool = False, *,
                 channels: str | int | Sequence[str | int] | None = None, columns: str | None = None,
                 segment: int | None = None, sample_rate: float | None = None,
                 format: str | None = None, ignore_checksum: bool = False) -> Recording:
    """Open an instrument's file, or a list with one file for each channel.

    `variable` names the samples, or their two parts as "I,Q", where a file holds more.
    Two polarisations take twice the channels or columns, x first. If only one is asked for, such
    channels are combined. A `real` signal takes one. The keywords are the commands' options.
    """
    paths = [Path(path)] if isinstance(path, (str, os.PathLike)) else list(map(Path, path))
    if format not in (None, *formats.CHOICES):
        raise ValueError(f"format is {format!r:.40}, but must be one of {', '.join(formats.CHOICES)}")
    return _open(paths, Request(variable, _listed(channels), columns, segment, sample_rate, format,
                                None, ignore_checksum, polarisations, real))


def read_raw(path: str | os.PathLike[str], datatype: str, polarisations: int = 1) -> Recording:
    """Open a file or pipe of bare IQ samples; two polarisations take turns in it."""
    return _open([Path(path)], Request(format="cf32", datatype=datatype, polarisations=polarisations))


def _objects(values: Any) -> list[dict[str, Any]]:
    return [{key: value for key, value in item.items() if key not in _STORAGE_KEYS}
            for item in (values if isinstance(values, list) else []) if isinstance(item, dict)]


def _whole(pulses: Any) -> int:
    if pulses != int(pulses):
        raise ValueError(f"pulses_per_burst is {pulses:g}, but must be a whole number")
    return int(pulses)


def _describe(kept: dict[str, Any], framing: Framing | None, rate: float, kind: Datatype,
              channels: int = 1) -> Any:
    """The document of a recording, on top of the one that it is made from."""
    if not 1 <= rate <= 1e12:
        raise ValueError(f"sample_rate is {rate:g}, but SigMF allows 1 to 1e12")
    top, = _objects([kept.get("global") or {}])
    sent = top.get("nfdm:sample_rate", rate) if top.get("core:sample_rate") == rate else rate
    sent = framing and framing.modem and framing.modem.sample_rate or sent
    top |= {"core:datatype": kind.name + ("_le" if kind.size > 2 and "_" not in kind.name else ""),
            "core:version": "1.2.0", "core:sample_rate": rate,
            "core:recorder": f"gr-nfdm {nfdm.__version__}"}
    if channels > 1:
        top["core:num_channels"] = channels
    if framing:
        top = {key: value for key, value in top.items() if key not in sigmf_files.OWN_KEYS}
        others = [entry for entry in _objects(
            top.get("core:extensions")) if entry.get("name") != "nfdm"]
        top |= {"core:extensions": [*others, {"name": "nfdm", "version": "1.0.0", "optional": True}],
                "nfdm:format": 1 if framing.modem or framing.chirps else 2, "nfdm:sample_rate": sent}
    if framing and framing.modem:
        top["nfdm:modem"] = json.loads(framing.modem.to_json())
        if framing.bursts:
            top["nfdm:burst_count"] = framing.bursts
    elif framing:
        top |= {"nfdm:pulses_per_burst": _whole(framing.pulses_per_burst),
                "nfdm:frequency_offset": framing.frequency_offset,
                f"nfdm:{type(framing.alphabet).__name__}": json.loads(framing.alphabet.to_json())}
        if framing.link:
            top["nfdm:link"] = json.loads(framing.link.to_json())
        if framing.convention != "physics":
            top["nfdm:convention"] = framing.convention
    return {"global": top, "captures": _objects(kept.get("captures")) or [{"core:sample_start": 0}],
            "annotations": _objects(kept.get("annotations"))}


def _json_text(document: Any) -> str:
    def plain(value: Any) -> Any:
        if not isinstance(value, (np.generic, np.ndarray)) or np.iscomplexobj(value):
            raise ValueError(f"the metadata holds {value!r:.40}, which JSON has no form for")
        return value.tolist()

    return json.dumps(document, indent=2, default=plain, allow_nan=False) + "\n"


def _as_rows(chunk: Any, framing: Framing | None) -> Any:
    """A chunk as plain samples, or as a row of two for each sample."""
    chunk = np.asarray(chunk)
    if chunk.ndim == 2 and len(chunk) == 2 != chunk.shape[1] and not (
            framing and chunk.shape[1] == framing.alphabet.grid.samples):  # These would be two pulses.
        chunk = chunk.T
    if chunk.ndim < 2 or chunk.shape[-1] != 2:
        return chunk.ravel()
    if not np.iscomplexobj(chunk):
        raise _diagnostics.error("real_pair", {}, "a chunk is real and has two columns or rows. If "
                                 "they are I and Q, pass I + 1j * Q; if they are two polarisations, "
                                 "pass them as complex numbers")
    return chunk.reshape(-1, 2)


def write(path: str | os.PathLike[str], chunks: Iterable[Samples], framing: Framing | None = None,
          sample_rate: float = _USUAL_RATE, datatype: str = "cf32_le",
          metadata: dict[str, Any] | None = None) -> int:
    """Write a .sigmf-meta and .sigmf-data pair, whole or not at all. Returns the sample count.

    `chunks` may also be one array. Chunks of samples x 2, or of 2 x samples, make two channels.

    The keys, captures and annotations of `metadata` are kept, and so is its sample rate unless one
    is given. For a recording's own chunks(), it is by default that recording's.
    """
    meta, data = sigmf_files.pair(Path(path))
    kind = Datatype(datatype)
    if metadata is None and isinstance(chunks, _Chunks):
        metadata = chunks.source.metadata or {"global": {"core:sample_rate": chunks.source.sample_rate}}
    if sample_rate is _USUAL_RATE and metadata:
        sample_rate = metadata.get("global", {}).get("core:sample_rate") or sample_rate
    # What cannot be written is refused before the samples are.
    _json_text(_describe(metadata or {}, framing, sample_rate, kind))
    count, channels = 0, framing.alphabet.polarisations if framing else None
    with files.replacing(meta) as meta_draft, files.replacing(data) as data_draft:
        with data_draft.open("wb") as file:
            for chunk in [chunks] if isinstance(chunks, np.ndarray) else chunks:
                chunk = _as_rows(chunk, framing)
                own = chunk.ndim
                if own != (channels := channels or own):
                    raise ValueError(f"a chunk has {own} polarisation(s), but the recording {channels}")
                count += file.write(kind.encode(chunk)) // (kind.size * channels)
        meta_draft.write_text(_json_text(_describe(metadata or {}, framing, sample_rate, kind,
                                                   channels or 1)))
    return count
