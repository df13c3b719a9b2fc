"""The job that polls the feeds, and then looks for new models and for better data."""

import logging
from datetime import datetime, timedelta
from functools import partial

from prometheus_client import Histogram

from dayahead.daemon.jobs import tasks
from dayahead.daemon.jobs.children import Children
from dayahead.daemon.site.service import SiteService
from dayahead.errors import DayaheadError

LIMIT = timedelta(minutes=10)

log = logging.getLogger(__name__)


class PollingJob:
    def __init__(self, service: SiteService, children: Children, durations: Histogram) -> None:
        self._service, self._children, self._durations = service, children, durations.labels("gather")
        self.tried_at: datetime | None = None
        self._failure: str | None = None
        self.prospect: tasks.Prospect | None = None

    def has_tried_since(self, instant: datetime) -> bool:
        """Whether an attempt that began at or after that instant has ended, well or badly."""
        return self.tried_at is not None and self.tried_at >= instant

    def tick(self) -> None:
        if self._is_due():
            self._failure = None
            for step in (self._poll, self._survey):
                try:
                    step()
                except (DayaheadError, OSError) as error:
                    self._failure = str(error)
        if self._failure:  # the job counts as failing until an attempt succeeds
            raise DayaheadError(self._failure)

    def _poll(self) -> None:
        now = self._service.now()
        try:
            with self._durations.time():
                self._children.run(partial(tasks.poll_feeds, self._service.site, now), LIMIT)
        finally:
            self.tried_at = now

    def _survey(self) -> None:
        found = self._children.run(partial(tasks.survey, self._service.site, self._service.now()), LIMIT)
        if found.model != self._service.model:
            level = logging.WARNING if found.model.notes else logging.INFO
            log.log(level, "models in use: %s", "; ".join([found.model.version or "none", *found.model.notes]))
        self._service.model, self.prospect = found.model, found.prospect

    def _is_due(self) -> bool:
        service, last = self._service, self.tried_at
        now, tomorrow, settings = service.now(), service.tomorrow(), service.site.settings.service
        if last is None or now < last or last < service.due_at(tomorrow) <= now:
            return True
        waited_min = (now - last) / timedelta(minutes=1)
        if waited_min >= settings.retry_every_min and service.due_at(tomorrow) <= now < service.deadline(tomorrow):
            plan = service.sound_plan(tomorrow)
            if plan is None or plan.notes or service.is_draft(plan):
                return True
        return waited_min >= settings.gather_every_min
