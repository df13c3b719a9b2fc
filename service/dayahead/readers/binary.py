"""Rows of text from xlsx and Parquet."""

import io
import itertools
import warnings
from collections.abc import Iterator
from datetime import datetime, timedelta
from typing import Any

import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from dayahead.errors import InputError
from dayahead.readers.limits import MOST_CELLS, refusal, require_shape, require_size
from dayahead.readers.numbers import spelled

_SHEET_ROWS = 2**20


def workbook_rows(file: str, content: bytes, sheet: str | None, stem: str) -> Iterator[list[str]]:
    import openpyxl

    try:
        with warnings.catch_warnings(action="ignore"):  # of styles and extensions, which are of no use here
            book = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=True)
            chosen = _sheet(file, book.worksheets, sheet, stem)
        spanned = 0
        for number, row in enumerate(chosen.iter_rows(values_only=True)):
            if number == _SHEET_ROWS:
                raise refusal(file, f"has more than a sheet's limit of {_SHEET_ROWS:,} rows")
            if (spanned := spanned + len(row)) > MOST_CELLS:
                raise refusal(file, f"has more than the limit of {MOST_CELLS:,} cells; split it")
            yield [_text(value) for value in row]
    except InputError:
        raise
    except Exception:  # openpyxl lets the errors of zip, XML and its own parsing through
        raise refusal(file, "is not a readable xlsx workbook; save it again as xlsx or CSV") from None


def _sheet(file: str, sheets: list[Any], name: str | None, stem: str) -> Any:
    for sheet in sheets:
        sheet.reset_dimensions()  # some programs state them wrongly
    if named := [sheet for sheet in sheets if sheet.title.strip().lower() == (name or stem).lower()]:
        return named[0]
    tables = [sheet for sheet in sheets if sheet.sheet_state == "visible" and _has_a_table(sheet)]
    if name is None and len(tables) <= 1:
        return (tables or sheets)[0]
    titles = ", ".join(repr(sheet.title) for sheet in sheets)
    raise refusal(file, f"has the sheets {titles}; name the one to read {stem!r}, or choose it with --sheet")


def _has_a_table(sheet: Any) -> bool:
    rows = itertools.islice(sheet.iter_rows(values_only=True), 100)
    return sum(sum(cell is not None for cell in row) > 1 for row in rows) > 1


def _text(value: object) -> str:
    if isinstance(value, float):
        return spelled(value)
    if isinstance(value, timedelta):  # as Excel holds 24:00
        return "{}:{:02}".format(*divmod(round(value.total_seconds() / 60), 60))
    if isinstance(value, datetime):
        if value.year <= 1900:
            return "24:00" if value == value.replace(1900, 1, 1, 0, 0) else f"{value:%H:%M:%S}"
        return (value + timedelta(seconds=0.5)).isoformat(timespec="seconds")
    return "" if value is None else str(value)


def parquet_columns(file: str, content: bytes) -> tuple[list[str], list[pa.ChunkedArray]]:
    try:
        parquet = pq.ParquetFile(pa.BufferReader(content))
        about = parquet.metadata
        require_shape(file, about.num_rows, about.num_columns)
        require_size(file, sum(about.row_group(n).total_byte_size for n in range(about.num_row_groups)), unpacked=True)
        if nested := [field.name for field in parquet.schema_arrow if pa.types.is_nested(field.type)]:
            raise refusal(file, f"column {nested[0]} is nested, and a table has one value in a cell")
        table = pq.ParquetFile(pa.BufferReader(content), read_dictionary=parquet.schema_arrow.names).read()
        require_size(file, sum(map(_text_size, table.columns)), unpacked=True)
        names = ["" if name.startswith("__index_level_") else name for name in table.column_names]
        return names, [_column_text(column) for column in table.columns]
    except (pa.ArrowException, OSError, ValueError):
        raise refusal(file, "is a Parquet file that is cut short or damaged") from None


def _text_size(column: pa.ChunkedArray) -> int:
    """Parquet stores a repeated text once, so its own sizes do not tell."""
    chunks = [chunk for chunk in column.chunks if pa.types.is_dictionary(chunk.type)]
    texts = [chunk for chunk in chunks if not pa.types.is_primitive(chunk.type.value_type)]
    return sum(pc.sum(pc.binary_length(chunk.dictionary).take(chunk.indices)).as_py() or 0 for chunk in texts)


def _column_text(column: pa.ChunkedArray) -> pa.ChunkedArray:
    text = column.cast(pa.string()).fill_null("")
    if pa.types.is_floating(column.type) or pa.types.is_decimal(column.type):
        return pc.replace_substring_regex(text, r"^(-?\d+\.\d{3})$", r"\1e0")  # as `spelled` does
    return text
