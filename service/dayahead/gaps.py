"""Bridging short gaps in a regular series."""

import numpy as np

from dayahead.arrays import Floats


def bridged(values: Floats, longest: int, *, hold: bool = False) -> Floats:
    """Fill each gap of at most `longest` rows between two values by linear interpolation.

    With `hold`, the value before the gap is repeated instead, as a direction needs.
    """
    known = np.flatnonzero(np.isfinite(values))
    if len(known) in (0, len(values)):
        return values
    rows = np.arange(len(values))
    after = np.searchsorted(known, rows).clip(max=len(known) - 1)
    inside = ~np.isfinite(values) & (known[0] < rows) & (rows < known[-1])
    short = inside & (known[after] - known[after - 1] <= longest + 1)
    return np.where(short, values[known[after - 1]] if hold else np.interp(rows, known, values[known]), values)
