"""Facts of the fleet and the day that several analyses need."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from dayahead.arrays import Floats, Mask
from dayahead.schedule.costs import fuel_gj_per_h
from dayahead.schedule.problem import FuelLimit, Problem
from dayahead.schedule.result import Schedule
from dayahead.schedule.rules import rules_of
from dayahead.system.assets import State


def per_asset(assets: Iterable[object], attribute: str) -> Floats:
    return np.array([getattr(asset, attribute) for asset in assets], dtype=float)


def peak_and_off_peak(problem: Problem, count: int) -> tuple[int, int]:
    return int(problem.load_mw[:count].argmax()), int(problem.load_mw[:count].argmin())


@dataclass(frozen=True, eq=False)
class Freedom:
    """What keeps each unit where it is, by unit and interval."""

    capacity_mw: Floats
    """Zero on outage."""
    ordered_on: Mask
    ordered_off: Mask
    """Off or into backup."""
    resting: Mask
    """Not online, and within its minimum down time."""
    bound: Mask
    """Online, and within its minimum up time."""

    @classmethod
    def of(cls, problem: Problem, schedule: Schedule) -> "Freedom":
        units, online = problem.units, schedule.online
        rules = [rules_of(problem, unit) for unit in units]
        orders = np.array([each.orders for each in rules], dtype=object).reshape(online.shape)
        capacity_mw = np.reshape([each.room_mw for each in rules], online.shape) + per_asset(units, "min_mw")[:, None]
        held_h, was_online = np.zeros(online.shape), np.zeros_like(online)
        state = np.array([unit.initial.online for unit in units], dtype=bool)
        hours = per_asset((unit.initial for unit in units), "for_h")
        for t in range(problem.horizon.count):
            was_online[:, t], held_h[:, t] = state, np.where(online[:, t] == state, hours, 0)
            state, hours = online[:, t], held_h[:, t] + problem.horizon.step_h
        return cls(
            np.where(orders == State.UNAVAILABLE, 0, capacity_mw),
            orders == State.ONLINE,
            (orders == State.OFF) | (orders == State.BACKUP),
            ~online & ~was_online & (held_h < per_asset(units, "min_down_h")[:, None] - 1e-9),
            online & was_online & (held_h < per_asset(units, "min_up_h")[:, None] - 1e-9),
        )


def spent_fuel_limits(problem: Problem, schedule: Schedule) -> list[FuelLimit]:
    """The limits with too little left for the smallest of their units to run one more interval."""
    spent, step_h = [], problem.horizon.step_h
    for limit in problem.limits.fuel:
        left_gj, least_gj = limit.max_gj, []
        for unit, online, mw in zip(problem.units, schedule.online, schedule.power_mw, strict=True):
            if unit.name in limit.units:
                gj_per_h = fuel_gj_per_h(unit, online, mw)
                left_gj -= gj_per_h[list(limit.intervals)].sum() * step_h
                least_gj.append(unit.curve[0].fuel_gj_per_h * step_h)
        if left_gj < min(least_gj, default=0) + 1e-2:
            spent.append(limit)
    return spent
