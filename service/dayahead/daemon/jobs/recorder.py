"""A run's course, written to the ledger, the log and the metrics as it goes."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager

from prometheus_client import CollectorRegistry, Counter, Histogram

from dayahead.daemon.jobs.children import Stopping
from dayahead.daemon.monitoring import logs
from dayahead.daemon.site.service import SiteService
from dayahead.errors import DayaheadError
from dayahead.ledger.runs import Outcome, Run

log = logging.getLogger(__name__)


class Recording:
    def __init__(self, service: SiteService, run: Run, durations: Histogram) -> None:
        self._service, self._run, self._durations = service, run, durations
        self.started_at = service.now()
        self.outcome: Outcome = "failed"
        self.revision: int | None = None
        self.stage = ""
        self.stages: dict[str, float] = {}
        self._entered = service.clock.monotonic()

    def enter(self, stage: str) -> None:
        self.leave()
        self.stage = stage
        self._service.ledger.runs.update(self._run.id, stage=stage, stages=self.stages)

    def leave(self) -> None:
        entered, self._entered = self._entered, self._service.clock.monotonic()
        if self.stage:
            self.stages[self.stage] = round(self.stages.get(self.stage, 0) + self._entered - entered, 3)
            self._durations.labels(self.stage).observe(self._entered - entered)


class Recorder:
    def __init__(self, service: SiteService, registry: CollectorRegistry) -> None:
        self._service = service
        self.durations = Histogram(
            "dayahead_stage_duration_seconds",
            "How long each stage of a run took.",
            ["stage"],
            buckets=(0.1, 0.3, 1, 3, 10, 30, 100, 300, 1000, 3000),
            registry=registry,
        )
        self._ended = Counter("dayahead_runs", "Runs that have ended.", ["outcome"], registry=registry)
        for outcome in ("published", "unchanged", "trained", "failed"):
            self._ended.labels(outcome)  # so that the first of each counts as an increase

    @contextmanager
    def recording(self, run: Run) -> Iterator[Recording]:
        """The block sets the outcome. An error ends the run as failed; a shutdown leaves it open."""
        runs, recording, error = self._service.ledger.runs, Recording(self._service, run, self.durations), None
        with logs.of_run(run.id):
            runs.update(run.id, outcome="running", started_at=recording.started_at)
            log.info("run started", extra=logs.fields(day=run.day, trigger=run.trigger, author=run.author))
            try:
                yield recording
            except (DayaheadError, OSError) as failure:
                error = str(failure)
            except Stopping:
                raise
            except Exception as failure:  # left open, the run would be started again at once, and for ever
                log.exception("unexpected error")
                error = f"unexpected {type(failure).__name__}; the log has its traceback"
            recording.leave()
            self._ended.labels(recording.outcome).inc()
            result = {"outcome": recording.outcome, "revision": recording.revision, "stages": recording.stages}
            log.log(logging.ERROR if error else logging.INFO, "run ended", extra=logs.fields(**result, error=error))
            runs.update(run.id, **result, error=error, ended_at=self._service.now())
