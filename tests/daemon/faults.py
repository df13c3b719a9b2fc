"""A day at the desk with each kind of fault: what goes wrong, what must hold meanwhile, and how it is mended.

Each begins at the issue time, before any job has run, and ends with tomorrow's plan approved.
"""

import io
import resource
import shutil
from contextlib import contextmanager
from dataclasses import dataclass, field
from datetime import timedelta
from unittest.mock import patch

import pyarrow.parquet as pq

from dayahead.history.store import History
from dayahead.system.events import Outage
from tests.daemon.simulation import UNITS, Simulation
from tests.daemon.world import DAY, HOUR, local

PAGES = ("/", "/units", "/act", "/forecasts", "/health", "/history")


@dataclass
class Desk:
    simulation: Simulation
    random: object
    scrapes: list = field(default_factory=list)
    """Each with the alerts that must fire if it stays as it is."""

    def __getattr__(self, name):
        return getattr(self.simulation, name)

    @property
    def today(self):
        return self.service.today()

    @property
    def tomorrow(self):
        return self.service.tomorrow()

    def expect(self, *alerts):
        self.scrapes.append((self.scrape(), alerts))

    def plan(self, naming=None):
        """Let the jobs work, and return tomorrow's plan. It must be degraded by a note that has `naming` in it."""
        self.work()
        if self.service.lacks_plan(self.tomorrow):  # today's came first
            self.work()
        plan = self.service.plan(self.tomorrow)
        if naming:
            assert plan.status == "degraded" and any(naming in note for note in plan.notes), plan.notes
        return plan

    def replan(self, day):
        self.service.replan(day, "amal")
        self.work("plan")
        return self.service.plan(day)

    def release(self):
        """Approve what awaits it, after a re-plan if it has become outdated."""
        for day in self.service.expected_days():
            if self.service.outdated_by(plan := self.service.plan(day)) and day == self.tomorrow:
                plan = self.replan(day)
            if not self.service.approval(plan):
                self.approve(day)

    def outage(self, unit, start, hours):
        self.service.enter(Outage(unit, start, start + hours * HOUR, ""), "amal")

    def read_pages(self):
        for address in PAGES:
            self.page(f"{address}?day={self.today}")


@contextmanager
def spoilt(path, content):
    """The file has that content, or with a number that share of its own, until someone copies it back."""
    whole = path.read_bytes()
    path.write_bytes(whole[: int(content * len(whole))] if isinstance(content, float) else content)
    try:
        yield
    finally:
        path.write_bytes(whole)


@contextmanager
def full_disk():
    """No write of this process succeeds, and the disk reports no free space."""
    limits, usage = resource.getrlimit(resource.RLIMIT_FSIZE), shutil.disk_usage(".")
    resource.setrlimit(resource.RLIMIT_FSIZE, (0, limits[1]))
    try:
        with patch("shutil.disk_usage", lambda path: usage._replace(free=0)):
            yield
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)


def calm(desk):
    desk.plan()
    desk.release()


def typo(desk):
    with spoilt(desk.folder / "units.csv", UNITS.replace(",50,", ",5O,").encode()):
        if desk.random.random() < 0.5:
            desk.restart()
        desk.plan(naming="units.csv, row 4")
        assert desk.service.advice()
        desk.expect("SiteInvalid", "PlanDegraded")
        desk.release()


def half_saved_settings(desk):
    path = desk.folder / "dayahead.toml"
    with spoilt(path, path.read_bytes().partition(b"[service]")[0]):
        desk.plan(naming="service.approval")
        desk.clock.wait(minutes=2)
        desk.work("keep", "deliver")
        assert not desk.world.accepted(desk.tomorrow)
        desk.expect("SiteInvalid")
        desk.release()


def half_saved_table(desk):
    with spoilt(desk.folder / "units.csv", UNITS.partition("Turbine 2")[0].encode()):
        desk.work()
        desk.expect("SiteInvalid")
    assert "Turbine 2" in desk.plan().units
    desk.release()


def damaged_month(desk):
    history = History(desk.folder / "history")
    month = f"{desk.today - desk.random.choice([0, 20]) * DAY:%Y-%m}"
    (path,) = (each for each in history.files() if each.name.startswith(month))
    backup = path.read_bytes()
    path.write_bytes(backup[: desk.random.randrange(len(backup))])
    desk.plan(naming=f"The history of {month} is damaged")
    desk.expect("StorageUnreadable")
    desk.read_pages()
    desk.release()
    history.add(pq.read_table(io.BytesIO(backup)).to_pandas())
    for each in history.set_aside():
        each.unlink()


def damaged_revision(desk):
    revision = desk.service.in_force(desk.today)
    with spoilt(desk.service.store.path(desk.today, revision) / "plan.json", desk.random.random()):
        desk.read_pages()
        desk.plan(naming=f"Revision {revision} of the plan for {desk.today} is damaged")
        desk.expect("StorageUnreadable")
        desk.release()


def lost_ledger(desk, spoil):
    desk.outage("Turbine 1", local(desk.tomorrow, 8), 4)
    desk.work("keep")
    path = desk.folder / "ledger.sqlite"
    path.write_bytes(spoil(path.read_bytes()))
    if desk.random.random() < 0.5:
        desk.restart()
    desk.read_pages()
    plan = desk.plan(naming="The ledger was damaged or lost records")
    assert plan.units["Turbine 1"].state.count("unavailable") == 4
    desk.expect("LedgerLost", "StorageUnreadable")
    desk.release()
    for each in desk.folder.glob("ledger.sqlite.lost-*"):
        each.unlink()


def emptied_ledger(desk):
    lost_ledger(desk, lambda content: b"")


def torn_ledger(desk):
    lost_ledger(desk, lambda content: content[: desk.random.randrange(100, len(content) - 4096)])


def frozen_feed(desk):
    desk.world.frozen_at = desk.clock.now() - DAY
    desk.clock.wait(hours=3)  # the last poll may have been at 06:00, and its values must grow stale
    desk.plan(naming="load_mw is stale")
    page = desk.page(f"/?day={desk.today}")
    assert "advice is blind" in page and "No backup needs calling" not in page
    desk.expect("MeasurementsStale", "AdviceBlind")
    desk.release()
    desk.world.frozen_at = None
    _next_poll(desk)


def feed_down(desk):
    desk.world.feed_is_up = False
    desk.clock.wait(hours=3)
    desk.plan(naming="load_mw is stale")
    desk.expect("FeedStale")
    desk.release()
    desk.world.feed_is_up = True
    _next_poll(desk)


def _next_poll(desk):
    desk.work("deliver")
    desk.clock.wait(hours=10)
    desk.work("gather", "watch")


def unapproved_replan(desk):
    calm(desk)
    in_force = desk.service.in_force(desk.today)
    desk.outage("Steam 1", local(desk.today, 10), 4)
    assert desk.replan(desk.today).revision > in_force
    desk.clock.wait(minutes=1)
    desk.work("watch")
    assert desk.service.advice().revision == in_force
    desk.expect("BackupCall", "PlanUnapproved")
    desk.release()
    _next_poll(desk)


def shortfall(desk):
    for unit in "Steam 1", "Steam 2", "Turbine 1":
        desk.outage(unit, local(desk.tomorrow, 4), 2)
    assert desk.plan().status == "shortfall"
    desk.expect("PlanShortfall")
    desk.release()
    desk.work("deliver")
    desk.clock.wait_until(local(desk.tomorrow, 6))
    desk.work("gather")


def clock_step(desk):
    """The clock runs ahead, an outage is entered, and the clock is put right."""
    step = timedelta(minutes=desk.random.randrange(20, 120))
    desk.clock.time += step
    desk.plan()
    desk.outage("Turbine 1", local(desk.tomorrow, 8), 4)
    desk.clock.time -= step
    desk.work("gather", "watch")
    plan = desk.replan(desk.tomorrow)
    assert plan.units["Turbine 1"].state.count("unavailable") == 4
    assert not desk.service.outdated_by(plan)
    desk.release()


def refusing_webhook(desk):
    desk.world.receiver_status = 503
    calm(desk)
    desk.work("deliver")
    assert list(desk.folder.glob(f"outgoing/{desk.tomorrow}*.json"))
    desk.clock.wait(minutes=20)
    desk.expect("DeliveryStuck")
    desk.world.receiver_status = 204


def disk_fills(desk):
    calm(desk)
    with full_disk():
        for _ in range(8):
            desk.work("deliver")
        assert len(desk.world.accepted(desk.tomorrow)) == 1
        assert "The disk is nearly full" in desk.page("/")
        desk.expect("DiskLow", "JobFailing")
    desk.clock.wait(minutes=1)


def failing_backups(desk):
    path = desk.folder / "dayahead.toml"
    (unreachable := desk.folder.parent / "backups").write_text("a file where the folder should be")
    with spoilt(
        path, path.read_bytes().replace(b"[service]", f"[backup]\nfolder = '{unreachable}'\n[service]".encode())
    ):
        calm(desk)
        desk.expect("SiteBackupOld", "JobFailing")
    desk.work("backup")


def wrong_tokens(desk):
    for _ in range(20):
        assert desk.http.post("/api/v1/plans/today/replan", headers={"Authorization": "Bearer old"}).status_code == 401
    desk.expect("SignInsFailing")
    calm(desk)


FAULTS = [
    *(typo, half_saved_settings, half_saved_table, damaged_month, damaged_revision, emptied_ledger, torn_ledger),
    *(frozen_feed, feed_down, unapproved_replan, shortfall, clock_step, refusing_webhook, disk_fills),
    *(failing_backups, wrong_tokens),
]
