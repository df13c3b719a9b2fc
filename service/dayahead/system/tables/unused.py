"""Cells and files that are sound, but have no effect. `dayahead check` and each plan's warnings list them."""

import difflib
from collections.abc import Iterable
from typing import Any

from dayahead.errors import Fault
from dayahead.readers.records import ENDINGS
from dayahead.system.tables import rows
from dayahead.system.tables.sheet import Sheet, Workbook


def remark_on_unused(book: Workbook, size_mw: dict[str, float]) -> None:
    """For a workbook whose tables have all been read. `size_mw` has all that an outage can name."""
    units, buses = book.read(rows.UnitRow), book.read(rows.BusRow)
    plants = book.read(rows.WindRow), book.read(rows.SolarRow), book.read(rows.InfeedRow)
    _units(units, book.read(rows.CurveRow))
    _infeeds(plants[2])
    others = rows.StorageRow, rows.InterruptibleRow, rows.HydroRow, rows.TieRow
    _buses(buses, (units, *plants, *(book.sheets[model] for model in others)))
    _ties(book.read(rows.TieRow))
    _outages(book.read(rows.OutageRow), size_mw)
    _special_days(book.read(rows.SpecialDayRow))
    _misnamed_files(book)


def _units(units: Sheet[rows.UnitRow], curves: Sheet[rows.CurveRow]) -> None:
    listed, priced = {row.unit for row in curves}, {row.unit for row in curves if row.cost_per_h is None}
    for number, row in units.rows:
        if row.fuel_price_per_gj and row.name in listed - priced:
            units.remark(number, "fuel_price_per_gj", "is not used, as the unit's curve gives cost_per_h throughout")
        burns = row.heat_rate_gj_per_mwh is not None or row.no_load_gj_per_h or row.start_fuel_gj
        if row.fuel_price_per_gj and row.name not in listed and not burns:
            units.remark(number, "fuel_price_per_gj", "is not used, as the unit has no heat rate")
        if row.backup_notice_min is None and row.standby_cost_per_h:
            units.remark(number, "standby_cost_per_h", "is not used, as a unit needs backup_notice_min to be in backup")
        if row.backup_notice_min is None and row.initial_state == "backup":
            units.remark(number, "initial_state", "is taken as off, as a unit needs backup_notice_min to be in backup")
        if row.warm_after_h == row.cold_after_h and row.warm_start_cost != row.cold_start_cost:
            units.remark(number, "warm_start_cost", "is not used, as warm_after_h and cold_after_h are the same")


def _infeeds(infeeds: Sheet[rows.InfeedRow]) -> None:
    for number, _ in infeeds.column("weather"):
        infeeds.remark(number, "weather", "is not used, as an infeed is not forecast from the weather")


def _ties(ties: Sheet[rows.TieRow]) -> None:
    for number, row in ties.rows:
        if row.import_mw and "import_price_per_mwh" not in row.model_fields_set:
            ties.remark(number, "import_price_per_mwh", "is blank, so imports cost nothing unless their price is dated")


def _buses(buses: Sheet[rows.BusRow], assets: Iterable[Sheet[Any]]) -> None:
    if not buses.cells:
        for sheet in assets:
            if len({name for _, name in sheet.column("bus")}) > 1:
                sheet.remark(None, "bus", "is not used, as the site has no table of buses")
    shared = {row.load_series for row in buses if row.load_weight}
    weighed = {number for number, _ in buses.column("load_weight")}
    for number, row in buses.rows:
        if row.load_series and not row.load_weight and row.load_series not in shared:
            if number in weighed:
                buses.remark(number, "load_series", f"is not used, as no bus gives {row.load_series} any weight")
            else:
                buses.refuse(number, "load_weight", f"is required, or {row.load_series} would be left out of the load")


def _outages(outages: Sheet[rows.OutageRow], size_mw: dict[str, float]) -> None:
    for number, row in outages.rows:
        if row.available_mw > size_mw.get(row.unit, row.available_mw):
            outages.remark(number, "available_mw", "is above the capacity, so the outage takes nothing away")


def _special_days(days: Sheet[rows.SpecialDayRow]) -> None:
    labels = {row.day: row.label for row in days}
    for number, row in days.rows:
        if row.label != labels[row.day]:
            days.remark(number, "label", "is not used, as a later row gives the same day another")


def _misnamed_files(book: Workbook) -> None:
    """`Fuel Limit.csv` is no table, and without a word its limits would be left out."""
    absent = [model.table for model, sheet in book.sheets.items() if not sheet.cells]
    for path in sorted(book.folder.iterdir()):
        name = path.name.lower()
        stem = next((name.removesuffix(ending) for ending in ENDINGS if name.endswith(ending)), "")
        close = difflib.get_close_matches(stem, absent, n=1, cutoff=0.8)
        if close and stem not in absent and path.name not in book.contents:
            book.remarks.append(Fault(f"is not read, as no table has that name; did you mean {close[0]}?", path.name))
