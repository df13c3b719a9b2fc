"""The network from the `buses`, `branches` and `links` tables."""

from typing import Any

from dayahead.system.network import Branch, Bus, Link, Network
from dayahead.system.tables.rows import BranchRow, BusRow, LinkRow
from dayahead.system.tables.sheet import Sheet, Workbook, must_be_unique


def read_network(book: Workbook, load_series: str, *assets: Sheet[Any]) -> Network | None:
    """None for a site without buses: its assets' `bus` columns are then not used."""
    buses, branches, links = book.read(BusRow), book.read(BranchRow), book.read(LinkRow)
    must_be_unique("name", buses)
    must_be_unique("name", branches, links)
    for sheet in (branches, links):
        sheet.must_name("from_bus", "bus", buses)
        sheet.must_name("to_bus", "bus", buses)
    if not buses.cells:
        return None
    for asset in assets:
        asset.must_name("bus", "bus", buses)
        for number, cells in asset.cells:
            if not cells.get("bus"):
                asset.fault(number, "bus", "is required, as the site has buses")
    if len(buses.rows) == len(buses.cells) and not any(bus.load_weight for bus in buses):
        buses.fault(None, "load_weight", "no bus has any load")
    if branches.readable:
        _must_be_connected(buses, branches)
    return Network(
        tuple(
            Bus(row.name, row.kv, (row.load_series or load_series) if row.load_weight else "", row.load_weight)
            for row in buses
        ),
        tuple(Branch(**row.model_dump() | {"emergency_mw": row.emergency_mw or row.limit_mw}) for row in branches),
        tuple(Link(**row.model_dump()) for row in links),
    )


def _must_be_connected(buses: Sheet[BusRow], branches: Sheet[BranchRow]) -> None:
    names = buses.column("name")
    ends = [{cells.get("from_bus"), cells.get("to_bus")} for _, cells in branches.cells]
    reached: set[str | None] = {name for _, name in names[:1]}
    while more := set().union(*(pair for pair in ends if pair & reached)) - reached:
        reached |= more
    for number, name in names:
        if name not in reached:
            buses.fault(number, "name", f"no chain of branches joins {name} to {names[0][1]}")
