"""The job that gets each revision to each destination at least once, unless it is a draft or is outdated first."""

import logging
import threading
from datetime import date, datetime, timedelta
from functools import lru_cache

from dayahead.chain import timetable
from dayahead.daemon.monitoring import logs
from dayahead.daemon.site.service import SiteService
from dayahead.errors import DayaheadError
from dayahead.ledger.outbox import Message
from dayahead.plan.publishers import Publisher, idempotency_key, publishers
from dayahead.system.settings.service import Secrets
from dayahead.system.time import DAY

FIRST_RETRY, SLOWEST_RETRY = timedelta(seconds=5), timedelta(minutes=10)
LOOK_BACK_DAYS = 7
WITHHELD = "withheld, as the revision is outdated"

log = logging.getLogger(__name__)


class DeliveryJob:
    def __init__(self, service: SiteService, secrets: Secrets, stopping: threading.Event) -> None:
        self._service, self._secrets, self._stopping = service, secrets, stopping
        self._outbox = service.ledger.outbox
        self._is_early = lru_cache(maxsize=256)(self._read_is_early)

    def destinations(self) -> dict[str, Publisher]:
        return publishers(self._service.site, self._secrets)

    def tick(self) -> None:
        destinations = self.destinations()
        damaged = [error for name in destinations for error in self._fill(name)]
        self._send(destinations)
        if damaged:
            raise damaged[0]

    def _fill(self, destination: str) -> list[DayaheadError]:
        """Queue what the store has and the outbox lacks. It does not matter who published it, or who crashed since."""
        service, damaged = self._service, []
        today = service.today()
        first = max(min(self._outbox.first_day(destination) or today, today), today - LOOK_BACK_DAYS * DAY)
        queued = {(message.day, message.revision) for message in self._outbox.since(destination, first)}
        for day in (first + offset * DAY for offset in range((today - first).days + 2)):
            for revision in self._released(day):
                try:
                    if (day, revision) not in queued and not self._is_draft(day, revision):
                        key = idempotency_key(service.plan(day, revision))
                        self._outbox.add(destination, day, revision, key, service.now())
                except DayaheadError as error:
                    damaged.append(error)
        return damaged

    def _is_draft(self, day: date, revision: int) -> bool:
        """As the site's service tells it, but without reading each draft of the last week again at every tick."""
        is_early = self._is_early(day, revision, self._service.due_at(day))
        return is_early and revision not in self._service.ledger.approvals.of(day)

    def _read_is_early(self, day: date, revision: int, due_at: datetime) -> bool:
        """`due_at` keys the cache, since the settings can move it."""
        return timetable.is_early(self._service.site, self._service.plan(day, revision))

    def _released(self, day: date) -> list[int]:
        revisions = self._service.store.revisions(day)
        if revisions and self._service.site.settings.service.approval:
            return [revision for revision in self._service.ledger.approvals.of(day) if revision in revisions]
        return revisions

    def _send(self, destinations: dict[str, Publisher]) -> None:
        """A day's revisions arrive in order. A day that is refused does not hold up another."""
        waiting: set[tuple[str, date]] = set()
        failing: set[str] = set()
        for message in sorted(self._service.undelivered(), key=lambda each: (-each.day.toordinal(), each.revision)):
            name, queue = message.destination, (message.destination, message.day)
            if name not in destinations or name in failing or queue in waiting or self._stopping.is_set():
                continue
            if self._is_withheld(message):
                continue
            if message.next_attempt_at > self._service.now():
                if self._service.sound_plan(message.day, message.revision):  # a damaged one would never clear the way
                    waiting.add(queue)
            elif not self._attempt(destinations[name], message):
                failing.add(name)

    def _is_withheld(self, message: Message) -> bool:
        """An outdated revision waits. It goes out if what outdated it is undone before a later one has gone."""
        plan = self._service.sound_plan(message.day, message.revision)
        reasons = self._service.outdated_by(plan) if plan else []
        if reasons and message.error != WITHHELD:
            self._outbox.failed(message, WITHHELD, self._service.now())
            about = logs.fields(destination=message.destination, key=message.key)
            log.warning("%s: %s", WITHHELD, "; ".join(reasons), extra=about)
        return bool(reasons)

    def _attempt(self, publisher: Publisher, message: Message) -> bool:
        service, about = self._service, logs.fields(destination=message.destination, key=message.key)
        try:
            publisher.deliver(service.plan(message.day, message.revision), message.key, service.now())
        except (DayaheadError, OSError) as error:
            pause = min(FIRST_RETRY * 2 ** min(message.attempts, 10), SLOWEST_RETRY)
            self._outbox.failed(message, str(error), service.now() + pause)
            log.warning("delivery failed: %s", error, extra=about)
            return False
        self._outbox.delivered(message, service.now())
        log.info("delivered", extra=about)
        return True
