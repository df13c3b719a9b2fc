"""What a feed is. A new one is a subclass of `Feed` in a file of its own, and a line in `registry.KINDS`."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from datetime import date, datetime, timedelta
from typing import Annotated, Any, ClassVar, Generic, TypeVar

import httpx
import pandas as pd
from pydantic import AfterValidator

from dayahead.errors import DayaheadError
from dayahead.system.site import Site
from dayahead.validation import Section
from dayahead.wording import shortened


class FeedError(DayaheadError):
    """A feed could not deliver. If `fatal`, its other requests would fail too; it is left alone for `pause`."""

    def __init__(self, message: str, *, fatal: bool = False, pause: timedelta = timedelta()) -> None:
        super().__init__(message)
        self.fatal, self.pause = fatal or bool(pause), pause


class BadReply(FeedError):
    """A reply that is cut short or is not what the service sends. Asking again may help."""


def _web_address(text: str) -> str:
    try:
        url = httpx.URL(text)
    except httpx.InvalidURL:
        url = httpx.URL()
    if url.scheme not in ("http", "https") or not url.host:
        raise ValueError("must be an address that starts with https:// or http://")
    return text


Address = Annotated[str, AfterValidator(_web_address)]


class Options(Section):
    """A feed's own settings, beside those of `FeedConfig`."""


@dataclass(frozen=True)
class Reply:
    content: bytes
    near: date | None = None
    """About when it was received, for reports that state only the day of the month."""


OptionsT = TypeVar("OptionsT", bound=Options)
Rows = Iterator[pd.DataFrame]
"""Tidy frames. Each is stored as it comes, so a later failure does not lose it."""


class Feed(ABC, Generic[OptionsT]):
    options_type: ClassVar[type[Options]] = Options
    window: timedelta | None = None
    """The longest range that `past` takes. None for a feed that has no past to ask for."""
    reach: timedelta | None = None
    """How far back the service keeps its data, if not for good."""
    supplies: ClassVar[tuple[str, ...]] = ()
    """The measurements that a site may expect of it without a mapping."""

    def __init__(self, name: str, site: Site, options: OptionsT) -> None:
        self.name, self.site, self.options = name, site, options
        self.config = site.settings.feeds[name]
        self.memory: dict[str, Any] = {}
        """Kept from one poll to the next, as JSON."""
        self.remarks: list[str] = []
        """How its replies were understood, where that was not plain."""

    @abstractmethod
    def latest(self, since: datetime, now: datetime) -> Rows:
        """The values from `since` on, and the current forecasts. Rows without `known_at` are known `now`."""

    def past(self, start: datetime, end: datetime) -> Rows:
        """The values of a range, each with the `known_at` that it would have had."""
        return iter(())

    def for_training(self, rows: pd.DataFrame) -> pd.DataFrame:
        """Those rows of `past` that a backfill is made for. A window that lacks them is asked for again."""
        return rows

    def scope(self) -> str:
        """What is asked for. If this changes, a backfill starts afresh."""
        return self.options.model_dump_json()

    @staticmethod
    def parse(reply: Reply) -> pd.DataFrame:
        """One of the service's replies as a tidy frame."""
        raise FeedError("this kind of feed has no replies of its own; read the file without --feed")


def each(requests: Iterable[Callable[[], pd.DataFrame]]) -> Rows:
    """The result of every request that succeeds, and only then the failures of the others."""
    failures: list[str] = []
    for request in requests:
        try:
            yield request()
        except FeedError as error:
            if error.fatal:
                raise
            failures.append(str(error))
    if failures:
        raise FeedError(shortened(list(dict.fromkeys(failures)), 3))
