# SPDX-License-Identifier: GPL-3.0-or-later
"""Tells by cross-validation whether a trained model decides new pulses better than the analytic one.

On its own training pulses a model always looks better, even if it has only learnt their noise.
"""
from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

import nfdm

# Each fold is decided by a model of the others. A fold holds whole bursts, since the pulses of one
# burst share the errors of its channel estimate.
MOST_FOLDS = 4
# With so many pulses, what a model learns of their noise no longer costs as much as a percent.
AMPLE_PULSES = 20000
# One failed search for eigenvalues must not outweigh many wrong decisions. This is in nats.
MOST_BIT_LOSS = 8


def _loss(packets: list[nfdm.packet], llrs: NDArray[np.float32]) -> float:
    signs = 1.0 - 2.0 * np.concatenate([one.sent_bits for one in packets])
    return float(np.minimum(np.logaddexp(0, llrs * signs), MOST_BIT_LOSS).sum())


def gains(train: Callable[[list[nfdm.packet]], nfdm.model], packets: list[nfdm.packet],
          rule: str) -> bool:
    """Whether a model of these test bursts would lose less information than their receiver did."""
    if sum(len(one.detections[0].erased) for one in packets) >= AMPLE_PULSES:
        return True
    if (folds := min(len(packets), MOST_FOLDS)) < 2:
        return False
    lost = 0.0
    for fold in range(folds):
        new = packets[fold::folds]
        try:
            model = train([one for index, one in enumerate(packets) if index % folds != fold])
        except nfdm.DiagnosticError:  # A part of so few pulses is too little to train on.
            return False
        detector = nfdm.demodulator(model.alphabet, model.noise_variance, rule, model=model,
                                    track=False)
        lost += _loss(new, detector.detect(np.concatenate([one.estimates.payload for one in new])).llrs)
    return lost < _loss(packets, np.concatenate([one.detections[0].llrs for one in packets]))
