"""A service's reply that was saved to a file."""

import re
from contextlib import suppress
from datetime import date
from pathlib import Path

import pandas as pd

from dayahead.feeds.base import FeedError, Reply
from dayahead.feeds.documents import MOST_BYTES
from dayahead.feeds.registry import feed_type
from dayahead.readers.text import decode
from dayahead.size_limits import ZIP, read_bytes, refusal


def read_reply(kind: str, path: Path, near: date | None = None) -> pd.DataFrame:
    """Without `near`, a date in the file's name stands for it."""
    feed, content = feed_type(kind), read_bytes(path, MOST_BYTES)
    if not content.startswith(ZIP):  # a browser or a shell may have saved it in another encoding than it declares
        content = re.sub(r"^\s*<\?xml[^>]*\?>", "", decode(str(path), content)[0]).encode()
    if near is None and (named := re.search(r"20\d\d-?\d\d-?\d\d", path.name)):
        with suppress(ValueError):
            near = date.fromisoformat(named[0])
    try:
        return feed.parse(Reply(content, near))
    except FeedError as error:
        raise refusal(str(path), " ".join(str(error).split())) from None
