"""The job that gathers the feeds, and then looks for new models and for better data."""

import logging
from datetime import datetime, timedelta
from functools import partial

from prometheus_client import Histogram

from dayahead.daemon import tasks
from dayahead.daemon.children import Children
from dayahead.daemon.desk import Desk
from dayahead.errors import DayaheadError

LIMIT = timedelta(minutes=10)

log = logging.getLogger(__name__)


class Gatherer:
    def __init__(self, desk: Desk, children: Children, durations: Histogram) -> None:
        self._desk, self._children, self._durations = desk, children, durations.labels("gather")
        self.tried_at: datetime | None = None
        self._failure: str | None = None
        self.prospect: tasks.Prospect | None = None

    def has_tried_since(self, instant: datetime) -> bool:
        """Whether an attempt that began at or after that instant has ended, well or badly."""
        return self.tried_at is not None and self.tried_at >= instant

    def tick(self) -> None:
        if self._is_due():
            self._failure = None
            for step in (self._gather, self._survey):
                try:
                    step()
                except (DayaheadError, OSError) as error:
                    self._failure = str(error)
        if self._failure:  # the job counts as failing until an attempt succeeds
            raise DayaheadError(self._failure)

    def _gather(self) -> None:
        now = self._desk.now()
        try:
            with self._durations.time():
                self._children.run(partial(tasks.gather, self._desk.folder, now), LIMIT)
        finally:
            self.tried_at = now

    def _survey(self) -> None:
        found = self._children.run(partial(tasks.survey, self._desk.folder, self._desk.now()), LIMIT)
        if found.model != self._desk.model:
            level = logging.WARNING if found.model.notes else logging.INFO
            log.log(level, "models in use: %s", "; ".join([found.model.version or "none", *found.model.notes]))
        self._desk.model, self.prospect = found.model, found.prospect

    def _is_due(self) -> bool:
        desk, last = self._desk, self.tried_at
        now, tomorrow, settings = desk.now(), desk.tomorrow(), desk.site.settings.service
        if last is None or now < last or last < desk.due_at(tomorrow) <= now:
            return True
        waited_min = (now - last) / timedelta(minutes=1)
        if waited_min >= settings.retry_every_min and desk.due_at(tomorrow) <= now < desk.deadline(tomorrow):
            plan = desk.sound_plan(tomorrow)
            if plan is None or plan.notes or desk.is_draft(plan):
                return True
        return waited_min >= settings.gather_every_min
