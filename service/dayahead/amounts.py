"""Amounts of power, energy and money as people read them, on a grid of any size and in any currency."""

import math
from collections.abc import Iterable

SIGNIFICANT_DIGITS = 3
MOST_DECIMALS = 6
"""A watt, in MW. What rounds to nothing at this many decimals is the noise of arithmetic."""


def decimals(value: float, digits: int = SIGNIFICANT_DIGITS) -> int:
    """How many decimals show `digits` significant digits of the value."""
    if value == 0 or not math.isfinite(value):
        return 0
    return min(max(digits - 1 - math.floor(math.log10(abs(value))), 0), MOST_DECIMALS)


def amount(value: float, least_decimals: int = 0) -> str:
    """The value with thousands separators and at least three significant digits: 12,345,678, 45.7, 0.4, 0.00125."""
    whole, _, fraction = f"{value:z,.{max(decimals(value), least_decimals)}f}".partition(".")
    return f"{whole}.{fraction.rstrip('0').ljust(least_decimals, '0')}".rstrip(".")


def signed(value: float) -> str:
    """A change: as `amount`, with a plus sign if it is a rise."""
    text = amount(value)
    return f"+{text}" if value > 0 and text != "0" else text


def negligible_mw(load_mw: Iterable[float]) -> float:
    """The power that is not worth an operator's attention: a thousandth of the peak load, from 0.2 kW to 0.5 MW."""
    return min(max(max(map(abs, load_mw)) / 1000, 0.0002), 0.5)
