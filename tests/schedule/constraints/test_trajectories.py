"""Start-up and shut-down trajectories, against every commitment."""

import itertools
import random
from dataclasses import replace

import numpy as np
import pytest

from dayahead.schedule.constraints import formulate
from dayahead.schedule.fallback.priority_list import priority_list
from dayahead.schedule.problem import Penalties, Restriction
from dayahead.schedule.verify import verify
from dayahead.system.assets import State
from tests.schedule.constraints.test_families import optimum
from tests.schedule.fleets import OFF, ON, problem, unit

COUNT, SAMPLES = 7, 200


def tiny(seed):
    pick = random.Random(seed).choice
    rise_h, fall_h = pick([(1, 1), (1.5, 0.5), (0, 2), (2, 0), (0.25, 0.5)])
    hours = {"start_trajectory_h": rise_h, "stop_trajectory_h": fall_h, "min_down_h": rise_h + fall_h}
    slow = unit("slow", 40, 60, 10, pick([ON, OFF]), no_load=pick([0, 800]), **hours)
    load_mw = [pick([32, 32, 50, 80]) for _ in range(COUNT)]
    units = slow, unit("dear", 0, 100, 50, ON)
    return problem(load_mw, units, step_min=pick([30, 60]), penalties=Penalties())


def standing(case, online):
    """The surplus and the cost of a commitment, with the trajectories sampled in time; None if it is not allowed."""
    slow, step_h = case.units[0], case.horizon.step_h
    change = np.diff(online, prepend=int(slow.initial.online))
    starts_h, stops_h = np.flatnonzero(change > 0) * step_h, np.flatnonzero(change < 0) * step_h
    rests_h = [start - stop for start in starts_h for stop in stops_h if stop < start]
    if min(rests_h, default=9) < slow.min_down_h or min(starts_h, default=9) < slow.start_trajectory_h:
        return None
    hours, level = (np.arange(COUNT * SAMPLES) + 0.5) * step_h / SAMPLES, np.zeros(COUNT * SAMPLES)
    for start in starts_h if slow.start_trajectory_h else ():
        level += (hours < start) * np.maximum(1 - (start - hours) / slow.start_trajectory_h, 0)
    for stop in stops_h if slow.stop_trajectory_h else ():
        level += (hours > stop) * np.maximum(1 - (hours - stop) / slow.stop_trajectory_h, 0)
    share = level.reshape(COUNT, SAMPLES).mean(axis=1) + online
    left_mw = case.load_mw - 40 * share
    above_mw = np.clip(left_mw, 0, 20) * online
    cost = slow.curve[0].cost_per_h * share + 10 * above_mw + 50 * np.maximum(left_mw - above_mw, 0)
    return round(np.maximum(-left_mw, 0).sum(), 6), cost.sum() * step_h


@pytest.mark.parametrize("seed", range(16))
def test_the_model_finds_the_best_of_all_commitments(seed):
    case = tiny(seed)
    best, _ = optimum(formulate(case))
    found = (standing(case, np.array(online)) for online in itertools.product((0, 1), repeat=COUNT))
    assert (best.missing("surplus").sum(), best.cost) == pytest.approx(min(filter(None, found)), abs=1e-3)
    assert not verify(case, best)
    assert not verify(case, priority_list(case).schedule)
    assert "trajectory" in {each.rule for each in verify(case, replace(best, trajectory_mw=best.trajectory_mw + 1))}


@pytest.mark.parametrize("seed", range(16))
def test_orders_and_outages_cut_trajectories_short(seed):
    case, pick = tiny(seed), random.Random(seed).choice
    forced = {t: state for t in range(COUNT) if (state := pick([None, None, None, State.ONLINE, State.OFF]))}
    restriction = Restriction(np.array([pick([60.0] * 5 + [0.0]) for _ in range(COUNT)]), forced)
    slow = replace(case.units[0], must_run=pick([False, True]))
    if not slow.initial.online:
        slow = replace(slow, initial=replace(OFF, for_h=0.25, shutting_down=True))
    held_off = {"slow": frozenset(t for t, state in forced.items() if state is State.OFF)}
    case = replace(case, units=(slow, case.units[1]), restrictions={"slow": restriction}, held_off=held_off)
    assert not verify(case, optimum(formulate(case))[0])
    assert not verify(case, priority_list(case).schedule)
