"""What the services do that a plain reading gets wrong, and the trial of a feed. All replies are synthetic."""

import json
from datetime import UTC, date, datetime
from itertools import pairwise

import pandas as pd
import pytest

from dayahead.feeds.areas import ENTSOE as AREAS
from dayahead.feeds.areas import area_settings
from dayahead.feeds.aviation import Aviation
from dayahead.feeds.base import Reply
from dayahead.feeds.check import try_feed
from dayahead.feeds.eia import Eia
from dayahead.feeds.entsoe_reply import with_idle_output
from dayahead.feeds.fetch import backfill, poll
from dayahead.history.tidy import joined, tidy
from dayahead.system.time import DAY, HOUR
from tests.feeds.services import NO_DATA, ack
from tests.feeds.test_fetch import EIA, ENTSOE, WEATHER
from tests.history.sites import ISSUED, made_up

NOTHING = (200, ack(NO_DATA))


def values(rows, name):
    return rows[rows["series"] == name].sort_values("time")["value"].tolist()


def test_eias_solar_includes_the_plants_with_a_battery():
    hours = {"SUN": [1, 2, 3, 4], "SNB": [None, 20, None, 40]}
    data = [
        {"period": f"2025-06-01T1{hour}", "respondent": "NEVP", "fueltype": code, "value": value}
        for code, each in hours.items()
        for hour, value in enumerate(each)
    ]
    rows = Eia.parse(Reply(json.dumps({"response": {"total": "8", "data": data}}).encode()))
    assert (values(rows, "solar_mw"), values(rows, "snb_mw")) == ([1, 22, 44], [20, 40])


@pytest.mark.parametrize(("drawing", "expected"), [(slice(2, 4), [5, 5, 0, 0, 5, 5]), (slice(0, 6), [5, 5, 5, 5])])
def test_consumption_in_place_of_output_is_no_output_but_beside_it_says_nothing(drawing, expected):
    times = pd.date_range(ISSUED, periods=6, freq="h")
    drawn = tidy("wind_offshore_consumption_mw", times[drawing], [1] * len(times[drawing]), HOUR)
    rows = joined([tidy("wind_offshore_mw", times[[0, 1, 4, 5]], [5] * 4, HOUR), drawn])
    assert values(with_idle_output(rows), "wind_offshore_mw") == expected


def test_an_observation_holds_over_a_forecast_and_a_later_forecast_over_an_earlier():
    reports = ["METAR OEJN 181650Z 33010MPS CAVOK 33/21 Q1004", "TAF OEJN 181500Z 1816/1819 30015MPS CAVOK"]
    reports.append("TAF OEJN 181100Z 1815/1819 30020MPS CAVOK")
    for order in (reports, reports[::-1]):
        rows = Aviation.parse(Reply("\n".join(order).encode(), date(2026, 8, 18)))
        assert values(rows, "wind_speed_10m_ms") == [20, 10, 15]


@pytest.mark.parametrize("script", [[NOTHING], [None, NOTHING]], ids=["load", "generation"])
def test_a_window_that_lacks_one_series_is_asked_for_again(fed_site, services, script):
    site, wanted = fed_site(tso=ENTSOE), (ISSUED - 12 * DAY, ISSUED - 10 * DAY)
    services.script.extend(script)
    said = []
    for requests in (4, 8, 8):
        assert backfill(site, "tso", wanted, ISSUED, said.append) == [] and len(services.requests) == requests
    assert ["too little of" in line for line in said] == [True, False]


def test_a_window_without_past_forecasts_is_asked_for_again(fed_site, services):
    site, wanted = fed_site(weather=WEATHER), (ISSUED - 12 * DAY, ISSUED - 11 * DAY)
    times = [int((wanted[0] + hour * HOUR).timestamp()) for hour in range(24)]
    hourly = {"time": times, "temperature_2m": [20] * 24, "temperature_2m_previous_day2": [None] * 24}
    services.script.append(
        (200, {"utc_offset_seconds": 0, "hourly": hourly, "hourly_units": dict.fromkeys(hourly, "°C")})
    )
    for requests in (1, 2, 2):
        assert backfill(site, "weather", wanted, ISSUED, print) == [] and len(services.requests) == requests


def test_a_poll_keeps_to_the_longest_range_of_a_request(fed_site, services):
    site = fed_site(vendor=("url", f'url = "{services.url}/x?from={{start}}&to={{end}}"\nwindow_days = 2.5'))
    services.script.extend([(200, "")] * 3)
    assert poll(site, ISSUED)[0].error is None
    edges = [f"{ISSUED + days * DAY:%FT%TZ}" for days in (-3, -0.5, 2, 3)]
    assert [(query["from"], query["to"]) for _, query in services.requests] == list(pairwise(edges))


def test_retry_after_may_be_a_date(fed_site, services):
    until = datetime.now(UTC) + 3 * HOUR
    services.script.append((429, "", {"Retry-After": f"{until:%a, %d %b %Y %H:%M:%S} GMT"}))
    (status,) = poll(fed_site(us=EIA), ISSUED)
    assert len(services.requests) == 1 and abs(status.paused_until - ISSUED - 3 * HOUR) < HOUR / 10


def test_each_eic_code_has_its_check_character_and_init_pins_the_weather_model():
    letters = "0123456789ABCDEFGHIJKLMNOPQRSTUVWXYZ-"
    for area in AREAS.values():
        total = sum(letters.index(letter) * (16 - place) for place, letter in enumerate(area.code[:15]))
        assert letters[36 - (total - 1) % 37] == area.code[15], area
    assert [area_settings("entsoe", name)["name"] for name in ("no_1", "IT_NORD")] == ["NO1", "IT-NORTH"]
    assert area_settings("eia", "SRP")["feeds"]["weather"]["model"] == "ecmwf_ifs025"


def test_a_check_asks_once_and_stores_nothing(fed_site, services, dayahead):
    site = fed_site(tso=ENTSOE, weather=WEATHER)
    before = set(site.folder.rglob("*"))
    services.script.extend([None, (503, "")])
    outcome = dayahead("fetch", site.folder, "--check")
    assert (outcome.status, len(services.requests), set(site.folder.rglob("*"))) == (1, 5, before)
    for text in ("tso: failed", "tso:load_mw", "expects tso:solar_mw", "weather: ok", "weather:temperature_c"):
        assert text in outcome.out


def test_a_check_shows_what_looks_wrong(fed_site, services):
    site = fed_site(scada=("url", f'url = "{services.url}/x"'))
    frame = made_up(pd.date_range(end=ISSUED - HOUR, periods=72, freq="h"))[["load_mw", "wind_mw", "solar_mw"]]
    wrong = frame.shift(-8, "h").assign(wind_mw=5000.0, temperature_c=290)
    services.script.extend([(200, frame.to_csv()), (200, wrong.to_csv())])
    assert try_feed(site, "scada", ISSUED).doubts == ()
    doubts = " ".join(try_feed(site, "scada", ISSUED).doubts)
    for text in ("load_mw is stale", "wind_mw reaches", "before the sun's noon", "impossible", "not cover tomorrow"):
        assert text in doubts
