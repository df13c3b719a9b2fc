"""Plain sentences on what is wrong with a plan's inputs."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import datetime, timedelta

import pandas as pd

from dayahead.history.screening import MISSING, Screened
from dayahead.history.sources import Extract
from dayahead.system.targets import Target
from dayahead.system.time import HOUR, OperatingDay

RECENT = timedelta(days=3)
"""A repair further back than this hardly moves a forecast, so it does not degrade the plan."""


@dataclass(frozen=True)
class Inspector:
    """Looks at the inputs of the plan for `day`, as they stood at `as_of`."""

    extract: Extract
    day: OperatingDay
    as_of: datetime

    def staleness(self, target: Target, found: Screened) -> Iterator[str]:
        history, name, limit = self.extract.history, target.series, self._allowed_delay(target)
        last = found.values.last_valid_index()
        if last is None:
            if history.parts([name]):
                yield f"{name} has no usable value since {self._clock(self.extract.horizon.start)} or earlier."
        elif (age := self._present - (end := last + self.extract.horizon.step)) > limit:
            yield f"{name} is stale: its last usable value ended {self._clock(end)}, {age / HOUR:.0f} h before."

    def repairs(self, target: Target, found: Screened, *, recent: bool) -> Iterator[str]:
        """Not having begun is no gap, and nor are the last hours, which are still on their way."""
        times, arrived = found.values.index, (found.trouble != MISSING) | found.values.notna()
        inside = arrived.cummax() & arrived[::-1].cummax()[::-1]
        own = found.trouble != MISSING
        if own.any() and self._present - (times[own][-1] + self.extract.horizon.step) <= self._allowed_delay(target):
            inside &= times <= times[own][-1]  # a fallback that is merely quicker has replaced nothing
        yield from self._sentences(target.series, found, inside & ((times >= self._present - RECENT) == recent))

    def weather(self, target: Target, found: dict[str, Screened]) -> Iterator[str]:
        """A variable that is only ever observed is not missed, so long as some other is forecast."""
        names = list(target.inputs.values())
        if not names or not self._ahead.any():
            return
        place = names[0].rpartition(".")[0] or "the site"
        if all(found[name].values[self._ahead].isna().all() for name in names):
            yield f"There is no weather forecast for {place} on {self.day.date}."
            return
        for name in names:
            yield from self.forecast(name, found[name], usual_lead=HOUR)
        rows = self.extract.rows(self.extract.history.parts(names))
        newest = rows["known_at"][(rows["time"] + rows["duration"] > self.day.start)].max()
        if (age := self.as_of - newest) > self.extract.history.site.settings.quality.weather_stale_after_h * HOUR:
            yield f"The weather forecast for {place} is stale: it is {age / HOUR:.0f} h old."

    def forecast(self, name: str, found: Screened, usual_lead: timedelta | None = None) -> Iterator[str]:
        """A forecast that never comes this early is not missed, as the models have not learnt to expect it.

        Values that did come and were rejected are always told.
        """
        sources = self.extract.history.sources(name)
        lead = self.day.end - self.as_of - 2 * HOUR if usual_lead is None else usual_lead
        early = []
        for source in sources:
            rows = self.extract.rows(source.parts)
            early.append(bool((rows["time"] + rows["duration"] - rows["known_at"] > lead).any()))
        first_is_due = any(is_early for source, is_early in zip(sources, early, strict=True) if not source.fallback)
        first_is_dead = not any(len(self.extract.rows(source.parts)) for source in sources if not source.fallback)
        missed = any(early) & (first_is_due or first_is_dead or ~found.remedy.str.startswith("taken"))
        yield from self._sentences(name, found, self._ahead & ((found.trouble != MISSING) | missed))

    def forecast_remarks(self, name: str, found: Screened) -> Iterator[str]:
        """Values that are not used, though the planned day lacks nothing for it."""
        if found.superseded is not None and (count := int((found.superseded & self._ahead).sum())):
            hours = count * self.extract.horizon.step_h
            yield f"The imported {name} is not used for {hours:g} h of {self.day.date}, as a feed has a newer forecast."
        yield from self._sentences(name, found, (found.trouble != MISSING) & (found.values.index >= self.day.end))

    def _allowed_delay(self, target: Target) -> timedelta:
        quality = self.extract.history.site.settings.quality
        return (quality.stale_after_h if target.kind == "load" else quality.plant_stale_after_h) * HOUR

    @property
    def _present(self) -> datetime:
        return min(self.as_of, self.extract.horizon.end)

    @property
    def _ahead(self) -> pd.Series:
        times = self.extract.horizon.times
        return pd.Series((times >= max(self.day.start, self.as_of)) & (times < self.day.end), times)

    def _sentences(self, name: str, found: Screened, where: pd.Series) -> Iterator[str]:
        step, troubled = self.extract.horizon.step, where & (found.trouble != "")
        if not troubled.any():
            return
        cases = pd.DataFrame({"trouble": found.trouble, "remedy": found.remedy})[troubled]
        for (trouble, remedy), case in cases.groupby(["trouble", "remedy"], sort=False):
            first, end = case.index[0], case.index[-1] + step
            ends = ("from", "to") if end - first == len(case) * step else ("between", "and")
            when = f"{len(case) * step / HOUR:g} h {ends[0]} {self._clock(first)} {ends[1]} {self._clock(end)}"
            yield f"{name} is {trouble} for {when}: {remedy or 'left out'}."

    def _clock(self, instant: datetime) -> str:
        return f"{instant.astimezone(self.day.zone):%Y-%m-%d %H:%M}"
