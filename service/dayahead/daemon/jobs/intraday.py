"""The job that follows today's plan as measurements arrive, and keeps the advice on backup calls fresh."""

import logging
from datetime import datetime, timedelta
from functools import partial

from dayahead.daemon.jobs import tasks
from dayahead.daemon.jobs.children import Children
from dayahead.daemon.jobs.polling import PollingJob
from dayahead.daemon.monitoring import logs
from dayahead.daemon.site.service import SiteService
from dayahead.errors import DayaheadError
from dayahead.history.store import History

LIMIT = timedelta(minutes=5)
SHORTEST_PAUSE = timedelta(seconds=30)
"""A control system may push values every few seconds."""

log = logging.getLogger(__name__)


class IntradayJob:
    def __init__(self, service: SiteService, children: Children, polling: PollingJob) -> None:
        self._service, self._children, self._polling = service, children, polling
        self._seen: object = None
        self._looked_at: datetime | None = None
        self._failure: str | None = None

    def tick(self) -> None:
        now, news = self._service.now(), self._news()
        is_early = self._looked_at is not None and abs(now - self._looked_at) < SHORTEST_PAUSE
        if news and news != self._seen and not is_early:
            self._seen, self._looked_at, self._failure = news, now, None
            self._advise(now)
        if news and self._failure:  # the job counts as failing until an attempt succeeds
            raise DayaheadError(self._failure)

    def _news(self) -> object:
        """Changes whenever the advice might. None if there is no plan to follow, or the data is not in yet."""
        service = self._service
        today = service.site.day(service.today())
        if not (revisions := service.store.revisions(today.date)) or self._polling.tried_at is None:
            return None
        interval = (service.now() - today.start) // service.site.settings.step
        stored_at = History(service.folder / "history").last_stored()
        changed = service.ledger.changes.recent(1), stored_at, service.storage.faults
        return today.date, interval, revisions, service.in_force(today.date), self._polling.tried_at, changed

    def _advise(self, now: datetime) -> None:
        try:
            advice = self._children.run(partial(tasks.advise, self._service.site, now), LIMIT)
        except (DayaheadError, OSError) as error:
            advice, self._failure = None, str(error)
        self._service.latest_advice = advice
        if advice and advice.calls:
            log.warning("backup should be called", extra=logs.fields(units=[call.unit for call in advice.calls]))
