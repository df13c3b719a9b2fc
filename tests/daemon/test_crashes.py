import json
import os
import random
import resource
import signal
import threading
import time
from collections import defaultdict
from datetime import timedelta

import pytest

from dayahead.plan.store import PlanStore
from tests.daemon.process import Daemon, descendants, is_gone, until
from tests.daemon.world import DAY, FIRST_DAY, assert_sound, local

MOMENTS = {
    "run started": 0.02,
    "inputs": 0.02,
    "forecast": 0.2,
    "schedule": 0.8,
    "analysis": 0.2,
    "publish": 0.15,
    "run ended": 0.1,
    "received": 0,
}
"""Each with about the seconds that it lasts. At `received` the webhook has the plan, but has not yet answered."""

pytestmark = pytest.mark.slow


def stored(site):
    return {path: path.read_bytes() for path in site.glob("plans/2*/**/*") if path.is_file()}


def kill_at(world, moment, delay_s):
    reached, killed = threading.Event(), threading.Event()

    def watch(line):
        if moment in (line.get("message"), line.get("stage")):
            reached.set()

    def hold_the_answer(delivery):
        reached.set()
        killed.wait(60)

    world.on_delivery = hold_the_answer if moment == "received" else None
    with Daemon(world.site, world.clock, watch=watch) as daemon:
        until(reached.is_set, every_s=0.002)
        time.sleep(delay_s)
        family = descendants(daemon.process.pid)
        assert daemon.stop(signal.SIGKILL) == -signal.SIGKILL
        killed.set()
        until(lambda: all(map(is_gone, family)))
    world.on_delivery = None


def test_twenty_kills_tear_and_lose_no_plan_and_each_is_delivered_under_one_key(world):
    seeded, store, day, seen = random.Random(7), PlanStore(world.site), FIRST_DAY, {}
    moments = [*MOMENTS, *MOMENTS, "publish", "publish", "publish", "received"]
    seeded.shuffle(moments)
    for moment in moments:
        if store.revisions(day):
            day += DAY
            world.clock.set(local(day - DAY, 10, 30))
        kill_at(world, moment, seeded.uniform(0, MOMENTS[moment]))
        now = stored(world.site)
        assert seen.items() <= now.items()
        assert all(store.read(each) for each in store.days())
        seen = now

    days = [FIRST_DAY + n * DAY for n in range((day - FIRST_DAY).days + 1)]
    with Daemon(world.site, world.clock) as daemon:
        daemon.plan(day)
        until(lambda: sum(bool(message["delivered_at"]) for message in daemon.get("deliveries")) == 2 * len(days))
        runs = daemon.get("runs")
    assert len(moments) == 20
    assert {each: store.revisions(each) for each in store.days()} == {each: [1] for each in days}
    assert sorted(run["day"] for run in runs if run["outcome"] == "published") == list(map(str, days))
    assert {run["outcome"] for run in runs} == {"published", "interrupted"}
    keys = defaultdict(set)
    for sent in world.deliveries:
        keys[sent.plan["day"]].add(sent.key)
    assert len(world.deliveries) > len(days), "no delivery was repeated, so the keys were not put to the test"
    for each in days:
        (key,) = keys[str(each)]
        plan = json.loads((store.path(each, 1) / "plan.json").read_bytes())
        assert_sound(plan)
        assert all(sent.plan == plan for sent in world.accepted(each))
        assert json.loads((world.site / "outgoing" / f"{key}.json").read_bytes()) == plan
        assert (store.path(each, 1) / "plan.html").read_text().rstrip().endswith("</html>")


def test_sigterm_ends_a_hung_run_cleanly_and_the_request_survives_it(world):
    with Daemon(world.site, world.clock) as daemon:
        daemon.plan()
        frozen = daemon.hang_next("schedule")
        run = daemon.post("plans/tomorrow/replan").json()
        until(lambda: frozen)
        assert until(lambda: daemon.get(f"runs/{run['id']}")["stage"] == "schedule")
        family = descendants(daemon.process.pid)
        assert daemon.stop() == 0
        until(lambda: all(map(is_gone, family)))
        assert daemon.log[-1]["message"] == "stopped"
        assert {line.get("level") for line in daemon.log} == {"info"}
        assert frozen[0]["run_id"] == run["id"]
    with Daemon(world.site, world.clock) as daemon:
        assert daemon.ended(run["id"])["revision"] == 2


def test_a_child_that_dies_is_replaced_by_a_simpler_run(world):
    doomed = ["forecast", "schedule"]

    def watch(line):
        if doomed and line.get("stage") == doomed[0] and "pid" in line:
            doomed.pop(0)
            os.kill(line["pid"], signal.SIGKILL)

    with Daemon(world.site, world.clock, watch=watch) as daemon:
        plan = daemon.plan()
    assert_sound(plan)
    assert (plan["status"], plan["solver"]["method"]) == ("degraded", "priority-list")
    assert any("SIGKILL" in note and "priority list" in note for note in plan["notes"])
    assert any("SIGKILL" in note and "trained models" in note for note in plan["notes"])


def limit_files(pids, size):
    for pid in pids:
        resource.prlimit(pid, resource.RLIMIT_FSIZE, (size, resource.RLIM_INFINITY))


def test_a_failed_write_loses_nothing_and_work_resumes_afterwards(world):
    outage = {"unit": "Steam 1", "start": str(local(FIRST_DAY, 8)), "end": str(local(FIRST_DAY, 12))}
    with Daemon(world.site, world.clock) as daemon:
        first = daemon.plan()
        entry = daemon.post("outages", outage).json()
        before = stored(world.site)
        until(lambda: len(descendants(daemon.process.pid)) <= 2)  # only the fork server and its resource tracker
        everyone = [daemon.process.pid, *descendants(daemon.process.pid)]

        limit_files(everyone[1:], 2000)
        run = daemon.replan()
        assert (run["outcome"], run["stage"]) == ("failed", "publish")
        assert "File too large" in run["error"]

        limit_files(everyone, 2000)
        assert daemon.post("outages", outage | {"unit": "Steam 2"}).status_code == 503
        assert daemon.get("plans/latest") == first
        world.clock.set(local(FIRST_DAY, 10, 30))
        until(lambda: daemon.metric("job_failing", task="plan"))
        assert stored(world.site) == before

        limit_files(everyone, resource.RLIM_INFINITY)
        world.clock.skip(timedelta(minutes=6))
        assert_sound(daemon.plan(FIRST_DAY + DAY))
        assert daemon.get("outages") == [entry]
        assert before.items() <= stored(world.site).items()
