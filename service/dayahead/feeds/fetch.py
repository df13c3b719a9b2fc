"""From the feeds into history. No failure of one feed touches another."""

import hashlib
import logging
import traceback
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from dataclasses import dataclass, field
from datetime import UTC, datetime
from typing import Any

import pandas as pd

from dayahead.errors import DayaheadError
from dayahead.feeds import coverage
from dayahead.feeds.base import Feed, FeedError
from dayahead.feeds.http import redacted
from dayahead.feeds.registry import open_feed
from dayahead.feeds.status import FeedRecord, FeedStatus, Range, changing_record, read_record
from dayahead.history.store import History
from dayahead.history.tidy import joined
from dayahead.system.site import Site
from dayahead.system.time import DAY
from dayahead.wording import shortened

REVISED_FOR = 3 * DAY
"""Each poll asks for this much of the past again, to pick up late and revised values."""
LONGEST_CATCH_UP = 21 * DAY
_FAILURES_IN_A_ROW = 3
_log = logging.getLogger(__name__)


def poll(site: Site, now: datetime, names: Iterable[str] | None = None) -> list[FeedStatus]:
    """Ask each feed once, all at the same time. A feed's failure is in its status and is not raised."""
    chosen = list(site.settings.feeds if names is None else names)
    with ThreadPoolExecutor(max(1, len(chosen)), "feed") as pool:
        return list(pool.map(lambda name: _poll(site, name, now.astimezone(UTC)), chosen))


def backfill(
    site: Site, name: str, wanted: Range, now: datetime, progress: Callable[[str], None], *, again: bool = False
) -> list[str]:
    """Fetch what earlier backfills have not, or with `again` all of the range. Returns what went wrong."""
    feed = open_feed(site, name)
    if feed.window is None:
        return []
    record = _for_scope(read_record(site, name), feed)
    if (until := record.status.paused_until) and until > now:
        return [f"the service asked to be left alone until {until:%Y-%m-%d %H:%M} UTC"]
    start = max(wanted[0], now - feed.reach) if feed.reach else wanted[0]
    if start > wanted[0]:
        progress(f"{name}: the service keeps nothing from before {start:%Y-%m-%d}")
    windows = list(_windows(feed, (start, min(wanted[1], now)), [] if again else record.backfilled))
    errors, received, in_a_row = [], 0, 0
    done: dict[Range, dict[str, float]] = {}
    for number, window in enumerate(windows, 1):
        haul = _backfill_window(feed, window, now)
        days = f"{window[0].astimezone(site.region.zone):%Y-%m-%d} to {window[1].astimezone(site.region.zone):%Y-%m-%d}"
        share = max(haul.shares.values(), default=0)
        short = f"; too little of {shortened(haul.lacking, 3)}" if haul.lacking and haul.lacking != ["*"] else ""
        outcome = haul.error or f"{haul.added:,} new values, {share:.0%} of its hours{short}"
        progress(f"{name} {number}/{len(windows)}, {days}: {outcome}")
        received += haul.newest is not None
        done[window] = haul.shares
        in_a_row = in_a_row + 1 if haul.error else 0
        if haul.error:
            errors.append(f"{days}: {haul.error}")
            if haul.error.fatal or in_a_row == _FAILURES_IN_A_ROW:
                break
    _reopen(feed, done)
    if windows and not (received or errors or record.backfilled):
        errors.append("the service has nothing for this range: not published, or a wrong area or station")
    return errors


@dataclass
class Haul:
    """What one poll or one window brought."""

    added: int = 0
    newest: datetime | None = None
    shares: dict[str, float] = field(default_factory=dict)
    """Of a window's hours, for each series."""
    lacking: list[str] = field(default_factory=list)
    error: FeedError | None = None

    @property
    def message(self) -> str | None:
        return str(self.error) if self.error else None

    def store(self, feed: Feed[Any], rows: pd.DataFrame, *, changes_only: bool) -> None:
        if rows.empty:
            return
        named = rows.assign(series=f"{feed.name}:" + rows["series"].astype(str))
        self.added += History(feed.site.folder / "history").add(named, changes_only=changes_only)
        end = (rows["time"] + rows["duration"]).max().to_pydatetime()
        self.newest = max(end, self.newest or end)

    @contextmanager
    def catching(self) -> Iterator[None]:
        try:
            yield
        except FeedError as error:
            self.error = FeedError(_safe(error), fatal=error.fatal, pause=error.pause)
        except (DayaheadError, OSError) as error:
            self.error = FeedError(_safe(error), fatal=True)
        except Exception as error:
            _log.error("a feed failed in a way that it should not: %s", redacted(traceback.format_exc()))
            self.error = FeedError(f"{type(error).__name__}: {_safe(error)}")

    def enter(self, status: FeedStatus, now: datetime) -> None:
        status.newest = max(filter(None, (status.newest, self.newest)), default=None)
        status.paused_until = now + self.error.pause if self.error and self.error.pause else None


def _poll(site: Site, name: str, now: datetime) -> FeedStatus:
    haul, feed, status = Haul(), None, FeedStatus(name=name)
    with haul.catching():
        record = read_record(site, name)
        if record.status.paused_until and record.status.paused_until > now:
            return record.status
        feed = open_feed(site, name)
        feed.memory = _for_scope(record, feed).memory
        since = max(min(record.status.last_success or now, now) - REVISED_FOR, now - LONGEST_CATCH_UP)
        for rows in feed.latest(since, now):
            haul.store(feed, rows if "known_at" in rows else rows.assign(known_at=now), changes_only=True)
    with haul.catching(), changing_record(site, name) as record:
        if feed is not None:
            _for_scope(record, feed).memory = feed.memory
        status = record.status
        status.last_success = status.last_success if haul.error else now
        status.last_attempt, status.added, status.error = now, haul.added, haul.message
        haul.enter(status, now)
    return status.model_copy(update={"last_attempt": now, "error": haul.message})


def _backfill_window(feed: Feed[Any], window: Range, now: datetime) -> Haul:
    haul, parts = Haul(), []
    with haul.catching():
        for rows in feed.past(*window):
            parts.append(rows)
    with haul.catching():
        rows = joined(parts)
        if len(rows):
            haul.shares = coverage.shares(feed.for_training(rows), window)
            known_at = rows["known_at"].mask(rows["known_at"] > now, now)
            haul.store(feed, rows.assign(known_at=known_at), changes_only=False)
        haul.lacking = coverage.lacking(haul.shares, coverage.needed(feed))
    with changing_record(feed.site, feed.name) as record:
        haul.enter(record.status, datetime.now(UTC))
        final_until = min(window[1], now - REVISED_FOR)
        if not haul.error and not haul.lacking and window[0] < final_until:
            _for_scope(record, feed).backfilled.append((window[0], final_until))
            record.backfilled = _merged(record.backfilled)
    return haul


def _reopen(feed: Feed[Any], done: dict[Range, dict[str, float]]) -> None:
    """A window counted as whole may lack a series that only a later one showed to exist."""
    wanted = coverage.needed(feed) if len(done) > 1 else []
    if short := [window for window, shares in done.items() if wanted and coverage.lacking(shares, wanted)]:
        with changing_record(feed.site, feed.name) as record:
            for start, end in short:
                pieces = [((first, min(last, start)), (max(first, end), last)) for first, last in record.backfilled]
                record.backfilled = [piece for pair in pieces for piece in pair if piece[0] < piece[1]]


def _for_scope(record: FeedRecord, feed: Feed[Any]) -> FeedRecord:
    """The record, without what it remembers from other settings."""
    scope = hashlib.sha256(feed.scope().encode()).hexdigest()[:16]
    if record.scope != scope:
        record.scope, record.backfilled, record.memory = scope, [], {}
    return record


def _windows(feed: Feed[Any], wanted: Range, done: list[Range]) -> Iterator[Range]:
    at, end = wanted
    for done_from, done_to in [*done, (end, end)]:
        while at < (stop := min(done_from, end)):
            yield at, (at := min(at + (feed.window or DAY), stop))
        at = max(at, done_to)


def _merged(ranges: list[Range]) -> list[Range]:
    merged: list[Range] = []
    for start, end in sorted(ranges):
        if merged and start <= merged[-1][1]:
            merged[-1] = (merged[-1][0], max(end, merged[-1][1]))
        else:
            merged.append((start, end))
    return merged


def _safe(error: Exception) -> str:
    """On one line, without secrets or the control characters that a reply could hold."""
    return "".join(letter if letter.isprintable() else " " for letter in redacted(str(error)))[:1000]
