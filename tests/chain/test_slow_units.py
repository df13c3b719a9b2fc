"""Start-up and shut-down trajectories, from the tables to audited plans."""

from dataclasses import replace

import pandas as pd
import pytest

from dayahead.chain.inquiry import explain
from dayahead.chain.settlement import settle_day
from dayahead.history.store import History
from dayahead.plan.render.report import render_html
from dayahead.plan.render.set_points import NO_STATION, stations, switches
from dayahead.plan.render.tables import plan_csv
from dayahead.system.events import Outage
from tests.chain.test_gas_units import HEAD, LIMITS, edited, either_way, gas, rules
from tests.chain.test_hydro_ties_and_dated import HOUR, SETTINGS, START, grid, is_sound, planned
from tests.sites import write_site
from tests.system.test_site import BRANCHES, faults

UNITS = f"""\
{HEAD},min_down_h,start_trajectory_h,stop_trajectory_h,must_run
Coal,coal,60,100,10,2,{{}},5,3,2,{{}}
Oil,oil,0,200,10,20,online,0,0,0,no
"""


def coal(folder, load_mw, state="off", must_run="no", **tables):
    return grid(folder, load_mw, units=UNITS.format(state, must_run), **tables)


@either_way
def test_a_slow_unit_climbs_to_its_minimum_and_the_plan_shows_it(tmp_path, options):
    site = coal(tmp_path, 80, must_run="yes", fuel_limits=LIMITS + "Yard,coal,99999\n")
    plan = planned(site, **options)
    assert plan.trajectory_mw["Coal"][:4] == [10, 30, 50, 0]
    assert plan.units["Coal"].power_mw[:4] == [0, 0, 0, 80]
    assert plan.units["Oil"].power_mw[:4] == [70, 50, 30, 0]
    assert plan.cost.total == pytest.approx(20 * (90 + 21 * 80) + 200 * 150)
    assert not plan.stress[0].worst_unserved_mw
    assert "90 MWh below its minimum" in plan.units["Coal"].reason
    assert "starting and stopping" in render_html(plan)
    assert "Coal (trajectory),trajectory,,,30.0" in plan_csv(plan)
    assert "Coal (trajectory)" in [each.name for each in stations(plan)[NO_STATION]]
    assert [each.notice_by for each in switches(plan, site.units[:1])] == [START]
    assert options or "USD more" in explain(site, plan, "Coal")
    assert "trajectory" in rules(edited(site, "Coal", start_trajectory_h=4), plan)
    again = planned(site, as_of=START + 0.5 * HOUR, **options)
    assert again.opening.units["Coal"].online_at == START + 3 * HOUR
    assert again.provenance.continues.burnt_gj["Coal"] == pytest.approx(100)
    assert (again.trajectory_mw, again.cost) == (plan.trajectory_mw, plan.cost)
    assert is_sound(site)


def test_a_trajectory_flows_over_the_network(tmp_path):
    head, slow, oil = UNITS.format("off", "yes").splitlines()
    tables = {"buses": "name,load_weight\nA,0\nB,1\n", "branches": BRANCHES + "L,A,B,200,0.1\n"}
    plan = planned(grid(tmp_path, 80, units=f"{head},bus\n{slow},A\n{oil},B\n", **tables))
    assert plan.network.branches["L"].flow_mw[:4] == pytest.approx([10, 30, 50, 80])
    assert plan.prices_per_mwh["B"][0] == pytest.approx(200)


def test_trajectories_carry_across_midnight(tmp_path):
    settings = SETTINGS.replace("look_ahead_h = 0", "look_ahead_h = 6")
    site = coal(tmp_path, lambda t: 80 - 25 * t.hour.isin([23, 0, 1, 2, 3]), "online", settings=settings)
    assert planned(site).trajectory_mw["Coal"][-2:] == [0, 45]
    plan = planned(site, 1)
    assert plan.trajectory_mw["Coal"][:5] == [15, 10, 30, 50, 0]
    assert is_sound(site)


def test_a_start_after_midnight_needs_the_day_before_to_begin_it(tmp_path):
    settings = SETTINGS.replace("look_ahead_h = 0", "look_ahead_h = 6")
    site = coal(tmp_path, lambda t: 80 - 25 * t.hour.isin([20, 21, 22, 23, 0]), "online", settings=settings)
    assert planned(site).trajectory_mw["Coal"][-4:] == [45, 15, 10, 30]
    plan = planned(site, 1)
    assert (plan.trajectory_mw["Coal"][:2], plan.units["Coal"].power_mw[:2]) == ([50, 0], [0, 80])
    assert is_sound(site)


@either_way
def test_a_trip_has_no_shut_down_and_the_unit_climbs_back_after_the_outage(tmp_path, options):
    outage = Outage("Coal", START + 4 * HOUR, START + 10 * HOUR)
    plan = planned(replace(coal(tmp_path, 80, "online", "yes"), outages=(outage,)), **options)
    assert plan.trajectory_mw["Coal"][:14] == [0] * 10 + [10, 30, 50, 0]


@pytest.mark.parametrize(
    ("cells", "column"),
    [
        ({"start_trajectory_h": -1}, "start_trajectory_h"),
        ({"start_trajectory_h": 2, "stop_trajectory_h": 1, "min_down_h": 2.5}, "min_down_h"),
        ({"stop_trajectory_h": 1, "min_down_h": 1, "backup_notice_min": 5}, "backup_notice_min"),
        ({"start_trajectory_h": 1, "min_down_h": 1, "adds_to": "Oil"}, "start_trajectory_h"),
    ],
)
def test_bad_rows_are_named(tmp_path, cells, column):
    assert faults(write_site(tmp_path, units=gas(**cells))) == [("units.csv", 2, column)]


def test_a_day_is_settled_with_its_trajectories(tmp_path):
    site = coal(tmp_path, lambda t: 70.0 + t.hour, must_run="yes")
    plan = planned(site)
    times = pd.date_range(START, periods=24, freq="h")
    measured = pd.DataFrame({"time": times, "series": "load_mw", "value": plan.load_mw, "known_at": times + HOUR})
    History(site.folder / "history").add(measured)
    assert settle_day(site, plan.day).cost == pytest.approx(plan.cost.total)
