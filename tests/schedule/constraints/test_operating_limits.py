"""Each operating limit, on a day that is scheduled without it and then with it."""

from dataclasses import replace

import numpy as np
import pytest
from pytest import approx

from dayahead.schedule.problem import FuelLimit, Limits, Penalties, Restriction
from dayahead.schedule.solver import InfeasibleError
from dayahead.system.assets import InterruptibleLoad, State, Storage, UnitState
from dayahead.system.network import Link
from tests.schedule.fleets import ON, problem, unit, wind
from tests.schedule.grids import best, burning, triangle

CHEAP = burning(unit("cheap", 20, 100, 10, ON, co2_t_per_mwh=1.0, inertia_s=2))
DEAR = unit("dear", 10, 100, 30, backup_notice_min=5, standby_cost_per_h=3, inertia_s=6)
DAY = problem([80, 80, 80], [CHEAP, DEAR], penalties=Penalties())
WINDY = replace(DAY, renewables=(wind([70, 70, 70]),))


def power(case):
    return best(case).power_mw.round(4).tolist()


def restricted(name, capacity_mw=None, forced=None, day=DAY):
    return replace(day, restrictions={name: Restriction(capacity_mw and np.array(capacity_mw, float), forced or {})})


def test_without_limits_the_cheap_unit_does_it_all():
    assert power(DAY) == [[80, 80, 80], [0, 0, 0]]


def test_an_outage():
    assert power(restricted("cheap", [100, 0, 100])) == [[80, 0, 80], [0, 80, 0]]


def test_an_outage_stops_a_running_unit_whatever_its_minimum_up_time_and_ramp():
    slow = replace(CHEAP, initial=UnitState(True, 1, 80), min_up_h=8, ramp_down_mw_per_min=0.1, stop_ramp_mw=20)
    assert power(restricted("cheap", [100, 0, 0], day=replace(DAY, units=(slow, DEAR)))) == [[80, 0, 0], [0, 80, 80]]


def test_a_derate():
    assert power(restricted("cheap", [100, 60, 75])) == [[80, 60, 70], [0, 20, 10]]


def test_forced_online():
    assert power(restricted("dear", forced={1: State.ONLINE})) == [[80, 70, 80], [0, 10, 0]]


def test_forced_off():
    assert power(restricted("cheap", forced={2: State.OFF})) == [[80, 80, 0], [0, 0, 80]]


def test_forced_into_backup():
    schedule = best(restricted("dear", forced={1: State.BACKUP}))
    assert schedule.backup[1].tolist() == [False, True, False]
    assert schedule.cost == approx(best(DAY).cost + 3)


def test_a_co2_price_turns_the_merit_order():
    assert power(replace(DAY, co2_price_per_t=25)) == [[0, 0, 0], [80, 80, 80]]


@pytest.mark.parametrize("step_min", [60, 30])
def test_a_fuel_limit_holds_over_its_own_intervals(step_min):
    limit = FuelLimit("oil", frozenset({"cheap"}), range(2), 1000 * step_min / 60)
    cheap, _ = power(problem([80, 80, 80], [CHEAP, DEAR], step_min=step_min, limits=Limits(fuel=(limit,))))
    assert (sum(cheap[:2]), cheap[2]) == approx((100, 80))


def test_load_is_shed_before_fuel_that_is_not_there_is_burnt():
    limits = Limits(fuel=(FuelLimit("oil", frozenset({"cheap"}), range(3), 2000),))
    missed = best(replace(DAY, units=(CHEAP,), limits=limits)).missed
    assert {name: amounts.sum() for name, amounts in missed.items()} == approx({"unserved": 40})


def test_a_fuel_limit_that_a_must_run_unit_cannot_keep_is_reported():
    limits = Limits(fuel=(FuelLimit("oil", frozenset({"cheap"}), range(3), 500),))
    schedule = best(replace(DAY, units=(replace(CHEAP, must_run=True), DEAR), limits=limits))
    assert schedule.missed["fuel"] == approx([0, 0, 100])


@pytest.mark.parametrize("limits", [Limits(min_units_online=2), Limits(min_inertia_mws=700)])
def test_the_least_online(limits):
    assert power(replace(DAY, limits=limits)) == [[70, 70, 70], [10, 10, 10]]


def test_more_online_than_the_fleet_has_is_reported():
    missed = best(replace(DAY, limits=Limits(3, 1000))).missed
    assert (missed["units_online"][0], missed["inertia"][0]) == approx((1, 200))


def test_the_cap_on_wind_and_solar():
    assert best(WINDY).renewable_mw[0] == approx([60, 60, 60])
    assert best(replace(WINDY, limits=Limits(max_renewable_share=0.5))).renewable_mw[0] == approx([40, 40, 40])


def test_must_take_output_is_taken_even_beyond_the_cap():
    plant = replace(WINDY.renewables[0], must_take_mw=np.array([70.0, 0, 0]))
    schedule = best(replace(DAY, renewables=(plant,), limits=Limits(max_renewable_share=0.5)))
    assert schedule.renewable_mw[0] == approx([70, 40, 40])
    assert schedule.power_mw[:, 0] == approx([0, 10])


def test_downward_reserve_lifts_a_unit_off_its_minimum():
    assert power(WINDY)[0] == [20, 20, 20]
    assert power(replace(WINDY, reserve=replace(DAY.reserve, down_mw=np.full(3, 15.0))))[0] == [35, 35, 35]


def test_downward_reserve_must_come_within_the_response_time():
    reserve = replace(DAY.reserve, down_mw=np.full(3, 15.0), response_min=10)
    case = replace(DAY, units=(replace(CHEAP, ramp_down_mw_per_min=1), DEAR), reserve=reserve)
    assert power(case) == [[65, 65, 65], [15, 15, 15]]


@pytest.mark.parametrize(("stored_mwh", "cheap_mw"), [(0, 20), (30, 25), (40, 35)])
def test_storage_gives_downward_reserve_only_while_it_has_room(stored_mwh, cheap_mw):
    store = Storage("store", 20, 40, stored_mwh, stored_mwh)
    case = problem([80], [CHEAP], renewables=(wind([70]),), storage=(store,))
    assert power(replace(case, reserve=replace(case.reserve, down_mw=np.array([15.0])))) == [[cheap_mw]]


@pytest.mark.parametrize(("stored_mwh", "dear_online"), [(30, False), (10, True)])
def test_storage_is_reserve_only_while_it_holds_the_energy(stored_mwh, dear_online):
    store = Storage("store", 30, 40, stored_mwh, stored_mwh)
    assert best(problem([80], [CHEAP, DEAR], spinning_mw=45, storage=(store,))).online[1, 0] == dear_online


def test_interruptible_load_is_cut_only_when_that_is_cheaper():
    peaky = problem([80, 105, 140], [CHEAP, replace(DEAR, min_mw=40, curve=unit("", 40, 100, 30).curve)])
    assert power(peaky)[1] == [0, 40, 40]
    schedule = best(replace(peaky, interruptible=(InterruptibleLoad("works", 10, 100),)))
    assert schedule.interrupted_mw[0] == approx([0, 5, 0])
    assert schedule.power_mw[1] == approx([0, 0, 40])


def test_a_line_limit():
    assert power(triangle()) == [[150], [0]]
    assert power(triangle(limit_mw=80)) == [[90], [60]]


def test_an_emergency_limit_holds_only_with_line_outages():
    network = triangle().grid.network
    ab = replace(network.branches[0], limit_mw=100, emergency_mw=120)  # without a-c it carries all that a makes
    for contingencies, expected in ((False, [[150], [0]]), (True, [[120], [30]])):
        case = triangle(contingencies=contingencies)
        grid = replace(case.grid, network=replace(network, branches=(ab, *network.branches[1:])))
        assert power(replace(case, grid=grid)) == expected


def test_an_hvdc_link_relieves_a_line():
    schedule = best(triangle(limit_mw=80, links=(Link("dc", "c", "a", 20),)))
    assert schedule.link_mw[0] == approx([-20])
    assert schedule.power_mw[:, 0] == approx([130, 20])


def test_a_line_that_cannot_be_kept_within_its_limit_is_reported_or_refused():
    schedule = best(triangle(limit_mw=40, penalties=Penalties()))
    assert {name: amounts[0] for name, amounts in schedule.missed.items()} == approx({"overload": 10})
    with pytest.raises(InfeasibleError, match="overload requirement is missed by 10"):
        best(triangle(limit_mw=40))


def test_load_is_shed_at_its_bus_when_an_overload_costs_more():
    schedule = best(triangle(limit_mw=40, penalties=Penalties(overload=100_000)))
    assert schedule.bus_imbalance_mw[:, 0] == approx([0, 0, 30])
