"""Tables for a new site: the example's fleet scaled to another grid, until its real fleet is entered."""

import csv
from collections import Counter
from pathlib import Path

from dayahead.system.tables.rows import SolarRow, UnitRow, WindRow

TABLES = Path(__file__).with_name("site")
PEAK_MW = 15_000
"""The summer peak that the example's fleet serves."""

_GROWS_WITH_SIZE = ("_mw", "_mw_per_min", "_per_h", "start_cost")
Rows = list[dict[str, str]]


def stand_in_tables(peak_mw: float | None, wind_mw: float | None, solar_mw: float | None) -> dict[str, Rows]:
    """The rows of `units`, `wind` and `solar`. Each plant stands for a region's total."""
    tables = {UnitRow.table: _scaled_units(peak_mw / PEAK_MW) if peak_mw else []}
    for table, capacity_mw in ((WindRow.table, wind_mw), (SolarRow.table, solar_mw)):
        row = {"name": table.title(), "capacity_mw": str(capacity_mw), "series": f"{table}_mw", "single_infeed": "no"}
        tables[table] = [row] if capacity_mw else []
    return tables


def example_columns(table: str) -> list[str]:
    with (TABLES / f"{table}.csv").open(newline="") as stream:
        return [column for column in next(csv.reader(stream)) if column != "bus"]


def _scaled_units(scale: float) -> Rows:
    with (TABLES / "units.csv").open(newline="") as stream:
        units = list(csv.DictReader(stream))
    numbers: Counter[str] = Counter()
    renamed = {"": ""}
    for unit in units:
        del unit["bus"]
        station = unit["station"] = f"Assumed {unit['fuel'] if unit['fuel'] == 'diesel' else unit['technology']}"
        numbers[station] += 1
        renamed[unit["name"]] = f"{station} {numbers[station]:02d}"
        unit["name"], unit["adds_to"] = renamed[unit["name"]], renamed[unit["adds_to"]]
        unit |= {
            key: f"{float(text) * scale:.6g}" for key, text in unit.items() if text and key.endswith(_GROWS_WITH_SIZE)
        }
    return units
