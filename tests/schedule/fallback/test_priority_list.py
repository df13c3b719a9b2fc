import numpy as np
import pytest

from dayahead.schedule.fallback.priority_list import priority_list
from dayahead.schedule.problem import FuelLimit, Limits, Penalties
from dayahead.schedule.verify import verify
from dayahead.system.assets import Storage
from tests.schedule.fleets import ON, problem, random_plan, unit
from tests.schedule.grids import best, burning, random_operation, strained

UNITS = [unit("dear", 10, 50, 80, backup_notice_min=5), unit("base", 50, 100, 10, ON), unit("middle", 10, 50, 30)]


@pytest.mark.parametrize("make", [random_plan, random_operation])
def test_any_problem_gets_a_schedule_that_verifies(make):
    for seed in range(100):
        day = make(seed)
        assert verify(day, priority_list(day).schedule) == [], seed


def test_cheapest_units_run_and_a_fast_one_is_held_in_backup():
    day = problem([60, 120], UNITS, spinning_mw=10, total_mw=[30, 60], response_min=15, penalties=Penalties())
    schedule = priority_list(day).schedule
    assert schedule.power_mw.tolist() == [[0, 0], [60, 100], [0, 20]]
    assert schedule.backup[0].tolist() == [False, True] and not schedule.missed


def test_what_the_fleet_cannot_give_is_reported():
    schedule = priority_list(problem([60, 230], UNITS, spinning_mw=10, penalties=Penalties())).schedule
    assert {name: mw.tolist() for name, mw in schedule.missed.items()} == {"unserved": [0, 30], "spinning": [0, 10]}


def missed(load_mw, units, **fields):
    schedule = priority_list(problem(load_mw, units, penalties=Penalties(), **fields)).schedule
    return {name: amounts.round(4).tolist() for name, amounts in schedule.missed.items()}


@pytest.mark.parametrize("make", [random_operation, strained])
def test_fuel_and_storage_keep_their_place_in_the_order(make):
    for seed in range(60):
        day = make(seed)
        schedule, none = priority_list(day).schedule, np.zeros(day.horizon.count)
        if "fuel" in schedule.missed:
            assert schedule.missed["fuel"] == pytest.approx(best(day).missed["fuel"], abs=1e-3), seed
        shed, surplus = (schedule.missed.get(name, none) > 0 for name in ("unserved", "surplus"))
        for store, mw, mwh in zip(day.storage, schedule.storage_mw, schedule.storage_mwh, strict=True):
            assert (np.isclose(mw, store.power_mw) | np.isclose(mwh, store.min_mwh))[shed].all(), seed
            assert (np.isclose(mw, -store.power_mw) | np.isclose(mwh, store.energy_mwh))[surplus].all(), seed
            assert (mw[shed] >= -1e-9).all() and (mw[surplus] <= 1e-9).all(), seed


def test_no_unit_is_run_into_a_surplus_for_reserve():
    assert missed([50], [unit("a", 30, 100, 10, ON), unit("b", 30, 100, 20)], spinning_mw=100) == {"spinning": [50]}


def test_a_store_is_filled_ahead_of_a_shortage_and_emptied_ahead_of_a_surplus():
    base = unit("base", 50, 100, 10, ON, must_run=True)
    assert missed([80, 120], [base], storage=(Storage("store", 30, 30, 0, 0),)) == {}
    assert missed([80, 30], [base], storage=(Storage("store", 30, 30, 30, 0),)) == {}


def test_a_store_takes_in_a_negative_load_and_is_not_charged_from_customers():
    base, store = unit("base", 0, 100, 10, ON), Storage("store", 50, 200, 20, 200)
    assert missed([100, -30, 100], [base], storage=(store,)) == {"storage_target": [0, 0, 130]}


def test_limited_fuel_is_kept_for_the_hours_that_need_it():
    units = [burning(unit("gas", 10, 100, 10, ON), 1), unit("oil", 0, 100, 90, ON)]
    limits = Limits(fuel=(FuelLimit("gas", frozenset({"gas"}), range(4), 50),))
    assert missed([90, 90, 90, 150], units, limits=limits) == {}
    assert missed([90, 90, 90, 170], units, limits=limits) == {"unserved": [0, 0, 0, 20]}
