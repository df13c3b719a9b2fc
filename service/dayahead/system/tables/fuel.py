"""The `fuel_limits` table: which units each limit covers, and whether their burn is known."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

from dayahead.system.dated import fuel_key
from dayahead.system.tables.rows import CurveRow, FuelLimitRow, UnitRow
from dayahead.system.tables.sheet import Sheet, must_be_unique

Blank = tuple[Sheet[Any], int, str]
"""A cell: its table, row and column."""


@dataclass(frozen=True)
class DailyFuelLimit:
    name: str
    units: frozenset[str]
    max_gj: float
    second_units: frozenset[str] = frozenset()
    """Those that burn it as their second fuel."""


def fuel_limits(
    sheet: Sheet[FuelLimitRow], units: Sheet[UnitRow], curves: Sheet[CurveRow]
) -> tuple[DailyFuelLimit, ...]:
    """A unit whose burn is only partly given is refused under a limit, and remarked on otherwise."""
    must_be_unique("name", sheet)
    limits = []
    limited_by: dict[str, str] = {}
    for number, row in sheet.rows:
        burners = [unit for unit in units if _covers(row, unit.fuel, unit.station)]
        seconds = frozenset(
            unit.name for unit in units if unit.second_fuel and _covers(row, unit.second_fuel, unit.station)
        )
        if not burners and not seconds and len(units.rows) == len(units.cells):
            sheet.fault(number, "fuel", f"no unit{' at ' + row.station if row.station else ''} burns {row.fuel!r}")
        if curves.readable and (unmetered := [unit.name for unit in burners if not _has_a_burn(unit, curves)]):
            sheet.refuse(
                number, "fuel", f"{unmetered[0]} has no heat rate or fuel curve, so its fuel cannot be counted"
            )
        limited_by |= {unit.name: row.name for unit in burners}
        limits.append(DailyFuelLimit(row.name, frozenset(unit.name for unit in burners), row.max_gj_per_day, seconds))
    for number, unit in units.rows:
        for table, at, column in _blanks_in_burn(number, unit, units, curves):
            if limit := limited_by.get(unit.name):
                table.refuse(at, column, f"is required, as the fuel limit {limit} counts what {unit.name} burns")
            else:
                table.remark(at, column, f"is blank, so what {unit.name} burns is not wholly known")
        if unit.name not in limited_by and _has_a_burn(unit, curves):
            for row in sheet:
                if _covers(row, unit.fuel or row.fuel, unit.station or row.station):
                    cause = f"is blank, so the fuel limit {row.name} does not cover {unit.name}"
                    units.remark(number, "station" if unit.fuel else "fuel", cause)
    return tuple(limits)


def _covers(limit: FuelLimitRow, fuel: str, station: str) -> bool:
    return fuel_key(fuel) == fuel_key(limit.fuel) and fuel_key(limit.station) in ("", fuel_key(station))


def _has_a_burn(unit: UnitRow, curves: Sheet[CurveRow]) -> bool:
    sound = dict(curves.rows)
    points = [sound.get(number) for number, name in curves.column("unit") if name == unit.name]
    listed = any(point is None or point.fuel_gj_per_h for point in points)  # a faulty row has its own message
    return listed or bool(unit.heat_rate_gj_per_mwh or unit.no_load_gj_per_h)


def _blanks_in_burn(number: int, unit: UnitRow, units: Sheet[UnitRow], curves: Sheet[CurveRow]) -> Iterator[Blank]:
    """The cells that would be taken for no fuel, of a unit that gives a part of its burn."""
    points = [(at, row) for at, row in curves.rows if row.unit == unit.name]
    if any(row.fuel_gj_per_h is not None for _, row in points):
        yield from ((curves, at, "fuel_gj_per_h") for at, row in points if row.fuel_gj_per_h is None)
    elif not points and unit.no_load_gj_per_h and unit.heat_rate_gj_per_mwh is None and unit.cost_per_mwh is not None:
        yield units, number, "heat_rate_gj_per_mwh"
