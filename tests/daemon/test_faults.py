"""Damaged stores, blind advice, clock steps and failing destinations. The soak has each in a site's daily life."""

import json
import socket
import threading
from datetime import timedelta

import pytest
from apscheduler.schedulers import base
from prometheus_client import CollectorRegistry

from dayahead.chain.intraday import advise
from dayahead.daemon.jobs import delivery
from dayahead.daemon.jobs.scheduler import Jobs
from dayahead.daemon.monitoring.heartbeat import SILENT_AT_MOST_S, Heartbeat
from dayahead.daemon.monitoring.metrics import SiteCollector
from dayahead.errors import DayaheadError
from dayahead.history.store import History
from dayahead.ledger.database import LedgerError
from dayahead.plan import publishers
from dayahead.system.events import Outage
from dayahead.system.settings.service import Secrets
from tests.daemon.faults import PAGES, full_disk
from tests.daemon.process import SECRET, until
from tests.daemon.simulation import InProcess
from tests.daemon.site.test_stale import DAY, Service, at
from tests.sites import give_measurements, wavering


@pytest.fixture
def running(tmp_path):
    return Service(tmp_path)


def today(running, name):
    (family,) = (
        each for each in SiteCollector(running.service, running.delivery).collect() if each.name.endswith(name)
    )
    return family.samples[0].value


def test_a_damaged_month_degrades_the_plan_and_is_set_aside_by_the_next_write(running):
    give_measurements(running.folder, "2024-05-20", 24, load_mw=wavering(120))
    history = History(running.folder / "history")
    next(history.folder.glob("2024-05.*")).write_bytes(b"torn")
    assert any("The history of 2024-05 is damaged" in note for note in running.plan().notes)
    assert running.metric("storage_readable") == 0

    give_measurements(running.folder, "2024-05-21", 24, load_mw=wavering(120))
    (aside,) = history.set_aside()
    assert (aside.read_bytes(), running.metric("storage_readable")) == (b"torn", 0)
    aside.unlink()
    assert running.metric("storage_readable") == 1


@pytest.mark.parametrize("content", ["{", None])
def test_a_damaged_index_of_history_is_made_again(running, content):
    give_measurements(running.folder, "2024-06-01", 24, load_mw=wavering(120))
    give_measurements(running.folder, "2024-05-31", 48, load_mw=wavering(120))
    history = History(running.folder / "history")
    path = history.folder / "index.json"
    before = json.loads(path.read_text())
    path.write_text(content) if content else path.unlink()
    running.plan()
    assert json.loads(path.read_text()) == before
    assert running.metric("storage_readable") == 0


@pytest.mark.parametrize("damaged", [1, 2])
def test_a_damaged_revision_stops_no_re_plan_and_blocks_no_page(running, damaged):
    running.plan()
    running.clock.time = at(0, 6)
    running.plan()
    (running.service.store.path(DAY, damaged) / "plan.json").write_text("{")
    for page in PAGES:
        assert running.http.get(page, params={"day": str(DAY)}).status_code == 200
    assert "is damaged" in running.http.get("/health").text
    assert running.service.served(DAY).revision == 3 - damaged
    assert bool(running.service.outdated_by(running.service.served(DAY))) == (damaged == 2)

    plan = running.plan(at(0, 9))
    assert (plan.status, plan.provenance.continues.revision) == ("degraded", 3 - damaged)
    assert f"Revision {damaged} of the plan for {DAY} is damaged" in plan.notes[0]


def test_a_ledger_that_is_damaged_degrades_a_plan_made_without_the_daemon(running):
    (running.folder / "ledger.sqlite").write_bytes(b"not a database" * 99)
    assert "The ledger was damaged" in running.plan().notes[0]


def test_advice_is_blind_without_recent_measurements(running):
    running.plan()
    give_measurements(running.folder, "2024-06-02", 30, load_mw=wavering(120))
    assert advise(running.service.site, at(0, 8)).blind == []
    running.clock.time = at(0, 17)
    running.service.latest_advice = advise(running.service.site, running.clock.time)
    page = running.http.get("/", params={"day": str(DAY)}).text
    assert "its last usable measurement is 11 h old" in page and "No backup needs calling" not in page
    assert (running.metric("measurement_age_seconds"), running.metric("intraday_blind")) == (11 * 3600, 1)


def test_advice_follows_the_approved_revision_and_asks_for_no_second_re_plan(tmp_path):
    running = Service(tmp_path, "[service]\napproval = true\n")
    running.service.approve(DAY, running.plan().revision, "amal")
    running.clock.time = at(0, 8, 30)
    running.service.enter(Outage("A", at(0, 8), at(0, 14), ""), "amal")
    running.plan()
    running.service.latest_advice = advise(running.service.site, running.clock.time)
    advice = running.service.advice()
    assert (advice.revision, max(advice.uncovered_mw) > 0, advice.replan is not None) == (1, True, True)
    running.work(1)
    assert running.triggers() == []
    running.service.approve(DAY, 2, "amal")
    assert running.service.advice() is None


def test_a_shortfall_counts_until_its_interval_is_over(running):
    running.service.enter(Outage("A", at(0, 2), at(0, 4), ""), "amal")
    running.service.enter(Outage("C", at(0, 2), at(0, 4), ""), "amal")
    running.plan()
    for time, intervals in (at(0, 2, 59), 2), (at(0, 3), 1), (at(0, 4), 0):
        running.clock.time = time
        assert today(running, "plan_shortfall_intervals") == intervals
    assert today(running, "plan_unserved_watts") == 0


def test_an_outage_entered_before_the_clock_was_set_back_is_planned_for(running):
    entered_at = at(0, 0).replace(year=2100)
    running.service.ledger.events.enter(Outage("B", at(0, 2), entered_at, ""), "amal", entered_at)
    assert running.plan().units["B"].state[2:] == ["unavailable"] * 22


def test_jobs_tick_whatever_the_wall_clock_does_and_feed_the_watchdog(running, monkeypatch, tmp_path_factory):
    class Stepped(base.datetime):
        step = timedelta()

        @classmethod
        def now(cls, zone):
            return real.now(zone) + cls.step

    real, ticks = base.datetime, threading.Semaphore(0)
    monkeypatch.setattr(base, "datetime", Stepped)
    monkeypatch.setenv("NOTIFY_SOCKET", address := str(tmp_path_factory.mktemp("systemd") / "notify"))
    running.clock.tick_s = 0.02
    jobs = Jobs(running.service, Secrets(), CollectorRegistry(), InProcess())
    jobs.ticks = lambda: {"count": ticks.release, "fail": (running.folder / "absent").read_text}
    with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as systemd:
        systemd.bind(address)
        systemd.settimeout(60)
        jobs.start()
        try:
            for hours in 0, -2, 9000, 0:
                Stepped.step = timedelta(hours=hours)
                while ticks.acquire(blocking=False):
                    pass
                assert all(ticks.acquire(timeout=60) for _ in range(3))
            assert systemd.recv(99) == b"WATCHDOG=1"
        finally:
            jobs.stop()
    assert "No such file or directory" in running.http.get("/health").text


def test_one_silent_job_stops_the_heartbeat():
    now_s = 0
    heartbeat = Heartbeat(lambda: now_s)
    heartbeat.expect(["plan", "gather"])
    now_s = SILENT_AT_MOST_S
    with heartbeat.of("plan"):
        assert (heartbeat.ages_s(), heartbeat.is_alive()) == ({"plan": 0, "gather": SILENT_AT_MOST_S}, False)
    heartbeat.expect(["plan"])
    assert heartbeat.is_alive()


class Destination:
    def __init__(self, answer):
        self.answer, self.attempts = answer, 0

    def deliver(self, plan, key, now):
        self.attempts += 1
        self.answer()


def test_a_destination_that_hangs_is_given_up_and_holds_up_no_other(running, monkeypatch):
    running.plan()
    released = threading.Event()
    destinations = {"hung": Destination(released.wait), "sound": Destination(lambda: None)}
    monkeypatch.setattr(running.delivery, "destinations", lambda: destinations)
    monkeypatch.setattr(delivery, "DEADLINE_S", 0.5)
    running.work(2)
    (owed,) = running.service.undelivered()
    assert (owed.destination, owed.error, destinations["hung"].attempts) == (
        "hung",
        "an earlier attempt still hangs",
        1,
    )
    released.set()
    until(lambda: running.work(1) or not running.service.undelivered())


def test_on_a_full_disk_attempts_back_off_and_one_that_arrived_is_not_repeated(running, monkeypatch):
    def refuse():
        raise DayaheadError("refused")

    running.plan()
    destinations = {"refusing": Destination(refuse), "sound": Destination(lambda: None)}
    monkeypatch.setattr(running.delivery, "destinations", lambda: destinations)
    monkeypatch.setattr(delivery.log, "disabled", True)
    with full_disk():
        for _ in range(20):
            running.clock.time += timedelta(seconds=1)
            for tick in running.delivery.ticks().values():
                with pytest.raises(LedgerError):
                    tick()
    running.delivery.tick()
    assert [each.attempts for each in destinations.values()] == [3, 1]
    assert [each.destination for each in running.service.undelivered()] == ["refusing"]


def test_a_receiver_that_answers_drop_by_drop_is_given_up(running, monkeypatch):
    def drip():
        with listener.accept()[0] as connection:
            connection.sendall(b"HTTP/1.1 204 No Content\r\n")
            while not done.wait(0.05):
                try:
                    connection.sendall(b"X-Working: yes\r\n")
                except OSError:
                    return

    plan, done = running.plan(), threading.Event()
    monkeypatch.setattr(publishers, "TIMEOUT_S", 1)
    with socket.create_server(("127.0.0.1", 0)) as listener:
        threading.Thread(target=drip, daemon=True).start()
        webhook = publishers.Webhook("ems", f"http://127.0.0.1:{listener.getsockname()[1]}/", SECRET)
        with pytest.raises(DayaheadError, match="did not answer within 1 s"):
            webhook.deliver(plan, "key", at(0, 0))
        done.set()
