# SPDX-License-Identifier: GPL-3.0-or-later
"""Tells a file's format by its first bytes or by its name, and calls its reader."""
from dataclasses import replace
from pathlib import Path

from . import file_meta, iq_tar, scopes, sigmf_files, tables, variables, wav
from .channels import Record, Request, of_dataset
from .iq import Dataset, Datatype
from .reading import naming

_READERS = {"csv": tables.read, "npy": variables.read, "mat": variables.read, "hdf5": variables.read,
            "wav": wav.read, "iq.tar": iq_tar.read, "lecroy": scopes.read_lecroy,
            "keysight": scopes.read_keysight, "tektronix": scopes.read_tektronix,
            "file meta": file_meta.read}
ARRAYS = ("npy", "mat", "hdf5")
CHOICES = ("csv", *ARRAYS, "wav", "cf32")  # of --format
HELP = "SigMF, WAV, CSV, .mat, HDF5, .npy, .iq.tar, .trc, Keysight's .bin, Tektronix's .wfm or raw IQ"
_ENDINGS = {"csv": (".csv", ".tsv", ".txt", ".asc", ".prn", ".dat"), "npy": (".npy",), "mat": (".mat",),
            "hdf5": (".h5", ".hdf5", ".hdf", ".he5"), "wav": (".wav", ".wave", ".rf64"),
            "iq.tar": (".iq.tar",)}
# File endings, and UHD's and Soapy's names, for SigMF's datatypes.
_RAW_NAMES = {"cf32": "cf32_le", "fc32": "cf32_le", "cfile": "cf32_le", "sc16": "ci16_le",
              "cs16": "ci16_le", "sc8": "ci8", "cs8": "ci8", "cu8": "cu8"}
_RAW_PULSE_ENDINGS = (".raw", ".bin", ".iq", sigmf_files.DATA)  # These hold cf32.
# Formats that are not read: their endings, their first bytes, what they are, and what to save instead.
_EXPORTS = [
    ((".isf",), (b":WFMP",), "a Tektronix .isf file", ".wfm, .mat or CSV"),
    ((".wfmx", ".tiq"), (b"<DataFile",), "a file of a Tektronix AWG or analyser", ".mat"),
    ((), (b"RG01", b"RG03"), "a Rigol .bin file", "CSV"),
    ((".wfm.bin", ".wv"), (b"{TYPE:",), "a Rohde & Schwarz waveform", "CSV, HDF5 or .iq.tar"),
    ((".wfm",), (b"MAGIC 1000",), "no .wfm file of a Tektronix oscilloscope", "CSV"),
    ((".trc",), (), "no .trc file of a LeCroy oscilloscope", "CSV"),
    ((".wdf",), (b"%WDF",), "a Yokogawa .wdf file", "CSV"),
    ((".psdata",), (), "a PicoScope file", ".mat or CSV"),
    ((".tdms",), (b"TDSm",), "a LabVIEW TDMS file", "CSV or HDF5"),
    ((".xlsx", ".xls", ".ods"), (), "a spreadsheet", "CSV"),
    ((".npz",), (), "an archive of NumPy arrays", ".npy")]


def _datatype(path: Path, request: Request) -> str | None:
    """That of a raw file, if the user or its ending gives one."""
    usual = request.format == "cf32" or request.pulses and path.suffix.lower() in _RAW_PULSE_ENDINGS
    given = _RAW_NAMES.get(request.datatype or "", request.datatype)
    return given or _RAW_NAMES.get("cf32" if usual else path.suffix[1:].lower())


def format_of(path: Path, request: Request) -> str:
    """One of _READERS, "sigmf" or "raw"."""
    meta, name, start = sigmf_files.pair(path)[0] if path.name else path, path.name.lower(), b""
    if request.format == "sigmf" or not request.format and sigmf_files.is_described(path):
        return "sigmf"
    if path.is_file():  # A pipe can be read only once.
        with path.open("rb") as file:
            start = file.read(scopes.MARKED_BYTES)
    if own := "file meta" if start.startswith(file_meta.MARK) else scopes.maker_of(start):
        return own
    if request.format:
        return "raw" if request.format == "cf32" else request.format
    for endings, marks, what, instead in _EXPORTS:
        if start.startswith(marks) or start and name.endswith(endings) and not request.datatype:
            raise ValueError(f"is {what}, and cannot be read; export the waveform as {instead}")
    named = next((kind for kind, endings in _ENDINGS.items() if name.endswith(endings)), None)
    if named and not request.datatype:
        return named
    if meta.is_file() and not (request.datatype and path.exists()):
        return "sigmf"
    path.stat()  # A missing file is named as such.
    if not _datatype(path, request):
        raise ValueError("is no SigMF recording, and its ending names no other format. Give --datatype "
                         "only if it holds raw samples, or give --format; an instrument's own format "
                         "must be exported as CSV")
    return "raw"


def read(path: Path, request: Request) -> list[Record]:
    """A file's channels. A SigMF collection has a record for each recording."""
    with naming(path):
        kind = format_of(path, request)
        if kind == "raw":
            dataset = Dataset(path, Datatype(_datatype(path, request)), [(0, None)],
                              request.polarisations or 1)
            return [Record(path, of_dataset(dataset, None), format=kind)]
        if kind != "sigmf":
            return [replace(_READERS[kind](path, replace(request, format=kind)), format=kind)]
    datatype = _RAW_NAMES.get(request.datatype or "", request.datatype)
    return sigmf_files.read(path, datatype, not request.ignore_checksum)
