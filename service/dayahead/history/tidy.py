"""The tidy form in which series travel, and its way onto a regular grid.

A tidy frame has a row for each value: `time` (UTC, the start of its interval), `series`, `value`, `duration` (the
interval's length) and, on its way into history, `known_at`.
"""

from collections.abc import Iterable
from datetime import timedelta
from typing import Any

import numpy as np
import pandas as pd

from dayahead.system.time import Horizon

LONGEST = timedelta(days=1)
"""No value stands for a longer interval."""
_MINUTE_NS = 60 * 10**9


def tidy(series: Any, times: Any, values: Any, duration: Any) -> pd.DataFrame:
    """`series` and `duration` are one for all values, or one for each. Missing values are left out."""
    frame = pd.DataFrame({"time": pd.DatetimeIndex(pd.to_datetime(times, utc=True)).as_unit("ns")})
    frame["series"] = series
    frame["value"] = np.asarray(values, dtype=float)
    frame["duration"] = pd.to_timedelta(duration)
    return frame[np.isfinite(frame["value"])]


def joined(parts: Iterable[pd.DataFrame]) -> pd.DataFrame:
    filled = [part for part in parts if len(part)]
    return pd.concat(filled, ignore_index=True) if filled else tidy("", [], [], LONGEST)


def nanoseconds(column: pd.Series) -> np.ndarray:
    return column.dt.as_unit("ns").array.asi8


def on_grid(rows: pd.DataFrame, horizon: Horizon, name: str = "") -> pd.Series:
    """One series' mean over each interval that is at least half covered. Where rows overlap, the later row holds.

    A `name` that ends in `_deg` is averaged as a direction.
    """
    step = horizon.step // timedelta(minutes=1)
    start = np.rint((nanoseconds(rows["time"]) - pd.Timestamp(horizon.start).value) / _MINUTE_NS).astype(np.int64)
    length = np.maximum(1, np.rint(nanoseconds(rows["duration"]) / _MINUTE_NS).astype(np.int64))
    first, last = np.clip([start, start + length], 0, horizon.count * step)
    cell = int(np.gcd.reduce(np.concatenate([first, last, [step]])))
    counts = (last - first) // cell
    covered = np.repeat(first // cell - np.cumsum(counts) + counts, counts) + np.arange(counts.sum())
    holder = np.full(horizon.count * step // cell, -1)
    np.maximum.at(holder, covered, np.repeat(np.arange(len(rows)), counts))
    cells = np.append(rows["value"].to_numpy(float), np.nan)[holder].reshape(horizon.count, step // cell)
    known = np.isfinite(cells).sum(axis=1)
    if name.endswith("_deg") and cell < step:
        mean = np.angle(np.nansum(np.exp(1j * np.radians(cells)), axis=1), deg=True).round(6) % 360
    else:
        mean = np.nansum(cells, axis=1) / np.maximum(known, 1)
    return pd.Series(np.where(2 * known >= cells.shape[1], mean, np.nan), horizon.times, name=name)
