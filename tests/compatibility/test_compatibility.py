"""The two promises: nothing public is removed, and what release 0.1 stored opens whole."""

import json
import sqlite3
from contextlib import closing
from datetime import timedelta
from pathlib import Path

import pytest

from dayahead.api import DayaheadError, PlanStore, load_site
from dayahead.chain.inquiry import reproduce
from dayahead.feeds.status import statuses
from dayahead.history.store import History
from dayahead.ledger import Ledger
from dayahead.models import ModelStore, load_current, load_version
from dayahead.plan.scorecard import Scorecards
from dayahead.system.time import HOUR, Horizon
from tests.compatibility.surface import RECORD, surface
from tests.compatibility.write_site import DAY, MIDNIGHT


def test_nothing_public_is_removed_and_every_addition_is_recorded():
    recorded, present = set(RECORD.read_text().splitlines()), surface()
    assert recorded - present == set(), "users rely on these"
    assert present - recorded == set(), "run: python -m tests.compatibility.surface"


@pytest.fixture
def site(tmp_path, dayahead):
    outcome = dayahead("restore", Path(__file__).with_name("site-0.1.zip"), tmp_path / "site")
    assert outcome.status == 0, outcome.err
    return tmp_path / "site"


def test_the_first_releases_site_opens_whole(site):
    found, ledger = load_site(site), Ledger(site)
    assert (len(found.units), len(found.plants), len(found.storage)) == (5, 1, 1)
    weeks = Horizon(MIDNIGHT - timedelta(days=75), HOUR, 24 * 76)
    assert History(site / "history").frame(["load_mw", "wind_mw", "temperature_c"], weeks).notna().all().all()
    assert [(feed.name, feed.error, bool(feed.last_success)) for feed in statuses(found)] == [("scada", None, True)]
    model = load_current(site / "models")
    assert (model.version, model.notes, set(model.bundle.manifest.series)) == ("v0001", (), {"load_mw", "wind_mw"})
    assert ModelStore(site / "models").record("v0001").trained_until == MIDNIGHT - timedelta(days=12, hours=15)
    assert [card.revision for card in Scorecards(site).latest()] == [2]
    assert [len(each) for each in vars(ledger.events.known(MIDNIGHT)).values()] == [1, 1, 1]
    assert ledger.approvals.of(DAY)[1].note == "checked"
    assert [run.outcome for run in ledger.runs.recent(5)] == ["published"]
    assert [message.key for message in ledger.outbox.undelivered()] == ["key-1"]


@pytest.mark.parametrize("revision", [1, 2])
def test_its_plans_keep_every_field_and_its_models_give_the_same_forecasts(site, revision):
    store = PlanStore(site)
    plan, stored = store.read(DAY, revision), json.loads((store.path(DAY, revision) / "plan.json").read_text())
    assert plan.model_dump(mode="json", exclude_unset=True) == stored
    again = reproduce(load_site(site), plan)
    assert again.load_mw == pytest.approx(plan.load_mw, rel=1e-3)
    assert again.cost.total == pytest.approx(plan.cost.total, rel=0.02)


@pytest.mark.parametrize(
    ("pattern", "read"),
    [
        ("history/index.json", lambda site: History(site / "history").names()),
        ("**/scada.json", lambda site: statuses(load_site(site))),
        ("models/v0001/record.json", lambda site: load_version(site / "models", "v0001")),
        ("models/current.json", lambda site: ModelStore(site / "models").promoted()),
        ("plans/*/r0002/plan.json", lambda site: PlanStore(site).read(DAY)),
        ("scorecards/*.json", lambda site: Scorecards(site).latest()),
    ],
)
def test_a_newer_format_is_refused(site, pattern, read):
    (path,) = site.glob(pattern)
    path.write_text(json.dumps(json.loads(path.read_text()) | {"format": 99}))
    with pytest.raises(DayaheadError, match="has format 99"):
        read(site)


def test_a_newer_ledger_is_refused(site):
    (path,) = site.glob("*.sqlite*")
    with closing(sqlite3.connect(path)) as connection:
        connection.execute("PRAGMA user_version = 99")
    with pytest.raises(DayaheadError, match="has format 99"):
        Ledger(site).runs.recent(1)
