"""A site's series, each put together from what was imported and from its feeds, in the order of the settings."""

import copy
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
    factors: tuple[float, ...] = (1.0,)
    """One for each part."""
    has_pattern: bool = False


class SiteHistory:
    """History under the site's own names. A feed's series are stored as `feed:series`, imported ones as they are."""

    def __init__(self, site: Site, stored_by: datetime | None = None) -> None:
        self.site = site
        self._lost: dict[str, str] = {}
        self.store = History(site.folder / "history", self._lost)
        self.stored_by = stored_by or self.store.last_stored()
        self._stored = self.store.names(self.stored_by)
        self._firsts: dict[str, datetime] = {}

    def of_only(self, rows: Tidy) -> "SiteHistory":
        """The site's series as they would be if history held nothing but these rows."""
        view = copy.copy(self)
        view._firsts = {str(name): time for name, time in rows.groupby("series", observed=True)["time"].min().items()}
        view._stored = sorted(view._firsts)
        return view

    def first_time(self, part: str) -> datetime:
        return self._firsts.get(part) or self.store.first_time(part, self.stored_by)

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
        mapped = name in listed or any(term.pattern == name for source in listed for term in terms(source))
        own = [Source(name, (name,))] if name in self._stored and not mapped else []
        if name not in settings.series:
            return own + [Source(stored, (stored,), place > 0) for place, stored in enumerate(listed)]
        return own + [self._source(source, fallback=place > 0) for place, source in enumerate(listed)]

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

    def _source(self, text: str, *, fallback: bool) -> Source:
        """It has no parts unless every term matches: a sum that lacks a part would look right and be wrong."""
        if text in self._stored:
            return Source(text, (text,), fallback)
        factors: dict[str, float] = {}
        for term in terms(text):
            if not (found := [name for name in self._stored if fnmatchcase(name, term.pattern)]):
                return Source(text, (), fallback, ())
            for name in found:  # a series counts once, but `farm_* - farm_b` takes it out again
                factors[name] = term.factor + (factors[name] if factors.get(name, 0) * term.factor < 0 else 0)
        factors = {name: factor for name, factor in factors.items() if factor}
        has_pattern = any("*" in term.pattern for term in terms(text))
        return Source(text, tuple(factors), fallback, tuple(factors.values()), has_pattern)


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

    def scaled(self, source: Source) -> list[Tidy]:
        """The rows of each part of a source, times its factor."""
        parts = zip((self.rows([part]) for part in source.parts), source.factors, strict=True)
        return [rows if factor == 1 else rows.assign(value=rows["value"] * factor) for rows, factor in parts]

    def values(self, source: Source, through: Callable[[Tidy], Tidy] = lambda rows: rows) -> pd.Series:
        """A source on the grid. A sum has a value where all its parts do."""
        parts = zip(source.parts, self.scaled(source), strict=True)
        columns = [on_grid(through(rows), self.horizon, part) for part, rows in parts]
        if len(columns) > 1 and source.has_pattern:  # a plant that joins a pattern gave nothing before its first value
            firsts = [self.history.first_time(part) for part in source.parts]
            for first, column in zip(firsts, columns, strict=True):
                column[(column.index >= min(firsts)) & (column.index < first)] = 0
        return sum(columns[1:], columns[0]) if columns else on_grid(self._none, self.horizon)

    def best(self, name: str) -> pd.Series:
        values = on_grid(self._none, self.horizon, name)
        for source in self.history.sources(name):
            values = values.fillna(self.values(source))
        return values
