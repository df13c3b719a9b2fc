"""The walk of docs/feeds.md, with the loopback server in place of the services."""

import json
import re
import tomllib
from datetime import UTC, datetime
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from dayahead.feeds.areas import EIA, ENTSOE, area_settings
from dayahead.feeds.fetch import poll
from dayahead.feeds.registry import feed_faults
from dayahead.system.settings import Settings
from dayahead.system.site import load_site
from dayahead.system.time import DAY, HOUR, Horizon
from tests.feeds.services import KEY
from tests.history.sites import DAY_AHEAD, ISSUED, made_up, make_site, store

PAGE = (Path(__file__).parents[2] / "docs" / "feeds.md").read_text()
FLEET = """\
name,min_mw,max_mw,cost_per_mwh,initial_state,initial_for_h,initial_mw
A,100,600,30,online,24,400
B,100,600,40,online,24,300
C,50,600,50,online,24,100
D,20,600,60,off,24,0
"""


@pytest.mark.parametrize(("service", "area", "trains"), [("entsoe", "ES", True), ("eia", "ERCO", False)])
def test_an_empty_site_goes_from_backfill_to_a_plan(dayahead, services, monkeypatch, tmp_path, service, area, trains):
    def succeed(*arguments):
        outcome = dayahead(*arguments)
        assert outcome.status == 0, outcome.err
        return outcome.out

    site = tmp_path / "site"
    succeed("init", site, f"--{service}", area, "--wind-mw", 200, "--solar-mw", 200, "--latitude", 40.4)
    (site / "units.csv").write_text(FLEET)
    monkeypatch.setenv(f"DAYAHEAD_FEEDS__{service.upper()}__KEY", KEY)
    for feed in (service, "weather"):
        monkeypatch.setenv(f"DAYAHEAD_FEEDS__{feed.upper()}__BASE_URL", services.url)
    succeed("fetch", site, "--from", "2025-03-10" if trains else "2025-05-20", "--to", "2025-06-17")
    if trains:
        succeed("train", site, "--effort", 0.1)
    now = datetime(2025, 6, 19, 15, tzinfo=UTC)
    assert [status.error for status in poll(load_site(site), now)] == [None, None]
    plan = json.loads(succeed("plan", site, "--day", "2025-06-20", "--as-of", now.isoformat(), "--json"))

    truth = made_up(pd.to_datetime(plan["times"], utc=True))
    assert plan["load_mw"] == pytest.approx(truth["load_mw"].tolist(), rel=0.05)
    assert sum(plan["renewables"]["Solar"]["available_mw"]) > 0
    if trains:
        assert plan["status"] == "ok", plan["notes"]
        assert plan["renewables"]["Wind"]["available_mw"] == pytest.approx(truth["wind_mw"].tolist(), abs=30)
    assert not [path for path in site.rglob("*") if path.is_file() and b"s3cret" in path.read_bytes()]


def test_without_recent_load_or_weather_there_is_a_degraded_plan_with_more_reserve(dayahead, tmp_path):
    times = Horizon.between(DAY_AHEAD.start - 70 * DAY, DAY_AHEAD.end + DAY, HOUR).times
    frame = made_up(times)
    frame["load_mw"] += np.random.default_rng(0).normal(0, 10, len(times))

    def plan(name, load_until, weather_until):
        site = make_site(tmp_path / name, plants=["wind"])
        (site.folder / "units.csv").write_text(FLEET)
        store(site, frame[["load_mw", "wind_mw"]][:load_until])
        store(site, frame[["temperature_c", "wind_speed_100m_ms"]][:weather_until], times[0])
        store(site, frame[["temperature_c", "wind_speed_100m_ms"]][ISSUED:weather_until], ISSUED)
        found = json.loads(dayahead("plan", site.folder, "--day", DAY_AHEAD.date, "--json").out)
        return found["status"], " ".join(found["notes"]), sum(found["required"]["total_mw"])

    sound = plan("sound", ISSUED, None)
    stale, blind = plan("stale", ISSUED - 10 * DAY, None), plan("blind", ISSUED, ISSUED + 2 * HOUR)
    assert stale[0] == blind[0] == "degraded"
    assert "stale" not in sound[1] and "weather" not in sound[1]
    assert "load_mw is stale" in stale[1] and "no weather forecast" in blind[1]
    assert min(stale[2], blind[2]) > sound[2]


@pytest.mark.parametrize(("service", "areas"), [("entsoe", ENTSOE), ("eia", EIA)])
def test_each_area_has_sound_settings_and_is_listed(service, areas):
    for area in areas:
        assert Settings(**area_settings(service, area.lower())).feeds[service].kind == service
        assert area in PAGE.upper()


def test_the_example_of_settings_is_sound(tmp_path):
    text = re.search(r"```toml\n(.*?)```", PAGE, re.DOTALL)[1]
    assert feed_faults(make_site(tmp_path, text), tomllib.loads(text)["feeds"]) == []
