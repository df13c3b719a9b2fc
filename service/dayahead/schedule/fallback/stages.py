"""The runs of a combined cycle without a solver: each stage's lie within those of its base."""

import numpy as np

from dayahead.arrays import Mask
from dayahead.schedule.fallback.runs import Runs, runs_covering
from dayahead.schedule.problem import Problem
from dayahead.schedule.unit_limits import UnitLimits, limits_of
from dayahead.system.assets import ThermalUnit
from dayahead.system.stages import bases_of, stacks, steps_up


def longest_runs(problem: Problem, unit: ThermalUnit) -> Runs:
    """The unit online as soon and as long as its own limits and its bases allow."""
    limits = limits_of(problem, unit)
    if not unit.adds_to:
        return runs_covering(problem, unit, limits, np.ones(problem.horizon.count, bool))
    base_online = longest_runs(problem, bases_of(problem.units, unit)[0]).online
    return runs_within(problem, unit, limits, base_online, base_online)


def runs_within(problem: Problem, stage: ThermalUnit, limits: UnitLimits, wanted: Mask, base_online: Mask) -> Runs:
    """A stage starts only where its base is warm, and stays online for the stage's minimum up time."""
    lasts = np.array([base_online[t : t + limits.min_up_steps].all() for t in range(len(wanted))])
    return runs_covering(problem, stage, limits, wanted & base_online, lasts & _is_warm(problem, stage, base_online))


def with_bases_online(problem: Problem, limits: list[UnitLimits], runs: list[Runs]) -> list[Runs]:
    """The runs that are forced, with each base online wherever one of its stages has to be."""
    units, runs, pairs = problem.units, list(runs), steps_up(problem.units)
    for base, stage in reversed(pairs):
        runs[base] = runs_covering(problem, units[base], limits[base], runs[base].online | runs[stage].online)
    for unit, rows in zip(units, stacks(units), strict=True):
        if not unit.adds_to and not is_stacked(problem, limits, runs, rows):
            for base in {base for base, _ in pairs if base in rows}:
                runs[base] = longest_runs(problem, units[base])
    return runs


def is_stacked(problem: Problem, limits: list[UnitLimits], runs: list[Runs], rows: list[int]) -> bool:
    """Whether these units agree with their bases and their stages."""
    for base, row in (pair for pair in steps_up(problem.units) if set(pair) & set(rows)):
        stage, online = problem.units[row], runs[row].online
        chosen = (np.diff(online.astype(int), prepend=int(stage.initial.online)) > 0) & [
            order is None for order in limits[row].orders
        ]
        if (online & ~runs[base].online).any() or (chosen & ~_is_warm(problem, stage, runs[base].online)).any():
            return False
    return True


def _is_warm(problem: Problem, stage: ThermalUnit, base_online: Mask) -> Mask:
    initial = bases_of(problem.units, stage)[0].initial
    hours = [initial.for_h * initial.online]
    for online in base_online[:-1]:
        hours.append((hours[-1] + problem.horizon.step_h) * online)
    return np.array(hours) >= stage.adds_after_h - 1e-9
