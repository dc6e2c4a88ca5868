# SPDX-License-Identifier: GPL-3.0-or-later
"""SigMF, and files through `transmit` and `receive`."""
import hashlib
import json
import os
import re
import socket
import subprocess
import tarfile
import zipfile
from pathlib import Path

import numpy as np
import pytest
from gnuradio import blocks, gr, nfdm
from helpers import command, mistake, radio, result, run
from scipy import signal

DATA = np.random.default_rng(0).bytes(400)
META, SAMPLES = Path("é r.sigmf-meta"), Path("é r.sigmf-data")
X = np.array([0.5 - 0.25j, -1 + 0.125j, 0.75j, 0.25])


@pytest.fixture
def sent():
    Path("in").write_bytes(DATA)
    assert result("transmit", "in", "-o", META, "--no-fec", "--pulses-per-burst", 264)["bursts"] == 4
    return np.fromfile(SAMPLES, "<c8")


def describe(captures=(), **keys):
    META.write_text(
        json.dumps({
            "global": {f"core:{k}": v
                       for k, v in keys.items()},
            "captures": list(captures)
        }))


def change(**keys):
    document = json.loads(META.read_text())
    document["global"] |= keys
    META.write_text(json.dumps(document))


def samples(path=META):
    return np.concatenate(list(nfdm.sigmf.read(path).chunks())).tolist()


@pytest.mark.parametrize("kind", ["f32", "f64", "i8", "u8", "i16", "u16", "i32", "u32"])
@pytest.mark.parametrize("order", ["le", "be"])
def test_every_datatype(kind, order):
    bits = int(kind[1:])
    parts = X.view(float) if kind[0] == "f" else (X.view(float) + (kind[0] == "u")) * 2 ** (bits - 1)
    stored = parts.astype(f"{'<' if order == 'le' else '>'}{kind[0]}{bits // 8}").tobytes()
    SAMPLES.write_bytes(stored)
    name = f"c{kind}" + f"_{order}" * (bits > 8)
    describe(datatype=name)
    assert samples() == X.tolist()
    nfdm.sigmf.write("out", [X], datatype=name)
    assert Path("out.sigmf-data").read_bytes() == stored


@pytest.mark.parametrize("offset", [0, 1000])
def test_captures_with_headers_and_a_trailer(offset):
    parts = X.astype("<c8")
    Path("x.dat").write_bytes(b"abc" + parts[:1].tobytes() + b"defgh" + parts[1:].tobytes() +
                              b"trailer..")
    describe([{
        "core:sample_start": offset,
        "core:header_bytes": 3
    }, {
        "core:sample_start": offset + 1,
        "core:header_bytes": 5
    }, {
        "core:sample_start": offset + 3
    }], datatype="cf32_le", dataset="x.dat", trailing_bytes=9, offset=offset)
    assert samples() == X.tolist()


@pytest.mark.parametrize("keys, cause", [({
    "core:datatype": "rf32_le"
}, "real"), ({
    "core:sample_rte": 1
}, "core:sample_rate"), ({
    "nfdm:format": 3
}, "newer"), ({
    "nfdm:pulses": 2
}, "nfdm:pulses_per_burst"), ({
    "core:dataset": "../x"
}, "beside"), ({
    "core:trailing_bytes": "x"
}, "trailing_bytes")])
def test_faulty_metadata(keys, cause):
    nfdm.sigmf.write(META, [X])
    change(**keys)
    with pytest.raises(ValueError, match=f"{META.stem}.sigmf-.*{cause}"):
        nfdm.sigmf.read(META)


def test_the_metadata_has_what_the_specification_requires(sent):
    document = json.loads(META.read_text())
    assert set(document) == {"global", "captures", "annotations"}
    assert {"core:datatype", "core:version"} <= set(document["global"])
    assert document["global"]["core:extensions"] == [{
        "name": "nfdm",
        "version": "1.0.0",
        "optional": True
    }]
    check_against_the_specification(document)


def check_against_the_specification(document):
    top = document["global"]
    assert re.fullmatch(r"c((f32|f64|[iu]16|[iu]32)_[lb]e|[iu]8)", top["core:datatype"])
    assert re.fullmatch(r"\d+\.\d+\.\d+", top["core:version"]) and 1 <= top["core:sample_rate"] <= 1e12
    extensions = top.get("core:extensions", [])
    assert all(set(entry) == {"name", "version", "optional"} for entry in extensions)
    declared = "|".join(["core", *(entry["name"] for entry in extensions)])
    for holder in (top, *document["captures"], *document["annotations"]):
        assert all(re.fullmatch(rf"({declared}):[A-Za-z_]\w*", key) for key in holder)
    for segments in (document["captures"], document["annotations"]):
        starts = [segment["core:sample_start"] for segment in segments]
        assert starts == sorted(starts) and all(type(start) is int and start >= 0 for start in starts)
    if schema := os.environ.get("SIGMF_SCHEMA"):
        import jsonschema
        jsonschema.validate(document, json.loads(Path(schema).read_text()))


def test_rewriting_keeps_what_others_wrote(sent):
    antenna = {"name": "antenna", "version": "1.0.0", "optional": True}
    document = json.loads(META.read_text())
    document["global"] |= {"antenna:gain": 3, "core:author": "é", "core:sample_rate": 2e6,
                           "core:sha512": "0" * 128}
    document["global"]["core:extensions"].append(antenna)
    document["captures"][0]["core:frequency"] = 1e9
    document["annotations"] = [{"core:sample_start": 5, "antenna:azimuth_angle": 90}]
    META.write_text(json.dumps(document))
    recording = nfdm.sigmf.read(META, ignore_checksum=True)
    nfdm.sigmf.write(META, recording.chunks(), recording.framing, datatype="ci16_le")
    new = json.loads(META.read_text())
    check_against_the_specification(new)
    assert (new["captures"], new["annotations"]) == (document["captures"], document["annotations"])
    assert {key for key, value in document["global"].items() if new["global"].get(key) != value} == {
        "core:sha512", "core:datatype", "core:extensions"}
    change(**{"core:extensions": [antenna | {"optional": False}]})
    assert "requires the extension 'antenna'" in mistake("receive", META, "-o", "out")


@pytest.mark.parametrize("method", [zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED])
def test_a_zip_archive(sent, method):
    with zipfile.ZipFile("r.sigmf.zip", "w", method) as archive:
        archive.writestr(f"__MACOSX/r/._{META}", b"x")
        for path in (SAMPLES, META):
            archive.write(path, f"r/{path}")
    command("receive", "r.sigmf.zip", "-o", "out")
    assert Path("out").read_bytes() == DATA


@pytest.mark.slow
def test_the_source_block():
    nfdm.sigmf.write(META, [X], datatype="ci16_be")
    for repeat, expected in ((False, X), (True, np.tile(X, 3))):
        graph, sink, source = gr.top_block(), blocks.vector_sink_c(), nfdm.recording_source(
            META, repeat)
        graph.connect(source, blocks.head(8, 12), sink)
        run(graph)
        assert sink.data() == expected.tolist()


@pytest.mark.parametrize(
    "size, options",
    [(0, []), (1, ["--datatype", "cu8"]), (109, []),
     (110, ["--alphabet", "ook3", "--pulses-per-burst", 77]),
     (400, ["--alphabet", "qpsk7", "--pulses-per-burst", 64, "--frequency-offset", -0.2])])
def test_any_file_goes_through(size, options):
    Path("in").write_bytes(DATA[:size])
    command("transmit", "in", "-o", META, *options)
    assert "0 failed" in command("receive", META, "-o", "out").stdout
    assert Path("out").read_bytes() == DATA[:size]


def test_through_a_radio_an_archive_and_a_raw_file(sent):
    radio(sent, 999.4, -45, 0.02j, 0.02, 0.03, 1e-3).conj().tofile(SAMPLES)
    META.write_text(META.read_text().replace("{", "{ // mine", 1), "utf-16")
    with tarfile.open("r.sigmf", "w") as archive:
        for path in (META, SAMPLES):
            archive.add(path, f"folder/{path}")
    os.link(SAMPLES, "raw.iq")
    for source in ([SAMPLES], ["r.sigmf"], ["raw.iq", "--datatype", "cf32_le"]):
        report = result("receive", *source, "-o", "out")
        assert Path("out").read_bytes() == DATA
        assert report["mirrored"] and report["clock_error_ppm"] == pytest.approx(-45, abs=2)


def test_losses_are_counted(sent):
    bursts = sent.reshape(4, -1)
    bursts[2, 30000:32000] = 0
    bursts[[0, 2, 3]].tofile(SAMPLES)
    report = result("receive", META, "-o", "out", status=1)
    assert [report[key] for key in ("found", "good", "failed", "missing")] == [3, 2, 1, 1]
    assert Path("out.partial").read_bytes() == DATA[:109] + bytes(218) + DATA[327:]


def test_a_recording_cut_in_mid_sample(sent):
    os.truncate(SAMPLES, sent.nbytes * 5 // 8 + 3)
    assert "mid-sample" in command("receive", META, "-o", "out", status=1).stderr
    assert Path("out.partial").read_bytes() == DATA[:218]


@pytest.mark.parametrize("compression", ["", "gz", "xz"])
def test_a_cut_archive_gives_its_whole_bursts(sent, compression):
    radio(sent, variance=1e-4).tofile(SAMPLES)
    path = Path(f"r.sigmf.{compression}".rstrip("."))
    with tarfile.open(path, f"w:{compression}") as archive:
        archive.add(META)
        archive.add(SAMPLES)
    os.truncate(path, path.stat().st_size * 9 // 10)
    assert "cut off" in command("receive", path, "-o", "out", status=1).stderr
    assert Path("out.partial").read_bytes() == DATA[:327]


@pytest.mark.parametrize("wrong", ["ci16_le", "cf32_be", "cf64_le", "cu8"])
def test_a_wrong_datatype_is_named(sent, wrong):
    change(**{"core:datatype": wrong})
    assert "--datatype" in command("receive", META, "-o", "out", status=1).stderr
    assert not Path("out").exists()


def test_a_checksum_is_checked_where_no_crc_is(sent):
    change(**{"core:sha512": hashlib.sha512(SAMPLES.read_bytes()).hexdigest().upper(), "comment": [1]})
    assert len(samples()) == len(sent)
    np.append(sent[:-1], sent[:1] + 1).tofile(SAMPLES)
    for words in (["measure"], ["analyze", "--dt", 1], ["train", "--file", "in", "-o", "m.json"]):
        assert "--ignore-checksum" in mistake(words[0], META, *words[1:])
    command("receive", META, "-o", "out")
    assert Path("out").read_bytes() == DATA


def test_a_wrong_sample_rate_is_named_and_a_stated_one_converted(sent):
    signal.resample_poly(sent, 2, 1).astype("<c8").tofile(SAMPLES)
    assert "sample rate" in command("receive", META, "-o", "out", status=1).stderr
    change(**{"core:sample_rate": 2e6})
    assert result("receive", META, "-o", "out")["rate_ratio"] == 2 and Path("out").read_bytes() == DATA
    change(**{"core:sample_rate": 2e7})
    assert "sent at 1e+06" in mistake("receive", META, "-o", "out")


def test_inputs_are_never_overwritten(sent):
    assert "input" in mistake("receive", META, "-o", SAMPLES)
    assert "input" in mistake("transmit", SAMPLES, "-o", META)
    assert SAMPLES.read_bytes() == sent.tobytes()


def test_a_live_link():
    with socket.create_server(("127.0.0.1", 0)) as probe:
        port = probe.getsockname()[1]
    words = ["gr-nfdm", "transmit", "-", "--zmq", str(port)]
    with subprocess.Popen(words, stdin=subprocess.PIPE) as sender:
        sender.stdin.write(DATA * 10)
        sender.stdin.close()
        command("receive", f"tcp://127.0.0.1:{port}", "-o", "out")
    assert sender.returncode == 0 and Path("out").read_bytes() == DATA * 10
    assert "did not answer" in mistake("receive", "--zmq", port, "--timeout", 1, "-o", "out")
