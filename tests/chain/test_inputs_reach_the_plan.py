"""What is imported or pushed is in the plan as it was given, or the plan says why not."""

from datetime import UTC, date, datetime, timedelta

import numpy as np
import pandas as pd
import pytest

from dayahead.chain import make_plan
from dayahead.daemon.site import actuals
from dayahead.history.store import History
from dayahead.history.tidy import tidy
from dayahead.system.site import load_site
from dayahead.system.time import HOUR
from tests.sites import write_site

DAY, ISSUED = date(2025, 6, 10), datetime(2025, 6, 9, 10, tzinfo=UTC)
TIMES = pd.date_range("2025-06-09", periods=72, freq="h", tz="UTC", name="time")
SETTINGS = '[reserve]\npolicy = "fixed"\nlargest_infeed_mw = 0\nload_share = 0\n[report]\nsavings = false\n'
UNITS = "name,min_mw,max_mw,cost_per_mwh,initial_state\nA,0,300,10,online\n"
TIE = "name,capacity_mw\nTie,100\n"


@pytest.fixture
def planned(tmp_path, dayahead):
    def plan(columns, settings="", options=(), **tables):
        site = write_site(tmp_path / "site", SETTINGS + settings, **{"units": UNITS} | tables)
        pd.DataFrame(columns, TIMES).to_csv(tmp_path / "series.csv")
        imported = dayahead("import", site, tmp_path / "series.csv", *options)
        assert imported.status == 0 and " no\n" not in imported.out
        return make_plan(load_site(site), DAY, as_of=ISSUED), imported.err

    return plan


def test_an_export_and_a_negative_load_are_planned_as_given(planned):
    load_mw = np.where(np.isin(TIMES.hour, (10, 11, 12)), -20, 100)
    plan, said = planned({"load_forecast_mw": load_mw, "tie_forecast_mw": -80}, infeeds=TIE)
    assert (plan.status, plan.load_mw[11], plan.renewables["Tie"].power_mw[11]) == ("ok", -20, -80)
    assert plan.units["A"].power_mw[9:11] == pytest.approx([180, 60]) and "impossible" not in said


def test_a_pushed_export_stays_negative(planned, tmp_path):
    site = load_site(write_site(tmp_path / "site", infeeds=TIE))
    times = [ISSUED - back * HOUR for back in range(1, 73)]
    actuals.store(site, [actuals.Measurement("tie_mw", time, -40, timedelta()) for time in times], ISSUED)
    plan, _ = planned({"load_forecast_mw": 100}, infeeds=TIE)
    assert plan.renewables["Tie"].power_mw == pytest.approx([-40] * 24)


@pytest.mark.parametrize("settings", ['[load]\nforecast_series = "tso_mw"', '[series]\nload_forecast_mw = "tso_mw"'])
def test_an_outside_forecast_is_one_whatever_its_name(planned, settings):
    plan, _ = planned({"tso_mw": 120}, settings)
    assert (plan.status, plan.load_mw[12]) == ("ok", 120)


def test_values_that_screening_rejects_are_named_at_the_import_and_in_the_plan(planned):
    load_mw = np.where(TIMES.isin(TIMES[[30, 50]]), 90_000, 100)
    plan, said = planned({"load_forecast_mw": load_mw})
    assert "2 values of load_forecast_mw are impossible" in said
    assert "load_forecast_mw is impossible for 1 h from 2025-06-10 06:00" in plan.notes[0]


def test_weather_and_cells_that_have_no_effect_are_warnings(planned):
    units = UNITS.replace("state", "state,standby_cost_per_h").replace("online", "online,5")
    columns = {"load_forecast_mw": 100, "temperature_c": 20 + TIMES.hour / 2}
    plan, _ = planned(columns, options=("--forecast", "temperature_c"), units=units)
    assert plan.status == "ok"
    assert any("standby_cost_per_h: is not used" in each for each in plan.warnings)
    assert any(each.startswith("The forecasts do not use temperature_c") for each in plan.warnings)


def test_an_import_that_a_feeds_newer_forecast_replaces_is_named(planned, tmp_path):
    newer = tidy("tso:load_forecast_mw", TIMES, [150] * len(TIMES), HOUR).assign(known_at=ISSUED)
    History(tmp_path / "site" / "history").add(newer)
    plan, _ = planned({"load_forecast_mw": 100}, '[feeds.tso]\nkind = "folder"\npath = "in"\n')
    assert plan.load_mw[0] == 150
    assert any(each.startswith("The imported load_forecast_mw is not used for 24 h") for each in plan.warnings)
