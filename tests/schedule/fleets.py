"""Small problems for the tests: hand-made ones, and seeded random ones."""

import math
from dataclasses import replace
from datetime import UTC, datetime, timedelta

import numpy as np

from dayahead.schedule.problem import HydroPlant, Penalties, Problem, Renewable, Reserve, Restriction, TieLine
from dayahead.system.assets import CurvePoint, StartCost, State, Storage, ThermalUnit, UnitState
from dayahead.system.time import Horizon

ON, OFF = UnitState(True, 100.0), UnitState(False, 100.0)


def unit(name, min_mw, max_mw, price, initial=OFF, no_load=0.0, **fields):
    curve = tuple(CurvePoint(mw, no_load + price * mw) for mw in sorted({min_mw, max_mw}))
    if initial.online and not initial.power_mw:
        initial = replace(initial, power_mw=min_mw)
    return ThermalUnit(name, min_mw, max_mw, curve, initial, **fields)


def problem(load_mw, units, spinning_mw=0.0, total_mw=None, response_min=math.inf, step_min=60, **fields):
    load_mw = np.array(load_mw, float)
    horizon = Horizon(datetime(2026, 6, 1, tzinfo=UTC), timedelta(minutes=step_min), len(load_mw))
    total_mw = None if total_mw is None else np.zeros_like(load_mw) + total_mw
    reserve = Reserve(np.zeros_like(load_mw) + spinning_mw, total_mw, response_min)
    return Problem(horizon, load_mw, reserve, tuple(units), **fields)


def wind(available_mw, **fields):
    return Renewable("wind", np.array(available_mw, float), np.zeros(len(available_mw)), **fields)


def dam(inflow_mw, max_mw, min_mw=0, release_mw=0, value=0, **fields):
    rows = np.broadcast_arrays(inflow_mw, min_mw, max_mw, release_mw, value)
    return HydroPlant("dam", *np.array(rows, float), **fields)


def tie(count, import_mw, import_price, export_mw=0, export_price=0, reserve_mw=0, **fields):
    rows = (np.zeros(count) + each for each in (import_mw, export_mw, import_price, export_price, reserve_mw))
    return TieLine("tie", *rows, **fields)


def random_unit(rng, name):
    def pick(*options):
        return options[rng.integers(len(options))]

    low = pick(0.0, 10.0, 20.0, 40.0)
    room = pick(20.0, 40.0, 60.0, 60.0, 0.0 if low else 30.0)
    mw = np.unique(np.linspace(low, low + room, pick(2, 3, 4)))
    prices = np.sort(rng.uniform(10, 60, len(mw)))
    costs = rng.uniform(0, 300) + np.cumsum(prices * np.diff(mw, prepend=0.0))
    ramp = pick(math.inf, math.inf, 2.0, 0.25, 0.5)
    edge = low + pick(0.0, 10.0, 25.0, math.inf)
    start_costs = np.cumsum(rng.uniform(0, 300, 3)).tolist()
    return ThermalUnit(
        name,
        low,
        low + room,
        tuple(CurvePoint(*point) for point in zip(mw.tolist(), costs.tolist(), strict=True)),
        OFF,
        tuple(map(StartCost, (1.0, pick(2.0, 3.0), pick(4.0, 8.0)), start_costs))[: pick(1, 2, 3)],
        min_up_h=pick(0, 1, 2, 3, 4),
        min_down_h=pick(0, 1, 2, 3),
        ramp_up_mw_per_min=ramp,
        ramp_down_mw_per_min=pick(ramp, ramp, 0.3),
        start_ramp_mw=edge,
        stop_ramp_mw=pick(edge, edge, edge, low + 5),
        backup_notice_min=pick(math.inf, 5.0, 5.0, 15.0, 30.0),
        standby_cost_per_h=pick(0.0, 10.0, 40.0),
        co2_t_per_mwh=pick(0.0, 0.6),
        must_run=bool(rng.random() < 0.05),
    )


def random_state(rng, unit):
    online = bool(rng.random() < 0.6) or unit.must_run
    power_mw = online * float(rng.choice([unit.min_mw, rng.uniform(unit.min_mw, unit.max_mw)]))
    return UnitState(online, float(rng.choice([0.5, 1, 2, 3, 10])), power_mw)


def random_benchmark(seed, kinds=3, copies=1, intervals=4):
    """Only what a pglib-uc case has, with hard requirements."""
    rng = np.random.default_rng(seed)
    models = [random_unit(rng, f"u{kind}") for kind in range(kinds)]
    units = [
        replace(model, name=f"{model.name}-{copy}", initial=random_state(rng, model))
        for model in models
        for copy in range(rng.integers(1, copies + 1))
    ]
    capacity_mw = sum(each.max_mw for each in units)
    load_mw = capacity_mw * np.clip(0.55 + np.cumsum(rng.normal(0, 0.12, intervals)), 0.2, 0.85)
    plants = (wind(rng.uniform(0, 0.4, intervals) * capacity_mw),)
    return problem(load_mw, units, spinning_mw=0.04 * load_mw, renewables=plants)


def random_plan(seed, kinds=4, copies=3, intervals=8):
    """With backup, storage, outages, orders, penalties and any step."""
    base, rng = random_benchmark(seed, kinds, copies, intervals), np.random.default_rng([seed, 1])
    restrictions = {}
    for each in base.units:
        if rng.random() < 0.25:
            capacity_mw = each.max_mw * rng.choice([1, 1, 1, 1, 0.7, 0], intervals)
            forced = {int(t): list(State)[rng.integers(3)] for t in rng.integers(intervals, size=rng.integers(4))}
            restrictions[each.name] = Restriction(capacity_mw, forced)
    store = Storage("store", 20.0, 50.0, 25.0, 20.0, 5.0, 0.9, 0.85, float(rng.choice([0, 2])))
    return replace(
        base,
        horizon=replace(base.horizon, step=timedelta(minutes=int(rng.choice([60, 60, 30, 15])))),
        reserve=Reserve(base.reserve.spinning_mw, 0.15 * base.load_mw, 15.0),
        renewables=(replace(base.renewables[0], risk_share=float(rng.choice([0, 0.3, 1]))),),
        storage=(store,) * int(rng.integers(2)),
        restrictions=restrictions,
        co2_price_per_t=float(rng.choice([0, 20])),
        penalties=Penalties(),
    )
