# SPDX-License-Identifier: GPL-3.0-or-later
"""Get back a file that `gr-nfdm transmit` sent, from a recording or live over ZeroMQ.

If data was lost, the exit status is 1 and the output is left as it was. What arrived is then kept
beside it with the ending .partial, with zeros in the gaps.
"""
import argparse
import shutil
import warnings
from collections.abc import Iterator
from contextlib import ExitStack
from dataclasses import replace
from itertools import chain
from pathlib import Path
from typing import IO, Any

import nfdm
from .. import sigmf
from .._figures import with_prefix
from .._io import files, formats, iq
from .._transport import chirp_packets, zeromq
from .._transport.assembler import Assembler
from . import capture, convention, diagnose, options
from .console import say, to_json

EXAMPLE = "gr-nfdm receive notes.sigmf-meta -o notes-copy.txt"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Add this command's arguments."""
    source = parser.add_mutually_exclusive_group(required=True)
    source.add_argument("input", nargs="?", metavar="IN",
                        help=f"{formats.HELP}, or a ZeroMQ address")
    options.add_zmq(parser, source)
    parser.add_argument("-o", "--output", type=Path, required=True, metavar="FILE")
    capture.add_arguments(parser)
    parser.add_argument("--rule", choices=options.RULES, default=options.RULES[0],
                        help="the decision rule for bursts with chirps; the modem always uses joint, "
                        "which makes the fewest errors (default: %(default)s)")
    options.add_model(parser)
    parser.add_argument("--packets", action="store_true",
                        help="the packets are no file from transmit; write their bytes one "
                        "after another")


def _open(args: argparse.Namespace) -> sigmf.Recording | None:
    if args.output == Path("-"):
        raise ValueError("standard output is for the report; name a file or a pipe with -o")
    live = args.zmq is not None or zeromq.is_address(args.input)
    # Each packet has a CRC, so a damaged recording may give what it still holds.
    recording, paths = (None, []) if live else capture.open_recording(args, ignore_checksum=True)
    files.check_outputs([args.output], [*paths, args.alphabet, args.link, args.model, args.modem])
    return recording


def _until_a_fault(recording: sigmf.Recording) -> Iterator[iq.Samples]:
    try:
        yield from recording.chunks()
    except ValueError as error:
        warnings.warn(str(error))


def _print(result: dict[str, Any]) -> None:
    missing = "an unknown count" if result["missing"] is None else result["missing"]
    print(f"Bursts: {result['found']} found, {result['failed']} failed their CRC, {missing} missing"
          + f", {result['repaired']} repaired" * bool(result["repaired"]))
    if result["snr_db"] is not None:
        rate = (result["sample_rate"] or 0) / result["rate_ratio"]
        print(f"SNR {result['snr_db']:.1f} dB"
              + (f", Eb/N0 {result['ebn0_db']:.1f} dB" if result["ebn0_db"] is not None else "")
              + f", gain {result['gain']:.4g}, frequency offset "
              + (with_prefix(round(result["frequency_error"] * rate, 1), "Hz") if rate else
                 f"{result['frequency_error']:z.6f} of the sample rate")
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
    """The bursts of a stream, each with its packet, or with None if that is damaged."""

    def __init__(self, args: argparse.Namespace, receiver: capture.Receiver,
                 recording: sigmf.Recording | None):
        self._receiver, self._rule, framing = receiver, args.rule, receiver.framing
        self.span = 0  # the highest number of the modem's packets, plus one
        self._decoders = [receiver.for_packets()] if framing.modem else []
        # A header does not name its code, so --no-fec is tried too unless a code is given.
        if framing.modem and not (args.code or args.modem or recording and recording.framing):
            uncoded = sigmf.Framing.of_modem(capture.changed_modem(framing.modem, code="none"))
            self._decoders.append(replace(receiver, framing=uncoded).for_packets())

    def losses(self) -> tuple[int, int]:
        """How many packets the modem has lost, and how many of them failed their CRC."""
        status = self._decoders[0].status() if self._decoders else None
        return (status.lost, status.failed) if status else (0, 0)

    def _packets(self, chunks: Iterator[iq.Samples]) -> Iterator[nfdm.packet]:
        """The first decoder that finds a packet goes on alone, and only its warnings count."""
        said: list[list[warnings.WarningMessage]] = [[] for _ in self._decoders]
        for chunk in chain(chunks, [None]):
            for decoder, own in zip(self._decoders, said):
                with warnings.catch_warnings(record=True) as new:
                    found = decoder.process([] if chunk is None else chunk, last=chunk is None)
                own += new
                if found:
                    self._decoders, said = [decoder], [own]
                    break
            while said[0] and (len(said) == 1 or chunk is None):
                one = said[0].pop(0)
                warnings.showwarning(one.message, one.category, one.filename, one.lineno)
            yield from found

    def of(self, chunks: Iterator[iq.Samples]) -> Iterator[tuple[nfdm.burst, bytes | None]]:
        """Those in these samples."""
        framing, model = self._receiver.framing, self._receiver.model
        if framing.modem:
            for packet in self._packets(chunks):
                self.span = max(self.span, packet.number + 1)
                yield packet.estimates, packet.data
            return
        detector = nfdm.demodulator(framing.alphabet, None, self._rule, framing.link, model=model,
                                    track=False)
        for burst in self._receiver.bursts(chunks):
            detector.set_noise_variance(burst.noise_variance)
            yield burst, chirp_packets.packet_of(detector.detect(burst))


class Reception:
    """One pass over a stream, whose data goes to temporary files."""

    def __init__(self, args: argparse.Namespace, recording: sigmf.Recording | None,
                 receiver: capture.Receiver, stack: ExitStack):
        self.receiver, self.tally, self.watch = receiver, capture.Tally(), diagnose.Watch()
        self.data, spare, self.packets = (stack.enter_context(files.scratch()) for _ in range(3))
        self.file, self.other_packets = Assembler(self.data, spare), 0
        arrivals = Arrivals(args, receiver, recording)
        chunks = _until_a_fault(recording) if recording else zeromq.receive(
            zeromq.complete(args.input if args.zmq is None else args.zmq), args.timeout,
            receiver.framing.alphabet.polarisations)
        file, late = self.file, 0  # bursts since the file was whole
        for burst, packet in arrivals.of(self.watch.over(chunks)):
            self.tally.add(burst)
            if (args.packets or not file.add(packet)) and packet is not None:
                self.other_packets += 1
                self.packets.write(packet)
            # A live stream may never end, but its sender waits for the last repair packets to go.
            late += file.whole
            if not recording and file.layout and file.whole and (
                    late > file.layout.repair or file.last_index == file.layout.packets - 1):
                break
        # The modem counts gaps only from its first packet on, but a transmitter starts at number 0.
        lost, self.failed = arrivals.losses()
        self.lost = max(lost, arrivals.span - self.tally.found)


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
    absent = got.lost if args.packets else file.missing()  # The modem returns only good packets.
    result = {"found": got.tally.found + got.failed, "good": good, "failed": file.failed + got.failed,
              "missing": absent and max(absent - got.failed, 0), "repaired": file.repaired,
              "complete": complete, "bytes": data.seek(0, 2),
              "other_packets": 0 if args.packets else loose,
              "output": _keep(data, args.output, None if complete or piped else "partial") if (
                  good) else None}
    return result | {"packets_output": _keep(got.packets, args.output, "packets") if (
        result["other_packets"] and not piped) else None}


def run(args: argparse.Namespace) -> int:
    """Run this command."""
    recording = _open(args)
    receiver = capture.Receiver.of(args, recording)
    receiver.model = options.trained(args)
    if args.packets and not receiver.framing.modem:
        raise ValueError("--packets is for the modem's packets, but these bursts hold none")
    with ExitStack() as stack:
        def receive(settings: capture.Receiver) -> Reception:
            return Reception(args, recording, settings, stack)

        got = convention.in_fitting_convention(args, recording, receiver, receive)
        result = _store(args, got) | {
            "rate_ratio": receiver.rate_ratio, "convention": got.receiver.framing.convention,
            "sample_rate": recording and recording.sample_rate, **got.tally.means()}
    modem = receiver.framing.modem
    result["ebn0_db"] = (modem.ebn0_db(got.tally.means()["snr_db"]) if modem and got.tally.found
                         else None)
    for hint in diagnose.hints(result, got.file.foreign, got.watch.lack):
        say(hint)
    if args.json:
        print(to_json(result))
    else:
        _print(result)
        if got.receiver is not receiver:
            print(f"The samples were read in the {result['convention']} convention")
    return 0 if result["complete"] else 1
