# SPDX-License-Identifier: GPL-3.0-or-later
"""Finds the sign convention of a capture that does not state it.

`transmit` writes I + jQ for an AWG, and the field of the fibre equation otherwise. The commands that
receive cannot know which it was, so they try the other if the usual one does not fit.
"""
import argparse
import warnings
from collections.abc import Callable
from dataclasses import replace
from typing import Protocol, TypeVar

from .. import sigmf
from .capture import Receiver, Tally, changed_modem, is_from_instrument
from .console import repeat_warnings, say

# Two estimates of one frequency error, from mirrored samples, differ by less than this.
SAME_FREQUENCY = 1e-4


class Reception(Protocol):
    """What came of one pass over a capture."""

    tally: Tally


Result = TypeVar("Result", bound=Reception)


def with_convention(receiver: Receiver, convention: str) -> Receiver:
    """The same settings in this convention."""
    modem = receiver.framing.modem and changed_modem(receiver.framing.modem, convention=convention)
    return replace(receiver, framing=replace(receiver.framing, convention=convention, modem=modem))


def _is_open(args: argparse.Namespace, recording: sigmf.Recording) -> bool:
    """Whether nothing states the convention, and the capture can be read twice."""
    return recording._signal.path.is_file() and not (
        recording.framing or args.convention or getattr(args, "modem", None))


def _fits(tally: Tally) -> bool:
    return tally.found > 0 and tally.means()["mirrored"] < 0.5


def _is_better(other: Tally, usual: Tally, from_radio: bool) -> bool:
    if other.found > 2 * usual.found:
        return True
    if not _fits(other):
        return False
    # With a small frequency offset, the wrong convention finds the bursts at twice that offset. With
    # none, the two differ by a mirror alone, which in a radio's file is more likely a swap of I and Q.
    gain = abs(usual.means()["frequency_error"]) - abs(other.means()["frequency_error"])
    return bool(gain > (SAME_FREQUENCY if from_radio else -SAME_FREQUENCY))


def in_fitting_convention(args: argparse.Namespace, recording: sigmf.Recording | None,
                          receiver: Receiver, receive: Callable[[Receiver], Result]) -> Result:
    """Receive in the receiver's own convention, or in the other if that is open and fits better."""
    if not recording or not _is_open(args, recording):
        return receive(receiver)
    with warnings.catch_warnings(record=True) as said:
        result = receive(receiver)
    if not _fits(usual := result.tally):
        name, = set(sigmf.CONVENTIONS) - {receiver.framing.convention}
        with warnings.catch_warnings(record=True) as said_in_other:
            other = receive(with_convention(receiver, name))
        from_radio = args.command != "measure" and not is_from_instrument(recording)
        if _is_better(other.tally, usual, from_radio):
            result, said = other, said_in_other
            if usual.found and receiver.framing.link and name == "physics":
                say("warning: the spectrum is mirrored against an instrument's I + jQ, so it is read "
                    "in the physics convention; if I and Q are swapped, give --convention engineering")
    repeat_warnings(said)
    return result
