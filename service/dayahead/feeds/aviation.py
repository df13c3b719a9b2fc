"""Airport observations (METAR) and forecasts (TAF) from aviationweather.gov."""

import math
from datetime import UTC, datetime, timedelta
from functools import partial
from typing import Annotated

import pandas as pd
from pydantic import Field

from dayahead.feeds.aviation_reports import reports_in
from dayahead.feeds.base import Address, Feed, FeedError, Options, Reply, Rows, each
from dayahead.feeds.documents import load_json
from dayahead.feeds.http import Client
from dayahead.history.tidy import joined
from dayahead.system.site import Site
from dayahead.system.time import DAY, HOUR

Station = Annotated[str, Field(pattern=r"^[A-Z][A-Z0-9]{3}$")]
_REPORTS_A_REPLY = 400
_REPORTS_AN_HOUR = 3
_DELAY = timedelta(minutes=10)
_BACKFILL_SPACING_S = 60


class AviationOptions(Options):
    stations: dict[str, Station] = Field(min_length=1, max_length=40)
    """A place, or `site`, to the ICAO code of its airport."""
    base_url: Address = "https://aviationweather.gov"


class Aviation(Feed[AviationOptions]):
    options_type = AviationOptions
    reach = 15 * DAY

    def __init__(self, name: str, site: Site, options: AviationOptions) -> None:
        super().__init__(name, site, options)
        self._client = Client(name, self.config, reason=lambda body: str(load_json(body)["error"]))
        self._codes = sorted(set(options.stations.values()))
        self.window = self._longest = _REPORTS_A_REPLY // (_REPORTS_AN_HOUR * len(self._codes)) * HOUR

    def latest(self, since: datetime, now: datetime) -> Rows:
        return each((partial(self._forecast, now), partial(self._observed, min(now - since, self._longest), now)))

    def past(self, start: datetime, end: datetime) -> Rows:
        query = {"date": f"{end.astimezone(UTC):%Y-%m-%dT%H:%M:%SZ}", "hours": str(math.ceil((end - start) / HOUR))}
        rows = self._at_places(self._ask("metar", query, end, _BACKFILL_SPACING_S))
        yield rows.assign(known_at=rows["time"] + _DELAY)

    @staticmethod
    def parse(reply: Reply) -> pd.DataFrame:
        rows = reports_in(reply)
        several = len({name.partition(".")[0] for name in rows["series"].unique()}) > 1
        return rows if several else rows.assign(series=[name.partition(".")[2] for name in rows["series"]])

    def _forecast(self, now: datetime) -> pd.DataFrame:
        rows = self._at_places(self._ask("taf", {}, now))
        return rows[rows["time"] > now]

    def _observed(self, look_back: timedelta, now: datetime) -> pd.DataFrame:
        rows = self._ask("metar", {"hours": str(math.ceil(look_back / HOUR))}, now)
        if rows.empty:
            raise FeedError(f"no observation from {', '.join(self._codes)}: not reporting, or a wrong code")
        return self._at_places(rows)

    def _ask(self, product: str, query: dict[str, str], near: datetime, spacing_s: float = 0) -> pd.DataFrame:
        url = f"{self.options.base_url.rstrip('/')}/api/data/{product}"
        whole = [("ids", ",".join(self._codes)), ("format", "json"), *query.items()]
        return self._client.get(url, whole, lambda body: reports_in(Reply(body, near.date())), spacing_s=spacing_s)

    def _at_places(self, rows: pd.DataFrame) -> pd.DataFrame:
        parts = []
        for place, code in self.options.stations.items():
            own = rows[rows["series"].astype(str).str.startswith(f"{code}.")]
            prefix = "" if place == "site" else f"{place}."
            parts.append(own.assign(series=[prefix + name.partition(".")[2] for name in own["series"]]))
        return joined(parts)
