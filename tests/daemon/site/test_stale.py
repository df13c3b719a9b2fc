"""Drafts and outdated plans: the real jobs, ticked by hand on a clock that moves only when told to."""

import json
import threading
from datetime import UTC, date, datetime, timedelta

import pytest
from fastapi.testclient import TestClient
from prometheus_client import CollectorRegistry

from dayahead.chain import make_plan, publish, timetable
from dayahead.daemon.app import create_app
from dayahead.daemon.clock import Clock
from dayahead.daemon.console import router
from dayahead.daemon.jobs.delivery import WITHHELD, DeliveryJob
from dayahead.daemon.jobs.planning import PlanningJob
from dayahead.daemon.jobs.polling import PollingJob
from dayahead.daemon.jobs.recorder import Recorder
from dayahead.daemon.monitoring.metrics import SiteCollector
from dayahead.daemon.monitoring.probes import readiness
from dayahead.daemon.site.service import Conflict, SiteService
from dayahead.system.assets import State
from dayahead.system.events import Outage, Override, Report
from dayahead.system.settings.service import Secrets
from tests.sites import give_forecasts, write_site

DAY = date(2024, 6, 3)
UNITS = """\
name,min_mw,max_mw,cost_per_mwh,min_down_h,backup_notice_min,initial_state
A,10,100,10,1,,online
B,10,60,50,1,,online
C,10,60,90,20,5,off
"""
SETTINGS = """\
look_ahead_h = 2
[reserve]
policy = "fixed"
load_share = 0
largest_infeed_mw = 0
[report]
savings = false
[publish]
folder = "outgoing"
"""


def at(days, hour, minute=0):
    """`days` from the operating day."""
    return datetime(2024, 6, 3, hour, minute, tzinfo=UTC) + timedelta(days=days)


class HandClock(Clock):
    time = at(-1, 10, 30)

    def now(self):
        return self.time

    def monotonic(self):
        return self.time.timestamp()


class InProcess:
    """Runs a child's task here, and `meanwhile` just before it."""

    meanwhile = None

    def run(self, task, limit, progress=lambda stage: None):
        if self.meanwhile:
            self.meanwhile()
        return task(progress)


class Service:
    def __init__(self, folder, settings="", **tables):
        write_site(folder, SETTINGS + settings, **{"units": UNITS} | tables)
        give_forecasts(folder, DAY - timedelta(days=1), days=4, load_forecast_mw=120)
        self.folder, self.clock, self.children = folder, HandClock(), InProcess()
        self.service = SiteService(folder, clock=self.clock)
        recorder = Recorder(self.service, CollectorRegistry())
        self.polling = PollingJob(self.service, self.children, recorder.durations)
        self.planning = PlanningJob(self.service, self.children, self.polling, recorder)
        self.delivery = DeliveryJob(self.service, Secrets(), threading.Event())
        self.http = TestClient(create_app(self.service, router(self.service)), base_url="http://localhost")

    def work(self, minutes=3):
        for _ in range(minutes):
            self.polling.tried_at = self.clock.time
            self.delivery.tick()
            self.planning.tick()
            self.delivery.tick()
            self.clock.time += timedelta(minutes=1)

    def plan(self, as_of=None, day=DAY):
        """As the command line would."""
        return publish(self.service.site, make_plan(self.service.site, day, as_of=as_of or self.clock.time))

    def edit(self, name, old, new):
        text = (self.folder / name).read_text()
        assert old in text
        (self.folder / name).write_text(text.replace(old, new))

    def delivered(self, day=DAY):
        return sorted(json.loads(path.read_text())["revision"] for path in self.folder.glob(f"outgoing/{day}*.json"))

    def triggers(self, day=DAY):
        return [run.trigger for run in self.service.ledger.runs.of(day)]

    def metric(self, name):
        family = next(f for f in SiteCollector(self.service, self.delivery).collect() if f.name == f"dayahead_{name}")
        return next((each.value for each in family.samples if each.labels.get("day") != "today"), None)


@pytest.fixture
def running(tmp_path):
    return Service(tmp_path)


def test_a_replan_before_the_issue_time_is_a_draft_and_the_day_is_still_due(running):
    running.clock.time = at(-1, 9, 58)
    running.service.replan(DAY, "amal")
    running.work(1)
    assert (running.delivered(), running.metric("plan_published"), running.metric("plan_revision")) == ([], 0, None)
    for path in "plans/tomorrow", f"plans/{DAY}", "plans/latest", "forecasts/tomorrow":
        assert running.http.get(f"/api/v1/{path}").status_code == 404
    assert running.http.get("/api/v1/plans/tomorrow?revision=1").headers["Dayahead-Draft"] == "true"
    assert "This is a draft" in running.http.get("/").text
    assert not readiness(running.service).ready
    running.work(2)
    assert (running.triggers(), running.delivered()) == (["request", "schedule"], [2])
    assert running.http.get("/api/v1/plans/latest").json()["revision"] == 2


def test_a_draft_whose_day_has_begun_is_planned_again_and_never_delivered(running):
    running.plan(at(-3, 10))
    running.clock.time = at(0, 3)
    running.work()
    assert (running.triggers(), running.delivered()) == (["schedule"], [2])
    running.clock.time = at(1, 3)
    running.delivery.tick()
    assert running.delivered() == [2]


def test_an_approved_early_plan_goes_out_and_from_the_issue_time_raises_its_alert(running):
    running.clock.time = at(-1, 9)
    running.plan()
    running.service.approve(DAY, 1, "amal")
    running.work()
    assert (running.delivered(), running.metric("plan_outdated")) == ([1], 0)
    running.clock.time = at(-1, 10)
    running.work()
    assert (running.triggers(), running.metric("plan_outdated")) == ([], 1)


def test_a_draft_cannot_be_approved_once_the_plan_is_due(running):
    running.plan(at(-1, 9))
    with pytest.raises(Conflict, match="before its issue time"):
        running.service.approve(DAY, 1, "amal")


def test_what_counts_as_early(running):
    plan = running.plan(at(-1, 10))
    assert not timetable.is_early(running.service.site, plan)
    assert timetable.is_early(running.service.site, plan.model_copy(update={"created_at": at(-2, 10)}))
    running.edit("dayahead.toml", "look_ahead_h", 'issue_time = "12:00"\nlook_ahead_h')
    assert not timetable.is_early(running.service.site, plan)
    morning, evening_before = running.plan(at(-1, 1)), running.plan(at(-2, 23))
    running.edit("dayahead.toml", "look_ahead_h", "simulated = true\nlook_ahead_h")
    assert [timetable.is_early(running.service.site, each) for each in (morning, evening_before)] == [False, True]


CHANGES = {
    "setting": lambda s: s.edit("dayahead.toml", "load_share = 0", "load_share = 0.1"),
    "table": lambda s: s.edit("units.csv", "A,10,100", "A,10,90"),
    "outage": lambda s: s.service.enter(Outage("A", at(0, 8), at(0, 9), "", 80), "amal"),
    "outage in the look-ahead": lambda s: s.service.enter(Outage("A", at(1, 1), at(1, 9), "", 80), "amal"),
    "order within a minimum time": lambda s: s.service.enter(
        Override("C", at(1, 9), at(1, 11), "", state=State.ONLINE), "amal"
    ),
    "outage the evening before": lambda s: s.service.enter(Outage("B", at(-1, 20), at(0, 0), ""), "amal"),
    "report": lambda s: s.service.report([Report("B", at(-1, 10), State.UNAVAILABLE)], "amal"),
}


@pytest.mark.parametrize("change", CHANGES)
def test_an_outdated_plan_is_withheld_and_made_again_once(running, change):
    running.plan()
    CHANGES[change](running)
    assert running.http.get("/api/v1/plans/tomorrow").headers["Dayahead-Outdated"] == "true"
    running.work(15)
    assert (running.triggers(), running.delivered(), running.metric("plan_outdated")) == (["follow"], [2], 0)
    assert running.metric("outbox_undelivered_messages") == 0
    assert [each.error for each in running.service.health().deliveries] == [None, WITHHELD]


def test_a_withheld_revision_never_follows_a_later_one(running):
    running.plan()
    entry = CHANGES["outage"](running)
    running.work()
    running.service.cancel(entry.id, "amal")
    running.work()
    assert running.delivered() == [2, 3]


def test_a_withheld_revision_goes_out_if_the_change_is_undone(running):
    running.plan()
    entry = CHANGES["outage"](running)
    running.work(1)
    running.service.cancel(entry.id, "amal")
    running.work()
    assert (running.triggers(), running.delivered()) == ([], [1])


def test_an_approved_plan_raises_its_alert_and_is_not_replaced(running):
    running.plan()
    running.service.approve(DAY, 1, "amal")
    CHANGES["setting"](running)
    running.work()
    assert (running.triggers(), running.delivered(), running.metric("plan_outdated")) == ([], [], 1)
    assert "the settings have changed: reserve.load_share" in running.http.get("/").text


def test_an_approval_during_the_run_stands(running):
    running.plan()
    CHANGES["setting"](running)
    running.children.meanwhile = lambda: running.service.ledger.approvals.add(DAY, 1, "amal", running.clock.time, "")
    running.work()
    assert [run.outcome for run in running.service.ledger.runs.of(DAY)] == ["unchanged"]


def test_settings_of_the_service_and_those_not_recorded_outdate_nothing(running):
    plan = running.plan()
    del plan.provenance.settings["reserve"]["storage_duration_h"], plan.provenance.settings["limits"]
    (running.service.store.path(DAY, 1) / "plan.json").write_text(plan.model_dump_json())
    others = "savings = true\n[service]\napproval = true\n[solver]\nthreads = 2\n[feeds.a]\nkind = 'folder'\npath = 'a'"
    running.edit("dayahead.toml", "savings = false", others)
    assert (running.service.outdated_by(running.service.plan(DAY)), running.service.site_faults) == ([], [])


def test_an_order_that_its_unit_can_no_longer_follow_does_not_hold_the_plan_back(running):
    running.service.enter(Override("C", at(0, 8), at(0, 9), "", state=State.BACKUP), "amal")
    running.edit("units.csv", "20,5,off", "20,,off")
    running.work()
    assert (running.triggers(), running.delivered()) == (["schedule"], [1])


def test_a_reason_that_a_replan_does_not_clear_starts_no_loop(running):
    def damage():
        for path in running.folder.glob("plans/*/r*/tables/units.csv"):
            path.write_text("torn")

    running.plan()
    for _ in range(20):
        damage()
        running.polling.tried_at = running.clock.time
        running.planning.tick()
        running.clock.time += timedelta(minutes=1)
    assert (running.triggers(), running.metric("plan_outdated")) == (["follow"], 1)


def test_todays_plan_is_made_again_only_if_it_has_not_gone_out(running):
    running.plan()
    running.clock.time = at(0, 3)
    CHANGES["outage"](running)
    running.work()
    assert (running.triggers(), running.delivered()) == (["follow"], [2])
    CHANGES["setting"](running)
    running.work()
    assert running.triggers() == ["follow"]


def test_tomorrow_is_made_again_when_today_spends_the_battery(tmp_path):
    storage = "name,power_mw,energy_mwh,initial_mwh,final_mwh,cost_per_mwh\nBat,50,100,100,0,200\n"
    running, today = Service(tmp_path, storage=storage), DAY - timedelta(days=1)
    running.plan(at(-2, 10), today)
    running.work()
    assert running.service.plan(DAY).provenance.start.storage_mwh == {"Bat": 100}
    for unit in "A", "C":
        running.service.enter(Outage(unit, at(-1, 12), at(-1, 14), "", 15), "amal")
    running.service.replan(today, "amal")
    running.work()
    left_mwh = running.service.plan(today).end.storage_mwh["Bat"]
    assert running.service.plan(DAY).provenance.start.storage_mwh["Bat"] == pytest.approx(left_mwh, abs=1e-3)
    assert (left_mwh < 90, running.triggers()) == (True, ["schedule", "follow"])


def test_an_outage_out_of_the_plans_reach_outdates_nothing(running):
    running.plan()
    running.service.enter(Outage("A", at(3, 8), at(3, 9), ""), "amal")
    running.work()
    assert (running.triggers(), running.delivered()) == ([], [1])


def test_reports_that_agree_with_todays_plan_outdate_nothing(running):
    today = running.plan(at(-2, 10), DAY - timedelta(days=1))
    for _ in range(4):
        hour, units = running.clock.time.hour, today.units.items()
        states = [Report(name, running.clock.time, u.state[hour], 0.97 * u.power_mw[hour]) for name, u in units]
        running.service.report(states, "scada")
        running.work()
        running.clock.time += timedelta(minutes=20)
    assert (running.triggers(), running.delivered(), running.service.outdated_by(today)) == (["schedule"], [1], [])


def test_a_unit_removed_during_the_day_is_still_shown_and_outdates_nothing_once_planned(running):
    running.plan()
    running.clock.time = at(0, 9, 30)
    running.service.enter(Outage("B", at(0, 20), at(0, 22), ""), "amal")
    running.edit("units.csv", "B,10,60,50,1,,online\n", "")
    plan = running.plan()
    assert plan.units["B"].power_mw[:10] == [20] * 10
    assert running.service.outdated_by(plan) == []
    for page in "/", "/units", "/hand-over", "/act", "/download/xlsx":
        assert running.http.get(page, params={"day": str(DAY)}).status_code == 200
    assert "200 MWh" in running.http.get("/unit", params={"day": str(DAY), "name": "B"}).text
