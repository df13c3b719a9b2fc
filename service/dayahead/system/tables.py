"""The one reader of users' tables."""

import csv
import re
from dataclasses import dataclass
from pathlib import Path

from dayahead.errors import Fault, InputError


@dataclass(frozen=True)
class Table:
    """A table as text. Column names are lower case with underscores; each row has its number in the file."""

    file: str
    columns: tuple[str, ...]
    rows: tuple[tuple[int, dict[str, str]], ...]

    def number(self, text: str) -> float:
        """A cell as a number, in the way this file spells numbers. Raises ValueError with the cause."""
        try:
            return float(text)
        except ValueError:
            raise ValueError(f"{text!r} is not a number") from None


def find_table(folder: Path, stem: str) -> Path | None:
    """The file in `folder` that holds the table `stem`, in whichever supported format."""
    path = folder / f"{stem}.csv"
    return path if path.is_file() else None


def read_table(path: Path) -> Table:
    with path.open(encoding="utf-8-sig", newline="") as stream:
        lines = list(csv.reader(stream))
    if not lines:
        raise InputError(Fault("the file is empty", str(path)))
    columns = tuple(re.sub(r"\W+", "_", name.strip().lower()).strip("_") for name in lines[0])
    rows = [(n, dict(zip(columns, map(str.strip, line), strict=False))) for n, line in enumerate(lines[1:], 2)]
    return Table(str(path), columns, tuple(row for row in rows if any(row[1].values())))
