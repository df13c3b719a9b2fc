import sqlite3
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from datetime import UTC, date, datetime, timedelta
from zoneinfo import ZoneInfo

import pytest

from dayahead.errors import DayaheadError, InputError
from dayahead.ledger import Ledger
from dayahead.ledger.events import Known
from dayahead.system.assets import State
from dayahead.system.events import Outage, Override, Report

DAY = date(2026, 6, 2)


def at(hour):
    return datetime(2026, 6, 1, tzinfo=UTC) + timedelta(hours=hour)


@pytest.fixture
def ledger(tmp_path):
    return Ledger(tmp_path)


def test_reading_creates_no_file(ledger, tmp_path):
    assert ledger.events.known(at(0)) == Known((), (), ())
    assert not list(tmp_path.iterdir())


def test_an_event_is_known_from_its_entry_until_its_cancellation(ledger):
    outage = Outage("الرياض '1'; --", at(24).astimezone(ZoneInfo("Asia/Riyadh")), at(30), "tube leak", 20)
    override = Override("B", at(24), at(30), state=State.BACKUP)
    entry = ledger.events.enter(outage, "amal", at(1))
    ledger.events.enter(override, "amal", at(2))
    ledger.events.cancel(entry.id, "omar", at(3))
    assert ledger.events.cancel(entry.id, "amal", at(4)).cancelled_by == "omar"
    assert ledger.events.cancel(99, "amal", at(4)) is None

    assert [ledger.events.known(at(hour)).outages for hour in (0, 1, 2.9, 3)] == [(), (outage,), (outage,), ()]
    assert ledger.events.known(at(3)).overrides == (override,)
    assert [(change.author, change.action, change.time) for change in ledger.changes.recent(9)] == [
        ("omar", "cancel outage", at(3)),
        ("amal", "enter override", at(2)),
        ("amal", "enter outage", at(1)),
    ]


def test_the_latest_report_is_the_latest_observed_not_the_latest_entered(ledger):
    new, other = Report("A", at(5), State.ONLINE, 40, at(2)), Report("B", at(1), State.OFF)
    corrected = Report("A", at(5), State.ONLINE, 45)
    ledger.events.report([new, other], "scada", at(5))
    ledger.events.report([Report("A", at(4), State.OFF)], "scada", at(6))
    ledger.events.report([corrected], "scada", at(7))
    assert [ledger.events.reports(at(hour)) for hour in (4, 6, 7)] == [(), (new, other), (corrected, other)]


def test_the_first_approval_stands(ledger):
    first = ledger.approvals.add(DAY, 1, "amal", at(1), "fine")
    assert ledger.approvals.add(DAY, 1, "omar", at(2), "") == first
    assert ledger.approvals.of(DAY) == {1: first}


def test_requests_join_a_run_only_until_it_starts(ledger):
    with ThreadPoolExecutor(6) as pool:
        (run_id,) = set(pool.map(lambda _: ledger.runs.queue(DAY, "request", "amal", at(0)).id, range(6)))
    ledger.runs.update(run_id, outcome="running", stages={"inputs": 0.5})
    assert ledger.runs.queue(DAY, "request", "amal", at(1)).id != run_id
    assert ledger.runs.get(run_id).stages == {"inputs": 0.5}


def test_a_transaction_that_fails_leaves_nothing(ledger):
    ledger.changes.add("amal", at(0), "first", "")
    with pytest.raises(ZeroDivisionError), ledger.database.writing() as transaction:
        transaction.run("DELETE FROM changes")
        raise ZeroDivisionError
    assert len(ledger.changes.recent(9)) == 1


def test_a_newer_or_damaged_file_is_refused(ledger):
    with closing(sqlite3.connect(ledger.database.path)) as connection:
        connection.execute("PRAGMA user_version = 3")
    with pytest.raises(InputError, match="upgrade dayahead"):
        ledger.events.known(at(0))
    ledger.database.path.write_bytes(b"not a database" * 100)
    with pytest.raises(DayaheadError, match="restore it from a backup"):
        ledger.events.known(at(0))
