"""From a table's columns to its series: which rows and numbers each has, and its name and unit."""

import re
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from dayahead.errors import Fault, InputError
from dayahead.readers import labels, vocabulary
from dayahead.readers.cells import Cells
from dayahead.readers.options import SeriesOptions
from dayahead.readers.time_columns import TimeColumns
from dayahead.readers.units import Heading, heading, is_unit, plain_name, stated_unit
from dayahead.readers.values import numeric_columns, without_sentinels
from dayahead.size_limits import refusal

_WEATHER_UNITS = ("c", "ms", "wm2", "hpa", "pct", "deg", "mm")
_NUMBERED_UNIT = r"(?i)[(\[]\s*10[0,]*\s*[kmg]wh?\s*[)\]]|[kmg]wh?\s*[x*×]\s*10"


@dataclass(frozen=True)
class Column:
    """One series' values on the rows of its group."""

    heading: Heading
    values: np.ndarray
    is_energy_apart: bool = False
    """A column of units, and not its name, says that it is in MWh."""


@dataclass(frozen=True)
class Group:
    """Rows that share a timeline, and the series on them."""

    rows: np.ndarray
    columns: list[Column]

    @property
    def values(self) -> np.ndarray:
        return np.column_stack([column.values for column in self.columns])


def series_groups(
    cells: Cells, times: TimeColumns, instants: np.ndarray, options: SeriesOptions, remarks: list[str]
) -> list[Group]:
    """`instants` are equal for rows of the same time, and NaN in an hour that the clocks repeat."""
    stated = labels.stated_labels(cells, options.label)
    places = [place for place, name in enumerate(cells.names) if name and place not in (*times.places, *stated)]
    units = [place for place in places if _holds_units(cells, place)]
    values = numeric_columns(cells, [place for place in places if place not in units], options, remarks)
    texts = [n for n in places if n not in units and (n not in values or np.isnan(values[n]).all())]
    texts = [n for n in texts if not (options.select and _is_unselected_number(cells, n))]
    codes = [place for place in values if place not in texts and labels.is_code(cells.names[place], values[place])]
    measured = [column for place, column in values.items() if place not in codes]
    found = labels.find_labels(cells, stated, [*texts, *codes, *units], instants, measured)
    groups = list(labels.groups(cells, found))
    values = {place: column for place, column in values.items() if place not in found}
    if found != stated:
        remarks.append(
            f"each {' and '.join(cells.header[n] for n in found)} has its own series; --label says otherwise"
        )
    if left_out := [cells.header[n] for n in texts if n not in (*found, *values)]:
        remarks.append(f"columns of text were left out: {', '.join(left_out)}")
    if not options.select and (ids := labels.identifiers(cells, values, [rows for _, rows in groups if found])):
        remarks.append(f"identifiers were left out: {', '.join(cells.header[n] for n in ids)}; --select keeps a column")
        values = {place: column for place, column in values.items() if place not in ids}
    if not values:
        raise refusal(cells.file, "has no column of numbers beside its times and labels")
    for title in (cells.header[place] for place in values if re.search(_NUMBERED_UNIT, cells.header[place])):
        if heading(title).name != heading(re.sub(r"\d", "", title)).name:
            remarks.append(f"column {title}: the number was not taken for a multiplier; [series] can give a factor")
    unit_of = {place: _units_of(cells, place, units, list(values)) for place in values}
    return [Group(rows, list(_columns(cells, label, rows, values, unit_of, remarks))) for label, rows in groups]


def _columns(
    cells: Cells,
    label: list[str],
    rows: np.ndarray,
    values: dict[int, np.ndarray],
    unit_of: dict[int, pa.ChunkedArray | None],
    remarks: list[str],
) -> Iterator[Column]:
    if label and not any(map(plain_name, label)):
        raise refusal(cells.file, "this row names no series", int(cells.row_numbers[rows[0]]))
    for place, column in values.items():
        named = _heading(label, cells.header[place])
        own = without_sentinels(named.name, column[rows], remarks)
        if (units := unit_of[place]) is None:
            yield Column(named, own)
            continue
        try:
            yield _converted(named, own, units.take(rows))
        except ValueError as error:
            raise InputError(Fault(str(error), cells.file, int(cells.row_numbers[rows[0]]), named.name)) from None


def _heading(label: list[str], title: str) -> Heading:
    """`North` under `Load (MW)` is `north_load_mw`, and under `Temperature (°C)` the place's `north.temperature_c`."""
    own = heading(title)
    if not label:
        return own
    if own.name == "value":
        return heading(" ".join(label))
    name = re.sub("^value_", "", own.name)
    joint = "." if stated_unit(name) in _WEATHER_UNITS and name != stated_unit(name) else "_"
    return Heading(plain_name(" ".join(label)) + joint + name, own.factor, own.offset)


def _converted(named: Heading, values: np.ndarray, units: pa.ChunkedArray) -> Column:
    """By each row's unit. A name gains the unit only if that changes the values."""
    codes, texts = pd.arrays.ArrowExtensionArray(units).factorize()
    found = [heading(text) for text in pa.array(texts).to_pylist()]
    used = {found[code] for code in np.unique(codes[np.isfinite(values)]) if found[code].name}
    kinds = sorted({unit.name for unit in used})
    if len(kinds) > 1:
        raise ValueError(f"its rows are in {' and '.join(kinds)}; choose one with --where, or give --label")
    if not kinds or not is_unit(kinds[0]):
        return Column(named, values)
    if own := stated_unit(named.name):
        if own in ("mw", "mwh") and used != {Heading(own, named.factor, named.offset)}:
            raise ValueError("its name and the column of units state different units; correct one")
        return Column(named, values)
    if used == {Heading(kinds[0])}:
        return Column(named, values, is_energy_apart=kinds == ["mwh"])
    row_units = [unit if unit.name else next(iter(used)) for unit in found]
    factor, offset = np.array([(unit.factor, unit.offset) for unit in row_units])[codes].T
    return Column(Heading(f"{named.name}_{kinds[0]}"), ((values + offset) * factor).round(9))


def _holds_units(cells: Cells, place: int) -> bool:
    """A column `Unit` may also name generating units, and these can be called `C` or `H`."""
    known = [is_unit(text) and (len(text) > 1 or text == "%") for text in set(cells.sample(place))]
    if re.search(vocabulary.UNITS, cells.names[place]):
        return any(is_unit(text) and len(text) > 1 for text in pc.unique(cells.columns[place])[:200].to_pylist())
    return bool(known) and all(known) and any(heading(text).name in ("mw", "mwh") for text in set(cells.sample(place)))


def _units_of(cells: Cells, place: int, units: list[int], values: list[int]) -> pa.ChunkedArray | None:
    """The units of a column of values: those beside it, or the table's only ones, or those above the table."""
    if place + 1 in units:
        return cells.columns[place + 1]
    if len(values) > 1 and stated_unit(cells.names[place]):
        return None
    if len(units) == 1 and re.fullmatch(f"(value_)?{vocabulary.UNITS}|.*_of_measure.*", cells.names[units[0]]):
        return cells.columns[units[0]] if "value" not in cells.names or cells.names[place] == "value" else None
    if len(units) == len(values) == 1:
        return cells.columns[units[0]]
    for row in cells.metadata if not stated_unit(cells.names[place]) else ():
        found = re.search(r"(\w+)\s*[:=：\[(]+\s*([^\]):]+)", ":".join(filter(None, row)))
        if found and re.search(vocabulary.UNITS, found[1].lower()) and heading(found[2]).name in ("mw", "mwh"):
            return pa.chunked_array([pa.repeat(found[2], len(cells.row_numbers))])
    return None


def _is_unselected_number(cells: Cells, place: int) -> bool:
    is_code = re.search(f"{vocabulary.IDENTIFIER}|{vocabulary.CATEGORY}", cells.names[place])
    return not is_code and any(re.fullmatch(r"[-+\d.,e ]+", text) for text in cells.sample(place))
