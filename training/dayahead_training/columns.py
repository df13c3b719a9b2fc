"""One named column of a user's file of series."""

from datetime import timedelta

import pandas as pd

from dayahead.errors import Fault, InputError
from dayahead.history.tidy import wide
from dayahead.readers.series import SeriesFile
from dayahead.readers.units import heading
from dayahead.system.toml import suggestion

MOST_INTERVALS = 6_000_000


def column_of(table: SeriesFile, file: str, column: str, step: timedelta | None = None) -> pd.Series:
    """On a regular grid, by default at its own step, with NaN in its gaps. Its name and values are in our units."""
    names = [str(name) for name in table.rows["series"].unique()]
    name = column if column in names else heading(column).name
    if name not in names:
        advice = suggestion(name, names) or f"; it has {', '.join(names[:20])}"
        raise InputError(Fault(f"has no column of numbers named {column}{advice}", file))
    rows = table.rows[table.rows["series"] == name]
    first, last = rows["time"].min(), rows["time"].max()
    if (last - first) / rows["duration"].median() > MOST_INTERVALS:
        raise InputError(Fault(f"runs from {first:%Y-%m-%d} to {last:%Y-%m-%d}, which is too long", file, None, column))
    return wide(rows, step)[name]
