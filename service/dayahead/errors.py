"""The errors that reach a user as a message rather than a traceback."""

from dataclasses import dataclass


class DayaheadError(Exception):
    """The work could not be done. The command line exits with status 1."""


@dataclass(frozen=True)
class Fault:
    """One thing wrong with the input. `row` counts from 1, as a spreadsheet shows it."""

    cause: str
    file: str | None = None
    row: int | None = None
    column: str | None = None

    def __str__(self) -> str:
        place = [self.file, self.row and f"row {self.row}", self.column and f"column {self.column}"]
        where = ", ".join(part for part in place if part)
        return f"{where}: {self.cause}" if where else self.cause


class InputError(DayaheadError):
    """The input is wrong, in every way listed. The command line exits with status 2."""

    def __init__(self, *faults: Fault | str) -> None:
        super().__init__(*faults)
        self.faults = tuple(Fault(fault) if isinstance(fault, str) else fault for fault in faults)

    def __str__(self) -> str:
        return "\n".join(map(str, self.faults))
