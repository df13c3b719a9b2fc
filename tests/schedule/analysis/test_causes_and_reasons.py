from dataclasses import replace
from functools import partial

import numpy as np
import pytest
from pytest import approx

from dayahead.errors import InputError
from dayahead.schedule.analysis import brief_reasons, explain_unit, shortfalls
from dayahead.schedule.problem import FuelLimit, Limits, Notice, Penalties, Restriction
from dayahead.schedule.solver import solve
from dayahead.system.assets import State, Storage, UnitState
from tests.schedule.fleets import ON, problem, unit, wind
from tests.schedule.grids import best, burning, triangle

BASE = unit("base", 20, 100, 10, ON)
PEAKER = burning(unit("peaker", 10, 50, 30, backup_notice_min=5, standby_cost_per_h=2))
exactly = partial(solve, gap=0)


def day(load_mw, peaker=PEAKER, base=BASE, **fields):
    return problem(load_mw, [base, peaker], penalties=Penalties(), **fields)


def peaker_restricted(capacity_mw=None, forced=None):
    return {"peaker": Restriction(capacity_mw and np.array(capacity_mw, float), forced or {})}


@pytest.mark.parametrize(
    ("case", "requirement", "amount", "cause"),
    [
        (day([170]), "unserved", 20, "all 150 MW of units and renewables is too little for 170 MW of load"),
        (day([140], restrictions=peaker_restricted([0])), "unserved", 40, "50 MW on outage (peaker)"),
        (day([140], restrictions=peaker_restricted([30])), "unserved", 10, "20 MW lost to derates (peaker)"),
        (day([140], restrictions=peaker_restricted(None, {0: State.OFF})), "unserved", 40, "50 MW ordered off"),
        (day([140], replace(PEAKER, min_down_h=2, initial=UnitState(False, 1))), "unserved", 40, "minimum down time"),
        (
            day([140], base=replace(BASE, ramp_up_mw_per_min=1)),
            "unserved",
            10,
            "20 MW online but beyond the reach of ramp",
        ),
        (
            day([140], limits=Limits(fuel=(FuelLimit("gas", frozenset({"peaker"}), range(1), 250),))),
            "unserved",
            15,
            "25 MW online but held back by the fuel limit gas",
        ),
        (day([170], storage=(Storage("store", 20, 50, 5, 0),)), "unserved", 15, "storage lacks the energy for 15 MW"),
        (day([140], spinning_mw=20), "spinning", 10, "too little for 140 MW of load and its reserve"),
        (
            day([15], base=replace(BASE, must_run=True)),
            "surplus",
            5,
            "20 MW of minimum output from units that must run",
        ),
        (day([15], base=replace(BASE, min_up_h=200)), "surplus", 5, "within their minimum up time (base)"),
        (day([90], restrictions=peaker_restricted([0]), limits=Limits(2)), "units_online", 1, "on outage (peaker)"),
        (triangle(40, penalties=Penalties()), "overload", 10, "line ac is 10 MW over its limit of 40 MW"),
        (triangle(40, penalties=Penalties(overload=1e5)), "unserved", 30, "line ac is at its limit of 40 MW"),
    ],
)
def test_a_shortfall_names_its_cause(case, requirement, amount, cause):
    (found,) = shortfalls(case, best(case))
    assert (found.interval, found.requirement, found.amount) == (0, requirement, approx(amount, abs=1e-3))
    assert cause in found.cause


def gas(max_gj):
    return Limits(fuel=(FuelLimit("gas", frozenset({"peaker"}), range(1), max_gj),))


ISLAND = problem([0.45], [unit("diesel", 0.1, 0.4, 300, ON)], penalties=Penalties())
AWAITING = {"peaker": Restriction(notice=Notice(from_off=2))}
LATE_OUTAGE = peaker_restricted([50, 50, 50, 0])


@pytest.mark.parametrize(
    ("case", "requirement", "cause"),
    [
        (ISLAND, "unserved", "all 0.4 MW of units and renewables is too little for 0.45 MW of load"),
        (day([140], restrictions=AWAITING), "unserved", "50 MW waiting for its notice time (peaker)"),
        (
            day([140], replace(PEAKER, min_up_h=3), restrictions={"peaker": Restriction(no_start_from=0)}),
            "unserved",
            "50 MW left off ahead of an outage or order (peaker)",
        ),
        (
            day([25, 90, 90, 90], spinning_mw=[90, 0, 0, 0], restrictions=LATE_OUTAGE),
            "spinning",
            "50 MW left off because the load has no room for its minimum output (peaker)",
        ),
        (
            day([400], renewables=(wind([400]),), limits=Limits(max_renewable_share=0.5)),
            "unserved",
            "wind and solar are at their limit of 50% of the load",
        ),
        (
            day([100], spinning_mw=130, renewables=(wind([400]),)),
            "spinning",
            "the units have only 120 MW above their output, and curtailed output is no reserve",
        ),
        (day([140], limits=gas(50)), "unserved", "50 MW kept off by the fuel limit gas (peaker)"),
        (
            day([110], spinning_mw=30, limits=gas(200)),
            "spinning",
            "30 MW online but without the fuel to count as reserve, under the fuel limit gas (peaker)",
        ),
        (
            replace(day([140], spinning_mw=20), penalties=Penalties(spinning=50_000)),
            "unserved",
            "20 MW held as reserve, which the cost settings put before load (peaker)",
        ),
        (
            day([180], storage=(Storage("store", 20, 50, 50, 0),)),
            "unserved",
            "all 150 MW of units and renewables is too little for 180 MW of load",
        ),
        (day([-5]), "surplus", "the load is negative, at -5 MW"),
    ],
)
def test_a_cause_says_what_is_true_and_nothing_else(case, requirement, cause):
    assert [(each.requirement, each.cause) for each in shortfalls(case, best(case))] == [(requirement, cause)]


def explained(case, name, solve=exactly):
    return explain_unit(case, solve(case), name, solve)


def test_what_the_day_would_cost_without_a_unit():
    found = explained(day([40, 50]), "base")
    assert (found.extra_cost, found.breaks) == (approx(1800), [])
    assert found.sentence == "Without base, the 2 hours scheduled would cost 1,800 USD more, with no new shortfall."


def test_what_would_break_without_a_unit():
    found = explained(day([90, 130]), "peaker")
    assert found.sentence == "Without peaker, up to 30 MW of load would go unserved in 1 interval."
    assert [(each.interval, each.amount) for each in found.breaks] == [(1, approx(30))]


def test_a_backup_unit_is_explained_by_the_reserve():
    found = explained(day([90], total_mw=40, response_min=10), "peaker")
    assert "total reserve would fall up to 30 MW short" in found.sentence


def test_a_shortfall_that_was_there_already_is_not_blamed_on_the_unit():
    assert explained(day([170]), "peaker").breaks[0].amount == approx(50)


def test_a_difference_within_the_gap_is_not_claimed():
    def loosely(case):
        solution = exactly(case)
        return replace(solution, bound=0.99 * solution.schedule.cost)

    found = explained(day([40], unit("twin", 20, 100, 10.05)), "base", loosely)
    assert "about the same" in found.sentence and "from -2.02 to +6" in found.sentence


def test_an_idle_unit_needs_no_second_solve_and_an_unknown_one_is_refused():
    case = day([50])
    solution = exactly(case)
    assert "does not use peaker" in explain_unit(case, solution, "peaker", None).sentence
    with pytest.raises(InputError, match="no unit named ghost"):
        explain_unit(case, solution, "ghost", exactly)


@pytest.mark.parametrize(
    ("case", "words"),
    [
        (day([50, 130]), "Online for 1 h for energy, at 30 MW"),
        (day([50, 50]), "dearer than every unit that runs"),
        (day([90, 90], spinning_mw=40), "Online all day at its minimum, holding 40 MW of spinning reserve."),
        (day([90, 90], total_mw=40, response_min=10), "In backup all day for the total reserve, offering 50 MW at 5"),
        (day([50, 50], restrictions=peaker_restricted([0, 0])), "On outage all day."),
        (day([50, 50], restrictions=peaker_restricted(None, {0: State.ONLINE})), "Online for 1 h by order."),
        (day([50, 50], restrictions=AWAITING), "Off within its notice time."),
        (day([25, 25], spinning_mw=90), "Off although the plan has a shortfall"),
        (day([50, 50], replace(PEAKER, min_down_h=200)), "Off within its minimum down time."),
        (day([50, 50], replace(PEAKER, min_up_h=2, initial=UnitState(True, 1, 10))), "complete its minimum up time"),
    ],
)
def test_a_brief_reason(case, words):
    assert words in brief_reasons(case, best(case), 2)["peaker"]
