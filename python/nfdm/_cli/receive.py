# SPDX-License-Identifier: GPL-3.0-or-later
"""Get back a file that `gr-nfdm transmit` sent, from a recording or live over ZeroMQ.

The exit status is 1 if data was lost. The output then holds what arrived, with zeros in the gaps.
"""
import argparse
import shutil
import tempfile
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from ... import nfdm
from .. import sigmf
from .._io import files, iq
from .._transport import packets, zeromq
from . import diagnose, options
from .console import say, to_json

EXAMPLE = "gr-nfdm receive notes.sigmf-meta -o notes-copy.txt"
# File endings, and UHD's and Soapy's names, for SigMF's datatypes.
RAW_NAMES = {"cf32": "cf32_le", "fc32": "cf32_le", "cfile": "cf32_le", "sc16": "ci16_le",
             "cs16": "ci16_le", "sc8": "ci8", "cs8": "ci8", "cu8": "cu8"}
AVERAGED = ("snr_db", "gain", "frequency_error", "clock_error_ppm", "dc", "matched", "mirrored",
            "clipped")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Add this command's arguments."""
    source = parser.add_mutually_exclusive_group(required=True)
    source.add_argument("input", nargs="?", metavar="IN",
                        help="a SigMF recording or archive, a raw IQ file, or a ZeroMQ address")
    options.add_zmq(parser, source)
    parser.add_argument("-o", "--output", type=Path, required=True, metavar="FILE")
    options.add_framing(parser, "the recording's, or ")
    parser.add_argument(
        "--datatype", metavar="TYPE",
        help="of a raw file, such as cf32_le, ci16_le or cu8; it overrules a recording's")


@dataclass
class Tally:
    """Sums of the bursts' estimates."""

    found: int = 0
    sums: dict[str, Any] = field(default_factory=lambda: dict.fromkeys(AVERAGED, 0))

    def add(self, burst: nfdm.burst) -> None:
        """Count one burst."""
        self.found += 1
        for name in AVERAGED:
            self.sums[name] += getattr(burst, name)

    def means(self) -> dict[str, Any]:
        """Each estimate's mean; for a flag, the share of the bursts that had it."""
        return {name: total / self.found if self.found else None for name, total in self.sums.items()}


def _open(args: argparse.Namespace) -> sigmf.Recording | None:
    if args.output == Path("-"):
        raise ValueError("standard output is for the report; name a file or a pipe with -o")
    if args.zmq is not None or zeromq.is_address(args.input):
        files.check_outputs([args.output], [args.alphabet])
        return None
    path = Path(args.input)
    meta = sigmf._pair(path)[0] if path.name else path
    args.datatype = RAW_NAMES.get(args.datatype, args.datatype)
    if not args.datatype and not meta.exists():
        args.datatype = RAW_NAMES.get(path.suffix[1:].lower())
    if args.datatype and path.exists() and not (path.name.endswith(sigmf._ARCHIVES) or (
            sigmf._is_sigmf(path) and meta.exists())):
        recording = sigmf.read_raw(path, args.datatype)
    elif sigmf._is_sigmf(path) or meta.is_file():
        recording = sigmf.read(path, args.datatype)
    else:
        path.stat()
        raise ValueError(f"{path}: is no SigMF recording; for raw samples give --datatype")
    files.check_outputs([args.output], [path, meta, recording._dataset.path, args.alphabet])
    return recording


def _bursts(chunks: Iterator[iq.Samples], framing: sigmf.Framing) -> Iterator[nfdm.burst]:
    synchronizer = nfdm.synchronizer(framing.alphabet, framing.pulses_per_burst,
                                     framing.frequency_offset)
    # Even nothing but preambles then yields few payloads at once.
    piece = max(2**33 // (framing.pulses_per_burst * framing.alphabet.grid.samples), 4096)
    for chunk in chunks:
        for first in range(0, chunk.size, piece):
            yield from synchronizer.process(chunk[first:first + piece])
    yield from synchronizer.process([], last=True)
    if synchronizer.cut_off:
        say("warning: the input is cut off within a burst")


def _print(result: dict[str, Any]) -> None:
    missing = "an unknown count" if result["missing"] is None else result["missing"]
    print(f"Bursts: {result['found']} found, {result['failed']} failed their CRC, {missing} missing")
    if result["found"]:
        rate = result["sample_rate"]
        print(f"SNR {result['snr_db']:.1f} dB, gain {result['gain']:.4g}, frequency offset "
              f"{result['frequency_error']:z.6f} of the sample rate"
              + (f" ({result['frequency_error'] * rate:z.1f} Hz)" if rate else "")
              + f", clock offset {result['clock_error_ppm']:z.1f} ppm, DC {abs(result['dc']):.2g}")
    if result["output"]:
        print(f"Wrote {result['bytes']} bytes to {result['output']}"
              + ("" if result["complete"] else ", but data was lost"))


def run(args: argparse.Namespace) -> int:
    """Run this command."""
    recording = _open(args)
    framing = options.framing(args, recording.framing if recording else None)
    chunks = recording.chunks() if recording else zeromq.receive(
        zeromq.complete(args.input if args.zmq is None else args.zmq), args.timeout)
    demodulator = nfdm.demodulator(framing.alphabet)
    tally = Tally()
    with tempfile.TemporaryFile() as scratch:
        file = packets.Assembler(scratch, framing)
        for burst in _bursts(chunks, framing):
            tally.add(burst)
            demodulator.set_noise_variance(burst.noise_variance)
            file.add(demodulator.detect(burst.payload).bits)
            if not recording and file.good == file.expected:
                break  # a live stream may never end
        complete = file.intact()
        size = scratch.seek(0, 2)
        if file.good:
            with files.replacing(args.output) as draft, draft.open("wb") as output:
                scratch.seek(0)
                shutil.copyfileobj(scratch, output)

    result = {"found": tally.found, "good": file.good, "failed": file.failed,
              "missing": file.expected and max(file.expected - file.good - file.failed, 0),
              "complete": complete, "bytes": size, "output": str(args.output) if file.good else None,
              "sample_rate": recording and recording.sample_rate, **tally.means()}
    if recording and not file.good:
        with suppress(OSError):
            diagnose.check_datatype(recording, framing, tally.means()["matched"] or 0)
    for hint in diagnose.hints(result, recording, file.foreign):
        say(hint)
    if args.json:
        print(to_json(result))
    else:
        _print(result)
    return 0 if complete else 1
