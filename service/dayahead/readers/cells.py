"""A file of any supported form as a header and columns of text."""

import itertools
import re
import zipfile
import zlib
from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import PurePath

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from dayahead.readers import text
from dayahead.readers.binary import parquet_columns, workbook_rows
from dayahead.readers.limits import GZIP, ZIP, open_zip, refusal, require_shape
from dayahead.readers.numbers import looks_numeric
from dayahead.readers.units import is_unit

MOST_TITLE_ROWS = 100
_BATCH_CELLS = 200_000
Row = tuple[int, list[str]]


@dataclass(frozen=True)
class Cells:
    file: str
    header: list[str]
    columns: list[pa.ChunkedArray]
    row_numbers: np.ndarray
    """As a spreadsheet shows them."""
    delimiter: str = ""
    code_page: str | None = None

    def where(self, keep: np.ndarray) -> "Cells":
        columns = [column.filter(pa.array(keep, pa.bool_())) for column in self.columns]
        return replace(self, columns=columns, row_numbers=self.row_numbers[keep])

    def usual_decimal_mark(self, cells: pa.ChunkedArray) -> str | None:
        """The mark to go by if no number proves one. Those who write decimal commas do not delimit with commas."""
        if self.delimiter == ",":
            return "."
        has_commas = pc.any(pc.match_substring_regex(cells, r"^[+-]?\d+,\d+$")).as_py()
        return None if has_commas or self.delimiter == ";" else "."


def read_cells(file: str, content: bytes, encoding: str | None = None, sheet: str | None = None) -> Cells:
    """The form is told by the content, whatever the name ends in."""
    if content.startswith(b"PAR1"):
        return from_columns(file, *parquet_columns(file, content))
    if content.startswith(b"\xd0\xcf\x11\xe0"):
        raise refusal(file, "is an old .xls workbook, or has a password; save it as xlsx or CSV")
    if content.startswith(ZIP):
        archive = open_zip(file, content)
        if "[Content_Types].xml" in archive.namelist():
            return _from_rows(file, workbook_rows(file, content, sheet, PurePath(file).name.partition(".")[0]))
        return read_cells(file, _only_member(file, archive), encoding, sheet)
    decoded, code_page = text.decode(file, content, encoding)
    if re.match(r'\s*(<[?!a-zA-Z]|\{\s*"|\[\s*[{\[\]])', decoded[:200]):
        raise refusal(file, "is XML, HTML or JSON, not a table; to read a service's saved reply, give --feed")
    delimiter, rows = text.split(file, decoded)
    return replace(_from_rows(file, rows), delimiter=delimiter, code_page=code_page)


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


def _from_rows(file: str, lines: Iterator[list[str]]) -> Cells:
    rows = _filled(file, lines)
    head = [(number, [cell.strip() for cell in row]) for number, row in itertools.islice(rows, MOST_TITLE_ROWS)]
    if not head:
        raise refusal(file, "the file is empty")
    at = _header_position(head)
    titles, body = head[at][1], head[at + 1 :]
    header = titles
    if body and _holds_units(body[0][1]):
        units = body.pop(0)[1]
        pairs = itertools.zip_longest(titles, units, fillvalue="")
        header = [f"{title} ({unit})" if title and is_unit(unit) else title for title, unit in pairs]
    width = max(place for place, title in enumerate(header) if title) + 1
    chunks: list[list[pa.Array]] = [[] for _ in range(width)]
    numbers: list[int] = []
    rest = (row for row in itertools.chain(body, rows) if row[1] != titles)  # joined exports repeat the header
    while batch := list(itertools.islice(rest, _BATCH_CELLS // width)):
        numbers += (number for number, _ in batch)
        require_shape(file, len(numbers), width)
        for chunk, cells in zip(chunks, zip(*(_fitted(file, row, width) for row in batch), strict=True), strict=True):
            chunk.append(pc.utf8_trim_whitespace(pa.array(cells, pa.string())))
    columns = [pa.chunked_array(chunk, pa.string()) for chunk in chunks]
    return Cells(file, header[:width], columns, np.array(numbers, dtype=int))


def _filled(file: str, lines: Iterator[list[str]]) -> Iterator[Row]:
    for number, row in enumerate(lines, 1):
        if len(row) > 1000 or not number % 1000:
            require_shape(file, number, max((place + 1 for place, cell in enumerate(row) if cell), default=0))
        if any(map(str.strip, row)):
            yield number, row


def _header_position(head: list[Row]) -> int:
    """The first row with as many words as any. A title such as `Area, West` can tie with a header of two columns."""
    filled = [sum(map(bool, row)) for _, row in head]
    words = [sum(map(_is_word, row)) for _, row in head]
    least = min(2, sorted(filled)[len(filled) // 2])
    wide = [place for place in range(len(head)) if filled[place] >= least and words[place]] or [0]
    best = [place for place in wide if words[place] == max(words[each] for each in wide)]
    timed = [place for place in best if re.search("time|date|hour", head[place][1][0], re.IGNORECASE)]
    return timed[-1] if timed and words[best[0]] == 2 else best[0]


def _is_word(cell: str) -> bool:
    return bool(cell) and not looks_numeric(cell) and not re.match(r"\d{1,4}[-/.:]\w+\b", cell)


def _holds_units(row: list[str]) -> bool:
    return any(map(is_unit, row[1:])) and all(not cell or _is_word(cell) for cell in row)


def _fitted(file: str, row: Row, width: int) -> list[str]:
    number, cells = row
    if len(cells) == width:
        return cells
    if any(map(str.strip, cells[width:])):
        cause = f"has {len(cells)} cells and the header {width}; name each column, and quote a cell that has a comma"
        raise refusal(file, cause, number)
    return cells[:width] + [""] * (width - len(cells))
