"""The job that starts `dayahead train` every so many days, for sites that do not leave it to a timer."""

from functools import partial

from dayahead.daemon import tasks
from dayahead.daemon.children import Children
from dayahead.daemon.desk import Desk
from dayahead.daemon.planner import AUTHOR
from dayahead.daemon.recorder import Recorder
from dayahead.system.time import DAY, HOUR

LIMIT = 12 * HOUR


class Retrainer:
    def __init__(self, desk: Desk, children: Children, recorder: Recorder) -> None:
        self._desk, self._children, self._recorder = desk, children, recorder

    def tick(self) -> None:
        runs = self._desk.ledger.runs
        for run in runs.open():
            if run.trigger == "retrain":  # left from a crash
                runs.update(run.id, outcome="interrupted", ended_at=self._desk.now())
        if self._is_due():
            with self._recorder.recording(runs.queue(None, "retrain", AUTHOR, self._desk.now())) as recording:
                self._children.run(partial(tasks.retrain, self._desk.folder), LIMIT, recording.enter)
                recording.outcome = "trained"

    def _is_due(self) -> bool:
        """Only once tomorrow has its plan, which must not compete with training. A failure is retried the next day."""
        desk, every_days = self._desk, self._desk.site.settings.service.retrain_every_days
        if every_days is None or desk.model is None or desk.lacks_plan(desk.tomorrow()):
            return False
        waits = [(desk.model.trained_at, every_days * DAY)]
        for run in desk.ledger.runs.of(None):
            if run.outcome != "interrupted":
                waits.append((run.queued_at, DAY if run.outcome == "failed" else every_days * DAY))
        return all(since is None or desk.now() >= since + wait for since, wait in waits)
