from datetime import UTC, date, datetime, timedelta

import pytest

from dayahead.ledger import Ledger
from dayahead.ledger.recovery import WITNESS, keep_witness, losses, recover
from dayahead.system.assets import State
from dayahead.system.events import Outage, Report

NOW, DAY = datetime(2026, 6, 1, 9, tzinfo=UTC), date(2026, 6, 2)
SPOILS = {
    "emptied": lambda path, older: path.write_bytes(b""),
    "removed": lambda path, older: path.unlink(),
    "garbled": lambda path, older: path.write_bytes(b"not a database" * 99),
    "cut short": lambda path, older: path.write_bytes(path.read_bytes()[:9000]),
    "replaced by an older copy": lambda path, older: path.write_bytes(older),
}


def outage(unit):
    return Outage(unit, NOW, NOW + timedelta(days=3), "")


@pytest.mark.parametrize("spoil", SPOILS)
def test_a_loss_is_noticed_and_the_records_that_decide_a_plan_are_put_back(tmp_path, spoil):
    ledger = Ledger(tmp_path)
    cancelled = ledger.events.enter(outage("A"), "amal", NOW)
    older = ledger.database.path.read_bytes()
    ledger.events.cancel(cancelled.id, "amal", NOW)
    ledger.events.enter(outage("B"), "amal", NOW)
    ledger.events.report([Report("C", NOW, State.UNAVAILABLE, 0.0, None)], "amal", NOW)
    approval, known = ledger.approvals.add(DAY, 1, "amal", NOW, ""), ledger.events.known(NOW)
    keep_witness(tmp_path, NOW)
    recover(tmp_path, NOW)
    assert losses(tmp_path) == []

    SPOILS[spoil](ledger.database.path, older)
    keep_witness(tmp_path, NOW)
    recover(tmp_path, NOW)
    assert (ledger.events.known(NOW), ledger.approvals.of(DAY), len(losses(tmp_path))) == (known, {1: approval}, 1)

    next(tmp_path.glob("*.lost-*")).unlink()
    recover(tmp_path, NOW)
    assert losses(tmp_path) == []


def test_an_emptied_file_is_noticed_without_a_witness_and_a_failed_first_write_is_no_loss(tmp_path):
    database = Ledger(tmp_path).database
    with pytest.raises(ZeroDivisionError), database.writing():
        raise ZeroDivisionError
    recover(tmp_path, NOW)
    assert losses(tmp_path) == []
    database.path.write_bytes(b"")
    recover(tmp_path, NOW)
    assert losses(tmp_path)


def test_an_entry_made_before_the_loss_is_noticed_displaces_nothing(tmp_path):
    ledger = Ledger(tmp_path)
    ledger.events.enter(outage("A"), "amal", NOW)
    keep_witness(tmp_path, NOW)
    ledger.database.path.write_bytes(b"")
    ledger.events.enter(outage("B"), "amal", NOW)
    recover(tmp_path, NOW)
    assert {each.unit for each in ledger.events.known(NOW).outages} == {"A", "B"}


def test_a_ledger_cut_anywhere_is_noticed_and_keeps_no_torn_row(tmp_path):
    ledger = Ledger(tmp_path)
    for number in range(60):
        ledger.runs.queue(DAY + timedelta(days=number), "schedule", "daemon" * 9, NOW)
    ledger.events.report([Report("C", NOW, State.ONLINE, 5.0, None)], "amal", NOW)
    whole, runs = ledger.database.path.read_bytes(), ledger.runs.recent(99)
    for length in range(len(whole) - 1, 0, -2900):
        ledger.database.path.write_bytes(whole[:length])
        recover(tmp_path, NOW)
        assert all(run in runs for run in ledger.runs.recent(99))
        assert ledger.events.reports(NOW) or length < len(whole) - 4096
        next(tmp_path.glob("*.lost-*")).unlink()
        (tmp_path / WITNESS).unlink()


def test_a_damaged_page_costs_only_its_own_rows(tmp_path):
    ledger = Ledger(tmp_path)
    with ledger.database.writing() as transaction:
        for number in range(300):
            transaction.insert("changes", time=NOW, author="amal", action="note", detail=f"<{number}>" + "x" * 100)
    content = bytearray(ledger.database.path.read_bytes())
    page = content.index(b"<150>") // 4096 * 4096
    content[page : page + 4096] = bytes(4096)
    ledger.database.path.write_bytes(content)
    ledger.database.on_damage = lambda: recover(tmp_path, NOW, suspect=True)
    assert 260 < len(ledger.changes.recent(999)) < 300
    assert losses(tmp_path)
