"""A file of any supported form as a header and columns of text."""

import itertools
import re
import zipfile
import zlib
from array import array
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import PurePath

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from dayahead.readers import layout, text
from dayahead.readers.binary import OLD_EXCEL, other_workbook_rows, parquet_columns, workbook_rows
from dayahead.readers.layout import Row
from dayahead.readers.units import heading, is_unit, stated_unit
from dayahead.size_limits import GZIP, ZIP, open_zip, refusal, require_shape

MOST_TITLE_ROWS = 200
_BATCH_CELLS = 50_000


@dataclass(frozen=True)
class Cells:
    file: str
    header: list[str]
    columns: list[pa.ChunkedArray]
    row_numbers: np.ndarray
    """As a spreadsheet shows them."""
    delimiter: str = ""
    code_page: str | None = None
    metadata: tuple[list[str], ...] = ()
    """The rows around the table."""
    units: tuple[str, ...] = ()
    """The row of units under a site table's header. Those of a table of series are joined to its titles."""

    @cached_property
    def names(self) -> list[str]:
        return [heading(title).name for title in self.header]

    def named(self, pattern: str) -> list[int]:
        return [place for place, name in enumerate(self.names) if re.search(pattern, name)]

    def sample(self, place: int) -> list[str]:
        """The first cells of a column that are not empty."""
        return self.columns[place].filter(pc.not_equal(self.columns[place], ""))[:200].to_pylist()

    def row(self, position: int) -> list[str]:
        return [column[position].as_py() for column in self.columns]

    def only(self, places: list[int]) -> "Cells":
        return replace(self, header=[self.header[n] for n in places], columns=[self.columns[n] for n in places])

    def take(self, rows: np.ndarray) -> "Cells":
        return replace(self, columns=[column.take(rows) for column in self.columns], row_numbers=self.row_numbers[rows])

    def where(self, keep: np.ndarray) -> "Cells":
        columns = [column.filter(pa.array(keep, pa.bool_())) for column in self.columns]
        return replace(self, columns=columns, row_numbers=self.row_numbers[keep])

    def usual_decimal_mark(self, cells: pa.ChunkedArray) -> str | None:
        """The mark to go by if no number proves one. Those who write decimal commas do not delimit with commas."""
        if self.delimiter == ",":
            return "."
        has_commas = pc.any(pc.match_substring_regex(cells, r"^[+-]?\d+,\d+$")).as_py()
        return None if has_commas or self.delimiter == ";" else "."


def read_cells(
    file: str, content: bytes, encoding: str | None = None, sheet: str | None = None, *, timed: bool = True
) -> Cells:
    """The form is told by the content, whatever the name ends in. A site's table is not `timed`."""
    stem = PurePath(file).name.partition(".")[0]
    if content.startswith(b"PAR1"):
        return from_columns(file, *parquet_columns(file, content))
    if content.startswith(OLD_EXCEL):
        return _from_rows(file, other_workbook_rows(file, content, sheet, stem), timed=timed)
    if content.startswith(ZIP):
        archive = open_zip(file, content)
        if "[Content_Types].xml" in archive.namelist():
            return _from_rows(file, workbook_rows(file, content, sheet, stem), timed=timed)
        if {"mimetype", "content.xml"} <= set(archive.namelist()):
            return _from_rows(file, other_workbook_rows(file, content, sheet, stem), timed=timed)
        return read_cells(file, _only_member(file, archive), encoding, sheet, timed=timed)
    text.require_few_cells(file, content)
    decoded, code_page = text.decode(file, content, encoding, utf8_first=not timed)
    if re.match(r'\s*(<[?!a-zA-Z]|\{\s*"|\[\s*[{\[\]])', decoded[:200]):
        raise refusal(file, "is XML, HTML or JSON, not a table; to read a service's saved reply, give --feed")
    delimiter, rows = text.split(file, decoded)
    return replace(_from_rows(file, rows, sheet, timed=timed), delimiter=delimiter, code_page=code_page)


def from_columns(file: str, header: list[str], columns: list[pa.ChunkedArray]) -> Cells:
    if not columns:
        raise refusal(file, "the file is empty")
    return Cells(file, header, [pc.utf8_trim_whitespace(each) for each in columns], np.arange(len(columns[0])) + 2)


def _only_member(file: str, archive: zipfile.ZipFile) -> bytes:
    names = [name for name in archive.namelist() if not name.endswith("/") and not name.startswith("__MACOSX")]
    if len(names) != 1:
        raise refusal(file, f"is a zip of {len(names)} files; unpack it, or save the table as xlsx or CSV")
    try:
        content = archive.read(names[0])
    except (zipfile.BadZipFile, RuntimeError, EOFError, zlib.error):
        raise refusal(file, "is a zip file that is damaged or has a password") from None
    if content.startswith((ZIP, GZIP)):
        raise refusal(file, "is packed more than once, which is past the limit; unpack it")
    return content


def _from_rows(file: str, lines: Iterator[list[str]], table: str | None = None, *, timed: bool) -> Cells:
    rows, metadata = _filled(file, lines), []
    head = _head(rows)
    if timed and layout.has_record_types(head):
        metadata = [row[1:] or [""] for _, row in head if row[0] == "C"]
        rows = layout.typed_rows(file, itertools.chain(head, rows), table)
        head = _head(rows)
    if not any(any(row) for _, row in head):
        raise refusal(file, "the file is empty")
    at = layout.header_position(head, timed=timed)
    titles, body = head[at][1], head[at + 1 :]
    metadata += [row for _, row in head[:at]]
    units = body.pop(0)[1] if body and layout.holds_units(body[0][1], timed=timed) else []
    pairs = itertools.zip_longest(titles, units, fillvalue="")
    header = [_with_unit(file, title, unit) for title, unit in pairs] if timed else titles
    if not any(header):
        raise refusal(file, "has no header")
    width = max(place for place, title in enumerate(header) if title) + 1
    chunks: list[list[pa.Array]] = [[] for _ in range(width)]
    numbers = array("q")  # a list of millions would be walked by every garbage collection
    rest = (
        row for row in itertools.chain(body, rows) if row[1] not in (titles, units)
    )  # joined exports repeat the header
    while batch := list(itertools.islice(rest, _BATCH_CELLS // width)):
        numbers.extend(number for number, _ in batch)
        require_shape(file, len(numbers), width)
        for chunk, cells in zip(
            chunks, zip(*(_fitted(file, row, width, timed) for row in batch), strict=True), strict=True
        ):
            chunk.append(pc.utf8_trim_whitespace(pa.array(cells, pa.string())))
    columns = [pa.chunked_array(chunk, pa.string()) for chunk in chunks]
    apart = () if timed else tuple(units)
    return Cells(file, header[:width], columns, np.array(numbers, dtype=int), metadata=tuple(metadata), units=apart)


def _head(rows: Iterator[Row]) -> list[Row]:
    return [(number, [cell.strip() for cell in row]) for number, row in itertools.islice(rows, MOST_TITLE_ROWS)]


def _with_unit(file: str, title: str, unit: str) -> str:
    if not (title and is_unit(unit)):
        return title
    own, below = heading(title), heading(unit)
    if stated_unit(own.name) != below.name:
        return f"{title} ({unit})"
    if (own.factor, own.offset) != (below.factor, below.offset):
        raise refusal(file, f"column {title} has the unit {unit} below it; correct one of the two")
    return title


def _filled(file: str, lines: Iterator[list[str]]) -> Iterator[Row]:
    for number, row in enumerate(lines, 1):
        if len(row) > 1000 or not number % 1000:
            require_shape(file, number, max((place + 1 for place, cell in enumerate(row) if cell), default=0))
        if any(map(str.strip, row)):
            yield number, row


def _fitted(file: str, row: Row, width: int, timed: bool) -> list[str]:
    number, cells = row
    if len(cells) == width:
        return cells
    if any(map(str.strip, cells[width:])):
        if timed and layout.is_word(cells[0]) and not any(map(layout.is_date, cells)):  # a sentence below the table
            return [" ".join(cells)] + [""] * (width - 1)
        cause = f"has {len(cells)} cells and the header {width}; name each column, and quote a cell that has a comma"
        raise refusal(file, cause, number)
    return cells[:width] + [""] * (width - len(cells))
