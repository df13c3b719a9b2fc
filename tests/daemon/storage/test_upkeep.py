"""Scheduled backups, the standby and retention: the real jobs, ticked by hand."""

import json
import shutil
import threading
from datetime import timedelta

import pytest
from fastapi.testclient import TestClient
from prometheus_client import CollectorRegistry

from dayahead.chain import make_plan, publish
from dayahead.daemon.app import create_app
from dayahead.daemon.console import router
from dayahead.daemon.jobs import upkeep
from dayahead.daemon.jobs.scheduler import Jobs
from dayahead.daemon.site.service import SiteService
from dayahead.daemon.storage.backup_folder import BackupFolder
from dayahead.daemon.storage.integrity import faults_in
from dayahead.daemon.storage.retention import apply_retention
from dayahead.daemon.storage.standby import become_standby, take_over
from dayahead.errors import DayaheadError, InputError
from dayahead.system.assets import State
from dayahead.system.events import Outage, Report
from dayahead.system.settings.service import RetentionSettings, Secrets
from tests.daemon.site.test_stale import DAY, SETTINGS, UNITS, HandClock, InProcess, at
from tests.sites import give_forecasts, write_site

TOKEN = "operate-0123456789"


class Copy:
    def __init__(self, folder, clock):
        self.folder, self.clock, self.registry = folder, clock, CollectorRegistry()
        secrets, children = Secrets(operate_tokens={"amal": TOKEN}), InProcess()
        children.stopping = threading.Event()
        self.service = SiteService(folder, secrets, clock)
        self.jobs = Jobs(self.service, secrets, self.registry, children)
        app = create_app(self.service, router(self.service))
        self.http = TestClient(app, headers={"Authorization": f"Bearer {TOKEN}"})

    def tick(self, *names, after=timedelta(minutes=6)):
        self.clock.time += after
        for name, tick in self.jobs.ticks().items():
            if name.split()[0] in names:
                self.jobs.run(name, tick)

    def plan(self, day=DAY):
        return publish(self.service.site, make_plan(self.service.site, day, as_of=self.clock.time))

    def metric(self, name):
        return self.registry.get_sample_value(f"dayahead_{name}")


@pytest.fixture
def primary(tmp_path):
    settings = (
        SETTINGS.replace("outgoing", str(tmp_path / "outgoing")) + '[backup]\nfolder = "../backups"\nkeep_days = 2'
    )
    folder = write_site(tmp_path / "site", settings, units=UNITS)
    give_forecasts(folder, DAY - timedelta(days=1), days=6, load_forecast_mw=120)
    return Copy(folder, HandClock())


@pytest.fixture
def backups(tmp_path):
    return BackupFolder(tmp_path / "backups")


def test_a_backup_follows_each_change_and_each_interval_but_no_push(primary, backups):
    def made(after=timedelta(minutes=6)):
        primary.tick("backup", after=after)
        return backups.backups()[-1].number

    assert primary.metric("site_backup_age_seconds") == float("inf")
    assert [made(), made()] == [1, 1]
    assert primary.metric("site_backup_age_seconds") == 360
    primary.service.report([Report("A", primary.clock.time, State.ONLINE, 50)], "scada")
    assert made() == 1
    primary.service.enter(Outage("B", at(9, 8), at(9, 12)), "amal")
    assert [made(), made(timedelta(hours=5)), made(timedelta(hours=1))] == [2, 2, 3]
    assert [made(timedelta(hours=6)) for _ in range(10)][-1] == 13
    assert [each.number for each in backups.backups()] == [11, 12, 13]


def test_damage_wears_no_sound_backup_away_and_fails_the_job_until_it_is_mended(primary, backups):
    primary.plan()
    primary.tick("backup")
    path = primary.service.store.path(DAY, 1) / "tables" / "units.csv"
    path.write_text(UNITS.replace("100", "700"))
    for _ in range(5):
        primary.tick("backup", after=timedelta(days=1))
    assert [(each.number, each.is_sound) for each in backups.backups()] == [(1, True), (6, False)]
    primary.tick("backup")
    assert f"{path}: is damaged" in primary.service.failing_jobs()["backup"]
    assert primary.metric("site_backup_age_seconds") > 5 * 86400
    path.write_text(UNITS)
    primary.tick("backup", after=timedelta(hours=1))
    assert (primary.service.failing_jobs(), primary.metric("site_backup_age_seconds")) == ({}, 0)


def test_a_half_saved_file_that_loads_makes_no_sound_backup(primary, backups):
    settings = primary.folder / "dayahead.toml"
    whole = settings.read_text()
    settings.write_text(whole + "\n[service]\napproval = true\n")
    assert primary.service.site.settings.service.approval
    settings.write_text(whole + "\n[service]\n")
    primary.tick("backup")
    assert "approval was true and is missing" in primary.service.failing_jobs()["backup"]
    assert backups.sound() == []


def test_a_backup_disk_that_hangs_fails_the_job_and_holds_nothing_up(primary, monkeypatch):
    answers = threading.Event()
    monkeypatch.setattr(upkeep, "LONGEST_LOOK_S", 0.01)
    monkeypatch.setattr(BackupFolder, "unknown_takeovers", lambda *_: answers.wait() and [])
    primary.tick("backup")
    answers.set()
    assert "does not answer" in primary.service.failing_jobs()["backup"]


def test_a_standby_follows_serves_and_takes_over_without_a_second_key(primary, backups, tmp_path):
    def delivered():
        return sorted(
            (json.loads(path.read_text())["revision"], path.stem) for path in tmp_path.glob("outgoing/*.json")
        )

    with pytest.raises(InputError, match="has no scheduled backup"):
        become_standby(tmp_path / "standby", backups.path)
    primary.tick("backup")
    with pytest.raises(InputError, match="is not empty"):
        become_standby(primary.folder, backups.path)
    become_standby(tmp_path / "standby", backups.path)
    standby = Copy(tmp_path / "standby", primary.clock)
    assert list(standby.jobs.ticks()) == ["backup"]

    primary.plan()
    primary.tick("backup")  # before it is delivered, so the standby does not know that it was
    standby.tick("backup")
    assert standby.http.get("/api/v1/plans/latest").json() == primary.http.get("/api/v1/plans/latest").json()
    assert standby.http.post("/api/v1/plans/tomorrow/replan").status_code == 409
    assert "This is a standby" in standby.http.get("/sign-in").text
    assert (standby.metric("read_only"), standby.metric("site_backup_age_seconds")) == (1, 360)
    with pytest.raises(DayaheadError, match="is a standby"):
        standby.service.store.add(primary.plan(), lambda plan: {})
    primary.tick("deliver")
    before = delivered()
    assert [revision for revision, _ in before] == [1, 2]

    shutil.rmtree(tmp_path / "outgoing")
    take_over(standby.folder, standby.clock.time, "amal")
    assert standby.http.post("/api/v1/plans/tomorrow/replan").status_code == 202
    standby.tick("keep", "plan", "deliver", "backup")
    assert [revision for revision, _ in delivered()] == [1, 1001]
    assert delivered()[0] == before[0]
    assert standby.http.get("/api/v1/plans/latest/difference").json()["old_revision"] == 1
    assert (standby.service.failing_jobs(), faults_in(standby.folder)) == ({}, [])
    assert "starts as the primary" in become_standby(standby.folder, backups.path)[0]

    primary.tick("backup")
    for old in primary, Copy(primary.folder, primary.clock):
        assert list(old.jobs.ticks()) == ["backup"]
        assert "taken over" in old.http.post("/api/v1/plans/tomorrow/replan").json()["detail"]


def test_a_standby_takes_over_when_the_backups_are_lost_with_the_primary(primary, backups, tmp_path, dayahead):
    (primary.folder / "outages.csv").write_text("unit,start,end\n")
    primary.tick("backup")
    become_standby(tmp_path / "standby", backups.path)
    (primary.folder / "outages.csv").unlink()
    for _ in range(2):  # the removal must first stand for a while
        primary.tick("backup", after=timedelta(hours=6))
    become_standby(tmp_path / "standby", backups.path)
    assert not (tmp_path / "standby" / "outages.csv").exists()
    shutil.rmtree(backups.path)
    assert "cannot be reached" in become_standby(tmp_path / "standby", backups.path)[0]
    outcome = dayahead("take-over", tmp_path / "standby")
    assert (outcome.status, "make sure that it stays stopped" in outcome.err) == (0, True)
    assert dayahead("take-over", tmp_path / "standby").status == 2


def test_retention_is_off_until_it_is_set_and_leaves_the_audit_clean(primary, dayahead):
    service, database = primary.service, primary.service.ledger.database
    for offset in range(3):
        primary.clock.time = at(offset - 1, 10)
        for _ in range(12):
            primary.clock.time += timedelta(minutes=5)
            service.report([Report("A", primary.clock.time, State.ONLINE, 90)], "scada")
        service.approve((plan := primary.plan(DAY + timedelta(days=offset))).day, plan.revision, "amal")
    primary.tick("retain", after=timedelta(days=400))
    assert len(database.read("SELECT id FROM reports")) == 36

    with (primary.folder / "dayahead.toml").open("a") as file:
        file.write("\n[retention]\nreports_days = 14\npushes_days = 14\nplans_days = 60\n")
    primary.tick("retain")
    assert service.failing_jobs() == {}
    assert len(database.read("SELECT id FROM reports")) == 6
    assert [change.action for change in service.ledger.changes.recent(99)] == ["approve"] * 3
    assert len(service.store.days()) == 3

    apply_retention(primary.folder, RetentionSettings.model_construct(plans_days=2), primary.clock.time)
    assert service.store.days() == [DAY + timedelta(days=1), DAY + timedelta(days=2)]
    assert faults_in(primary.folder) == []
    assert (outcome := dayahead("audit", primary.folder)).status == 0, outcome.out
