# SPDX-License-Identifier: GPL-3.0-or-later
"""A command that fails costs the user no file and no result."""
import os
import stat
from pathlib import Path

import numpy as np
import pytest
from helpers import GRID16, command, mistake, result
from nfdm._cli import design, make_parser
from nfdm._io import files

import nfdm

DATA = np.random.default_rng(0).bytes(4000)


def mode(path):
    return stat.S_IMODE(os.stat(path).st_mode)


@pytest.mark.parametrize("options", [[], ["--modem"]])
def test_a_failed_receive_keeps_the_good_file_and_earlier_partial_ones(options):
    Path("notes").write_bytes(DATA)
    os.chmod("notes", 0o600)
    command("transmit", "notes", "-o", "a.sigmf-meta", "--alphabet", "dense", "--repair", 0, *options)
    os.truncate("a.sigmf-data", os.path.getsize("a.sigmf-data") // 16 * 8)
    for name in ("notes.partial", "notes.2.partial"):
        assert result("receive", "a.sigmf-meta", "-o", "notes", status=1)["output"] == name
        kept = Path(name).read_bytes()
        assert DATA.startswith(kept) and len(kept) > 1000 and mode(name) == 0o600
    assert Path("notes").read_bytes() == DATA


@pytest.mark.parametrize("old", [0o600, 0o640, None])
def test_a_draft_is_never_more_open_than_the_file(old):
    path = Path("out")
    Path("usual").touch()
    if old:
        path.touch(old)
    with files.replacing(path) as draft:
        assert mode(draft) & ~(old or mode("usual")) == 0
    assert mode(path) == (old or mode("usual"))
    GRID16.save(path)
    assert mode(path) == (old or mode("usual"))


def test_design_tries_its_output_before_it_searches():
    for name in ("no/such/folder.json", "/proc/design.json"):
        assert name.split("/")[1] in mistake("design", "--link", "--effort", 100, "-o", name)


def test_a_design_is_kept_if_its_folder_goes_during_the_search(monkeypatch, tmp_path):
    def search(*arguments):
        os.rmdir("folder")
        return searching(*arguments)

    os.mkdir("folder")
    searching = design._search
    monkeypatch.setattr(design, "_search", search)
    args = make_parser().parse_args("design --snr 14 --effort 0.01 --ber 0.02 -o folder/a.json".split())
    assert args.run(args) == 2
    assert nfdm.alphabet.load(tmp_path / "state/gr-nfdm/design.json").bits_per_pulse > 0


def test_packets_that_are_no_file_are_good_and_are_written():
    packets = [b"alpha", DATA[:300], b"omega"]
    modem = nfdm.modem(GRID16)
    modem.transmit(packets).tofile("a.cf32")
    report = result("receive", "a.cf32", "--modem", "-o", "out", status=1)
    assert (report["failed"], report["other_packets"]) == (0, 3) and not Path("out").exists()
    assert Path("out.packets").read_bytes() == b"".join(packets)
    assert result("receive", "a.cf32", "--modem", "--packets", "-o", "out")["good"] == 3
    assert Path("out").read_bytes() == b"".join(packets)
    np.concatenate([modem.transmit([b"a"], 1), modem.transmit([b"c"], 3)]).tofile("a.cf32")
    assert result("receive", "a.cf32", "--modem", "--packets", "-o", "out", status=1)["missing"] == 2
    assert Path("out.partial").read_bytes() == b"ac" != Path("out").read_bytes()
