"""What the feeds of tables share: how a table is read, and when its values count as known."""

from datetime import datetime
from fnmatch import fnmatchcase
from typing import TypeVar

import pandas as pd
from pydantic import Field

from dayahead.feeds.base import Feed, Options
from dayahead.history.availability import with_availability
from dayahead.history.store import History
from dayahead.readers.cells import Cells, read_cells
from dayahead.readers.options import SeriesOptions
from dayahead.readers.series import series_in
from dayahead.system.time import DAY

_OLD = 3 * DAY


class TableOptions(Options, SeriesOptions):
    """As the options of `dayahead import`."""

    forecast: list[str] = Field([])


TableOptionsT = TypeVar("TableOptionsT", bound=TableOptions)


class TableFeed(Feed[TableOptionsT]):
    def scope(self) -> str:
        """Without the choices that are not made, so that a release that adds one does not start the feed afresh."""
        choices = ("override_zone", "skipped_hour", "layout", "no_value", "select", "where", "label")
        return self.options.model_dump_json(exclude={key for key in choices if not getattr(self.options, key)})

    def cells(self, name: str, content: bytes) -> Cells:
        return read_cells(name, content, self.options.encoding, self.options.sheet)

    def rows(self, cells: Cells) -> pd.DataFrame:
        table = series_in(cells, self.options.reading(self.site.settings.timezone))
        self.remarks += table.remarks
        return table.rows.astype({"series": str})

    def as_once_known(self, rows: pd.DataFrame, now: datetime) -> pd.DataFrame:
        names = rows["series"].unique()
        declared = [name for name in names if any(fnmatchcase(name, pattern) for pattern in self.options.forecast)]
        return with_availability(rows, self.site, now, declared)

    def as_received(self, rows: pd.DataFrame, now: datetime) -> pd.DataFrame:
        """Known `now`, except for old values that history has never had, which are dated as an import's are."""
        history = History(self.site.folder / "history")
        known_at = self.as_once_known(rows, now)["known_at"]
        backdated = rows["time"] < now - _OLD
        for name in rows["series"][backdated].unique():
            if span := history.span([f"{self.name}:{name}"]):
                backdated &= (rows["series"] != name) | (rows["time"] < span[0]) | (rows["time"] >= span[1])
        return rows.assign(known_at=known_at.where(backdated, now))
