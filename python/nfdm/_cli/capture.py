# SPDX-License-Identifier: GPL-3.0-or-later
"""What `receive`, `measure` and `train` share: from a capture on the command line to its bursts."""
import argparse
import json
import math
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from pathlib import Path
from statistics import median_low
from typing import Any

import nfdm
from .. import _nfdm, sigmf
from .._io import iq, modulations, sigmf_files
from .._studies import pulse_rate
from . import options
from .console import say

LEAST_MODEM_RATIO = 1 / 64
USUAL_LENGTH = 2  # A link file without time_scale_ps gets the scale that gives this normalised length.
SAME_RATE = 1e-4  # The receiver follows so small a difference as a clock error.
# Training holds four copies of this many values, which is 270 MB. They are 32768 pulses of grid16,
# twenty times as many as it needs.
MOST_TRAINING_VALUES = 1 << 23
AVERAGED = [name for name, summary in _nfdm._burst_summaries.items() if summary == "mean"]
# Each of these is taken from the burst in which the estimate that it maps to is largest.
STRONGEST = {name: summary for name, summary in _nfdm._burst_summaries.items()
             if summary not in ("mean", "")}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Add what open_recording() and Receiver.of() read, but for the input itself."""
    parser.add_argument("further", nargs="*", type=Path, metavar="IN",
                        help="further files, where each holds one channel: I, Q, and then those of y")
    options.add_framing(parser, "the recording's, or ", "the one that fits")
    options.add_modem(parser)
    parser.add_argument("--chirps", action="store_true",
                        help="the bursts begin with chirps, as transmit sent them before release 0.4; "
                        "a SigMF recording says so itself")
    add_reading(parser).add_argument(
        "--rate-ratio", type=options.finite, metavar="RATIO",
        help="the file's sample rate over the transmitter's, up to 16 (default: by the rates, or 1)")


def add_reading(parser: argparse.ArgumentParser) -> argparse._ActionsContainer:
    """Add the options that say how to read a capture. Returns the group of the transmitter's rate."""
    options.add_reading(parser)
    parser.add_argument("--max-frequency-error", type=options.finite, metavar="SHARE",
                        help="the range of the frequency search, as a share of the receiver's sample "
                        "rate (default: 0.04)")
    rates = parser.add_mutually_exclusive_group()
    rates.add_argument("--sent-rate", type=options.positive, metavar="HZ",
                       help="the transmitter's sample rate, before any --awg-rate (default: the "
                       "recording's or the link's)")
    return rates


def request(args: argparse.Namespace, **settings: Any) -> Any:
    """How to read a capture of the signal that the options describe."""
    modem = nfdm.modem.load(args.modem) if args.modem else None
    sent = modem and modem.alphabet if args.alphabet is None else modulations.load(args.alphabet)
    return options.request(args, polarisations=sent and sent.polarisations,
                           real=bool(modem and modem.real), **settings)


def files_of(names: list[Path], recording: sigmf.Recording) -> list[Path]:
    """All files that a recording is read from."""
    return [*names, *map(sigmf_files.metadata_path, names), *recording._signal.paths]


def open_recording(args: argparse.Namespace, **settings: Any) -> tuple[sigmf.Recording, list[Path]]:
    """The input, and its files."""
    names = [Path(args.input), *args.further]
    recording = sigmf._open(names, request(args, combine=bool(args.further), **settings))
    return recording, files_of(names, recording)


def is_from_instrument(recording: sigmf.Recording) -> bool:
    """Whether its format is other than a radio's."""
    return recording._signal.format not in ("sigmf", "raw", "file meta")


def as_sent(args: argparse.Namespace, recording: sigmf.Recording,
            framing: sigmf.Framing) -> tuple[sigmf.Framing, float | None]:
    """The transmitter's sample rate, and the framing with the time scale that it used.

    A link's default time scale moves with its dispersion and its length. So once the user has refined
    those, only the recording, a model or the capture's own pulse rate tells what was sent.
    """
    sent = args.sent_rate or framing.modem and framing.modem.sample_rate or recording.sent_sample_rate
    link, grid = framing.link, framing.alphabet.grid
    if not link:
        return framing, sent
    needed, own = link.sample_rate(grid), recording.sample_rate
    if not (args.link or args.modem) or not math.isclose(link.z, USUAL_LENGTH):
        return framing, sent or needed
    if not sent and getattr(args, "model", None) and (trained := nfdm.model.load(args.model).link):
        sent = trained.sample_rate(grid)
    if not sent and own and recording._signal.path.is_file() and LEAST_MODEM_RATIO < own / needed <= 16:
        expected = grid.samples * own / needed
        x = recording._first(min(round(pulse_rate.PULSES * expected), MOST_TRAINING_VALUES))
        if (period := pulse_rate.period_of(x, expected)) and abs(period / expected - 1) > SAME_RATE:
            sent = needed * expected / period
    if not sent or not 1e-9 < abs(sent / needed - 1) < 2 * pulse_rate.RANGE:
        return framing, sent or needed
    link = link.replace(time_scale_ps=link.time_scale_ps * needed / sent)
    say(f"the pulses were sent with a time_scale_ps of {link.time_scale_ps:.6g}, which is used")
    modem = framing.modem and changed_modem(framing.modem, link=json.loads(link.to_json()))
    return replace(framing, link=link, modem=modem), sent


def rate_ratio(recording: sigmf.Recording | None, sent: float | None) -> float:
    """The recording's sample rate over the transmitter's; 1 if either is unknown."""
    own = recording.sample_rate if recording else None
    if own and sent and not LEAST_MODEM_RATIO <= own / sent <= 16:
        raise ValueError(f"the sample rate is {own:g}, but the bursts were sent at {sent:g}; "
                         f"the ratio must be from {LEAST_MODEM_RATIO:g} to 16")
    return float(own / sent) if own and sent else 1.0


def changed_modem(modem: nfdm.modem, **settings: Any) -> nfdm.modem:
    """A modem that differs in these settings."""
    return nfdm.modem.from_json(json.dumps(json.loads(modem.to_json()) | settings))


@dataclass
class Receiver:
    """The settings of a receiver."""

    framing: sigmf.Framing
    rate_ratio: float
    model: nfdm.model | None = None
    max_frequency_error: float | None = None

    @classmethod
    def of(cls, args: argparse.Namespace, recording: sigmf.Recording | None,
           packets: bool = True) -> "Receiver":
        """As the options say, or else the recording. See options.framing() for `packets`."""
        ratio, own = args.rate_ratio, recording.sample_rate if recording else args.sample_rate
        framing = options.framing(args, recording.framing if recording else None, packets=packets,
                                  rate=own and own / (ratio or 1))
        if framing.modem and (sent := framing.modem.sample_rate) and not framing.link:
            return cls(framing, ratio or (own or sent) / sent, None, args.max_frequency_error)
        if args.sent_rate and not own:
            raise ValueError("--sent-rate needs the file's rate too; give --sample-rate or "
                             "--rate-ratio")
        if recording and own and ratio is None:
            framing, sent = as_sent(args, recording, framing)
            if args.sample_rate and not sent:
                raise ValueError("--sample-rate is the file's rate; give the transmitter's with "
                                 "--sent-rate")
            # An oscilloscope's capture fits the link's rate. A rate far from it is only a label.
            is_label = sent and not (args.sent_rate or recording.sent_sample_rate
                                     or LEAST_MODEM_RATIO <= own / sent <= 1 / LEAST_MODEM_RATIO)
            ratio = rate_ratio(recording, None if is_label else sent)
        return cls(framing, 1.0 if ratio is None else ratio, None, args.max_frequency_error)

    def for_packets(self, **settings: Any) -> nfdm.modem_receiver:
        """A new receiver of the framing's modem."""
        assert self.framing.modem
        if self.max_frequency_error is not None:
            settings["max_frequency_error"] = self.max_frequency_error
        return self.framing.modem.receiver(self.rate_ratio, model=self.model, **settings)

    def bursts(self, chunks: Iterator[iq.Samples]) -> Iterator[nfdm.burst]:
        """Those of a whole stream."""
        return self.framing._bursts(chunks, self.rate_ratio, self.model, self.max_frequency_error)


@dataclass
class Tally:
    """Sums of the bursts' estimates."""

    found: int = 0
    sums: dict[str, Any] = field(default_factory=lambda: dict.fromkeys(AVERAGED, 0))
    strongest: dict[str, float] = field(default_factory=dict)
    # How many bursts had each linewidth, to two digits, if it stood out from the noise.
    linewidths: Counter[float] = field(default_factory=Counter)

    def add(self, burst: nfdm.burst) -> None:
        """Count one burst."""
        self.found += 1
        self.linewidths.update([float(f"{burst.linewidth:.1e}")] * (burst.linewidth > 0))
        for name in AVERAGED:
            self.sums[name] += getattr(burst, name)
        self._keep_strongest({name: getattr(burst, name) for name in STRONGEST})

    def join(self, other: "Tally") -> None:
        """Count the bursts of another."""
        self.found += other.found
        self.linewidths += other.linewidths
        self.sums = {name: total + other.sums[name] for name, total in self.sums.items()}
        self._keep_strongest(other.strongest)

    def _keep_strongest(self, values: dict[str, float]) -> None:
        self.strongest |= {name: values[name] for name, size in STRONGEST.items()
                           if values.get(size, -100) > self.strongest.get(size, -100)}

    def means(self) -> dict[str, Any]:
        """Each estimate's mean; for a flag, the share of the bursts that had it."""
        means = {name: total / self.found if self.found else None for name, total in self.sums.items()}
        if self.found:  # A few bursts show a linewidth by chance, and then one that is too large.
            means["linewidth"] = (median_low(self.linewidths.elements())
                                  if 2 * self.linewidths.total() > self.found else 0.0)
        return means | {name: self.strongest.get(name) for name in STRONGEST}


def packets(receiver: nfdm.modem_receiver, chunks: Iterator[iq.Samples]) -> Iterator[nfdm.packet]:
    """Those of a whole stream."""
    for chunk in chunks:
        yield from receiver.process(chunk)
    yield from receiver.process([], last=True)
