"""A regular grid of intervals that knows, for each, which measurements its day-ahead forecast may use."""

from datetime import date, time, timedelta
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from dayahead.arrays import Floats
from dayahead.system.targets import USUAL_DELAY
from dayahead.system.time import DAY, Horizon, OperatingDay

Rows = NDArray[np.int64]

_EPOCH = date(1970, 1, 1)


class Timebase:
    """Every array has an entry for each interval, or row."""

    def __init__(self, grid: Horizon, zone: ZoneInfo, issue_time: time, delay: timedelta = USUAL_DELAY) -> None:
        """The measurements that are known at the issue time end `delay` before it."""
        self.grid, self.times, self.issue_time, self.delay = grid, grid.times, issue_time, delay
        self.rows: Rows = np.arange(grid.count)
        utc_s = self.times.to_numpy("datetime64[s]").astype(np.int64)
        clock_s = self.times.tz_convert(zone).tz_localize(None).to_numpy("datetime64[s]").astype(np.int64)
        self._utc_offset = (clock_s - utc_s) // int(grid.step.total_seconds())
        self.hour: Floats = clock_s % 86400 / 3600 + grid.step_h / 2
        """The local clock time of the interval's middle."""
        self.day: Rows = clock_s // 86400 - clock_s[0] // 86400
        """The local day, counted from `first_date`."""
        self.first_date = _EPOCH + int(clock_s[0] // 86400) * DAY
        self.day_start: Rows = np.searchsorted(self.day, self.day)
        self.day_end: Rows = np.searchsorted(self.day, self.day, side="right")
        days = (OperatingDay(self.first_date, zone) + each for each in range(self.day[-1] + 1))
        cuts = [(day.issued_at(issue_time) - delay - grid.start) // grid.step for day in days]
        self.cut: Rows = np.maximum(cuts, 0)[self.day]
        """The first row whose measurement is not known to this row's forecast."""

    def steps(self, hours: float) -> int:
        return self.grid.steps(hours)

    def days_before(self, days: int | Rows) -> Rows:
        """The row at the same clock time on an earlier day; negative before the grid's start."""
        rows = self.rows - days * self.steps(24)
        return rows + self._utc_offset - self._utc_offset[np.maximum(rows, 0)]

    def shifted(self, values: Floats, hours: int) -> Floats:
        """The value some hours later or earlier, but not past the day's end, whose weather a later run gives."""
        rows = self.rows + np.sign(hours) * self.steps(abs(hours))
        return either(values[np.clip(rows, 0, self.day_end - 1)], values)

    def around(self, values: Floats, before_h: float, after_h: float = 0) -> Floats:
        """The mean of a window about each row, which also stops at the day's end."""
        stop = np.minimum(self.rows + 1 + self.steps(after_h), self.day_end)
        return window_mean(values, self.rows - self.steps(before_h), stop)

    def latest(self, values: Floats, hours: float, days_earlier: int = 0) -> Floats:
        """The mean of the last hours that are known to each row, or of those hours on an earlier day."""
        stop = self.cut - days_earlier * self.steps(24)
        return window_mean(values, stop - self.steps(hours), stop)

    def known_on(self, values: Floats, days: int | Rows) -> Floats:
        """The value at the same clock time on an earlier day; NaN unless it is known by then."""
        rows = self.days_before(days)
        return take(values, np.where(rows < self.cut, rows, -1))

    def known_days(self, values: Floats, count: int) -> Floats:
        """`known_on` each of the last `count` days, stacked on a new first axis."""
        return np.stack([self.known_on(values, days) for days in range(1, count + 1)])


def grid_of(frame: pd.DataFrame) -> Horizon:
    """The grid of a frame's index, which must be regular."""
    gaps = frame.index[1:] - frame.index[:-1]
    if not len(gaps) or gaps.min() != gaps.max() or gaps[0] <= timedelta():
        raise ValueError("the frame's times must lie on a regular grid of at least two intervals")
    return Horizon(frame.index[0].tz_convert("UTC").to_pydatetime(), gaps[0].to_pytimedelta(), len(frame))


def column(frame: pd.DataFrame, name: str | None) -> Floats:
    """A copy of a column; all NaN if the frame lacks it."""
    if name not in frame.columns:
        return np.full(len(frame), np.nan)
    values = frame[name].to_numpy(dtype=float, na_value=np.nan)
    return np.where(np.isfinite(values), values, np.nan)


def take(values: Floats, rows: Rows) -> Floats:
    """`values[rows]`, with NaN for a negative row."""
    taken = values[np.maximum(rows, 0)]
    taken[rows < 0] = np.nan
    return taken


def either(values: Floats, *fallbacks: Floats | float) -> Floats:
    """The first of the arguments that is not NaN, entry by entry."""
    for fallback in fallbacks:
        values = np.where(np.isnan(values), fallback, values)
    return values


def ratio(numerator: Floats, denominator: Floats) -> Floats:
    """The quotient, with NaN where the denominator is not above zero."""
    return numerator / np.where(denominator > 0, denominator, np.nan)


def mean_known(values: Floats, axis: int = 0) -> Floats:
    """The mean of what is not NaN, without numpy's warning when that is nothing."""
    return ratio(np.nansum(values, axis), np.isfinite(values).sum(axis))


def window_sum(values: Floats, start: Rows, stop: Rows) -> Floats:
    """The sum of `values[start:stop]` for each pair of bounds, skipping NaN."""
    totals = np.zeros((len(values) + 1, *values.shape[1:]))
    np.nancumsum(values, axis=0, out=totals[1:])
    return totals[np.maximum(stop, 0)] - totals[np.maximum(start, 0)]


def window_mean(values: Floats, start: Rows, stop: Rows) -> Floats:
    return ratio(window_sum(values, start, stop), window_sum(np.isfinite(values).astype(float), start, stop))
