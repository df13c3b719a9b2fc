"""Load lost on given paths of the net load's error."""

from dataclasses import replace

import numpy as np
import pytest
from pytest import approx

from dayahead.schedule.analysis.adequacy import lost_load_mw
from dayahead.schedule.problem import Penalties, Renewable
from dayahead.system.assets import InterruptibleLoad, Storage
from tests.schedule.constraints.test_reserve_fuel import COAL, GAS, STEAM, limited
from tests.schedule.fleets import ON, problem, unit, wind
from tests.schedule.grids import best, random_operation, triangle


def lost(case, *error_mw):
    return lost_load_mw(case, best(case), np.array(error_mw, float)[:, None])[:, 0]


def test_reserve_curtailed_wind_and_interruptible_load_all_cover_an_error():
    contracts = (InterruptibleLoad("works", 5, 500),)
    case = problem([100] * 2, [unit("only", 60, 80, 10, ON)], renewables=(wind([50] * 2),), interruptible=contracts)
    assert lost(case, 35, 36) == approx([0, 1])


def test_what_a_line_limit_sheds_is_lost_though_reserve_is_left():
    assert lost(triangle(limit_mw=80, dear_mw=2, contingencies=False, penalties=Penalties(overload=1e5)), 0) == approx(
        [29]
    )


def test_fuel_runs_out():
    assert lost(limited([STEAM], {"steam": 4500}, [100] * 4), 20, 20, 20, 20) == approx([0, 0, 10, 20])


def test_fuel_that_a_low_load_saves_serves_a_high_one():
    assert lost(limited([STEAM], {"steam": 4500}, [100] * 4), -20, 40, 30, 1) == approx([0, 0, 0, 1])


def test_a_called_unit_burns_the_fuel_of_its_minimum():
    assert lost(limited([COAL, GAS], {"gas": 500}, [100] * 3, total_mw=50), 5, 5, 5) == approx([0, 0, 5])


def test_a_store_runs_dry_and_is_filled_again_from_spare_capacity():
    store = Storage("store", 50, 40, 40, 40, discharge_efficiency=0.5, cost_per_mwh=1)
    case = problem([100] * 4, [COAL], storage=(store,))
    assert lost(case, 15, 15, -20, 15) == approx([0, 10, 0, 5])


def test_energy_that_an_error_took_is_missing_from_the_planned_discharge():
    case = problem([100, 100, 120], [COAL], storage=(Storage("store", 50, 20, 20, 0),))
    assert lost(case, 15, 0, 0) == approx([0, 0, 15])


def test_negative_load_and_an_export():
    export = Renewable("export", np.full(2, -80.0), np.full(2, -80.0), kind="other")
    assert lost(problem([-10, -10], [COAL], renewables=(export,)), 30, 34) == approx([0, 4])


@pytest.mark.parametrize("seed", range(15))
def test_without_an_error_only_what_the_schedule_sheds_is_lost(seed):
    case = random_operation(seed)
    case = replace(case, load_mw=case.load_mw * (1 if case.grid else 1.5))
    schedule, count = best(case), case.horizon.count
    error_mw = np.c_[np.zeros(count), np.random.default_rng(seed).normal(0, 50, (count, 50))]
    lost_mw, shed_mw = lost_load_mw(case, schedule, error_mw), schedule.missed.get("unserved", np.zeros(count))
    assert lost_mw[:, 0] == approx(shed_mw, abs=1e-5)
    assert (lost_mw >= shed_mw[:, None]).all()
    assert (lost_mw <= shed_mw[:, None] + np.maximum(error_mw, 0).cumsum(axis=0) + 1e-5).all()
