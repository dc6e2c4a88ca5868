# SPDX-License-Identifier: GPL-3.0-or-later
"""Turn a file or a test pattern into bursts: a recording, a waveform for an AWG, or a live stream.

`gr-nfdm receive` gets the file back. Each burst is a packet of the modem, with an LDPC code and a CRC,
and repair packets make up for bursts that are lost. With --prbs, the bursts are the test pattern that
`gr-nfdm measure` takes.
"""
import argparse
import math
import shutil
from collections.abc import Iterator
from contextlib import ExitStack
from dataclasses import dataclass, replace
from pathlib import Path
from typing import IO, Any

import numpy as np

import nfdm
from .. import sigmf
from .._figures import with_prefix
from .._io import awg, files, iq, loops, sigmf_files
from .._transport import packets, zeromq
from . import options
from .console import progress, say, to_json

EXAMPLE = ("gr-nfdm transmit notes.txt --alphabet dense --sample-rate 2e6 --bandwidth 200e3 "
           "-o tx.sigmf-meta\n"
           "  gr-nfdm transmit --prbs 15 --alphabet robust --link --awg keysight --awg-rate 92e9 "
           "-o tx.mat")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Add this command's arguments."""
    source = parser.add_mutually_exclusive_group(required=True)
    source.add_argument("file", nargs="?", metavar="FILE", help="any file, or - for standard input")
    options.add_prbs(source, None, "send a test pattern from the PRBS of this order, such as 15")
    parser.add_argument("--bursts", type=options.whole(1, 65536), metavar="COUNT",
                        help="the number of bursts in the test pattern (default: 8)")
    target = parser.add_mutually_exclusive_group(required=True)
    target.add_argument("-o", "--output", metavar="OUT",
                        help=f"a .sigmf-meta, {', '.join(awg.WRITERS)} file, or a ZeroMQ address")
    options.add_zmq(parser, target)
    options.add_framing(parser, convention="physics; for an AWG, engineering")
    options.add_repair(parser)
    options.add_modem(parser)
    parser.add_argument("--peak", type=options.finite, default=options.USUAL_PEAK,
                        help="the pulses' peak, where 1 is full scale (default: 0.7; for an AWG, "
                        "I and Q fill the scale)")
    parser.add_argument("--sample-rate", "--sent-rate", dest="sent_rate", type=options.finite,
                        metavar="HZ", help="the transmitter's sample rate, before any --awg-rate "
                        "(default: the modem's, the link's or 1e6)")
    parser.add_argument("--awg", choices=awg.MAKERS,
                        help="write a .mat or .csv file as this maker's software imports it")
    parser.add_argument("--awg-rate", type=options.positive, metavar="HZ",
                        help="resample to this rate, as a waveform that loops")
    parser.add_argument("--granularity", type=options.whole(1, 2**24), default=1, metavar="SAMPLES",
                        help="pad with zeros to a multiple of this length (default: 1)")
    parser.add_argument("--datatype", choices=iq.DATATYPES, default="cf32_le", metavar="TYPE",
                        help="the sample type of a SigMF recording, such as ci16_le (default: cf32_le)")


@dataclass
class Bursts:
    """Bursts of one length, which are made as they are taken."""

    pieces: Iterator[iq.Samples]
    count: int
    each: int  # samples
    payload_bytes: int | None = None
    energy: float = 0  # of those taken so far

    def taken(self) -> Iterator[iq.Samples]:
        """The pieces, with a progress bar."""
        with progress("Transmitting") as show:
            for index, piece in enumerate(self.pieces):
                piece = piece.astype(np.complex64, copy=False)
                self.energy += float(np.vdot(piece, piece).real)
                yield piece
                show((index + 1) / self.count)


def _pattern(args: argparse.Namespace, modem: nfdm.modem) -> Bursts:
    most = max(8 * modem.max_bytes // modem.alphabet.bits_per_pulse, 1)

    def burst(number: int) -> Any:
        return modem.test_pattern(args.prbs, 1, args.pulses_per_burst or min(256, most), number)

    count = args.bursts or 8
    return Bursts(map(burst, range(count)), count, len(burst(0)))


def _from_file(args: argparse.Namespace, modem: nfdm.modem, stack: ExitStack) -> Bursts:
    if args.bursts:
        raise ValueError("--bursts goes with --prbs; a file takes as many bursts as it needs")
    file: IO[bytes] = stack.enter_context(open(0 if args.file == "-" else args.file, "rb"))
    if not file.seekable():  # Every packet names the length and CRC of the whole.
        pipe, file = file, stack.enter_context(files.scratch())
        shutil.copyfileobj(pipe, file)
    layout = packets.plan(file, modem, args.repair, args.pulses_per_burst)
    each = modem.burst_samples(layout.capacity)
    return Bursts((modem.transmit([packet], index, index * each)
                   for index, packet in enumerate(packets.split(file, layout))),
                  layout.packets, each, layout.length)


def _for_awg(args: argparse.Namespace) -> bool:
    return bool(args.awg or args.awg_rate)


def _own_rate(args: argparse.Namespace, framing: sigmf.Framing) -> float:
    """The transmitter's sample rate."""
    if framing.modem and framing.modem.sample_rate:
        return framing.modem.sample_rate
    needed = framing.link.sample_rate(framing.alphabet.grid) if framing.link else None
    if args.sent_rate is None:
        if _for_awg(args) and not needed:
            raise ValueError("an AWG needs the rate of the alphabet's samples; give --link or "
                             "--sample-rate")
        return min(needed or 1e6, math.inf if _for_awg(args) else 1e12)
    if not args.sent_rate > 0:
        raise ValueError(f"sample_rate is {args.sent_rate:g}, but must be positive")
    if needed and not math.isclose(args.sent_rate, needed, rel_tol=1e-4):
        say(f"warning: the link needs these samples at {needed:.6g} a second, and --sample-rate does "
            "not resample them; --awg-rate does")
    return float(args.sent_rate)


def _store(args: argparse.Namespace, framing: sigmf.Framing, bursts: Bursts,
           stack: ExitStack) -> tuple[int, float, float]:
    """Write the file. Returns its samples, its sample rate, and the bursts' share of its duration."""
    own, path = _own_rate(args, framing), Path(args.output)
    rate, length, ending = args.awg_rate or own, bursts.count * bursts.each, path.suffix.lower()
    pieces = bursts.taken()
    if args.awg_rate or args.granularity > 1 or ending in awg.WRITERS:
        loop = loops.Loop(pieces, length, own, rate, args.granularity,
                          stack.enter_context(files.scratch()))
        if _for_awg(args):
            loop.fill_scale(1 if args.peak is options.USUAL_PEAK else args.peak)
        pieces = loop.blocks()
    if ending in awg.WRITERS:
        awg.write(path, loop, args.awg)
        if ending == ".wav" and abs(awg.wav_rate(rate) - rate) > 1:
            say(f"a WAV header cannot hold a rate of {rate:g}, so it gives the rate in MS/s")
        samples = loop.length
    else:
        data = sigmf_files.pair(path)[1]
        needed = length * rate / own * framing.alphabet.polarisations * iq.Datatype(args.datatype).size
        if needed > shutil.disk_usage(data.parent).free:
            raise ValueError(f"{data}: would take {with_prefix(needed, 'B', 3)}, more than is free")
        counted = replace(framing, bursts=bursts.count if args.prbs else None)
        samples = sigmf.write(path, pieces, counted, rate, args.datatype,
                              {"global": {"core:sample_rate": rate, "nfdm:sample_rate": own}})
    return samples, rate, length / own / (samples / rate)


def _outputs(args: argparse.Namespace, polarisations: int) -> list[Path]:
    """The files to name in the report."""
    path = Path(args.output)
    if path.suffix.lower() in awg.WRITERS or args.awg:
        named = written = awg.paths_of(path, args.awg, polarisations)
    elif path.suffix in ("", sigmf_files.META, sigmf_files.DATA) and path.name not in ("", ".."):
        written = list(sigmf_files.pair(path))
        named = written[:1]
    else:
        raise ValueError(f"{args.output}: the output must end in .sigmf-meta, "
                         f"{', '.join(awg.WRITERS)}; a recording's .sigmf-data file holds raw samples")
    files.check_outputs(written, [args.file, args.alphabet, args.link, args.modem])
    return named


def run(args: argparse.Namespace) -> None:
    """Run this command."""
    framing = options.framing(args, convention="engineering" if _for_awg(args) else "physics")
    sent, modem = framing.alphabet, framing.modem
    assert modem
    live = args.zmq is not None or zeromq.is_address(args.output)
    if live and (_for_awg(args) or args.granularity > 1):
        raise ValueError("--awg, --awg-rate and --granularity make a waveform that loops, so they need "
                         "a file")
    target = zeromq.complete(args.output if args.zmq is None else args.zmq) if live else ", ".join(
        map(str, _outputs(args, sent.polarisations)))
    with ExitStack() as stack:
        bursts = _pattern(args, modem) if args.prbs else _from_file(args, modem, stack)
        samples, rate, filled = (zeromq.send(target, bursts.taken(), args.timeout), None, 1.0) if (
            live) else _store(args, framing, bursts, stack)

    meter = None
    if framing.link:
        gain = (modem.peak or sent.peak_amplitude) / sent.peak_amplitude
        power = bursts.energy / gain**2 / (bursts.count * bursts.each * sent.polarisations) * filled
        meter = framing.link.launch_power_dbm(power, sent.polarisations)
        if not _for_awg(args):
            say("the link needs a launch power of "
                f"{framing.link.launch_power_dbm(sent.mean_power, sent.polarisations):.2f} dBm in the "
                f"payload; --peak {sent.peak_amplitude:.6g} gives normalised units")
    own = _own_rate(args, framing)
    figures = {"bit_rate": modem.bits_per_sample * own, "occupied_band": modem.occupied_band * own,
               "frequency_offset_hz": modem.frequency_offset * own, "papr_db": modem.papr_db,
               "ebn0_over_snr_db": modem.ebn0_db(0)}
    if args.json:
        print(to_json({"output": target, "bytes": bursts.payload_bytes, "bursts": bursts.count,
                       "samples": samples, "sample_rate": rate, "convention": framing.convention,
                       "meter_power_dbm": meter, **figures}))
        return
    what = f"PRBS-{args.prbs}" if args.prbs else f"{bursts.payload_bytes} bytes"
    print(f"Sent {what} in {bursts.count} burst(s), {samples} samples, to {target}")
    print(f"At {with_prefix(own, 'S/s')}, packets of 1500 bytes carry "
          f"{with_prefix(figures['bit_rate'], 'b/s', 3)} in "
          f"{with_prefix(figures['occupied_band'], 'Hz', 3)} around "
          f"{with_prefix(figures['frequency_offset_hz'], 'Hz')}")
    print(f"The PAPR is {figures['papr_db']:.1f} dB, and Eb/N0 is the SNR plus "
          f"{figures['ebn0_over_snr_db']:.1f} dB".replace("plus -", "minus "))
    if meter is not None:
        print(f"At the launch, a power meter should read {meter:.2f} dBm"
              + " in both polarisations together" * (framing.alphabet.polarisations > 1))
