# SPDX-License-Identifier: GPL-3.0-or-later
"""Train a model of a bench on a recording, for `receive --model` and the detector.

With --file, the recording holds the bursts that `gr-nfdm transmit` made of that file. With --bits,
it holds aligned pulses in normalised units, or a framer's bursts if it or --pulses-per-burst says so.
"""
import argparse
import math
from collections.abc import Iterator
from itertools import islice
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

import nfdm
from .. import _diagnostics, _nfdm, _schemes, sigmf
from .._io import files, iq
from .._io.bits import read_bits
from .._transport import chirp_packets, packets
from . import capture, convention, options
from .console import say, to_json

EXAMPLE = "gr-nfdm train received.sigmf-meta --file notes.txt -o bench.json"
MAX_SENT_BITS = 1 << 22  # The recorded bursts are looked for among the first that were sent.
# A burst is held against the one sent that it agrees with best. Unrelated bits differ by half.
MOST_DIFFERENCE = 0.35
SAME_LAUNCH_DB = 0.075  # One model serves the neighbouring steps of 0.05 dB too.
ROUNDED_SAMPLES = 1  # by which a capture may fall short of its last pulse

Bits = NDArray[np.uint8]
Known = tuple[nfdm.burst, Bits | None]  # a burst, and its bits unless it matches nothing sent


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Add this command's arguments."""
    parser.add_argument("input", metavar="IN", help="a recording in any format that receive reads")
    sent = parser.add_mutually_exclusive_group(required=True)
    sent.add_argument("--file", type=Path, help="the file that was sent; repeat transmit's options")
    sent.add_argument("--bits", type=Path, metavar="FILE",
                      help="the bits that were sent: a byte for each, 0 and 1 as text, or .npy")
    parser.add_argument("-o", "--output", type=Path, required=True, metavar="MODEL")
    capture.add_arguments(parser)
    options.add_repair(parser)


def _from_packets(args: argparse.Namespace, receiver: capture.Receiver, modem: nfdm.modem,
                  chunks: Iterator[iq.Samples]) -> Iterator[Known]:
    """Each header says which of the file's packets follows."""
    if not args.file:
        raise ValueError("the recording holds a modem's packets; give the file that was sent with "
                         "--file, or use measure --save-model on a test pattern")
    with args.file.open("rb") as file:
        layout = packets.plan(file, modem, args.repair, args.pulses_per_burst)
        sent = list(islice(packets.split(file, layout), MAX_SENT_BITS // 8 // layout.capacity))
    for one in capture.packets(receiver.for_packets(sent=sent), chunks):
        fits = one.detections and np.mean(one.detections[0].bits != one.sent_bits) < MOST_DIFFERENCE
        if one.number < len(sent) or one.number >= layout.packets:
            yield one.estimates, one.sent_bits if fits else None


def _from_bursts(args: argparse.Namespace, framing: sigmf.Framing,
                 bursts: list[nfdm.burst]) -> Iterator[Known]:
    """Each burst is compared with all that were sent."""
    size = framing.pulses_per_burst * framing.alphabet.bits_per_pulse
    most = max(MAX_SENT_BITS // size, 1)
    detector = nfdm.demodulator(framing.alphabet, rule="joint", link=framing.link, track=False)
    decided = [detector.detect(burst) for burst in bursts]
    sent = np.zeros(0, np.uint8)
    if args.bits:
        sent = read_bits(args.bits)[:most * size]
    elif packet := next(filter(None, map(chirp_packets.packet_of, decided)), None):
        with args.file.open("rb") as file:
            sent = np.concatenate(list(islice(chirp_packets.sent_bits(file, packet, size), most)))
    sent = np.pad(sent, (0, -sent.size % size)).reshape(-1, size)
    for index, (burst, own) in enumerate(zip(bursts, decided)):
        differences = (sent != own.bits).mean(axis=1) if own.bits.size == size else np.ones(0)
        if np.any(differences < MOST_DIFFERENCE):
            yield burst, sent[differences.argmin()]
        elif index < max(len(sent), 1):  # The recording may go on after the known bits.
            yield burst, None


class _KnownBursts:
    """As many bursts as training takes."""

    def __init__(self, args: argparse.Namespace, recording: sigmf.Recording,
                 receiver: capture.Receiver, pulses: int):
        framing, chunks = receiver.framing, recording.chunks()
        self.tally, self._known = capture.Tally(), []
        for burst, bits in _from_packets(args, receiver, framing.modem, chunks) if framing.modem else (
                _from_bursts(args, framing, list(islice(
                    receiver.bursts(chunks), max(pulses // framing.pulses_per_burst, 1))))):
            self.tally.add(burst)
            self._known += [] if bits is None else [(burst, bits)]
            if (pulses := pulses - len(burst.payload) // framing.alphabet.grid.samples) <= 0:
                break

    def joined(self) -> tuple[iq.Samples, Bits, float, float | None]:
        """The payloads at the last one's launch error, their bits, their noise, and that error."""
        if not self.tally.found:
            raise ValueError("no burst was found; check the options that both ends must share, and "
                             "give --chirps for bursts from before release 0.4")
        # The first burst of another file has much the same header and padding.
        if len(self._known) < self.tally.found / 2:
            raise ValueError("the bits are out of step with the bursts, or are not those sent; "
                             "with --file, repeat the options that transmit was given")
        if unknown := self.tally.found - len(self._known):
            say(f"warning: {unknown} burst(s) match nothing sent, and are left out")
        launch = self._known[-1][0].launch_error_db
        bursts, bits = zip(*(pair for pair in self._known
                             if abs((pair[0].launch_error_db or 0) - (launch or 0)) < SAME_LAUNCH_DB))
        return (np.concatenate([burst.payload for burst in bursts]), np.concatenate(bits),
                float(np.median([burst.noise_variance for burst in bursts])), launch)


def _aligned(args: argparse.Namespace, recording: sigmf.Recording, receiver: capture.Receiver,
             pulses: int) -> tuple[iq.Samples, Bits]:
    """Up to so many pulses at the alphabet's own sample rate, and their bits."""
    sent, ratio, bits = receiver.framing.alphabet, receiver.rate_ratio, read_bits(args.bits)
    most = math.ceil(pulses * sent.grid.samples * ratio)
    x = recording._first(most)
    count = len(x) / ratio / sent.grid.samples
    if len(x) == most:
        bits = bits[:pulses * sent.bits_per_pulse].copy()
    if ratio != 1:
        # At another rate, the last pulse need not end on a sample.
        whole = math.floor(count + ROUNDED_SAMPLES / min(ratio, 1) / sent.grid.samples)
        margin = np.zeros((math.ceil(2 * ROUNDED_SAMPLES * max(ratio, 1)), *x.shape[1:]), x.dtype)
        x = _nfdm._resampler(ratio, x.ndim).process(np.concatenate([x, margin]), True)
        x = x[:min(whole, pulses) * sent.grid.samples]
    return (x.conj() if receiver.framing.convention == "engineering" else x), bits


def run(args: argparse.Namespace) -> None:
    """Run this command."""
    recording, paths = capture.open_recording(args)
    files.check_outputs([args.output],
                        [*paths, args.file, args.bits, args.alphabet, args.link, args.modem])
    framed = bool(args.file or args.pulses_per_burst or args.chirps or recording.framing)
    receiver = capture.Receiver.of(args, recording, packets=bool(args.file))
    alphabet, link = receiver.framing.alphabet, receiver.framing.link
    _diagnostics.ignore("poor_fit")  # A poor fit is the reason to train.
    variance = launch = None
    pulses = max(capture.MOST_TRAINING_VALUES // (alphabet.grid.samples * alphabet.polarisations), 16)
    if framed:
        def receive(settings: capture.Receiver) -> _KnownBursts:
            return _KnownBursts(args, recording, settings, pulses)

        found = convention.in_fitting_convention(args, recording, receiver, receive)
        x, bits, variance, launch = found.joined()
    else:
        x, bits = _aligned(args, recording, receiver, pulses)

    model = nfdm.model.train(alphabet, x, bits, link, variance, launch)
    model.save(args.output)
    rates, bit_rates = {}, {}
    for name, trained in (("analytic", None), ("trained", model)):
        detector = nfdm.demodulator(alphabet, model.noise_variance, "joint", link, model=trained,
                                    launch_error_db=launch, track=False)
        errors = nfdm.count_errors(alphabet, bits, detector.detect(x).bits)
        rates[name], bit_rates[name] = errors.symbol_error_rate()[0], errors.bit_error_rate()[0]
    # A pulse of many carriers nearly always has an error.
    what, shown = ("Symbol", rates) if _schemes.of(alphabet).judged_by == "symbol" else (
        "Bit", bit_rates)
    print(to_json({"output": str(args.output), "pulses": model.pulses, "ser": rates, "ber": bit_rates,
                   "noise_variance": model.noise_variance, "steady_phase": model.steady_phase})
          if args.json else
          f"Trained on {model.pulses} pulses, whose carrier phase was "
          f"{'steady' if model.steady_phase else 'not steady'}. Wrote {args.output}\n"
          f"{what} error rate of the joint rule on them: {shown['analytic']:.2e} before, "
          f"{shown['trained']:.2e} after; expect a little more on new pulses")
