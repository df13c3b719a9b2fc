"""Where units and stores begin, after outages, orders, reports, re-plans and days without a plan.

Coal is cheap and serves the 300 MW of load whenever it can; Peak fills in.
"""

from datetime import UTC, date, datetime, timedelta

import numpy as np
import pytest

from dayahead import chain
from dayahead.chain import make_plan, publish
from dayahead.chain.inquiry import reproduce
from dayahead.chain.start_changes import start_changes
from dayahead.errors import DayaheadError
from dayahead.ledger import Ledger
from dayahead.system.assets import State
from dayahead.system.events import Outage, Override, Report
from dayahead.system.site import load_site
from tests.sites import give_forecasts, write_site

FIRST = date(2024, 6, 3)
SETTINGS = """
[report]
savings = false
[reserve]
policy = "fixed"
load_share = 0
largest_infeed_mw = 0
[solver]
gap = 0
"""
UNITS = """\
name,fuel,min_mw,max_mw,heat_rate_gj_per_mwh,fuel_price_per_gj,initial_state,initial_mw,ramp_up_mw_per_min,\
start_ramp_mw,min_down_h,start_cost
Coal,coal,100,300,10,1,online,300,0.5,100,8,5000
Peak,oil,0,500,10,10,online,,,,,
"""


def at(hours):
    """Hours from the first day's start."""
    return datetime(2024, 6, 3, tzinfo=UTC) + timedelta(hours=hours)


class Grid:
    def __init__(self, folder, load_mw=300, settings="", **tables):
        self.folder, self.events = folder, Ledger(folder).events
        write_site(folder, settings + SETTINGS, **{"units": UNITS} | tables)
        give_forecasts(folder, FIRST, days=5, load_forecast_mw=load_mw)

    @property
    def site(self):
        return load_site(self.folder)

    def plan(self, day, hours=None):
        as_of = at(24 * day - 14 if hours is None else hours)
        plan = publish(self.site, make_plan(self.site, FIRST + timedelta(days=day), as_of=as_of))
        assert plan.solver.method == "milp", plan.notes
        return plan

    def enter(self, event):
        self.events.enter(event, "desk", event.start)

    def report(self, hours, state, power_mw=0.0, unit="Coal"):
        self.events.report([Report(unit, at(hours), state, power_mw)], "desk", at(hours))


@pytest.fixture
def grid(tmp_path):
    made = Grid(tmp_path)
    made.plan(0)
    return made


@pytest.mark.parametrize(
    ("event", "expected_mw"),
    [
        (Outage("Coal", at(20), at(24)), [0, 0, 0, 0, 100, 130]),
        (Outage("Coal", at(19.5), at(19.75)), [0, 0, 0, 0, 100, 130]),
        (Override("Coal", at(18), at(19), state=State.OFF), [0, 0, 100, 130, 160, 190]),
        (Outage("Coal", at(20), at(23), available_mw=150), [210, 240, 270, 300, 300, 300]),
        (Outage("Coal", at(13), at(14)), [190, 220, 250, 280, 300, 300]),
        (Outage("Coal", at(1), at(2)), [300] * 6),
    ],
)
def test_an_event_that_the_day_before_did_not_plan_shapes_the_start(grid, event, expected_mw):
    grid.enter(event)
    plan = grid.plan(1)
    assert plan.units["Coal"].power_mw[:6] == pytest.approx(expected_mw)
    assert plan.cost.start == (5000 if expected_mw[0] == 0 else 0)
    assert reproduce(grid.site, plan).units == plan.units


def test_an_outage_just_before_the_first_plan_wins_over_the_initial_state(tmp_path):
    grid = Grid(tmp_path, outages=f"unit,start,end\nCoal,{at(-4)},{at(0)}\n")
    plan = grid.plan(0)
    assert plan.units["Coal"].power_mw[3:5] == [0, 100]
    assert "Coal begins off, as it has been for 4 h, after an outage." in plan.warnings


def test_a_unit_that_reports_as_planned_stays_on_plan(grid):
    grid.report(9, State.ONLINE, 290)
    assert grid.plan(1).provenance.start.units["Coal"].model_dump() == {
        "online": True,
        "for_h": 1024,
        "power_mw": 300,
        "in_backup": False,
        "ready_at": None,
    }


def test_repeated_reports_of_a_stop_do_not_restart_its_minimum_down_time(grid):
    for hours in np.arange(2, 9.6, 0.5):
        grid.report(hours, State.OFF)
    assert grid.plan(0, 9.6).units["Coal"].power_mw[9:12] == [300, 100, 130]


def test_a_reported_output_is_where_the_ramp_begins(grid):
    grid.report(9.9, State.ONLINE, 120)
    assert grid.plan(0, 9.95).units["Coal"].power_mw[10:12] == [150, 180]


def test_a_report_that_a_replan_has_allowed_for_is_no_news_to_the_next(grid):
    grid.report(2, State.OFF)
    first = grid.plan(0, 2.5)
    second = grid.plan(0, 12.5)
    assert second.units["Coal"].power_mw == first.units["Coal"].power_mw
    assert second.cost == first.cost
    assert second.cost.start == 5000


def test_a_trip_after_a_replan_but_before_its_first_interval_is_not_lost(grid):
    grid.plan(0, 2.2)
    grid.report(2.7, State.OFF)
    assert grid.plan(0, 4.5).units["Coal"].power_mw[5:12] == [0] * 6 + [100]


def test_a_restart_at_the_seam_keeps_its_cost_through_later_replans(tmp_path):
    grid = Grid(tmp_path, units=UNITS.replace(",8,5000", ",0,5000"))
    grid.plan(0)
    grid.enter(Outage("Coal", at(5.2), at(5.6)))
    assert grid.plan(0, 5.7).cost.start == grid.plan(0, 9.5).cost.start == 5000


def test_fuel_that_an_outage_saved_is_there_for_the_rest_of_the_day(tmp_path):
    grid = Grid(tmp_path, fuel_limits="name,fuel,max_gj_per_day\nYard,coal,72000\n")
    grid.plan(0)
    grid.enter(Outage("Coal", at(2), at(6)))
    assert grid.plan(0, 5.5).provenance.continues.burnt_gj["Coal"] == pytest.approx(2 * 3000)


def test_the_past_keeps_its_prices_its_step_and_a_unit_that_is_removed(grid):
    (grid.folder / "units.csv").write_text("name,min_mw,max_mw,cost_per_mwh,initial_state\nPeak,0,500,50,online\n")
    (grid.folder / "dayahead.toml").write_text('timezone = "UTC"\nstep_min = 30\n' + SETTINGS)
    plan = grid.plan(0, 9.2)
    assert plan.units["Coal"].power_mw == [300] * 10 + [0] * 14
    assert plan.cost.total == pytest.approx(300 * (10 * 10 + 14 * 50))
    assert "the new step_min applies from the next" in " ".join(plan.warnings)


@pytest.mark.parametrize(("min_down_h", "first_online"), [(40, 12), (20, 0)])
def test_a_day_without_a_plan_does_not_erase_a_running_minimum_time(tmp_path, min_down_h, first_online):
    units = UNITS.replace(",8,5000", f",{min_down_h},5000")
    grid = Grid(tmp_path, units=units, overrides=f"unit,start,end,state\nCoal,{at(20)},{at(21)},off\n")
    grid.plan(0)
    assert grid.plan(2).units["Coal"].state.index(State.ONLINE) == first_online


def test_an_unapproved_replan_is_not_where_tomorrow_starts(tmp_path):
    grid = Grid(tmp_path, settings="[service]\napproval = true\n")
    grid.plan(0)
    Ledger(tmp_path).approvals.add(FIRST, 1, "chief", at(-12), "")
    grid.plan(0, 5.5)
    assert grid.plan(1).provenance.start_source.endswith("revision 1")


STEAM = """\
name,min_mw,max_mw,cost_per_mwh,initial_state,off_notice_min,backup_notice_min,min_up_h,min_down_h,start_cost
Base,0,100,10,online,,,,,
Steam,20,100,50,{},{},{},{},{},500
"""


def steam(state="online", off_notice_min="", backup_notice_min="", min_up_h="", min_down_h=""):
    return STEAM.format(state, off_notice_min, backup_notice_min, min_up_h, min_down_h)


def morning_peak(times):
    return np.where((times.hour >= 5) & (times.hour < 9), 150.0, 80.0)


def test_a_start_that_the_look_ahead_relies_on_is_ordered_in_time(tmp_path):
    grid = Grid(tmp_path, morning_peak, units=steam(off_notice_min=21 * 60))
    first = grid.plan(0)
    assert [(each.unit, each.time, each.notice_by) for each in first.notices] == [("Steam", at(29), at(8))]
    assert first.units["Steam"].state[:5] == [State.ONLINE] * 5, "a restart at 05:00 would be within its notice"
    assert [grid.plan(day).status for day in (1, 2)] == ["ok", "ok"]


def test_an_ordered_start_is_called_off_if_it_would_cause_a_shortfall(tmp_path):
    grid = Grid(tmp_path, morning_peak, units=steam(off_notice_min=21 * 60))
    grid.plan(0)
    give_forecasts(tmp_path, FIRST + timedelta(days=1), load_forecast_mw=10)
    plan = grid.plan(1)
    assert (plan.status, set(plan.units["Steam"].state)) == ("ok", {State.OFF})
    assert "The start of Steam at 05:00, whose notice has begun, is called off" in " ".join(plan.warnings)


def test_a_notice_longer_than_the_look_ahead_is_warned_of(tmp_path):
    plan = Grid(tmp_path, 80, units=steam("off", off_notice_min=40 * 60)).plan(0)
    assert "A look_ahead_h of 26 or more" in " ".join(plan.warnings)


@pytest.mark.parametrize(("state", "first_online"), [("backup", 1), ("off", 6)])
def test_the_initial_state_and_its_notice_decide_the_first_start(tmp_path, state, first_online):
    grid = Grid(tmp_path, 150, units=steam(state, 360, 40))
    assert grid.plan(0, -0.1).units["Steam"].state.index(State.ONLINE) == first_online


def test_an_order_past_the_look_ahead_keeps_a_unit_from_a_stop_that_is_too_short(tmp_path):
    orders = f"unit,start,end,state\nSteam,{at(38)},{at(44)},online\n"
    load_mw = lambda times: np.where((times.day == 3) & (times.hour < 20), 150.0, 80.0)  # noqa: E731
    grid = Grid(tmp_path, load_mw, units=steam(min_down_h=24), overrides=orders)
    plan = grid.plan(0)
    assert set(plan.units["Steam"].state) == {State.ONLINE}
    assert reproduce(grid.site, plan).units == plan.units


def test_an_outage_past_the_look_ahead_keeps_a_unit_from_a_run_that_is_too_short(tmp_path):
    load_mw = lambda times: np.where((times.day == 3) & (times.hour == 20), 150.0, 80.0)  # noqa: E731
    grid = Grid(
        tmp_path, load_mw, units=steam("off", min_up_h=24), outages=f"unit,start,end\nSteam,{at(38)},{at(44)}\n"
    )
    assert grid.plan(0).units["Steam"].state.index(State.ONLINE) == 14


def test_a_start_changes_when_news_or_a_replan_changes_how_the_day_before_ends(grid):
    tomorrow = grid.plan(1)
    assert start_changes(grid.site, tomorrow, at(11)) == []
    grid.enter(Outage("Coal", at(20), at(21)))
    assert start_changes(grid.site, tomorrow, at(20)) == ["Coal is off, not online, when the plan begins"]
    today = grid.plan(0, 20.5)
    assert start_changes(grid.site, today, at(21.5)) == start_changes(grid.site, grid.plan(1, 20.6), at(21)) == []


def test_a_store_that_a_replan_drains_is_followed_into_the_next_day(tmp_path):
    storage = (
        "name,power_mw,energy_mwh,initial_mwh,charge_efficiency,discharge_efficiency,cost_per_mwh\nBat,50,50,50,1,1,1\n"
    )
    grid = Grid(tmp_path, 100, units=steam("off", 10**5), storage=storage)
    grid.plan(0)
    tomorrow = grid.plan(1)
    grid.enter(Outage("Base", at(12), at(13), available_mw=70))
    grid.plan(0, 11.5)
    assert start_changes(grid.site, tomorrow, at(12)) == ["Bat holds 20 MWh, not 50 MWh, when the plan begins"]
    assert grid.plan(1, 24.5).provenance.continues.state.storage_mwh == pytest.approx({"Bat": 20})


def test_what_an_order_forces_is_stated_in_the_plan(tmp_path):
    orders = f"unit,start,end,state\nCoal,{at(-2)},{at(0)},off\nCoal,{at(1)},{at(3)},online\n"
    plan = Grid(tmp_path, overrides=orders).plan(0)
    assert plan.status == "ok"
    assert any("Coal" in each and "minimum down time" in each for each in plan.warnings)


def test_a_plan_that_fails_the_audit_is_replaced_by_the_fallback_and_never_published(grid, monkeypatch):
    sound = make_plan(grid.site, FIRST + timedelta(days=1), as_of=at(10))
    wrong = sound.model_copy(update={"load_mw": [310.0] * 24})
    with pytest.raises(DayaheadError, match="failed its audit"):
        publish(grid.site, wrong)

    plan_from = chain.plan_from
    monkeypatch.setattr(
        chain, "plan_from", lambda context, progress, skip: plan_from(context, progress, skip) if skip else wrong
    )
    plan = make_plan(grid.site, sound.day, as_of=at(10))
    assert (plan.status, plan.solver.method) == ("degraded", "priority-list")
    assert "failed its audit" in plan.notes[0]


@pytest.mark.parametrize(("approved", "first_online"), [(False, 7), (True, 0)])
def test_a_draft_gives_no_notice(tmp_path, approved, first_online):
    grid = Grid(tmp_path, 150, units=steam("off", 21 * 60))
    grid.plan(0, -40)
    if approved:
        Ledger(tmp_path).approvals.add(FIRST, 1, "chief", at(-39), "")
    assert grid.plan(0).units["Steam"].state.index(State.ONLINE) == first_online


def test_a_dated_must_run_does_not_hide_an_outage_after_it(tmp_path):
    load_mw = lambda times: np.where((times.day == 3) & (times.hour == 20), 150.0, 80.0)  # noqa: E731
    tables = {
        "outages": f"unit,start,end\nSteam,{at(42)},{at(44)}\n",
        "dated": f"name,column,start,end,value\nSteam,must_run,{at(38)},{at(40)},yes\n",
    }
    states = Grid(tmp_path, load_mw, units=steam("off", min_up_h=24), **tables).plan(0).units["Steam"].state
    assert states.index(State.ONLINE) == 18
