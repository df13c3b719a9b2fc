"""Rows among and below a table's values that are not values: totals, comments, legends and trailers."""

import re
from dataclasses import replace

import numpy as np
import pyarrow.compute as pc

from dayahead.readers.cells import MOST_TITLE_ROWS, Cells
from dayahead.readers.layout import is_date, is_word
from dayahead.readers.numbers import looks_numeric
from dayahead.size_limits import refusal

_FOOTER = r"(?i)^(#|(grand |sub)?(totals?|sum|summe|average|avg|mean|min|max|minimum|maximum)\b|الإجمالي|المجموع)"


def without_surroundings(cells: Cells, date: int, remarks: list[str]) -> Cells:
    """`date` is the place of the column of dates. What stands below the table joins the file's metadata."""
    stamp = cells.columns[date]
    _require_one_table(cells, date)
    keep = ~np.asarray(pc.match_substring_regex(stamp, _FOOTER))
    keep &= ~np.asarray(pc.match_substring_regex(cells.columns[0], _FOOTER)) | np.asarray(pc.not_equal(stamp, ""))
    for row in np.flatnonzero(np.asarray(pc.invert(pc.match_substring_regex(stamp, r"^\pN")))).tolist()[-20:]:
        keep[row] &= _has_numbers(cells.row(row), date)
    trailer: list[list[str]] = []
    for row in range(len(keep) - 1, max(len(keep) - MOST_TITLE_ROWS, 0), -1):
        texts = cells.row(row)
        if keep[row] and not _is_trailer(texts, date):
            break
        if keep[row] and _has_numbers(texts, date):
            remarks.append(f"row {cells.row_numbers[row]} stands below the table without a time, and was left out")
        keep[row] = False
        trailer.insert(0, texts)
    if not keep.any():
        raise refusal(cells.file, "has no rows with a time and a value")
    return cells if keep.all() else replace(cells.where(keep), metadata=(*cells.metadata, *trailer))


def _has_numbers(row: list[str], date: int) -> bool:
    return any(map(looks_numeric, row[:date] + row[date + 1 :]))


def _is_trailer(row: list[str], date: int) -> bool:
    """A row of values whose time is mistyped or missing is none: it is reported."""
    if is_date(row[date]) or looks_numeric(row[date]):
        return date > 0 and is_word(row[0]) and not is_date(row[date]) and not _has_numbers(row, date)
    if not _has_numbers(row, date):
        return True
    return is_word(row[date]) and not re.search(r"\d", row[date])


def _require_one_table(cells: Cells, date: int) -> None:
    """Rows under a second, different header would pass for more of the first table's."""
    if not cells.header[date]:
        return
    for row in np.flatnonzero(np.asarray(pc.equal(cells.columns[date], cells.header[date]))).tolist()[:20]:
        pairs = zip(cells.header, cells.row(row), strict=True)
        if not all(title.lower().startswith(text.lower()) for title, text in pairs):
            cause = "a second table with other columns starts here; give each table a file of its own"
            raise refusal(cells.file, cause, int(cells.row_numbers[row]))
