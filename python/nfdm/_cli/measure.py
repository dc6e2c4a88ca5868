# SPDX-License-Identifier: GPL-3.0-or-later
"""Measure error rates and the channel on captures of the pattern from `gr-nfdm transmit --prbs`.

A capture may start anywhere in the loop, and have any sample rate that holds the signal. For a signal
on one polarisation, it may have the channels of two. Several captures, and the segments of each, are
counted together. Bursts that are not found count as erased.
"""
import argparse
import warnings
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

import nfdm
from .. import sigmf
from .._io import files, formats
from .._studies import metrics, plotting, validation
from .._studies.missing_bursts import Sightings
from . import capture, convention, diagnose, measure_report, options
from .console import progress, report, say

EXAMPLE = "gr-nfdm measure scope.h5 --prbs 15 --alphabet robust --link L.json --plot result.png"
# Unrelated bits differ by half. No receiver that reads the headers does nearly as badly.
UNRELATED_BER = 0.42
# A first pass over this many bursts of the usual length calibrates the receiver's launch power.
SETTLING_BURSTS = 16


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Add this command's arguments."""
    parser.add_argument("captures", nargs="+", type=Path, metavar="CAPTURE", help=formats.HELP)
    parser.add_argument("--files-per-capture", type=int, choices=(1, 2, 4), default=1,
                        help="join this many files of one channel each: I, Q, and then those of y")
    options.add_prbs(parser, 15, "the order that was sent (default: 15)")
    parser.add_argument("--bursts", type=options.whole(1, 65536), metavar="COUNT",
                        help="the number of bursts that were sent (default: the recording's, or all "
                        "that the capture has room for if an AWG loops them)")
    options.add_signal(parser, "the recording's, or ", "the one that fits")
    options.add_modem(parser)
    capture.add_reading(parser)
    parser.add_argument("--rule", choices=options.RULES, default="joint",
                        help="the decision rule (default: joint)")
    options.add_model(parser)
    parser.add_argument("--save-model", type=Path, metavar="FILE",
                        help="train a model on these captures, for --model")
    parser.add_argument("--plot", type=plotting.picture_path, metavar="PICTURE",
                        help="write a .png, .pdf or .svg")


@dataclass
class Opened:
    """One capture, and how to receive it."""

    name: str
    recording: sigmf.Recording
    receiver: capture.Receiver
    sent_rate: float | None


def _open(args: argparse.Namespace) -> Iterator[Opened]:
    each, first = args.files_per_capture, None
    if len(args.captures) % each:
        raise ValueError(f"{len(args.captures)} files are no whole number of captures with {each} each")
    for names in (args.captures[start:start + each] for start in range(0, len(args.captures), each)):
        recording, *others = sigmf._segments(names, capture.request(args))
        files.check_outputs([args.plot, args.save_model], [
            *capture.files_of(names, recording), args.alphabet, args.link, args.model, args.modem])
        asked = options.framing(args, recording.framing, "engineering" if args.link else "physics",
                                rate=recording.sample_rate)
        if recording.polarisations != asked.alphabet.polarisations:
            raise ValueError(f"{names[0]}: has one channel, but two polarisations need two")
        if first and (asked.alphabet, asked.link) != first:
            raise ValueError(f"{names[0]}: has another alphabet or link than the first capture")
        first = asked.alphabet, asked.link
        framing, sent = capture.as_sent(args, recording, asked)
        if framing.link is not asked.link:  # The other captures were sent in the same way.
            args.sent_rate = sent
        if sent and not recording.sample_rate:
            raise ValueError(f"{names[0]}: does not say its sample rate; give --sample-rate")
        try:
            ratio = capture.rate_ratio(recording, sent)
        except ValueError as error:
            raise ValueError(f"{names[0]}: {error}; --sample-rate overrules the file's") from error
        receiver = capture.Receiver(framing, ratio, options.trained(args), args.max_frequency_error)
        for number, segment in enumerate([recording, *others], 1):
            yield Opened(f"{names[0]}" + f", segment {number}" * bool(others), segment, receiver,
                         sent or recording.sample_rate)


class Reception:
    """The bursts of one capture."""

    def __init__(self, args: argparse.Namespace, recording: sigmf.Recording,
                 settings: capture.Receiver):
        modem, ratio = settings.framing.modem, settings.rate_ratio
        assert modem
        receiver = settings.for_packets(prbs=args.prbs, rules=[args.rule], threads=options.cores())
        if modem.link and recording._signal.path.is_file():
            with warnings.catch_warnings():
                warnings.simplefilter("ignore")  # The second pass meets the same faults.
                samples = SETTLING_BURSTS * ratio * modem.burst_samples(
                    min(32 * modem.alphabet.bits_per_pulse, modem.max_bytes))
                receiver.process(recording._first(int(samples)), last=True)
        self.modem, self.tally, self.watch = modem, capture.Tally(), diagnose.Watch()
        self.sums: Counter[str] = Counter()
        self.bursts: list[tuple[int, float, float]] = []  # the number, start and error rate of each
        self.kept: list[nfdm.packet] = []  # as many as the picture and the training need
        self.launch_error_db: float | None = None
        for packet in capture.packets(receiver, self.watch.over(recording.chunks())):
            sums = metrics.sums(modem.alphabet, packet.sent_bits, packet.detections[0])
            self.sums.update(sums)
            self.tally.add(packet.estimates)
            self.bursts.append((packet.number, packet.estimates.start,
                                sums["bit_errors"] / sums["bits"]))
            self.launch_error_db = packet.launch_error_db
            _keep(self.kept, packet)


def _keep(kept: list[nfdm.packet], packet: nfdm.packet) -> None:
    if len(kept) * packet.estimates.payload.size < capture.MOST_TRAINING_VALUES:
        kept.append(packet)


def _receive(args: argparse.Namespace, one: Opened) -> Reception:
    got = convention.in_fitting_convention(args, one.recording, one.receiver,
                                           partial(Reception, args, one.recording))
    if not got.bursts:
        raise ValueError(f"{one.name}: no whole burst was found: " + (
            got.watch.lack or "check --alphabet, --link, --frequency-offset, the sample rates, the "
            "order of the channels" + " and the launch power" * bool(got.modem.link)
            + ", and capture at least two bursts of transmit --prbs"))
    if (ber := got.sums["bit_errors"] / got.sums["bits"]) > UNRELATED_BER:
        raise ValueError(f"{one.name}: {ber:.0%} of the bits differ from PRBS-{args.prbs}; "
                         "check --prbs, --code and --link, and any warning above")
    return got


def _missing(args: argparse.Namespace, one: Opened, got: Reception, seen: Sightings) -> int:
    stated = args.bursts or (one.recording.framing.bursts if one.recording.framing else None)
    if stated and max(seen.numbers) >= stated:
        raise ValueError(f"{one.name}: holds burst number {max(seen.numbers) + 1}, but only {stated} "
                         "are said to have been sent; give the right count with --bursts")
    # Only transmit --awg-rate writes I + jQ by default, and only an AWG feeds a fibre.
    from_awg = bool(got.modem.convention == "engineering" or got.modem.link and not stated
                    or seen.repeats and capture.is_from_instrument(one.recording))
    missing = seen.missing(stated, from_awg)
    if args.bursts and not seen.repeats:
        # A capture of a loop may be shorter than one run of the pattern.
        unseen = int(args.bursts - len(seen.numbers))
        return min(missing, unseen) if from_awg else unseen
    return missing


class Measurement:
    """The totals over all captures, and as many bursts as the picture and the training need."""

    def __init__(self, args: argparse.Namespace):
        self._args = args
        self.totals: Counter[str] = Counter()
        self.estimates = capture.Tally()
        self.captures: list[dict[str, Any]] = []
        self.kept: list[nfdm.packet] = []
        self.timeline: list[tuple[int, float, float]] = []  # a burst's capture, start and error rate
        self.received: Counter[str] = Counter()  # the totals without the missing bursts

    def add(self, one: Opened) -> None:
        """Receive a capture."""
        got, ratio = _receive(self._args, one), one.receiver.rate_ratio
        numbers, starts, _ = zip(*got.bursts)
        seen = Sightings(numbers, starts, got.modem.burst_samples(len(got.kept[0].data)) * ratio,
                         got.watch.samples)
        missing = _missing(self._args, one, got, seen)
        erased = metrics.erased_sums(got.modem.alphabet, got.kept[0].sent_bits)
        own = got.sums.copy()
        own.update({name: missing * value for name, value in erased.items()})
        self.totals.update(own)
        self.received.update(got.sums)
        self.estimates.join(got.tally)
        self.timeline += [(len(self.captures), start / ratio, ber) for _, start, ber in got.bursts]
        for packet in got.kept:
            _keep(self.kept, packet)
        self.captures.append({
            "file": one.name, "sample_rate": one.recording.sample_rate, "samples": seen.samples,
            "convention": got.modem.convention, "bursts": len(numbers), "missed_bursts": missing,
            "coverage": min(len(numbers) * seen.length / seen.samples, 1), "bits": own["bits"],
            "ber": own["bit_errors"] / own["bits"], "launch_error_db": got.launch_error_db})

    def bursts(self) -> dict[str, Any]:
        """How many were found and expected, the share of the samples that they cover, and their BER."""
        missed = sum(one["missed_bursts"] for one in self.captures)
        return {"bursts": self.estimates.found, "expected_bursts": self.estimates.found + missed,
                "coverage": np.average([one["coverage"] for one in self.captures],
                                       weights=[one["samples"] for one in self.captures]),
                "ber_of_found": self.received["bit_errors"] / self.received["bits"]}

    def launch_error_db(self) -> float | None:
        """The mean over the captures, by their lengths."""
        known = [(one["launch_error_db"], one["bursts"]) for one in self.captures
                 if one["launch_error_db"] is not None]
        return float(np.average([db for db, _ in known], weights=[n for _, n in known])) if (
            known) else None

    def trained(self, framing: sigmf.Framing) -> nfdm.model:
        """A model of the bursts at the commonest launch power, if it beats the receiver's own."""
        (launch, _), = Counter(one.followed_launch_db for one in self.kept).most_common(1)
        chosen = [one for one in self.kept if one.followed_launch_db == launch]

        def train(packets: list[nfdm.packet]) -> nfdm.model:
            return nfdm.model.train(
                framing.alphabet, np.concatenate([one.estimates.payload for one in packets]),
                np.concatenate([one.sent_bits for one in packets]), framing.link,
                float(np.median([one.estimates.noise_variance for one in packets])), launch)

        model = train(chosen)
        if validation.gains(train, chosen, self._args.rule):
            return model
        given = options.trained(self._args)
        say("training gains nothing on bursts that were held out of it, so the model saved is "
            + ("the one given" if given else "untrained") + "; a longer capture may do better")
        return given or nfdm.model.untrained(framing.alphabet, framing.link)


def run(args: argparse.Namespace) -> None:
    """Run this command."""
    opened = list(_open(args))
    framing, rate = opened[0].receiver.framing, opened[0].sent_rate
    found = Measurement(args)
    with progress("Measuring") as show:
        for index, one in enumerate(opened):
            found.add(one)
            show((index + 1) / len(opened))

    sent, grid_rate = framing.alphabet, rate and framing.modem and rate / framing.modem.oversampling
    result = {"rule": args.rule, **found.bursts(), "bits_per_pulse": sent.bits_per_pulse,
              **metrics.report(found.totals, sent, grid_rate and grid_rate / sent.grid.samples,
                               grid_rate and grid_rate * sent.bandwidth),
              "launch_error_db": found.launch_error_db(), "sent_rate": rate,
              "estimates": found.estimates.means(), "captures": found.captures,
              "model": args.save_model and str(args.save_model)}
    for hint in diagnose.faults(result["estimates"]):
        say(hint)
    report(args.json, result, measure_report.show)
    if args.plot:
        measure_report.plot(result, sent, found.kept, found.timeline, args.plot)
    if args.save_model:
        found.trained(framing).save(args.save_model)
