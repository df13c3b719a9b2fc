"""Removing old unit reports that repeat their neighbours, so that every spell and every state stays as it was."""

from bisect import bisect_left
from collections.abc import Iterator, Sequence
from datetime import datetime
from itertools import accumulate
from typing import NamedTuple

from dayahead.ledger.database import Database
from dayahead.ledger.events import LONGEST_SILENCE, UNITS


class _Row(NamedTuple):
    id: int
    time: datetime
    entered_at: datetime
    says: tuple[str, str | None]
    """The state, and since when."""


def thin_reports(database: Database, start: datetime, end: datetime, asked_at: Sequence[datetime]) -> int:
    """Thin those for times from `start` to `end` to about one an hour, and return how many went.

    Both ends of every spell stay, with enough between them to keep it unbroken. At each instant of `asked_at`, the
    latest report and the first one from then on stay too, so the answers for those instants keep their times and MW.
    """
    query = "SELECT * FROM reports WHERE unit = ? AND time >= ? AND time < ? ORDER BY time, id"
    instant, asked, count = datetime.fromisoformat, sorted(asked_at), 0
    for unit in _units(database):
        rows = [
            _Row(row["id"], instant(row["time"]), instant(row["entered_at"]), (row["state"], row["since"]))
            for row in database.read(query, unit, start, end)
        ]
        if repeats := list(_repeats(rows, asked)):
            with database.writing() as transaction:
                for row in repeats:
                    transaction.run("DELETE FROM reports WHERE id = ?", row.id)
            count += len(repeats)
    return count


def drop_reports(database: Database, before: datetime) -> None:
    """Each unit keeps its last one from before then, since a unit reported unavailable stays so until the next."""
    statement = """DELETE FROM reports WHERE unit = ?1 AND id < (SELECT max(id) FROM reports)
        AND time < (SELECT max(time) FROM reports WHERE unit = ?1 AND time < ?2)"""
    for unit in _units(database):
        with database.writing() as transaction:
            transaction.run(statement, unit, before)


def first_report(database: Database) -> datetime | None:
    rows = database.read(f"{UNITS} SELECT min((SELECT min(time) FROM reports WHERE unit = name)) AS time FROM units")
    return datetime.fromisoformat(rows[0]["time"]) if rows and rows[0]["time"] else None


def _units(database: Database) -> list[str]:
    return [row["name"] for row in database.read(f"{UNITS} SELECT name FROM units WHERE name IS NOT NULL")]


def _repeats(rows: Sequence[_Row], asked: Sequence[datetime]) -> Iterator[_Row]:
    """A report that was corrected or came out of order stays with its neighbours: they were once a spell's ends."""
    first_entry_from = list(accumulate((row.entered_at for row in reversed(rows)), min))[::-1]
    kept = 0
    for index in range(1, len(rows) - 1):
        before, row, after = rows[index - 1 : index + 2]
        is_repeat = (
            before.says == row.says == after.says
            and before.time < row.time < after.time
            and before.entered_at <= row.entered_at <= after.entered_at == first_entry_from[index + 1]
            and (index + 2 == len(rows) or rows[index + 2].time > after.time)
            and (index == 1 or rows[index - 2].time < before.time)
            and after.time - rows[kept].time <= LONGEST_SILENCE
            and before.time.hour == row.time.hour
            and not _any_within(asked, row.entered_at, after.entered_at - after.entered_at.resolution)
            and not _any_within(asked, before.time + before.time.resolution, row.time)
        )
        if is_repeat:
            yield row
        else:
            kept = index


def _any_within(instants: Sequence[datetime], first: datetime, last: datetime) -> bool:
    index = bisect_left(instants, first)
    return index < len(instants) and instants[index] <= last
