# SPDX-License-Identifier: GPL-3.0-or-later
"""Measure error rates and the channel on captures of the pattern from `gr-nfdm transmit --prbs`.

A capture may start anywhere in the loop, and have any sample rate that holds the signal. For a signal
on one polarisation, it may have the channels of two. Several captures, and the segments of each, are
counted together. Bursts that are not found count as erased.

With --bits, the capture holds a looped waveform of your own instead, which needs no preamble.

With a link, its dispersion and its nonlinearity are fitted to the pulses, and the fitted link decides.
"""
import argparse
import json
import warnings
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

import nfdm
from .. import _schemes, sigmf
from .._io import files, formats
from .._studies import link_fitting, loop_alignment, metrics, plotting, validation
from .._studies.missing_bursts import Sightings
from . import capture, convention, diagnose, measure_loop, measure_report, options
from .console import progress, repeat_warnings, report, say

EXAMPLE = "gr-nfdm measure scope.h5 --prbs 15 --alphabet robust --link L.json --plot result.png"
# A first pass over this many bursts of the usual length calibrates the receiver's launch power.
SETTLING_BURSTS = 16
MOST_LOSS_RATIO = 1.2  # A fitted link that loses this much more than the file's is dropped.
LINK_FREE_ESTIMATES = ("frequency_error", "clock_error_ppm", "gain", "dc", "mirrored", "clipped")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Add this command's arguments."""
    parser.add_argument("captures", nargs="+", type=Path, metavar="CAPTURE", help=formats.HELP)
    parser.add_argument("--files-per-capture", type=int, choices=(1, 2, 4), default=1,
                        help="join this many files of one channel each: I, Q, and then those of y")
    known = parser.add_mutually_exclusive_group()
    options.add_prbs(known, 15, "the order that was sent (default: 15)")
    known.add_argument("--bits", type=Path, metavar="FILE",
                       help="the bits of your own looped waveform, as text, .npy or .mat")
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
    parser.add_argument("--save-link", type=Path, metavar="FILE", help="write the fitted link")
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
        files.check_outputs([args.plot, args.save_model, args.save_link], [
            *capture.files_of(names, recording), args.alphabet, args.link, args.model, args.modem,
            args.bits])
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

    def loss(self) -> float:
        """The information that a burst loses, in bits, with a few more for its scatter."""
        return (self.sums["lost"] + 30) / len(self.bursts)


def _keep(kept: list[nfdm.packet], packet: nfdm.packet) -> None:
    if len(kept) * packet.estimates.payload.size < capture.MOST_TRAINING_VALUES:
        kept.append(packet)


def _receive(args: argparse.Namespace, one: Opened) -> Reception:
    return convention.in_fitting_convention(args, one.recording, one.receiver,
                                            partial(Reception, args, one.recording))


def _require_pattern(args: argparse.Namespace, one: Opened, got: Reception) -> None:
    if not got.bursts:
        raise ValueError(f"{one.name}: no whole burst was found: " + (
            got.watch.lack or "check --alphabet, --link, --frequency-offset, the sample rates, the "
            "order of the channels" + " and the launch power" * bool(got.modem.link)
            + ", and capture at least two bursts of transmit --prbs"))
    if (ber := got.sums["bit_errors"] / got.sums["bits"]) > metrics.UNRELATED_BER:
        raise ValueError(f"{one.name}: {ber:.0%} of the bits differ from PRBS-{args.prbs}; "
                         "check --prbs, --code and --link, and any warning above")


def _fit_link(one: Opened, got: Reception, link: nfdm.link, prbs: int) -> link_fitting.Fit | None:
    """Fit the ends of the first bursts as they were captured, before the receiver's equaliser."""
    modem, ratio, launch_db = got.modem, one.receiver.rate_ratio, got.launch_error_db or 0
    sent, size = modem.alphabet, modem.alphabet.grid.samples
    plain = nfdm.modem(sent, code=modem.code, link=link)
    known: list[Any] = []
    seen: list[Any] = []
    for packet in got.kept:
        end = packet.estimates.start + ratio * modem.burst_samples(len(packet.data))
        count = len(packet.estimates.payload)
        if (sum(map(len, seen)) >= link_fitting.MOST_SAMPLES or end > measure_loop.MOST_SAMPLES
                or count < (loop_alignment.LEAST_PULSES + 4) * size):
            break
        x = plain.test_pattern(prbs, 1, count // size, packet.number)[-count:]
        loop = link_fitting.arriving(sent.grid, x, link, launch_db, options.cores())
        y = loop_alignment.at_baseband(one.recording._first(int(end))[max(int(end - ratio * count),
                                                                          0):],
                                       ratio, modem.frequency_offset / ratio)
        y = y.conj() if modem.convention == "engineering" else y
        place = loop_alignment.find(y, loop, size)
        if place.peak >= loop_alignment.LEAST_PEAK:
            aligned = loop_alignment.align(y, loop, size, place, sent.bandwidth, False)
            known.append(x[aligned.first * size:][:len(aligned.pulses)])
            seen.append(aligned.pulses[:len(known[-1])])
    return link_fitting.fit(sent, link, np.concatenate(known), np.concatenate(seen), launch_db,
                            options.cores()) if seen else None


def _with_link(one: Opened, link: nfdm.link) -> Opened:
    framing = one.receiver.framing
    modem = framing.modem and capture.changed_modem(framing.modem, link=json.loads(link.to_json()))
    return replace(one,
                   receiver=replace(one.receiver, framing=replace(framing, link=link, modem=modem)))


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
        self.fit: link_fitting.Fit | None = None
        self.link: nfdm.link | None = None  # the one that decides, if it is not the file's

    def _with_fitted_link(self, one: Opened) -> Reception:
        """The first capture gives the link for all. A trained model holds for the file's alone."""
        link = one.receiver.framing.link
        if self.captures or not link or one.receiver.model or getattr(
                one.receiver.framing.modem, "model", None):
            return _receive(self._args, _with_link(one, self.link) if self.link else one)
        with warnings.catch_warnings(record=True) as said:
            got = _receive(self._args, one)
        if one.recording._signal.path.is_file() and not got.modem.bandwidth:
            self.fit = _fit_link(one, got, link, self._args.prbs)
        # Carriers were made for the file's dispersion, and the equaliser takes up the difference.
        if self.fit and self.fit.differs and _schemes.of(got.modem.alphabet).fixed_power:
            with warnings.catch_warnings(record=True) as said_after:
                after = _receive(self._args, _with_link(one, self.fit.link))
            if len(after.bursts) >= len(got.bursts) and after.loss() <= MOST_LOSS_RATIO * got.loss():
                got, said, self.link = after, said_after, self.fit.link
            else:
                self.fit = replace(self.fit, link=link, record=link_fitting.no_record())
        repeat_warnings(said)
        return got

    def add(self, one: Opened) -> None:
        """Receive a capture."""
        got, ratio = self._with_fitted_link(one), one.receiver.rate_ratio
        _require_pattern(self._args, one, got)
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


def _figures(args: argparse.Namespace, one: Opened, totals: Counter[str], estimates: dict[str, Any],
             fit: link_fitting.Fit | None) -> dict[str, Any]:
    """What every result holds."""
    framing, rate = one.receiver.framing, one.sent_rate
    sent = framing.alphabet
    grid_rate = rate / framing.modem.oversampling if rate and framing.modem else None
    return {"rule": args.rule, "bits_per_pulse": sent.bits_per_pulse,
            **metrics.report(totals, sent, grid_rate and grid_rate / sent.grid.samples,
                             grid_rate and grid_rate * sent.bandwidth),
            "osnr_db": grid_rate and estimates["snr_db"] + metrics.osnr_over_snr_db(sent, grid_rate),
            "sent_rate": rate, "estimates": estimates,
            **(fit.record if fit else link_fitting.no_record())}


def _measure_loop(args: argparse.Namespace, opened: list[Opened]) -> link_fitting.Fit | None:
    framing = opened[0].receiver.framing
    if args.save_model or args.bursts or args.modem is not None or args.bandwidth or args.code:
        raise ValueError("--bits goes with neither --save-model nor the options for bursts")
    loop = measure_loop.Loop(args, framing.alphabet, framing.link)
    received = [loop.receive(one.name, one.recording, one.receiver.rate_ratio,
                             framing.frequency_offset / one.receiver.rate_ratio) for one in opened]
    totals, estimates, captures = measure_loop.result_of(loop.sent, [one.name for one in opened],
                                                         received)
    result = _figures(args, opened[0], totals, estimates, loop.fit) | {
        "launch_error_db": loop.launch_db or None, "captures": captures}
    report(args.json, result, measure_report.show_loop)
    if args.plot:
        measure_report.plot_loop(result, loop.sent, received, args.plot)
    return loop.fit


def _measure_bursts(args: argparse.Namespace, opened: list[Opened]) -> link_fitting.Fit | None:
    found = Measurement(args)
    with progress("Measuring") as show:
        for index, one in enumerate(opened):
            found.add(one)
            show((index + 1) / len(opened))
    framing, estimates = opened[0].receiver.framing, found.estimates.means()
    for hint in diagnose.faults(estimates):
        say(hint)
    misfit = found.fit and not found.fit.fits
    result = found.bursts() | _figures(args, opened[0], found.totals, estimates, found.fit) | {
        "launch_error_db": None if misfit else found.launch_error_db(), "captures": found.captures,
        "model": args.save_model and str(args.save_model)}
    if misfit:  # All other estimates compare the pulses with those of the link.
        result["osnr_db"] = None
        estimates |= {name: None for name in estimates if name not in LINK_FREE_ESTIMATES}
    report(args.json, result, measure_report.show)
    if args.plot:
        measure_report.plot(result, framing.alphabet, found.kept, found.timeline, args.plot)
    if args.save_model:
        found.trained(replace(framing, link=found.link or framing.link)).save(args.save_model)
    return found.fit


def run(args: argparse.Namespace) -> None:
    """Run this command."""
    opened = list(_open(args))
    if args.save_link and (args.model or not opened[0].receiver.framing.link):
        raise ValueError("--save-link needs --link, and no --model, which holds for one link")
    fit = (_measure_loop if args.bits else _measure_bursts)(args, opened)
    if args.save_link:
        if not (fit and fit.fits):
            raise ValueError(f"{args.save_link} is not written, since no link was fitted; the capture "
                             f"needs {link_fitting.LEAST_PULSES} pulses, of a link like the file's")
        fit.link.save(args.save_link)
