# SPDX-License-Identifier: GPL-3.0-or-later
"""Get back a file that `gr-nfdm transmit` sent, from a recording or live over ZeroMQ.

If data was lost, the exit status is 1 and the output is left as it was. What arrived is then kept
beside it with the ending .partial, with zeros in the gaps.
"""
import argparse
import shutil
from collections.abc import Iterator
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import IO, Any

import nfdm
from .. import sigmf
from .._io import files, iq
from .._transport import zeromq
from .._transport.assembler import Assembler
from . import capture, convention, diagnose, options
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
    parser.add_argument("--packets", action="store_true",
                        help="the modem's packets are no file from transmit; write their bytes one "
                        "after another")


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
    if result["packets_output"]:
        print(f"Wrote {result['other_packets']} packet(s) that are not part of a file to "
              f"{result['packets_output']}")


class Arrivals:
    """The bursts of a stream, each with its decided pulses or with the packet of a modem."""

    def __init__(self, receiver: capture.Receiver, rule: str):
        self._receiver, framing = receiver, receiver.framing
        self.span = 0  # the highest number of the modem's packets, plus one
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
        for packet in capture.packets(self._decoder, chunks):
            self.span = max(self.span, packet.number + 1)
            yield packet.estimates, packet.data


class Reception:
    """One pass over a stream, whose data goes to temporary files."""

    def __init__(self, args: argparse.Namespace, recording: sigmf.Recording | None,
                 receiver: capture.Receiver, stack: ExitStack):
        self.receiver, self.tally, self.watch = receiver, capture.Tally(), diagnose.Watch()
        self.data, spare, self.packets = (stack.enter_context(files.scratch()) for _ in range(3))
        self.file, self.other_packets = Assembler(self.data, spare), 0
        arrivals = Arrivals(receiver, args.rule)
        chunks = recording.chunks() if recording else zeromq.receive(
            zeromq.complete(args.input if args.zmq is None else args.zmq), args.timeout,
            receiver.framing.alphabet.polarisations)
        file, late = self.file, 0  # bursts since the file was whole
        for burst, decided in arrivals.of(self.watch.over(chunks)):
            self.tally.add(burst)
            if (args.packets or not file.add(decided)) and isinstance(decided, bytes):
                self.other_packets += 1
                self.packets.write(decided)
            # A live stream may never end, but its sender waits for the last repair packets to go.
            late += file.whole
            if not recording and file.layout and file.whole and (
                    late > file.layout.repair or file.last_index == file.layout.packets - 1):
                break
        # The modem counts gaps only from its first packet on, but a transmitter starts at number 0.
        self.lost = max(arrivals.lost, arrivals.span - self.tally.found)


def _keep(data: IO[bytes], output: Path, ending: str | None) -> str:
    """Write the output, or with an ending a new file beside it. Returns the name."""
    path = files.unused_name(output, ending) if ending else output
    with files.replacing(path, like=output) as draft, draft.open("wb") as written:
        data.seek(0)
        shutil.copyfileobj(data, written)
    return str(path)


def _store(args: argparse.Namespace, got: Reception) -> dict[str, Any]:
    """Write what arrived, and return the counts."""
    file, loose = got.file, got.other_packets
    data, good = (got.packets, loose) if args.packets else (got.data, file.good)
    complete = bool(loose and not got.lost) if args.packets else file.intact()
    # A pipe holds nothing that partial data could replace, and has no place beside it.
    piped = files.is_stream(args.output)
    result = {"found": got.tally.found, "good": good, "failed": file.failed,
              "missing": got.lost if args.packets else file.missing(), "repaired": file.repaired,
              "complete": complete, "bytes": data.seek(0, 2),
              "other_packets": 0 if args.packets else loose,
              "output": _keep(data, args.output, None if complete or piped else "partial") if (
                  good) else None}
    if not got.tally.found and got.lost:  # The modem returns only good packets.
        result |= {"found": got.lost, "failed": got.lost}
    return result | {"packets_output": _keep(got.packets, args.output, "packets") if (
        result["other_packets"] and not piped) else None}


def run(args: argparse.Namespace) -> int:
    """Run this command."""
    recording = _open(args)
    receiver = capture.Receiver.of(args, recording)
    receiver.model = options.trained(args)
    if args.packets and not receiver.framing.modem:
        raise ValueError("--packets is for the modem's packets; give --modem")
    with ExitStack() as stack:
        def receive(settings: capture.Receiver) -> Reception:
            return Reception(args, recording, settings, stack)

        got = convention.in_fitting_convention(args, recording, receiver, receive)
        result = _store(args, got) | {
            "rate_ratio": receiver.rate_ratio, "convention": got.receiver.framing.convention,
            "sample_rate": recording and recording.sample_rate, **got.tally.means()}
    setting = None
    if recording and not result["good"] and not receiver.framing.modem:
        with suppress(OSError):
            diagnose.check_datatype(recording, got.receiver, got.tally.means()["matched"] or 0)
            setting = diagnose.other_setting(recording, got.receiver)
    for hint in diagnose.hints(result, got.file.foreign, got.watch.lack, setting):
        say(hint)
    if args.json:
        print(to_json(result))
    else:
        _print(result)
        if got.receiver is not receiver:
            print(f"The samples were read in the {result['convention']} convention")
    return 0 if result["complete"] else 1
