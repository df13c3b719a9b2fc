"""The job that starts `dayahead train` every so many days, for sites that do not leave it to a timer."""

from functools import partial

from dayahead.daemon.jobs import tasks
from dayahead.daemon.jobs.children import Children
from dayahead.daemon.jobs.planning import AUTHOR
from dayahead.daemon.jobs.recorder import Recorder
from dayahead.daemon.site.service import SiteService
from dayahead.system.time import DAY, HOUR

LIMIT = 12 * HOUR


class RetrainingJob:
    def __init__(self, service: SiteService, children: Children, recorder: Recorder) -> None:
        self._service, self._children, self._recorder = service, children, recorder

    def tick(self) -> None:
        runs = self._service.ledger.runs
        for run in runs.open():
            if run.trigger == "retrain":  # left from a crash
                runs.update(run.id, outcome="interrupted", ended_at=self._service.now())
        if self._is_due():
            with self._recorder.recording(runs.queue(None, "retrain", AUTHOR, self._service.now())) as recording:
                self._children.run(partial(tasks.retrain, self._service.folder), LIMIT, recording.enter)
                recording.outcome = "trained"

    def _is_due(self) -> bool:
        """Only once tomorrow has its plan, which must not compete with training. A failure is retried the next day."""
        service, every_days = self._service, self._service.site.settings.service.retrain_every_days
        if every_days is None or service.model is None or service.lacks_plan(service.tomorrow()):
            return False
        waits = [(service.model.trained_at, every_days * DAY)]
        for run in service.ledger.runs.of(None):
            if run.outcome != "interrupted":
                waits.append((run.queued_at, DAY if run.outcome == "failed" else every_days * DAY))
        return all(since is None or abs(service.now() - since) >= wait for since, wait in waits)
