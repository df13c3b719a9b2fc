import shutil
import socket
from datetime import timedelta

import pytest

from dayahead.models import ModelStore
from tests.daemon.process import OPERATOR, ROOT, SECRET, SECRETS, Daemon, until
from tests.daemon.world import DAY, FIRST_DAY, UNITS, World, assert_sound, local


@pytest.mark.parametrize(
    ("variables", "options", "said"),
    [
        ({}, ["--host", "0.0.0.0"], "not a loopback address"),
        ({}, ["--host", ""], "not a loopback address"),
        ({}, [], "DAYAHEAD_WEBHOOK_SECRETS__EMS: must be set"),
        ({"DAYAHEAD_OPERATE_TOKENS__AMAL": "hunter2"}, [], "at least 16"),
        ({"DAYAHEAD_OPERATE_TOKENS": "hunter2"}, [], "misnamed"),
        (SECRETS | {"DAYAHEAD_READ_TOKENS__OMAR": OPERATOR}, [], "is also the token of"),
    ],
)
def test_an_unsafe_start_is_refused(world, dayahead, monkeypatch, variables, options, said):
    for name, value in variables.items():
        monkeypatch.setenv(name, value)
    outcome = dayahead("serve", world.site, *options)
    assert (outcome.status, said in outcome.err) == (2, True), outcome.err
    assert "hunter2" not in outcome.err
    assert OPERATOR not in outcome.err


def test_a_port_in_use_is_named(world, dayahead, monkeypatch):
    monkeypatch.setenv("DAYAHEAD_WEBHOOK_SECRETS__EMS", SECRET)
    with socket.create_server(("127.0.0.1", 0)) as taken:
        outcome = dayahead("serve", world.site, "--port", taken.getsockname()[1])
    assert (outcome.status, "is in use" in outcome.err) == (1, True)


def test_the_command_serves_reads_alone_without_tokens_and_refuses_a_second_daemon(tmp_path, dayahead):
    (tmp_path / "dayahead.toml").write_text('timezone = "UTC"')
    (tmp_path / "units.csv").write_text(UNITS, encoding="utf-8")
    with Daemon(tmp_path, secrets={}) as daemon:
        assert daemon.url.startswith("http://127.0.0.1:")
        assert daemon.get("plans") == []
        assert daemon.http.get("/").status_code == daemon.http.get("/healthz").status_code == 200
        assert daemon.http.get("/readyz").status_code == 503
        assert daemon.post("plans/tomorrow/replan").status_code == 401
        assert daemon.http.get("/api/v1/plans", headers={"Host": "grid.example"}).status_code == 421
        second = dayahead("serve", tmp_path, "--port", 0)
        assert (second.status, "another daemon" in second.err) == (1, True)
        assert daemon.stop() == 0


def test_missed_days_are_caught_up_and_plans_of_the_command_line_are_delivered(world, dayahead):
    with Daemon(world.site, world.clock) as daemon:
        daemon.plan()
        assert dayahead("plan", world.site, "--day", FIRST_DAY, "--as-of", world.clock.now().isoformat()).status == 0
        until(lambda: [sent.plan["revision"] for sent in world.accepted(FIRST_DAY)] == [1, 2])
    world.clock.set(local(FIRST_DAY + DAY, 15))
    with Daemon(world.site, world.clock) as daemon:
        tomorrow = daemon.plan()
        assert daemon.get("plans") == [str(FIRST_DAY + n * DAY) for n in range(3)]
        assert str(FIRST_DAY + DAY) in tomorrow["provenance"]["start_source"]
        assert daemon.http.get("/readyz").json()["last_plan_day"] == str(FIRST_DAY + 2 * DAY)
        (card,) = until(lambda: daemon.get("scorecards"))
        assert (card["day"], card["unserved_mwh"]) == (str(FIRST_DAY), 0)
        assert daemon.metric("forecast_error_watts") == 1e6 * card["forecasts"]["load_mw"]["mae_mw"] > 0
        assert daemon.metric("settled_cost", basis="realised") == card["cost"]


def test_losing_units_during_the_day_brings_advice_and_new_plans_for_today_and_tomorrow(world):
    def triggers(day):
        return [run["trigger"] for run in daemon.get("runs") if run["day"] == str(day)]

    settings = world.site / "dayahead.toml"
    settings.write_text(settings.read_text() + "[reserve]\npolicy = 'fixed'\nload_share = 0.5\n")
    with Daemon(world.site, world.clock) as daemon:
        morning = daemon.plan()
        world.clock.set(local(FIRST_DAY, 10, 10))
        daemon.plan()
        assert until(lambda: daemon.get("advice"))["calls"] == []

        settings.write_text(settings.read_text() + "[intraday]\nreplan = false\n")
        window = {"start": str(local(FIRST_DAY, 10)), "end": str(local(FIRST_DAY + DAY, 0))}
        for unit in ("Steam 1", "Steam 2"):
            daemon.post("outages", window | {"unit": unit}).raise_for_status()
        world.clock.set(local(FIRST_DAY, 10, 20))
        advice = until(lambda: (found := daemon.get("advice"))["replan"] and found)
        assert daemon.metric("intraday_uncovered_watts") > 0
        calls = [(call["unit"], morning["times"].index(call["needed_from"])) for call in advice["calls"]]
        assert {morning["units"][unit]["state"][hour] for unit, hour in calls} == {"backup"}
        assert triggers(FIRST_DAY) == ["schedule"]

        settings.write_text(settings.read_text().replace("replan = false", "replan = true"))
        today, tomorrow = daemon.plan("today", revision=2), daemon.plan(revision=2)
        assert today["units"]["Steam 1"]["state"] == morning["units"]["Steam 1"]["state"][:11] + ["unavailable"] * 13
        assert not tomorrow["provenance"]["start"]["units"]["Steam 1"]["online"]
        assert triggers(FIRST_DAY) == ["intraday", "schedule"]
        assert triggers(FIRST_DAY + DAY)[-2:] == ["follow", "schedule"]


def test_a_hung_run_near_the_deadline_is_cut_short_and_an_approved_plan_is_not_replaced(world):
    world.clock.set(local(FIRST_DAY - DAY, 13, 44))
    with Daemon(world.site, world.clock) as daemon:
        frozen = daemon.hang_next("schedule")
        until(lambda: frozen)
        world.clock.skip(timedelta(minutes=12))
        plan = daemon.plan()
        assert_sound(plan)
        assert any("stopped after" in note for note in plan["notes"])
        daemon.post("plans/tomorrow/approval", {"revision": 1}).raise_for_status()
        world.clock.skip(timedelta(hours=1))
        assert daemon.replan()["revision"] == 2
        assert [run["trigger"] for run in daemon.get("runs")] == ["request", "schedule"]


def test_promoted_models_are_picked_up_and_damaged_ones_refused(tmp_path):
    with World(tmp_path) as world, Daemon(world.site, world.clock) as daemon:
        assert daemon.plan()["provenance"]["model_version"] is None
        models = world.site / "models"
        shutil.copytree(ROOT / "models", tmp_path / "models")
        record = tmp_path / "models" / "v0001" / "record.json"
        record.write_text(record.read_text().replace('"simulated": true', '"simulated": false'))
        (tmp_path / "models").rename(models)
        shutil.copytree(models / "v0001", models / "v0002")
        ModelStore(models).use("v0002")
        assert (
            daemon.get("plans/latest", revision=daemon.replan()["revision"])["provenance"]["model_version"] == "v0002"
        )

        next((models / "v0002" / "bundle").rglob("*.onnx")).write_bytes(b"torn")
        world.clock.set(local(FIRST_DAY, 10))
        plan = daemon.plan()
        assert plan["provenance"]["model_version"] == "v0001"
        assert any("v0002 are refused" in note for note in plan["notes"])
        until(lambda: daemon.metric("model_refused") == 1)
        assert daemon.metric("model_age_seconds") > 0


def test_retraining_runs_apart_after_the_plan_and_its_failure_is_told(tmp_path):
    with World(tmp_path, service="retrain_every_days = 7\n") as world, Daemon(world.site, world.clock) as daemon:
        training, planning = until(lambda: len(runs := daemon.get("runs")) == 2 and runs)
        assert (planning["trigger"], training["trigger"]) == ("schedule", "retrain")
        assert "dayahead train ended with status 2" in daemon.ended(training["id"])["error"]
        daemon.replan()
        assert [run["trigger"] for run in daemon.get("runs")].count("retrain") == 1
