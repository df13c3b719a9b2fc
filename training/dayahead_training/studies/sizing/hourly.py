"""Bringing a series onto the study's hours."""

import numpy as np
import pandas as pd

from dayahead.arrays import Floats
from dayahead.gaps import bridged
from dayahead.history.tidy import on_grid, tidy
from dayahead.system.time import HOUR, Horizon
from dayahead_training.studies.tables import Tables

MOST_MISSING = 0.1
_BRIDGED_H = 2


def hourly(series: pd.Series, hours: Horizon, key: str, tables: Tables, *, any_year: bool = False) -> Floats:
    """Hourly means without gaps. With `any_year`, each hour takes the value of the same date and time of day."""
    step = series.index[1] - series.index[0] if len(series) > 1 else HOUR
    if step > HOUR:
        raise tables.refusal(key, f"has a value every {step / HOUR:g} hours, and sizing needs at least one an hour")
    rows = tidy("", series.index, series, step)
    if not any_year:
        return completed(on_grid(rows, hours).to_numpy(), hours, key, tables)
    start = hours.start + (series.index[0] - hours.start) // HOUR * HOUR
    own = Horizon.between(start, series.index[-1] + step, HOUR)
    return completed(by_calendar(on_grid(rows, own), hours), hours, key, tables)


def by_calendar(series: pd.Series, hours: Horizon) -> Floats:
    """An hourly series' values at the same dates and times, on its own clock. 29 February repeats the 28th."""
    own = pd.DatetimeIndex(series.index)

    def places(times: pd.DatetimeIndex) -> pd.Index:
        middles = (times + HOUR / 2).tz_convert(own.tz)
        return (
            middles.month * 10_000 + (middles.day - ((middles.month == 2) & (middles.day == 29))) * 100 + middles.hour
        )

    return series.groupby(places(own)).first().reindex(places(hours.times)).to_numpy(float)


def completed(values: Floats, hours: Horizon, key: str, tables: Tables) -> Floats:
    """Short gaps are bridged, and longer ones repeat the day before."""
    missing = int(np.isnan(values).sum())
    by_hour = pd.Series(bridged(values, _BRIDGED_H)).groupby(np.arange(hours.count) % 24)
    filled = np.asarray(by_hour.ffill().fillna(by_hour.bfill()), np.float64)
    finding = f"has no credible value for {missing:,} of the {hours.count:,} hours"
    if missing > MOST_MISSING * hours.count or np.isnan(filled).any():
        advice = "" if key.startswith("load") else ", or set any_year = true to match another year by its dates"
        period = f"from {hours.start:%Y-%m-%d} to {hours.end - HOUR:%Y-%m-%d} (UTC)"
        raise tables.refusal(key, f"{finding} {period}; narrow them with load.first_day and load.last_day{advice}")
    if missing:
        tables.notes.append(f"{key}: {finding}; they were filled from the hours and days beside them")
    return filled
