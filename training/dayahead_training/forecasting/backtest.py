"""Day-ahead forecasts of past days, made by the service's own code from the exported models.

Each local day is forecast at the issue time on the day before, from the measurements that ended an hour before that.
"""

from collections.abc import Callable
from dataclasses import dataclass
from datetime import date, time

import numpy as np
import pandas as pd

from dayahead.errors import InputError
from dayahead.forecast.bundle import Bundle
from dayahead.forecast.combiners import Combiner
from dayahead.forecast.engine import LOOKBACK
from dayahead.forecast.features.known import CUTOFF_BEFORE_ISSUE, Timebase, column, grid_of
from dayahead.forecast.result import quantile_name
from dayahead.forecast.series import ForecastContext, baseline_track, ensemble_track
from dayahead.system.targets import Kind, Region, Target
from dayahead.system.time import OperatingDay
from dayahead_training.forecasting.dataset import LEAST_DAYS, has_enough_history
from dayahead_training.forecasting.fit import Hyper, fit_bundle


@dataclass(frozen=True)
class Backtest:
    table: pd.DataFrame
    """By time: `actual`, `forecast`, `q05` to `q95`, then a column a member."""
    combined: pd.DataFrame
    """The point forecast of each combiner, and the members' plain `average`."""
    bundle: Bundle


def target_of(
    frame: pd.DataFrame,
    series: str,
    kind: Kind,
    *,
    capacity: float | None = None,
    latitude: float | None = None,
    longitude: float | None = None,
) -> Target:
    """Every other column is an input, but one with `forecast` in its name is the outside forecast.

    Of several such columns it is the one nearest to the series over the first weeks that they share.
    """
    others = [name for name in frame.columns if name != series]
    first_weeks = grid_of(frame).steps(24 * LEAST_DAYS)
    misses = {
        name: np.nan_to_num((frame[name] - frame[series]).dropna().iloc[:first_weeks].abs().mean(), nan=np.inf)
        for name in others
        if "forecast" in name.lower()
    }
    outside = min(misses, key=lambda name: misses[name], default=None)
    inputs = {name: name for name in others if name != outside}
    return Target(series, kind, inputs, outside, capacity, latitude, longitude)


def backtest(
    frame: pd.DataFrame,
    target: Target,
    region: Region,
    test_from: date,
    test_to: date,
    *,
    issue_time: time = time(10),
    hyper: Hyper | None = None,
    seed: int = 0,
    progress: Callable[[str], None] = lambda stage: None,
    effort: float = 1.0,
) -> Backtest:
    """Train once, on what is known when the first day's forecast is issued, and forecast each day through `test_to`."""
    _window(frame, region, test_from, test_to)
    known_until = OperatingDay(test_from, region.zone).issued_at(issue_time) - CUTOFF_BEFORE_ISSUE
    history = frame[frame.index <= pd.Timestamp(known_until - grid_of(frame).step)]
    if not has_enough_history(target, history):
        raise InputError(f"{target.series}: needs at least {LEAST_DAYS} days of values before {test_from} to train on")
    bundle = fit_bundle(
        [target], region, history, issue_time=issue_time, hyper=hyper, seed=seed, progress=progress, effort=effort
    )
    progress(f"{target.series}: forecasting {test_from} to {test_to}")
    table = hindcast(bundle, target, region, frame, test_from, test_to)
    combined = {"fuzzy": table["forecast"]}
    for combiner in ("pso", "fixed"):
        combined[combiner] = hindcast(bundle, target, region, frame, test_from, test_to, combiner=combiner)["forecast"]
    combined["average"] = table[list(bundle.manifest.series[target.series].members)].mean(axis=1)
    return Backtest(table, pd.DataFrame(combined), bundle)


def hindcast(
    bundle: Bundle | None,
    target: Target,
    region: Region,
    frame: pd.DataFrame,
    first: date,
    last: date,
    *,
    combiner: Combiner = "fuzzy",
) -> pd.DataFrame:
    """`Backtest.table` for a given bundle, at its own step. A series that it lacks is forecast without a model."""
    frame, wanted = _window(frame, region, first, last)
    grid = grid_of(frame)
    timebase = Timebase(grid, region.zone, bundle.manifest.issue_time if bundle else time(10))
    context = ForecastContext(region, frame, timebase, wanted, grid.count, combiner)
    if bundle and target.series in bundle.manifest.series:
        if grid.step != bundle.manifest.step:
            raise InputError(f"the models were trained at a step of {bundle.manifest.step}, not {grid.step}")
        track, _ = ensemble_track(bundle, target, context)
    else:
        track = baseline_track(target, context)
    series = track.published()
    quantiles = {quantile_name(level): values for level, values in series.quantiles.items()}
    columns = {"actual": column(frame, target.series), "forecast": series.mw, **quantiles, **series.members}
    return pd.DataFrame(columns, timebase.times).iloc[wanted]


def _window(frame: pd.DataFrame, region: Region, first: date, last: date) -> tuple[pd.DataFrame, slice]:
    """The rows that forecasts of those days draw on, and which of them are the days."""
    start, end = OperatingDay(first, region.zone).start, OperatingDay(last, region.zone).end
    frame = frame[(frame.index >= start - LOOKBACK) & (frame.index < end)]
    before = int((frame.index < start).sum())
    if last < first or before == len(frame):
        raise InputError(f"there are no rows from {first} to {last}")
    return frame, slice(before, len(frame))
