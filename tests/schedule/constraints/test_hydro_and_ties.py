"""Hydro, ties and dated values on tiny problems, against hand calculation and against enumeration."""

from dataclasses import replace
from itertools import product

import numpy as np
import pytest

from dayahead.schedule.constraints import formulate
from dayahead.schedule.fallback.priority_list import priority_list
from dayahead.schedule.problem import Penalties, Restriction, Surcharge
from dayahead.schedule.ranks import miss_profile
from dayahead.schedule.verify import verify
from dayahead.system.assets import Storage
from tests.schedule.constraints.examples import CHEAP, DEAR, day
from tests.schedule.constraints.test_families import optimum
from tests.schedule.fleets import ON, dam, problem, random_unit, tie, unit, wind


def best(case):
    schedule = optimum(formulate(case))[0]
    assert not verify(case, schedule)
    return schedule


def test_a_daily_budget_goes_to_the_peak_and_does_not_carry_over():
    schedule = best(day([50, 160, 160, 50], CHEAP, DEAR, hydro=(dam([20, 20, 50, 50], 80, day_starts=(2,)),)))
    assert schedule.hydro_mw[0, :2] == pytest.approx([0, 40])
    assert schedule.cost == pytest.approx(10 * 260 + 50 * 20)


def test_water_is_kept_while_it_is_worth_more_and_used_when_it_would_spill():
    plant = dam([30, 30], 50, value=20, reservoir_mwh=100.0, initial_mwh=70.0)
    schedule = best(day([50, 50], CHEAP, hydro=(plant,)))
    assert schedule.hydro_mw.sum() == pytest.approx(30)
    assert schedule.hydro_spill_mw.sum() == pytest.approx(0, abs=1e-6)


def test_the_minimum_release_passes_a_plant_that_is_out_until_the_water_is_gone():
    schedule = best(day([50] * 3, CHEAP, hydro=(dam([0] * 3, 0, release_mw=10, reservoir_mwh=50.0, initial_mwh=15.0),)))
    assert schedule.hydro_spill_mw[0] == pytest.approx([10, 5, 0])


def test_hydro_holds_reserve_only_while_it_has_the_water():
    plant = dam([0], 80, reservoir_mwh=100.0, initial_mwh=25.0)
    assert best(day([100], CHEAP, spinning_mw=40, hydro=(plant,))).missed["spinning"] == pytest.approx([15])


def test_a_tie_gives_only_its_contracted_reserve():
    schedule = best(day([100], CHEAP, spinning_mw=40, ties=(tie(1, 30, 99, reserve_mw=10),)))
    assert schedule.tie_mw[0] == pytest.approx([20])
    assert schedule.missed["spinning"] == pytest.approx([10])


def test_a_tie_does_not_buy_and_sell_at_once():
    assert best(day([50], CHEAP, ties=(tie(1, 40, 5, 40, 12),))).cost == pytest.approx(40 * 5 + 10 * 10)


def test_a_tie_ramps_down_ahead_of_an_outage_unless_it_is_too_soon():
    def flows(initial_mw):
        line = tie(3, [90, 90, 0], 1, ramp_mw_per_min=1 / 3, initial_mw=initial_mw)
        return best(day([95] * 3, CHEAP, ties=(line,))).tie_mw[0]

    assert flows(50.0) == pytest.approx([40, 20, 0])
    assert flows(90.0) == pytest.approx([90, 90, 0])


@pytest.mark.parametrize("seed", range(12))
def test_the_cost_is_the_least_of_all_schedules_in_steps_of_ten(seed):
    """The data are multiples of ten and the balances form a flow network, so an optimum lies on this grid."""
    rng = np.random.default_rng(seed)

    def tens(low, high, size=3):
        return 10.0 * rng.integers(low, high + 1, size)

    load_mw, inflow_mw, extra, floor_mw = tens(6, 9), tens(1, 3), tens(-1, 3), tens(2, 3)
    buy, sell, value = tens(0, 6), tens(0, 4), float(tens(0, 3, None))
    plant = dam(inflow_mw, 20, 0, 10, value, reservoir_mwh=30.0, initial_mwh=20.0, final_mwh=20.0)
    case = problem(
        load_mw,
        [unit("gas", 10, 120, 25, ON, must_run=True)],
        penalties=Penalties(),
        hydro=(plant,),
        ties=(tie(3, 20, buy, 10, sell),),
        surcharges={"gas": Surcharge(0 * extra, extra, 0 * extra)},
        restrictions={"gas": Restriction(floor_mw=floor_mw)},
    )
    costs = []
    for output_mw, flow_mw in product(product((0, 10, 20), repeat=3), product((-10, 0, 10, 20), repeat=3)):
        level_mwh, cost = 20, 0
        for t in range(3):
            released_mw = max(output_mw[t], 10, level_mwh + inflow_mw[t] - 30)
            level_mwh += inflow_mw[t] - released_mw
            gas_mw = load_mw[t] - output_mw[t] - flow_mw[t]
            cost += (25 + extra[t]) * gas_mw + value * released_mw + flow_mw[t] * (buy if flow_mw[t] > 0 else sell)[t]
            cost += np.inf if level_mwh < 0 or gas_mw < floor_mw[t] else 0
        costs.append(cost if level_mwh >= 20 else np.inf)
    assert best(case).cost == pytest.approx(min(costs))


def random_case(seed):
    rng, count = np.random.default_rng(seed), 5

    def some(*options, size=count):
        return rng.choice(np.array(options, float), size)

    size_mwh = [None, 0.0, 60.0][seed % 3]
    levels = dict(zip(("initial_mwh", "final_mwh"), rng.uniform(0, size_mwh or 0, 2), strict=True))
    plant = dam(some(0, 10, 60), some(20, 50), some(0, 0, 15), some(0, 25), some(0, 30), day_starts=(3,), **levels)
    ramp = {"ramp_mw_per_min": some(0.2, np.inf, size=None), "initial_mw": [None, 50.0, -30.0, 0.0][seed % 4]}
    units = [random_unit(rng, f"U{row}") for row in range(seed % 5 % 3)]
    floors = {each.name: some(each.min_mw, (each.min_mw + each.max_mw) / 2) for each in units}
    case = day(
        rng.uniform(-10, 150, count),
        *units,
        down_mw=some(0, 10),
        spinning_mw=some(0, 20),
        step_min=int(some(30, 60, size=None)),
        renewables=(wind(some(0, 40)),),
        storage=(Storage("store", 20, 40, 20, 20),),
        storage_limits_mw={"store": some(0, 5, 20)},
        hydro=(replace(plant, reservoir_mwh=size_mwh),),
        ties=(tie(count, some(0, 50, 50), some(-5, 40), some(0, 30), some(0, 50), some(0, 10), **ramp),),
        restrictions={name: Restriction(floor_mw=mw, must_run=some(0, 0, 1) > 0) for name, mw in floors.items()},
        surcharges={name: Surcharge(some(0), some(-5, 20), some(0)) for name in floors},
    )
    return case


@pytest.mark.parametrize("seed", range(20))
def test_the_model_and_the_priority_list_keep_every_rule_together(seed):
    case = random_case(seed)
    solved, listed = best(case), priority_list(case).schedule
    assert miss_profile(case, solved)[1] <= miss_profile(case, listed)[1] + 1e-3
