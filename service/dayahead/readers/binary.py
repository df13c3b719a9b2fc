"""Rows of text from workbooks and Parquet."""

import io
import itertools
import re
import warnings
import zipfile
from collections.abc import Callable, Iterable, Iterator, Sequence
from datetime import datetime, timedelta

import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from dayahead.errors import InputError
from dayahead.readers.numbers import spelled
from dayahead.size_limits import MOST_CELLS, refusal, require_shape, require_size

OLD_EXCEL = b"\xd0\xcf\x11\xe0"
_SHEET_ROWS = 2**20


def workbook_rows(file: str, content: bytes, sheet: str | None, stem: str) -> Iterator[list[str]]:
    import openpyxl

    try:
        with warnings.catch_warnings(action="ignore"):  # of styles and extensions, which are of no use here
            book = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=True)
            for each in book.worksheets:
                each.reset_dimensions()  # some programs state them wrongly
            visible = {each.title: each.sheet_state == "visible" for each in book.worksheets}
            chosen = book[_sheet(file, visible, lambda title: book[title].iter_rows(values_only=True), sheet, stem)]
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


def other_workbook_rows(file: str, content: bytes, sheet: str | None, stem: str) -> Iterator[list[str]]:
    """Of an xls or an ods workbook."""
    from python_calamine import CalamineWorkbook, SheetVisibleEnum

    try:
        if not content.startswith(OLD_EXCEL):
            _require_few_ods_cells(file, zipfile.ZipFile(io.BytesIO(content)).read("content.xml"))
        book = CalamineWorkbook.from_filelike(io.BytesIO(content))
        visible = {each.name: each.visible == SheetVisibleEnum.Visible for each in book.sheets_metadata}
        chosen = _sheet(file, visible, lambda title: book.get_sheet_by_name(title).to_python(nrows=100), sheet, stem)
        rows = book.get_sheet_by_name(chosen).to_python(skip_empty_area=False)
    except (InputError, KeyboardInterrupt, SystemExit):
        raise
    except BaseException:  # a panic of the library's Rust code is no Exception
        raise refusal(file, "is an xls or ods workbook that is damaged or has a password; save it as xlsx") from None
    return ([_text(value) for value in row] for row in rows)


def _require_few_ods_cells(file: str, document: bytes) -> None:
    """A few bytes of ods can repeat a cell a billion times, and the library lays them all out."""
    row = rows = column = height = width = cells = 0
    for tag in re.finditer(rb"<\w+:(table|table-row|(?:covered-)?table-cell)(?=[\s/>])([^>]*)>", document):
        repeat = re.search(rb"-repeated\s*=\s*.(\d{1,18})", tag[2])
        count = int(repeat[1]) if repeat else 1
        if tag[1] == b"table":
            cells, row, rows, height, width = cells + height * width, 0, 0, 0, 0
        elif tag[1] == b"table-row":
            row, rows, column = row + rows, count, 0
        else:
            column += count
            if b"value" in tag[2] or b"formula" in tag[2]:
                height, width = row + rows, max(width, column)
                require_shape(file, height + cells // width, width)


def _sheet(
    file: str, visible: dict[str, bool], rows: Callable[[str], Iterable[Sequence[object]]], name: str | None, stem: str
) -> str:
    if named := [title for title in visible if title.strip().lower() == (name or stem).lower()]:
        return named[0]
    tables = [title for title, shown in visible.items() if shown and _has_a_table(rows(title))]
    if name is None and len(tables) <= 1:
        return (tables or list(visible))[0]
    titles = ", ".join(map(repr, visible))
    raise refusal(file, f"has the sheets {titles}; name the one to read {stem!r}, or choose it with --sheet")


def _has_a_table(rows: Iterable[Sequence[object]]) -> bool:
    return sum(sum(cell not in (None, "") for cell in row) > 1 for row in itertools.islice(rows, 100)) > 1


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
