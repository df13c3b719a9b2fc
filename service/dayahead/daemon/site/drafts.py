"""What-if drafts and explanations. Each is solved in a child process, publishes nothing, and ends with the daemon."""

import secrets
import threading
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field
from datetime import date, datetime
from functools import partial

from dayahead.chain import inquiry, timetable
from dayahead.chain.corrections import bearing_on
from dayahead.chain.inputs.events import reaches
from dayahead.daemon.jobs import tasks
from dayahead.daemon.jobs.children import Children, Progress, Stopping
from dayahead.daemon.site import entries
from dayahead.daemon.site.service import Conflict, NotFound, SiteService
from dayahead.errors import DayaheadError, InputError
from dayahead.ledger.runs import Run
from dayahead.plan.document import Plan
from dayahead.system.corrections import Correction
from dayahead.system.events import Outage, Override
from dayahead.system.site import Site

MOST_KEPT, MOST_WAITING, MOST_CHANGES = 8, 3, 20
Change = Outage | Override | Correction


@dataclass
class Draft:
    day: date
    author: str
    asked_at: datetime
    changes: tuple[Change, ...] = ()
    explains: str = ""
    """The unit, if this is an explanation."""
    mark: object = None
    """What the site's files and entries were when it was asked for."""
    id: str = field(default_factory=lambda: secrets.token_hex(8))
    stage: str = "queued"
    result: Plan | str | None = None
    error: str = ""

    @property
    def ended(self) -> bool:
        return self.result is not None or bool(self.error)


class Drafts:
    """Safe to call from several threads. One draft is solved at a time, so that the day's plan keeps its share."""

    def __init__(self, service: SiteService) -> None:
        self._service, self._lock = service, threading.Lock()
        self._children = Children(service.clock, [tasks.__name__], lambda: None)
        self._worker = ThreadPoolExecutor(1, "draft")
        self._drafts: dict[str, Draft] = {}

    def all(self) -> list[Draft]:
        """Newest first."""
        return list(self._drafts.copy().values())[::-1]

    def get(self, draft_id: str) -> Draft:
        if draft := self._drafts.get(draft_id):
            return draft
        raise NotFound("there is no such draft; it may have been adopted or discarded, or the service has restarted")

    def try_out(self, day: date, changes: tuple[Change, ...], author: str) -> Draft:
        service, site, now = self._service, self._service.site, self._service.now()
        if day not in (service.today(), service.tomorrow()):
            raise InputError("only today and tomorrow can be tried out")
        if len(changes) > MOST_CHANGES:
            raise InputError(f"a draft can hold at most {MOST_CHANGES} changes")
        self._check(changes)
        for each in changes:
            if not (bearing_on(site, day, [each])[0] if isinstance(each, Correction) else reaches(site, day, each)):
                raise InputError(f"the window does not reach {day}, so it would change nothing in that day's plan")
        draft = Draft(day, author, now, changes, mark=service.mark(day))
        return self._start(draft, partial(inquiry.draft, site, day, now, changes))

    def explain(self, plan: Plan, unit: str, author: str) -> Draft:
        draft = Draft(plan.day, author, self._service.now(), explains=unit)
        return self._start(draft, partial(_explained, self._service.site, plan, unit))

    def is_stale(self, draft: Draft) -> bool:
        """Whether the files or the entries have changed since. Unit reports come all the time, and do not count."""
        then, now = draft.mark, self._service.mark(draft.day)
        return isinstance(then, tuple) and isinstance(now, tuple) and then[:2] != now[:2]

    def adopt(self, draft_id: str, author: str) -> Run:
        """Enter the draft's changes under this author, and plan its day again."""
        service = self._service
        with self._lock:
            draft = self.get(draft_id)
            if not isinstance(draft.result, Plan):
                raise InputError("only a draft that has been solved can be adopted")
            if draft.day < service.today() or self.is_stale(draft):
                raise Conflict("the day, the tables or the entries have changed since this draft; solve it again")
            self._check(draft.changes)
            for each in draft.changes:
                if isinstance(each, Correction):
                    service.correct(each, author)
                else:
                    service.enter(each, author)
            del self._drafts[draft_id]
        return service.replan(draft.day, author)

    def discard(self, draft_id: str) -> None:
        with self._lock:
            del self._drafts[self.get(draft_id).id]

    def stop(self) -> None:
        self._children.stopping.set()
        self._worker.shutdown(cancel_futures=True)

    def _check(self, changes: tuple[Change, ...]) -> None:
        site, now = self._service.site, self._service.now()
        others = [entry.event for entry in self._service.entries()]
        for each in changes:
            if isinstance(each, Correction):
                entries.check_correction(site, each, now)
            else:
                entries.check_event(site, each, others, now)
                others.append(each)

    def _start(self, draft: Draft, task: Callable[[Progress], Plan | str]) -> Draft:
        with self._lock:
            if sum(not each.ended for each in self.all()) >= MOST_WAITING:
                raise InputError(f"{MOST_WAITING} drafts are being solved already; wait for one, or discard one")
            for old in [each for each in self.all()[MOST_KEPT - 1 :] if each.ended]:
                del self._drafts[old.id]
            self._drafts[draft.id] = draft
        self._worker.submit(self._solve, draft, task)
        return draft

    def _solve(self, draft: Draft, task: Callable[[Progress], Plan | str]) -> None:
        def enter(stage: str) -> None:
            if draft.id not in self._drafts:
                raise Stopping
            draft.stage = stage

        try:
            enter("starting")
            draft.result = self._children.run(task, timetable.run_limit(self._service.site), enter)
        except Stopping:
            draft.error = "it was stopped"
        except (DayaheadError, OSError) as error:
            draft.error = str(error) or type(error).__name__


def _explained(site: Site, plan: Plan, unit: str, progress: Progress) -> str:
    progress("schedule")
    return inquiry.explain(site, plan, unit)
