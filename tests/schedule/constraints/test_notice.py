"""Notice times, and minimum times that reach past the horizon."""

from dataclasses import replace

import numpy as np
import pytest

from dayahead.schedule.fallback.priority_list import priority_list
from dayahead.schedule.problem import Notice, Penalties, Restriction
from dayahead.schedule.solver import solve
from dayahead.schedule.verify import verify
from dayahead.system.assets import State, UnitState
from tests.schedule.fleets import OFF, ON, problem, random_plan, unit

IN_BACKUP = UnitState(False, 100.0, in_backup=True)


def with_turbine(load_mw, restriction, initial, **fields):
    turbine = unit("GT", 10, 100, 50, initial, backup_notice_min=25, standby_cost_per_h=1, **fields)
    return problem(
        load_mw, [unit("Base", 0, 100, 10, ON), turbine], restrictions={"GT": restriction}, penalties=Penalties()
    )


def states(schedule):
    return "".join(
        "1" if on else "b" if held else "0" for on, held in zip(schedule.online[1], schedule.backup[1], strict=True)
    )


@pytest.mark.parametrize("method", [solve, priority_list])
@pytest.mark.parametrize(
    ("initial", "load_mw", "expected"),
    [
        (OFF, [140] * 5, "00001"),
        (IN_BACKUP, [140] * 5, "b1111"),
        (IN_BACKUP, [50, 50, 140, 50, 50], "bb100"),
        (IN_BACKUP, [50, 50, 50, 50, 140], "00001"),
        (ON, [50, 50, 140, 50, 50], "bb100"),
    ],
)
def test_a_unit_comes_no_sooner_than_its_notice_and_waits_on_call_only_if_needed(method, initial, load_mw, expected):
    assert states(method(with_turbine(load_mw, Restriction(notice=Notice(4, 1)), initial)).schedule) == expected


def test_a_unit_that_could_not_be_restarted_in_time_stays_online():
    case = with_turbine([50, 50, 140, 50, 50], Restriction(notice=Notice(4, 1)), ON, min_down_h=1)
    assert states(solve(case).schedule) == "11100"


def test_a_unit_that_must_run_waits_for_its_notice_and_an_order_does_not():
    assert (
        states(solve(with_turbine([50] * 4, Restriction(notice=Notice(2, 1)), OFF, must_run=True)).schedule) == "0011"
    )
    ordered = Restriction(forced={0: State.ONLINE}, notice=Notice(3, 1))
    assert states(solve(with_turbine([50] * 4, ordered, OFF)).schedule) == "1000"


@pytest.mark.parametrize("method", [solve, priority_list])
def test_minimum_times_that_reach_past_the_horizon_hold(method):
    assert states(method(with_turbine([140, 140, 50, 50], Restriction(no_stop_from=1), ON)).schedule) == "1111"
    assert states(method(with_turbine([50, 50, 50, 140], Restriction(no_start_from=0), OFF)).schedule) == "0000"


@pytest.mark.parametrize(
    ("restriction", "initial", "rule"),
    [
        (Restriction(notice=Notice(3, 0)), IN_BACKUP, "notice from off"),
        (Restriction(notice=Notice(0, 3)), IN_BACKUP, "notice from backup"),
        (Restriction(no_start_from=2), OFF, "start too late for its minimum up time"),
        (Restriction(no_stop_from=3), OFF, "stop too late for its minimum down time"),
    ],
)
def test_the_verifier_finds_each_breach(restriction, initial, rule):
    free = solve(with_turbine([50, 50, 140, 50], Restriction(), initial)).schedule
    assert [each.rule for each in verify(with_turbine([50, 50, 140, 50], restriction, initial), free)] == [rule]


@pytest.mark.parametrize("seed", range(20))
def test_random_notices_give_verified_schedules(seed):
    base, rng = random_plan(seed, kinds=3, copies=2), np.random.default_rng([seed, 2])
    units, restrictions = [], {}
    for each in base.units:
        in_backup = not each.initial.online and np.isfinite(each.backup_notice_min) and rng.random() < 0.7
        units.append(
            replace(each, initial=replace(each.initial, in_backup=bool(in_backup)), must_run=rng.random() < 0.15)
        )
        from_backup, from_off = sorted(rng.integers(0, 7, 2).tolist())
        limits = {name: int(rng.integers(-2, 9)) for name in ("no_start_from", "no_stop_from") if rng.random() < 0.2}
        given = base.restrictions.get(each.name, Restriction())
        restrictions[each.name] = replace(given, notice=Notice(from_off, from_backup), **limits)
    case = replace(base, units=tuple(units), restrictions=restrictions)
    assert verify(case, solve(case, gap=0.05).schedule) == verify(case, priority_list(case).schedule) == []
