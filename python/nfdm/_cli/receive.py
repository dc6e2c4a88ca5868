# SPDX-License-Identifier: GPL-3.0-or-later
"""Get back a file that `gr-nfdm transmit` sent, from a recording or live over ZeroMQ.

The exit status is 1 if data was lost. The output then holds what arrived, with zeros in the gaps.
"""
import argparse
import shutil
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any

import nfdm
from .. import sigmf
from .._io import files, iq
from .._transport import zeromq
from .._transport.assembler import Assembler
from . import capture, diagnose, options
from .console import say, to_json

EXAMPLE = "gr-nfdm receive notes.sigmf-meta -o notes-copy.txt"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Add this command's arguments."""
    source = parser.add_mutually_exclusive_group(required=True)
    source.add_argument("input", nargs="?", metavar="IN",
                        help="SigMF, WAV, CSV, .mat, HDF5, .npy, .iq.tar, raw IQ or a ZeroMQ address")
    options.add_zmq(parser, source)
    parser.add_argument("-o", "--output", type=Path, required=True, metavar="FILE")
    capture.add_arguments(parser)
    parser.add_argument("--rule", choices=options.RULES, default=options.RULES[0],
                        help="the decision rule; joint makes the fewest errors (default: %(default)s)")
    options.add_model(parser)
    options.add_modem(parser)


def _open(args: argparse.Namespace) -> sigmf.Recording | None:
    if args.output == Path("-"):
        raise ValueError("standard output is for the report; name a file or a pipe with -o")
    live = args.zmq is not None or zeromq.is_address(args.input)
    recording, paths = (None, []) if live else capture.open_recording(args)
    files.check_outputs([args.output], [*paths, args.alphabet, args.link, args.model, args.modem])
    return recording


def _print(result: dict[str, Any]) -> None:
    missing = "an unknown count" if result["missing"] is None else result["missing"]
    print(f"Bursts: {result['found']} found, {result['failed']} failed their CRC, {missing} missing"
          + f", {result['repaired']} repaired" * bool(result["repaired"]))
    if result["snr_db"] is not None:
        rate = (result["sample_rate"] or 0) / result["rate_ratio"]
        print(f"SNR {result['snr_db']:.1f} dB, gain {result['gain']:.4g}, frequency offset "
              f"{result['frequency_error']:z.6f} of the sample rate"
              + (f" ({result['frequency_error'] * rate:z.1f} Hz)" if rate else "")
              + f", clock offset {result['clock_error_ppm']:z.1f} ppm, DC {abs(result['dc']):.2g}")
        if removed := list(diagnose.impairments(result)):
            print(f"Found: {'; '.join(removed)}")
    if result["output"]:
        print(f"Wrote {result['bytes']} bytes to {result['output']}"
              + ("" if result["complete"] else ", but data was lost"))


class Arrivals:
    """The bursts of a stream, each with its decided pulses or with the packet of a modem."""

    def __init__(self, receiver: capture.Receiver, rule: str):
        self._receiver, framing = receiver, receiver.framing
        self._decoder: nfdm.modem_receiver | nfdm.demodulator = (
            receiver.for_packets() if framing.modem
            else nfdm.demodulator(framing.alphabet, None, rule, framing.link, model=receiver.model))

    @property
    def lost(self) -> int:
        """The number of packets that the modem has lost."""
        return 0 if isinstance(self._decoder, nfdm.demodulator) else self._decoder.status().lost

    def of(self, chunks: Iterator[iq.Samples]) -> Iterator[tuple[nfdm.burst, nfdm.detection | bytes]]:
        """Those in these samples."""
        if isinstance(self._decoder, nfdm.demodulator):
            for burst in self._receiver.bursts(chunks):
                self._decoder.set_noise_variance(burst.noise_variance)
                yield burst, self._decoder.detect(burst.payload)
            return
        yield from ((one.estimates, one.data) for one in capture.packets(self._decoder, chunks))


def run(args: argparse.Namespace) -> int:
    """Run this command."""
    recording = _open(args)
    receiver = capture.Receiver.of(args, recording)
    receiver.model = options.trained(args)
    arrivals = Arrivals(receiver, args.rule)
    chunks = recording.chunks() if recording else zeromq.receive(
        zeromq.complete(args.input if args.zmq is None else args.zmq), args.timeout,
        receiver.framing.alphabet.polarisations)
    tally, watch = capture.Tally(), diagnose.Watch()
    with files.scratch() as scratch, files.scratch() as spare:
        file = Assembler(scratch, spare)
        late = 0  # bursts since the file was whole
        for burst, decided in arrivals.of(watch.over(chunks)):
            tally.add(burst)
            file.add(decided)
            # A live stream may never end, but its sender waits for the last repair packets to go.
            late += file.whole
            if not recording and file.layout and file.whole and (
                    late > file.layout.repair or file.last_index == file.layout.packets - 1):
                break
        complete = file.intact()
        size = scratch.seek(0, 2)
        if file.good:
            with files.replacing(args.output) as draft, draft.open("wb") as output:
                scratch.seek(0)
                shutil.copyfileobj(scratch, output)

    result = {"found": tally.found, "good": file.good, "failed": file.failed, "missing": file.missing(),
              "repaired": file.repaired, "complete": complete, "bytes": size,
              "output": str(args.output) if file.good else None, "rate_ratio": receiver.rate_ratio,
              "sample_rate": recording and recording.sample_rate, **tally.means()}
    if not tally.found and arrivals.lost:  # The modem returns only good packets.
        result |= {"found": arrivals.lost, "failed": arrivals.lost}
    setting = None
    if recording and not file.good and not receiver.framing.modem:
        with suppress(OSError):
            diagnose.check_datatype(recording, receiver, tally.means()["matched"] or 0)
            setting = diagnose.other_setting(recording, receiver)
    for hint in diagnose.hints(result, file.foreign, watch.lack, setting):
        say(hint)
    if args.json:
        print(to_json(result))
    else:
        _print(result)
    return 0 if complete else 1
