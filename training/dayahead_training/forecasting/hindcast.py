"""Forecasts of past days, made by the service's own code from the exported models.

Each local day is forecast at the issue time on the day before, or further ahead, from the measurements known by then.
"""

from collections.abc import Iterable, Iterator
from datetime import date, time

import numpy as np
import pandas as pd

from dayahead.errors import InputError
from dayahead.forecast.bundle import Bundle
from dayahead.forecast.combiners import Combiner
from dayahead.forecast.engine import LOOKBACK
from dayahead.forecast.features.known import Timebase, column, grid_of
from dayahead.forecast.features.table import Features
from dayahead.forecast.result import quantile_name
from dayahead.forecast.series import ForecastContext, MakeFeatures, baseline_track, ensemble_track
from dayahead.system.targets import Region, Target
from dayahead.system.time import DAY, OperatingDay


def hindcast(
    bundle: Bundle | None,
    target: Target,
    region: Region,
    frame: pd.DataFrame,
    first: date,
    last: date,
    *,
    combiner: Combiner = "fuzzy",
    make_features: MakeFeatures = Features,
) -> pd.DataFrame:
    """By time: `actual`, `forecast`, `q05` to `q95`, then a column a member, at the bundle's own step.

    A series that the bundle lacks is forecast without a model.
    """
    context = context_of(bundle, target, region, frame, first, last, combiner)
    if bundle and target.series in bundle.manifest.series:
        series = ensemble_track(bundle, target, context, make_features)[0].published()
    else:
        series = baseline_track(target, context).published()
    quantiles = {quantile_name(level): values for level, values in series.quantiles.items()}
    columns = {"actual": column(context.frame, target.series), "forecast": series.mw, **quantiles, **series.members}
    return pd.DataFrame(columns, context.timebase.times).iloc[context.wanted]


def hindcasts_ahead(
    bundle: Bundle, target: Target, region: Region, frame: pd.DataFrame, firsts: Iterable[date], days: int
) -> Iterator[pd.DataFrame]:
    """For each of the `firsts`, the table of `days` days from it on, all issued on the day before it.

    Each has one more column, `lead_days`, which is 1 on the first day. The frame's weather stands for every lead.
    """
    for first in firsts:
        day = OperatingDay(first, region.zone)
        rows = window(frame, region, first, first + (days - 1) * DAY)[0]
        is_known = rows.index <= day.issued_at(bundle.manifest.issue_time) - target.delay - grid_of(rows).step
        known = rows.assign(**{target.series: rows[target.series].where(is_known)})
        table = hindcast(bundle, target, region, known, first, first + (days - 1) * DAY)
        dates = pd.DatetimeIndex(table.index).tz_convert(region.zone).date
        yield table.assign(actual=rows[target.series], lead_days=np.array([(each - first).days + 1 for each in dates]))


def context_of(
    bundle: Bundle | None,
    target: Target,
    region: Region,
    frame: pd.DataFrame,
    first: date,
    last: date,
    combiner: Combiner = "fuzzy",
) -> ForecastContext:
    frame, wanted = window(frame, region, first, last)
    grid = grid_of(frame)
    if bundle and target.series in bundle.manifest.series and grid.step != bundle.manifest.step:
        raise InputError(f"the models were trained at a step of {bundle.manifest.step}, not {grid.step}")
    timebase = Timebase(grid, region.zone, bundle.manifest.issue_time if bundle else time(10), target.delay)
    return ForecastContext(region, frame, timebase, wanted, grid.count, combiner)


def window(frame: pd.DataFrame, region: Region, first: date, last: date) -> tuple[pd.DataFrame, slice]:
    """The rows that forecasts of those days draw on, and which of them are the days."""
    start, end = OperatingDay(first, region.zone).start, OperatingDay(last, region.zone).end
    frame = frame[(frame.index >= start - LOOKBACK) & (frame.index < end)]
    before = int((frame.index < start).sum())
    if last < first or before == len(frame):
        raise InputError(f"there are no rows from {first} to {last}")
    return frame, slice(before, len(frame))
