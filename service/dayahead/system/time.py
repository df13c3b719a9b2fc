"""Intervals and operating days. Instants are UTC and mark the start of their interval."""

from __future__ import annotations

import math
from dataclasses import dataclass
from datetime import UTC, date, datetime, time, timedelta
from functools import cached_property
from typing import TYPE_CHECKING
from zoneinfo import ZoneInfo

if TYPE_CHECKING:
    import pandas as pd

HOUR = timedelta(hours=1)
DAY = timedelta(days=1)


@dataclass(frozen=True)
class Horizon:
    """`count` consecutive intervals of one length."""

    start: datetime
    step: timedelta
    count: int

    @classmethod
    def between(cls, start: datetime, end: datetime, step: timedelta) -> Horizon:
        """The intervals from `start` that begin before `end`."""
        start = start.astimezone(UTC)
        return cls(start, step, max(0, math.ceil((end.astimezone(UTC) - start) / step)))

    @property
    def end(self) -> datetime:
        return self.at(self.count)

    @property
    def step_h(self) -> float:
        return self.step / HOUR

    @cached_property
    def times(self) -> pd.DatetimeIndex:
        import pandas as pd  # `solve` needs no pandas, and starts sooner without it

        return pd.date_range(self.start, periods=self.count, freq=self.step, name="time", unit="ns").tz_convert("UTC")

    def at(self, interval: int) -> datetime:
        """The start of an interval, counted from 0."""
        return self.start + interval * self.step

    def steps(self, hours: float) -> int:
        """How many whole intervals it takes to cover a duration."""
        return max(0, math.ceil(hours / self.step_h - 1e-9))


@dataclass(frozen=True)
class OperatingDay:
    """A calendar day in a time zone: 23, 24 or 25 hours."""

    date: date
    zone: ZoneInfo

    @classmethod
    def containing(cls, instant: datetime, zone: ZoneInfo) -> OperatingDay:
        return cls(instant.astimezone(zone).date(), zone)

    def __add__(self, days: int) -> OperatingDay:
        return OperatingDay(self.date + days * DAY, self.zone)

    def __sub__(self, days: int) -> OperatingDay:
        return self + -days

    @property
    def start(self) -> datetime:
        return self.at(time())

    @property
    def end(self) -> datetime:
        return (self + 1).start

    def at(self, clock: time) -> datetime:
        """The instant of a clock time. A repeated time is its first; a skipped one falls after the change."""
        return datetime.combine(self.date, clock, self.zone).astimezone(UTC)

    def issued_at(self, issue_time: time) -> datetime:
        """When this day's plan is made: `issue_time` on the day before."""
        return (self - 1).at(issue_time)

    def horizon(self, step: timedelta, look_ahead: timedelta = timedelta()) -> Horizon:
        return Horizon.between(self.start, self.end + look_ahead, step)
