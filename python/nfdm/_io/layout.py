# SPDX-License-Identifier: GPL-3.0-or-later
"""Which channels hold the times, and which the samples of each polarisation. Doubt is refused."""
import re
import warnings
from dataclasses import replace

import numpy as np

from . import timebase, units
from .channels import Channel, Record, Request
from .names import AXES, HELP, channel_number, coherent_outputs, parse_name

FEW_ROWS = 8  # With fewer, any column may happen to be straight, or never negative.
Parts = dict[str, Channel]  # by their roles


def _listed(channels: list[Channel]) -> str:
    return ", ".join(repr(one.label[:60]) if one.label else "one without a name"
                     for one in channels[:12]) + " and more" * (len(channels) > 12)


def _named_columns(record: Record, columns: str) -> list[Channel]:
    """The names in `columns` may count the columns of text or not."""
    names = [name.strip() for name in columns.split(",")]
    if len(names) > len(record.channels):
        names = [name for place, name in enumerate(names) if place not in record.text]
    if unknown := [name for name in names if not parse_name(name).role]:
        raise ValueError(f"--columns has {unknown[0]!r:.40}, but each must be {HELP}")
    if len(names) != len(record.channels):
        raise ValueError(f"has {len(record.channels)} columns of numbers, but --columns names "
                         f"{len(names)}")
    # A unit in volts stays, since it says that the scale is unknown.
    return [replace(one, name=name, role="", unit=one.unit or "V" * (parse_name(one.name).unit == "V"))
            for one, name in zip(record.channels, names)]


def _is_ramp(channel: Channel) -> bool:
    """Whether a channel that no instrument has numbered runs like times, perhaps rounded or broken."""
    if channel_number(channel.name) or channel.head.imag.any():
        return False
    values = np.nan_to_num(channel.head.real.astype(float))
    if not (steps := np.diff(values)).any() or len(values) < FEW_ROWS:
        return bool(steps.any() and (steps >= 0).all())
    if (steps >= 0).all() or (steps <= 0).all():  # A minimum and a maximum may share each time.
        return bool(np.mean(steps != 0) > 0.4
                    or abs(np.corrcoef(values, range(len(values)))[0, 1]) > 0.9)
    return bool(np.mean(abs(steps - np.median(steps)) < 0.01 * abs(np.median(steps))) > 0.8)


def _without_axis(record: Record, request: Request) -> list[Channel]:
    """A file's channels of samples, each with its axis if there is one."""
    channels = _named_columns(record, request.columns) if request.columns else list(record.channels)
    if not request.columns and (lost := [name for name in record.text.values() if parse_name(name).role
                                         not in ("", "index", "skip", "field", *AXES)]):
        raise ValueError(f"the column {lost[0]!r:.40} holds no numbers")
    named = [one for role in AXES for one in channels if one.role == role]
    counters = [one for one in channels if one.role == "index" and one.name and _is_ramp(one)]
    axis = next(iter(named), None)
    for one in channels[:-1]:  # Columns without a name may lead: sample numbers, and then times.
        if one in counters or one is axis:
            continue
        if one.role not in ("", "index", "field") or not _is_ramp(one) or (
                counters and len(one.head) < FEW_ROWS):
            break
        if timebase.are_sample_numbers(one.head.real) and (axis or not counters):
            counters.append(one)
        elif not axis:
            axis = one
    axis = axis or next(iter(counters), None)
    samples = []
    for one in (one for one in channels if one is not axis and one not in counters):
        twin = axis and one.role in ("", "index", "time") and np.array_equal(one.head, axis.head)
        if axis and not twin and one.role == axis.role == "time":
            raise ValueError(f"its columns {_listed([axis, one])} give different times; choose with "
                             "--columns, which skips the others")
        # Beside times, "f" is a signal or its instantaneous frequency.
        if not twin and not (axis and (axis.role, one.role) == ("frequency", "wavelength")):
            samples.append(replace(one, axis=axis or one.axis))
            samples[-1].role = "" if one.role in ("index", *AXES) else one.role
    return samples


def _chosen(channels: list[Channel], text: str) -> list[Channel]:
    """A number is the instrument's own if the names give such numbers, and otherwise a place."""
    numbers = [channel_number(one.label) if one.role != "skip" else None for one in channels]
    if None in (own := [n for n, one in zip(numbers, channels) if one.role != "skip"]) or (
            len(set(own)) < len(own)):
        numbers = list(range(1, len(channels) + 1))
    chosen = []
    for word in (word.strip().lower() for word in text.split(",")):
        fitting = [one for one, number in zip(channels, numbers) if word in (
            str(number), one.label.lower(), one.name.lower(), parse_name(one.name).stem.lower())] or [
            one for one, number in zip(channels, numbers) if number and number == channel_number(word)]
        if len(fitting) != 1 or fitting[0] in chosen:
            raise ValueError(f"has the channels {_listed(channels)}, so --channels cannot take "
                             f"{word!r:.40}; give each once, by its name or its number")
        chosen += fitting
    return chosen


def _by_names(channels: list[Channel], complex_ones: list[Channel], request: Request) -> Parts | None:
    """The parts of one polarisation, if their names tell them. Further channels are left out."""
    roles = ["field" if one in complex_ones and not one.role else one.role for one in channels]
    if "i" in roles:  # This is the in-phase part, or the intensity.
        polar = "phase" in roles
        roles = [("intensity" if polar else "real") if role == "i" else
                 "imag" if role == "field" and not polar else role for role in roles]
    rest = [one for one, role in zip(channels, roles) if not role]
    parts = {role: one for one, role in zip(channels, roles) if role}
    if not any(one.role for one in channels) or len(parts) + len(rest) < len(channels):
        return None
    if "phase" in parts or {"real", "imag"} <= set(parts) or parts.get("field") in complex_ones:
        return parts
    if len(rest) == 1 and set(parts) in ({"real"}, {"field"}, {"imag"}):
        one, = parts.values()
        return {"real": rest[0], "imag": one} if "imag" in parts else {"real": one, "imag": rest[0]}
    return parts if request.pulses and (rest or len(parts) > 1) and "real" not in parts else None


def _is_frog(channels: list[Channel]) -> bool:
    """Intensity, phase, re, im. The intensity may be scaled, and the parts have five digits."""
    intensity, power = channels[0].head.real, abs(channels[2].head) ** 2 + abs(channels[3].head) ** 2
    return bool(any(abs(intensity * size.max() - size * intensity.max()).max()
                    <= 0.01 * size.max() * intensity.max() for size in (power, np.sqrt(power))))


def _is_logic(channel: Channel) -> bool:
    """Whether a channel keeps to two levels, as a trigger does. A pulse has more flank than top."""
    level = (channel.head.real - channel.head.real.min()) / (np.ptp(channel.head.real) or 1)
    return bool(np.sum(abs(level - 0.5) < 0.3) < 0.2 * min(np.sum(level < 0.2), np.sum(level > 0.8)))


def _may_be_polar(size: Channel, angle: Channel, whole: bool) -> bool:
    """Whether two columns could be an intensity and a phase, as well as re and im."""
    a, b = size.head.real, abs(angle.head.real)
    # b may be zero, or the noise that a has too.
    if len(a) < FEW_ROWS or not a.any() or b.max() <= 3 * max(-a.min(), 0):
        return False
    ends = np.r_[b[:len(b) // 16 + 1], b[-len(b) // 16:]]
    lasting = whole and ends.mean() > 0.2 * b.max()  # An imaginary part dies away with its pulse.
    # An intensity may have had a background subtracted.
    return bool(a.min() >= 0 and size.axis or a.min() > -0.1 * a.max() and lasting)


def _in_order(channels: list[Channel], request: Request) -> Parts:
    """The parts of one polarisation, from channels whose names do not tell them."""
    if len(channels) == 1:
        return {"field": channels[0]}
    plain = not any(channel_number(one.name) or one.unit or parse_name(one.name).unit
                    for one in channels)
    if plain and (any(len(one.head) >= FEW_ROWS and _is_ramp(one) for one in channels)
                  or request.pulses and _may_be_polar(channels[0], channels[1], request.single)):
        lead = "time," * bool(channels[0].axis and channels[0].axis.source is channels[0].source)
        raise ValueError("its columns may be re and im, or something else; give --columns "
                         f"{lead}re,im, {lead}intensity,phase or {lead}amplitude,phase, or others of "
                         f"{HELP}")
    return dict(zip(("real", "imag"), channels))


def _refusal(channels: list[Channel], kind: str, each: int, request: Request) -> ValueError:
    if request.polarisations == 2 and len(channels) == each:
        return ValueError(f"has the {kind} channel(s) {_listed(channels)} of one polarisation, but the "
                          "signal's two polarisations need two")
    if len(channels) < each * (request.polarisations or 1):
        advice = ("give a file for each part" + (
            ", or say what it holds with --columns, as in time,field or time,intensity"
            if request.pulses else ", and tell measure --files-per-capture"))
    else:
        advice = "choose with --channels, as in --channels 1,2" + (
            ", give --polarisations 2" * (len(channels) == 2 * each)
            + f", or name them with --columns, from {HELP}. For a stack of pulses, give --stack rows "
            "or --stack columns") * request.pulses
    count = f"one {kind} channel" if len(channels) == 1 else f"{len(channels)} {kind} channels"
    return ValueError(f"has {count} ({_listed(channels)}), but samples need one complex channel or two "
                      f"real ones{' for each polarisation' * (request.polarisations == 2)}; {advice}")


def _candidates(records: list[Record], request: Request) -> tuple[list[Channel], bool]:
    """The channels that may hold the signal, and whether the user or their names chose just these."""
    channels = [one for record in records for one in _without_axis(record, request)]
    if text := request.channels or records[0].format not in ("mat", "hdf5") and request.variable:
        channels = _chosen(channels, text)
        for one in channels:  # The user's order tells I from Q.
            one.role = one.role if one.role in ("intensity", "amplitude", "phase") else ""
        return channels, True
    if outputs := coherent_outputs([one.name for one in channels]):
        return [channels[place] for place in outputs], True
    kept = [one for one in channels if one.role not in ("skip", "envelope")]
    if not kept:
        raise ValueError(timebase.ENVELOPE if any(one.role == "envelope" for one in channels) else
                         f"has no column of samples; name the columns with --columns, from {HELP}")
    return kept, False


def polarisations(records: list[Record], request: Request) -> list[Parts]:
    """The parts of each polarisation. There may be two where one is asked for."""
    channels, chosen = _candidates(records, request)
    complex_ones = [one for one in channels if one.source.is_complex
                    or records[0].format == "csv" and one.head.imag.any()]
    wanted, each = request.polarisations, 1 if complex_ones or request.real else 2
    if request.real or records[0].document and not chosen:
        as_two = len(channels) == 2 * each and not request.real and (request.combine or not wanted)
        if len(channels) > (needed := each * (2 if as_two else wanted or 1)):
            warnings.warn(f"{records[0].path}: has {len(channels)} channels, and {needed} of them are "
                          "read; --channels chooses others")
            channels = channels[:needed]
    if request.single:
        for source in {one.source for one in channels}:
            source.hold()
    if wanted != 2 and (parts := _by_names(channels, complex_ones, request)):
        return [parts]
    first, count = channels[0], len(channels)
    if request.pulses and count == 1 and each == 2 and wanted != 2:
        # An instrument's lone channel may be I, a field, or a photodiode's intensity.
        unit = units.parse(parse_name(first.name).unit or first.unit)
        is_raw = channel_number(first.name) or unit and unit.dimension == units.VOLTAGE
        if first.role not in ("", "field") or request.columns and first.role or not is_raw:
            return [{first.role if first.role not in ("", "i") else "field": first}]
    if count == 4 and wanted != 2 and first.axis and not any(one.name for one in channels) and (
            _is_frog(channels)):
        return [{"real": channels[2], "imag": channels[3]}]
    mixed = 0 < len(complex_ones) < count
    if wanted == 2 and count == 2 and request.pulses:
        each = 1
    elif mixed and wanted != 2:
        raise _refusal(channels, "real and complex", each, request)
    if count == each and wanted != 2:
        return [_in_order(channels, request)]
    # The outputs of one receiver have like names, and none of them is a trigger.
    alike = len({re.sub(r"\d|\b[A-H]\b", "", one.name) for one in channels}) == 1
    if count == 2 * each and (wanted == 2 or chosen or each == 1 or len(records) == count
                              or records[0].document or wanted and alike
                              and not any(map(_is_logic, channels))):
        return [_by_names(half, complex_ones, request) or _in_order(half, request)
                for half in (channels[:each], channels[each:])]
    raise _refusal(channels, "complex" if complex_ones else "real", each, request)
