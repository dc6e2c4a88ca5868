# SPDX-License-Identifier: GPL-3.0-or-later
"""`analyze` on many pulses: a stack, or a long capture with a period."""
import argparse
import csv
from collections.abc import Iterator
from contextlib import ExitStack
from dataclasses import dataclass, replace
from itertools import chain, islice
from pathlib import Path
from typing import Any

import numpy as np

import nfdm
from .. import sigmf
from .._io import arrays, files, formats, stacks, units, variables
from .._io.channels import Request
from .._io.reading import naming
from .._studies import scatter, shortening
from .._studies.glitches import without_glitches
from .._studies.pulse_train import TRACKED_PULSES, PulseTrain
from .._studies.tracks import Tracks
from . import analyze_series_report, analyze_units, options
from .analyze_units import time_step
from .console import report, say

# The threads share this many samples at a time, which is a few hundred short pulses.
BATCH_SAMPLES = 1 << 16
PLOTTED_PULSES = 4000
# The analytic covariance is averaged over this many pulses, or fewer if they are long.
PREDICTING_PULSES = 128
LEAST_SAMPLES = 8
# A variance that exceeds the analytic one by this factor is not that of the noise. With 30 pulses,
# chance alone gives it once in a thousand times.
EXCESS_FACTOR = 2
LEAST_JUDGED_PULSES = 30
# An SNR with a larger standard deviation may put the analytic deviations off by more than 12%.
MOST_DEVIATION_DB = 0.5
# White noise of density N0 raises eigenvalues of its own. Those with an Im λ above this many times N0
# are rare enough to stay out of the summary.
NOISE_HEIGHT = 3


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Add the options for many pulses."""
    group = parser.add_argument_group("many pulses")
    kinds = group.add_mutually_exclusive_group()
    kinds.add_argument("--stack", choices=("rows", "columns"),
                       help="the array holds one pulse in each row, or in each column (default: an "
                       f"array of more than {arrays.MAX_COLUMNS} pulses shows that itself)")
    kinds.add_argument("--period", type=options.finite, metavar="TIME",
                       help="cut a long capture into pulses with this period, in the unit of --dt")
    kinds.add_argument("--period-samples", type=options.finite, metavar="SAMPLES",
                       help="give that period in samples, which need not be a whole number")
    group.add_argument("--start", type=options.finite, metavar="SAMPLE",
                       help="cut from this sample on, at exactly the period (default: centre the "
                       "pulses, and follow their clock)")
    group.add_argument("-o", "--output", type=Path, metavar="TABLE",
                       help="write every eigenvalue of every pulse to this CSV file")
    group.add_argument("--threads", type=int, default=options.cores(),
                       help="the number of threads (default: all cores)")


@dataclass
class Series:
    """Pulses of equal length, in the file's units."""

    samples: int
    step: float  # between samples, in picoseconds if there is a link
    batches: Iterator[tuple[Any, Any]]  # the pulses as rows, after each one's first sample or None
    unit: units.Unit | None  # of the power
    notes: list[str]
    train: PulseTrain | None = None


def from_stack(args: argparse.Namespace, request: Request) -> Series | None:
    """The pulses of the file, if it is one array of many."""
    with naming(args.file):
        if args.further or (kind := formats.format_of(args.file, request)) not in formats.ARRAYS:
            if args.stack:
                raise ValueError("a stack must be one .npy, MATLAB or HDF5 file")
            return None
        args.file.stat()  # A missing file is named as such.
        chosen = variables.Selection(args.file, replace(request, format=kind))
        if not (args.stack or chosen.arrays[0].is_stack):
            return None
        if args.columns or args.channels or args.segment:
            raise ValueError("--columns, --channels and --segment do not go with a stack; name its "
                             "arrays with --variable")
        stack = stacks.Stack(args.file, chosen, args.stack)
        if stack.samples < LEAST_SAMPLES:
            raise ValueError(f"its pulses have {stack.samples} samples each; is --stack the wrong way?")
        size = max(BATCH_SAMPLES // stack.samples, args.threads)
        return Series(stack.samples, time_step(args, stack.timing(request), stack.samples),
                      ((None, pulses) for pulses in stack.batches(size)), stack.unit, stack.notes)


def from_segments(args: argparse.Namespace, segments: list[sigmf.Recording]) -> Series:
    """Each segment of an oscilloscope's memory is a pulse."""
    signal = segments[0]._signal
    samples = sum(map(len, signal.chunks()))
    size = max(BATCH_SAMPLES // samples, args.threads)

    def batches() -> Iterator[tuple[None, Any]]:
        for first in range(0, len(segments), size):
            pulses = [one._first(samples + 1) for one in segments[first:first + size]]
            if {len(pulse) for pulse in pulses} != {samples}:
                raise ValueError(f"{args.file}: its segments differ in length; choose one with "
                                 "--segment")
            yield None, np.array(pulses, complex)

    with naming(args.file):
        return Series(samples, time_step(args, signal.timebase, samples), batches(), signal.unit,
                      [*signal.notes,
                       "each of its segments is taken for a pulse; --segment chooses one"])


def _joined(train: PulseTrain) -> Iterator[Any]:
    pieces = train.pieces()
    while held := list(islice(pieces, -(-BATCH_SAMPLES // (TRACKED_PULSES * train.samples)))):
        yield tuple(map(np.concatenate, zip(*held)))


def from_capture(args: argparse.Namespace, recording: sigmf.Recording) -> Series:
    """The pulses of a capture with a period."""
    signal = recording._signal
    step = time_step(args, signal.timebase, args.period_samples)
    period = args.period_samples if args.period is None else args.period / step
    if not LEAST_SAMPLES <= period <= shortening.LIMIT:
        raise ValueError(f"the period is {period:g} samples, but must be from {LEAST_SAMPLES} to "
                         f"{shortening.LIMIT}" + "; with --link it is in picoseconds" * bool(args.link))
    if args.start is not None and not 0 <= args.start <= 100 * period:
        raise ValueError(f"--start is {args.start:g}, but must lie within the first 100 periods")
    train = PulseTrain(recording.chunks(), period, args.start)
    return Series(train.samples, step, _joined(train), signal.unit, signal.notes, train)


def _rows(first: int, starts: Any, spectra: list[nfdm.spectrum | None], tracks: list[Any],
          polarisations: int) -> Iterator[list[Any]]:
    """The table's lines for one batch. A pulse without eigenvalues gets one with empty cells."""
    header = ["pulse", "first_sample", "track", "re", "im", "error"] + [
        name + end for end in (("",), ("_x", "_y"))[polarisations - 1]
        for name in ("log_abs_b", "arg_b")]
    if first == 0:
        yield header
    for row, (spectrum, numbers) in enumerate(zip(spectra, tracks)):
        lead = [first + row, "" if starts is None else starts[row]]
        if spectrum is None or not len(numbers):
            yield lead + [""] * (len(header) - len(lead))
            continue
        logs = spectrum.log_b.reshape(len(numbers), -1)
        for number, value, error, log_b in zip(numbers, spectrum.eigenvalues, spectrum.errors, logs):
            yield [*lead, number if number >= 0 else "",
                   *(f"{part:.9g}" for part in (value.real, value.imag, error, *log_b.view(float)))]


class _Study:
    """Takes the batches, and keeps what the report needs."""

    def __init__(self, args: argparse.Namespace, grid: nfdm.grid, noise_floor: float):
        self._args, self._grid = args, grid
        self.min_height = args.min_height if args.min_height is not None else max(
            NOISE_HEIGHT * noise_floor * grid.dt, 0.02 / (grid.samples * grid.dt))
        self.tracks, self.noise = Tracks(), scatter.NoiseMeter(grid.samples)
        self.plotted: scatter.Sample[tuple[int, Any, Any]] = scatter.Sample(PLOTTED_PULSES)
        self.kept: scatter.Sample[tuple[Any, Any, Any]] = scatter.Sample(
            int(np.clip(16 * BATCH_SAMPLES // grid.samples, 8, PREDICTING_PULSES)))
        self.unusable = self.incomplete = self.coarse = self.cut_off = self.polarisations = 0

    def _spectra(self, pulses: Any, usable: Any) -> nfdm.spectra:
        """Those of the usable pulses. A pulse that the transform refuses becomes unusable."""
        while True:
            try:
                return nfdm.discrete_spectra(self._grid, pulses[usable], self._args.method,
                                             min_height=self.min_height, threads=self._args.threads)
            except nfdm.DiagnosticError as error:
                # If half of them fail, the fault lies with the settings.
                if "pulse" not in error.figures or (
                        2 * usable.sum() <= len(usable) and not self.tracks.pulses):
                    raise
                usable[np.flatnonzero(usable)[int(error.figures["pulse"])]] = False

    def add(self, pulses: Any) -> tuple[list[nfdm.spectrum | None], list[Any]]:
        """The spectrum of each pulse, or None if it is unusable, and its eigenvalues' tracks."""
        usable = np.isfinite(pulses).reshape(len(pulses), -1).all(axis=1)
        found = iter(self._spectra(pulses, usable))
        spectra = [next(found) if valid else None for valid in usable]
        eigenvalues = [np.zeros(0, complex) if one is None else one.eigenvalues for one in spectra]
        first, tracks = self.tracks.pulses, self.tracks.add(eigenvalues)
        self.noise.add(pulses[usable])
        self.polarisations = pulses.ndim - 1
        self.unusable += int((~usable).sum())
        for row, spectrum in enumerate(spectra):
            if spectrum is not None:
                values = eigenvalues[row]
                self.plotted.add((first + row, values, tracks[row]))
                self.kept.add((pulses[row].copy(), values, tracks[row]))
                self.incomplete += not spectrum.complete
                self.cut_off += spectrum.complete and bool(spectrum.warning)
                self.coarse += (spectrum.errors > 0.01 * values.imag.max(initial=0)).any()
        return spectra, tracks

    def warnings(self) -> Iterator[str]:
        """What went wrong with single pulses."""
        for count, fault in (
                (self.unusable, "hold values that are not finite or far too large, and are left out"),
                (self.incomplete, "may lack eigenvalues; raise --min-height, or sample more finely"),
                (self.coarse, "have an eigenvalue whose error may exceed 1%; sample more finely"),
                (self.cut_off, "do not vanish at the ends of their window, which shifts the spectrum; "
                 "check the period, and remove any DC")):
            if count:
                yield f"{count} of {self.tracks.pulses} pulses {fault}"


def _result(args: argparse.Namespace, grid: nfdm.grid, study: _Study) -> dict[str, Any]:
    (numbers, counts, means, measured), power = study.tracks.summary(), study.noise.mean_power
    variance = study.noise.variance() if args.snr is None else power / (1 + 10 ** (args.snr / 10))
    doubts = list(study.warnings())
    analytic = np.full(measured.shape, np.nan)
    if variance is None:
        doubts.append("the windows are too short to measure the noise between the pulses; give --snr")
    elif len(numbers):
        analytic = scatter.predicted_covariance(grid, study.kept.items, numbers, variance)
        judged = np.tile(counts >= LEAST_JUDGED_PULSES, 2)
        if (np.diag(measured) > EXCESS_FACTOR * np.diag(analytic))[judged].any():
            doubts.append("the eigenvalues scatter more than white noise at the receiver explains; the "
                          "pulses may carry data, drift, or have gathered noise along a fibre")
    if variance and args.snr is None and (deviation := study.noise.deviation_db()) > MOST_DEVIATION_DB:
        doubts.append("so few pulses give the SNR, and with it the analytic covariance, only to "
                      f"within {2 * deviation:.1f} dB; give --snr if you know it")
    if not len(numbers):
        doubts.append("no eigenvalue recurs from pulse to pulse; are the pulses in "
                      + ("ps and W?" if args.link else "normalised units? If not, give --link"))
    with np.errstate(all="ignore"):
        snr_db = None if variance is None else 10 * np.log10(np.float64(power - variance) / variance)
    return {"file": str(args.file), "polarisations": study.polarisations, "convention": args.convention,
            "grid": {"samples": grid.samples, "t_min": grid.t_min, "t_max": grid.t_max},
            "pulses": study.tracks.pulses, "tracks": numbers, "counts": counts,
            "eigenvalues": means, "measured_covariance": measured,
            "covariance": analytic, "noise_variance": variance, "snr_db": snr_db,
            "min_height": study.min_height, "warnings": doubts}


def run(args: argparse.Namespace, series: Series, link: nfdm.link | None) -> None:
    """Analyse every pulse, and report."""
    batches = ((starts, without_glitches(pulses)) for starts, pulses in series.batches)
    if (start := next(batches, None)) is None:
        raise ValueError(f"{args.file}: holds no whole pulse")
    with naming(args.file):
        gain = analyze_units.gain(args, link, series.unit, start[1], series.notes)
    for note in series.notes:
        say(f"{args.file}: {note}")
    unit = link.time_scale_ps if link else 1
    half = series.step * (series.samples - 1) / 2
    middle = float(np.mean(args.window or 0))
    grid = nfdm.grid(series.samples, (middle - half) / unit, (middle + half) / unit)
    study = _Study(args, grid, gain ** 2 * scatter.power_and_floor(start[1])[1])
    with ExitStack() as stack:
        draft = args.output and stack.enter_context(files.replacing(args.output))
        table = draft and csv.writer(stack.enter_context(draft.open("w")), lineterminator="\n")
        for starts, pulses in chain([start], batches):
            with np.errstate(all="ignore"):  # Pulses that are not finite get a warning of their own.
                first, pulses = study.tracks.pulses, gain * pulses
            spectra, tracks = study.add(pulses.conj() if args.convention == "engineering" else pulses)
            if table:
                table.writerows(_rows(first, starts, spectra, tracks, study.polarisations))
    result = _result(args, grid, study)
    if series.train:
        result["period_samples"] = series.train.period
    if args.plot:
        analyze_series_report.plot(args, result, study.plotted.items)
    report(args.json, result, lambda result: analyze_series_report.show(result, args.snr is None))
