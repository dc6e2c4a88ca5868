# SPDX-License-Identifier: GPL-3.0-or-later
"""What `receive`, `measure` and `train` share: from a capture on the command line to its bursts."""
import argparse
import json
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path
from statistics import median_low
from typing import Any

import nfdm
from .. import _nfdm, sigmf
from .._io import captures, iq, modulations, sigmf_files
from . import options

# File endings, and UHD's and Soapy's names, for SigMF's datatypes.
RAW_NAMES = {"cf32": "cf32_le", "fc32": "cf32_le", "cfile": "cf32_le", "sc16": "ci16_le",
             "cs16": "ci16_le", "sc8": "ci8", "cs8": "ci8", "cu8": "cu8"}
LEAST_MODEM_RATIO = 1 / 64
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
    add_reading(parser)
    rates = parser.add_mutually_exclusive_group()
    rates.add_argument("--rate-ratio", type=options.finite, metavar="RATIO",
                       help="the receiver's sample rate over the transmitter's, up to 16 "
                       "(default: by the recording's rates, or 1)")
    rates.add_argument("--sample-rate", type=options.finite, metavar="HZ",
                       help="the transmitter's sample rate, if the recording states only its own")


def add_reading(parser: argparse.ArgumentParser) -> None:
    """Add the options that say how to read a capture, and how far to search it."""
    parser.add_argument(
        "--datatype", metavar="TYPE",
        help="the sample type of a raw file, such as ci16_le or cu8; it overrules a recording's")
    options.add_variable(parser)
    parser.add_argument("--max-frequency-error", type=options.finite, metavar="SHARE",
                        help="the range of the frequency search, as a share of the receiver's sample "
                        "rate (default: 0.04)")


def open_recording(args: argparse.Namespace, names: list[Path] | None = None,
                   combine: bool = False) -> tuple[sigmf.Recording, list[Path]]:
    """The recording, and its files.

    With `combine`, even SigMF's two channels are taken for the polarisations of one signal.
    """
    path, *further = names or [Path(args.input), *args.further]
    meta = sigmf_files.pair(path)[0] if path.name else path
    datatype: str | None = RAW_NAMES.get(args.datatype, args.datatype)
    if not datatype and not meta.exists():
        datatype = RAW_NAMES.get(path.suffix[1:].lower())
    modem = nfdm.modem.load(args.modem) if getattr(args, "modem", None) else None
    sent = modem and modem.alphabet if args.alphabet is None else modulations.load(args.alphabet)
    wanted = sent.polarisations if sent else None
    if further or captures.is_capture(path) and not args.datatype:
        recording = sigmf.read_capture([path, *further], args.variable, wanted or 1,
                                       bool(modem and modem.real))
    elif datatype and path.exists() and not (path.name.endswith(sigmf_files.ARCHIVES) or (
            sigmf_files.is_sigmf(path) and meta.exists())):
        recording = sigmf.read_raw(path, datatype, wanted or 1)
    elif sigmf_files.is_sigmf(path) or meta.is_file():
        recording = sigmf.read(path, datatype, sigmf._AS_CHANNELS if combine else wanted)
        sent = sent or recording.framing and recording.framing.alphabet
        if combine and (not sent or sent.polarisations == 1):
            recording = recording._combined()
    else:
        path.stat()
        raise ValueError(f"{path}: is no SigMF recording; for raw samples give --datatype")
    dataset = recording._dataset
    return recording, [path, meta, *further, *getattr(dataset, "paths", [dataset.path])]


def _asked_ratio(args: argparse.Namespace, recording: sigmf.Recording | None,
                 framing: sigmf.Framing) -> float:
    if args.rate_ratio is not None:
        return float(args.rate_ratio)
    own = recording.sample_rate if recording else None
    sent = recording.sent_sample_rate if recording and args.sample_rate is None else args.sample_rate
    if args.sample_rate is not None and (not own or args.sample_rate <= 0):
        raise ValueError("--sample-rate must be positive, and needs a recording that names its own "
                         "rate; else give --rate-ratio")
    if own and not sent and framing.link:
        # An oscilloscope's capture fits the link's rate. A rate far from it is only a label.
        needed = framing.link.sample_rate(framing.alphabet.grid)
        sent = needed if LEAST_MODEM_RATIO <= own / needed <= 1 / LEAST_MODEM_RATIO else None
    return rate_ratio(recording, sent)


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
        framing = options.framing(args, recording.framing if recording else None, packets=packets)
        return cls(framing, _asked_ratio(args, recording, framing), None, args.max_frequency_error)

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
