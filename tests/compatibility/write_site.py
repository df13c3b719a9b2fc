"""Backs up a small simulated site with every stored format: python -m tests.compatibility.write_site ZIP"""

import sys
import tempfile
from datetime import UTC, date, datetime, timedelta
from pathlib import Path

from dayahead.cli import run
from dayahead.example.simulator import simulate
from dayahead.history.store import History
from dayahead.ledger import Ledger
from dayahead.system.assets import State
from dayahead.system.events import Outage, Override, Report
from tests.sites import write_site

DAY = date(2026, 6, 3)
MIDNIGHT = datetime(2026, 6, 3, tzinfo=UTC)
SETTINGS = (
    'name = "Simulated, for tests"\n[feeds.scada]\nkind = "folder"\npath = "exports"\n[reserve]\npolicy = "full"\n'
)
NAMES = {"load_mw": "load_mw", "jeddah.temperature_c": "temperature_c", "rabigh_north_wind_mw": "wind_mw"}


def command(*arguments):
    assert run([str(argument) for argument in arguments]) == 0


def write(site, backup):
    tables = {
        "wind": "name,capacity_mw,single_infeed\nWind,12,no\n",
        "storage": "name,power_mw,energy_mwh,initial_mwh\nBattery,10,40,20\n",
    }
    write_site(site, SETTINGS, **tables)
    values = simulate(MIDNIGHT - timedelta(days=75), MIDNIGHT + timedelta(days=2))
    values = values[values.series.isin(NAMES) & (values.time - values.known_at < timedelta(hours=55))]
    values = values.assign(series=values.series.map(NAMES))
    scale = values.series.map({"load_mw": 1 / 60, "wind_mw": 1 / 50}).fillna(1)
    History(site / "history").add(values.assign(value=(values.value * scale).round(2)))
    (site / "exports").mkdir()
    (site / "exports" / "meter.csv").write_text("time,frequency_hz\n2026-06-01T00:00Z,50\n2026-06-01T01:00Z,49.9\n")
    command("fetch", site)
    command("train", site, "--effort", 0.05)

    ledger, noon = Ledger(site), MIDNIGHT + timedelta(hours=12)
    ledger.events.enter(Outage("Gas 1", MIDNIGHT, noon, "inspection"), "desk", MIDNIGHT)
    ledger.events.enter(Override("Gas 2", MIDNIGHT, noon, state=State.BACKUP), "desk", MIDNIGHT)
    ledger.events.report([Report("Base 1", MIDNIGHT - timedelta(hours=15), State.ONLINE, 80)], "desk", MIDNIGHT)
    command("plan", site, "--day", DAY)
    command("plan", site, "--day", DAY, "--as-of", noon.isoformat())
    command("settle", site, "--day", DAY)
    ledger.approvals.add(DAY, 1, "desk", MIDNIGHT, "checked")
    ledger.runs.update(ledger.runs.queue(DAY, "request", "desk", MIDNIGHT).id, outcome="published", revision=1)
    ledger.outbox.add("ems", DAY, 1, "key-1", MIDNIGHT)
    command("backup", site, backup)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        write(Path(scratch) / "site", sys.argv[1])
