"""Training on a series' past, and forecasting a window that follows it."""

from collections.abc import Callable
from dataclasses import dataclass
from datetime import date, time

import numpy as np
import pandas as pd

from dayahead.errors import InputError
from dayahead.forecast.bundle import Bundle
from dayahead.forecast.features.known import grid_of
from dayahead.system.targets import Kind, Region, Target
from dayahead.system.time import DAY, OperatingDay
from dayahead_training.forecasting.dataset import LEAST_DAYS, has_enough_history
from dayahead_training.forecasting.fit import Hyper, fit_bundle
from dayahead_training.forecasting.hindcast import hindcast, hindcasts_ahead, window


@dataclass(frozen=True)
class Backtest:
    by_lead: dict[int, pd.DataFrame]
    """For each lead in days, by time: `actual`, `forecast`, `q05` to `q95`, then a column a member."""
    combined: pd.DataFrame
    """The day-ahead point forecast of each combiner, and the members' plain `average`."""
    bundle: Bundle

    @property
    def table(self) -> pd.DataFrame:
        """At the longest lead."""
        return self.by_lead[max(self.by_lead)]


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


def history_before(
    frame: pd.DataFrame, target: Target, region: Region, test_from: date, lead_days: int, issue_time: time = time(10)
) -> pd.DataFrame:
    """What is known when the first day's forecast is issued."""
    known_until = (OperatingDay(test_from, region.zone) - (lead_days - 1)).issued_at(issue_time) - target.delay
    history = frame[frame.index <= pd.Timestamp(known_until - grid_of(frame).step)]
    if not has_enough_history(target, history):
        raise InputError(f"{target.series}: needs at least {LEAST_DAYS} days of values before {test_from} to train on")
    return history


def backtest(
    frame: pd.DataFrame,
    target: Target,
    region: Region,
    test_from: date,
    test_to: date,
    *,
    lead_days: int = 1,
    issue_time: time = time(10),
    hyper: Hyper | None = None,
    seed: int = 0,
    progress: Callable[[str], None] = lambda stage: None,
    effort: float = 1.0,
) -> Backtest:
    """Train once, and forecast each day through `test_to` from each of the `lead_days` days before it."""
    window(frame, region, test_from, test_to)
    history = history_before(frame, target, region, test_from, lead_days, issue_time)
    bundle = fit_bundle(
        [target], region, history, issue_time=issue_time, hyper=hyper, seed=seed, progress=progress, effort=effort
    )
    progress(f"{target.series}: forecasting {test_from} to {test_to}")
    table = hindcast(bundle, target, region, frame, test_from, test_to)
    combined = {"fuzzy": table["forecast"]}
    for combiner in ("pso", "fixed"):
        combined[combiner] = hindcast(bundle, target, region, frame, test_from, test_to, combiner=combiner)["forecast"]
    combined["average"] = table[list(bundle.manifest.series[target.series].members)].mean(axis=1)
    by_lead = {1: table}
    if lead_days > 1:
        progress(f"{target.series}: forecasting {lead_days} days from each issue time")
        days = (table.index[-1].tz_convert(region.zone).date() - test_from).days
        firsts = [test_from + each * DAY for each in range(1 - lead_days, days)]
        ahead = pd.concat(hindcasts_ahead(bundle, target, region, frame, firsts, lead_days))
        for lead in range(2, lead_days + 1):
            by_lead[lead] = ahead[ahead["lead_days"] == lead].reindex(index=table.index, columns=table.columns)
    return Backtest(by_lead, pd.DataFrame(combined), bundle)
