"""The daemon's jobs on their scheduler."""

import logging
import time
from collections.abc import Callable
from datetime import UTC, datetime

from apscheduler.schedulers.background import BackgroundScheduler
from prometheus_client import CollectorRegistry, Gauge

from dayahead.daemon.jobs import tasks
from dayahead.daemon.jobs.children import Children, Stopping
from dayahead.daemon.jobs.delivery import DeliveryJob
from dayahead.daemon.jobs.intraday import IntradayJob
from dayahead.daemon.jobs.planning import PlanningJob
from dayahead.daemon.jobs.polling import PollingJob
from dayahead.daemon.jobs.recorder import Recorder
from dayahead.daemon.jobs.retraining import RetrainingJob
from dayahead.daemon.jobs.settlement import SettlementJob
from dayahead.daemon.monitoring import logs
from dayahead.daemon.site.service import SiteService
from dayahead.errors import DayaheadError
from dayahead.system.settings.service import Secrets

SILENT_AT_MOST_S = 120

log = logging.getLogger(__name__)


class Jobs:
    """Each job has a thread, and at every tick does whatever has become due."""

    def __init__(self, service: SiteService, secrets: Secrets, registry: CollectorRegistry) -> None:
        self._children = Children(service.clock, preload=[tasks.__name__])
        recorder = Recorder(service, registry)
        polling = PollingJob(service, self._children, recorder.durations)
        self.delivery = DeliveryJob(service, secrets, self._children.stopping)
        ticks = {
            "gather": polling.tick,
            "plan": PlanningJob(service, self._children, polling, recorder).tick,
            "watch": IntradayJob(service, self._children, polling).tick,
            "settle": SettlementJob(service, self._children, polling).tick,
            "deliver": self.delivery.tick,
            "retrain": RetrainingJob(service, self._children, recorder).tick,
        }
        self._failing = Gauge("dayahead_job_failing", "Whether its last tick failed.", ["task"], registry=registry)
        self._errors: dict[str, str | None] = {}
        self._beat = time.monotonic()
        defaults = {"coalesce": True, "max_instances": 1, "misfire_grace_time": None}
        self._scheduler = BackgroundScheduler(timezone=UTC, job_defaults=defaults)
        for name, tick in ticks.items():
            every = {"seconds": service.clock.tick_s, "next_run_time": datetime.now(UTC)}
            self._scheduler.add_job(self._guarded, "interval", args=(name, tick), id=name, **every)

    def start(self) -> None:
        self._scheduler.start()

    def stop(self) -> None:
        """Kill the children, and wait for a delivery that is under way."""
        self._children.stopping.set()
        self._scheduler.shutdown()

    def is_alive(self) -> bool:
        return time.monotonic() - self._beat < SILENT_AT_MOST_S

    def _guarded(self, name: str, tick: Callable[[], None]) -> None:
        """A failing job is tried again at the next tick, and logged only when its error changes."""
        self._beat, failure = time.monotonic(), None
        try:
            tick()
        except Stopping:
            return
        except Exception as error:
            failure = str(error) or type(error).__name__
            if failure != self._errors.get(name):
                surprise = not isinstance(error, DayaheadError | OSError)
                log.error("job failed: %s", failure, exc_info=surprise, extra=logs.fields(job=name))
        self._errors[name] = failure
        self._failing.labels(name).set(failure is not None)
