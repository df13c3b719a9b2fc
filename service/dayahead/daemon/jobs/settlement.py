"""The job that settles yesterday's plan each morning, and any other of the last week that is still open."""

from datetime import date, datetime, time, timedelta
from functools import partial

from dayahead.chain import timetable
from dayahead.daemon.jobs import tasks
from dayahead.daemon.jobs.children import Children
from dayahead.daemon.jobs.polling import PollingJob
from dayahead.daemon.site.service import SiteService
from dayahead.errors import DayaheadError
from dayahead.plan.scorecard import RECENT_DAYS, Scorecards
from dayahead.system.time import DAY

MORNING = time(6)
"""By then, late measurements have had time to arrive."""
RETRY = timedelta(hours=3)


class SettlementJob:
    def __init__(self, service: SiteService, children: Children, polling: PollingJob) -> None:
        self._service, self._children, self._polling = service, children, polling
        self._tried: dict[date, datetime] = {}
        self._failures: dict[date, str] = {}

    def tick(self) -> None:
        """One day at a time, and not while a plan is being made."""
        service, now = self._service, self._service.now()
        self._tried = {day: when for day, when in self._tried.items() if abs(now - when) < RETRY}
        self._failures = {day: cause for day, cause in self._failures.items() if day in self._tried}
        today = service.today()
        ready = [
            day
            for day in (today - back * DAY for back in range(1, RECENT_DAYS + 1))
            if day not in self._tried
            and self._polling.has_tried_since(service.site.day(day + DAY).at(MORNING))
            and service.store.revisions(day)
            and not (Scorecards(service.folder).folder / f"{day}.json").exists()
        ]
        if ready and not any(run.day for run in service.ledger.runs.open()):
            self._tried[ready[0]] = now
            try:
                self._children.run(partial(tasks.settle, service.site, ready[0]), timetable.run_limit(service.site))
            except (DayaheadError, OSError) as error:
                self._failures[ready[0]] = f"{ready[0]} is not settled: {error}"
        if self._failures:  # the job counts as failing until the day is tried again
            raise DayaheadError(next(iter(self._failures.values())))
