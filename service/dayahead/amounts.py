"""Amounts of power, energy and money as people read them, on a grid of any size and in any currency."""

import math

SIGNIFICANT_DIGITS = 3
MOST_DECIMALS = 6
"""A watt, in MW. What rounds to nothing at this many decimals is the noise of arithmetic."""


def decimals(value: float, digits: int = SIGNIFICANT_DIGITS) -> int:
    """How many decimals show `digits` significant digits of the value."""
    if value == 0 or not math.isfinite(value):
        return 0
    return min(max(digits - 1 - math.floor(math.log10(abs(value))), 0), MOST_DECIMALS)


def amount(value: float) -> str:
    """The value with thousands separators and at least three significant digits: 12,345,678, 45.7, 0.4, 0.00125."""
    text = f"{value:z,.{decimals(value)}f}"
    return text.rstrip("0").rstrip(".") if "." in text else text
