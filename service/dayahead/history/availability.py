"""When a value that reaches us late would have been known, had we been listening."""

from collections.abc import Collection
from datetime import datetime, time, timedelta
from zoneinfo import ZoneInfo

import pandas as pd

from dayahead.history.tidy import Tidy
from dayahead.system.site import Site
from dayahead.system.targets import USUAL_DELAY
from dayahead.system.time import DAY, HOUR, OperatingDay

MEASUREMENT_DELAY = timedelta(minutes=15)
FORECAST_MARGIN = HOUR
LONGEST_DELAY = 3 * DAY
"""A longer silence is an interruption, and not the way that a series is delivered."""
_DELAY_DAYS = 28


def day_before(times: pd.Series, clock: time, zone: ZoneInfo) -> pd.Series:
    """For each instant, that clock time on the local day before."""
    codes, days = pd.factorize(times.dt.tz_convert(zone).dt.tz_localize(None).dt.normalize())
    instants = pd.to_datetime([OperatingDay(day.date(), zone).issued_at(clock) for day in days], utc=True)
    return pd.Series(instants[codes], times.index)


def delay_of(rows: Tidy, site: Site) -> timedelta:
    """The median age, in whole hours, of a series' newest measurement at its last four weeks' issue times.

    It is the usual delay unless at least half of those days show a longer one.
    """
    if rows.empty:
        return USUAL_DELAY
    ends = rows["time"] + rows["duration"]
    last = OperatingDay.containing(ends.max().to_pydatetime(), site.region.zone)
    issues = [(last - back).issued_at(site.settings.issue_time) for back in range(_DELAY_DAYS)]
    recent = ends > issues[-1] - LONGEST_DELAY
    ends, known_at = ends[recent], rows["known_at"][recent]
    ages = pd.Series([issue - known.max() for issue in issues if len(known := ends[known_at <= issue])], dtype="m8[ns]")
    ages = ages[ages <= LONGEST_DELAY]
    if 2 * len(ages) < _DELAY_DAYS:
        return USUAL_DELAY
    return max(pd.Timedelta(ages.median()).ceil("h").to_pytimedelta(), USUAL_DELAY)


def is_forecast(rows: Tidy, declared: Collection[str] = ()) -> pd.Series:
    """Which rows are of a series that has `forecast` in its name, or is `declared` to be one."""
    return rows["series"].isin([name for name in rows["series"].unique() if "forecast" in name or name in declared])


def with_availability(rows: Tidy, site: Site, now: datetime, forecasts: Collection[str] = ()) -> Tidy:
    """With `known_at`: soon after a measurement's interval, and before the issue time for a forecast.

    A forecast for days further ahead is known `now`. A measurement is never known before it was made.
    """
    known_at = rows["time"] + rows["duration"] + MEASUREMENT_DELAY
    known_at = known_at.mask((known_at > now) & (rows["time"] <= now), now)
    ahead = is_forecast(rows, forecasts)
    issue = day_before(rows["time"][ahead], site.settings.issue_time, site.region.zone)
    due = issue - FORECAST_MARGIN
    known_at[ahead] = due.mask(due > now, pd.Timestamp(now).tz_convert("UTC"))
    dated = rows.copy(deep=False)  # an import can be a gigabyte
    dated["known_at"] = known_at
    return dated
