"""Curves that are convex but for the rounding of their cells."""

import math
import re
from collections.abc import Sequence

import numpy as np

from dayahead.arrays import Floats
from dayahead.readers.numbers import significant_digits

_COARSEST_MW_SHARE = 0.005


def rounding(values: Floats, texts: Sequence[str]) -> Floats:
    """Half a unit of each cell's last digit, for one column of one curve.

    Spreadsheets drop trailing zeros, so a cell is taken to be as exact as the most exact one: to as many decimals or
    to as many significant digits, whichever is the coarser. A blank or a zero is exact.
    """
    given = values != 0
    if not given.any():
        return np.zeros(len(values))
    digits = np.array([significant_digits(text) for text in texts])[given]
    leading = np.array([math.floor(math.log10(value)) for value in values[given]])
    own = leading - digits + 1
    halves = np.zeros(len(values))
    halves[given] = 10.0 ** np.minimum(own, np.maximum(own.min(), leading - digits.max() + 1)) / 2
    return halves


def rounding_of_outputs(mw: Floats, texts: Sequence[str]) -> Floats:
    """As `rounding`, but a round figure, such as 150 or the 0.2 of 0.4, was chosen and not rounded."""
    halves = rounding(mw, texts)
    is_round = np.array([bool(re.fullmatch(r"\d*[05]", text)) for text in texts])
    return np.where(is_round | (halves > _COARSEST_MW_SHARE * mw.max()), 0.0, halves)


def lower_hull(x: Floats, y: Floats) -> Floats:
    """At each of the rising `x`, the greatest convex function that is nowhere above `y` (Andrew's monotone chain)."""
    corners: list[int] = []
    for new in range(len(x)):
        while len(corners) > 1:
            a, b = corners[-2:]
            if (y[b] - y[a]) * (x[new] - x[b]) <= (y[new] - y[b]) * (x[b] - x[a]):
                break
            corners.pop()
        corners.append(new)
    return np.interp(x, x[corners], y[corners])


def worst_bend(x: Floats, y: Floats, tolerance: Floats) -> int | None:
    """The point furthest above the hull; None if some convex curve passes within `tolerance` of every point."""
    if (y - tolerance <= lower_hull(x, y + tolerance) + 1e-6 * np.ptp(y) + 1e-12 * y.max()).all():
        return None
    return int(np.argmax(y - lower_hull(x, y)))
