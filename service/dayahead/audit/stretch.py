"""The intervals of a day that one revision planned, which is what each rule is checked on."""

import math
from collections import defaultdict
from dataclasses import dataclass, replace
from datetime import datetime
from functools import cached_property

from dayahead.audit.archive import Revision
from dayahead.audit.finding import Finding
from dayahead.audit.news import Restrictions, capped_mw
from dayahead.plan.document import Plan, UnitStart
from dayahead.system.assets import Hydro, State, Storage, ThermalUnit, Tie
from dayahead.system.site import Site
from dayahead.system.time import Horizon


@dataclass(frozen=True)
class Stretch:
    revision: Revision
    until: int
    """The first interval that a later revision took over, or the day's end."""

    @property
    def plan(self) -> Plan:
        return self.revision.plan

    @property
    def site(self) -> Site:
        return self.revision.site

    @property
    def intervals(self) -> range:
        return range(self.revision.first, self.until)

    @property
    def end(self) -> datetime:
        return self.revision.horizon.at(self.until)

    def finding(self, rule: str, asset: str, interval: int, what: str, forced: bool = False) -> Finding:
        """`what` completes the sentence that begins with the interval's time."""
        time = self.revision.horizon.at(interval)
        return Finding(rule, asset, time, f"At {self.clock(time)}, {what}.", forced)

    def clock(self, time: datetime) -> str:
        """The local time, with its zone if the clock shows it twice."""
        local = self.plan.local(time)
        twice = local.replace(fold=0).utcoffset() != local.replace(fold=1).utcoffset()
        return f"{local:%H:%M %Z} on {local:%Y-%m-%d}" if twice else f"{local:%H:%M on %Y-%m-%d}"

    @cached_property
    def restrictions(self) -> dict[str, Restrictions]:
        """By unit, for the day's intervals and as many after it as the unit's minimum times can reach."""
        day, news = self.revision.horizon, self.revision.news

        def reach(unit: ThermalUnit) -> Horizon:
            hours = min(max(unit.min_up_h, unit.min_down_h), 7 * 24)
            return Horizon(day.start, day.step, day.count + day.steps(hours))

        own = {unit: news.restrictions(unit, reach(unit), self.site.dated) for unit in self.site.units}
        return {unit.name: self._with_base(unit, each) if unit.adds_to else each for unit, each in own.items()}

    def _with_base(self, stage: ThermalUnit, own: Restrictions) -> Restrictions:
        """A stage may be unavailable once its base has been off line. Its orders after the day depend on the base."""
        planned, out = self.plan.units, list(own.out)
        stopped = not self.revision.state.units[stage.adds_to].online
        for t in range(self.revision.first, len(self.plan.times)):
            stopped |= planned[stage.adds_to].state[t] != State.ONLINE
            out[t] |= stopped and planned[stage.name].state[t] == State.UNAVAILABLE
        ordered = [frozenset() if out[t] or t >= len(self.plan.times) else each for t, each in enumerate(own.ordered)]
        return replace(own, out=out, ordered=ordered)

    def dated(self, asset: Storage | Hydro | Tie, column: str) -> list[float]:
        """A column of an asset's table in each of the day's intervals."""
        return self.site.dated.values(asset.name, column, getattr(asset, column), self.revision.horizon).tolist()

    def limit_mw(self, asset: Storage | Hydro | Tie, column: str) -> list[float]:
        """The same for a power, within what outages leave."""
        left_mw = capped_mw(math.inf, self.revision.news.outages(asset.name), self.revision.horizon)
        return list(map(min, self.dated(asset, column), left_mw))

    @cached_property
    def stated(self) -> dict[tuple[str, datetime], float]:
        """The plan's shortfalls, by requirement and time."""
        amounts: dict[tuple[str, datetime], float] = defaultdict(float)
        for shortfall in self.plan.shortfalls:
            amounts[shortfall.requirement, shortfall.time] += shortfall.amount
        return dict(amounts)

    def states(self, name: str, start: UnitStart) -> list[UnitStart]:
        """A unit's state before each of the intervals, and after the last."""
        planned, states = self.plan.units[name], [start]
        for t in self.intervals:
            before, online = states[-1], planned.state[t] == State.ONLINE
            for_h = (before.for_h if online == before.online else 0) + self.plan.step_h
            in_backup = planned.state[t] == State.BACKUP
            states.append(UnitStart(online=online, for_h=for_h, power_mw=planned.power_mw[t], in_backup=in_backup))
        return states

    def last_state(self, name: str) -> UnitStart | None:
        """Where the revision leaves a unit, going by the start that it records. None if it does not plan the unit."""
        start = self.revision.state.units.get(name)
        return self.states(name, start)[-1] if start and name in self.plan.units else None

    def last_mwh(self, name: str) -> float | None:
        """The same for a store or a reservoir."""
        planned = self.plan.storage.get(name) or self.plan.hydro.get(name)
        return planned.energy_mwh[self.until - 1] if planned and name in self.revision.state.storage_mwh else None


def stretches(revision: Revision, until: int | None = None) -> list[Stretch]:
    """A day up to an interval, by the revisions that planned it."""
    return [Stretch(*part) for part in revision.lineage(until)]
