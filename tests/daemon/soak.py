"""Many simulated days with seeded faults, and the verdict on them. Shared with benchmarks/soak.py.

Each day appends a line to `days.jsonl`, so a run that was stopped between two days goes on where it was.
"""

import gc
import json
import logging
import os
import random
import statistics
import subprocess
import time
import traceback
from collections import defaultdict
from datetime import date, timedelta

import yaml

from dayahead.audit import audit_site
from dayahead.daemon.storage.integrity import faults_in
from dayahead.history.store import History
from dayahead.plan.publishers import idempotency_key
from dayahead.plan.store import PlanStore
from dayahead.system.time import Horizon
from tests.daemon.faults import FAULTS, Desk, calm
from tests.daemon.process import ROOT, status_of
from tests.daemon.simulation import Simulation
from tests.daemon.world import DAY, HOUR, load_mw, local

FIRST_DAY = date(2041, 10, 20)
"""A 25-hour day comes in the second week."""
CALM_DAYS = len(FAULTS)
TIMED_PAGES = ("/", "/health", "/history")
RULES = ROOT / "deploy" / "prometheus" / "alerts.yml"
HELD_STEPS, STEP_MIN = 7, 5
"""Each scrape is held for this long, which is longer than any of the faults' rules waits."""
WARM_UP_DAYS = 15
"""By then the history page is full."""
FLAT_MEMORY, FLAT_LATENCY = 1.1, 1.5


def faults_for(count, seed, calm_days):
    """The first day is calm. Then come rounds of every fault and `calm_days` calm days, each in its own order."""
    seeded, faults = random.Random(seed), [calm]
    while len(faults) < count:
        faults += seeded.sample(pool := FAULTS + [calm] * calm_days, len(pool))
    return faults[:count]


def read_days(folder):
    path = folder / "days.jsonl"
    return [json.loads(line) for line in path.read_text().splitlines()] if path.exists() else []


def live(folder, count, seed=1, calm_days=CALM_DAYS):
    """Yield the record of each day that is still to be lived, once it is stored."""
    done = len(read_days(folder))
    if PlanStore(folder / "site").revisions(FIRST_DAY + done * DAY):
        raise SystemExit(f"{folder} was left in the middle of a day; start again in an empty folder")
    logging.disable()
    try:
        with Simulation(folder / "site", FIRST_DAY + done * DAY, FIRST_DAY) as simulation:
            for number, fault in list(enumerate(faults_for(count, seed, calm_days)))[done:]:
                record = _one_day(Desk(simulation, random.Random(f"{seed} {number}")), FIRST_DAY + number * DAY, fault)
                with (folder / "days.jsonl").open("a") as file:
                    file.write(json.dumps(record) + "\n")
                yield record
    finally:
        logging.disable(logging.NOTSET)


def _one_day(desk, day, fault):
    started_s, world = time.process_time(), desk.world
    desk.clock.wait_until(local(day - DAY, 10))
    failure = None
    try:
        fault(desk)
    except Exception:  # one bad day must not cost the verdict on the others
        failure = traceback.format_exc()
        world.feed_is_up, world.frozen_at, world.receiver_status = True, None, 204
        calm(desk)
    if fault is not calm:
        desk.clock.wait(minutes=1)
        desk.work("keep", "watch")
    desk.work("keep", "deliver", "settle")  # a tick settles one day, and an outage of the feed leaves a backlog
    desk.expect()
    assert all(each.is_genuine for each in world.deliveries)
    assert not desk.service.undelivered()
    spare = desk.service.deadline(day) - world.accepted(day)[0].time
    received = sorted({each.key for each in world.deliveries if each.accepted})
    world.deliveries.clear()
    page_ms = {}
    for address in TIMED_PAGES:
        before_s = time.process_time()
        desk.page(f"{address}?day={day}")
        page_ms[address] = 1000 * (time.process_time() - before_s)
    if day.toordinal() % 5 == 0:
        gc.collect()
    return {
        "day": str(day),
        "fault": fault.__name__,
        "failure": failure,
        "status": desk.service.plan(day).status,
        "spare_min": spare / timedelta(minutes=1),
        "received": received,
        "approved": [
            idempotency_key(desk.service.plan(each, desk.service.in_force(each))) for each in _open(desk, day)
        ],
        "scrapes": desk.scrapes,
        "page_ms": page_ms,
        "process": os.getpid(),
        "resident_mb": int(status_of(os.getpid(), "VmRSS")) / 1024,
        "cpu_s": time.process_time() - started_s,
    }


def _open(desk, day):
    return [each for each in (day - DAY, day) if desk.service.store.revisions(each)]


def verdict(folder, promtool="promtool"):
    """By what must hold, the ways in which it did not."""
    days = read_days(folder)
    audited = audit_site(folder / "site")
    unaudited = {day["day"] for day in days} - {str(each.day) for each in audited}
    return {
        "a plan delivered by each deadline": [day["day"] for day in days if day["spare_min"] <= 0],
        "each fault is borne and named": [f"{day['day']}: {day['failure']}" for day in days if day["failure"]],
        "a clean audit": [*sorted(unaudited), *(str(found) for each in audited for found in each.violations)],
        "nothing lost": list(_losses(folder / "site", days)),
        "each fault raises its alerts, and they clear": _wrong_alerts(folder, days, promtool),
        "flat memory and page latency": [
            f"{name} grew from {early:.0f} to {late:.0f}"
            for name, (early, late) in growth(days).items()
            if late > early * (FLAT_MEMORY if name.startswith("memory") else FLAT_LATENCY)
        ],
    }


def growth(days):
    """The medians of the first and the last quarter after the warm-up. Memory is that of the longest process."""
    by_process = defaultdict(list)
    for day in days:
        by_process[day["process"]].append(day["resident_mb"])
    series = {"memory, MB": max(by_process.values(), key=len)}
    series |= {f"CPU time of {address}, ms": [day["page_ms"][address] for day in days] for address in TIMED_PAGES}
    warm = {name: values[WARM_UP_DAYS:] for name, values in series.items() if len(values) >= WARM_UP_DAYS + 12}
    return {
        name: (statistics.median(values[: len(values) // 4]), statistics.median(values[-(len(values) // 4) :]))
        for name, values in warm.items()
    }


def _losses(site, days):
    yield from faults_in(site)
    store, received = PlanStore(site), {key for day in days for key in day["received"]}
    stored = {idempotency_key(store.read(day, each)) for day in store.days() for each in store.revisions(day)}
    approved = {key for day in days for key in day["approved"]}
    in_folder = {path.stem for path in site.glob("outgoing/*.json")}
    yield from (f"{key} was not delivered everywhere" for key in sorted(approved - (received & in_folder)))
    yield from (f"{key} was delivered, and is not stored" for key in sorted((received | in_folder) - stored))
    last = date.fromisoformat(days[-1]["day"])
    horizon = Horizon.between(local(FIRST_DAY - 20 * DAY, 0), local(last - DAY, 9), HOUR)
    measured = History(site / "history").frame(["scada:load_mw"], horizon)["scada:load_mw"]
    if wrong := [time for time, mw in measured.items() if not abs(mw - load_mw(time.to_pydatetime())) < 1e-6]:
        yield f"{len(wrong)} measurements are missing or wrong, the first at {wrong[0]}"
    for day in store.days()[:-9]:
        if not (site / "scorecards" / f"{day}.json").exists():
            yield f"{day} was never settled"


def _wrong_alerts(folder, days, promtool):
    """The shipped rules over all the scrapes, one after another. After each day none of the faults' alerts may fire."""
    scrapes = [(day, values, alerts) for day in days for values, alerts in day["scrapes"]]
    expected = {alert for _, _, alerts in scrapes for alert in alerts} - {"PlanDegraded"}  # the plan stays as it is
    series = [
        {
            "series": name,
            "values": " ".join(
                f"{min(values[name], 1e18):f}+0x{HELD_STEPS - 1}" if name in values else "stale " * HELD_STEPS
                for _, values, _ in scrapes
            ),
        }
        for name in sorted({name for _, values, _ in scrapes for name in values})
    ]
    checks = []
    for number, (day, _, alerts) in enumerate(scrapes):
        names = "|".join(alerts or sorted(expected))
        firing = f'ALERTS{{alertstate="firing", alertname=~"Dayahead({names})"}}'
        firing = f"last_over_time({firing}[{(HELD_STEPS - 1) * STEP_MIN}m])" if alerts else firing
        checks.append(
            {
                "expr": f"count by (alertname) ({firing}) > bool 0 # {day['day']} {day['fault']}",
                "eval_time": f"{((number + 1) * HELD_STEPS - 1) * STEP_MIN}m",
                "exp_samples": [{"labels": f'{{alertname="Dayahead{alert}"}}', "value": 1} for alert in alerts],
            }
        )
    every = f"{STEP_MIN}m"
    test = {"interval": every, "input_series": series, "promql_expr_test": checks}
    path = folder / "alerts.test.yml"
    path.write_text(yaml.safe_dump({"rule_files": [str(RULES)], "evaluation_interval": every, "tests": [test]}))
    done = subprocess.run([promtool, "test", "rules", path], capture_output=True, text=True)
    return [done.stdout + done.stderr] if done.returncode else []
