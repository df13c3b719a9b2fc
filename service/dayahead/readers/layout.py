"""Finding the header among a file's first rows: below titles and metadata, or among rows that state their type."""

import itertools
import re
from collections.abc import Iterator

from dayahead.readers import stamps
from dayahead.readers.numbers import looks_numeric
from dayahead.readers.units import is_compound_unit, is_unit
from dayahead.size_limits import refusal

Row = tuple[int, list[str]]
_HEADER_TYPES, _DATA_TYPE, _OTHER_TYPES = {"H", "I"}, "D", {"C", "T", "F"}
_REPORT_CELLS = 4
"""An `I` record and its rows start with their type, and the report's name, table and version."""


def has_record_types(head: list[Row]) -> bool:
    """Whether each row starts with a letter for comment, header, data or trailer."""
    types = [row[0] for _, row in head]
    known = set(types) <= {*_HEADER_TYPES, _DATA_TYPE, *_OTHER_TYPES}
    return known and _DATA_TYPE in types and bool(_HEADER_TYPES & set(types[: types.index(_DATA_TYPE)]))


def typed_rows(file: str, rows: Iterator[Row], table: str | None) -> Iterator[Row]:
    """The header and data records without their type. Of several tables in one file, the one named `table`."""
    headers: dict[str, list[str]] = {}
    skip, wanted = 1, True
    for number, row in rows:
        kind = row[0].strip()
        if kind == "I":
            skip, name = _REPORT_CELLS, "_".join(filter(None, row[1:3]))
            headers[name] = row
            wanted = table.upper() in (name.upper(), *map(str.upper, row[2:3])) if table else len(headers) == 1
        if wanted and kind not in _OTHER_TYPES:
            yield number, row[skip:]
    chosen = table and any(table.upper() in (name.upper(), *map(str.upper, row[2:3])) for name, row in headers.items())
    if len(headers) > (0 if table else 1) and not chosen:
        raise refusal(file, f"holds the tables {', '.join(headers)}; choose one with --sheet")


def header_position(head: list[Row], *, timed: bool) -> int:
    """The row with most words, unless the rows of a `timed` table begin under another."""
    at = _wordiest(head)
    start = _first_timed_row(head) if timed else None
    if not start:
        return at
    width = sum(map(bool, head[start][1]))
    above = [n for n in range(start) if 2 * sum(map(bool, head[n][1])) > width and any(map(is_word, head[n][1]))]
    while len(above) > 1 and above[-2] == above[-1] - 1 and holds_units(head[above[-1]][1]):
        above.pop()
    if not above:
        return at
    nearest = above[-1]
    apart = head[nearest][0] - head[at][0] > nearest - at
    has_numbers = any(looks_numeric(cell) for _, row in head[at + 1 : nearest + 1] for cell in row)
    too_wide = sum(map(bool, head[at][1])) > len(head[nearest][1])
    return nearest if at >= start or (at < nearest and (apart or has_numbers or too_wide)) else at


def holds_units(row: list[str], *, timed: bool = True) -> bool:
    """In a site's table, `C` or `H` beside a name is more likely a bus than a unit."""
    if not all(not cell or is_word(cell) or is_unit(cell) for cell in row):
        return False
    if timed:
        return any(map(is_unit, row[1:]))
    unnamed = not re.search(r"\w", row[0])
    return any(is_compound_unit(cell) and (unnamed or len(cell) > 1) for cell in row)


def is_word(cell: str) -> bool:
    return bool(cell) and not looks_numeric(cell) and not re.match(r"\d{1,4}[-/.:]\w+\b", cell)


def is_date(cell: str) -> bool:
    """Without the numbers that could be Excel's days."""
    try:
        stamps.stamp(cell)
    except ValueError:
        return False
    return not re.fullmatch(r"\d{5}([.,]\d+)?(e0)?", cell)


def _wordiest(head: list[Row]) -> int:
    """The first row with as many words as any. A title such as `Area, West` can tie with a header of two columns."""
    filled = [sum(map(bool, row)) for _, row in head]
    words = [sum(map(is_word, row)) for _, row in head]
    least = min(2, sorted(filled)[len(filled) // 2])
    wide = [place for place in range(len(head)) if filled[place] >= least and words[place]] or [0]
    best = [place for place in wide if words[place] == max(words[each] for each in wide)]
    timed = [place for place in best if re.search("time|date|hour", head[place][1][0], re.IGNORECASE)]
    return timed[-1] if timed and words[best[0]] == 2 else best[0]


def _first_timed_row(head: list[Row]) -> int | None:
    """The start of the longest run of rows that have a date in the same column, and a number."""
    runs, start = [], 0
    for place, run in itertools.groupby(head, lambda row: _date_place(row[1])):
        rows = [row for _, row in run]
        if place is not None and any(looks_numeric(cell) for row in rows for cell in row[:place] + row[place + 1 :]):
            runs.append((start, len(rows)))
        start += len(rows)
    return next((start for start, length in runs if length >= min(3, max(length for _, length in runs))), None)


def _date_place(row: list[str]) -> int | None:
    for place, cell in enumerate(row[:12]):
        if is_date(cell) or re.fullmatch(r"(19|20)\d\d,(0?\d|1[012]),[0-3]?\d", ",".join(row[place : place + 3])):
            return place
    return None
