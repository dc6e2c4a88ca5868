# SPDX-License-Identifier: GPL-3.0-or-later
"""Counts the bursts of a test pattern that a capture should hold, but that were not found."""
import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

# A burst's place is known to these many samples, and to this share of its distance from one that was
# found, which allows for the error of a crystal.
START_ERROR = 4
CLOCK_ERROR = 1e-4
# A gap between two bursts may also have lost this share of a burst to dropped samples.
GAP_ERROR = 0.05


@dataclass
class Sightings:
    """The bursts that were found in one capture."""

    numbers: Sequence[int]
    starts: Sequence[float]
    length: float  # of a burst, in the capture's samples
    samples: int  # of the capture

    @property
    def repeats(self) -> bool:
        """Whether the pattern was seen to start again."""
        gaps = zip(pairwise(self.numbers), pairwise(self.starts))
        return any(later <= earlier or self._whole_bursts(next_start - start) > later - earlier
                   for (earlier, later), (start, next_start) in gaps)

    def _whole_bursts(self, span: float) -> int:
        """How many bursts fill a span exactly. It is 0 if no number does, as in a pause."""
        count = round(span / self.length)
        return count * (abs(span - count * self.length) <= span * CLOCK_ERROR + START_ERROR)

    def _room(self, span: float) -> int:
        return max(math.floor((span * (1 + CLOCK_ERROR) + START_ERROR) / self.length), 0)

    def _between(self, sent: int | None, looping: bool) -> int:
        missing = 0
        for (earlier, start), (later, next_start) in pairwise(zip(self.numbers, self.starts)):
            room = self._room(next_start - start - (1 - GAP_ERROR) * self.length)
            skipped = later - earlier - 1
            if not looping:  # A longer gap is then a pause.
                missing += skipped
            elif sent:  # The gap may hold whole loops too, and the padding between them.
                missing += skipped % sent + max(room - skipped % sent, 0) // sent * sent
            else:
                missing += max(room, skipped)
        return missing

    def missing(self, sent: int | None, from_awg: bool) -> int:
        """Given the bursts in one run of the pattern, and whether an AWG plays it all the time."""
        before = self._room(self.starts[0])
        after = self._room(self.samples - self.starts[-1] - self.length)
        if sent and not self.repeats and not from_awg:
            return max(min(sent - len(self.numbers), before + self._between(sent, False) + after), 0)
        between = self._between(sent, from_awg or self.repeats)
        if from_awg:
            return before + between + after
        # A pattern that plays a few times starts with the number 0, and ends with a whole run.
        return (min(before, self.numbers[0]) + between
                + min(after, max(sent - 1 - self.numbers[-1], 0) if sent else 0))
