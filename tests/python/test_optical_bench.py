# SPDX-License-Identifier: GPL-3.0-or-later
"""From transmit, through a bench that is written apart from the product, to measure."""
import json
import tracemalloc
import wave
from pathlib import Path

import h5py
import numpy as np
import optical_bench
import pytest
from gnuradio import nfdm
from helpers import GRID16, command, mistake, noise, random_pulses, result
from nfdm._cli import make_parser
from nfdm._io import modulations
from scipy import io, signal

LINK = nfdm.link.load("link_1440km_nf3")
ROTATION = np.array([[0.6, -0.8j], [-0.8j, 0.6]])
# A bench without a fibre, which is quick: grid16 at 100 GS/s, from an AWG at 23 GS/s.
SHORT = ["--prbs", 9, "--bursts", 3, "--pulses-per-burst", 40, "--sample-rate", 1e11]
EXPORT = [*SHORT, "--awg-rate", 23e9, "--granularity", 96]


def through_bench(name, db=0.0, bursts=8, link="link_1440km_nf3", options=(), **bench):
    sent = result("transmit", "--prbs", 15, "--bursts", bursts, "--alphabet", name, "--link", link,
                  "--awg-rate", 92e9, "--granularity", 128, "-o", "tx.mat", *options)
    loaded = io.loadmat("tx.mat")
    volts, rate = optical_bench.capture(loaded["I"], loaded["Q"], loaded["fs"].item(),
                                        sent["meter_power_dbm"] + db, **bench)
    with h5py.File("scope.h5", "w") as store:
        for number, channel in enumerate(volts.T):
            store.create_dataset(f"Channel {number + 1}", data=channel).attrs["XInc"] = 1 / rate
    return ["measure", "scope.h5", "--prbs", 15, "--alphabet", name, "--link", link]


@pytest.mark.parametrize("name, db, most, bench", [
    ("robust", 0.3, 3.8e-3, {"linewidth": 1e5, "scope_rate": 64e9, "jones": ROTATION}),
    ("robust", -0.3, 3.8e-3, {"linewidth": 1e5}), ("fast", 0.3, 1e-2, {}),
    ("fast", -0.3, 1e-2, {"scope_rate": 64e9}), ("qpsk7", 0, 2e-3, {"linewidth": 1e4, "bursts": 3}),
    ("dual2", 0.2, 1e-3, {"linewidth": 1e5, "jones": ROTATION, "bursts": 4})])
@pytest.mark.slow
def test_error_rates_and_the_launch_power(name, db, most, bench):
    found = result(*through_bench(name, db, **bench), "--plot", "result.png")
    assert found["ber"] <= most and found["launch_error_db"] == pytest.approx(db, abs=0.05)
    assert found["bursts"] >= bench.get("bursts", 8) - 1 and found["ngmi"] > 0.9
    estimates = found["estimates"]
    assert estimates["frequency_error"] * found["sent_rate"] == pytest.approx(320e6, rel=0.01)
    assert name != "robust" or found["gross_rate"] >= 45e9
    assert Path("result.png").stat().st_size > 20000


@pytest.mark.slow
def test_carriers_take_the_same_commands():
    LINK.replace(time_scale_ps=500).save("link.json")
    found = result(*through_bench("sinc64", 0.2, 3, "link.json", ["--pulses-per-burst", 16],
                                  offset=1e8),
                   "--plot", "result.png")
    ideal = result("simulate", "--carriers", "sinc64", "--link", "link.json", "--pulses", 100)
    assert found["ber"] < 2 * ideal["rules"]["gaussian"]["ber"]
    assert found["launch_error_db"] == pytest.approx(0.2, abs=0.1)


@pytest.mark.slow
def test_a_saved_model_serves_the_next_capture():
    before = result(*through_bench("robust", 0.2, bandwidth=20e9), "--save-model", "model.json")
    assert nfdm.model.load("model.json").launch_error_db == pytest.approx(0.2, abs=0.051)
    after = result(*through_bench("robust", 0.2, bandwidth=20e9, seed=1), "--model", "model.json")
    assert after["ber"] < 2e-3 and before["ber"] < 3.8e-3
    done = command(*through_bench("robust", 0, bandwidth=20e9, bursts=3), "--model", "model.json")
    assert "the model was trained at +0.2" in done.stderr


@pytest.mark.slow
@pytest.mark.parametrize("name, bursts, bench", [("robust", 3, {"linewidth": 1e5}), ("dense", 3, {})])
def test_a_model_of_a_short_capture_is_no_worse_than_none(name, bursts, bench):
    command(*through_bench(name, 0, bursts, **bench), "--save-model", "model.json")
    words = through_bench(name, 0, 8, seed=1, **bench)
    with_model, without = result(*words, "--model", "model.json"), result(*words)
    # Both decide the same pulses, so their counts differ by less than the scatter of one.
    assert with_model["bit_errors"] <= without["bit_errors"] + without["bit_errors"] ** 0.5


@pytest.mark.slow
def test_a_transmitter_with_the_wrong_convention_is_named():
    words = through_bench("robust", bursts=3, options=["--convention", "physics"])
    assert "wrong convention" in command(*words, status=2).stderr


@pytest.mark.parametrize("convention", ["physics", "engineering"])
@pytest.mark.parametrize("mirrored", [False, True])
def test_the_receiver_corrects_the_other_convention(convention, mirrored):
    link, (bits, x) = LINK.replace(spans=5), random_pulses(GRID16, 24)
    equipment = np.conj if convention == "engineering" else np.asarray
    sent = nfdm.frame(GRID16, x, 24, None, 0.02, link, convention)
    y = equipment(nfdm.propagate(link, GRID16.grid, np.pad(equipment(sent), 600)))
    assert np.angle(np.vdot(sent[:-1], sent[1:])) == pytest.approx(2 * np.pi * 0.02, abs=0.02)
    y = y * np.exp(0.01j * np.arange(len(y)))
    burst, = nfdm.synchronizer(GRID16, 24, 0.02, link, convention=convention).process(
        y.conj() if mirrored else y, last=True)
    assert burst.mirrored == mirrored and abs(burst.frequency_error) * 2 * np.pi == pytest.approx(
        0.01, rel=0.01)
    assert mirrored or burst.frequency_error > 0
    assert np.array_equal(nfdm.demodulator(GRID16, 0, "joint", link).detect(burst.payload).bits, bits)


def exported(*more):
    command("transmit", *EXPORT, "-o", "tx.mat", *more)
    loaded = io.loadmat("tx.mat")
    return (loaded["I"] + 1j * loaded["Q"]).squeeze()


@pytest.mark.parametrize("name", ["grid16", "dual2"])
def test_the_loop_is_the_periodic_resampling_of_the_bursts(name):
    x = exported("--alphabet", name, "--awg-rate", 40e9)
    assert len(x) % 96 == 0 and max(abs(x.real).max(), abs(x.imag).max()) == 1
    bursts = nfdm.modem(nfdm.alphabet.load(name), "none").test_pattern(9, 3, 40).conj()
    period = np.zeros((len(x) * 5 // 2, *x.shape[1:]), complex)
    period[:len(bursts)] = bursts
    assert len(period) - len(bursts) < 96 * 2.5
    ideal = signal.resample(period, len(x))
    assert abs(x - ideal * np.linalg.norm(x) / np.linalg.norm(ideal)).max() < 0.01


@pytest.mark.parametrize("ending, options", [
    (".mat", []), (".h5", []), (".csv", []), (".sigmf-meta", []),
    (".npy", ["--sample-rate", 23e9]), (".wav", ["--sample-rate", 23e9])])
@pytest.mark.parametrize("name", ["grid16", "dual2"])
def test_each_kind_of_file_holds_the_waveform(name, ending, options):
    path, rate = f"tx{ending}", ["--sample-rate", 5e10] * (name == "dual2")
    sent = result("transmit", *EXPORT, "--alphabet", name, "-o", path, *rate)
    assert sent["convention"] == "engineering" and sent["meter_power_dbm"] is None
    if ending == ".wav":
        with wave.open(path) as file:
            assert (file.getframerate(), file.getnframes()) == (23000, sent["samples"])
    found = result("measure", path, "--prbs", 9, "--alphabet", name, *options,
                   *["--sent-rate", rate[1] if rate else 1e11] * (ending != ".sigmf-meta"))
    assert (found["bursts"], found["bit_errors"], found["estimates"]["mirrored"]) == (3, 0, 0)
    assert found["effective_snr_db"] > 25 and found["ber_interval"][1] > 0


def test_the_meter_reads_the_mean_of_the_padded_waveform():
    sent = result("transmit", "--prbs", 7, "--bursts", 2, "--alphabet", "dual2", "--link", "--awg-rate",
                  92e9, "--granularity", 65536, "-o", "tx.npy")
    dual = nfdm.alphabet.load("dual2")
    joules = np.sum(abs(LINK.to_physical(nfdm.modem(dual, "none", LINK).test_pattern(7, 2))) ** 2
                    ) / LINK.sample_rate(dual.grid)
    assert sent["meter_power_dbm"] == pytest.approx(
        10 * np.log10(1e3 * joules * 92e9 / sent["samples"]), abs=1e-3)


@pytest.mark.parametrize("layout", ["named", "columns", "table", "complex", "files", "one mirrored"])
def test_four_channels_of_one_polarisation(layout):
    x = np.roll(np.tile(exported(), 2), 1234)
    y = np.outer(x, ROTATION[0]) + noise(2 * len(x), 1e-3).reshape(-1, 2)
    y[:, 1] = y[:, 1].conj() if layout == "one mirrored" else y[:, 1]
    parts, words = y.view(float), ["scope.mat"]
    io.savemat("scope.mat", {"fs": 23e9} | (
        {"I": y.real, "Q": y.imag} if layout == "columns" else {"E": y} if layout == "complex" else
        dict(zip(["XI", "XQ", "YI", "YQ"], parts.T))))
    if layout == "table":
        np.savetxt(words := "scope.csv", np.c_[np.arange(len(x)) / 23e9, parts], delimiter=",")
        words = [words]
    if layout == "files":
        words = [f"c{n}.npy" for n in range(4)]
        list(map(np.save, words, parts.T))
        words += ["--files-per-capture", 4, "--sample-rate", 23e9]
    found = result("measure", *words, "--prbs", 9, "--sent-rate", 1e11)
    assert (found["bursts"], found["bit_errors"]) == (5, 0)
    # Both outputs together have the whole signal; the stronger one alone has 1.9 dB less.
    assert found["estimates"]["snr_db"] == pytest.approx(
        10 * np.log10(np.mean(abs(x) ** 2) / 1e-3 * 0.23), abs=0.7)


def test_captures_count_together_and_missed_bursts_are_named():
    x = np.tile(exported(), 2)
    y = x + noise(len(x), np.mean(abs(x) ** 2) * 0.23 / 2)
    y[len(x) // 6:len(x) // 3] = 0
    np.save("noisy.npy", y)
    np.save("clean.npy", x)
    found = result("measure", "noisy.npy", "clean.npy", "--prbs", 9, "--sample-rate", 23e9,
                   "--sent-rate", 1e11)
    noisy, clean = found["captures"]
    assert (noisy["bursts"], noisy["missed_bursts"], clean["missed_bursts"]) == (5, 1, 0)
    assert (found["bursts"], found["expected_bursts"], found["bits"]) == (11, 12, 2 * clean["bits"])
    assert found["bit_errors"] == round(noisy["ber"] * noisy["bits"]) > 0 == clean["ber"]


def test_a_file_crosses_an_awg_too():
    Path("in").write_bytes(bytes(range(200)))
    command("transmit", "in", "--sample-rate", 1e11, "--awg-rate", 92e9, "-o", "tx.sigmf-meta")
    assert not result("receive", "tx.sigmf-meta", "-o", "out")["mirrored"]
    assert Path("out").read_bytes() == Path("in").read_bytes()


def test_mistakes():
    assert "needs" in mistake("transmit", *SHORT, "--awg-rate", 2e9, "-o", "tx.mat")
    assert "--link or --sample-rate" in mistake("transmit", "--prbs", 7, "--awg-rate", 1e9,
                                                "-o", "x.mat")
    assert "does not resample" in command("transmit", *SHORT, "--link", "-o", "x.sigmf-meta").stderr
    assert not Path("tx.mat").exists()
    x = exported()
    assert "differ from PRBS-11" in mistake("measure", "tx.mat", "--prbs", 11, "--sent-rate", 1e11)
    np.save("short.npy", x[:2000])
    assert "give --sample-rate" in mistake("measure", "short.npy", "--sent-rate", 1e11)
    assert "no whole burst" in command("measure", "short.npy", "--sent-rate", 1e11,
                                       "--sample-rate", 23e9,
                                       status=2).stderr
    assert "also an input" in mistake("measure", "tx.mat", "--save-model", "tx.mat")


@pytest.mark.slow
def test_a_wrong_estimate_of_a_far_too_high_power_comes_with_a_warning():
    link = nfdm.link(spans=8, span_km=60, beta2_ps2_per_km=-21.68, gamma_per_w_km=1.3, time_scale_ps=51)
    modem = nfdm.modem(nfdm.alphabet.load("dual2"), "none", link=link)
    x = np.pad(modem.test_pattern(15, 2, 32), [(999, 999), (0, 0)])
    with pytest.warns(nfdm.DiagnosticWarning) as caught:
        modem.receiver(prbs=15).process(nfdm.propagate(link, modem.alphabet.grid, 1.41 * x), last=True)
    assert [one.message.code for one in caught].count("link_does_not_fit") == 1


@pytest.mark.slow
@pytest.mark.parametrize("name, each_laser, shows", [("robust", 1e4, False), ("fast", 1e4, False),
                                                     ("dense", 1e4, False), ("robust", 1e5, True)])
def test_a_linewidth_is_right_or_is_not_reported(name, each_laser, shows):
    found = result(*through_bench(name, linewidth=each_laser))
    ratio = found["estimates"]["linewidth"] * found["sent_rate"] / (2 * each_laser)
    assert 0.5 < ratio < 2 or ratio == 0 and not shows


@pytest.mark.parametrize("name", ["grid16", "dual2"])
def test_each_makers_files_hold_the_waveform(name):
    x = exported("--alphabet", name, "--awg-rate", 40e9)
    x, words = x.reshape(len(x), -1), ["transmit", *EXPORT, "--alphabet", name, "--awg-rate", 40e9,
                                       "--awg"]
    parts = np.ascontiguousarray(x).view(float).T
    for maker in ("keysight", "tektronix"):
        command(*words, maker, "-o", f"{maker}.mat")
        tables = result(*words, maker, "-o", f"{maker}.csv")["output"].split(", ")
        for paths in ([f"{maker}.mat"], tables):
            chunks = nfdm.sigmf.read_capture(paths, polarisations=x.shape[1]).chunks()
            assert np.concatenate(list(chunks)).reshape(x.shape) == pytest.approx(x, abs=1e-6)
    loaded = io.loadmat("keysight.mat")
    assert loaded["XDelta"].item() == 1 / 40e9
    assert np.array_equal(loaded["Y"] if name == "grid16" else np.c_[loaded["Y1"], loaded["Y2"]], x)
    loaded = io.loadmat("tektronix.mat")
    for k, part in enumerate(parts, 1):
        assert loaded[
            f"Waveform_Sampling_Rate_{k}"].item() == 40e9 and loaded[f"Waveform_Name_{k}"].item()
        assert np.array_equal(loaded[f"Waveform_Data_{k}"], [part])
    assert Path("keysight.csv").read_bytes().startswith(b"SampleRate = 40000000000\r\nY1,Y2")
    assert np.array(list(map(np.loadtxt, tables))) == pytest.approx(parts, abs=1e-7)
    assert ".mat or .csv" in mistake(*words, "keysight", "-o", "tx.h5")
    assert "must end in" in mistake("transmit", *SHORT, "-o",
                                    "tx.bin") and not list(Path().glob("tx.bin*"))


@pytest.mark.parametrize("ending", [".mat", ".wav"])
def test_a_waveform_is_not_held_in_memory(ending):
    args = make_parser().parse_args(
        f"transmit --prbs 9 --bursts 60 --sample-rate 1e9 --awg-rate 1.1e9 -o tx{ending}".split())
    tracemalloc.start()
    args.run(args)
    most = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert most < Path(f"tx{ending}").stat().st_size


@pytest.mark.slow
@pytest.mark.parametrize("name, dispersion", [("robust", 16.9), ("robust", 17.3), ("wide", 16.9)])
def test_a_refined_dispersion_does_not_change_the_rate(name, dispersion):
    sheet = {"format": 1, "spans": 10, "span_km": 50, "loss_db_per_km": 0.2, "amplifier": "edfa",
             "noise_figure_db": 5, "wavelength_nm": 1550, "effective_area_um2": 80}
    for file, value in (("sent.json", dispersion), ("true.json", 17)):
        Path(file).write_text(json.dumps(sheet | {"dispersion_ps_per_nm_km": value}))
    sent, link = modulations.load(name), nfdm.link.load("sent.json")
    fibre = nfdm.link.load("true.json").replace(time_scale_ps=link.time_scale_ps)
    loop = np.pad(nfdm.modem(sent, "none", fibre).test_pattern(15, 2, 256 if name == "robust" else 64),
                  (0, 77))
    y = nfdm.propagate(fibre, sent.grid, np.pad(np.tile(loop, 2), 500))
    io.savemat("scope.mat", {"y": y.conj(), "fs": link.sample_rate(sent.grid)})
    fibre.save("exact.json")
    found, exact = (result("measure", "scope.mat", "--alphabet", name, "--link", file)
                    for file in ("true.json", "exact.json"))
    assert found["sent_rate"] == pytest.approx(exact["sent_rate"], rel=1e-3) and found["bursts"] == 4
    assert found["bit_errors"] <= 1.2 * exact["bit_errors"] + 5
