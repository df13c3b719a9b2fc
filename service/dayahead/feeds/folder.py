"""A folder into which a control system drops its exports. The files are only ever read."""

import time
from datetime import datetime
from fnmatch import fnmatch
from functools import partial
from pathlib import Path

import pandas as pd
from pydantic import Field

from dayahead.errors import InputError
from dayahead.feeds.base import FeedError, Rows, each
from dayahead.feeds.tabular import TableFeed, TableOptions
from dayahead.readers.records import ENDINGS
from dayahead.size_limits import read_bytes


class FolderOptions(TableOptions):
    path: Path
    pattern: str = "*"
    settle_s: float = Field(default=5, ge=0)
    """A file that changed more recently than this may be half written."""


class Folder(TableFeed[FolderOptions]):
    options_type = FolderOptions

    def latest(self, since: datetime, now: datetime) -> Rows:
        """`memory` holds each file as it was when last read."""
        folder = self.site.folder / self.options.path
        if not folder.is_dir():
            raise FeedError(f"{folder}: is not a folder")
        states = {path.name: (path.stat().st_mtime, path.stat().st_size) for path in self._exports(folder)}
        self.memory = {name: state for name, state in self.memory.items() if tuple(state) == states.get(name)}
        complete = [
            name for name, (changed, _) in states.items() if abs(time.time() - changed) >= self.options.settle_s
        ]
        unread = sorted(set(complete) - set(self.memory), key=lambda name: (states[name][0], name))
        for rows in each(partial(self._read, folder / name, now) for name in unread):
            yield rows
            self.memory[rows.attrs["file"]] = states[rows.attrs["file"]]  # only now is it stored

    def _exports(self, folder: Path) -> list[Path]:
        visible = (path for path in folder.iterdir() if not path.name.startswith((".", "~")) and path.is_file())
        if self.options.pattern == "*":
            return [path for path in visible if path.name.lower().endswith((*ENDINGS, ".zip"))]
        return [path for path in visible if fnmatch(path.name.lower(), self.options.pattern.lower())]

    def _read(self, path: Path, now: datetime) -> pd.DataFrame:
        try:
            rows = self.as_received(self.rows(self.cells(path.name, read_bytes(path))), now)
        except InputError as error:
            raise FeedError(str(error.faults[0])) from None
        except OSError as error:
            raise FeedError(f"{path.name}: {error.strerror}") from None
        rows.attrs["file"] = path.name
        return rows
