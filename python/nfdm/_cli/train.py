# SPDX-License-Identifier: GPL-3.0-or-later
"""Train a model of a bench on a recording, for `receive --model` and the detector.

With --file, the recording holds the bursts that `gr-nfdm transmit` made of that file. With --bits,
it holds aligned pulses in normalised units, or bursts if it or --pulses-per-burst says so.
"""
import argparse
import math
from itertools import islice
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

import nfdm
from .. import _diagnostics, _nfdm, sigmf
from .._io import files, iq
from .._io.bits import read_bits
from .._transport import packets
from . import capture, convention, options
from .console import say, to_json

EXAMPLE = "gr-nfdm train received.sigmf-meta --file notes.txt -o bench.json"
MAX_SENT_BITS = 1 << 22  # The recorded bursts are looked for among the first that were sent.
# A burst is held against the one sent that it agrees with best. Unrelated bits differ by half.
MOST_DIFFERENCE = 0.35
ROUNDED_SAMPLES = 1  # by which a capture may fall short of its last pulse

Bits = NDArray[np.uint8]


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Add this command's arguments."""
    parser.add_argument("input", metavar="IN", help="a recording in any format that receive reads")
    sent = parser.add_mutually_exclusive_group(required=True)
    sent.add_argument("--file", type=Path, help="the file that was sent; repeat transmit's options")
    sent.add_argument("--bits", type=Path, metavar="FILE",
                      help="the bits that were sent: a byte for each, 0 and 1 as text, or .npy")
    parser.add_argument("-o", "--output", type=Path, required=True, metavar="MODEL")
    capture.add_arguments(parser)
    options.add_code(parser)


def _sent_bursts(args: argparse.Namespace, receiver: capture.Receiver) -> Bits:
    """A row for each burst."""
    size = packets.burst_bits(receiver.framing)
    if args.bits:
        bits = read_bits(args.bits)[:max(MAX_SENT_BITS // size, 1) * size]
        return np.pad(bits, (0, -bits.size % size)).reshape(-1, size)
    with args.file.open("rb") as file:
        layout = packets.plan(file, receiver.framing, not args.no_fec, args.repair)
        return np.array(list(islice(packets.split(file, layout), max(MAX_SENT_BITS // size, 1))))


def _from_bursts(sent: Bits, receiver: capture.Receiver,
                 bursts: list[nfdm.burst]) -> tuple[iq.Samples, Bits, float]:
    """The payloads that were sent, their bits, and their noise."""
    if not bursts:
        raise ValueError("no burst was found; check the options that both ends must share")
    detector = nfdm.demodulator(receiver.framing.alphabet, link=receiver.framing.link)
    pairs = []
    for burst in bursts:
        detector.set_noise_variance(burst.noise_variance)
        differences = (sent != detector.detect(burst.payload).bits).mean(axis=1)
        if differences.min() < MOST_DIFFERENCE:
            pairs.append((burst, sent[differences.argmin()]))
    # The first burst of another file has much the same header and padding.
    if len(pairs) < min(len(bursts), len(sent)) / 2:
        raise ValueError("the bits are out of step with the bursts, or are not those sent; "
                         "with --file, repeat the options that transmit was given")
    if len(pairs) < len(bursts):
        say(f"warning: {len(bursts) - len(pairs)} burst(s) match nothing sent, and are left out")
    return (np.concatenate([burst.payload for burst, _ in pairs]),
            np.concatenate([bits for _, bits in pairs]),
            float(np.median([burst.noise_variance for burst, _ in pairs])))


class _FirstBursts:
    """As many bursts as training takes."""

    def __init__(self, recording: sigmf.Recording, receiver: capture.Receiver, pulses: int):
        most = max(pulses // receiver.framing.pulses_per_burst, 1)
        self.bursts = list(islice(receiver.bursts(recording.chunks()), most))
        self.tally = capture.Tally()
        for burst in self.bursts:
            self.tally.add(burst)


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
        x = _nfdm._resample(np.concatenate([x, margin]), ratio)[:min(whole, pulses) * sent.grid.samples]
    return (x.conj() if receiver.framing.convention == "engineering" else x), bits


def run(args: argparse.Namespace) -> None:
    """Run this command."""
    recording, paths = capture.open_recording(args)
    files.check_outputs([args.output], [*paths, args.file, args.bits, args.alphabet, args.link])
    framed = bool(args.file or args.pulses_per_burst or recording.framing)
    receiver = capture.Receiver.of(args, recording, framed)
    alphabet, link = receiver.framing.alphabet, receiver.framing.link
    _diagnostics.ignore("poor_fit")  # A poor fit is the reason to train.
    variance = None
    pulses = max(capture.MOST_TRAINING_VALUES // (alphabet.grid.samples * alphabet.polarisations), 16)
    if framed:
        def receive(settings: capture.Receiver) -> _FirstBursts:
            return _FirstBursts(recording, settings, pulses)

        found = convention.in_fitting_convention(args, recording, receiver, receive)
        x, bits, variance = _from_bursts(_sent_bursts(args, receiver), receiver, found.bursts)
    else:
        x, bits = _aligned(args, recording, receiver, pulses)

    model = nfdm.model.train(alphabet, x, bits, link, variance)
    model.save(args.output)
    rates, bit_rates = {}, {}
    for name, trained in (("analytic", None), ("trained", model)):
        detector = nfdm.demodulator(alphabet, model.noise_variance, "joint", link, model=trained)
        errors = nfdm.count_errors(alphabet, bits, detector.detect(x).bits)
        rates[name], bit_rates[name] = errors.symbol_error_rate()[0], errors.bit_error_rate()[0]
    # A pulse of many carriers nearly always has an error.
    what, shown = ("Symbol", rates) if isinstance(alphabet, nfdm.alphabet) else ("Bit", bit_rates)
    print(to_json({"output": str(args.output), "pulses": model.pulses, "ser": rates, "ber": bit_rates,
                   "noise_variance": model.noise_variance, "steady_phase": model.steady_phase})
          if args.json else
          f"Trained on {model.pulses} pulses, whose carrier phase was "
          f"{'steady' if model.steady_phase else 'not steady'}. Wrote {args.output}\n"
          f"{what} error rate of the joint rule on them: {shown['analytic']:.2e} before, "
          f"{shown['trained']:.2e} after; expect a little more on new pulses")
