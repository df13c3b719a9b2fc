"""One view of everything that puts power into a bus, whatever its kind.

Costs, flows, risk, the stress test and the plan document loop over `resources_of`, and name no kind themselves. A new
kind of resource is one function here and an entry in `KINDS`. Arrays have one value for each interval.
"""

from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from dayahead.arrays import Floats
from dayahead.schedule.costs import fuel_cost_per_h, start_costs
from dayahead.schedule.problem import Problem
from dayahead.schedule.result import Schedule


@dataclass(frozen=True, eq=False)
class Reservoir:
    """The energy behind a resource that can run out."""

    level_mwh: Floats
    """At the end of the interval."""
    usable_mwh: Floats
    """What can be drawn in the interval, before losses."""
    target_mwh: float
    """The level aimed for at the end of the horizon."""
    charge_efficiency: float = 1.0
    discharge_efficiency: float = 1.0

    def lasting_mw(self, t: int, drawn_mwh: Floats | float, step_h: float) -> Floats:
        """The output that it can keep up for one interval, when `drawn_mwh` more than planned is gone already."""
        return np.maximum(self.usable_mwh[t] - drawn_mwh, 0) * self.discharge_efficiency / step_h

    def taken_mwh(self, output_mw: Floats | float, step_h: float) -> Floats:
        return output_mw * np.where(output_mw > 0, 1 / self.discharge_efficiency, self.charge_efficiency) * step_h


@dataclass(frozen=True, eq=False)
class Resource:
    name: str
    kind: str
    """`thermal`, `wind`, `solar`, `other`, `storage` or `interrupted`."""
    bus: str
    power_mw: Floats
    """Into the bus. Load that is interrupted counts as supply."""
    least_mw: Floats
    """How far down it could be taken without a stop."""
    spinning_mw: Floats
    backup_mw: Floats
    spare_mw: Floats
    """What more it can give at once that does not count as reserve, such as curtailed wind."""
    costs: Mapping[str, Floats] = field(default_factory=dict)
    """Money in each interval, by the part of the plan's cost under which it is shown."""
    co2_t: Floats | float = 0.0
    reservoir: Reservoir | None = None
    stated: Mapping[str, Any] = field(default_factory=dict)
    """What its part of the plan document holds beyond the schedule's tables."""

    @property
    def is_demand(self) -> bool:
        """Whether its power is load that is not drawn."""
        return self.kind == "interrupted"

    @property
    def is_forecast(self) -> bool:
        return self.kind in ("wind", "solar", "other")


@dataclass(frozen=True)
class Kind:
    assets: str
    """The field of `Problem` that lists them."""
    group: str
    """The field of the plan document that holds them by name."""
    tables: Mapping[str, str]
    """The tables of `Schedule`, by their field in an asset's part of the document. A bare list has the field ''."""
    describe: Callable[[Problem, Schedule], Iterable[Resource]]


def _units(problem: Problem, schedule: Schedule) -> Iterator[Resource]:
    step_h, nothing = problem.horizon.step_h, np.zeros(problem.horizon.count)
    for row, unit in enumerate(problem.units):
        online, power_mw = schedule.online[row], schedule.power_mw[row]
        co2_t = unit.co2_t_per_mwh * step_h * power_mw
        costs = {
            "running": fuel_cost_per_h(unit, power_mw) * online * step_h,
            "start": start_costs(unit, online, step_h),
            "standby": unit.standby_cost_per_h * step_h * schedule.backup[row],
            "co2": problem.co2_price_per_t * co2_t,
        }
        reserve_mw = schedule.spinning_mw[row], schedule.backup_mw[row]
        yield Resource(
            unit.name, "thermal", unit.bus, power_mw, unit.min_mw * online, *reserve_mw, nothing, costs, co2_t
        )


def _plants(problem: Problem, schedule: Schedule) -> Iterator[Resource]:
    for plant, mw in zip(problem.renewables, schedule.renewable_mw, strict=True):
        stated = {"available_mw": plant.available_mw, "kind": plant.kind}
        nothing, spare_mw = np.zeros(len(mw)), plant.available_mw - mw
        yield Resource(
            plant.name, plant.kind, plant.bus, mw, plant.must_take_mw, nothing, nothing, spare_mw, stated=stated
        )


def _stores(problem: Problem, schedule: Schedule) -> Iterator[Resource]:
    for row, store in enumerate(problem.storage):
        mw, level_mwh = schedule.storage_mw[row], schedule.storage_mwh[row]
        usable_mwh = np.append(store.initial_mwh, level_mwh[:-1]) - store.min_mwh
        yield Resource(
            store.name,
            "storage",
            store.bus,
            mw,
            least_mw=np.full(len(mw), -store.power_mw),
            spinning_mw=schedule.storage_spinning_mw[row],
            backup_mw=np.zeros(len(mw)),
            spare_mw=np.zeros(len(mw)),
            costs={"storage": store.cost_per_mwh * problem.horizon.step_h * np.maximum(mw, 0)},
            reservoir=Reservoir(
                level_mwh, usable_mwh, store.final_mwh, store.charge_efficiency, store.discharge_efficiency
            ),
        )


def _interruptible(problem: Problem, schedule: Schedule) -> Iterator[Resource]:
    for load, mw in zip(problem.interruptible, schedule.interrupted_mw, strict=True):
        nothing, costs = np.zeros(len(mw)), {"interruption": load.cost_per_mwh * problem.horizon.step_h * mw}
        yield Resource(load.name, "interrupted", load.bus, mw, nothing, nothing, nothing, load.max_mw - mw, costs)


KINDS = (
    Kind("units", "units", {name: name for name in ("power_mw", "spinning_mw", "backup_mw")}, _units),
    Kind("renewables", "renewables", {"power_mw": "renewable_mw"}, _plants),
    Kind(
        "storage",
        "storage",
        {"power_mw": "storage_mw", "energy_mwh": "storage_mwh", "spinning_mw": "storage_spinning_mw"},
        _stores,
    ),
    Kind("interruptible", "interrupted_mw", {"": "interrupted_mw"}, _interruptible),
)


def resources_of(problem: Problem, schedule: Schedule) -> list[Resource]:
    """Thermal units first, in the problem's order."""
    return [resource for kind in KINDS for resource in kind.describe(problem, schedule)]


def table_of(resources: Iterable[Resource], column: str, count: int) -> Floats:
    """One array of each resource, as a table of `count` intervals even if there is none."""
    return np.array([getattr(resource, column) for resource in resources], float).reshape(-1, count)


def costs_by_part(resources: Iterable[Resource], count: int | None = None) -> dict[str, float]:
    """Of the first `count` intervals, or of all."""
    parts: dict[str, float] = {}
    for resource in resources:
        for part, money in resource.costs.items():
            parts[part] = parts.get(part, 0.0) + float(money[:count].sum())
    return parts


def total_cost(problem: Problem, schedule: Schedule) -> float:
    return sum(costs_by_part(resources_of(problem, schedule)).values())
