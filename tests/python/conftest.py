# SPDX-License-Identifier: GPL-3.0-or-later
import logging

import pytest

pytest.register_assert_rewrite("helpers")

from gnuradio import nfdm  # noqa: E402
from hypothesis import settings  # noqa: E402

settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=40)
settings.load_profile("seeded")
logging.getLogger("matplotlib").setLevel(logging.WARNING)


@pytest.fixture(autouse=True)
def scratch_folder(tmp_path, monkeypatch):
    """Each test runs in a folder of its own, and leaves the user's caches alone."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("XDG_STATE_HOME", str(tmp_path / "state"))


@pytest.fixture
def instruction_sets():
    """Steps through all of the machine's instruction sets, from the scalar one up."""
    def each():
        for name in reversed(nfdm.instruction_sets()):
            nfdm.set_instruction_set(name)
            yield name
    yield each()
    nfdm.set_instruction_set(nfdm.instruction_sets()[0])
