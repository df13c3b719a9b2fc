"""Moving values between grids, for a plan whose step is not the one that the models were trained at."""

import numpy as np

from dayahead.arrays import Floats
from dayahead.forecast.features.known import ratio
from dayahead.system.time import Horizon


def regridded(values: Floats, source: Horizon, target: Horizon) -> Floats:
    """Rows on `source` as rows on `target`: means going coarser, a smooth curve with the same means going finer."""
    if values.ndim > 1:
        return np.column_stack([regridded(each, source, target) for each in values.T])
    if target.step == source.step and not (target.start - source.start) % source.step:
        rows = (target.start - source.start) // source.step + np.arange(target.count)
        return np.where((rows >= 0) & (rows < source.count), values[rows.clip(0, source.count - 1)], np.nan)
    seconds = (target.start - source.start).total_seconds() + np.arange(target.count + 1) * target.step.total_seconds()
    edges = (seconds / source.step.total_seconds()).astype(float)
    return _means(values, edges) if target.step >= source.step else _refined(values, edges)


def _means(values: Floats, edges: Floats) -> Floats:
    """Between each two edges, which count source rows, the mean of what is known."""
    known = np.isfinite(values)
    total, cover = (
        np.diff(np.interp(edges, np.arange(len(values) + 1), np.cumsum(np.r_[0, each])))
        for each in (np.where(known, values, 0), known)
    )
    return ratio(total, np.where(cover > 1e-6, cover, 0))


def _refined(values: Floats, edges: Floats) -> Floats:
    """Straight lines between the middles, scaled in each source interval to keep its mean. Zero stays zero."""
    known = np.flatnonzero(np.isfinite(values))
    middles = (edges[1:] + edges[:-1]) / 2
    if not len(known):
        return np.full(len(middles), np.nan)
    inside = (middles >= 0) & (middles < len(values))
    owner = np.floor(middles).astype(int).clip(0, len(values) - 1)
    line = np.interp(middles, known + 0.5, values[known])
    # The whole source interval's mean of that line, also where the target covers only a part of it.
    at_edges = np.interp(np.arange(len(values) + 1), known + 0.5, values[known])
    mean = ((at_edges[1:] + at_edges[:-1]) / 4 + values / 2)[owner]
    wanted = values[owner]
    scaled = np.where(np.nanmin(values) >= 0, line * np.nan_to_num(ratio(wanted, mean)), line + wanted - mean)
    return np.where(inside & np.isfinite(wanted), scaled, np.nan)
