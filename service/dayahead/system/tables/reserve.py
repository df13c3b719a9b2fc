"""Who gives reserve and where: the `reserve_zones` table, and the assets' `reserve_zone` and `gives_reserve`."""

from typing import Any

from dayahead.system.assets import ReserveZone
from dayahead.system.tables import rows
from dayahead.system.tables.sheet import Sheet, Workbook, must_be_unique


def without_reserve(book: Workbook) -> frozenset[str]:
    sheets: list[Sheet[Any]] = [book.read(rows.UnitRow), book.read(rows.StorageRow), book.read(rows.HydroRow)]
    return frozenset(row.name for sheet in sheets for row in sheet if not row.gives_reserve)


def reserve_zones(book: Workbook) -> tuple[ReserveZone, ...]:
    sheet = book.read(rows.ReserveZoneRow)
    assets: list[Sheet[Any]] = [book.read(rows.UnitRow), book.read(rows.StorageRow)]
    assets += [book.read(rows.HydroRow), book.read(rows.TieRow)]
    must_be_unique("name", sheet)
    for each in assets:
        each.must_name("reserve_zone", "reserve zone", sheet)
    named = {zone for each in assets for _, zone in each.column("reserve_zone")}
    zones = []
    for number, row in sheet.rows:
        if row.name not in named and all(each.readable for each in assets):
            sheet.fault(number, "name", f"no unit, store, hydro plant or tie has the reserve_zone {row.name!r}")
        members = frozenset(asset.name for each in assets for asset in each if asset.reserve_zone == row.name)
        zones.append(ReserveZone(row.name, members, row.spinning_mw))
    return tuple(zones)
