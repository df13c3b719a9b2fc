"""The `dated` table: what can be dated, and the checks on each row."""

import math
from collections import defaultdict
from collections.abc import Iterator
from itertools import pairwise
from typing import Annotated, Any, cast

from pydantic import FiniteFloat, TypeAdapter, ValidationError

from dayahead.system.dated import CO2, SCHEDULED, Dated, DatedSeries, DatedValue, fuel_key, fuel_name
from dayahead.system.tables import rows
from dayahead.system.tables.sheet import Sheet, Workbook
from dayahead.system.toml import cause_of, suggestion

DATABLE: dict[type[rows.Row], tuple[str, ...]] = {
    rows.UnitRow: ("min_mw", "max_mw", "must_run", "fuel_price_per_gj", "cost_per_mwh"),
    rows.HydroRow: ("min_mw", "max_mw", "min_release_mw", "water_value_per_mwh", "initial_mwh", "final_mwh"),
    rows.TieRow: ("import_mw", "export_mw", "import_price_per_mwh", "export_price_per_mwh", "reserve_mw", SCHEDULED),
    rows.StorageRow: ("power_mw",),
    rows.BranchRow: ("limit_mw", "emergency_mw"),
    rows.LinkRow: ("limit_mw",),
    rows.InterfaceRow: ("limit_mw", "reverse_mw"),
    rows.FuelLimitRow: ("max_gj_per_day",),
}
_FUEL_PRICE = "fuel_price_per_gj"
_MONEY: TypeAdapter[float] = TypeAdapter(rows.Money)
Numbered = tuple[int, DatedValue | DatedSeries]


def read_dated(book: Workbook) -> Dated:
    """A fuel's rows are kept under its `fuel_name`."""
    sheet = book.read(rows.DatedRow)
    if not sheet.cells:
        return Dated()
    reader = _Reader(book, sheet)
    found: list[Numbered] = []
    for number, row in sheet.rows:
        try:
            found += [(number, each)] if (each := reader.checked(number, row)) else []
        except _CellError as error:
            sheet.fault(number, *error.args)
    _must_not_overlap(sheet, found)
    values = [(number, each) for number, each in found if isinstance(each, DatedValue)]
    dated = Dated(tuple(each for _, each in values), tuple(each for _, each in found if isinstance(each, DatedSeries)))
    reader.compare_limits(dated, values)
    widened = {
        (unit.name, column): getattr(unit, column)
        for unit in book.read(rows.UnitRow)
        for column, outermost in (("min_mw", min), ("max_mw", max))
        if getattr(unit, column) != outermost([getattr(unit, column), *(r.value for r in dated.of(unit.name, column))])
    }
    return Dated(dated.rows, dated.series, tabled=widened)


class _CellError(Exception):
    """The column and the cause of a row's fault."""


class _Reader:
    def __init__(self, book: Workbook, sheet: Sheet[rows.DatedRow]) -> None:
        self.book, self.sheet = book, sheet
        self.owners: dict[str, list[Any]] = defaultdict(list)
        for model in DATABLE:
            for row in book.read(model):
                self.owners[row.name].append(row)  # type: ignore[attr-defined]
        self.burners: dict[str, list[rows.UnitRow]] = defaultdict(list)
        for unit in book.read(rows.UnitRow):
            self.burners[fuel_key(unit.fuel)].append(unit)
            if unit.second_fuel:
                self.burners.setdefault(fuel_key(unit.second_fuel), [])
        curves = book.read(rows.CurveRow)
        self.curved = {row.unit for row in curves}
        self.costed = {row.unit for row in curves if row.cost_per_h is not None}

    def checked(self, number: int, row: rows.DatedRow) -> DatedValue | DatedSeries | None:
        name, column = row.name, row.column.lower()
        owner = next((each for each in self.owners.get(name, ()) if column in DATABLE[type(each)]), None)
        kind, (least, most) = _MONEY, (0.0, rows.MOST_MONEY)
        if owner and column == SCHEDULED:
            kind, least, most = TypeAdapter(FiniteFloat), -math.inf, math.inf
        elif owner:
            spec = type(owner).model_fields[column]
            kind = TypeAdapter(cast(Any, Annotated[spec.annotation, spec]))
            least, most = _range(owner, column)
            if cause := self._objection(owner, column):
                raise _CellError("column", cause)
        elif column == _FUEL_PRICE and (burners := self.burners.get(fuel_key(name))) is not None:
            name = fuel_name(name)
            for cause in filter(None, (self._objection(unit, column) for unit in burners)):
                self.sheet.remark(number, "name", f"does not reach every unit of the fuel: {cause}")
        elif column == CO2[1] and row.name.lower() in (CO2[0], "costs"):
            name = CO2[0]
        else:
            self._unknown(number, row)
            return None
        if row.series and column == "initial_mwh":
            raise _CellError("series", "a level is read at one time; give it as a value")
        if row.series:
            return DatedSeries(name, column, row.start, row.end, row.series, least, most)
        try:
            value = float(kind.validate_python(row.value) if column == "must_run" else self._number(row.value, kind))
        except ValidationError as error:
            raise _CellError("value", f"{row.value!r} {cause_of(dict(error.errors()[0]))}") from None
        except ValueError as error:
            raise _CellError("value", str(error)) from None
        extends = isinstance(owner, rows.UnitRow) and name not in self.curved
        if not extends and not least <= value <= most:
            known = ", where its curve is known" if isinstance(owner, rows.UnitRow) else ""
            raise _CellError("value", f"{value:g} is outside {name}'s {least:g} to {most:g}{known}")
        return DatedValue(name, column, row.start, row.end, value)

    def _number(self, text: str, kind: TypeAdapter[float]) -> float:
        """A limit whose table needs it above 0 may still be 0 for a time."""
        value = self.sheet.number(text)
        return value and kind.validate_python(value)

    def _objection(self, owner: Any, column: str) -> str | None:
        if column == "must_run" and owner.adds_to:
            return "must_run belongs to the plant's first row; an order can keep a stage online"
        if column == _FUEL_PRICE and owner.name in self.costed:
            return f"the curve of {owner.name} gives cost_per_h, so a fuel price has no effect"
        if column == _FUEL_PRICE and not (owner.name in self.curved or owner.heat_rate_gj_per_mwh):
            return None if owner.no_load_gj_per_h else f"{owner.name} has no heat rate, so a fuel price has no effect"
        if column.endswith(("initial_mwh", "final_mwh")) and owner.reservoir_mwh is None:
            return f"{owner.name} has no reservoir_mwh"
        return None

    def _unknown(self, number: int, row: rows.DatedRow) -> None:
        columns = [column for owner in self.owners.get(row.name, ()) for column in DATABLE[type(owner)]]
        columns += [_FUEL_PRICE] * (fuel_key(row.name) in self.burners) + [CO2[1]] * (row.name.lower() == CO2[0])
        sheets = self.book.sheets
        tables = [model for model, each in sheets.items() if model is not rows.DatedRow and _names(each, row.name)]
        if columns:
            cause = f"{row.column!r} of {row.name} cannot be dated; these can: {', '.join(dict.fromkeys(columns))}"
            self.sheet.fault(number, "column", cause)
        elif any(model in DATABLE for model in tables) or not all(sheets[model].readable for model in DATABLE):
            pass  # its own row or table has a fault
        elif tables:
            self.sheet.fault(number, "name", f"{row.name} is in the {tables[0].table} table, which cannot be dated")
        else:
            close = suggestion(row.name, [*self.owners, *filter(None, self.burners), CO2[0]])
            self.sheet.fault(number, "name", f"there is no asset, branch, fuel limit or fuel {row.name!r}{close}")

    def compare_limits(self, dated: Dated, values: list[tuple[int, DatedValue]]) -> None:
        """At no time may a minimum lie above its maximum. A maximum of 0 takes the asset out."""
        for number, row in values:
            if row.column in ("min_mw", "max_mw"):
                owner = next(each for each in self.owners[row.name] if "min_mw" in DATABLE[type(each)])
                other = "max_mw" if row.column == "min_mw" else "min_mw"
                for value in _during(dated, row, other, getattr(owner, other)):
                    low, high = (row.value, value) if other == "max_mw" else (value, row.value)
                    if low > high > 0:
                        self.sheet.fault(number, "value", f"min_mw ({low:g}) would be above max_mw ({high:g})")
                        break


def _during(dated: Dated, row: DatedValue, column: str, default: float) -> Iterator[float]:
    """The values that another column of the same name takes in a row's window."""
    edges = (edge for each in dated.of(row.name, column) for edge in (each.start, each.end))
    for time in (row.start, *(edge for edge in edges if row.start < edge < row.end)):
        yield default if (value := dated.at(row.name, column, time)) is None else value


def _names(sheet: Sheet[Any], name: str) -> bool:
    return any(cell == name for _, cell in sheet.column("name"))


def _range(owner: Any, column: str) -> tuple[float, float]:
    if isinstance(owner, rows.UnitRow) and column.endswith("_mw"):
        return owner.min_mw * (column == "min_mw"), owner.max_mw
    if column in ("initial_mwh", "final_mwh"):
        return 0.0, owner.reservoir_mwh or 0.0
    if column == "must_run":
        return 0.0, 1.0
    return -math.inf if column.endswith("_price_per_mwh") else 0.0, math.inf


def _must_not_overlap(sheet: Sheet[rows.DatedRow], found: list[Numbered]) -> None:
    by_cell = defaultdict(list)
    for number, row in sorted(found, key=lambda each: each[1].start):
        by_cell[row.name, row.column].append((number, row))
    for (name, column), listed in by_cell.items():
        latest = listed[0]
        for before, (number, row) in pairwise(listed):
            latest = max(latest, before, key=lambda each: each[1].end)
            if row.start < latest[1].end:
                sheet.fault(number, "start", f"overlaps row {latest[0]}, which also dates the {column} of {name}")
