"""What an operator expects of a schedule: backup, minimum times, storage, outages and shortfalls."""

from dataclasses import replace

import numpy as np
import pytest

from dayahead.errors import InputError
from dayahead.schedule.problem import Penalties, Restriction
from dayahead.schedule.solver import InfeasibleError, shadow_prices, solve
from dayahead.system.assets import State, Storage, UnitState
from tests.schedule.fleets import ON, problem, unit, wind

BASE = unit("base", 50, 100, 10, ON)


def turbine(name="turbine", **fields):
    return unit(name, 10, 50, 80, **{"no_load": 500, "backup_notice_min": 5, "standby_cost_per_h": 20} | fields)


def best(*arguments, **fields):
    return solve(problem(*arguments, **fields), gap=0).schedule


def test_thesis_example_holds_all_the_wind_in_backup():
    steam = [unit(f"steam {n}", 200, 600, 20, ON) for n in range(17)]
    gas = [unit(f"gas {n}", 20, 60, 60, no_load=300, backup_notice_min=5, standby_cost_per_h=50) for n in range(40)]
    schedule = best([12_000], steam + gas, total_mw=0, response_min=15, renewables=(wind([1_800], risk_share=1),))
    assert schedule.power_mw.sum() == pytest.approx(10_200)
    assert schedule.backup_mw.sum() == pytest.approx(1_800)
    assert schedule.backup.sum() == 30


def test_unit_inside_its_minimum_down_time_is_not_backup():
    resting = turbine(initial=UnitState(False, 1.0), min_down_h=3)
    schedule = best([100] * 4, [BASE, resting], total_mw=30, response_min=15, penalties=Penalties())
    assert schedule.backup[1].tolist() == [False, False, True, True]
    assert schedule.missed["total"] == pytest.approx([30, 30, 0, 0])


def test_unit_too_slow_for_backup_is_started_instead():
    schedule = best([100], [BASE, turbine(backup_notice_min=20)], total_mw=30, response_min=15)
    assert schedule.online[1, 0] and not schedule.backup.any()


def test_backup_counts_only_what_it_reaches_in_time():
    slow = turbine(ramp_up_mw_per_min=1.5)
    assert best([100], [BASE, slow], total_mw=20, response_min=15).backup_mw[1] == pytest.approx([10 + 1.5 * 10])


def test_free_backup_is_not_held_beyond_the_need():
    turbines = [turbine(f"turbine {n}", standby_cost_per_h=0) for n in range(6)]
    assert best([100, 60], [BASE, *turbines], total_mw=70, response_min=15).backup.sum(axis=0).tolist() == [2, 1]


def test_spinning_reserve_is_all_the_headroom_within_the_response_time():
    schedule = best([60, 95], [replace(BASE, ramp_up_mw_per_min=2)], spinning_mw=1, response_min=15)
    assert schedule.spinning_mw[0] == pytest.approx([30, 5])


@pytest.mark.parametrize("step_min", [60, 30, 15])
def test_minimum_times_carry_over_from_the_day_before(step_min):
    dear = unit("dear", 10, 50, 80, UnitState(True, 1.0), min_up_h=3)
    cheap = unit("cheap", 10, 50, 1, UnitState(False, 2.0), min_down_h=3)
    schedule = best([90] * (240 // step_min), [BASE, dear, cheap], step_min=step_min)
    hours = np.arange(0, 4, step_min / 60)
    assert (schedule.online[1] == (hours < 2)).all() and (schedule.online[2] == (hours >= 1)).all()


def test_outage_stops_a_running_unit_whatever_its_minimum_time_and_ramps():
    slow = unit("slow", 50, 100, 5, UnitState(True, 1.0, 100), min_up_h=8, ramp_down_mw_per_min=0.1, stop_ramp_mw=50)
    outage = {"slow": Restriction(np.array([100, 70, 0, 0.0]))}
    schedule = best([100] * 4, [slow, unit("other", 0, 100, 50)], restrictions=outage)
    assert schedule.power_mw[0] == pytest.approx([100, 70, 0, 0])


def test_order_that_a_unit_cannot_obey_names_it():
    stuck = {"stuck": Restriction(forced={1: State.ONLINE})}
    with pytest.raises(InputError, match=r"unit stuck .* period 2"):
        best([60, 60], [BASE, unit("stuck", 10, 50, 1, start_ramp_mw=5)], restrictions=stuck)


def test_storage_moves_energy_to_the_peak():
    store = Storage("store", 30, 30, 0, 0, charge_efficiency=0.8)
    schedule = best([60, 120], [BASE, turbine()], storage=(store,))
    assert schedule.storage_mw[0] == pytest.approx([-25, 20]) and not schedule.online[1].any()


def test_full_storage_cannot_burn_a_surplus_by_running_both_ways():
    store = Storage("store", 100, 10, 10, 0, charge_efficiency=0.5, discharge_efficiency=0.5)
    schedule = best([40], [replace(BASE, must_run=True)], storage=(store,), penalties=Penalties())
    assert schedule.missed["surplus"] == pytest.approx([10])


def test_wind_is_curtailed_unless_it_must_be_taken():
    units, plant = [replace(BASE, must_run=True)], wind([40])
    assert best([70], units, renewables=(plant,)).renewable_mw[0] == pytest.approx([20])
    taken = replace(plant, must_take_mw=plant.available_mw)
    assert best([70], units, renewables=(taken,), penalties=Penalties()).missed["surplus"] == pytest.approx([20])


def test_small_miss_is_avoided_even_where_its_penalty_is_cheaper():
    schedule = solve(problem([100.01], [BASE, turbine()], penalties=Penalties())).schedule
    assert not schedule.missed and schedule.online.all()


def test_large_shortfall_leaves_the_other_intervals_economic():
    units = [BASE, *(turbine(f"turbine {n}", no_load=500 + n) for n in range(4))]
    schedule = solve(problem([5_000, 80, 120, 80], units, penalties=Penalties())).schedule
    assert schedule.missed["unserved"] == pytest.approx([4_700, 0, 0, 0])
    assert schedule.online.sum(axis=0).tolist() == [5, 1, 2, 1]


def test_infeasible_problem_names_the_period():
    with pytest.raises(InfeasibleError, match=r"period 2: .*25 MW"):
        best([80, 125, 80], [BASE])


def test_price_of_the_balance_is_the_marginal_units():
    day = problem([80, 130], [BASE, turbine()])
    prices = shadow_prices(day, solve(day).schedule)
    assert [prices["balance", t] for t in range(2)] == pytest.approx([10, 80])


def test_ramp_that_makes_a_problem_infeasible_names_the_period():
    with pytest.raises(InfeasibleError, match=r"period 1: 20 MW of demand"):
        best([100, 100], [replace(BASE, ramp_up_mw_per_min=0.5)])


def test_site_without_thermal_units_gets_a_schedule():
    schedule = best([30, 50], [], total_mw=0, renewables=(wind([40, 40]),), penalties=Penalties())
    assert schedule.missed["unserved"] == pytest.approx([0, 10])
