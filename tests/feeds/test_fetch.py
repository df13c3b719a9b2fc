import os
from datetime import UTC, datetime

import pandas as pd
import pytest

from dayahead.feeds.fetch import backfill, poll
from dayahead.feeds.status import statuses
from dayahead.history.sources import SiteHistory
from dayahead.history.store import History
from dayahead.system.time import DAY, HOUR, Horizon
from tests.feeds.services import KEY, NO_DATA, ack
from tests.history.sites import DAY_AHEAD, ISSUED, made_up

ENTSOE, EIA, WEATHER = ("entsoe", 'area = "ES"'), ("eia", 'area = "ERCO"'), ("open-meteo", "")
YESTERDAY = Horizon(ISSUED - DAY, HOUR, 24)
TOMORROW = DAY_AHEAD.horizon(HOUR)


def stored(site, series, horizon=YESTERDAY, as_of=None):
    return History(site.folder / "history").frame([series], horizon, as_of)[series]


def truth(series, horizon=YESTERDAY, plus=0):
    return pytest.approx((made_up(horizon.times)[series] + plus).tolist(), abs=0.011)


def test_a_poll_stores_each_feed_as_known_now_and_a_second_adds_nothing(fed_site, services):
    services.page_rows = 100
    site = fed_site(tso=ENTSOE, us=EIA, weather=WEATHER)
    found = poll(site, ISSUED)
    assert [(status.error, status.last_success) for status in found] == [(None, ISSUED)] * 3
    assert statuses(site) == found
    for series in ("tso:load_mw", "tso:solar_mw", "us:load_mw", "us:wind_mw", "weather:ghi_wm2"):
        assert stored(site, series).tolist() == truth(series.partition(":")[2])
        assert stored(site, series, as_of=ISSUED - HOUR / 60).isna().all()
    for series in ("tso:load_forecast_mw", "us:load_forecast_mw"):
        assert stored(site, series, TOMORROW, ISSUED).tolist() == truth("load_mw", TOMORROW)
    assert [status.added for status in poll(site, ISSUED)] == [0, 0, 0]


def test_one_failing_feed_stops_no_other_and_no_key_is_shown_or_stored(fed_site, dayahead, monkeypatch):
    site = fed_site(tso=ENTSOE, us=EIA, bad=EIA, none=ENTSOE, lost=("entsoe", 'area = "FR"'), weather=WEATHER)
    monkeypatch.setenv("DAYAHEAD_FEEDS__BAD__KEY", "s3cret-but-wrong")
    monkeypatch.setenv("DAYAHEAD_FEEDS__OF_ANOTHER_SITE__KEY", "s3cret-too")
    monkeypatch.delenv("DAYAHEAD_FEEDS__NONE__KEY")
    outcome = dayahead("fetch", site.folder)
    assert outcome.status == 1
    assert [line.partition(":")[0] for line in outcome.out.splitlines() if ": ok" in line] == ["tso", "us", "weather"]
    assert "bad: HTTP 403 Forbidden: API_KEY_INVALID: *** is not valid" in outcome.err
    assert "none: needs a key; set the environment variable DAYAHEAD_FEEDS__NONE__KEY" in outcome.err
    assert "lost: no load since" in outcome.err
    files = b"".join(path.read_bytes() for path in site.folder.rglob("*") if path.is_file())
    assert "s3cret" not in outcome.out + outcome.err + files.decode("latin-1") + site.settings.model_dump_json()


def test_one_failing_request_costs_only_its_own_series(fed_site, services):
    site = fed_site(tso=("entsoe", 'area = "ES"\nretries = 0'))
    services.script.extend([None, (503, "down"), (400, ack(NO_DATA))])
    (status,) = poll(site, ISSUED)
    assert (status.error, status.last_success) == ("HTTP 503 Service Unavailable", None)
    names = SiteHistory(site).names()
    assert {"load_mw", "solar_forecast_mw"} <= set(names) and "solar_mw" not in names


@pytest.mark.parametrize(("feed", "refusal"), [(ENTSOE, ""), (WEATHER, {"error": True, "reason": "Daily limit"})])
def test_a_service_that_bans_is_left_alone_until_the_ban_ends(fed_site, services, feed, refusal):
    site = fed_site(only=feed)
    services.script.extend([(429, refusal)] * 4)
    (status,) = poll(site, ISSUED)
    if status.paused_until is None:
        pytest.skip("the daily limit ends within a minute")
    assert poll(site, ISSUED + HOUR / 60)[0].error.startswith("HTTP 429") and len(services.requests) == 1
    services.script.clear()
    assert poll(site, status.paused_until)[0].error is None


def test_a_poll_catches_up_after_a_long_silence(fed_site):
    site = fed_site(tso=ENTSOE)
    poll(site, ISSUED - 10 * DAY)
    poll(site, ISSUED)
    assert stored(site, "tso:load_mw", Horizon(ISSUED - 12 * DAY, HOUR, 12 * 24)).notna().all()


def test_a_backfill_keeps_to_the_range_limit_and_resumes(fed_site, services, dayahead):
    site = fed_site(tso=ENTSOE)
    command = ("fetch", site.folder, "--from", "2025-04-20", "--to", "2025-06-20")
    services.script.extend([None] * 4 + [(401, ack("Authentication failed."))])
    first = dayahead(*command)
    assert first.status == 1 and "tso 1/3, 2025-04-20 to 2025-05-17" in first.err and "again to resume" in first.err
    services.requests.clear()
    assert dayahead(*command).status == 0
    assert [query["periodStart"] for _, query in services.requests] == ["202505162200"] * 4 + ["202506122200"] * 4
    assert dayahead(*command).status == 0 and len(services.requests) == 8
    assert stored(site, "tso:load_mw", Horizon(DAY_AHEAD.end - 62 * DAY, HOUR, 62 * 24)).notna().all()
    assert stored(site, "tso:load_mw", as_of=ISSUED).last_valid_index() == ISSUED - 2 * HOUR
    assert stored(site, "tso:load_forecast_mw", TOMORROW, ISSUED).notna().all()
    assert stored(site, "tso:solar_forecast_mw", TOMORROW, ISSUED).isna().all()
    assert " 0 new values" in dayahead(*command, "--again").err


def test_a_backfill_of_a_wrong_area_fails(fed_site, dayahead):
    site = fed_site(us=("eia", 'area = "ERCOT"'))
    outcome = dayahead("fetch", site.folder, "--from", "2025-06-01", "--to", "2025-06-02")
    assert outcome.status == 1 and "wrong area" in outcome.err


def test_past_weather_is_known_as_the_run_that_was_out_then(fed_site, services):
    site = fed_site(weather=("open-meteo", "places = { site = [[40.4, -3], [42.4, 2]], coast = [[37.4, -6]] }"))
    assert backfill(site, "weather", (ISSUED, DAY_AHEAD.end), datetime.now(UTC), print) == []
    assert stored(site, "weather:temperature_c", TOMORROW, ISSUED).tolist() == truth("temperature_c", TOMORROW, 1 + 2)
    assert stored(site, "weather:coast.temperature_c", TOMORROW).tolist() == truth("temperature_c", TOMORROW, -3)
    assert stored(site, "weather:ghi_wm2", TOMORROW).tolist() == truth("ghi_wm2", TOMORROW)
    early = datetime(2023, 1, 1, tzinfo=UTC)
    backfill(site, "weather", (early, early + DAY), ISSUED, print)
    assert services.requests[-1][0] == "/v1/archive"
    assert stored(site, "weather:temperature_c", Horizon(early, HOUR, 24), early).isna().all()


def test_recorded_pages_of_eia_are_all_fetched(fed_site, services, shared):
    site, samples = fed_site(us=EIA), shared / "feeds" / "samples" / "eia"
    names = ("region_demand_nulls", "fuel_type_page1", "fuel_type_page2")
    services.script.extend((200, (samples / f"{name}.json").read_bytes()) for name in names)
    day = Horizon(datetime(2023, 1, 1, tzinfo=UTC), HOUR, 24)
    assert poll(site, day.end)[0].error is None
    assert [query["offset"] for _, query in services.requests] == ["0", "0", "5000"]
    assert stored(site, "us:wind_mw", day).sum() == 393_937


def test_an_airport_stands_for_a_place(fed_site, services, shared):
    site = fed_site(airport=("aviation", 'stations = { city = "KJFK" }'))
    samples, now = shared / "feeds" / "samples" / "aviationweather", datetime(2026, 7, 29, 15, tzinfo=UTC)
    taf, metar = ((200, (samples / name).read_bytes()) for name in ("taf_KJFK_fm_tempo_prob.json", "metar_us.json"))
    services.script.extend([taf, metar, (204, ""), (204, ""), metar])
    assert poll(site, now)[0].error is None
    assert stored(site, "airport:city.temperature_c", Horizon(now - HOUR, HOUR, 1)).tolist() == [23.9]
    assert stored(site, "airport:city.wind_direction_10m_deg", Horizon(now + 5 * HOUR, HOUR, 1)).tolist() == [320]
    assert "wrong code" in poll(site, now)[0].error
    said = []
    backfill(site, "airport", (now - 90 * DAY, now - 14 * DAY), now, said.append)
    assert said[0] == "airport: the service keeps nothing from before 2026-07-14"
    assert services.requests[-1][1] == {"ids": "KJFK", "format": "json", "date": "2026-07-15T15:00:00Z", "hours": "24"}


def test_a_folder_is_read_file_by_file_and_again_when_one_changes(fed_site):
    site = fed_site(scada=("folder", 'path = "drop"'))
    assert "is not a folder" in poll(site, ISSUED)[0].error
    (site.folder / "drop").mkdir()

    def drop(name, text, changed=1e9):
        (site.folder / "drop" / name).write_text(text)
        os.utime(site.folder / "drop" / name, (changed, changed))

    drop("a.csv", "time;Load (kW)\n19.06.2025 08:00;oops\n19.06.2025 09:00;1")
    drop("b.csv", "time;Load (kW)\n19.05.2025 08:00;4000\n19.06.2025 08:00;5000\n19.06.2025 09:00;6000")
    drop("~$b.csv", "a lock file")
    (status,) = poll(site, ISSUED)
    assert status.added == 3 and status.error.startswith("a.csv, row 2")
    assert stored(site, "scada:load_mw", Horizon(ISSUED - 32 * DAY, HOUR, 48), ISSUED - 30 * DAY).max() == 4
    drop("a.csv", "time;Load (kW)\n19.06.2025 09:00;7000", 2e9)
    (status,) = poll(site, ISSUED + HOUR)
    assert (status.added, status.error) == (1, None)
    assert [stored(site, "scada:load_mw", as_of=as_of).iloc[-1] for as_of in (ISSUED, None)] == [6, 7]
    assert poll(site, ISSUED + 2 * HOUR)[0].added == 0


def test_a_file_that_is_still_being_written_waits(fed_site):
    site = fed_site(scada=("folder", 'path = "."\npattern = "new*"\nsettle_s = 3600'))
    (site.folder / "new.csv").write_text("time,load_mw\n2025-06-19 09:00,12")
    assert [(status.added, status.error) for status in poll(site, ISSUED)] == [(0, None)]


@pytest.mark.parametrize(
    ("body", "settings"),
    [
        ("time,load_gw\n2025-06-19 08:00,1.125\n2025-06-19 09:00,2", ""),
        ([{"at": "2025-06-19T06:00Z", "load_gw": 1.125}, {"at": "2025-06-19T07:00Z", "load_gw": "2"}], ""),
        ({"a": {"b": {"time": [1750312800, 1750316400], "Load (MW)": [1125, 2000]}}}, 'records = "a.b"'),
    ],
)
def test_any_address_can_be_a_feed(fed_site, services, body, settings):
    site = fed_site(vendor=("url", f'url = "{services.url}/x?from={{start}}&token={{key}}"\n{settings}'))
    services.script.extend([(200, "<html>Busy</html>"), (200, body), (200, body)])
    assert poll(site, ISSUED)[0].error is None
    assert services.requests[-1] == ("/x", {"from": "2025-06-16T08:00:00Z", "token": KEY})
    assert stored(site, "vendor:load_mw").tolist()[-2:] == [1125, 2000]
    assert backfill(site, "vendor", (ISSUED - DAY, ISSUED), ISSUED, print) == []
    assert stored(site, "vendor:load_mw", as_of=ISSUED - HOUR / 2).last_valid_index() == pd.Timestamp(ISSUED - 2 * HOUR)


def test_faults_in_the_settings_are_listed_and_the_sound_feeds_still_run(fed_site, dayahead):
    site = fed_site(a=("entsoe", 'aera = "ES"'), b=("ftp", ""), weather=WEATHER)
    outcome = dayahead("fetch", site.folder)
    assert outcome.status == 2 and outcome.out.startswith("weather: ok")
    for message in ("feeds.a.area: is required", "did you mean area?", "feeds.b: 'ftp' is not a kind of feed"):
        assert message in outcome.err


@pytest.mark.parametrize(
    "options",
    [["--to", "2025-01-01"], ["--from", "2025-02-01", "--to", "2025-01-01"], ["--from", "x"], ["--feed", "x"]],
)
def test_wrong_options_ask_nothing_of_the_services(fed_site, services, dayahead, options):
    assert dayahead("fetch", fed_site(weather=WEATHER).folder, *options).status == 2
    assert services.requests == []
