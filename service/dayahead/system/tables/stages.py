"""The checks on `adds_to`, by which rows of the `units` table make up a combined cycle."""

from dayahead.system.tables.rows import UnitRow
from dayahead.system.tables.sheet import Sheet


def check_stages(units: Sheet[UnitRow]) -> None:
    units.must_name("adds_to", "unit", units)
    by_name, bases = {row.name: row for row in units}, {name for _, name in units.column("adds_to")}
    for number, row in units.rows:
        if base := by_name.get(row.adds_to):
            if row.initial_state == "online" and base.initial_state != "online":
                units.fault(number, "initial_state", f"cannot be online, as {base.name} is not")
            if _leads_back(row, by_name):
                units.fault(number, "adds_to", f"leads back to {row.name}; a plant's first row adds to nothing")
        elif row.configuration and not row.adds_to and row.name not in bases:
            units.remark(number, "configuration", "is not used, as no row adds to this unit")


def _leads_back(row: UnitRow, by_name: dict[str, UnitRow]) -> bool:
    name = row.adds_to
    for _ in by_name:
        if name == row.name or name not in by_name:
            break
        name = by_name[name].adds_to
    return name == row.name
