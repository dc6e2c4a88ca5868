# SPDX-License-Identifier: GPL-3.0-or-later
"""Monte Carlo batches for error-rate sweeps, and the rule that says which of them count."""
import hashlib
import json
import math
import threading
from collections.abc import Callable, Iterator
from concurrent.futures import FIRST_COMPLETED, Executor, Future, wait
from dataclasses import asdict, dataclass, field
from functools import lru_cache
from itertools import islice
from typing import Any

import numpy as np

import nfdm
from .._io import modulations
from .simulation import Setup, Sums, needs_equaliser, receiver_noise

# Raised whenever a seed gives other sums than before; a test holds it against stored sums.
REVISION = 6
RELEASE = f"{nfdm.__version__} (revision {REVISION})"
# These settings are recorded only where they differ from this, so that older files still match.
OPTIONAL = {"model": None, "transceiver": None, "sample_rate": None, "power_dbm": None, "channels": 1,
            "spacing": 0.0, "osnr_db": None}


def changed_link(link: nfdm.link | None, axis: str, value: float) -> nfdm.link | None:
    """A link at one value of an axis."""
    if link is None or axis in ("snr_db", "osnr_db", "power_dbm"):
        return link
    if axis == "noise_figure_db":
        return link.replace(noise_figure_db=value, span_changes=[
            {key: own for key, own in change.items() if key != "noise_figure_db"}
            for change in link.span_changes])
    lengths = [change.get("span_km", link.span_km) for change in link.span_changes] or [link.span_km]
    ends = np.cumsum(np.resize(lengths, 2000))
    spans = int(abs(ends - value).argmin()) + 1
    if not math.isclose(ends[spans - 1], value, rel_tol=1e-6):
        raise ValueError(f"the distance {value:g} km must be 1 to 2000 whole spans of "
                         f"{', '.join(f'{km:g}' for km in lengths[:4])} km")
    return link.replace(spans=spans)


@dataclass(frozen=True)
class Settings:
    """All that a batch's numbers depend on, besides its point and its index."""

    axis: str  # snr_db, osnr_db, distance_km, noise_figure_db or power_dbm
    alphabet: str  # as JSON
    link: str | None
    snr_db: float | None
    rules: tuple[str, ...]
    seed: int
    batch: int  # pulses
    model: str | None = None  # as JSON
    transceiver: str | None = None  # as JSON
    sample_rate: float | None = None
    power_dbm: float | None = None
    channels: int = 1
    spacing: float = 0.0
    osnr_db: float | None = None

    def has_pmd(self) -> bool:
        """Whether the modem's receiver takes part only to equalise the link's PMD."""
        return bool(self.link and not self.transceiver and needs_equaliser(
            _alphabet(self.alphabet), nfdm.link.from_json(self.link)))

    def record(self) -> dict[str, Any]:
        """The settings as plain JSON values."""
        record = asdict(self) | {
            "alphabet": json.loads(self.alphabet), "rules": list(self.rules),
            "link": self.link and {key: value for key, value in json.loads(self.link).items()
                                   if key != "unusual"},
            "model": self.model and hashlib.sha256(self.model.encode()).hexdigest(),
            "transceiver": self.transceiver and json.loads(self.transceiver)}
        return {key: value for key, value in record.items() if value != OPTIONAL.get(key, ())}


_alphabet = lru_cache(4)(modulations.from_json)
_model = lru_cache(1)(nfdm.model.from_json)


@lru_cache(128)
def setup(settings: Settings, value: float) -> Setup:
    """What is simulated at one point."""
    sent = _alphabet(settings.alphabet)
    link = changed_link(nfdm.link.from_json(settings.link) if settings.link else None, settings.axis,
                        value)
    power = value if settings.axis == "power_dbm" else settings.power_dbm
    if link and power is not None:
        sent, link = nfdm.at_launch_power(sent, link, power)
    levels = [value if settings.axis == name else getattr(settings, name)
              for name in ("snr_db", "osnr_db")]
    return Setup(sent, link, receiver_noise(sent, link, settings.sample_rate, *levels),
                 _model(settings.model) if settings.model else None,
                 nfdm.transceiver.from_json(settings.transceiver) if settings.transceiver else None,
                 settings.sample_rate, settings.channels, settings.spacing)


@lru_cache(16)
def demodulator(settings: Settings, value: float, rule: str, _lane: int) -> nfdm.demodulator:
    """The detector of one rule, which is kept for the point's next batch."""
    return setup(settings, value).detector(rule)


def run_batch(settings: Settings, value: float, index: int, pulses: int,
              release: str = RELEASE) -> Sums:
    """Simulate one batch of pulses for a command of this release. Another may give other numbers."""
    if release != RELEASE:
        raise ImportError(f"it has {RELEASE}")
    # A demodulator serves one caller at a time; on a link, the fibre is the bulk of the work.
    lane = 0 if settings.link else threading.get_ident()
    return setup(settings, value).capture(
        settings.rules, pulses, [settings.seed, int(np.float64(value + 0.0).view(np.uint64)), index],
        kept_detector=lambda rule: demodulator(settings, value, rule, lane))


@dataclass
class Point:
    """One point's batches. Only the shortest run from the first that meets the goal counts,
    so the result is the same in whatever order, and on however many workers, they finish.
    """

    settings: Settings
    value: float
    errors: int
    max_pulses: int
    totals: Sums = field(default_factory=dict)
    counted: int = 0  # batches in the totals
    started: int = 0
    early: dict[int, Sums] = field(default_factory=dict)

    def size(self, index: int) -> int:
        """The pulses of a batch; none past the cap."""
        return max(min(self.settings.batch, self.max_pulses - index * self.settings.batch), 0)

    def share_done(self) -> float:
        """From 0 to 1."""
        errors = min((total["symbol_errors"] for total in self.totals.values()), default=0)
        return min(max(errors / self.errors, self.counted * self.settings.batch / self.max_pulses), 1)

    def add(self, index: int, batch: Sums) -> None:
        """Take a finished batch."""
        if index >= self.counted and batch[self.settings.rules[0]]["pulses"] == self.size(index):
            self.early[index] = batch
        while self.share_done() < 1 and self.counted in self.early:
            for rule, sums in self.early.pop(self.counted).items():
                before = self.totals.get(rule, dict.fromkeys(sums, 0))  # older batches lack some
                self.totals[rule] = {name: before[name] + sums[name] for name in sums if name in before}
            self.counted += 1

    def wanted(self) -> Iterator[int]:
        """The batches that may yet be needed."""
        while self.share_done() < 1 and self.size(index := max(self.started, self.counted)):
            self.started = index + 1
            if index not in self.early:
                yield index


def share_done(points: list[Point]) -> float:
    """The share of all pulses that is done. A point not yet begun is taken to need its cap."""
    done = [point.counted * point.settings.batch for point in points]
    return sum(done) / sum(pulses / point.share_done() if pulses else point.max_pulses
                           for pulses, point in zip(done, points))


def run_points(points: list[Point], pool: Executor, width: Callable[[], int],
               finished: Callable[[Point, int, Sums], None]) -> None:
    """Keep `width` batches running until every point is done."""
    # Each point's first batch comes first, for an early estimate of the time left.
    jobs = ((point, index) for count in (1, None) for point in points
            for index in islice(point.wanted(), count))
    running: dict[Future[Sums], tuple[Point, int]] = {}
    while any(point.share_done() < 1 for point in points):
        while len(running) < width() and (job := next(jobs, None)):
            point, index = job
            running[pool.submit(run_batch, point.settings, point.value, index, point.size(index),
                                RELEASE)] = job
        for future in wait(running, 1, FIRST_COMPLETED).done:
            point, index = running.pop(future)
            finished(point, index, future.result())
            point.add(index, future.result())
