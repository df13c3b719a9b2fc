"""The job that follows today's plan as measurements arrive, and keeps the advice on backup calls fresh."""

import logging
from datetime import datetime, timedelta
from functools import partial

from dayahead.daemon import logs, tasks
from dayahead.daemon.children import Children
from dayahead.daemon.desk import Desk
from dayahead.daemon.gatherer import Gatherer
from dayahead.errors import DayaheadError

LIMIT = timedelta(minutes=5)
SHORTEST_PAUSE = timedelta(seconds=30)
"""A control system may push values every few seconds."""

log = logging.getLogger(__name__)


class Watcher:
    def __init__(self, desk: Desk, children: Children, gatherer: Gatherer) -> None:
        self._desk, self._children, self._gatherer = desk, children, gatherer
        self._seen: object = None
        self._looked_at: datetime | None = None
        self._failure: str | None = None

    def tick(self) -> None:
        now, news = self._desk.now(), self._news()
        is_early = self._looked_at is not None and abs(now - self._looked_at) < SHORTEST_PAUSE
        if news and news != self._seen and not is_early:
            self._seen, self._looked_at, self._failure = news, now, None
            self._advise(now)
        if news and self._failure:  # the job counts as failing until an attempt succeeds
            raise DayaheadError(self._failure)

    def _news(self) -> object:
        """Changes whenever the advice might. None if there is no plan to follow, or the data is not in yet."""
        desk = self._desk
        today = desk.site.day(desk.today())
        if not (revisions := desk.store.revisions(today.date)) or self._gatherer.tried_at is None:
            return None
        interval = (desk.now() - today.start) // desk.site.settings.step
        return today.date, interval, revisions, self._gatherer.tried_at, desk.ledger.changes.recent(1)

    def _advise(self, now: datetime) -> None:
        try:
            advice = self._children.run(partial(tasks.advise, self._desk.folder, now), LIMIT)
        except (DayaheadError, OSError) as error:
            advice, self._failure = None, str(error)
        self._desk.latest_advice = advice
        if advice and advice.calls:
            log.warning("backup should be called", extra=logs.fields(units=[call.unit for call in advice.calls]))
