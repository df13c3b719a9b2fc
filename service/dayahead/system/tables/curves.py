"""A unit's cost and fuel curve, from its heat rate or from its rows of the `curves` table."""

from itertools import pairwise

import numpy as np

from dayahead.arrays import Floats
from dayahead.system.assets import CurvePoint
from dayahead.system.tables.convexity import lower_hull, rounding, rounding_of_outputs, worst_bend
from dayahead.system.tables.rows import CurveRow, UnitRow
from dayahead.system.tables.sheet import Sheet

Points = list[tuple[int, CurveRow]]
"""A unit's rows with their numbers, by rising output."""


def straight_curve(unit: UnitRow) -> tuple[CurvePoint, ...]:
    mw = np.unique([unit.min_mw, unit.max_mw])
    burn = unit.no_load_gj_per_h + (unit.heat_rate_gj_per_mwh or 0) * mw
    return _points(mw, burn * (unit.fuel_price_per_gj or 0) + _other_costs(unit, mw), burn)


def _other_costs(unit: UnitRow, mw: Floats) -> Floats:
    return unit.no_load_cost_per_h + (unit.cost_per_mwh or 0) * mw


def listed_curve(unit: UnitRow, rows: Points, sheet: Sheet[CurveRow]) -> tuple[tuple[CurvePoint, ...], bool]:
    """The curve, and whether it is convex.

    A curve with a blank fuel cell has no usable burn; `fuel.fuel_limits` lets no limit count on it.
    """
    _check_cells(unit, rows, sheet)
    cells = dict(sheet.cells)

    def column(name: str) -> tuple[Floats, list[str]]:
        return np.array([getattr(row, name) or 0.0 for _, row in rows]), [cells[n].get(name, "") for n, _ in rows]

    mw = np.array([unit.min_mw, *(row.mw for _, row in rows[1:-1]), unit.max_mw][: len(rows)])
    burn, price = column("fuel_gj_per_h")[0], unit.fuel_price_per_gj or 0
    priced = np.array([row.cost_per_h is None for _, row in rows])
    cost = np.where(priced, burn * price, column("cost_per_h")[0]) + _other_costs(unit, mw)
    for (number, _), (low, high) in zip(rows[1:], pairwise(mw), strict=True):
        if high <= low:
            sheet.fault(number, "mw", f"{unit.name} has a point at {high:g} MW already")
            return _points(mw, cost, burn), True
    mw_rounding = rounding_of_outputs(*column("mw")) + np.abs(mw - column("mw")[0])
    burn_rounding = rounding(*column("fuel_gj_per_h"))
    cost_rounding = np.where(priced, burn_rounding * price, rounding(*column("cost_per_h")))
    checked = {"cost_per_h": (cost, cost_rounding)}
    if all(row.fuel_gj_per_h is not None for _, row in rows):
        fuel = {"fuel_gj_per_h": (burn, burn_rounding)}
        checked = fuel | checked if priced.all() else checked | fuel
    bends = {name: _bend(mw, *column_and_rounding, mw_rounding) for name, column_and_rounding in checked.items()}
    convex = not any(bends.values())
    for name, (values, _) in checked.items():
        before = values[0] if convex else np.maximum.accumulate(values)  # rounding may dent a flat convex curve
        if (fall := before - values).max() > 1e-9 * np.ptp(mw):
            worst = int(np.argmax(fall))
            cause = f"must not fall as the output rises, but it does from {values[worst] + fall[worst]:.6g}"
            sheet.fault(rows[worst][0], name, f"the curve of {unit.name} {cause}")
            return _points(mw, cost, burn), convex
    if convex:
        return _points(mw, lower_hull(mw, cost), lower_hull(mw, burn) if "fuel_gj_per_h" in checked else burn), True
    name, bend = next((name, bend) for name, bend in bends.items() if bend)
    low, high = (np.diff(checked[name][0]) / np.diff(mw))[bend - 1 : bend + 1]
    cause = f"is not convex, as its slope falls from {low:.6g} to {high:.6g}; it is planned as it is, but more slowly"
    sheet.remark(rows[bend + 1][0], name, f"the curve of {unit.name} {cause}")
    return _points(mw, cost, burn), False


def _check_cells(unit: UnitRow, rows: Points, sheet: Sheet[CurveRow]) -> None:
    for (number, row), limit in ((rows[0], "min_mw"), (rows[-1], "max_mw")):
        off_mw = abs(row.mw - getattr(unit, limit))
        cause = f"the curve of {unit.name} must have an end at its {limit}, {getattr(unit, limit):g}"
        if off_mw > 1e-3 * (1 + 1e-6):
            sheet.fault(number, "mw", cause)
        elif off_mw > 0.01 * unit.max_mw:
            sheet.refuse(number, "mw", cause)
    for number, row in rows:
        if row.cost_per_h is None and unit.fuel_price_per_gj is None:
            sheet.fault(number, "cost_per_h", f"is required, as {unit.name} has no fuel_price_per_gj")


def _bend(mw: Floats, values: Floats, own_rounding: Floats, mw_rounding: Floats) -> int | None:
    """The point at which the curve is furthest from convex, if that is beyond the rounding of its cells."""
    if len(mw) < 2:
        return None
    return worst_bend(mw, values, own_rounding + mw_rounding * abs(np.ptp(values) / np.ptp(mw)))


def _points(mw: Floats, cost_per_h: Floats, fuel_gj_per_h: Floats) -> tuple[CurvePoint, ...]:
    return tuple(CurvePoint(*point) for point in np.column_stack([mw, cost_per_h, fuel_gj_per_h]).tolist())
