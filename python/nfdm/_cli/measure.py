# SPDX-License-Identifier: GPL-3.0-or-later
"""Measure error rates and the channel on captures of the pattern from `gr-nfdm transmit --prbs`.

A capture may start anywhere in the loop, and have any sample rate that holds the signal. For a signal
on one polarisation, it may have the channels of two. Several captures are counted together.
"""
import argparse
import warnings
from collections import Counter
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

import nfdm
from .. import sigmf
from .._io import files
from .._studies import metrics, plotting
from . import capture, diagnose, measure_report, options
from .console import progress, say, to_json

EXAMPLE = "gr-nfdm measure scope.h5 --prbs 15 --alphabet robust --link L.json --plot result.png"
# Unrelated bits differ by half. No receiver that reads the headers does nearly as badly.
UNRELATED_BER = 0.42
# A first pass over this many bursts of the usual length calibrates the receiver's launch power.
SETTLING_BURSTS = 16


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Add this command's arguments."""
    parser.add_argument("captures", nargs="+", type=Path, metavar="CAPTURE",
                        help="SigMF, WAV, CSV, .mat, HDF5, .npy, .iq.tar or raw IQ")
    parser.add_argument("--files-per-capture", type=int, choices=(1, 2, 4), default=1,
                        help="join this many files of one channel each: I, Q, and then those of y")
    options.add_prbs(parser, 15, "the order that was sent (default: 15)")
    options.add_signal(parser, "the recording's, or ", "engineering")
    options.add_modem(parser)
    capture.add_reading(parser)
    parser.add_argument("--sample-rate", type=options.positive, metavar="HZ",
                        help="the capture's sample rate, in place of what its file says")
    parser.add_argument("--sent-rate", type=options.positive, metavar="HZ",
                        help="the rate at which the alphabet's samples were sent (default: the "
                        "recording's or the link's)")
    parser.add_argument("--rule", choices=options.RULES, default="joint",
                        help="the decision rule (default: joint)")
    options.add_model(parser)
    parser.add_argument("--save-model", type=Path, metavar="FILE",
                        help="train a model on these captures, for --model")
    parser.add_argument("--plot", type=Path, metavar="PICTURE", help="write a .png, .pdf or .svg")


@dataclass
class Opened:
    """One capture, and how to receive it."""

    name: Path
    recording: sigmf.Recording
    receiver: capture.Receiver
    sent_rate: float | None


def _open(args: argparse.Namespace, names: list[Path]) -> Opened:
    recording, paths = capture.open_recording(args, names, combine=True)
    files.check_outputs([args.plot, args.save_model],
                        [*paths, args.alphabet, args.link, args.model, args.modem])
    recording = replace(recording, sample_rate=args.sample_rate or recording.sample_rate)
    framing = options.framing(args, recording.framing, "engineering")
    if recording.polarisations != framing.alphabet.polarisations:
        raise ValueError(f"{names[0]}: has one channel, but two polarisations need two")
    sent = args.sent_rate or recording.sent_sample_rate or (
        framing.link.sample_rate(framing.alphabet.grid) if framing.link else None)
    if sent and not recording.sample_rate:
        raise ValueError(f"{names[0]}: does not say its sample rate; give --sample-rate")
    try:
        ratio = capture.rate_ratio(recording, sent, capture.LEAST_MODEM_RATIO)
    except ValueError as error:
        raise ValueError(f"{names[0]}: {error}; --sample-rate overrules the file's") from error
    return Opened(names[0], recording,
                  capture.Receiver(framing, ratio, options.trained(args), args.max_frequency_error),
                  sent or recording.sample_rate)


def _missed(starts: list[float], period: float) -> int:
    """The count of whole bursts that would fit before and between those that were found."""
    gaps = np.diff([-period, *starts]) / period - 1
    return int(np.maximum(np.floor(gaps + np.where(np.arange(len(gaps)), 0.05, -0.05)), 0).sum())


class Measurement:
    """The totals over all captures, and as many bursts as the picture and the training need."""

    def __init__(self, args: argparse.Namespace):
        self._args = args
        self.totals: Counter[str] = Counter()
        self.estimates = capture.Tally()
        self.captures: list[dict[str, Any]] = []
        self.kept: list[nfdm.packet] = []
        self.timeline: list[tuple[int, float, float]] = []  # a burst's capture, start and error rate
        self._kept_values = 0

    def add(self, one: Opened) -> None:
        """Receive a capture."""
        modem, ratio = one.receiver.framing.modem, one.receiver.rate_ratio
        assert modem
        receiver = one.receiver.for_packets(prbs=self._args.prbs, rules=[self._args.rule],
                                            threads=options.cores())
        if modem.link and one.recording._dataset.path.is_file():
            with warnings.catch_warnings():
                warnings.simplefilter("ignore")  # The second pass meets the same faults.
                samples = SETTLING_BURSTS * ratio * modem.burst_samples(
                    min(32 * modem.alphabet.bits_per_pulse, modem.max_bytes))
                receiver.process(one.recording._first(int(samples)), last=True)
        own: Counter[str] = Counter()
        watch, starts, last = diagnose.Watch(), [], None
        for last in capture.packets(receiver, watch.over(one.recording.chunks())):
            sums = metrics.sums(modem.alphabet, last.sent_bits,
                                metrics.Decided.of(modem.alphabet, last.detections[0]))
            own.update(sums)
            self.estimates.add(last.estimates)
            starts.append(last.estimates.start)
            self.timeline.append((len(self.captures), starts[-1] / ratio,
                                  sums["bit_errors"] / sums["bits"]))
            if self._kept_values < capture.MOST_TRAINING_VALUES:
                self.kept.append(last)
                self._kept_values += last.estimates.payload.size
        if last is None:
            raise ValueError(f"{one.name}: no whole burst was found: " + (
                watch.lack or "check --alphabet, --link, --frequency-offset, --convention, the "
                "sample rates, the order of the channels" + " and the launch power" * bool(modem.link)
                + ", and capture at least two bursts of transmit --prbs"))
        if (ber := own["bit_errors"] / own["bits"]) > UNRELATED_BER:
            raise ValueError(f"{one.name}: {ber:.0%} of the bits differ from PRBS-{self._args.prbs}; "
                             "check --prbs, --code and --link, and any warning above")
        missed = _missed(starts, modem.burst_samples(len(last.data)) * ratio)
        if missed:
            say(f"warning: {one.name}: about {missed} burst(s) were not found, or the waveform has "
                "pauses; they do not count as errors")
        self.totals.update(own)
        self.captures.append({"file": str(one.name), "sample_rate": one.recording.sample_rate,
                              "bursts": len(starts), "missed_bursts": missed, "bits": own["bits"],
                              "ber": ber, "launch_error_db": last.launch_error_db})

    def launch_error_db(self) -> float | None:
        """The mean over the captures, by their lengths."""
        known = [(one["launch_error_db"], one["bursts"]) for one in self.captures
                 if one["launch_error_db"] is not None]
        return float(np.average([db for db, _ in known], weights=[n for _, n in known])) if (
            known) else None

    def trained(self, framing: sigmf.Framing) -> nfdm.model:
        """A model of the bursts that were received at the commonest launch power."""
        (launch, _), = Counter(one.followed_launch_db for one in self.kept).most_common(1)
        chosen = [one for one in self.kept if one.followed_launch_db == launch]
        return nfdm.model.train(framing.alphabet,
                                np.concatenate([one.estimates.payload for one in chosen]),
                                np.concatenate([one.sent_bits for one in chosen]), framing.link,
                                float(np.median([one.estimates.noise_variance for one in chosen])),
                                launch)


def run(args: argparse.Namespace) -> None:
    """Run this command."""
    plotting.check_picture(args.plot)
    each = args.files_per_capture
    if len(args.captures) % each:
        raise ValueError(f"{len(args.captures)} files are no whole number of captures with {each} each")
    opened = [_open(args, args.captures[first:first + each])
              for first in range(0, len(args.captures), each)]
    framing, rate = opened[0].receiver.framing, opened[0].sent_rate
    signals = [(one.receiver.framing.alphabet, one.receiver.framing.link) for one in opened]
    if other := [one.name for one, signal in zip(opened, signals) if signal != signals[0]]:
        raise ValueError(f"{other[0]}: has another alphabet or link than the first capture")
    found = Measurement(args)
    with progress("Measuring") as show:
        for index, one in enumerate(opened):
            found.add(one)
            show((index + 1) / len(opened))

    sent = framing.alphabet
    result = {"rule": args.rule, "bursts": found.estimates.found, "bits_per_pulse": sent.bits_per_pulse,
              **metrics.report(found.totals, sent.bits_per_pulse, rate and rate / sent.grid.samples,
                               rate and rate * sent.bandwidth),
              "launch_error_db": found.launch_error_db(), "sent_rate": rate,
              "estimates": found.estimates.means(), "captures": found.captures,
              "model": args.save_model and str(args.save_model)}
    for hint in diagnose.faults(result["estimates"]):
        say(hint)
    if args.json:
        print(to_json(result))
    else:
        measure_report.show(result)
    if args.plot:
        measure_report.plot(result, sent, found.kept, found.timeline, args.plot)
    if args.save_model:
        found.trained(framing).save(args.save_model)
