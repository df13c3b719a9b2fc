"""Cases in the format of pglib-uc, the IEEE PES unit-commitment benchmark, and their solutions."""

import json
import math
from datetime import UTC, datetime
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np

from dayahead.arrays import Floats
from dayahead.errors import Fault, InputError
from dayahead.schedule.problem import Problem, Renewable, Reserve
from dayahead.schedule.result import Solution
from dayahead.size_limits import read_bytes
from dayahead.system.assets import CurvePoint, StartCost, ThermalUnit, UnitState
from dayahead.system.time import HOUR, Horizon

START = datetime(2000, 1, 1, tzinfo=UTC)
"""Cases have periods but no dates."""
ROUNDING = 1e-6
LARGEST = 1e12
MOST_FAULTS = 20


def read_case(path: Path) -> Problem:
    """Read a `.json` or `.json.gz` case. Every fault is reported, by unit, field and period."""
    faults: list[str] = []
    problem = _problem(_Record(_document(path), "", faults))
    if problem is None or faults:
        more = [f"and {len(faults) - MOST_FAULTS} more faults"] if len(faults) > MOST_FAULTS else []
        raise InputError(*(Fault(cause, str(path)) for cause in faults[:MOST_FAULTS] + more))
    return problem


def solution_document(problem: Problem, solution: Solution) -> dict[str, Any]:
    schedule = solution.schedule
    return {
        "format": 1,
        "objective": schedule.cost,
        "bound": solution.bound,
        "gap": solution.gap,
        "seconds": solution.seconds,
        "timed_out": solution.timed_out,
        "thermal": {
            unit.name: {
                "on": schedule.online[row].astype(int).tolist(),
                "power": schedule.power_mw[row].tolist(),
                "reserve": schedule.spinning_mw[row].tolist(),
            }
            for row, unit in enumerate(problem.units)
        },
        "renewable": {
            plant.name: {"power": mw.tolist()}
            for plant, mw in zip(problem.renewables, schedule.renewable_mw, strict=True)
        },
    }


def _document(path: Path) -> Any:
    def unique(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        if len(mapping := dict(pairs)) < len(pairs):
            names = [name for name, _ in pairs]
            raise InputError(Fault(f"{max(names, key=names.count)} is given more than once", str(path)))
        return mapping

    content = read_bytes(path)
    try:
        return json.loads(content, object_pairs_hook=unique)
    except (ValueError, RecursionError) as error:
        raise InputError(Fault(f"is not JSON: {error}", str(path))) from None


class _Record:
    """A JSON object whose fields are read with checks. A faulty field is noted, and read as a stand-in."""

    def __init__(self, fields: Any, where: str, faults: list[str]) -> None:
        self.fields, self.where, self.faults, self._before = fields, where, faults, len(faults)
        if not isinstance(fields, dict):
            self.fault("must be a JSON object")

    @property
    def sound(self) -> bool:
        return len(self.faults) == self._before

    def fault(self, cause: str) -> None:
        self.faults.append(f"{self.where}{cause}")

    def get(self, name: str, kind: type, wanted: str) -> Any:
        if not isinstance(self.fields, dict):
            return None
        if name not in self.fields:
            self.fault(f"{name} is missing")
        elif not isinstance(self.fields[name], kind):
            self.fault(f"{name} must be {wanted}")
        else:
            return self.fields[name]
        return None

    def number(self, name: str, least: float = 0.0) -> float:
        known = isinstance(self.fields, dict) and name in self.fields
        value = self.get(name, object, "")
        return self._checked(value, name, least) if known else 0.0

    def flag(self, name: str) -> bool:
        if (value := self.number(name)) not in (0, 1):
            self.fault(f"{name} must be 0 or 1, not {value:g}")
        return bool(value)

    def series(self, name: str, periods: int, least: float = 0.0) -> Floats:
        values = self.get(name, list, "a list with a number for each period")
        if values is not None and len(values) != periods:
            self.fault(f"{name} has {len(values)} values, but time_periods is {periods}")
        return np.array([self._checked(each, f"{name} in period {t}", least) for t, each in enumerate(values or [], 1)])

    def entries(self, name: str) -> list["_Record"]:
        if (values := self.get(name, list, "a list")) == []:
            self.fault(f"{name} needs at least one entry")
        return [_Record(each, f"{self.where}{name} entry {n}: ", self.faults) for n, each in enumerate(values or [], 1)]

    def _checked(self, value: Any, name: str, least: float) -> float:
        if not isinstance(value, int | float) or not abs(value) <= LARGEST:
            self.fault(f"{name} must be a number within ±{LARGEST:g}, not {json.dumps(value)[:40]}")
            return 0.0
        if value < least - ROUNDING:
            self.fault(f"{name} must be at least {least:g}, not {value:g}")
        return max(float(value), least)


def _problem(case: _Record) -> Problem | None:
    periods = case.number("time_periods", least=1)
    if periods != int(periods):
        case.fault(f"time_periods must be a whole number, not {periods:g}")
    if not case.sound:
        return None
    count = int(periods)
    case.fields = {"renewable_generators": {}} | case.fields
    load_mw, reserve_mw = case.series("demand", count), case.series("reserves", count)
    thermal = case.get("thermal_generators", dict, "an object with an entry for each unit") or {}
    plants = case.get("renewable_generators", dict, "an object with an entry for each unit") or {}
    units = [_unit(name, _Record(each, f"unit {name}: ", case.faults)) for name, each in thermal.items()]
    renewables = [_plant(name, _Record(each, f"unit {name}: ", case.faults), count) for name, each in plants.items()]
    return Problem(Horizon(START, HOUR, count), load_mw, Reserve(reserve_mw), tuple(units), tuple(renewables))


def _plant(name: str, record: _Record, periods: int) -> Renewable:
    least, most = (record.series(f"power_output_{end}", periods, -math.inf) for end in ("minimum", "maximum"))
    for t in np.flatnonzero(least > most + ROUNDING) if record.sound else ():
        record.fault(f"power_output_minimum is above power_output_maximum in period {t + 1}")
    return Renewable(name, most, least)


def _unit(name: str, record: _Record) -> ThermalUnit:
    number, online = record.number, record.flag("unit_on_t0")
    up_h, down_h, power_mw = number("time_up_t0"), number("time_down_t0"), number("power_output_t0")
    points = record.entries("piecewise_production")
    starts = [StartCost(each.number("lag"), each.number("cost")) for each in record.entries("startup")]
    unit = ThermalUnit(
        name,
        min_mw=number("power_output_minimum"),
        max_mw=number("power_output_maximum"),
        curve=tuple(CurvePoint(point.number("mw"), point.number("cost", -math.inf)) for point in points),
        initial=UnitState(online, up_h if online else down_h, power_mw * online),
        start_costs=tuple(sorted(starts, key=lambda start: start.off_h)),
        min_up_h=number("time_up_minimum"),
        min_down_h=number("time_down_minimum"),
        ramp_up_mw_per_min=number("ramp_up_limit") / 60,
        ramp_down_mw_per_min=number("ramp_down_limit") / 60,
        start_ramp_mw=number("ramp_startup_limit"),
        stop_ramp_mw=number("ramp_shutdown_limit"),
        must_run=record.flag("must_run"),
    )
    if record.sound and (cause := _contradiction(unit)):
        record.fault(cause)
    return unit


def _contradiction(unit: ThermalUnit) -> str | None:
    initial, mw = unit.initial, [point.mw for point in unit.curve]
    if unit.min_mw > unit.max_mw:
        return f"power_output_minimum ({unit.min_mw:g}) is above power_output_maximum ({unit.max_mw:g})"
    if abs(mw[0] - unit.min_mw) > ROUNDING or mw[-1] < unit.max_mw - ROUNDING or mw != sorted(mw):
        return "piecewise_production must rise in mw from power_output_minimum to power_output_maximum"
    pieces = [(low, high) for low, high in pairwise(unit.curve) if high.mw > low.mw + ROUNDING]
    slopes = [(high.cost_per_h - low.cost_per_h) / (high.mw - low.mw) for low, high in pieces]
    if any(later < earlier - 1e-5 * max(1.0, abs(earlier)) for earlier, later in pairwise(slopes)):
        return "piecewise_production must be convex: its cost for each further MW may not fall"
    if any(colder.cost < hotter.cost for hotter, colder in pairwise(unit.start_costs)):
        return "startup costs may not fall as the lag grows"
    if initial.online and not unit.min_mw - ROUNDING <= initial.power_mw <= unit.max_mw + ROUNDING:
        return f"power_output_t0 ({initial.power_mw:g}) is outside the limits of a unit that is on"
    if unit.must_run and not initial.online and initial.for_h < unit.min_down_h:
        return "must_run cannot hold in period 1, because time_down_t0 is below time_down_minimum"
    return None
