"""A site's series, each put together from what was imported and from its feeds, in the order of the settings."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from datetime import datetime
from fnmatch import fnmatchcase
from functools import cached_property

import pandas as pd

from dayahead.history.store import History
from dayahead.history.tidy import Tidy, on_grid
from dayahead.notes import Kind, Note, note
from dayahead.system.settings.feeds import terms
from dayahead.system.site import Site
from dayahead.system.targets import Target
from dayahead.system.time import Horizon


@dataclass(frozen=True)
class Source:
    """Stored series that add up to one of the site's."""

    label: str
    parts: tuple[str, ...]
    fallback: bool = False


class SiteHistory:
    """History under the site's own names. A feed's series are stored as `feed:series`, imported ones as they are."""

    def __init__(self, site: Site, stored_by: datetime | None = None) -> None:
        self.site = site
        self._lost: dict[str, str] = {}
        self.store = History(site.folder / "history", self._lost)
        self.stored_by = stored_by or self.store.last_stored()
        self._stored = self.store.names(self.stored_by)

    def losses(self) -> list[Note]:
        """The damaged months that the reads so far have done without."""
        return [note(None, Kind.MONTH_LOST, month=month, file=file) for month, file in sorted(self._lost.items())]

    def names(self) -> list[str]:
        """The site's series that have, or once had, a value."""
        offered = {name.rpartition(":")[2] for name in self._stored} | set(self.site.settings.series)
        return sorted(name for name in offered if self.parts([name]))

    def targets(self) -> tuple[Target, ...]:
        return self.site.targets(self.names())

    def sources(self, name: str) -> list[Source]:
        """What was imported, then the mapped sources; without a mapping, each feed that has a series of this name."""
        settings = self.site.settings
        if name in settings.series:
            listed = settings.series[name]
        else:
            offers = [stored for stored in self._stored if stored.partition(":")[2] == name]
            rank = {feed: place for place, feed in enumerate(settings.feeds)}
            listed = sorted(offers, key=lambda stored: rank.get(stored.partition(":")[0], len(rank)))
        own = [Source(name, (name,))] if name in self._stored and name not in listed else []
        return own + [Source(source, self._matches(source), place > 0) for place, source in enumerate(listed)]

    def parts(self, series: Iterable[str]) -> list[str]:
        """The stored series behind the site's."""
        return sorted({part for name in series for source in self.sources(name) for part in source.parts})

    def span(self, series: Iterable[str]) -> tuple[datetime, datetime] | None:
        return self.store.span(self.parts(series))

    def read(self, series: Iterable[str], horizon: Horizon, as_of: datetime | None = None) -> "Extract":
        rows = self.store.rows(self.parts(series), horizon, as_of, self.stored_by)
        return Extract(self, horizon, rows)

    def frame(self, series: Iterable[str], horizon: Horizon, as_of: datetime | None = None) -> pd.DataFrame:
        """As `History.frame`, with each value from the best source that has one. Nothing is screened or repaired."""
        names = list(series)
        extract = self.read(names, horizon, as_of)
        return pd.DataFrame({name: extract.best(name) for name in names}, horizon.times)

    def _matches(self, source: str) -> tuple[str, ...]:
        """Nothing, unless every term matches: a sum that lacks a part would look right and be wrong."""
        found = [[name for name in self._stored if fnmatchcase(name, term)] for term in terms(source)]
        return tuple(dict.fromkeys(name for names in found for name in names)) if all(found) else ()


@dataclass(frozen=True)
class Extract:
    """The rows of one read."""

    history: SiteHistory
    horizon: Horizon
    _all: Tidy

    @cached_property
    def _rows(self) -> dict[str, Tidy]:
        return {str(name): rows for name, rows in self._all.groupby("series", observed=True)}

    @cached_property
    def _none(self) -> Tidy:
        return self._all[:0]

    def only(self, keep: Callable[[Tidy], pd.Series]) -> "Extract":
        return Extract(self.history, self.horizon, self._all[keep(self._all)])

    def rows(self, parts: Iterable[str]) -> Tidy:
        found = [self._rows[part] for part in parts if part in self._rows] or [self._none]
        return pd.concat(found).sort_values("known_at", kind="stable") if len(found) > 1 else found[0]

    def values(self, source: Source, through: Callable[[Tidy], Tidy] = lambda rows: rows) -> pd.Series:
        """A source on the grid. A sum has a value where all its parts do."""
        columns = [on_grid(through(self.rows([part])), self.horizon, part) for part in source.parts]
        if len(columns) > 1 and "*" in source.label:  # a plant that joins a pattern gave nothing before its first value
            firsts = [self.history.store.first_time(part, self.history.stored_by) for part in source.parts]
            for first, column in zip(firsts, columns, strict=True):
                column[(column.index >= min(firsts)) & (column.index < first)] = 0
        return sum(columns[1:], columns[0]) if columns else on_grid(self._none, self.horizon)

    def best(self, name: str) -> pd.Series:
        values = on_grid(self._none, self.horizon, name)
        for source in self.history.sources(name):
            values = values.fillna(self.values(source))
        return values
