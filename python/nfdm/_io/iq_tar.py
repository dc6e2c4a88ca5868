# SPDX-License-Identifier: GPL-3.0-or-later
"""Rohde & Schwarz's iq-tar: a tar archive of one XML file of parameters and one file of samples."""
from collections.abc import Iterator
from pathlib import Path, PurePosixPath
from xml.etree import ElementTree

import numpy as np

from . import archives
from .arrays import Block
from .channels import Record, Request, of_dataset
from .iq import Dataset, Datatype
from .reading import refusing

_MAX_XML_BYTES = 16 << 20
_TYPES = {"int8": "i8", "int16": "i16_le", "int32": "i32_le", "float32": "f32_le", "float64": "f64_le"}


def _parameters(path: Path) -> tuple[dict[str, str], dict[str, int]]:
    """The XML file's elements, and the size of each member."""
    sizes = {}
    texts: list[bytes] = []
    for name, size, open_member in archives.members(path):
        sizes[name] = size
        if name.lower().endswith(".xml") and not PurePosixPath(name).name.startswith("._"):
            texts.append(open_member().read(min(size, _MAX_XML_BYTES)) if not texts else b"")
    if len(texts) != 1 or b"<!ENTITY" in texts[0]:
        raise ValueError("it must hold one plain XML file")
    return {child.tag.rpartition("}")[2]: (child.text or "").strip()
            for child in ElementTree.fromstring(texts[0])}, sizes


def read(path: Path, _request: Request) -> Record:
    """The channels in volts."""
    with refusing("cannot be read as an iq-tar file"):
        given, sizes = _parameters(path)
        if lacking := {"Samples", "Clock", "Format", "DataType", "DataFilename"} - set(given):
            raise ValueError(f"its XML file lacks {', '.join(sorted(lacking))}")
        form, samples, rate = given["Format"].lower(), int(given["Samples"]), float(given["Clock"])
        channels = int(given.get("NumberOfChannels") or 1)
        member = next((name for name in sizes if PurePosixPath(name).name == given["DataFilename"]), "")
        if (form not in ("complex", "real", "polar") or given["DataType"].lower() not in _TYPES
                or not member or not 1 <= channels <= 4096 or samples < 0):
            raise ValueError("its format, data type, counts or data file are none that iq-tar allows")
        kind = Datatype(("r" if form == "real" else "c") + _TYPES[given["DataType"].lower()], True)
        scale = float(given.get("ScalingFactor") or 1) * kind.full_scale
    length = samples * channels * kind.size
    if sizes[member] < length:
        raise ValueError(f"is cut off: it holds {sizes[member] // (channels * kind.size)} of its "
                         f"{samples} samples")
    dataset = Dataset(path, kind, [(0, length)], channels, member)

    def blocks() -> Iterator[Block]:
        for block in dataset.blocks():
            yield scale * (block.real * np.exp(1j * block.imag) if form == "polar" else block)

    return Record(path, of_dataset(dataset, rate if 0 < rate < np.inf else None, "V", blocks))
