"""The day and revision that a page shows, and how they stand at this moment."""

from collections.abc import Mapping
from dataclasses import dataclass
from datetime import date
from functools import cached_property
from typing import Annotated
from urllib.parse import urlencode

from fastapi import Depends, Query, Response

from dayahead.chain.intraday import Advice
from dayahead.daemon.console.visit import Reader, Visit
from dayahead.daemon.site.service import SiteService
from dayahead.ledger.approvals import Approval
from dayahead.ledger.changes import WITHOUT_PUSHES
from dayahead.ledger.events import Entry
from dayahead.ledger.outbox import Message
from dayahead.ledger.runs import Run
from dayahead.plan.document import Plan
from dayahead.plan.render.report import Drawings, Figures
from dayahead.system.time import DAY


@dataclass(frozen=True)
class Screen:
    visit: Visit
    asked_day: date | None
    """None follows the calendar: tomorrow, whichever day that is."""
    asked_revision: int | None
    """None follows the latest."""

    @property
    def service(self) -> SiteService:
        return self.visit.service

    @cached_property
    def tomorrow(self) -> date:
        return self.service.tomorrow()

    @property
    def today(self) -> date:
        return self.tomorrow - DAY

    @property
    def day(self) -> date:
        return self.asked_day or self.tomorrow

    @property
    def is_current(self) -> bool:
        return self.day in (self.today, self.tomorrow)

    @cached_property
    def revisions(self) -> list[int]:
        return self.service.store.revisions(self.day)

    @cached_property
    def plan(self) -> Plan | None:
        """None if the revision asked for is damaged. If none was asked for, the latest that is not."""
        if self.asked_revision and self.asked_revision not in self.revisions:
            return self.service.plan(self.day, self.asked_revision)
        wanted = [self.asked_revision] if self.asked_revision else reversed(self.revisions)
        return next(filter(None, (self.service.sound_plan(self.day, each) for each in wanted)), None)

    @cached_property
    def damage(self) -> list[str]:
        """Of the revisions that the page would show in place of its plan, and for a current day of all the stores."""
        shown = self.plan.revision if self.plan else 0
        own = self.service.damaged(self.day, after=shown).values()
        return list(dict.fromkeys([*own, *(self.service.storage.faults if self.is_current else ())]))

    @cached_property
    def troubles(self) -> list[str]:
        """What keeps the service from its work."""
        disk = self.service.storage.disk()
        full = [f"The disk is nearly full: {disk.free_bytes / 1e6:,.0f} MB of space is left."] if disk.is_low else []
        return [*full, *(f"The {job} job is failing: {cause}" for job, cause in self.service.failing_jobs().items())]

    @cached_property
    def unplanned(self) -> list[Entry]:
        return self.service.unplanned(self.plan) if self.plan else []

    @cached_property
    def other_news(self) -> list[str]:
        return self.service.other_news(self.plan) if self.plan else []

    @property
    def is_outdated(self) -> bool:
        return self.is_current and bool(self.unplanned or self.other_news)

    @property
    def is_draft(self) -> bool:
        return self.plan is not None and self.day >= self.today and self.service.is_draft(self.plan)

    @cached_property
    def approvals(self) -> dict[int, Approval]:
        return self.service.ledger.approvals.of(self.day)

    @cached_property
    def runs(self) -> list[Run]:
        return self.service.ledger.runs.of(self.day)

    @property
    def running(self) -> Run | None:
        return next((run for run in self.runs if not run.ended), None)

    @property
    def failed_run(self) -> Run | None:
        """The last run to end, if it failed and no plan has come since."""
        last = next((run for run in reversed(self.runs) if run.ended), None)
        if last is None or last.outcome not in ("failed", "interrupted"):
            return None
        return None if self.plan and self.plan.created_at > (last.ended_at or last.queued_at) else last

    @property
    def refused_deliveries(self) -> list[Message]:
        return [each for each in self.service.undelivered() if each.day == self.day and each.error]

    @cached_property
    def advice(self) -> Advice | None:
        """It is about today, but cannot wait until someone turns from tomorrow's pages."""
        return self.service.advice() if self.is_current else None

    @property
    def is_late(self) -> bool:
        """The deadline has passed without a plan, or without the approval that the site requires."""
        if not self.is_current or self.visit.now <= self.service.deadline(self.day):
            return False
        return not self.approvals if self.visit.site.settings.service.approval else self.service.lacks_plan(self.day)

    @property
    def countdown(self) -> str:
        deadline = self.service.deadline(self.day)
        clock = self.visit.clock(deadline)
        if self.visit.now <= deadline:
            return f"Deadline {clock}, in {self.visit.distance(deadline)}"
        return f"Deadline {clock} {'missed' if self.is_late else 'was'} {self.visit.distance(deadline)} ago"

    def pulse(self, run: Run | None = None) -> dict[str, str]:
        """What an open page asks for every few seconds. When `mark` changes, the page is out of date."""
        changes = [change.id for change in self.service.ledger.changes.recent(1, WITHOUT_PUSHES)]
        failed = [each.id for each in self.runs if each.outcome in ("failed", "interrupted")][-1:]
        faults = len(self.service.site_faults), len(self.refused_deliveries), len(self.other_news), self.is_late
        troubles = len(self.damage), len(self.troubles)
        progress = run and (run.outcome, run.stage)
        advice = self.advice
        is_shown = advice and (advice.calls or advice.replan or advice.blind or self.day == self.today)
        advised = advice.made_at if advice and is_shown else None
        activity = ""
        if running := run or self.running:
            seconds = (self.visit.now - (running.started_at or running.queued_at)).total_seconds()
            activity = "" if running.ended else f"Planning: {running.stage or running.outcome}, {seconds:.0f} s"
        return {
            "mark": f"{self.tomorrow} {len(self.revisions)} {changes} {failed} {faults, troubles} {progress} {advised}",
            "clock": self.visit.stamp(self.visit.now),
            "countdown": self.countdown,
            "activity": activity,
        }

    def form(self, typed: Mapping[str, str]) -> dict[str, str]:
        """What was typed into a form of changes, and otherwise a window of what is left of the day."""
        day = self.visit.site.day(max(self.day, self.today))
        first = max(day.start, self.visit.now - (self.visit.now - day.start) % self.visit.site.settings.step)
        start, end = (f"{time.astimezone(day.zone):%Y-%m-%dT%H:%M}" for time in (first, day.end))
        blank = dict.fromkeys(("unit", "available_mw", "values", "reason"), "")
        return {**blank, "kind": "outage", "start": start, "end": end, **typed}

    def link(self, path: str, **changes: object) -> str:
        """Another page of the same day and revision."""
        query = {"day": self.asked_day, "revision": self.asked_revision} | changes
        return f"{path}?{urlencode({name: value for name, value in query.items() if value is not None})}".rstrip("?")

    def page(self, template: str, status: int = 200, *, run: Run | None = None, **values: object) -> Response:
        pulse = self.pulse(run)  # taken first: a change made while the page is rendered then shows as one
        plan = self.plan
        helpers = {"figures": Figures(plan), "draw": Drawings(plan)} if plan else {}
        return self.visit.page(template, status, screen=self, plan=plan, run=run, pulse=pulse, **helpers, **values)


def _screen(
    visit: Reader,
    day: Annotated[date | None, Query(ge=date(1900, 1, 1), le=date(2200, 1, 1))] = None,
    revision: Annotated[int | None, Query(ge=1)] = None,
) -> Screen:
    return Screen(visit, day, revision)


Shown = Annotated[Screen, Depends(_screen)]
