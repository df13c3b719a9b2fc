"""The job that gets each revision to each destination at least once, unless it is a draft or is outdated first."""

import logging
import threading
from collections.abc import Callable, Iterator
from concurrent.futures import Future, wait
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import date, datetime, timedelta
from functools import lru_cache, partial

from dayahead.chain import timetable
from dayahead.daemon.monitoring import logs
from dayahead.daemon.site.service import SiteService, made_for_approval
from dayahead.errors import DayaheadError
from dayahead.ledger.database import LedgerError
from dayahead.ledger.outbox import Message
from dayahead.plan.publishers import Publisher, idempotency_key, publishers
from dayahead.plan.store import DamagedPlan
from dayahead.system.settings.service import Secrets
from dayahead.system.time import DAY

FIRST_RETRY, SLOWEST_RETRY = timedelta(seconds=5), timedelta(minutes=10)
DEADLINE_S = 30.0
"""For one attempt as a whole, whatever the destination is."""
LOOK_BACK_DAYS = 7
WITHHELD = "withheld, as the revision is outdated"

log = logging.getLogger(__name__)


class DeliveryJob:
    def __init__(self, service: SiteService, secrets: Secrets, stopping: threading.Event) -> None:
        self._service, self._secrets, self._stopping = service, secrets, stopping
        self._couriers: dict[str, Courier] = {}

    def destinations(self) -> dict[str, Publisher]:
        return publishers(self._service.site, self._secrets)

    def ticks(self) -> dict[str, Callable[[], None]]:
        """One for each destination. They share nothing, so each can have a thread and none holds up another."""
        ticks: dict[str, Callable[[], None]] = {}
        for name, publisher in self.destinations().items():
            if name not in self._couriers:
                self._couriers[name] = Courier(self._service, name, self._stopping)
            ticks[name] = partial(self._couriers[name].tick, publisher)
        return ticks

    def tick(self) -> None:
        """Serve the destinations in turn."""
        for tick in self.ticks().values():
            tick()


@dataclass(frozen=True)
class _Rest:
    """The pause after a failed attempt. It is over when either clock says so."""

    attempts: int
    until: datetime
    until_monotonic: float


class Courier:
    """Serves one destination. It remembers each attempt itself, since a full disk keeps the outbox from doing so."""

    def __init__(self, service: SiteService, name: str, stopping: threading.Event) -> None:
        self._service, self._name, self._stopping = service, name, stopping
        self._outbox = service.ledger.outbox
        self._waits_for_approval = lru_cache(maxsize=256)(self._read_waits_for_approval)
        self._rests: dict[str, _Rest] = {}
        self._arrived: dict[str, datetime] = {}
        self._under_way: Future[None] | None = None
        self._unrecorded: LedgerError | None = None

    def tick(self, publisher: Publisher) -> None:
        self._unrecorded = None
        unqueued = list(self._fill())
        owed = [*unqueued, *(each for each in self._service.undelivered() if each.destination == self._name)]
        keys = {message.key for message in owed}
        self._rests = {key: rest for key, rest in self._rests.items() if key in keys}
        self._arrived = {key: time for key, time in self._arrived.items() if key in keys}
        self._send(publisher, owed)
        if self._unrecorded:
            raise self._unrecorded

    @contextmanager
    def _recording(self) -> Iterator[None]:
        """A write to the outbox that fails stops no delivery. The tick fails with it at its end."""
        try:
            yield
        except LedgerError as error:
            self._unrecorded = error

    def _fill(self) -> Iterator[Message]:
        """Queue what the store has and the outbox lacks, whoever published it. Yields what could not be queued."""
        service, name, now = self._service, self._name, self._service.now()
        today = service.today()
        first = max(min(self._outbox.first_day(name) or today, today), today - LOOK_BACK_DAYS * DAY)
        queued = {(message.day, message.revision) for message in self._outbox.since(name, first)}
        for day in (first + offset * DAY for offset in range((today - first).days + 2)):
            for revision in service.store.revisions(day):
                if (day, revision) in queued or not self._is_released(day, revision):
                    continue
                if plan := service.sound_plan(day, revision):
                    key = idempotency_key(plan)
                    try:
                        self._outbox.add(name, day, revision, key, now)
                    except LedgerError as error:
                        self._unrecorded = error
                        yield Message(
                            destination=name,
                            day=day,
                            revision=revision,
                            key=key,
                            queued_at=now,
                            next_attempt_at=now,
                            attempts=0,
                            delivered_at=None,
                            error=None,
                        )

    def _is_released(self, day: date, revision: int) -> bool:
        service = self._service
        if revision in service.ledger.approvals.of(day):
            return True
        try:
            return not (
                service.site.settings.service.approval or self._waits_for_approval(day, revision, service.due_at(day))
            )
        except DamagedPlan:  # it has an alert of its own
            return False

    def _read_waits_for_approval(self, day: date, revision: int, due_at: datetime) -> bool:
        """A draft does, and so does a plan made while approval was required. `due_at` keys the cache."""
        plan = self._service.plan(day, revision)
        return made_for_approval(plan) or timetable.is_early(self._service.site, plan)

    def _send(self, publisher: Publisher, owed: list[Message]) -> None:
        """A day's revisions arrive in order. A day that is refused does not hold up another."""
        waiting: set[date] = set()
        clock = self._service.clock
        end = clock.monotonic() + DEADLINE_S
        for message in sorted(owed, key=lambda each: (-each.day.toordinal(), each.revision)):
            if self._stopping.is_set() or clock.monotonic() > end:
                return
            if message.key not in self._arrived:
                if message.day in waiting or self._is_withheld(message):
                    continue
                if self._is_resting(message):
                    if self._service.sound_plan(message.day, message.revision):  # a damaged one never clears the way
                        waiting.add(message.day)
                    continue
                if not self._attempt(publisher, message):
                    return
            with self._recording():
                self._outbox.delivered(message, self._arrived[message.key])

    def _is_resting(self, message: Message) -> bool:
        now = self._service.now()
        if rest := self._rests.get(message.key):
            return now < rest.until and self._service.clock.monotonic() < rest.until_monotonic
        # The pause is from before a restart. One longer than any that is given means that the clock was set back.
        return message.attempts > 0 and now < message.next_attempt_at <= now + SLOWEST_RETRY

    def _is_withheld(self, message: Message) -> bool:
        """An outdated revision waits. It goes out if what outdated it is undone before a later one has gone."""
        plan = self._service.sound_plan(message.day, message.revision)
        reasons = self._service.outdated_by(plan) if plan else []
        if reasons and message.error != WITHHELD:
            with self._recording():
                self._outbox.failed(message, WITHHELD, self._service.now())
                about = logs.fields(destination=self._name, key=message.key)
                log.warning("%s: %s", WITHHELD, "; ".join(reasons), extra=about)
        return bool(reasons)

    def _attempt(self, publisher: Publisher, message: Message) -> bool:
        service, about = self._service, logs.fields(destination=self._name, key=message.key)
        try:
            plan = service.plan(message.day, message.revision)
            self._within_deadline(partial(publisher.deliver, plan, message.key, service.now()))
        except Exception as error:  # whatever the failure, the next attempt must wait
            is_expected = isinstance(error, DayaheadError | OSError)
            cause = str(error) if is_expected else f"unexpected {type(error).__name__}"
            attempts = max(message.attempts, rest.attempts if (rest := self._rests.get(message.key)) else 0)
            pause = min(FIRST_RETRY * 2 ** min(attempts, 10), SLOWEST_RETRY)
            rest = _Rest(attempts + 1, service.now() + pause, service.clock.monotonic() + pause.total_seconds())
            self._rests[message.key] = rest
            log.warning("delivery failed: %s", cause, extra=about)
            with self._recording():
                self._outbox.failed(message, cause, rest.until)
            return False
        self._arrived[message.key] = service.now()
        log.info("delivered", extra=about)
        return True

    def _within_deadline(self, deliver: Callable[[], None]) -> None:
        """A write to a mount that hangs cannot be stopped, so its thread is left behind, but never more than one."""
        if self._under_way and not self._under_way.done():
            raise DayaheadError("an earlier attempt still hangs")
        outcome: Future[None] = Future()

        def run() -> None:
            try:
                deliver()
                outcome.set_result(None)
            except Exception as error:
                outcome.set_exception(error)

        self._under_way = outcome
        threading.Thread(target=run, name=f"deliver {self._name}", daemon=True).start()
        if not wait([outcome], DEADLINE_S).done:
            raise DayaheadError(f"the attempt was given up after {DEADLINE_S:g} s")
        outcome.result()
