"""CARDS against persistence and plain autoregression, one step ahead and out of sample."""

from dataclasses import dataclass
from datetime import datetime, timedelta

import numpy as np
import pandas as pd

from dayahead.errors import InputError
from dayahead.forecast.features.known import grid_of
from dayahead.forecast.nowcast.blend import LEAST_HISTORY_H
from dayahead.forecast.nowcast.cards import fit_cards, lagged, least_squares, order

METHODS = ("persistence", "AR", "CARDS")
LOWEST_SUN_DEG = 10
_DAYLIGHT_SHARE = 0.05


@dataclass(frozen=True)
class Score:
    """As fractions. A score is None if no interval has output."""

    series: str
    """`solar`, `wind` or `sum`."""
    intervals: str
    """`daylight` or `all`."""
    method: str
    count: int
    meape: float | None
    """The median absolute error over the actual value, in the intervals with output."""
    mbe: float | None
    nrmse: float | None
    """Over the mean output, as is `mbe`."""


def nowcast_scores(output: pd.DataFrame, test_from: datetime, place: tuple[float, float] | None = None) -> list[Score]:
    """Fit on the rows before `test_from`, and score the rest. `output` has the column `solar`, `wind` or both.

    Solar is scored in daylight only, and the others in daylight too, so that the sum can be compared with its parts.
    """
    if len(output.columns) > 1:
        output = output.assign(sum=output["solar"] + output["wind"])
    tables = {str(name): _one_step_forecasts(values, test_from) for name, values in output.items()}
    daylight = _daylight(output["solar"], place) if "solar" in output else None
    scores = []
    for name, table in tables.items():
        windows = {} if daylight is None else {"daylight": table[table.index.isin(daylight)]}
        for window, rows in (windows | ({} if name == "solar" else {"all": table})).items():
            scores += [_score(name, window, method, rows) for method in METHODS]
    return scores


def _one_step_forecasts(values: pd.Series, test_from: datetime) -> pd.DataFrame:
    """The test intervals that every method has a forecast for."""
    past, step = values[values.index < test_from], grid_of(values.to_frame()).step
    if past.count() * step < timedelta(hours=LEAST_HISTORY_H):
        raise InputError(f"{values.name}: needs {LEAST_HISTORY_H // 24} days of values before the test window")
    lags = order(past.to_numpy())
    columns = {
        "persistence": values.shift(),
        "AR": lagged(values.to_numpy(), lags) @ least_squares(lagged(past.to_numpy(), lags), past.to_numpy()),
        "CARDS": fit_cards(past, daily=values.name != "wind").one_step(values),
    }
    table = pd.DataFrame(columns).clip(lower=0).assign(actual=values)[values.index >= test_from].dropna()
    if table.empty:
        raise InputError(f"{values.name}: has no run of values in the test window")
    return table


def _daylight(solar: pd.Series, place: tuple[float, float] | None) -> pd.Index:
    """By the sun's height or, without a place, by the last fortnight's best output at that time of day.

    Either way, an interval's own outcome plays no part.
    """
    grid = grid_of(solar.to_frame())
    if place:
        from pvlib.solarposition import get_solarposition  # takes most of a second

        return solar.index[get_solarposition(grid.times + grid.step / 2, *place).elevation.to_numpy() > LOWEST_SUN_DEG]
    day = grid.steps(24)
    best = pd.concat([solar.shift(back * day) for back in range(1, 15)], axis=1).max(axis=1)
    return solar.index[best > _DAYLIGHT_SHARE * best.rolling(day, min_periods=1).max()]


def _score(series: str, intervals: str, method: str, rows: pd.DataFrame) -> Score:
    actual = rows["actual"]
    error, mean = rows[method] - actual, actual.mean()
    if not mean > 0:
        return Score(series, intervals, method, len(rows), None, None, None)
    figures = (error.abs() / actual)[actual > 0].median(), error.mean() / mean, np.sqrt((error**2).mean()) / mean
    return Score(series, intervals, method, len(rows), *map(float, figures))
