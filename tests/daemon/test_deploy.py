import json
import re
import shutil
import socket
import subprocess
import sys
from contextlib import contextmanager
from datetime import timedelta

import httpx
import pytest
import yaml

from tests.daemon.process import READER, ROOT, Daemon, until
from tests.daemon.world import DAY, FIRST_DAY, UNITS, local

DEPLOY = ROOT / "deploy"
RULES = yaml.safe_load((DEPLOY / "prometheus" / "alerts.yml").read_text())["groups"][0]["rules"]
PANELS = json.loads((DEPLOY / "grafana" / "dashboard.json").read_text())["panels"]


def passes(*command, **options):
    done = subprocess.run(list(map(str, command)), capture_output=True, text=True, **options)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout + done.stderr


@pytest.fixture
def configuration(tmp_path):
    folder = shutil.copytree(DEPLOY / "prometheus", tmp_path / "prometheus")
    (folder / "dayahead.token").write_text(READER + "\n")
    return folder


@contextmanager
def prometheus(executable, folder, target):
    """With the shipped configuration, but quicker, and with no Alertmanager. Yields a function that queries it."""
    settings = yaml.safe_load((folder / "prometheus.yml").read_text())
    settings["global"] = {"scrape_interval": "1s", "evaluation_interval": "1s"}
    settings["scrape_configs"][0]["static_configs"] = [{"targets": [target]}]
    del settings["alerting"]
    (folder / "prometheus.yml").write_text(yaml.safe_dump(settings))
    with socket.create_server(("127.0.0.1", 0)) as probe:
        address = f"127.0.0.1:{probe.getsockname()[1]}"
    options = ["--config.file=prometheus.yml", "--storage.tsdb.path=data", f"--web.listen-address={address}"]

    def query(expression):
        try:
            reply = http.get("/api/v1/query", params={"query": expression})
        except httpx.TransportError:
            return []
        return [] if reply.status_code == 503 else reply.raise_for_status().json()["data"]["result"]

    with (
        subprocess.Popen([executable, *options, "--log.level=error"], cwd=folder) as server,
        httpx.Client(base_url=f"http://{address}", trust_env=False) as http,
    ):
        try:
            yield query
        finally:
            server.kill()


@pytest.mark.slow
def test_prometheus_alerts_on_a_missing_plan_from_the_deadline_until_there_is_one(world, configuration, program):
    alert = 'ALERTS{alertname="DayaheadPlanMissing"}'
    with Daemon(world.site, world.clock) as daemon:
        target = httpx.URL(daemon.url).netloc.decode()
        with prometheus(program("prometheus"), configuration, target) as query:
            daemon.plan()
            (world.site / "units.csv").write_text(UNITS.replace("150", "many"), encoding="utf-8")
            (obstacle := world.site / "plans" / ".draft").touch()  # no plan can be stored
            world.clock.set(local(FIRST_DAY, 13, 40))
            until(lambda: query('dayahead_site_valid == 0 and on () dayahead_runs_total{outcome="failed"} > 0'), 0.3)
            until(lambda: query('ALERTS{alertname="DayaheadPlanAtRisk"}'), 0.3)
            assert not query(alert)
            assert daemon.http.get("/readyz").status_code == 200
            assert any(".draft" in (run["error"] or "") for run in daemon.get("runs"))

            world.clock.set(local(FIRST_DAY, 14))
            (firing,) = until(lambda: query(alert), 0.3)
            assert (firing["metric"]["alertstate"], firing["metric"]["day"]) == ("firing", "tomorrow")
            ready = daemon.http.get("/readyz")
            assert (ready.status_code, ready.json()["last_plan_day"]) == (503, str(FIRST_DAY))
            assert ready.json()["last_plan_age_s"] > 0

            (world.site / "units.csv").write_text(UNITS, encoding="utf-8")
            obstacle.unlink()
            world.clock.skip(timedelta(hours=11))
            daemon.plan(FIRST_DAY + DAY)
            until(lambda: not query(alert), 0.3)
            world.clock.set(local(FIRST_DAY + DAY, 10))
            until(lambda: query('dayahead_plan_published{day="tomorrow"} == 1'), 0.3)
            until(lambda: query("dayahead_settled_cost") and query("dayahead_intraday_calls"), 0.3)

            queries = [each["expr"].replace("$instance", target) for panel in PANELS for each in panel["targets"]]
            assert [each for each in queries if not query(each)] == [
                f'dayahead_model_age_seconds{{instance="{target}"}}'
            ]
        exposed = daemon.http.get("/metrics").text
    passes(program("promtool"), "check", "metrics", input=exposed)
    names = set(re.findall(r"# TYPE (dayahead_\w+)", exposed))
    assert set(re.findall(r"dayahead_\w+", " ".join(rule["expr"] for rule in RULES))) <= names
    manual = (ROOT / "docs" / "operations.md").read_text()
    assert [name for name in names if f"`{name.removeprefix('dayahead_')}`" not in manual] == []


def test_the_monitoring_files_pass_their_own_tools(configuration, program):
    passes(program("promtool"), "check", "config", configuration / "prometheus.yml")
    passes(program("promtool"), "check", "config", configuration / "prometheus.compose.yml")
    passes(program("promtool"), "test", "rules", configuration / "alerts.test.yml")
    passes(program("amtool"), "check-config", configuration / "alertmanager.yml")


def test_under_compose_monitoring_outlives_the_daemon():
    services = yaml.safe_load((DEPLOY / "compose.yaml").read_text())["services"]
    assert [name for name, service in services.items() if {"network_mode", "depends_on"} & set(service)] == []
    mounted = next(each for each in services["prometheus"]["volumes"] if each.endswith("/prometheus.yml:ro"))
    text = (DEPLOY / "prometheus" / "prometheus.yml").read_text()
    by_name = text.replace("127.0.0.1:8000", "dayahead:8000").replace("127.0.0.1:9093", "alertmanager:9093")
    assert yaml.safe_load((DEPLOY / mounted.partition(":")[0]).read_text()) == yaml.safe_load(by_name)


def test_each_alert_has_a_runbook_entry_and_a_rule_test():
    entries = re.findall(r"^## (\w+)", (ROOT / "docs" / "runbook.md").read_text(), re.MULTILINE)
    assert entries == [rule["alert"] for rule in RULES]
    for rule in RULES:
        assert rule["annotations"]["runbook"] == f"docs/runbook.md#{rule['alert'].lower()}"
        assert rule["alert"] in (DEPLOY / "prometheus" / "alerts.test.yml").read_text()


def test_systemd_accepts_the_units_and_rates_them_as_confined(tmp_path, program):
    for unit in (DEPLOY / "systemd").iterdir():  # it insists that the program exists
        (tmp_path / unit.name).write_text(unit.read_text().replace("/opt/dayahead/bin/dayahead", sys.executable))
    assert "dayahead" not in passes(program("systemd-analyze"), "verify", *tmp_path.iterdir())
    for unit in tmp_path.glob("*.service"):
        passes(program("systemd-analyze"), "security", "--offline=true", "--threshold=20", unit)
