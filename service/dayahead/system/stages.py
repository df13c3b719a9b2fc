"""Combined cycles. A plant is a unit in its smallest configuration, with further units, its stages, stacked on it."""

from collections.abc import Sequence

from dayahead.system.assets import ThermalUnit


def bases_of(units: Sequence[ThermalUnit], unit: ThermalUnit) -> list[ThermalUnit]:
    """All that must be online for a unit to be so, the nearest first."""
    if not unit.adds_to:
        return []
    return [each for base in units if base.name == unit.adds_to for each in (base, *bases_of(units, base))]


def stacks(units: Sequence[ThermalUnit]) -> list[list[int]]:
    """For each unit, its row and those of all the stages that stop with it."""
    row_of, rows = {unit.name: row for row, unit in enumerate(units)}, [[row] for row in range(len(units))]
    for row, unit in enumerate(units):
        for base in bases_of(units, unit):
            rows[row_of[base.name]].append(row)
    return rows


def steps_up(units: Sequence[ThermalUnit]) -> list[tuple[int, int]]:
    """The row of each stage's base and its own. A base comes before all that is stacked on it."""
    row_of = {unit.name: row for row, unit in enumerate(units)}
    pairs = [(row_of[unit.adds_to], row) for row, unit in enumerate(units) if unit.adds_to]
    return sorted(pairs, key=lambda pair: len(bases_of(units, units[pair[1]])))
