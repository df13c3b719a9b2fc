from datetime import UTC, date, datetime, timedelta

import pandas as pd
import pytest

from dayahead.chain import make_plan, publish
from dayahead.chain.training_data import training_data
from dayahead.history.store import History
from dayahead.ledger import Ledger
from dayahead.system.events import Outage
from dayahead.system.site import load_site
from tests.sites import give_forecasts, give_measurements, wavering, write_site


def at(day, hour):
    return datetime(2026, 6, day, hour, tzinfo=UTC)


def test_a_plant_s_outages_and_curtailed_hours_are_not_learnt_from(tmp_path):
    tables = {
        "wind": "name,capacity_mw\nWind,400\n",
        "outages": "unit,start,end\nWind,2026-06-01 03:00,2026-06-01 05:00\n",
    }
    write_site(tmp_path, "look_ahead_h = 0\n[report]\nsavings = false\n", **tables)
    give_forecasts(
        tmp_path, "2026-06-03", load_forecast_mw=200, wind_forecast_mw=lambda times: 20 + 280 * (times.hour == 12)
    )
    site = load_site(give_measurements(tmp_path, "2026-06-01", 96, load_mw=wavering(200), wind_mw=wavering(50)))
    Ledger(tmp_path).events.enter(Outage("Wind", at(2, 8), at(2, 9), available_mw=10), "desk", at(1, 0))
    publish(site, make_plan(site, date(2026, 6, 3), as_of=at(2, 10), skip_solver="the test needs no optimum"))
    inputs = training_data(site)
    assert list(inputs.frame.index[inputs.frame["wind_mw"].isna()]) == [at(1, 3), at(1, 4), at(2, 8), at(3, 12)]
    assert inputs.frame["load_mw"].notna().all() and "wind_mw was curtailed or on outage for 4 h" in inputs.notes[0]


@pytest.mark.parametrize(("arrives_h", "delay_h"), [(None, 1), (30, 10), (36, 34), (24 * 20, 1)])
def test_a_series_delay_is_the_age_of_its_newest_value_at_the_issue_time(tmp_path, arrives_h, delay_h):
    """A day's values come together, that many hours after it began. Weeks late is a backfill, and no delay."""
    times = pd.date_range(at(1, 0), periods=24 * 40, freq="h")
    known_at = times.floor("D") + timedelta(hours=arrives_h) if arrives_h else times + timedelta(minutes=75)
    rows = pd.DataFrame({"time": times, "series": "load_mw", "value": wavering(200)(times), "known_at": known_at})
    History(write_site(tmp_path) / "history").add(rows)
    assert training_data(load_site(tmp_path)).targets[0].delay == timedelta(hours=delay_h)
