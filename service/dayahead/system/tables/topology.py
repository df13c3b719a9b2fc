"""The network from the `buses`, `branches`, `links`, `interfaces` and `interface_lines` tables."""

from collections import defaultdict
from typing import Any

from dayahead.system.network import Branch, Bus, Interface, Link, Network
from dayahead.system.settings import Settings
from dayahead.system.tables.rows import BranchRow, BusRow, InterfaceLineRow, InterfaceRow, LinkRow
from dayahead.system.tables.sheet import Sheet, Workbook, must_be_unique


def read_network(book: Workbook, settings: Settings, *assets: Sheet[Any]) -> Network | None:
    """None for a site without buses: its assets' `bus` columns are then not used."""
    faults_before, load_series = len(book.faults), settings.load.series
    buses, branches, links = book.read(BusRow), book.read(BranchRow), book.read(LinkRow)
    must_be_unique("name", buses)
    must_be_unique("name", branches, links, book.read(InterfaceRow))
    interfaces = _interfaces(book.read(InterfaceRow), book.read(InterfaceLineRow), branches, links)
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
    if branches.readable and links.readable:
        _check_parts(buses, (branches, links), {bus for asset in assets for _, bus in asset.column("bus")})
    network = Network(
        tuple(
            Bus(row.name, row.kv, (row.load_series or load_series) if row.load_weight else "", row.load_weight)
            for row in buses
        ),
        tuple(Branch(**row.model_dump() | {"emergency_mw": row.emergency_mw or row.limit_mw}) for row in branches),
        tuple(Link(**row.model_dump()) for row in links),
        interfaces,
    )
    if len(book.faults) == faults_before and any(branch.reactance_pu < 0 for branch in branches):
        _must_not_be_singular(network, branches, settings.limits.line_outages)
    return network


def _interfaces(
    sheet: Sheet[InterfaceRow], members: Sheet[InterfaceLineRow], *lines: Sheet[Any]
) -> tuple[Interface, ...]:
    members.must_name("interface", "interface", sheet)
    members.must_name("line", "branch or link", *lines)
    factors: dict[str, dict[str, float]] = defaultdict(dict)
    for number, member in members.rows:
        if member.line in factors[member.interface]:
            members.fault(number, "line", f"{member.line} is in {member.interface} already")
        factors[member.interface][member.line] = member.factor
    listed = {name for _, name in members.column("interface")}
    for number, row in sheet.rows:
        if members.readable and row.name not in listed:
            sheet.fault(number, "name", f"{row.name} has no line in the table {InterfaceLineRow.table}")
    return tuple(
        Interface(row.name, tuple(factors[row.name].items()), row.limit_mw, _given(row.reverse_mw, row.limit_mw))
        for row in sheet
    )


def _given(value: float | None, default: float) -> float:
    return default if value is None else value


def _check_parts(buses: Sheet[BusRow], lines: tuple[Sheet[Any], ...], supplied: set[str]) -> None:
    """A part of the grid that no line joins to the rest needs an asset of its own. Without one, a line is missing."""
    neighbours = defaultdict(set)
    for _, cells in (row for sheet in lines for row in sheet.cells):
        start, end = cells.get("from_bus", ""), cells.get("to_bus", "")
        neighbours[start].add(end)
        neighbours[end].add(start)
    row_of, reached = {name: number for number, name in buses.column("name")}, set[str]()
    parts = []
    for first in row_of:
        if first not in reached:
            parts.append(part := [first])
            reached.add(first)
            for bus in part:
                part += sorted(neighbours[bus] - reached)
                reached |= neighbours[bus]
    main = max(parts, key=lambda part: (not supplied.isdisjoint(part), len(part)), default=[])
    for part in (part for part in parts if part is not main):
        apart = f"no chain of branches or links joins {part[0]} to {main[0]}"
        if supplied.isdisjoint(part):
            buses.fault(row_of[part[0]], "name", f"{apart}, and its island has no unit or plant")
        else:
            cause = f"{apart}; its island balances separately, but reserve is counted for the whole system"
            buses.remark(row_of[part[0]], "name", cause)


def _must_not_be_singular(network: Network, branches: Sheet[BranchRow], contingencies: bool) -> None:
    from dayahead.system.load_flow import SingularNetwork, refuse_if_singular  # only here do the tables need scipy

    try:
        refuse_if_singular(network, frozenset(), contingencies)
    except SingularNetwork as error:
        rows = (number for number, row in branches.rows if row.name in error.loop and row.reactance_pu < 0)
        branches.fault(next(rows, None), "reactance_pu", str(error))
