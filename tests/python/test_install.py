# SPDX-License-Identifier: GPL-3.0-or-later
"""The module as it is installed, away from the checkout and without its environment."""
import os
import subprocess
import sys
from pathlib import Path

import pytest
import yaml
from helpers import FIXTURES, ROOT

BUILD = os.environ.get("NFDM_BUILD_DIR")
pytestmark = pytest.mark.skipif(BUILD is None, reason="NFDM_BUILD_DIR does not name the build")


def call(*words, **variables):
    done = subprocess.run(list(map(str, words)), text=True, capture_output=True,
                          env={"PATH": "/usr/bin:/bin", "HOME": os.getcwd(), **variables})
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


@pytest.mark.release
def test_a_user_prefix():
    prefix = Path("my prefix").resolve()
    call("cmake", "--install", BUILD, "--prefix", prefix)
    assert "gaussian" in call(prefix / "bin/gr-nfdm", "simulate", "--pulses", 100)
    package, = prefix.glob("lib/python*/*/nfdm")
    call(sys.executable, "/usr/bin/grcc", "-o", ".",
         prefix / "share/gnuradio/examples/nfdm/awgn_link.grc", PYTHONPATH=package.parent,
         GRC_BLOCKS_PATH=prefix / "share/gnuradio/grc/blocks")
    assert Path("awgn_link.py").exists()

    call("cmake", "-S", ROOT / "tests/consumer", "-B", "consumer", "-G", "Ninja",
         f"-DCMAKE_PREFIX_PATH={prefix}")
    call("cmake", "--build", "consumer")
    assert call("consumer/consumer") == "1 gaussian\n"
    libraries = next(prefix.rglob("libgnuradio-nfdm.so")).parent
    call("c++", *Path("consumer").rglob("*.o"), f"-L{libraries}", "-lgnuradio-nfdm",
         "-lgnuradio-runtime", "-lgnuradio-pmt", "-lspdlog", "-lfmt", "-o", "by_hand")
    assert call("./by_hand", LD_LIBRARY_PATH=libraries) == "1 gaussian\n"

    next(package.glob("_nfdm.*.so")).unlink()
    done = subprocess.run([prefix / "bin/gr-nfdm", "simulate"], env={}, text=True, capture_output=True)
    assert done.returncode != 0 and "compiled part is missing" in done.stderr


@pytest.mark.slow
def test_companions_cpp_output():
    prefix = Path("prefix").resolve()
    call("cmake", "--install", BUILD, "--prefix", prefix)
    graph = yaml.safe_load((FIXTURES / "flowgraph.grc").read_text())
    graph["options"]["parameters"] |= {"id": "chain", "output_language": "cpp", "run_options": "run"}
    blocks = {block["id"]: block for block in reversed(graph["blocks"])}
    in_python = {"recording", "recorded", "payload"}
    graph["blocks"] = [block for block in graph["blocks"] if block["name"] not in in_python]
    graph["connections"] = [line for line in graph["connections"] if line[0] not in in_python]
    blocks["nfdm_awgn"]["parameters"]["noise_variance"] = "level"
    blocks["nfdm_eigenvalue_detector"]["parameters"] |= {
        "noise_variance": "alphabet.noise_variance(20)"}
    for name, kind, parameters in (("level", "variable", {"value": "1e-4"}),
                                   ("out_", "blocks_file_sink", {"file": "decided", "type": "byte"}),
                                   ("in_", "blocks_file_sink", {"file": "sent", "type": "byte"})):
        graph["blocks"].append(blocks["blocks_head"] | {
                               "name": name, "id": kind, "parameters": parameters})
    graph["connections"] += [[blocks[kind]["name"], "0", sink, "0"] for kind, sink in (
        ("nfdm_eigenvalue_detector", "out_"), ("blocks_head", "in_"))]
    Path("flowgraph.grc").write_text(yaml.safe_dump(graph))
    for name in ("alphabet.json", "link.json"):
        Path(name).symlink_to(FIXTURES / name)
    call(sys.executable, "/usr/bin/grcc", "-o", ".", "flowgraph.grc",
         **{name: os.environ[name] for name in ("PYTHONPATH", "GRC_BLOCKS_PATH")})
    assert "set_noise_variance(this->level)" in Path("chain/chain.cpp").read_text()
    call("cmake", "-S", "chain", "-B", "made", "-G", "Ninja", f"-DCMAKE_PREFIX_PATH={prefix}")
    call("cmake", "--build", "made")
    call("made/chain")
    assert Path("decided").read_bytes() == Path(
        "sent").read_bytes() and Path("sent").stat().st_size == 128


@pytest.mark.release
def test_the_debian_package():
    call("cpack", "--config", f"{BUILD}/CPackConfig.cmake", "-B", Path("made").resolve())
    package, = Path("made").glob("*.deb")
    depends = call("dpkg-deb", "--field", package, "Depends")
    assert all(name in depends
               for name in ("libhwy", "libfftw3", "libgnuradio-runtime", "python3-numpy"))
    call("dpkg-deb", "--extract", package, "root")
    assert Path("root/usr/share/gnuradio/grc/blocks/nfdm_awgn.block.yml").exists()
    assert list(Path("root/usr/lib").glob("python3*/dist-packages/nfdm/_nfdm.pyi"))
    assert "gaussian" in call("root/usr/bin/gr-nfdm", "simulate", "--pulses", 100)
