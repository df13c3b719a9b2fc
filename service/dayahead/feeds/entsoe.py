"""Load, generation and the operator's forecasts from the ENTSO-E Transparency Platform."""

import re
from datetime import UTC, datetime, time, timedelta
from functools import partial
from typing import NamedTuple
from zoneinfo import ZoneInfo

import pandas as pd
from pydantic import field_validator

from dayahead.feeds.areas import ENTSOE, area_named
from dayahead.feeds.base import Address, Feed, FeedError, Options, Reply, Rows, each
from dayahead.feeds.entsoe_reply import NO_DATA, reason, series_in, with_idle_output
from dayahead.feeds.http import Client
from dayahead.history.availability import day_before
from dayahead.system.site import Site
from dayahead.system.time import DAY, HOUR

_MARKET_ZONE = ZoneInfo("Europe/Brussels")
_MEASUREMENT_DELAY = HOUR
_BAN = timedelta(minutes=10)
_SPACING_S = 0.2


class _Item(NamedTuple):
    document: str
    process: str
    area_parameter: str
    due: time | None = None
    """For a forecast, when a backfill takes it to have been published, on the day before."""


_LOAD = _Item("A65", "A16", "outBiddingZone_Domain")
_ITEMS = (
    _LOAD,
    _Item("A75", "A16", "in_Domain"),
    _Item("A65", "A01", "outBiddingZone_Domain", time(10)),
    _Item("A69", "A01", "in_Domain", time(18)),
)


class EntsoeOptions(Options):
    area: str
    base_url: Address = "https://web-api.tp.entsoe.eu"

    @field_validator("area")
    @classmethod
    def _is_an_area(cls, area: str) -> str:
        if key := area_named(ENTSOE, area):
            return ENTSOE[key].code
        if not re.fullmatch(r"[0-9]{2}Y[0-9A-Z-]{13}", area):
            raise ValueError(f"must be an EIC code of 16 characters, or one of {', '.join(ENTSOE)}")
        return area


class Entsoe(Feed[EntsoeOptions]):
    options_type = EntsoeOptions
    window = 27 * DAY  # the platform refuses more than a month, and a range is widened to whole hours
    supplies = ("load_mw", "solar_mw")

    def __init__(self, name: str, site: Site, options: EntsoeOptions) -> None:
        super().__init__(name, site, options)
        self._client = Client(name, self.config, reason=reason, rest=lambda _: _BAN)

    def latest(self, since: datetime, now: datetime) -> Rows:
        return each(partial(self._current, item, since, now) for item in _ITEMS)

    def past(self, start: datetime, end: datetime) -> Rows:
        return each(partial(self._as_once_known, item, start, end) for item in _ITEMS)

    @staticmethod
    def parse(reply: Reply) -> pd.DataFrame:
        return series_in(reply.content)

    def _current(self, item: _Item, since: datetime, now: datetime) -> pd.DataFrame:
        rows = self._ask(item, since, now + 2 * DAY if item.due else now)
        if item == _LOAD and rows.empty:
            raise FeedError(f"no load since {since:%Y-%m-%d} for {self.options.area}: not published, or a wrong area")
        # A curve that is stretched to its period's end must not pass for a measurement of the future.
        return rows if item.due else rows[rows["time"] + rows["duration"] <= now]

    def _as_once_known(self, item: _Item, start: datetime, end: datetime) -> pd.DataFrame:
        rows = self._ask(item, start, end)
        if item.due:
            local_day = rows["time"].dt.tz_convert(self.site.region.zone).dt.tz_localize(None).dt.normalize()
            return rows.assign(known_at=day_before(local_day.dt.tz_localize(UTC), item.due, _MARKET_ZONE))
        return rows.assign(known_at=rows["time"] + rows["duration"] + _MEASUREMENT_DELAY)

    def _ask(self, item: _Item, start: datetime, end: datetime) -> pd.DataFrame:
        query = [
            ("documentType", item.document),
            ("processType", item.process),
            (item.area_parameter, self.options.area),
            ("periodStart", f"{start.astimezone(UTC):%Y%m%d%H}00"),
            ("periodEnd", f"{pd.Timestamp(end).tz_convert(UTC).ceil('h'):%Y%m%d%H}00"),
        ]
        url = self.options.base_url.rstrip("/").removesuffix("/api") + "/api"
        headers = {"SECURITY_TOKEN": self._client.required_key()}
        rows = self._client.get(url, query, series_in, headers=headers, spacing_s=_SPACING_S, no_data=NO_DATA)
        return with_idle_output(rows)
