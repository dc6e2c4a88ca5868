# SPDX-License-Identifier: GPL-3.0-or-later
"""A recording as a GNU Radio source."""
import os
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pmt
from gnuradio import gr

from nfdm import sigmf
from nfdm._io.channels import Request
from . import _blocks, _python_block


class recording_source(gr.sync_block):
    """The samples of a SigMF recording, or of the files that sigmf.read_capture() opens.

    It has an output for each of the `polarisations`, which sigmf.read() chooses by default. The
    keywords are those of read_capture(). What the file says of its sample rate and its frequency
    leaves in the tags rx_rate and rx_freq.
    """

    def __init__(self, path: str | os.PathLike[str] | Sequence[str | os.PathLike[str]],
                 repeat: bool = False, variable: str | None = None, polarisations: int | None = None, *,
                 channels: str | int | Sequence[str | int] | None = None, columns: str | None = None,
                 segment: int | None = None, sample_rate: float | None = None,
                 ignore_checksum: bool = False):
        self._repeat = repeat
        paths = [Path(path)] if isinstance(path, (str, os.PathLike)) else list(map(Path, path))
        self._recording = sigmf._open(paths, Request(
            variable or None, sigmf._listed(channels), columns or None, segment or None,
            sample_rate or None,
            ignore_checksum=ignore_checksum, polarisations=polarisations, combine=len(paths) > 1))
        super().__init__("recording_source", None, [np.complex64] * self._recording.polarisations)
        for port in range(self._recording.polarisations):
            self.set_min_output_buffer(port, 1 << 17)
        self._chunks = self._recording.chunks()
        self._rest = np.zeros(0, np.complex64)
        self._tags = self._radio_tags()
        self._position = self._next_tag = 0
        _python_block.keep(self)

    def _radio_tags(self) -> list[tuple[int, str, float]]:
        """The sample, key and value of each, in order."""
        rate, document = self._recording.sample_rate, self._recording.metadata
        marks = sorted((int(one.get("core:sample_start", 0)), one["core:frequency"])
                       for one in document.get("captures", [])
                       if isinstance(one.get("core:frequency"), (int, float)))
        first = int(document.get("global", {}).get("core:offset", 0))
        first = first if marks and marks[0][0] >= first else 0
        return ([(0, "rx_rate", rate)] if rate else []) + [
            (start - first, "rx_freq", frequency) for start, frequency in marks]

    def start(self) -> bool:
        """The scheduler calls this."""
        _blocks._keep_buffers_large(self.gateway)
        return True

    def work(self, _inputs: Any, outputs: Any) -> int:
        """The scheduler calls this."""
        try:
            if not self._rest.size:
                self._rest = next(self._chunks, self._rest)
            if not self._rest.size and self._repeat:
                self._chunks = self._recording.chunks()
                self._position = self._next_tag = 0
                self._rest = next(self._chunks, self._rest)
        except (OSError, ValueError) as error:
            gr.logger(self.alias()).error(str(error))
        count = min(len(self._rest), len(outputs[0]))
        for output, samples in zip(outputs, self._rest[:count].reshape(count, len(outputs)).T):
            output[:count] = samples
        self._rest = self._rest[count:]
        while (due := self._tags[self._next_tag:self._next_tag + 1]) and (
                due[0][0] < self._position + count):
            (start, key, value), self._next_tag = due[0], self._next_tag + 1
            for port in range(len(outputs)):
                self.add_item_tag(port, self.nitems_written(port) + start - self._position,
                                  pmt.intern(key), pmt.from_double(value))
        self._position += count
        return count or int(gr.WORK_DONE)
