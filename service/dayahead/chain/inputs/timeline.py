"""One timeline for each unit and store, from the plans in force, the outages, orders and reports, and the tables.

The start of a day, a re-plan, the check for an outdated plan and settlement all read it.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from datetime import date, datetime
from functools import cached_property

import numpy as np

from dayahead.chain.inputs.boundary import table_state, within_limits
from dayahead.chain.inputs.course import Disturbances, Follower, Position, Step, steps_before
from dayahead.chain.inputs.events import reported_out, with_events
from dayahead.chain.inputs.levels import levels_before, levels_without_a_plan
from dayahead.chain.inputs.notice import Calls, calls_of
from dayahead.chain.inputs.trajectories import as_left_by
from dayahead.chain.timetable import FURTHEST, is_early
from dayahead.ledger import Ledger
from dayahead.plan.document import Boundary, Continuation, Plan, UnitStart
from dayahead.plan.store import DamagedPlan, PlanStore
from dayahead.schedule.costs import fuel_gj_per_h
from dayahead.system.assets import State, ThermalUnit
from dayahead.system.events import Outage, Spell, Window, takes_offline
from dayahead.system.site import Site
from dayahead.system.stages import bases_of, steps_up
from dayahead.system.time import DAY, HOUR, OperatingDay

RECENT = 2 * DAY
"""How far back a report says anything of a unit's state."""
REMEMBERED = 90 * DAY
"""An outage or order that ended longer ago bears on no state, as a course is followed back for 30 days at most."""
TABLES = "the tables"


def by_precedence(site: Site, day: date) -> list[int]:
    """A day's revisions: the one in force, and then those that stand in if it is damaged."""
    approved = Ledger(site.folder).approvals.of(day) if site.settings.service.approval else {}
    return sorted(PlanStore(site.folder).revisions(day), key=lambda each: (each in approved, each), reverse=True)


@dataclass
class Timeline:
    site: Site
    """With the outages and overrides of the ledger beside those of its tables."""
    spells: Sequence[Spell] = ()
    notes: list[str] = field(default_factory=list)
    """Each stored plan that could not be read."""
    _plans: dict[date, Plan | None] = field(default_factory=dict)

    @classmethod
    def of(cls, site: Site, day: OperatingDay, entered_by: datetime) -> "Timeline":
        """As far as the ledger knew it at `entered_by`, for planning or settling `day`."""
        events = Ledger(site.folder).events
        entered = events.known(entered_by, day.start - REMEMBERED)
        site = with_events(site, [*entered.outages, *reported_out(entered.reports, day)], entered.overrides)
        return cls(site, events.spells(day.start - RECENT, entered_by))

    def plan(self, day: date) -> Plan | None:
        """The revision in force, or the best that can be read."""
        if day not in self._plans:
            stored = (self._read(day, revision) for revision in by_precedence(self.site, day))
            self._plans[day] = next(filter(None, stored), None)
        return self._plans[day]

    def source(self, day: date) -> str:
        """Where a day's start is taken from."""
        before = self.plan(day - DAY)
        return f"the plan for {before.day}, revision {before.revision}" if before else TABLES

    def at_day_start(self, day: OperatingDay) -> Boundary:
        if before := self.plan(day.date - DAY):
            return self.before_interval(before, len(before.times))
        earlier = (self.plan(each) for each in reversed(PlanStore(self.site.folder).days()) if each < day.date - DAY)
        last = next(filter(None, earlier), None)
        ended = self.before_interval(last, len(last.times)).units if last else {}
        idle_h = (day.start - last.end_time) / HOUR if last else 0
        units = {
            unit.name: self._from(unit, _after_gap(unit, ended.get(unit.name), idle_h), day.start)
            for unit in self.site.units
        }
        return within_limits(self.site, levels_without_a_plan(self.site, day.start).model_copy(update={"units": units}))

    def before_interval(self, plan: Plan, interval: int) -> Boundary:
        """The state after the plan's earlier intervals. The interval after its last is the next day's first."""
        part = self.revision_for(plan, interval)
        at, entering = plan.edge(interval), self._entering(part)
        units = {}
        for unit in self.site.units:
            if unit.name not in part.opening.units:
                units[unit.name] = self._from(unit, table_state(unit), at)
                continue
            end = self._follow(unit, part, interval, entering)[-1]
            is_as_planned = interval == len(plan.times) and not end.cause
            state = plan.end.units[unit.name] if is_as_planned else end.as_start(at)
            units[unit.name] = as_left_by(self.site, unit, state, part, interval)
        for base_row, row in steps_up(self.site.units):
            base, name = units[self.site.units[base_row].name], self.site.units[row].name
            if base.cause and not base.online and units[name].online:  # a stage cannot return before its base
                units[name] = UnitStart(online=False, for_h=base.for_h, power_mw=0.0, cause=base.cause)
        levels = levels_before(self.site, part, interval, entering)
        return within_limits(self.site, levels.model_copy(update={"units": units}))

    def revision_for(self, plan: Plan, interval: int) -> Plan:
        """The revision that planned one of a plan's intervals: itself, or one that it continues."""
        return next(each for each in self._revisions(plan) if each.first_planned <= interval)

    def opening(self, plan: Plan) -> Boundary:
        """The state in which the intervals that a revision planned really begin."""
        if plan.provenance.continues:
            return self.before_interval(plan, plan.first_planned)
        return self.at_day_start(self.site.day(plan.day))

    def course(self, plan: Plan, count: int) -> dict[str, list[Position]]:
        """By unit, where it is after each of the day's first intervals. A unit that a plan lacks is off in it."""
        course: dict[str, list[Position]] = {unit.name: [] for unit in self.site.units}
        for part in self._revisions(plan):
            entering, length = self._entering(part), max(count - part.first_planned, 0)
            for unit in self.site.units if length else ():
                known = unit.name in part.opening.units
                idle = [Position(False, plan.times[0], 0.0)] * length
                course[unit.name][:0] = self._follow(unit, part, count, entering)[1:] if known else idle
            count -= length
        return course

    def continuation(self, plan: Plan, first: int) -> Continuation:
        """Where the units are after the day's first intervals, with the fuel and the starts that they have used."""
        course, burnt_gj, second_gj, starts = self.course(plan, first), {}, {}, {}
        for unit in self.site.units:
            positions = course[unit.name]
            online, power_mw = np.array([(each.online, each.power_mw) for each in positions]).T
            started = np.diff(online, prepend=positions[0].since < plan.times[0]) > 0
            gj = plan.step_h * fuel_gj_per_h(unit, online > 0, power_mw) + unit.start_fuel_gj * started
            if unit.is_slow and (below_mw := plan.trajectory_mw.get(unit.name)):
                gj += plan.step_h * unit.curve[0].fuel_gj_per_h / unit.min_mw * np.array(below_mw[:first])
            burnt_gj[unit.name] = float(gj.sum())
            if unit.second_fuel and unit.name in plan.units and (planned_gj := plan.units[unit.name].second_fuel_gj):
                second_gj[unit.name] = float(np.minimum(planned_gj[:first], gj).sum())
            if unit.max_starts_per_day:
                starts[unit.name] = int(started.sum())
        state = self.before_interval(plan, first)
        return Continuation(
            revision=plan.revision, first=first, state=state, burnt_gj=burnt_gj, second_fuel_gj=second_gj, starts=starts
        )

    def calls_given(self, day: date, start: datetime, as_of: datetime) -> Calls:
        """The starts and moves into backup, from `start` on, that the plans made by `as_of` have announced."""
        days = [each for each in PlanStore(self.site.folder).days() if day - FURTHEST <= each <= day + DAY]
        last_before = max((each for each in days if each < day), default=day)
        plans = (self.plan(each) for each in days if each >= last_before)
        made = [plan for plan in plans if plan and plan.provenance.as_of <= as_of]
        return calls_of(
            [plan for plan in made if plan.day < day or plan.times[0] < as_of or not self._is_draft(plan)], start
        )

    def _read(self, day: date, revision: int) -> Plan | None:
        try:
            return PlanStore(self.site.folder).read(day, revision)
        except DamagedPlan:
            note = f"Revision {revision} of the plan for {day} is damaged, so the units' state was not taken from it."
            self.notes += [note] * (note not in self.notes)
            return None

    def _is_draft(self, plan: Plan) -> bool:
        """A plan that was made early and not approved has not gone out, and so has given no notice."""
        return is_early(self.site, plan) and plan.revision not in Ledger(self.site.folder).approvals.of(plan.day)

    @cached_property
    def _disturbances(self) -> dict[str, Disturbances]:
        return {
            unit.name: Disturbances(
                [*(each for each in self.site.outages if each.unit == unit.name), *self._out_with_base(unit)],
                [each for each in self.site.overrides if each.unit == unit.name],
                [each for each in self.spells if each.unit == unit.name],
            )
            for unit in self.site.units
        }

    def _out_with_base(self, unit: ThermalUnit) -> Iterator[Outage]:
        """What takes a combined cycle's base off line is an outage of its stages."""
        for base in bases_of(self.site.units, unit):
            for each in (*self.site.outages, *self.site.overrides):
                if takes_offline(each, base):
                    yield Outage(unit.name, each.start, each.end)

    def _revisions(self, plan: Plan) -> Iterator[Plan]:
        """The revisions whose intervals make up a plan, the latest first."""
        yield plan
        while continues := plan.provenance.continues:
            earlier = self._read(plan.day, continues.revision)
            # What a lost revision planned has been copied into the one that continues it.
            plan = earlier or plan.model_copy(
                update={"provenance": plan.provenance.model_copy(update={"continues": None})}
            )
            yield plan

    def _entering(self, plan: Plan) -> Boundary | None:
        """Where the day before ends, if the plan for it has changed since this whole-day plan was made."""
        if plan.provenance.continues or not plan.revision or plan.provenance.start_source == self.source(plan.day):
            return None
        before = self.plan(plan.day - DAY)
        return self.before_interval(before, len(before.times)) if before else None

    def _follow(self, unit: ThermalUnit, plan: Plan, until: int, entering: Boundary | None) -> list[Position]:
        """Where a unit is as a revision's own intervals begin, and after each of them before `until`."""
        first, asked = plan.first_planned, plan.units[unit.name]
        known = self._known_by(unit, plan.edge(until), asked.state[until : until + 1])
        heeded = {
            (each.start, each.end, each.available_mw, each.state)
            for each in plan.provenance.events
            if each.unit == unit.name
        }
        news = replace(
            known,
            outages=[each for each in known.outages if (each.start, each.end, each.available_mw, None) not in heeded],
            orders=[each for each in known.orders if (each.start, each.end, None, each.state) not in heeded],
        )
        follower = self._lead_up(unit, plan.opening.units[unit.name], plan.times[first], news, plan.provenance.as_of)
        follower.known = known
        if entering:
            position = Position.of(entering.units[unit.name], plan.times[first])
            cause = "" if position.is_like(follower.planned) else f"a change to the plan for {plan.day - DAY}"
            follower.actual = replace(position, cause=cause)
        steps = (Step(plan.edge(t), plan.edge(t + 1), asked.state[t], asked.power_mw[t]) for t in range(first, until))
        return [follower.actual, *map(follower.advance, steps)]

    def _from(self, unit: ThermalUnit, assumed: UnitStart, at: datetime) -> UnitStart:
        """A state that no plan leads up to, corrected by what is known of the time before it."""
        position = self._lead_up(unit, assumed, at, self._known_by(unit, at, ()), None).actual
        return position.as_start(at) if position.cause else assumed

    def _known_by(self, unit: ThermalUnit, at: datetime, next_state: Sequence[State]) -> Disturbances:
        """A report at that very instant counts as before it, unless it only shows the plan's next interval."""
        known, spells = self._disturbances[unit.name], []
        for spell in known.spells:
            if spell.first < at:
                spells.append(spell)
            elif spell.first == at and [spell.state == State.ONLINE] != [each == State.ONLINE for each in next_state]:
                spells.append(replace(spell, first=at - at.resolution))
        return replace(known, spells=spells)

    def _lead_up(
        self, unit: ThermalUnit, start: UnitStart, at: datetime, known: Disturbances, planned_at: datetime | None
    ) -> Follower:
        """News of the time for which a unit was taken to have been in its state changes that state."""
        position, step = Position.of(start, at), self.site.settings.step
        lead = min(max(RECENT / HOUR, unit.min_up_h, unit.min_down_h), 24 * 30) * HOUR
        earliest = max(position.since, at - lead)
        known = Disturbances(
            [each for each in known.outages if each.end > earliest],
            [each for each in known.orders if each.end > earliest],
            [each for each in known.spells if planned_at is None or each.last >= earliest],
        )
        follower = Follower(unit, position, known, planned_at)
        windows: list[Window] = [*known.outages, *known.orders]
        begins = [max(each.start, earliest) for each in windows]
        begins += [each.first if planned_at is None else max(each.first, earliest) for each in known.spells]
        for each in steps_before(start, at, step, -((min(begins, default=at) - at) // step)):
            follower.advance(each)
        return follower


def _after_gap(unit: ThermalUnit, ended: UnitStart | None, idle_h: float) -> UnitStart:
    """After days without a plan a unit is as the tables say, unless a minimum time from the last plan still runs."""
    assumed = table_state(unit)
    if ended is None or (for_h := ended.for_h + idle_h) >= (unit.min_up_h if ended.online else unit.min_down_h):
        return assumed
    power_mw = assumed.power_mw if assumed.online and ended.online else ended.power_mw
    cause = "a minimum time that began in the last plan"
    return UnitStart(online=ended.online, for_h=for_h, power_mw=power_mw, cause=cause)
