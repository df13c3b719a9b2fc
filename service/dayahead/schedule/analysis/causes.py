"""Why each requirement is missed, read from the schedule: what capacity is out of reach, and what holds it there."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from dayahead.arrays import Floats, Mask
from dayahead.schedule.analysis.fleet import Freedom, per_asset, spent_fuel_limits
from dayahead.schedule.analysis.network import Binding, flows
from dayahead.schedule.problem import Problem
from dayahead.schedule.result import Schedule

NOTHING = 1e-3
Parts = Iterator[tuple[str, Floats]]
"""Each a phrase, and the MW of each unit to which it applies."""


@dataclass(frozen=True)
class Shortfall:
    interval: int
    requirement: str
    """A key of `Schedule.missed`."""
    amount: float
    cause: str


def shortfalls(problem: Problem, schedule: Schedule) -> list[Shortfall]:
    """Over the whole horizon, in order of time. A store's final target is an aim, and missing it is no shortfall."""
    missed = {name: amounts for name, amounts in schedule.missed.items() if name != "storage_target"}
    misses = [(int(t), name) for name, mw in missed.items() for t in np.flatnonzero(mw > NOTHING)]
    if not misses:
        return []
    diagnosis = _Diagnosis(problem, schedule)
    misses.sort(key=lambda miss: (miss[0], miss[1] != "unserved"))
    return [Shortfall(t, name, float(schedule.missed[name][t]), diagnosis.cause(name, t)) for t, name in misses]


class _Diagnosis:
    def __init__(self, problem: Problem, schedule: Schedule) -> None:
        self.problem, self.schedule = problem, schedule
        self.freedom, self.spent = Freedom.of(problem, schedule), spent_fuel_limits(problem, schedule)
        self.binding = flows(problem, schedule).binding
        self.min_mw, self.max_mw = per_asset(problem.units, "min_mw"), per_asset(problem.units, "max_mw")

    def cause(self, requirement: str, t: int) -> str:
        if requirement == "overload":
            return "; ".join(self._lines(t, over_mw=NOTHING)) or "line limits"
        if requirement == "fuel":
            names = ", ".join(limit.name for limit in self.spent if limit.intervals[-1] == t)
            return f"units that must stay online burn more than the fuel limit {names} allows"
        if requirement in ("surplus", "down"):
            return "; ".join(self._too_much(requirement, t))
        if requirement in ("units_online", "inertia"):
            return "; ".join(self._listed(self._not_online(t))) or "every unit of the fleet is online"
        return "; ".join(self._too_little(requirement, t))

    def _too_little(self, requirement: str, t: int) -> list[str]:
        problem, schedule = self.problem, self.schedule
        curtailed_mw = sum(
            p.available_mw[t] - mw[t] for p, mw in zip(problem.renewables, schedule.renewable_mw, strict=True)
        )
        congested = self._lines(t) if requirement == "unserved" and self._has_spare(t, curtailed_mw) else []
        held_back = self._listed(self._held_back(requirement, t))
        if not (causes := congested + held_back):
            plants_mw = sum(plant.available_mw[t] for plant in problem.renewables)
            causes = [
                f"all {self.max_mw.sum() + plants_mw:,.0f} MW of units and renewables is too little for "
                f"{problem.load_mw[t]:,.0f} MW of load" + ("" if requirement == "unserved" else " and its reserve")
            ]
        stores = zip(problem.storage, schedule.storage_mw, schedule.storage_spinning_mw, strict=True)
        if (idle_mw := sum(store.power_mw - mw[t] - spinning[t] for store, mw, spinning in stores)) >= 0.5:
            causes.append(f"storage lacks the energy for {idle_mw:,.0f} MW more")
        return causes

    def _has_spare(self, t: int, curtailed_mw: float) -> bool:
        return (self.freedom.capacity_mw[:, t] - self.schedule.power_mw[:, t]).sum() + curtailed_mw > NOTHING

    def _held_back(self, requirement: str, t: int) -> Parts:
        schedule, capacity_mw = self.schedule, self.freedom.capacity_mw[:, t]
        online, backup_mw = schedule.online[:, t], schedule.backup_mw[:, t]
        yield "lost to derates", np.where(capacity_mw > 0, self.max_mw - capacity_mw, 0)
        yield from self._not_online(t, counted_mw=backup_mw if requirement == "total" else 0 * backup_mw)
        fuelled = np.ones(len(online), dtype=bool)
        for name, burners in self._out_of_fuel(t):
            if requirement == "unserved":
                yield (
                    f"online but held back by the fuel limit {name}",
                    (capacity_mw - schedule.power_mw[:, t]) * online * burners * fuelled,
                )
                fuelled &= ~burners
        slow_mw = capacity_mw - schedule.power_mw[:, t] - schedule.spinning_mw[:, t]
        yield "online but beyond the reach of ramp limits", slow_mw * online * fuelled

    def _not_online(self, t: int, counted_mw: Floats | float = 0.0) -> Parts:
        """Each unit that is not online counts under the first phrase that fits it."""
        freedom, capacity_mw = self.freedom, self.freedom.capacity_mw[:, t]
        yield "on outage", self.max_mw * (capacity_mw == 0)
        left_mw = (capacity_mw - counted_mw) * ~self.schedule.online[:, t]
        for phrase, fits in (
            ("ordered off or into backup", freedom.ordered_off[:, t]),
            ("within its minimum down time", freedom.resting[:, t]),
            *((f"kept off by the fuel limit {name}", burners) for name, burners in self._out_of_fuel(t)),
            ("too slow to arrive from backup", np.asarray(counted_mw) > 0),
            ("left off ahead of an outage or order", self._dictated_after(t)),
            ("available but left off", left_mw > 0),
        ):
            yield phrase, left_mw * fits
            left_mw = left_mw * ~fits

    def _dictated_after(self, t: int) -> Mask:
        freedom = self.freedom
        return (freedom.ordered_off | freedom.ordered_on | (freedom.capacity_mw == 0))[:, t + 1 :].any(axis=1)

    def _out_of_fuel(self, t: int) -> Iterator[tuple[str, Mask]]:
        for limit in self.spent:
            if t in limit.intervals:
                yield limit.name, np.array([unit.name in limit.units for unit in self.problem.units], dtype=bool)

    def _too_much(self, requirement: str, t: int) -> list[str]:
        problem, freedom = self.problem, self.freedom
        least_mw = self.min_mw * self.schedule.online[:, t]
        above_mw = self.schedule.power_mw[:, t] - least_mw
        ordered, bound = freedom.ordered_on[:, t], freedom.bound[:, t]
        parts = [
            ("of minimum output from units that must run", least_mw * ordered),
            ("of minimum output from units within their minimum up time", least_mw * (bound & ~ordered)),
            ("of minimum output from units needed for reserve or other hours", least_mw * ~(bound | ordered)),
        ]
        if requirement == "surplus":
            parts.append(("that ramp limits or reserve keep above the minimum", above_mw))
        else:
            reach_mw = per_asset(problem.units, "ramp_down_mw_per_min") * min(problem.reserve.response_min, 1e9)
            parts.append(("that cannot be ramped down in time", np.maximum(above_mw - reach_mw, 0)))
        causes = self._listed(iter(parts))
        if (must_take_mw := sum(plant.must_take_mw[t] for plant in problem.renewables)) > NOTHING:
            causes.append(f"{must_take_mw:,.0f} MW of must-take output")
        causes.append(f"the load is only {problem.load_mw[t]:,.0f} MW")
        return (self._lines(t) if requirement == "surplus" else []) + causes

    def _listed(self, parts: Parts) -> list[str]:
        """The three largest parts, each with its largest units."""
        largest = sorted((part for part in parts if part[1].sum() > NOTHING), key=lambda part: -part[1].sum())
        return [
            f"{mw.sum():,.{0 if mw.sum() >= 10 else 1}f} MW {phrase} ({self._names(mw)})" for phrase, mw in largest[:3]
        ]

    def _names(self, mw: Floats) -> str:
        names = [self.problem.units[row].name for row in np.argsort(-mw, kind="stable") if mw[row] > 1e-6]
        return ", ".join(names) if len(names) <= 3 else f"{', '.join(names[:2])} and {len(names) - 2} more"

    def _lines(self, t: int, over_mw: float = -np.inf) -> list[str]:
        lines = [each for each in self.binding if each.interval == t and abs(each.flow_mw) - each.limit_mw > over_mw]
        lines.sort(key=lambda each: each.limit_mw - abs(each.flow_mw))
        return [_describe(each) for each in lines[:3]]


def _describe(line: Binding) -> str:
    over = abs(line.flow_mw) > line.limit_mw + NOTHING
    load = f"carries {abs(line.flow_mw):,.1f} MW against" if over else "is at"
    outage = "" if line.after_loss_of is None else f" after the loss of {line.after_loss_of}"
    return f"line {line.branch} {load} its limit of {line.limit_mw:,.0f} MW{outage}"
