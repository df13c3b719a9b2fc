"""The service over a long time, with things going wrong.

Run from the checkout's root: python benchmarks/soak.py [--part faults|processes|latency] [--days N] [--folder DIR]

faults     365 days of the real jobs in one process, on a simulated clock, with seeded faults of every kind. It needs
           promtool. With --folder it can be stopped by Ctrl-C or SIGTERM, and the same command goes on from there.
processes  30 days of the real daemon and its children on an accelerated clock, with hung solves.
latency    The API during a solve beside that when idle, on the simulated example.
"""

import argparse
import signal
import statistics
import sys
import tempfile
import threading
import time
from collections import Counter
from datetime import timedelta
from pathlib import Path

sys.path.insert(0, str(Path(__file__).resolve().parents[1]))

from dayahead.sites import create_example
from tests.daemon import soak
from tests.daemon.process import Daemon, until
from tests.daemon.rehearsal import CLOCK_CHANGE, rehearse

TROUBLES = {3: "feed down", 4: "feed late", 7: "webhook refuses", 8: "webhook refuses", 12: "hung solve"}
TROUBLES |= {20: "feed late", 25: "hung solve", 27: "webhook refuses"}
WARM_UP_DAYS = 5
FLAT = 1.05


def faults(folder: Path, count: int, seed: int) -> bool:
    stop = threading.Event()
    for each in signal.SIGINT, signal.SIGTERM:
        signal.signal(each, lambda *_: stop.set())
    folder.mkdir(parents=True, exist_ok=True)
    for day in soak.live(folder, count, seed):
        figures = f"{day['spare_min']:4.0f} min to spare  {day['resident_mb']:4.0f} MB  {day['cpu_s']:4.1f} CPU s"
        print(f"{day['day']}  {day['fault']:20} {day['status']:9} {figures}", flush=True)
        if stop.is_set():
            print("stopped; with --folder, the same command goes on from here")
            return False
    days = soak.read_days(folder)
    print(f"{len(days)} days at {statistics.fmean(day['cpu_s'] for day in days):.2f} CPU s each")
    print(", ".join(f"{name} {n}" for name, n in Counter(day["fault"] for day in days).most_common()))
    for name, (early, late) in soak.growth(days).items():
        print(f"{name}: {early:.1f} in the first quarter after the warm-up, {late:.1f} in the last")
    verdict = soak.verdict(folder)
    for claim, failures in verdict.items():
        print(f"{'FAILED' if failures else 'passed'}: {claim}", *failures, sep="\n    ")
    return not any(verdict.values())


def processes(folder: Path, count: int) -> bool:
    days = rehearse(folder, CLOCK_CHANGE - timedelta(days=count // 2), [TROUBLES.get(n, "") for n in range(count)])
    print("day         hours  trouble          first plan               revisions  before deadline  memory")
    for day in days:
        print(
            f"{day.day}  {day.intervals:5}  {day.trouble:15}  {day.status:9} {day.method:14} {day.revisions:9}"
            f"  {day.spare.total_seconds() / 60:11.0f} min  {day.resident_mb:4.0f} MB"
        )
    in_time = sum(day.spare > timedelta() for day in days)
    warm_mb, last_mb = days[WARM_UP_DAYS - 1].resident_mb, days[-1].resident_mb
    print(f"{in_time} of {count} verified plans by their deadlines; each revision was delivered under one key")
    print(f"memory: {warm_mb:.0f} MB on day {WARM_UP_DAYS}, {last_mb:.0f} MB at the end, ratio {last_mb / warm_mb:.3f}")
    return in_time == count and last_mb <= FLAT * warm_mb


def latency(folder: Path) -> None:
    create_example(folder, with_history=False)
    with Daemon(folder) as daemon:
        daemon.plan()
        idle = [_request_ms(daemon) for _ in range(200)]
        stages: list[str] = []
        daemon.watch = lambda line: stages.append(line.get("stage") or line.get("message"))
        daemon.post("plans/tomorrow/replan").raise_for_status()
        until(lambda: "schedule" in stages)
        solving = []
        while len(solving) < 200 and not {"analysis", "run ended"} & set(stages):
            solving.append(_request_ms(daemon))
    print("GET /api/v1/plans/latest on the example")
    for name, sample in (("idle", idle), ("during a solve", solving)):
        middle, high = statistics.median(sample), statistics.quantiles(sample, n=20)[-1]
        print(f"{name:15} median {middle:5.1f} ms, 95th percentile {high:5.1f} ms, of {len(sample)} requests")
    print(f"ratio of the medians: {statistics.median(solving) / statistics.median(idle):.2f}")


def _request_ms(daemon: Daemon) -> float:
    time.sleep(0.02)
    start = time.perf_counter()
    daemon.http.get("/api/v1/plans/latest").raise_for_status()
    return 1000 * (time.perf_counter() - start)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--part", choices=["faults", "processes", "latency"], default="faults")
    parser.add_argument("--days", type=int, choices=range(WARM_UP_DAYS + 1, 3660), metavar="N")
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--folder", type=Path, help="where the faults' site and record are kept")
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        if options.part == "faults":
            sys.exit(not faults((options.folder or Path(scratch)).resolve(), options.days or 365, options.seed))
        if options.part == "processes":
            sys.exit(not processes(Path(scratch), options.days or 30))
        latency(Path(scratch) / "example")
