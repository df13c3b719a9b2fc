"""Thermal units from the `units` and `curves` tables."""

import math
from collections import defaultdict
from itertools import pairwise

from dayahead.system.assets import CurvePoint, StartCost, ThermalUnit, UnitState
from dayahead.system.rows import CurveRow, UnitRow
from dayahead.system.sheet import Sheet

LONG_AGO_H = 1000.0
"""How long a unit has been in its initial state when the table does not say."""

_SAME_NAME = ThermalUnit.__dataclass_fields__.keys() & UnitRow.model_fields.keys()


def thermal_units(units: Sheet[UnitRow], curves: Sheet[CurveRow]) -> tuple[ThermalUnit, ...]:
    curves.must_name("unit", "unit", units)
    points = defaultdict(list)
    for number, point in curves.rows:
        points[point.unit].append((number, point))
    sound = {number for number, _ in curves.rows}
    spoilt = {name for number, name in curves.column("unit") if number not in sound}
    built = []
    for number, row in units.rows:
        if row.name in spoilt or not curves.readable:
            continue
        if row.name in points:
            if row.heat_rate_gj_per_mwh or row.no_load_gj_per_h:
                units.fault(number, "heat_rate_gj_per_mwh", "the unit has a curve too; give one or the other")
            curve = _listed_curve(row, sorted(points[row.name], key=lambda pair: pair[1].mw), curves)
        else:
            if row.heat_rate_gj_per_mwh is None and row.cost_per_mwh is None:
                units.fault(number, "heat_rate_gj_per_mwh", "the unit has no cost: give this, cost_per_mwh or a curve")
            burn = row.heat_rate_gj_per_mwh or 0
            curve = tuple(_point(row, mw, row.no_load_gj_per_h + burn * mw) for mw in sorted({row.min_mw, row.max_mw}))
        built.append(_unit(row, curve))
    return tuple(built)


def _point(unit: UnitRow, mw: float, fuel_gj_per_h: float, cost_per_h: float | None = None) -> CurvePoint:
    if cost_per_h is None:
        cost_per_h = fuel_gj_per_h * (unit.fuel_price_per_gj or 0)
    return CurvePoint(mw, cost_per_h + (unit.cost_per_mwh or 0) * mw, fuel_gj_per_h)


def _listed_curve(unit: UnitRow, rows: list[tuple[int, CurveRow]], sheet: Sheet[CurveRow]) -> tuple[CurvePoint, ...]:
    for (number, row), limit in ((rows[0], "min_mw"), (rows[-1], "max_mw")):
        if not math.isclose(row.mw, getattr(unit, limit), abs_tol=1e-3):
            sheet.fault(
                number, "mw", f"the curve of {unit.name} must have an end at its {limit}, {getattr(unit, limit):g}"
            )
    for number, row in rows:
        if row.cost_per_h is None and unit.fuel_price_per_gj is None:
            sheet.fault(number, "cost_per_h", f"is required, as {unit.name} has no fuel_price_per_gj")
    outputs = [unit.min_mw, *(row.mw for _, row in rows[1:-1]), unit.max_mw][: len(rows)]
    curve = [
        _point(unit, mw, row.fuel_gj_per_h or 0, row.cost_per_h) for mw, (_, row) in zip(outputs, rows, strict=True)
    ]
    for column in ("cost_per_h", "fuel_gj_per_h"):
        slope = 0.0
        for (number, _), (low, high) in zip(rows[1:], pairwise(curve), strict=True):
            if high.mw <= low.mw:
                sheet.fault(number, "mw", f"{unit.name} has a point at {high.mw:g} MW already")
                return tuple(curve)
            before, slope = slope, (getattr(high, column) - getattr(low, column)) / (high.mw - low.mw)
            if slope < before * (1 - 1e-6) - 1e-9:
                cause = f"the curve of {unit.name} must be convex, but its slope falls from {before:.6g} to {slope:.6g}"
                sheet.fault(number, column, cause)
                return tuple(curve)
    return tuple(curve)


def _unit(row: UnitRow, curve: tuple[CurvePoint, ...]) -> ThermalUnit:
    starts = {0.0: row.start_cost, row.warm_after_h: row.warm_start_cost, row.cold_after_h: row.cold_start_cost}
    online = row.initial_state == "online"
    power_mw = row.min_mw if online and row.initial_mw is None else row.initial_mw or 0.0
    values = {name: value for name in _SAME_NAME if (value := getattr(row, name)) is not None}
    values.setdefault("off_notice_min", row.backup_notice_min or 0.0)
    return ThermalUnit(
        **values,
        curve=curve,
        start_costs=tuple(StartCost(h, cost) for h, cost in starts.items() if h is not None and cost is not None),
        initial=UnitState(online, row.initial_for_h or LONG_AGO_H, power_mw, row.initial_state == "backup"),
    )
