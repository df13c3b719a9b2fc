"""Weather forecasts from Open-Meteo, and for training what it forecast in the past."""

import json
from datetime import UTC, datetime, timedelta
from functools import partial
from typing import Annotated, Literal

import numpy as np
import pandas as pd
from pydantic import Field

from dayahead.errors import InputError
from dayahead.feeds.areas import WEATHER_MODEL
from dayahead.feeds.base import Address, BadReply, Feed, FeedError, Options, Reply, Rows, each
from dayahead.feeds.http import Client
from dayahead.feeds.open_meteo_reply import places_in, reason
from dayahead.history.tidy import joined
from dayahead.system.site import Site
from dayahead.system.time import DAY, HOUR

Point = tuple[Annotated[float, Field(ge=-90, le=90)], Annotated[float, Field(ge=-180, le=180)]]
WHOLE_SITE = "site"
VARIABLES = (
    "temperature_2m",
    "relative_humidity_2m",
    "cloud_cover",
    "surface_pressure",
    "shortwave_radiation",
    "wind_speed_10m",
    "wind_speed_100m",
    "wind_direction_100m",
)
RUNS_KEPT_SINCE = datetime(2024, 2, 1, tzinfo=UTC)
LEAD_DAYS = (2, 3)
"""A lead of one day is newer than a morning's issue time for most of the next day, so it is not asked for."""
RUN_DELAY = 6 * HOUR
WEEK_AHEAD = 8 * DAY
"""The rest of today, and the seven days of `dayahead forecast`."""
POINTS_A_REQUEST = 20
_CALLS_A_SECOND = 9


class OpenMeteoOptions(Options):
    base_url: Address | None = None
    previous_runs_url: Address | None = None
    archive_url: Address | None = None
    model: str = Field(default="best_match", pattern=r"^\w+$")
    cell: Literal["land", "sea", "nearest"] = "land"
    places: dict[str, Annotated[list[Point], Field(min_length=1, max_length=POINTS_A_REQUEST)]] = Field({})


class OpenMeteo(Feed[OpenMeteoOptions]):
    options_type = OpenMeteoOptions
    window = 56 * DAY

    def __init__(self, name: str, site: Site, options: OpenMeteoOptions) -> None:
        super().__init__(name, site, options)
        self._client = Client(name, self.config, reason=reason, rest=_rest)
        self._places = _places(site, options)
        if options.model == "best_match":
            self.remarks.append(f'best_match backfills from another model than it polls; set model = "{WEATHER_MODEL}"')

    def latest(self, since: datetime, now: datetime) -> Rows:
        ahead = max(3 * DAY + self.site.settings.look_ahead, WEEK_AHEAD)
        return self._ask(self._url("api", self.options.base_url) + "/v1/forecast", VARIABLES, since, now + ahead)

    def past(self, start: datetime, end: datetime) -> Rows:
        split = min(max(start, RUNS_KEPT_SINCE), end)
        if start < split:
            url = self._url("archive-api", self.options.archive_url) + "/v1/archive"
            yield from map(_as_once_known, self._ask(url, VARIABLES, start, split))
        if split < end:
            url = self._url("previous-runs-api", self.options.previous_runs_url) + "/v1/forecast"
            runs = tuple(f"{variable}_previous_day{days}" for variable in VARIABLES for days in LEAD_DAYS)
            yield from map(_as_once_known, self._ask(url, VARIABLES + runs, split, end))

    def for_training(self, rows: pd.DataFrame) -> pd.DataFrame:
        return rows[(rows["known_at"] < rows["time"]) | (rows["time"] < RUNS_KEPT_SINCE)]

    def scope(self) -> str:
        return super().scope() + json.dumps(self._places)

    @staticmethod
    def parse(reply: Reply) -> pd.DataFrame:
        places = places_in(reply.content)
        return joined(_at(f"place_{n}" if len(places) > 1 else WHOLE_SITE, rows) for n, rows in enumerate(places, 1))

    def _url(self, host: str, given: str | None) -> str:
        customer = "customer-" if self._client.key else ""
        return (given or self.options.base_url or f"https://{customer}{host}.open-meteo.com").rstrip("/")

    def _ask(self, url: str, variables: tuple[str, ...], start: datetime, end: datetime) -> Rows:
        batches: list[dict[str, list[Point]]] = [{}]
        for place, points in self._places.items():
            if sum(map(len, batches[-1].values())) + len(points) > POINTS_A_REQUEST:
                batches.append({})
            batches[-1][place] = points
        return each(partial(self._batch, url, variables, start, end, batch) for batch in batches)

    def _batch(
        self, url: str, variables: tuple[str, ...], start: datetime, end: datetime, places: dict[str, list[Point]]
    ) -> pd.DataFrame:
        points = [point for each_place in places.values() for point in each_place]
        query = {
            "latitude": ",".join(f"{latitude:g}" for latitude, _ in points),
            "longitude": ",".join(f"{longitude:g}" for _, longitude in points),
            "hourly": ",".join(variables),
            "start_date": f"{start.astimezone(UTC):%Y-%m-%d}",
            "end_date": f"{end.astimezone(UTC):%Y-%m-%d}",  # the last hour's irradiance is stamped with its end
            "timezone": "GMT",
            "timeformat": "unixtime",
            "wind_speed_unit": "ms",
            "cell_selection": self.options.cell,
        }
        if self.options.model != "best_match" and not url.endswith("archive"):
            query["models"] = self.options.model
        calls = len(points) * max(1, len(variables) / 10 * max(1, (end - start) / (14 * DAY)))
        headers = {"X-Api-Key": self._client.key} if self._client.key else {}
        found = self._client.get(url, [*query.items()], places_in, headers=headers, spacing_s=calls / _CALLS_A_SECOND)
        if len(found) != len(points):
            raise BadReply(f"the reply has {len(found)} places, and {len(points)} were asked for")
        if not any(map(len, found)):
            raise FeedError("the reply has no values; check `model`")
        remaining = iter(found)
        rows = joined(_at(place, _mean([next(remaining) for _ in own])) for place, own in places.items())
        return rows[(rows["time"] + rows["duration"] > start) & (rows["time"] < end)]


def _places(site: Site, options: OpenMeteoOptions) -> dict[str, list[Point]]:
    """Each place that the site's tables name lies where the first load or plant to name it does."""
    settings = site.settings
    named = [(settings.load.weather, settings.latitude, settings.longitude)]
    named += [(p.weather, p.target.latitude, p.target.longitude) for p in site.plants if p.target.kind != "other"]
    places = dict(options.places)
    for place, latitude, longitude in named:
        if latitude is not None and longitude is not None:
            places.setdefault(place or WHOLE_SITE, [(latitude, longitude)])
    if lacking := [place or WHOLE_SITE for place, *_ in named if (place or WHOLE_SITE) not in places]:
        raise InputError(f"the place {lacking[0]!r} has no latitude and longitude")
    return places


def _at(place: str, rows: pd.DataFrame) -> pd.DataFrame:
    return rows if place == WHOLE_SITE else rows.assign(series=f"{place}." + rows["series"])


def _mean(points: list[pd.DataFrame]) -> pd.DataFrame:
    """Over the points of one place, where all have a value."""
    if len(points) == 1:
        return points[0]
    rows = joined(points)
    parts = rows.assign(east=np.sin(np.radians(rows["value"])), north=np.cos(np.radians(rows["value"])))
    groups = parts.groupby(["series", "time", "duration"])
    mean = groups.mean()[groups.size() == len(points)].reset_index()
    direction = pd.Series(np.degrees(np.arctan2(mean["east"], mean["north"])), mean.index).round(2) % 360
    mean["value"] = mean["value"].mask(mean["series"].str.contains("_deg"), direction).round(2)
    return mean[rows.columns]


def _as_once_known(rows: pd.DataFrame) -> pd.DataFrame:
    """A past run's values under their plain names, known when that run came out; the others after their hour."""
    known_at = rows["time"] + rows["duration"]
    for days in LEAD_DAYS:
        known_at = known_at.mask(rows["series"].str.endswith(f"_day{days}"), rows["time"] - days * DAY + RUN_DELAY)
    return rows.assign(series=rows["series"].str.replace(r"_previous_day\d$", "", regex=True), known_at=known_at)


def _rest(refusal: str) -> timedelta:
    """The service's counters start again with the clock's minute, hour and UTC day."""
    periods = {"Minutely": HOUR / 60, "Hourly": HOUR, "Daily": DAY}
    period = next((length for word, length in periods.items() if refusal.startswith(word)), None)
    return period - (datetime.now(UTC) - RUNS_KEPT_SINCE) % period + timedelta(seconds=1) if period else timedelta()
