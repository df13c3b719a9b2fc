"""How much a forecast depends on each input, by permutation (Breiman 2001)."""

from dataclasses import replace
from datetime import date, timedelta

import numpy as np
import pandas as pd

from dayahead.arrays import Floats
from dayahead.forecast.bundle import Bundle
from dayahead.forecast.engine import LOOKBACK
from dayahead.forecast.features.known import grid_of
from dayahead.forecast.features.table import Features, Table
from dayahead.forecast.series import MakeFeatures
from dayahead.system.targets import Region, Target
from dayahead.system.time import OperatingDay
from dayahead_training.forecasting.hindcast import hindcast

MOST_DAYS = 366
_TIME_OF_DAY = "time of day"
_CALENDAR = {
    _TIME_OF_DAY: ("clock.hour", "clock.day", "clock.sun", "clock.twilight"),
    "day type": ("day.", "then."),
    "time of year": ("clock.year",),
}
"""The features of each calendar input. No member is told the day of the month or the year."""


def sample_days(first: date, last: date) -> tuple[date, date]:
    """The days that are forecast again for each input: all of a short window, or the start of a long one."""
    return first, min(last, first + timedelta(days=MOST_DAYS - 1))


def sensitivity_pct(
    bundle: Bundle, target: Target, region: Region, frame: pd.DataFrame, first: date, last: date, seed: int = 0
) -> dict[str, float]:
    """The rise in the mean absolute error when one input's days are shuffled. The series' own past is one input.

    So is each part of the calendar that a member reads. For the time of day, the rows of each day are shuffled.
    """
    start, end = OperatingDay(first, region.zone).start - LOOKBACK, OperatingDay(last, region.zone).end
    frame = frame[(frame.index >= start) & (frame.index < end)]
    rows_a_day = grid_of(frame).steps(24)
    order = _days_shuffled(len(frame), rows_a_day, seed)

    def error(inputs: pd.DataFrame, make_features: MakeFeatures = Features) -> float:
        forecast = hindcast(bundle, target, region, inputs, first, last, make_features=make_features)["forecast"]
        return float((forecast - frame[target.series].reindex(forecast.index)).abs().mean())

    usual = error(frame)
    if not usual > 0:
        return {}
    labels = {name: name for name in (*target.inputs.values(), target.outside) if name}
    labels[target.series] = f"past {target.series}"
    errors = {label: error(frame.assign(**{name: frame[name].to_numpy()[order]})) for name, label in labels.items()}
    read = {name for member in bundle.manifest.series[target.series].members.values() for name in member.columns}
    within_days = np.lexsort((np.random.default_rng(seed).random(len(frame)), np.arange(len(frame)) // rows_a_day))
    for label, prefixes in _CALENDAR.items():
        if any(name.startswith(prefixes) for name in read):
            errors[label] = error(frame, _shuffling(prefixes, within_days if label == _TIME_OF_DAY else order))
    return {label: 100 * (each / usual - 1) for label, each in errors.items()}


def _shuffling(prefixes: tuple[str, ...], order: np.ndarray) -> MakeFeatures:
    class Shuffled(Features):
        def table(self, measured_mw: Floats) -> Table:
            table = super().table(measured_mw)
            moved = {name: values[order] for name, values in table.columns.items() if name.startswith(prefixes)}
            return replace(table, columns=table.columns | moved)

    return Shuffled


def _days_shuffled(count: int, rows_a_day: int, seed: int) -> np.ndarray:
    """An order of rows in which each keeps its time of day."""
    order = np.arange(count)
    days = order[count % rows_a_day :].reshape(-1, rows_a_day)
    days[:] = np.random.default_rng(seed).permutation(days)
    return order
