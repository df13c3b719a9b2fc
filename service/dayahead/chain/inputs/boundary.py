"""The state in which one stretch of a schedule ends and the next begins."""

import numpy as np

from dayahead.chain.inputs.trajectories import with_trajectory
from dayahead.plan.document import Boundary, UnitStart
from dayahead.schedule.problem import Problem
from dayahead.schedule.resources import resources_of
from dayahead.schedule.result import Schedule
from dayahead.system.assets import ThermalUnit
from dayahead.system.site import Site


def state_after(problem: Problem, schedule: Schedule, count: int) -> Boundary:
    """The state after the first `count` intervals."""
    units = {}
    for row, unit in enumerate(problem.units):
        online = bool(schedule.online[row, count - 1])
        other = np.flatnonzero(schedule.online[row, :count] != online)
        for_h = (count - 1 - other[-1] if other.size else count) * problem.horizon.step_h
        if not other.size and unit.initial.online == online:
            for_h += unit.initial.for_h
        power_mw = round(float(schedule.power_mw[row, count - 1]), 6)
        in_backup = bool(schedule.backup[row, count - 1]) and not online
        units[unit.name] = UnitStart(online=online, for_h=for_h, power_mw=power_mw, in_backup=in_backup)
    for unit, mw in zip(problem.slow_units, schedule.trajectory_mw, strict=True):
        runs = schedule.online[problem.units.index(unit)]
        units[unit.name] = with_trajectory(unit, units[unit.name], problem.horizon, count, runs, mw.round(4))
    resources = resources_of(problem, schedule)
    reservoirs = {each.name: each.reservoir for each in resources if each.reservoir and not each.reservoir.is_daily}
    energy = {name: float(reservoir.level_mwh[count - 1]) for name, reservoir in reservoirs.items()}
    tie_mw = {each.name: float(each.power_mw[count - 1]) for each in resources if each.kind == "tie"}
    return Boundary(units=units, storage_mwh=energy, tie_mw=tie_mw)


def table_state(unit: ThermalUnit) -> UnitStart:
    initial = unit.initial
    return UnitStart(online=initial.online, for_h=initial.for_h, power_mw=initial.power_mw, in_backup=initial.in_backup)


def within_limits(site: Site, state: Boundary | None = None) -> Boundary:
    """The state of the site's present units and reservoirs, inside their present limits. The tables give the rest."""
    state, units = state or Boundary(units={}, storage_mwh={}), {}
    for unit in site.units:
        start = state.units.get(unit.name) or table_state(unit)
        power_mw = min(max(start.power_mw, unit.min_mw), unit.max_mw) if start.online else 0.0
        units[unit.name] = start.model_copy(update={"power_mw": power_mw})
    energy = {
        store.name: min(max(state.storage_mwh.get(store.name, store.initial_mwh), store.min_mwh), store.energy_mwh)
        for store in site.reservoirs
    }
    return state.model_copy(update={"units": units, "storage_mwh": energy})
