"""A site's tables: rows of named cells."""

import itertools
import re
from collections.abc import Collection
from contextlib import suppress
from dataclasses import dataclass
from datetime import date, datetime, timedelta
from functools import cached_property
from pathlib import Path
from zoneinfo import ZoneInfo

import pyarrow as pa

from dayahead.errors import Fault, InputError
from dayahead.readers import numbers, stamps
from dayahead.readers.cells import read_cells
from dayahead.readers.units import Heading, heading, is_compound_unit, stated_unit, without_currency
from dayahead.size_limits import read_bytes, refusal

ENDINGS = (".csv", ".tsv", ".txt", ".csv.gz", ".tsv.gz", ".xlsx", ".parquet", ".xls", ".ods")
_WITH_UNIT = r"[$€£]?\s*(?P<number>-?\d[\d.,]*)\s*(?:[$€£]|(?P<unit>[^\W\d][\w/]*|%|°C))?"
"""A number with its currency or its column's own unit typed beside it."""
_SPACES = str.maketrans("\u00a0\u2007\u2009\u202f", "    ", "\u200b\u200e\u200f\u2060")
MOST_BYTES = 20 * 2**20
_TOTALS = ("total", "totals", "grand total", "sum", "الإجمالي", "المجموع")


@dataclass(frozen=True)
class Table:
    """A table as text. Column names are lower case with underscores; each row has its number in the file.

    A column in other units than ours has been converted and renamed. The methods raise ValueError with the cause.
    """

    file: str
    columns: tuple[str, ...]
    rows: tuple[tuple[int, dict[str, str]], ...]
    decimal_mark: str | None = "."

    def number(self, text: str) -> float:
        """A cell as a number, in the way this file spells numbers."""
        try:
            return numbers.number(text, self.decimal_mark)
        except numbers.AmbiguousNumber as error:
            raise ValueError(f"{error}; write {error.readings[0]} or {text}0") from None

    def date(self, text: str) -> date:
        return stamps.EPOCH + timedelta(self._stamp(text)[0])

    def instant(self, text: str, zone: ZoneInfo) -> datetime:
        """A cell as an instant. Without an offset it is local time in `zone`; a date alone is its midnight."""
        days, clock = self._stamp(text)
        found = stamps.instants(days, clock or stamps.Clock(0), zone)
        if clock is None:
            return found[0] if found else stamps.instants(days, stamps.Clock(3600), zone)[0]
        if len(found) != 1:
            cause = "comes twice" if found else "does not exist"
            raise ValueError(f"{text!r} {cause} in {zone}; write it with its offset, like 2026-10-25 02:30+01:00")
        return found[0]

    def _stamp(self, text: str) -> tuple[int, stamps.Clock | None]:
        day, clock = stamps.stamp(text)
        if (days := day.read(self._order)) is None:
            raise ValueError(f"{text!r} could have the day or the month first; write the date like 2026-06-01")
        return days, clock

    @cached_property
    def _order(self) -> stamps.Order | None:
        days = []
        for text in {text for _, cells in self.rows for text in cells.values()}:
            with suppress(ValueError):
                days.append(stamps.stamp(text)[0])
        return stamps.order_of(days)


def find_table(folder: Path, stem: str) -> Path | None:
    """The file in `folder` that holds the table `stem`, in whichever supported format."""
    names = {stem + ending for ending in ENDINGS}
    found = sorted(path for path in folder.iterdir() if path.name.lower() in names and path.is_file())
    # A workbook in an older format, beside the table that was saved from it, is not a second table.
    found = [path for path in found if path.suffix.lower() not in (".xls", ".ods")] or found
    if len(found) > 1:
        raise refusal(str(found[0]), f"{found[1].name} holds the same table; keep only one of them")
    return found[0] if found else None


def read_table(path: Path, encoding: str | None = None, known: Collection[str] = ()) -> Table:
    """`encoding` is that of a text which is not Unicode. A `known` column needs no unit from the row below it."""
    cells = read_cells(str(path), read_bytes(path, MOST_BYTES), encoding, timed=False)
    pairs = itertools.zip_longest(cells.header, cells.units[: len(cells.header)], fillvalue="")
    headings = [_heading(cells.file, title, unit, known) for title, unit in pairs]
    names = tuple(each.name.replace(".", "_") for each in headings)
    if twice := sorted({name for name in names if name and names.count(name) > 1}):
        raise InputError(*(Fault("stands twice in the header", cells.file, column=name) for name in twice))
    everything = pa.chunked_array([chunk for column in cells.columns for chunk in column.chunks], pa.string())
    mark = numbers.decimal_mark(numbers.marks_in(everything), cells.usual_decimal_mark(everything))
    columns = [
        [_converted(text, each, mark) for text in column.to_pylist()]
        for each, column in zip(headings, cells.columns, strict=True)
    ]
    first_of: dict[tuple[str, ...], int] = {}
    for number, row in zip(cells.row_numbers.tolist(), zip(*columns, strict=True), strict=True):
        is_comment = row[0].startswith(("#", "```")) and not any(row[1:])
        is_total = number == cells.row_numbers[-1] and row[0].lower().rstrip(":") in _TOTALS and len(first_of) > 1
        if not (is_comment or is_total):
            first_of.setdefault(row, number)
    rows = tuple((number, dict(zip(names, row, strict=True))) for row, number in first_of.items())
    return Table(cells.file, names, rows, mark)


def _heading(file: str, title: str, unit: str, known: Collection[str]) -> Heading:
    own = heading(title)
    if not (title and is_compound_unit(unit)):
        return own if own.name in known or without_currency(own.name) not in known else _in_any_currency(own)
    below = _in_any_currency(heading(f"({unit})"))
    if own.name not in known and not own.name.endswith(below.name):
        return _in_any_currency(heading(f"{title} ({unit})"))
    stated, stated_below = stated_unit(own.name), stated_unit(below.name)
    differs = stated != stated_below or (own.factor, own.offset) != (below.factor, below.offset)
    if stated and stated_below and differs:
        raise InputError(Fault(f"has the unit {unit} below it; correct one of the two", file, column=title))
    return own


def _in_any_currency(column: Heading) -> Heading:
    return Heading(without_currency(column.name), column.factor, column.offset)


def _converted(text: str, unit: Heading, mark: str | None) -> str:
    """A cell that is not a number stays, to be reported where it is used."""
    if not unit.name.startswith(("name", "note", "comment", "remark")) and (found := re.fullmatch(_WITH_UNIT, text)):
        own, is_money = heading(f"({found['unit'] or ''})"), re.search("cost|price|value|penalty", unit.name)
        fits = (
            own.name and unit.name.endswith(f"_{own.name}") and (own.factor, own.offset) == (unit.factor, unit.offset)
        )
        text = found["number"] if (fits if found["unit"] else is_money) else text
    if unit.factor != 1:
        with suppress(ValueError):
            return numbers.spelled(unit.convert(numbers.number(text, mark)))
    return text.translate(_SPACES).strip()
