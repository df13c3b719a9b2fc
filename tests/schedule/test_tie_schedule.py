"""Firm flows on ties, and hydro plants and ties on a network."""

import math
from dataclasses import replace

import numpy as np
import pytest

from dayahead.schedule.fallback.priority_list import priority_list
from dayahead.schedule.grid import Grid
from dayahead.schedule.problem import Penalties
from dayahead.schedule.ties import with_schedule
from dayahead.schedule.verify import verify
from dayahead.system.network import Branch, Bus, Network
from tests.schedule.fleets import ON, dam, problem, tie, unit
from tests.schedule.grids import best

FREE = math.nan


def listed(case):
    return priority_list(case).schedule


either_method = pytest.mark.parametrize("method", [best, listed])


def case_with(line, on_network=True, **fields):
    """60 MW of load and a unit at bus a, and the tie alone at bus b."""
    load_mw = np.full(len(line.import_mw), 60.0)
    network = Network((Bus("a"), Bus("b")), (Branch("ab", "a", "b", 0.1, 500, 500),))
    grid = Grid(network, {"a": load_mw}, contingencies=False) if on_network else None
    units, ties = [unit("gas", 0, 100, 30, ON, bus="a")], (replace(line, bus="b"),)
    return problem(load_mw, units, grid=grid, ties=ties, penalties=Penalties(), **fields)


@either_method
def test_hydro_and_ties_count_once_in_the_load_flow(method):
    case = case_with(tie(2, 20, 5), hydro=(dam([10, 10], 10, bus="b"),))
    schedule = method(case)
    assert not verify(case, schedule)
    assert [schedule.hydro_mw[0, 0], schedule.tie_mw[0, 0], schedule.power_mw[0, 0]] == pytest.approx([10, 20, 30])
    assert verify(case, replace(schedule, tie_mw=schedule.tie_mw - 5, power_mw=schedule.power_mw + 10))


@either_method
@pytest.mark.parametrize("on_network", [False, True])
def test_a_firm_flow_is_kept_whatever_it_costs_or_leaves_unbalanced(method, on_network):
    line = with_schedule(tie(5, 90, 99, 90), np.array([20, -20, 200, -70, FREE]))
    case = case_with(line, on_network)
    schedule = method(case)
    assert not verify(case, schedule)
    assert schedule.tie_mw[0] == pytest.approx([20, -20, 90, -70, 0])
    assert schedule.missed["surplus"] == pytest.approx([0, 0, 30, 0, 0], abs=1e-4)
    assert schedule.missed["unserved"] == pytest.approx([0, 0, 0, 30, 0], abs=1e-4)
    assert "tie schedule" in str(verify(case, replace(schedule, tie_mw=schedule.tie_mw / 2)))


@either_method
def test_the_ramp_gives_way_only_where_it_cannot_meet_the_schedule(method):
    line = tie(6, 50, 99, 50, ramp_mw_per_min=10 / 60, initial_mw=0.0)
    schedule = method(case_with(with_schedule(line, np.array([FREE, FREE, 30, -20, FREE, FREE]))))
    assert schedule.tie_mw[0] == pytest.approx([10, 20, 30, -20, -10, 0], abs=1e-4)


@either_method
@pytest.mark.parametrize("seed", range(12))
def test_no_schedule_makes_a_problem_infeasible(method, seed):
    rng = np.random.default_rng(seed)
    import_mw, export_mw = rng.choice([0, 20, 120, 120], (2, 6))
    fields = {"ramp_mw_per_min": rng.choice([0.1, 0.5, math.inf]), "initial_mw": rng.choice([None, -80.0, 40.0])}
    line = tie(6, import_mw, 25, export_mw, rng.choice([0, 40]), rng.choice([0, 10]), **fields)
    due_mw = rng.choice([FREE, FREE, FREE, 0, 15, -15, 100, -100], 6)
    case = case_with(with_schedule(line, due_mw), seed % 3 > 0)
    schedule = method(case)
    assert not verify(case, schedule)
    assert not (np.abs(schedule.tie_mw[0] - np.clip(due_mw, -export_mw, import_mw)) > 1e-5).any()
