# SPDX-License-Identifier: GPL-3.0-or-later
"""What the commands, studies and displays need to know of each scheme. A new one adds a record here."""
from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache
from typing import Any, Literal

import numpy as np

import nfdm

# Solitons' ideal values take a second detection, so only so many pulses of a batch are compared.
COMPARED_SOLITONS = 256
MOST_MARKED_SYMBOLS = 256
MOST_B_CLOUDS = 2


def labels(bits: Any) -> Any:
    """The bits along the last axis as one number."""
    return bits @ (1 << np.arange(bits.shape[-1]))[::-1]


def _soliton_points(sent: nfdm.alphabet, found: Any) -> Any:
    parts = [found.eigenvalues] + [found.b] * bool(sent.psk > 1 or sent.constellations)
    return np.hstack([part.reshape(len(part), -1) for part in parts if part is not None])


@lru_cache(4)
def _ideal_detector(alphabet: str) -> nfdm.demodulator:
    sent = nfdm.alphabet.from_json(alphabet)
    return nfdm.demodulator(sent, sent.noise_variance(20), "euclidean", track=False)


def _soliton_pairs(sent: nfdm.alphabet, bits: Any, points: Any) -> list[tuple[Any, Any]]:
    x = nfdm.modulate(sent, bits[:COMPARED_SOLITONS].ravel())
    ideal = _soliton_points(sent, _ideal_detector(sent.to_json()).detect(x))
    return list(zip(points[:len(ideal)].T, ideal.T))


def _b_factors(sent: nfdm.alphabet) -> list[Any]:
    """The points that multiply each b of a symbol."""
    psk = np.exp(2j * np.pi * np.arange(sent.psk) / sent.psk)
    return sent.constellations or [psk] * (sent.max_eigenvalues * sent.polarisations)


def _soliton_clouds(sent: nfdm.alphabet, bits: Any, points: Any) -> dict[str, tuple[Any, Any]]:
    count, symbols = sent.max_eigenvalues, sent.symbols
    clouds = {"Eigenvalues": (points[:, :count], np.concatenate([s.eigenvalues for s in symbols]))}
    if points.shape[1] > count:
        # Each b is the symbol's own times a constellation point, which is what the cloud shows.
        index = labels(bits[:, :len(symbols).bit_length() - 1])
        relative = points[:, count:] / np.array([np.ravel(s.b) for s in symbols])[index]
        for k in range(min(count, MOST_B_CLOUDS)):
            column, which = k * sent.polarisations, ", first polarisation" * (sent.polarisations > 1)
            clouds[f"b of eigenvalue {k + 1}{which}"] = (
                relative[:, column], np.zeros(0) if sent.on_ratio else _b_factors(sent)[column])
    return clouds


def _soliton_marks(sent: nfdm.alphabet) -> Any:
    size, factors = sent.max_eigenvalues * sent.polarisations, _b_factors(sent)
    b = np.array([np.pad(np.ravel(symbol.b), (0, size - np.size(symbol.b)))
                  for symbol in sent.symbols[:MOST_MARKED_SYMBOLS]])
    most = max(map(len, factors))
    points = (b[:, None] * np.array([np.resize(one, most) for one in factors]).T).reshape(-1, size)
    # With data on the ratio of the polarisations, each b depends on two points.
    return points[:0] if sent.on_ratio else points


@dataclass(frozen=True)
class Scheme:
    """The defaults suit points of one constellation. Bits and points have a row for each pulse."""

    # The error rate that tells more. A pulse of many carriers nearly always has a symbol error.
    judged_by: Literal["symbol", "bit"] = "bit"
    # Its points lie on carriers of the continuous spectrum.
    has_carriers: bool = False
    # Its pulses overlap, so it has neither streams nor bursts, and all its rules decide alike.
    linear: bool = False
    # The time scale fixes its launch power.
    fixed_power: bool = False
    # It simulates a hundred times as fast in white noise as on a link.
    quick: bool = False
    # nfdm.predict_error_rate() takes it.
    predictable: bool = False
    # What a display calls its points.
    point_name: str = "point"
    # The number of unreliable pulses at either end of a signal that has crossed a link.
    guard_pulses: Callable[[Any, nfdm.link | None], int] = lambda sent, link: 0
    # The values of a detection that carry data.
    points: Callable[[Any, Any], Any] = lambda sent, found: found.points
    # Received points with those that the bits should give, in groups that have one gain each.
    pairs: Callable[[Any, Any, Any], list[tuple[Any, Any]]] = lambda sent, bits, points: [
        (points, sent.constellation[labels(bits.reshape(*points.shape, -1))])]
    # The received and the ideal points of each panel of a picture, by its title.
    clouds: Callable[[Any, Any, Any], dict[str, tuple[Any, Any]]] = lambda sent, bits, points: {
        "Carriers": (points, sent.constellation)}
    # What a detector's block gives for clean pulses, with a column for each colour of its display.
    marks: Callable[[Any], Any] = lambda sent: sent.constellation[:, None]


SCHEMES: dict[type, Scheme] = {
    nfdm.alphabet: Scheme("symbol", fixed_power=True, quick=True, predictable=True, point_name="b",
                          points=_soliton_points, pairs=_soliton_pairs, clouds=_soliton_clouds,
                          marks=_soliton_marks),
    nfdm.carriers: Scheme(has_carriers=True),
    nfdm.qam: Scheme(linear=True, guard_pulses=nfdm.qam.guard_pulses)}


def of(modulation: object) -> Scheme:
    """The record of a modulation's scheme."""
    for kind, scheme in SCHEMES.items():
        if isinstance(modulation, kind):
            return scheme
    raise TypeError(f"{modulation!r:.40} is not a modulation, such as an alphabet or carriers")
