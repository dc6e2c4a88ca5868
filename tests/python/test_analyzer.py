# SPDX-License-Identifier: GPL-3.0-or-later
"""The analyser of unknown streams, against the closed form of A sech t."""
import numpy as np
import pmt
import pytest
from gnuradio import blocks, gr, nfdm
from helpers import noise, run

GRID = nfdm.grid(256, -12, 12)


def train(count, seed=0):
    """The amplitudes, centres and samples of pulses at an irregular spacing and an SNR of 30 dB."""
    rng = np.random.default_rng(seed)
    amplitudes, centres = rng.uniform(0.3, 4, count), np.cumsum(rng.uniform(260, 700, count))
    n = np.arange(centres[-1] + 300)
    x = sum(a * np.exp(2j * np.pi * rng.uniform()) / np.cosh(np.clip((n - c) * GRID.dt, -50, 50))
            for a, c in zip(amplitudes, centres))
    return amplitudes, centres, (x + noise(x.size, np.mean(abs(x) ** 2) / 1e3, seed)).astype("c8")


def analysed(x, cuts=(), **options):
    analyzer = nfdm.spectrum_analyzer(GRID, **options)
    return [one for piece in np.split(x, cuts) for one in analyzer.process(piece)] + (
        analyzer.process([], last=True))


@pytest.mark.parametrize("seed", range(3))
def test_every_eigenvalue_is_found_once(seed):
    amplitudes, centres, x = train(60, seed)
    found = analysed(x)
    np.testing.assert_allclose([one.start + 128 for one in found], centres, atol=8)
    for amplitude, one in zip(amplitudes, found):
        exact = 1j * (amplitude - 0.5 - np.arange(5))
        distances = abs(one.eigenvalues[:, None] - exact)
        assert all((distances[:, exact.imag >= 0.1] < 0.02).sum(axis=0) == 1)
        assert all(distances.min(axis=1)[one.eigenvalues.imag >= 0.1] < 0.02)


def test_it_agrees_with_the_search_however_the_stream_is_cut():
    *_, x = train(20)
    whole = analysed(x)
    for one, again in zip(whole, analysed(x, range(1, x.size, 97)), strict=True):
        assert one.start == again.start and np.array_equal(one.eigenvalues, again.eigenvalues)
        exact = nfdm.discrete_spectrum(GRID, x[one.start:][:256], min_height=0.021)
        np.testing.assert_allclose(one.eigenvalues, exact.eigenvalues, atol=2e-4)
        assert one.energy.discrete + one.energy.continuous == pytest.approx(one.energy.total, abs=0.15)


def test_the_continuous_spectrum_of_consecutive_windows():
    analyzer = nfdm.spectrum_analyzer(GRID, "none", gain=0.1)
    found = analyzer.process(np.tile(4 / np.cosh(GRID.t), 3))
    assert [one.start for one in found] == [0, 256, 512]
    np.testing.assert_allclose(abs(found[1].continuous),
                               np.sin(0.4 * np.pi) / np.cosh(np.pi * analyzer.xi), atol=1e-3)


@pytest.mark.parametrize("kind", ["noise", "narrow noise", "tone", "tone and noise"])
def test_noise_and_tones_do_not_trigger(kind):
    x = noise(256 * 4000, 1)
    x = {"noise": x, "narrow noise": np.convolve(x, np.hanning(12), "same"),
         "tone": np.exp(0.1j * np.arange(x.size)),
         "tone and noise": x + 3 * np.exp(0.1j * np.arange(x.size))}[kind]
    assert len(analysed(0.01 * x)) < 4


def test_bad_samples_are_survived():
    pulse = 1 / np.cosh(GRID.t)
    with pytest.warns(nfdm.DiagnosticWarning, match="is the gain right"):
        found = analysed(np.concatenate([np.nan * pulse, 1e6 * pulse, 1e30 * pulse, pulse]),
                         trigger="none")
    assert [one.complete for one in found] == [True, False, True, True]
    np.testing.assert_allclose(found[-1].eigenvalues, [0.5j], atol=1e-4)


def test_the_block_on_two_polarisations_with_a_link():
    link = nfdm.link.load("link_1440km_nf3")
    x = np.pad(1.5 * np.sqrt(link.power_scale_w * 9 / 8) / np.cosh(GRID.t), 50)
    graph, store = gr.top_block(), blocks.message_debug()
    block = nfdm.nft_analyzer(GRID, link=link, polarisations=2)
    for port, share in enumerate((0.6, 0.8j)):
        graph.connect(blocks.vector_source_c(np.tile(share * x, 5).tolist()), (block, port))
    graph.msg_connect(block, "spectrum", store, "store")
    run(graph)
    assert store.num_messages() == block.windows() == 5
    last = pmt.to_python(store.get_message(4))
    np.testing.assert_allclose(last["eigenvalues"], [1j], atol=1e-3)
    assert abs(last["b"][0] / last["b"][1]) == pytest.approx(0.75, abs=1e-3)
    assert last["discrete_share"] == pytest.approx(8 / 9, abs=1e-3)
