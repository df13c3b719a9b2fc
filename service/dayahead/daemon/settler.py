"""The job that settles yesterday's plan each morning, and any other of the last week that is still open."""

from datetime import date, datetime, time, timedelta
from functools import partial

from dayahead.chain import timetable
from dayahead.daemon import tasks
from dayahead.daemon.children import Children
from dayahead.daemon.desk import Desk
from dayahead.daemon.gatherer import Gatherer
from dayahead.plan.scorecard import RECENT_DAYS, Scorecards
from dayahead.system.time import DAY

MORNING = time(6)
"""By then, late measurements have had time to arrive."""
RETRY = timedelta(hours=3)


class Settler:
    def __init__(self, desk: Desk, children: Children, gatherer: Gatherer) -> None:
        self._desk, self._children, self._gatherer = desk, children, gatherer
        self._tried: dict[date, datetime] = {}

    def tick(self) -> None:
        """One day at a time, and not while a plan is being made."""
        desk, now = self._desk, self._desk.now()
        self._tried = {day: when for day, when in self._tried.items() if abs(now - when) < RETRY}
        today = desk.today()
        ready = [
            day
            for day in (today - back * DAY for back in range(1, RECENT_DAYS + 1))
            if day not in self._tried
            and self._gatherer.has_tried_since(desk.site.day(day + DAY).at(MORNING))
            and desk.store.revisions(day)
            and not (Scorecards(desk.folder).folder / f"{day}.json").exists()
        ]
        if ready and not any(run.day for run in desk.ledger.runs.open()):
            self._tried[ready[0]] = now
            self._children.run(partial(tasks.settle, desk.folder, ready[0]), timetable.run_limit(desk.site))
