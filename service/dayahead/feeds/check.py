"""A trial of a feed: what it answers now, how that is understood, and what looks wrong. Nothing is stored."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from datetime import datetime, timedelta
from fnmatch import fnmatchcase
from typing import Any

import numpy as np
import pandas as pd

from dayahead.amounts import amount
from dayahead.feeds import coverage
from dayahead.feeds.base import Feed
from dayahead.feeds.fetch import REVISED_FOR, Haul
from dayahead.feeds.registry import open_feed
from dayahead.feeds.status import read_record
from dayahead.history.importing import overview
from dayahead.history.levels import LOOK_BACK, misfits
from dayahead.history.quality import weather_bounds
from dayahead.history.sources import Extract, SiteHistory
from dayahead.history.tidy import Tidy, joined
from dayahead.system.site import Site
from dayahead.system.targets import Target
from dayahead.system.time import DAY, HOUR, Horizon, OperatingDay

_MOST_SOLAR_SHIFT_H = 1.25


@dataclass(frozen=True)
class Trial:
    summary: pd.DataFrame
    """A row for each series."""
    remarks: tuple[str, ...] = ()
    """How the replies were understood."""
    doubts: tuple[str, ...] = ()
    error: str | None = None


def try_feed(site: Site, name: str, now: datetime) -> Trial:
    """Make each request of a poll once."""
    if (until := read_record(site, name).status.paused_until) and until > now:
        return Trial(pd.DataFrame(), error=f"the service asked to be left alone until {until:%Y-%m-%d %H:%M} UTC")
    feeds = {**site.settings.feeds, name: site.settings.feeds[name].model_copy(update={"retries": 0})}
    feed = open_feed(replace(site, settings=site.settings.model_copy(update={"feeds": feeds})), name)
    haul, parts = Haul(), []
    with haul.catching():
        for rows in feed.latest(now - REVISED_FOR, now):
            parts.append(rows)
    rows = joined(parts)
    if rows.empty:
        return Trial(pd.DataFrame(), doubts=("it has no values",) * (not haul.error), error=haul.message)
    rows = rows.assign(series=f"{name}:" + rows["series"].astype(str), known_at=now)
    history = SiteHistory(site).of_only(rows)
    targets = history.targets()
    used = history.parts(each for t in targets for each in (t.series, t.outside, *t.inputs.values()) if each)
    summary = overview(rows, site)
    summary["used"] = np.where(summary["series"].isin(used), "yes", "no")
    end = min((rows["time"] + rows["duration"]).max(), pd.Timestamp(now + 3 * DAY)).ceil("h").to_pydatetime()
    extract = Extract(history, Horizon.between(end - LOOK_BACK, end, HOUR), rows)
    doubts = [*_absences(feed, rows, used), *misfits(extract)]
    doubts += (doubt for target in targets for doubt in _doubts(extract, target, now))
    return Trial(summary, tuple(dict.fromkeys(feed.remarks)), tuple(dict.fromkeys(doubts)), haul.message)


def _absences(feed: Feed[Any], rows: Tidy, used: list[str]) -> Iterator[str]:
    names = [name.partition(":")[2] for name in rows["series"].unique()]
    for pattern in coverage.needed(feed):
        if not any(fnmatchcase(name, pattern) for name in names):
            yield f"the site expects {feed.name}:{pattern}, which did not come"
    if not used:
        yield "the site uses none of these series; map them under [series]"


def _doubts(extract: Extract, target: Target, now: datetime) -> Iterator[str]:
    site = extract.history.site
    quality, zone = site.settings.quality, site.region.zone
    stale_h = quality.stale_after_h if target.kind == "load" else quality.plant_stale_after_h
    measured = extract.best(target.series).dropna()
    if len(measured):
        if (age := now - measured.index[-1] - HOUR) > timedelta(hours=stale_h):
            yield f"{target.series} is stale: its last value is {age / HOUR:.0f} h old"
        if measured.index[-1] > now:
            yield f"{target.series} has measurements in the future; check the time zone"
        if absent := (measured.index[-1] - measured.index[0]) // HOUR + 1 - len(measured):
            yield f"{target.series} lacks {absent} hours between its first value and its last"
        if len(measured) >= 24 and measured.nunique() == 1:
            yield f"{target.series} is {amount(measured.iloc[0])} throughout"
        if target.kind == "solar" and target.longitude is not None:
            yield from _solar_shift(target.series, measured, target.longitude)
    tomorrow = OperatingDay.containing(now, zone) + 1
    for variable, name in (*target.inputs.items(), *([("", target.outside)] if target.outside else [])):
        values = extract.best(name).dropna()
        low, high = weather_bounds(variable)
        if count := int((~values.between(low, high)).sum()):
            yield f"{name} has {count} impossible values; check its unit"
        if len(values) and values.index[-1] + HOUR < tomorrow.end:
            end = (values.index[-1] + HOUR).astimezone(zone)
            yield f"{name} does not cover tomorrow: it ends at {end:%Y-%m-%d %H:%M}"


def _solar_shift(name: str, values: pd.Series, longitude: float) -> Iterator[str]:
    """Solar output is centred on the sun's noon, so it shows times that were read in the wrong zone."""
    values = values.iloc[len(values) % 24 :].clip(lower=0)
    times = pd.DatetimeIndex(values.index)
    after_noon_h = (times.hour + 0.5 + longitude / 15 - 12).to_numpy()
    shift_h = np.angle((values.to_numpy() * np.exp(2j * np.pi * after_noon_h / 24)).sum()) * 12 / np.pi
    if values.sum() > 0 and abs(shift_h) > _MOST_SOLAR_SHIFT_H:
        side = "after" if shift_h > 0 else "before"
        yield f"{name} is centred {abs(shift_h):.1f} h {side} the sun's noon; check the time zone and the longitude"
