# SPDX-License-Identifier: GPL-3.0-or-later
"""A GNU Radio sink that records SigMF."""
import os
from pathlib import Path
from typing import Any

import numpy as np
import pmt
from gnuradio import gr

import nfdm
from nfdm import sigmf
from nfdm._io import files, sigmf_files
from nfdm._io.iq import Datatype
from . import _python_block

MOST_CAPTURES = 10_000  # The metadata then stays below the size that readers take.


class recording_sink(gr.sync_block):
    """Writes its input as a SigMF recording, with an input for each of the `polarisations`.

    With a `modem`, `gr-nfdm receive` needs no options for the recording. Each tag rx_freq with a
    new value begins a capture. The files are valid at any time, and an earlier recording of the same
    name is replaced only by the first samples.
    """

    def __init__(self, path: str | os.PathLike[str], sample_rate: float,
                 modem: nfdm.modem | None = None, polarisations: int | None = None):
        self._meta, self._data = sigmf_files.pair(Path(path))
        files.check_outputs([self._meta, self._data], [])
        self._each = polarisations or (modem.alphabet.polarisations if modem else 1)
        if self._each not in (1, 2) or modem and modem.alphabet.polarisations != self._each:
            raise ValueError(f"polarisations is {self._each}, but must be 1 or 2, and the modem's")
        real = bool(modem and modem.real)
        framing = sigmf.Framing.of_modem(modem) if modem else None
        self._document = sigmf._describe({}, framing, sample_rate,
                                         Datatype("rf32_le" if real else "cf32_le", True), self._each)
        super().__init__("recording_sink", [np.float32 if real else np.complex64] * self._each, None)
        self._samples = 0
        _python_block.keep(self)

    def _take_tags(self, count: int) -> bool:
        """Returns whether the metadata has changed."""
        captures, changed = self._document["captures"], False
        for tag in self.get_tags_in_window(0, 0, count, pmt.intern("rx_freq")):
            start = self._samples + tag.offset - self.nitems_read(0)
            if pmt.is_real(tag.value) and np.isfinite(frequency := pmt.to_double(tag.value)) and (
                    frequency != captures[-1].get("core:frequency") and len(captures) < MOST_CAPTURES):
                if captures[-1]["core:sample_start"] < start:
                    captures.append({"core:sample_start": start})
                captures[-1]["core:frequency"], changed = frequency, True
        return changed

    def work(self, inputs: Any, _outputs: Any) -> int:
        """The scheduler calls this."""
        count = len(inputs[0])
        try:
            if not self._samples and self._data.is_file():  # Whoever reads it keeps its samples.
                self._data.unlink()
            with self._data.open("ab") as file:
                file.write(np.column_stack(inputs).data)
            if self._take_tags(count) or not self._samples:
                with files.replacing(self._meta) as draft:
                    draft.write_text(sigmf._json_text(self._document))
        except (OSError, ValueError) as error:
            gr.logger(self.alias()).error(f"the recording ends here: {error}")
            return int(gr.WORK_DONE)
        self._samples += count
        return count
