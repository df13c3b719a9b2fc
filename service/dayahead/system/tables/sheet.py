"""Reading a site's tables into checked rows, collecting every fault on the way."""

import unicodedata
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from datetime import date, datetime
from pathlib import Path
from typing import Any, Generic, Literal, TypeVar, get_args, get_origin
from zoneinfo import ZoneInfo

from pydantic import ValidationError

from dayahead.errors import Fault, InputError
from dayahead.readers import Table, find_table, read_table
from dayahead.system.tables.rows import Row
from dayahead.system.toml import cause_of, suggestion

R = TypeVar("R", bound=Row)
FREE_COLUMNS = ("note", "comment", "remark")


@dataclass
class Sheet(Generic[R]):
    """One table. It iterates over its sound rows; `faults` and `remarks` are shared by all the tables of a site."""

    file: str
    faults: list[Fault]
    remarks: list[Fault]
    archived: bool
    """It is the copy that is kept with a published plan."""
    rows: list[tuple[int, R]] = field(default_factory=list)
    cells: list[tuple[int, dict[str, str]]] = field(default_factory=list)
    """Every row as text, faulty ones too, so that one fault does not hide or cause another."""
    readable: bool = True
    number: Callable[[str], float] = float
    """Reads a cell as a number in the notation of this file. Raises ValueError."""

    def __iter__(self) -> Iterator[R]:
        return (row for _, row in self.rows)

    def fault(self, row: int | None, column: str | None, cause: str) -> None:
        self.faults.append(Fault(cause, self.file, row, column))

    def refuse(self, row: int, column: str, cause: str) -> None:
        """A fault that release 0.1 let pass. The copy that such a plan keeps of its tables must still open."""
        (self.remark if self.archived else self.fault)(row, column, cause)

    def remark(self, row: int | None, column: str | None, cause: str) -> None:
        """Something that the user should know of, though a plan can be made."""
        self.remarks.append(Fault(cause, Path(self.file).name, row, column))

    def column(self, name: str) -> list[tuple[int, str]]:
        """The cells of a column that are not empty, with their row numbers."""
        return [(number, cells[name]) for number, cells in self.cells if cells.get(name)]

    def must_name(self, column: str, what: str, *sheets: "Sheet[Any]") -> None:
        """Each cell of `column` must be the name of a row in one of `sheets`."""
        if not all(sheet.readable for sheet in sheets):
            return
        known = {name for sheet in sheets for _, name in sheet.column("name")}
        for number, name in self.column(column):
            if name not in known:
                self.fault(number, column, f"there is no {what} {name!r}{suggestion(name, sorted(known))}")


@dataclass
class Workbook:
    """The tables in a site's folder."""

    folder: Path
    zone: ZoneInfo
    faults: list[Fault]
    archived: bool = False
    encoding: str | None = None
    remarks: list[Fault] = field(default_factory=list)
    contents: dict[str, bytes] = field(default_factory=dict)
    """The files that were read, by name."""
    sheets: dict[type[Row], Sheet[Any]] = field(default_factory=dict)

    def read(self, model: type[R]) -> Sheet[R]:
        """The table of `model`; empty if the site has none. Each is read once."""
        if model not in self.sheets:
            self.sheets[model] = self._read(model)
        return self.sheets[model]

    def _read(self, model: type[R]) -> Sheet[R]:
        sheet: Sheet[R] = Sheet(str(self.folder / f"{model.table}.csv"), self.faults, self.remarks, self.archived)
        try:
            if (path := find_table(self.folder, model.table)) is None:
                return sheet
            table = read_table(path, self.encoding, model.model_fields)
            self.contents[path.name] = path.read_bytes()
        except InputError as error:
            self.faults.extend(error.faults)
            sheet.readable = False
            return sheet
        sheet.file, sheet.cells, sheet.number = table.file, list(table.rows), table.number
        sheet.readable = "name" in table.columns or "name" not in model.model_fields
        _check_columns(sheet, table, model)
        for number, cells in table.rows:
            if (row := self._row(sheet, table, model, number, cells)) is not None:
                sheet.rows.append((number, row))
        return sheet

    def _row(self, sheet: Sheet[R], table: Table, model: type[R], number: int, cells: dict[str, str]) -> R | None:
        values, wrong = {}, {}
        for column, spec in model.model_fields.items():
            if text := cells.get(column):
                try:
                    values[column] = self._value(table, text, spec.annotation)
                except ValueError as error:
                    wrong[column] = str(error)
        try:
            row: R | None = model.model_validate(values)
        except ValidationError as error:
            for found in error.errors():
                column = str(found["loc"][0])
                shown = f"{cells[column]!r} " if cells.get(column) else ""
                wrong.setdefault(column, shown + cause_of(dict(found)))
            row = _partial(model, values, wrong)
        conflicts = {column: cause for column, cause in (row.conflicts() if row else ()) if column not in wrong}
        for column, cause in (wrong | conflicts).items():
            if column in table.columns or column in conflicts:
                sheet.fault(number, column, cause)
        return None if wrong or conflicts else row

    def _value(self, table: Table, text: str, annotation: Any) -> object:
        kind = _plain_type(annotation)
        if kind is float:
            return table.number(text)
        if kind is datetime:
            return table.instant(text, self.zone)
        if kind is date:
            return table.date(text)
        return text if kind is str else unicodedata.normalize("NFKC", text).lower().removesuffix(".")


def _plain_type(annotation: Any) -> Any:
    """The type inside `Annotated[...]` and `... | None`."""
    while get_args(annotation) and get_origin(annotation) is not Literal:
        annotation = get_args(annotation)[0]
    return annotation


def _partial(model: type[R], values: dict[str, object], wrong: dict[str, str]) -> R | None:
    """The row without its wrong cells, so that the others can still be compared; None if it cannot do without."""
    try:
        return model.model_validate({column: value for column, value in values.items() if column not in wrong})
    except ValidationError:
        return None


def _check_columns(sheet: Sheet[R], table: Table, model: type[R]) -> None:
    known = list(model.model_fields)
    for column in table.columns:
        if column and column not in known and not column.startswith(FREE_COLUMNS):
            sheet.fault(None, column, "is not a column of this table" + suggestion(column, known))
    if sheet.column(""):
        sheet.remark(None, None, "has cells under a blank heading, which are not read")
    for column, spec in model.model_fields.items():
        if spec.is_required() and column not in table.columns:
            sheet.fault(None, column, "is missing")


def must_be_unique(column: str, *sheets: Sheet[Any]) -> None:
    """No value of `column` may stand twice in all of `sheets`."""
    seen: dict[str, str] = {}
    for sheet in sheets:
        for number, value in sheet.column(column):
            if value in seen:
                sheet.fault(number, column, f"{value!r} is used in {seen[value]} too")
            seen.setdefault(value, f"{Path(sheet.file).name}, row {number}")
