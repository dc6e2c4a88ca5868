# SPDX-License-Identifier: GPL-3.0-or-later
"""Figures as text, with their units."""
import math
from typing import Any

PREFIXES = "fpnµm kMGT"


def prefix_for(value: float) -> tuple[float, str]:
    """The power of a thousand that suits a value, and its SI prefix."""
    thousands = math.floor(math.log10(abs(value)) / 3) if value and math.isfinite(value) else 0
    thousands = min(max(thousands, -5), 4)
    return 1e3 ** thousands, PREFIXES[thousands + 5].strip()


def with_prefix(value: float, unit: str, digits: int = 4) -> str:
    """A value with the unit's multiple that suits it, such as 45.21 Gb/s."""
    size, prefix = prefix_for(value := float(f"{value:.{digits}g}"))
    return f"{value / size:g} {prefix}{unit}"


def modem_label(modem: Any) -> str:
    """What Companion's canvas shows of a modem."""
    return f"code {modem.code}" + (f", {with_prefix(modem.bit_rate, 'b/s', 3)}" if modem.bit_rate
                                   else "")
