"""The daemon's jobs on their scheduler."""

import logging
import threading
import time
from collections.abc import Callable, Iterator
from datetime import UTC, datetime

from apscheduler.executors.pool import ThreadPoolExecutor
from apscheduler.schedulers.background import BackgroundScheduler
from prometheus_client import CollectorRegistry
from prometheus_client.core import GaugeMetricFamily
from prometheus_client.registry import Collector

from dayahead.daemon.jobs import tasks
from dayahead.daemon.jobs.children import Children, Stopping
from dayahead.daemon.jobs.delivery import DeliveryJob
from dayahead.daemon.jobs.intraday import IntradayJob
from dayahead.daemon.jobs.keeping import KeepingJob
from dayahead.daemon.jobs.planning import PlanningJob
from dayahead.daemon.jobs.polling import PollingJob
from dayahead.daemon.jobs.recorder import Recorder
from dayahead.daemon.jobs.retraining import RetrainingJob
from dayahead.daemon.jobs.settlement import SettlementJob
from dayahead.daemon.jobs.upkeep import BackupJob, RetentionJob
from dayahead.daemon.monitoring import logs
from dayahead.daemon.monitoring.heartbeat import Heartbeat, notify_systemd
from dayahead.daemon.site.service import SiteService
from dayahead.errors import DayaheadError
from dayahead.system.settings.service import Secrets

MOST_THREADS = 256
"""They are started only as they are needed, and no job must ever wait for one."""
LONG_AGO = datetime(1970, 1, 2, tzinfo=UTC)
"""A tick for this instant is due whatever the wall clock shows."""

Tick = Callable[[], None]

log = logging.getLogger(__name__)


class Jobs(Collector):
    """Each job has a thread, and at every tick does whatever has become due.

    The scheduler's own triggers follow the wall clock, and stand still for as long as it is set back. So a pacer, which
    waits on the monotonic clock, hands it each tick to run at once.
    """

    def __init__(
        self, service: SiteService, secrets: Secrets, registry: CollectorRegistry, children: Children | None = None
    ) -> None:
        self._service, self._heartbeat = service, Heartbeat(time.monotonic)
        self._children = children or Children(service.clock, [tasks.__name__], self._heartbeat.beat)
        recorder = Recorder(service, registry)
        polling = PollingJob(service, self._children, recorder.durations)
        self.delivery = DeliveryJob(service, secrets, self._children.stopping)
        backups = BackupJob(service, self._children)
        registry.register(backups)
        self._ticks: dict[str, Tick] = {
            "keep": KeepingJob(service).tick,
            "gather": polling.tick,
            "plan": PlanningJob(service, self._children, polling, recorder).tick,
            "watch": IntradayJob(service, self._children, polling).tick,
            "settle": SettlementJob(service, self._children, polling).tick,
            "retrain": RetrainingJob(service, self._children, recorder).tick,
            "backup": backups.tick,
            "retain": RetentionJob(service, self._children).tick,
        }
        self._scheduler = BackgroundScheduler(
            timezone=UTC,
            executors={"default": ThreadPoolExecutor(MOST_THREADS)},
            job_defaults={"max_instances": 1, "misfire_grace_time": None},
        )
        self._pacer = threading.Thread(target=self._pace, name="pacer", daemon=True)
        registry.register(self)

    def start(self) -> None:
        self._scheduler.start()
        self._pacer.start()

    def stop(self) -> None:
        """Kill the children, wait for a delivery that is under way, and record the last changes."""
        self._children.stopping.set()
        self._pacer.join()
        self._scheduler.shutdown()
        self.run("keep", self.ticks().get("keep", lambda: None))

    def is_alive(self) -> bool:
        return self._heartbeat.is_alive()

    def ticks(self) -> dict[str, Tick]:
        """By job. Each destination has its own, such as `deliver webhook:ems`. A read-only copy has just one."""
        if self._service.duty.read_only:
            return {"backup": self._ticks["backup"]}
        return self._ticks | {f"deliver {name}": tick for name, tick in self.delivery.ticks().items()}

    def run(self, name: str, tick: Tick) -> None:
        """A failing job is tried again at the next tick, and logged only when its error changes."""
        failures = self._service.job_failures
        try:
            with self._heartbeat.of(name):
                tick()
        except Stopping:
            return
        except Exception as error:
            if (failure := str(error) or type(error).__name__) != failures.get(name):
                surprise = not isinstance(error, DayaheadError | OSError)
                log.error("job failed: %s", failure, exc_info=surprise, extra=logs.fields(job=name))
            failures[name] = failure
        else:
            failures.pop(name, None)

    def collect(self) -> Iterator[GaugeMetricFamily]:
        """The destinations' jobs count as one, `deliver`."""
        failing = GaugeMetricFamily("dayahead_job_failing", "Whether its last tick failed.", labels=["task"])
        meaning = "Time since the job last began or ended a tick, or was seen waiting for a run within its limit."
        silent = GaugeMetricFamily("dayahead_heartbeat_age_seconds", meaning, labels=["task"])
        failures, ages_s = self._service.failing_jobs(), self._heartbeat.ages_s()
        for task in (*self._ticks, "deliver"):
            failing.add_metric([task], any(name.split()[0] == task for name in failures))
            silent.add_metric([task], max((age for name, age in ages_s.items() if name.split()[0] == task), default=0))
        yield from (failing, silent)

    def _pace(self) -> None:
        while True:
            try:
                self._hand_out()
            except Exception:  # if it lasts, the heartbeats stop
                log.exception("the jobs could not be started")
            if self.is_alive():
                notify_systemd("WATCHDOG=1")
            if self._children.stopping.wait(self._service.clock.tick_s):
                return

    def _hand_out(self) -> None:
        ticks = self.ticks()
        self._heartbeat.expect(list(ticks))
        for name in self._service.failing_jobs().keys() - ticks.keys():
            self._service.job_failures.pop(name, None)
        for name, tick in ticks.items():
            self._scheduler.add_job(
                self.run, "date", run_date=LONG_AGO, args=(name, tick), id=name, replace_existing=True
            )
