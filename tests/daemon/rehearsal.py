"""Many days of the real daemon in a few minutes, with things going wrong. Shared with benchmarks/soak.py.

From each issue time the calendar runs at a minute a second until the plan is in; then it jumps to the next one.
"""

from dataclasses import dataclass
from datetime import date, datetime, timedelta

from tests.daemon.process import Daemon, descendants, status_of, until
from tests.daemon.world import DAY, World, assert_sound, local

SPEED = 60
CLOCK_CHANGE = date(2041, 10, 27)
"""It has 25 hours, and the issue time of the next day's plan, 02:30, comes twice."""


@dataclass(frozen=True)
class Day:
    day: date
    trouble: str
    intervals: int
    status: str
    method: str
    revisions: int
    spare: timedelta
    """From when the plan was seen until its deadline."""
    resident_mb: float
    """Of the daemon and the helpers that stay with it."""


def rehearse(folder, first_day, troubles):
    """A day for each entry of `troubles`: "", "feed down", "feed late", "hung solve" or "webhook refuses"."""
    with World(folder, first_day, issue_time="02:30", service="retry_every_min = 1\n") as world:
        world.clock.set(local(first_day - DAY, 2))
        with Daemon(world.site, world.clock) as daemon:
            until(lambda: daemon.metric("feed_up"))
            days = [_one_day(world, daemon, first_day + n * DAY, trouble) for n, trouble in enumerate(troubles)]
            world.receiver_status = 204
            world.clock.skip(timedelta(minutes=10))
            until(lambda: all(message["delivered_at"] for message in daemon.get("deliveries", count=1000)))
            for each in days:
                until(lambda day=each: len({sent.key for sent in world.accepted(day.day)}) == day.revisions)
                runs = [run for run in daemon.get("runs", count=1000) if run["day"] == str(each.day)]
                assert sum(run["trigger"] == "schedule" for run in runs) == 1, runs
            assert all(sent.is_genuine for sent in world.deliveries)
    return days


def _one_day(world, daemon, day, trouble):
    world.feed_is_up = not trouble.startswith("feed")
    world.receiver_status = 503 if trouble == "webhook refuses" else 204
    frozen = daemon.hang_next("schedule") if trouble == "hung solve" else None
    issue, deadline = local(day - DAY, 2, 30), local(day - DAY, 2, 30) + timedelta(hours=4)
    assert daemon.get(f"plans/{day}") is None
    world.clock.set(issue, SPEED)
    if frozen is not None:
        until(lambda: frozen)
        world.clock.skip(timedelta(minutes=20))
    plan = daemon.plan(day)
    spare = deadline - world.clock.now()
    assert datetime.fromisoformat(plan["provenance"]["as_of"]) >= issue
    assert_sound(plan)
    if trouble == "webhook refuses":
        until(lambda: sum(sent.plan["day"] == str(day) for sent in world.deliveries) >= 2)
    if trouble in ("feed late", "hung solve"):
        world.feed_is_up = True
        better = daemon.plan(day, revision=2)
        assert_sound(better)
        assert better["status"] == "ok" or len(better["notes"]) < len(plan["notes"])
    if day - DAY == CLOCK_CHANGE:  # let the second 02:30 pass
        world.clock.set(max(world.clock.now(), issue + timedelta(minutes=59)), SPEED)
        until(lambda: world.clock.now() > issue + timedelta(minutes=61))
    world.clock.set(world.clock.now())
    revisions = len(daemon.get(f"plans/{day}/revisions"))
    summary = len(plan["times"]), plan["status"], plan["solver"]["method"], revisions
    return Day(day, trouble, *summary, spare, _resident_mb(daemon.process.pid))


def _resident_mb(pid):
    lasting = [pid, *(child for child in descendants(pid) if status_of(child, "PPid") == str(pid))]
    return sum(int(status_of(each, "VmRSS") or 0) for each in lasting) / 1024
