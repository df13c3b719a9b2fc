import pytest

from dayahead.schedule.priority import priority_list
from dayahead.schedule.problem import Penalties
from dayahead.schedule.verify import verify
from tests.schedule.fleets import ON, problem, random_plan, unit
from tests.schedule.grids import random_operation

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
