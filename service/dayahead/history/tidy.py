"""The tidy form in which series travel, and its way onto a regular grid."""

from collections.abc import Iterable
from datetime import timedelta
from typing import Any, TextIO, TypeAlias

import numpy as np
import pandas as pd

from dayahead.system.time import Horizon

Tidy: TypeAlias = pd.DataFrame
"""A row for each value: `time` (UTC, the start of its interval), `series`, `value`, `duration` (the interval's length)
and, on its way into history, `known_at`."""

LONGEST = timedelta(days=1)
"""No value stands for a longer interval."""
_MINUTE_NS = 60 * 10**9


def tidy(series: Any, times: Any, values: Any, duration: Any) -> Tidy:
    """`series` and `duration` are one for all values, or one for each. Missing values are left out."""
    frame = pd.DataFrame({"time": pd.DatetimeIndex(pd.to_datetime(times, utc=True)).as_unit("ns")})
    frame["series"] = series
    frame["value"] = np.asarray(values, dtype=float)
    frame["duration"] = pd.to_timedelta(duration)
    return frame[np.isfinite(frame["value"])]


def joined(parts: Iterable[Tidy]) -> Tidy:
    filled = [part for part in parts if len(part)]
    return pd.concat(filled, ignore_index=True) if filled else tidy("", [], [], LONGEST)


def nanoseconds(column: pd.Series) -> np.ndarray:
    return column.array.as_unit("ns").asi8


def on_grid(rows: Tidy, horizon: Horizon, name: str = "") -> pd.Series:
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


def wide(rows: Tidy, step: timedelta | None = None) -> pd.DataFrame:
    """A column for each series, on a grid of `step`: by default the commonest length of the rows' intervals."""
    step = step or max(rows["duration"].mode().min().round("min").to_pytimedelta(), timedelta(minutes=1))
    first = rows["time"][rows["duration"] == step].min() if (rows["duration"] == step).any() else None
    origin = rows["time"].min().floor(step) if first is None else first
    start = origin + (rows["time"].min() - origin) // step * step
    horizon = Horizon.between(start.to_pydatetime(), (rows["time"] + rows["duration"]).max().to_pydatetime(), step)
    groups = rows.groupby("series", observed=True, sort=False)
    return pd.DataFrame({name: on_grid(part, horizon, str(name)) for name, part in groups})


def write_csv(rows: Tidy, stream: TextIO) -> None:
    """By time, and then by series."""
    rows = rows.astype({"series": str}).sort_values(["time", "series"], kind="stable")
    times = np.datetime_as_string(nanoseconds(rows["time"]).astype("datetime64[ns]"), "s", "UTC")
    text = rows.assign(time=times, value=rows["value"] + 0.0)[["time", "series", "value"]]
    text.to_csv(stream, index=False, float_format="%.12g", lineterminator="\n")
