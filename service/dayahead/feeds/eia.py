"""Demand, generation and the operator's forecast from the US Energy Information Administration."""

from collections.abc import Collection
from datetime import UTC, datetime, time
from functools import partial
from typing import Any

import pandas as pd
from pydantic import Field

from dayahead.feeds.base import Address, BadReply, Feed, FeedError, Options, Reply, Rows, each
from dayahead.feeds.documents import MOST_VALUES, expecting, load_json
from dayahead.feeds.http import Client
from dayahead.history.availability import day_before
from dayahead.history.tidy import joined, tidy
from dayahead.system.settings.feeds import terms
from dayahead.system.site import Site
from dayahead.system.time import DAY, HOUR
from dayahead.validation import LocalTime

Record = dict[str, Any]
PAGE_ROWS = 5000
_SPACING_S = 0.5
_DEMAND, _GENERATION = "region-data", "fuel-type-data"
_DELAYS = {_DEMAND: 2 * HOUR, _GENERATION: 30 * HOUR}
_FACETS = {_DEMAND: "type", _GENERATION: "fueltype"}
_TYPES = {"D": "load", "DF": "load_forecast", "NG": "generation", "TI": "interchange"}
_FUELS = {
    "COL": "coal",
    "NG": "gas",
    "NUC": "nuclear",
    "OIL": "oil",
    "SUN": "solar",
    "WAT": "hydro",
    "WND": "wind",
    "OTH": "other",
    "BAT": "battery",
    "PS": "pumped_storage",
    "GEO": "geothermal",
}
_WITH_BATTERY = {"solar_mw": "snb_mw", "wind_mw": "wnb_mw"}
"""Plants with a battery of their own are reported apart from the rest of their kind."""


class EiaOptions(Options):
    area: str = Field(pattern=r"^[A-Za-z0-9]{2,8}$")
    base_url: Address = "https://api.eia.gov"
    forecast_published: LocalTime = time(23, 59)
    """When, on the local day before, a backfill takes the operator's forecast to have come out."""


class Eia(Feed[EiaOptions]):
    options_type = EiaOptions
    window = 90 * DAY
    supplies = ("load_mw", "solar_mw", "wind_mw")

    def __init__(self, name: str, site: Site, options: EiaOptions) -> None:
        super().__init__(name, site, options)
        self._client = Client(name, self.config, reason=lambda body: _reason(load_json(body)))

    def latest(self, since: datetime, now: datetime) -> Rows:
        return each(partial(self._current, route, since, now + 2 * DAY) for route in _FACETS)

    def past(self, start: datetime, end: datetime) -> Rows:
        return each(partial(self._as_once_known, route, start, end) for route in _FACETS)

    @staticmethod
    def parse(reply: Reply) -> pd.DataFrame:
        return _with_hybrids(_series(_page(reply.content)[0]))

    def _current(self, route: str, start: datetime, end: datetime) -> pd.DataFrame:
        rows = self._ask(route, start, end)
        if route == _DEMAND and rows.empty:
            raise FeedError(f"no demand since {start:%Y-%m-%d} for {self.options.area}: not published, or a wrong area")
        return rows

    def _as_once_known(self, route: str, start: datetime, end: datetime) -> pd.DataFrame:
        rows = self._ask(route, start, end)
        published = day_before(rows["time"], self.options.forecast_published, self.site.region.zone)
        measured = rows["time"] + HOUR + _DELAYS[route]
        return rows.assign(known_at=published.where(rows["series"] == "load_forecast_mw", measured))

    def _ask(self, route: str, start: datetime, end: datetime) -> pd.DataFrame:
        url = f"{self.options.base_url.rstrip('/').removesuffix('/v2')}/v2/electricity/rto/{route}/data/"
        query = [
            ("api_key", self._client.required_key()),
            ("frequency", "hourly"),
            ("data[]", "value"),
            ("facets[respondent][]", self.options.area.upper()),
            ("start", f"{start.astimezone(UTC) + HOUR:%Y-%m-%dT%H}"),  # a period is named after its end
            ("end", f"{end.astimezone(UTC):%Y-%m-%dT%H}"),
            ("length", str(PAGE_ROWS)),
        ]
        for rank, column in enumerate(("period", "respondent", _FACETS[route])):
            query += [(f"sort[{rank}][column]", column), (f"sort[{rank}][direction]", "asc")]
        pages, received, total = [], 0, 1
        while received < total:
            paged = [*query, ("offset", str(received))]
            records, total = self._client.get(url, paged, _page, spacing_s=_SPACING_S)
            if (not records and received < total) or total > MOST_VALUES:
                raise BadReply(f"the reply promises {total:,} rows, and {received:,} came")
            received += len(records)
            with expecting("hourly data from EIA"):
                own = [record for record in records if record["respondent"] == self.options.area.upper()]
            pages.append(_series(own))
        mapped = {term.pattern for each in self.site.settings.series.values() for text in each for term in terms(text)}
        return _with_hybrids(
            joined(pages), [name for name in _WITH_BATTERY.values() if f"{self.name}:{name}" in mapped]
        )


def _reason(document: Record) -> str:
    error = document["error"]
    return f"{error.get('code')}: {error.get('message')}" if isinstance(error, dict) else str(error)


def _page(content: bytes) -> tuple[list[Record], int]:
    """The rows, and the count of all pages' rows. The rest of the reply, which repeats the key, is dropped."""
    document = load_json(content)
    with expecting("hourly data from EIA"):
        if "error" in document:
            raise FeedError(f"EIA says: {_reason(document)}")
        return list(document["response"]["data"]), int(document["response"]["total"])


def _series(records: list[Record]) -> pd.DataFrame:
    """With several operators in one reply, each name starts with the operator's, as in `PJM.load_mw`."""
    with expecting("hourly data from EIA, in UTC and with values"):
        areas = [record.get("respondent") or f"{record['fromba']}-{record['toba']}" for record in records]
        several = len(set(areas)) > 1
        names = [f"{area}." * several + _quantity(record) + "_mw" for area, record in zip(areas, records, strict=True)]
        ends = pd.to_datetime([record["period"] for record in records], format="%Y-%m-%dT%H", utc=True)
        values = [float("nan" if record["value"] in (None, "") else record["value"]) for record in records]
        return tidy(names, ends - HOUR, values, HOUR).drop_duplicates(["series", "time"], keep="last")


def _with_hybrids(rows: pd.DataFrame, added_by_the_site: Collection[str] = ()) -> pd.DataFrame:
    """Solar and wind with the plants that have a battery. A part is zero before its first value, and a gap after."""
    for hybrid in rows["series"].unique():
        area, dot, name = hybrid.rpartition(".")
        for total in (area + dot + kind for kind, part in _WITH_BATTERY.items() if part == name):
            if name in added_by_the_site:
                continue
            parts = rows[rows["series"].isin((total, hybrid))].drop_duplicates(["series", "time"], keep="last")
            table = parts.pivot_table(index="time", columns="series", values="value")
            whole = table.where(table.notna().cummax(), 0).sum(axis=1, skipna=False)
            rows = joined([rows[rows["series"] != total], tidy(total, whole.index, whole, HOUR)])
    return rows


def _quantity(record: Record) -> str:
    if "fueltype" in record:
        return _FUELS.get(record["fueltype"]) or record["fueltype"].lower()
    code = "TI" if "fromba" in record else record["type"]
    return _TYPES.get(code) or code.lower()
