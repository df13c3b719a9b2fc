"""Exchanges the duties of identical units, so that a schedule agrees with an earlier plan wherever that is free."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import combinations

import numpy as np

from dayahead.schedule.problem import Problem
from dayahead.schedule.resources import total_cost
from dayahead.schedule.result import Schedule
from dayahead.schedule.trajectories import trajectory_table_mw
from dayahead.schedule.verify import verify
from dayahead.system.assets import State, ThermalUnit, UnitState

MOST_REFUSED = 100
"""Each exchange is verified, which takes time on a large fleet."""
TABLES = "online", "backup", "power_mw", "spinning_mw", "backup_mw"


def without_swaps(problem: Problem, schedule: Schedule, planned: Mapping[str, Sequence[State]]) -> Schedule:
    """`planned` has the earlier plan's states, from the problem's first interval."""
    alike: dict[ThermalUnit, list[int]] = defaultdict(list)
    for row, unit in enumerate(problem.units):
        if unit.name in planned and unit.name not in problem.second_fuel_premiums:
            alike[replace(unit, name="", station="", forced_outage_rate=0.0, initial=UnitState(False, 0.0))].append(row)
    pairs = [pair for rows in alike.values() for pair in combinations(rows, 2)]
    refused: set[tuple[tuple[int, int], int, int]] = set()
    while len(refused) < MOST_REFUSED:
        exchanges = (
            (-gain, (pair, begin, end))
            for pair in pairs
            for gain, begin, end in _exchanges(schedule, pair, [planned[problem.units[row].name] for row in pair])
            if (pair, begin, end) not in refused
        )
        for _, exchange in sorted(exchanges)[: MOST_REFUSED - len(refused)]:
            tried = _exchanged(problem, schedule, *exchange)
            if tried.cost <= schedule.cost + 1e-9 * abs(schedule.cost) and not verify(problem, tried):
                schedule = tried
                break
            refused.add(exchange)
        else:
            break
    return schedule


def _exchanges(
    schedule: Schedule, pair: tuple[int, int], planned: list[Sequence[State]]
) -> Iterator[tuple[int, int, int]]:
    """The stretches over which an exchange brings two units nearer to the plan. Being online counts most."""
    rows, count = list(pair), schedule.online.shape[1]
    now = 4 * schedule.online[rows] + schedule.backup[rows]
    then = np.array([[4 * (each == State.ONLINE) + (each == State.BACKUP) for each in states] for states in planned])
    gain = np.zeros(count, int)
    known = now[:, : then.shape[1]]
    gain[: then.shape[1]] = (np.abs(known - then) - np.abs(known[::-1] - then)).sum(axis=0)
    if gain.max() > 0:
        parting = np.flatnonzero(np.diff((now[0] != now[1]).astype(int), prepend=0, append=0)).tolist()
        for begin, end in combinations(sorted({0, *parting, count}), 2):
            if (total := int(gain[begin:end].sum())) > 0:
                yield total, begin, end


def _exchanged(problem: Problem, schedule: Schedule, pair: tuple[int, int], begin: int, end: int) -> Schedule:
    tables = {name: getattr(schedule, name).copy() for name in TABLES}
    for table in tables.values():
        table[list(pair), begin:end] = table[list(pair[::-1]), begin:end]
    exchanged = replace(schedule, **tables, trajectory_mw=trajectory_table_mw(problem, tables["online"]))
    return replace(exchanged, cost=total_cost(problem, exchanged))
