"""A day planned for 220 MW of load and 60 MW of wind: three base units online and Gas 1 in backup."""

from datetime import UTC, date, datetime

import numpy as np
import pandas as pd
import pytest

from dayahead.chain import make_plan, publish
from dayahead.chain.inquiry import reproduce
from dayahead.chain.intraday import advise
from dayahead.errors import InputError
from dayahead.history.store import History
from dayahead.ledger import Ledger
from dayahead.system.assets import State
from dayahead.system.events import Report
from dayahead.system.site import load_site
from tests.sites import UNITS, give_forecasts, write_site

DAY = date(2024, 6, 3)
SETTINGS = "[report]\nsavings = false\n[reserve]\npolicy = 'full'\n[solver]\ngap = 0\n"
WIND = "name,capacity_mw,single_infeed\nWind,100,no\n"


def at(hour, minute=0):
    return datetime(2024, 6, 3, hour, minute, tzinfo=UTC)


def planned(folder, load_mw=220, settings=SETTINGS, **tables):
    give_forecasts(
        write_site(folder, settings, wind=WIND, **tables), DAY, load_forecast_mw=load_mw, wind_forecast_mw=60
    )
    site = load_site(folder)
    return site, publish(site, make_plan(site, DAY, as_of=datetime(2024, 6, 2, 10, tzinfo=UTC)))


def revise(site, series, mw, known_at):
    times = pd.date_range(known_at, periods=30, freq="h")
    History(site.folder / "history").add(
        pd.DataFrame({"time": times, "series": series, "value": mw, "known_at": known_at})
    )


def test_a_day_on_plan_needs_no_call(tmp_path):
    site, _ = planned(tmp_path)
    advice = advise(site, at(10, 20))
    assert (advice.times[0], advice.deviation_mw, advice.calls, advice.replan) == (at(10), [0] * 4, [], None)
    assert advise(site, datetime(2024, 6, 4, 9, tzinfo=UTC)) is None


def test_failing_wind_calls_backup_in_time_and_asks_for_a_new_plan(tmp_path):
    site, _ = planned(tmp_path)
    revise(site, "wind_forecast_mw", [60] * 2 + [5] * 28, at(10))
    advice = advise(site, at(10, 20))
    assert advice.deviation_mw == [0, 0, 55, 55]
    assert [(call.unit, call.call_by, call.needed_until) for call in advice.calls] == [("Gas 1", at(11, 55), at(14))]
    assert "+55 MW" in advice.replan


def test_a_replan_leaves_the_past_alone_and_can_be_reproduced(tmp_path):
    site, before = planned(tmp_path)
    revise(site, "wind_forecast_mw", 5, at(10))
    after = publish(site, make_plan(site, DAY, as_of=at(10, 20)))
    assert (after.revision, after.times, after.provenance.continues.first) == (2, before.times, 11)
    assert all(after.units[name].power_mw[:11] == unit.power_mw[:11] for name, unit in before.units.items())
    assert np.sum([unit.power_mw for unit in after.units.values()], axis=0) == pytest.approx([160] * 11 + [215] * 13)
    assert after.co2_t == pytest.approx(0.9 * (160 * 11 + 215 * 13), rel=0.02)
    assert reproduce(site, after).units == after.units
    assert advise(site, at(11, 30)).calls == []


def test_a_replan_that_has_no_reason_changes_nothing(tmp_path):
    site, before = planned(tmp_path)
    after = make_plan(site, DAY, as_of=at(10, 20))
    assert {name: unit.state for name, unit in after.units.items()} == {n: u.state for n, u in before.units.items()}
    assert after.cost.total == pytest.approx(before.cost.total)
    assert after.end == before.end


def test_a_small_saving_is_not_worth_a_change(tmp_path, monkeypatch):
    planned(tmp_path)
    (tmp_path / "units.csv").write_text(UNITS.replace("20,11,0.5", "20,9,0.5"))  # Gas 2 now stands by for less
    assert make_plan(load_site(tmp_path), DAY, as_of=at(10, 20)).units["Gas 1"].state[12] == State.BACKUP
    monkeypatch.setenv("DAYAHEAD_INTRADAY__CHANGE_TOLERANCE", "0")
    assert make_plan(load_site(tmp_path), DAY, as_of=at(10, 20)).units["Gas 2"].state[12] == State.BACKUP


def test_a_replan_starts_from_a_reported_trip(tmp_path):
    site, _ = planned(tmp_path, load_mw=180)
    Ledger(tmp_path).events.report([Report("Base 1", at(10), State.OFF)], "desk", at(10))
    assert make_plan(site, DAY, as_of=at(10, 20)).units["Base 1"].state[9:14] == ["online"] * 2 + ["off"] * 3


@pytest.mark.parametrize(("hour", "state"), [(12, State.ONLINE), (6, State.OFF)])
def test_a_start_stands_once_its_notice_has_begun(tmp_path, hour, state):
    units = (
        UNITS.replace("2.2,500,4,4,20,,240,,0.9,online", "2.2,5000,4,4,20,,240,,0.9,off")
        .replace(",6,50", ",60,50")
        .replace(",7,50", ",70,50")
    )
    site, before = planned(tmp_path, lambda t: np.where((t.hour >= 15) & (t.day == 3), 240.0, 150.0), units=units)
    assert before.units["Base 3"].state[14:16] == [State.OFF, State.ONLINE]
    revise(site, "load_forecast_mw", 150, at(5))
    assert make_plan(site, DAY, as_of=at(hour)).units["Base 3"].state[15] == state


def test_a_replan_counts_the_fuel_already_burnt(tmp_path):
    settings = SETTINGS.replace("gap = 0", "gap = 0.04")  # under a fuel limit, 24 equal hours are slow to prove
    site, _ = planned(tmp_path, settings=settings, fuel_limits="name,fuel,max_gj_per_day\nCoal,coal,38400\n")
    revise(site, "wind_forecast_mw", 30, at(10))
    after = make_plan(site, DAY, as_of=at(10, 20))
    base = [after.units[f"Base {n}"] for n in (1, 2, 3)]
    kept_mwh = max(map(sum, zip(*(unit.spinning_mw[11:] for unit in base), strict=True)))  # an hour of their reserve
    assert 10 * (sum(sum(unit.power_mw) for unit in base) + kept_mwh) == pytest.approx(38_400, abs=1)


def test_the_last_interval_cannot_be_planned_again(tmp_path):
    with pytest.raises(InputError, match="nothing of the day is left"):
        make_plan(planned(tmp_path)[0], DAY, as_of=at(23, 30))
