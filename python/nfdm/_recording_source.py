# SPDX-License-Identifier: GPL-3.0-or-later
"""A recording as a GNU Radio source."""
import os
from typing import Any

import numpy as np
from gnuradio import gr

from . import sigmf


class recording_source(gr.sync_block):
    """The samples of a SigMF recording or archive, in any complex datatype."""

    def __init__(self, path: str | os.PathLike[str], repeat: bool = False):
        self._recording, self._repeat = sigmf.read(path), repeat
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
        except OSError as error:
            gr.logger(self.alias()).error(str(error))
        count = min(self._rest.size, len(outputs[0]))
        outputs[0][:count], self._rest = self._rest[:count], self._rest[count:]
        return count or int(gr.WORK_DONE)
