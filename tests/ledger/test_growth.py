"""Thinning changes no state, and the queries behind each page do the same work at any age."""

import random
import sqlite3
from datetime import UTC, datetime, timedelta

import pytest

from dayahead.ledger import Ledger
from dayahead.ledger.changes import WITHOUT_PUSHES, note
from dayahead.ledger.thinning import drop_reports, thin_reports
from dayahead.system.assets import State
from dayahead.system.events import Outage, Report

START = datetime(2026, 6, 1, tzinfo=UTC)
STEP = timedelta(minutes=5)


@pytest.mark.parametrize("seed", range(6))
def test_thinning_changes_no_state_and_no_answer_that_a_plan_needs(tmp_path, seed):
    chance, ledger, time, state, since = random.Random(seed), Ledger(tmp_path), START, State.ONLINE, None
    with ledger.database.writing() as transaction:
        for _ in range(400):
            time += chance.choices([1, 0, 11, 13], [96, 2, 1, 1])[0] * STEP
            if chance.random() < 0.02:
                state, since = chance.choice(list(State)), chance.choice([None, time])
            late = chance.choices([0, 3, 20], [98, 1, 1])[0] * STEP
            values = {"state": state, "power_mw": chance.random(), "since": since, "entered_at": time + late}
            transaction.insert("reports", unit="A", time=time, **values)
    instants = sorted(START + (time - START) * chance.random() for _ in range(60))
    asked, events = instants[::10], ledger.events

    def answers():
        exact = [
            (events.reports(by), [events.spells(after, by) for after in asked]) for by in [*asked, time + 99 * STEP]
        ]
        states = [[(each.state, each.since) for each in events.reports(by)] for by in instants]
        spells = [[(each.state, each.first, each.since) for each in events.spells(START, by)] for by in instants]
        return exact, states, spells

    before = answers()
    assert thin_reports(ledger.database, START, time + STEP, asked) > 200
    assert answers() == before


def test_a_unit_that_was_reported_out_long_ago_stays_out(tmp_path):
    ledger, out = Ledger(tmp_path), Report("A", START + STEP, State.UNAVAILABLE)
    ledger.events.report([Report("A", START, State.ONLINE), out], "scada", START + STEP)
    drop_reports(ledger.database, START + 99 * STEP)
    assert ledger.events.reports(START + 99 * STEP) == (out,)
    assert len(ledger.database.read("SELECT id FROM reports")) == 1


def test_the_queries_behind_a_page_take_no_more_steps_with_age(tmp_path, monkeypatch):
    ledger, steps, connect = Ledger(tmp_path), [], sqlite3.connect

    def counting(*arguments, **options):
        connection = connect(*arguments, **options)
        connection.set_progress_handler(lambda: steps.append(1), 10)
        return connection

    def work_after(first, last):
        with ledger.database.writing() as transaction:
            for time in (START + index * STEP for index in range(first, last)):
                note(transaction, "scada", time, "report unit states", "")
                for unit in "AB":
                    transaction.insert("reports", unit=unit, time=time, state="off", power_mw=0, entered_at=time)
                window = {"unit": "A", "start": time, "end": time, "reason": "", "author": "amal", "entered_at": time}
                transaction.insert("events", kind="outage", **window)
        steps.clear()
        for by in time, START + 20 * STEP:
            assert len(ledger.events.reports(by)) == len(ledger.events.spells(by - 12 * STEP, by)) == 2
        assert ledger.events.entries(time) == list(ledger.events.known(time, time).outages) == []
        assert len(ledger.changes.recent(30, WITHOUT_PUSHES)) == 1
        return len(steps)

    ledger.events.enter(Outage("A", START, START + STEP), "amal", START)
    monkeypatch.setattr(sqlite3, "connect", counting)
    assert 0 < work_after(0, 400) * 1.05 > work_after(400, 1600)
