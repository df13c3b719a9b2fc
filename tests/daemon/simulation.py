"""The real service, jobs, console and metrics in this process, on a tiny site and a clock that moves when told to."""

import threading
from contextlib import ExitStack
from datetime import datetime, timedelta
from pathlib import Path
from tempfile import TemporaryDirectory
from unittest.mock import patch

from fastapi.testclient import TestClient
from prometheus_client import CollectorRegistry

from dayahead.daemon import console
from dayahead.daemon.app import create_app
from dayahead.daemon.clock import Clock
from dayahead.daemon.jobs.scheduler import Jobs
from dayahead.daemon.monitoring.metrics import SiteCollector
from dayahead.daemon.site.service import SiteService
from dayahead.system.settings.service import Secrets
from tests.daemon.process import SECRET
from tests.daemon.world import DAY, FIRST_DAY, World, local

UNITS = """\
name,min_mw,max_mw,cost_per_mwh,backup_notice_min,standby_cost_per_h,initial_state
Steam 1,40,200,20,,0,online
Steam 2,40,200,22,,0,online
Turbine 1,10,150,50,8,15,off
Turbine 2,10,150,55,8,15,off
"""
SETTINGS = """\
timezone = "Europe/Madrid"
look_ahead_h = 1
[reserve]
policy = "fixed"
load_share = 0.5
largest_infeed_mw = 0
[report]
savings = false
[feeds.scada]
kind = "url"
url = "{url}/load?start={{start}}"
retries = 0
[publish]
folder = "outgoing"
webhooks.ems = "{url}/hook?key=address-secret"
[service]
gather_every_min = 600
approval = true
"""
SECRETS = Secrets(webhook_secrets={"ems": SECRET})


class SimulatedClock(Clock):
    def __init__(self, time):
        self.time, self.elapsed_s = time, 0.0

    def now(self):
        return self.time

    def monotonic(self):
        return self.elapsed_s

    def wait(self, **duration):
        self.wait_until(self.time + timedelta(**duration))

    def wait_until(self, instant):
        self.elapsed_s += (instant - self.time).total_seconds()
        self.time = instant


class InProcess:
    """Stands in for the child processes."""

    def __init__(self):
        self.stopping = threading.Event()

    def run(self, task, limit, progress=None):
        return task(progress or (lambda stage: None))


class FreezingWorld(World):
    """Its feed can go on answering while its measurements stop."""

    frozen_at = None

    def readings(self, start):
        header, *rows = super().readings(start).splitlines()
        cells = (row.split(",") for row in rows)
        is_lost = lambda time: self.frozen_at and datetime.fromisoformat(time) >= self.frozen_at  # noqa: E731
        return "\n".join([header, *(f"{t},{'' if is_lost(t) else mw},{expected}" for t, mw, expected in cells)])


class Simulation(ExitStack):
    """`folder` may hold the site of an earlier simulation. The clock starts at the issue time of `day`'s plan."""

    def __init__(self, folder, day=FIRST_DAY, first_day=None):
        super().__init__()
        self.folder, self.clock = folder, SimulatedClock(local(day - DAY, 10))
        self.world = self.enter_context(FreezingWorld(Path(self.enter_context(TemporaryDirectory())), first_day or day))
        self.world.clock = clock = self.clock

        class Stamps(datetime):
            @classmethod
            def now(cls, zone):
                clock.wait(microseconds=1)
                return clock.now()

        self.enter_context(patch("dayahead.chain.inputs.context.datetime", Stamps))  # a plan's `created_at`
        folder.mkdir(exist_ok=True)
        (folder / "units.csv").write_text(UNITS)
        (folder / "dayahead.toml").write_text(SETTINGS.format(url=f"http://127.0.0.1:{self.world._server.server_port}"))
        self.restart()

    def restart(self):
        self.service, self.registry = SiteService(self.folder, SECRETS, self.clock), CollectorRegistry()
        self.jobs = Jobs(self.service, SECRETS, self.registry, InProcess())
        self.registry.register(SiteCollector(self.service, self.jobs.delivery))
        app = create_app(self.service, console.router(self.service))
        self.registry.register(app.state.gate.failures)
        self.http = TestClient(app, base_url="http://localhost")

    def work(self, *jobs):
        """One tick of these jobs, or of all."""
        for name, tick in self.jobs.ticks().items():
            if not jobs or name.split()[0] in jobs:
                self.jobs.run(name, tick)
        self.clock.wait(seconds=1)

    def approve(self, day):
        self.service.approve(day, self.service.store.revisions(day)[-1], "amal")

    def scrape(self):
        """By series, as Prometheus writes them."""
        samples = (sample for family in self.registry.collect() for sample in family.samples)
        return {
            each.name + "{" + ",".join(f'{key}="{value}"' for key, value in each.labels.items()) + "}": each.value
            for each in samples
            if not each.name.startswith("dayahead_stage_duration") and not each.name.endswith("_created")
        }

    def page(self, address):
        return self.http.get(address).raise_for_status().text
