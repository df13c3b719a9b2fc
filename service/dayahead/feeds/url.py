"""Any address that answers with a table or with JSON records."""

import math
import re
from datetime import UTC, datetime
from functools import partial
from typing import Any
from urllib.parse import quote

import pandas as pd
import pyarrow as pa
from pydantic import Field

from dayahead.errors import InputError
from dayahead.feeds.base import Address, BadReply, Rows, each
from dayahead.feeds.documents import MOST_BYTES, expecting, load_json
from dayahead.feeds.http import Client
from dayahead.feeds.tabular import TableFeed, TableOptions
from dayahead.history.tidy import joined
from dayahead.readers.cells import Cells, from_columns
from dayahead.readers.numbers import spelled
from dayahead.size_limits import gunzipped, require_shape
from dayahead.system.site import Site
from dayahead.system.time import DAY

_REPLY = "the reply"


class UrlOptions(TableOptions):
    url: Address
    """`{start}`, `{end}` and `{key}` in it are filled in."""
    time_format: str = "%Y-%m-%dT%H:%M:%SZ"
    key_header: str | None = Field(default=None, pattern=r"^[\w-]+$")
    records: str = ""
    """The dotted path to the records in a JSON reply."""
    window_days: float = Field(default=28, ge=1, le=3660)


class Url(TableFeed[UrlOptions]):
    options_type = UrlOptions

    def __init__(self, name: str, site: Site, options: UrlOptions) -> None:
        super().__init__(name, site, options)
        self._client = Client(name, self.config)
        self.window = options.window_days * DAY if "{start}" in options.url else None

    def latest(self, since: datetime, now: datetime) -> Rows:
        end = now + 3 * DAY
        window = self.window or end - since
        starts = (since + number * window for number in range(math.ceil((end - since) / window)))
        for rows in each(partial(self._ask, start, min(start + window, end)) for start in starts):
            yield self.as_received(rows, now)

    def past(self, start: datetime, end: datetime) -> Rows:
        yield self.as_once_known(self._ask(start, end), datetime.now(UTC))

    def _ask(self, start: datetime, end: datetime) -> pd.DataFrame:
        url, header = self.options.url, self.options.key_header
        for field, instant in (("{start}", start), ("{end}", end)):
            url = url.replace(field, quote(instant.astimezone(UTC).strftime(self.options.time_format), safe=""))
        if "{key}" in url:
            url = url.replace("{key}", quote(self._client.required_key(), safe=""))
        return self._client.get(url, (), self._parse, headers={header: self._client.required_key()} if header else {})

    def _parse(self, content: bytes) -> pd.DataFrame:
        try:
            content = gunzipped(_REPLY, content, MOST_BYTES)
            if re.match(rb"(\xef\xbb\xbf)?\s*(\{|\[\s*[{\[\]])", content):
                cells = _json_cells(load_json(content), self.options.records)
            else:
                cells = self.cells(_REPLY, content) if content.strip() else None
            return self.rows(cells) if cells and len(cells.row_numbers) else joined(())
        except InputError as error:
            raise BadReply(str(error.faults[0])) from None


def _json_cells(document: Any, path: str) -> Cells | None:
    """From a list of objects, or an object of parallel lists."""
    with expecting(f"JSON with records at {path!r}" if path else "JSON records; set `records` to where they are"):
        for key in filter(None, path.split(".")):
            document = document[int(key) if isinstance(document, list) else key]
        if isinstance(document, list):
            names = list(dict.fromkeys(name for record in document for name in record))
            require_shape(_REPLY, len(document), len(names))
            document = {name: [record.get(name) for record in document] for name in names}
            if not document:
                return None
        columns = {name: values for name, values in document.items() if isinstance(values, list)}
        if len(columns) < 2 or len({len(values) for values in columns.values()}) != 1:
            raise ValueError(path)
        texts = [pa.chunked_array([[_text(value) for value in values]], pa.string()) for values in columns.values()]
        return from_columns(_REPLY, list(columns), texts)


def _text(value: object) -> str:
    return spelled(value) if isinstance(value, float) else "" if value is None else str(value)
