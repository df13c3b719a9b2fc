"""Spinning reserve as a share of the load, trip sizes, who gives reserve and zones, from the tables to the audit."""

from dataclasses import replace

import pytest

from dayahead.audit import check_plan
from dayahead.chain import make_plan
from dayahead.system.assets import ReserveZone
from tests.chain.test_hydro_ties_and_dated import DAY, HOUR, SETTINGS, START, grid, planned
from tests.sites import write_site
from tests.system.test_site import faults

HEAD = (
    "name,fuel,min_mw,max_mw,heat_rate_gj_per_mwh,fuel_price_per_gj,initial_state,unit_mw,gives_reserve,reserve_zone\n"
)
EAST = "name,spinning_mw\nEast,{}\n"
either_way = pytest.mark.parametrize("options", [{}, {"skip_solver": "asked"}])


def units(coal=",,", gas=",,"):
    return f"{HEAD}Coal,coal,20,100,10,2,online,{coal}\nGas,gas,10,100,10,4,off,{gas}\n"


def with_reserve(text):
    return SETTINGS.replace(", largest_infeed_mw = 0", text)


@either_way
def test_spinning_reserve_is_the_larger_of_the_infeed_and_a_share_of_the_load(tmp_path, options):
    settings = with_reserve(", largest_infeed_mw = 15, spinning_load_share = 0.3")
    plan = planned(grid(tmp_path, lambda t: 40 + 40 * (t.hour == 1), settings), **options)
    assert plan.required.spinning_mw[:2] == [15, 24]
    assert plan.units["Gas"].state[:2] == ["off", "online"]


def test_a_trip_takes_one_machine_of_a_unit(tmp_path):
    plan = planned(grid(tmp_path, 70, with_reserve(""), units=units("25,,", "20,,")))
    assert set(plan.required.spinning_mw) == {25} and set(plan.units["Gas"].state) == {"off"}
    assert plan.stress[-1].worst_unserved_mw == 0


@either_way
def test_only_those_who_may_give_reserve_hold_any(tmp_path, options):
    others = {
        "storage": "name,power_mw,energy_mwh,initial_mwh,gives_reserve\nStore,20,80,80,no\n",
        "hydro": "name,max_mw,gives_reserve\nWeir,40,no\n",
    }
    site = grid(tmp_path, 60, with_reserve(", largest_infeed_mw = 15"), units=units(",no,"), **others)
    plan = make_plan(site, DAY, as_of=START - 12 * HOUR, **options)
    assert plan.status != "shortfall" and plan.held.spinning_mw == plan.units["Gas"].spinning_mw
    assert not check_plan(site, plan)
    assert "may not" in check_plan(replace(site, without_reserve=frozenset({"Gas"})), plan)[0].sentence


def test_a_zone_holds_its_minimum_with_the_fuel_that_is_left(tmp_path):
    """The limit leaves fuel for 30 MW of reserve, and none of it may go to the unit outside the zone."""
    fleet = units(",no,", ",,East").replace("Gas,", "West,gas,0,100,10,5,online,,,\nGas,")
    limit = "name,fuel,max_gj_per_day\nPipe,gas,2700\n"
    site = grid(tmp_path, 60, units=fleet, reserve_zones=EAST.format(30), fuel_limits=limit)
    plan = make_plan(site, DAY, as_of=START - 12 * HOUR)
    assert not plan.shortfalls and plan.units["Gas"].spinning_mw == pytest.approx([30] * 24, abs=1e-3)
    stricter = replace(site, reserve_zones=(ReserveZone("East", frozenset({"Gas"}), 31),))
    assert "zonal reserve is missing" in check_plan(stricter, plan)[0].sentence


def test_a_zone_that_falls_short_is_named(tmp_path):
    plan = planned(grid(tmp_path, 60, units=units(gas=",,East"), reserve_zones=EAST.format(95)))
    assert plan.shortfalls[0].describe() == "5 MW of zonal reserve missing: East holds 90 of its 95 MW"


def test_bad_rows_are_named(tmp_path):
    write_site(tmp_path, units=units("101,,", ",,West"), reserve_zones=EAST.format(5))
    expected = [("reserve_zones.csv", 2, "name"), ("units.csv", 2, "unit_mw"), ("units.csv", 3, "reserve_zone")]
    assert faults(tmp_path) == expected
