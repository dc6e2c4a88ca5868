# SPDX-License-Identifier: GPL-3.0-or-later
"""A recording as a GNU Radio source."""
import os
from pathlib import Path
from typing import Any

import numpy as np
from gnuradio import gr

from . import sigmf
from ._io import captures


class recording_source(gr.sync_block):
    """The samples of a SigMF recording or archive, or of a file that sigmf.read_capture() opens."""

    def __init__(self, path: str | os.PathLike[str], repeat: bool = False, variable: str | None = None):
        self._repeat = repeat
        self._recording = (sigmf.read_capture(path, variable or None) if captures.is_capture(Path(path))
                           else sigmf.read(path))
        super().__init__("recording_source", None, [np.complex64])
        self.set_min_output_buffer(0, 1 << 17)
        self._chunks = self._recording.chunks()
        self._rest = np.zeros(0, np.complex64)

    def work(self, _inputs: Any, outputs: Any) -> int:
        """The scheduler calls this."""
        try:
            if not self._rest.size:
                self._rest = next(self._chunks, self._rest)
            if not self._rest.size and self._repeat:
                self._chunks = self._recording.chunks()
                self._rest = next(self._chunks, self._rest)
        except (OSError, ValueError) as error:
            gr.logger(self.alias()).error(str(error))
        count = min(self._rest.size, len(outputs[0]))
        outputs[0][:count], self._rest = self._rest[:count], self._rest[count:]
        return count or int(gr.WORK_DONE)
