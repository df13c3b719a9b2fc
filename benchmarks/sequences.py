"""Random sites through the real chain for days on end, by the state machine of tests/chain/sequences/.

Run from the checkout's root: python benchmarks/sequences.py [--count 1000] [--jobs 2] [--seed N] [--faults]
Results are kept in .hypothesis/, in a file named after the code's hash, so a run that is stopped resumes.
"""

import argparse
import hashlib
import json
import logging
import os
import sys
import tempfile
import time
import traceback
from concurrent.futures import ProcessPoolExecutor, as_completed
from dataclasses import asdict, dataclass
from pathlib import Path

os.environ.setdefault("OMP_NUM_THREADS", "1")
sys.path.insert(0, str(Path(__file__).resolve().parents[1]))

from dayahead.errors import DayaheadError
from tests.chain.sequences.control_room import ControlRoom
from tests.chain.sequences.faults import FAULTS, LIKELY_SEEDS
from tests.chain.sequences.machine import run_sequence

EVENTS = 3
"""In each sequence. Every event brings a re-plan of today and of tomorrow."""


@dataclass(frozen=True)
class Result:
    seed: int
    days: int
    plans: int
    compared: int
    """The plans that shed load, and so were compared with a plan without reserve."""
    seconds: float
    """By the clock, since the solver works in a process of its own."""
    failure: str
    steps: list[str]

    def show(self) -> None:
        print(f"seed {self.seed}:", *self.steps, self.failure or "passed", sep="\n  ", flush=True)


def run(seed: int, folder: Path | None = None) -> Result:
    logging.disable(logging.ERROR)
    with tempfile.TemporaryDirectory() as scratch:
        began, failure, room = time.perf_counter(), "", ControlRoom(folder or Path(scratch), seed)
        try:
            run_sequence(room, seed, EVENTS)
        except (AssertionError, DayaheadError) as error:
            failure = str(error)
        except Exception:
            failure = traceback.format_exc(-4)
        days, seconds = len(room.store.days()), time.perf_counter() - began
        return Result(seed, days, room.plans, room.compared, seconds, failure, room.steps)


def results_file() -> Path:
    root = Path(__file__).resolve().parents[1]
    sources = sorted([*(root / "service").rglob("*.py"), *(root / "tests" / "chain" / "sequences").glob("*.py")])
    digest = hashlib.sha256(b"".join(path.read_bytes() for path in sources)).hexdigest()
    return root / ".hypothesis" / f"sequences-{digest[:12]}.jsonl"


def run_many(count: int, jobs: int) -> bool:
    path = results_file()
    lines = path.read_text().splitlines() if path.exists() else []
    results = {each.seed: each for each in (Result(**json.loads(line)) for line in lines if line.endswith("}"))}
    seeds = [seed for seed in range(count) if seed not in results]
    path.parent.mkdir(parents=True, exist_ok=True)
    with ProcessPoolExecutor(jobs) as pool, path.open("a") as file:
        for result in (each.result() for each in as_completed([pool.submit(run, seed) for seed in seeds])):
            results[result.seed] = result
            print("\n" + json.dumps(asdict(result)), end="", file=file, flush=True)
            if result.failure:
                result.show()
    done = [results[seed] for seed in range(count)]
    failed = [each.seed for each in done if each.failure]
    days, plans, compared, seconds = (
        sum(getattr(each, field) for each in done) for field in ("days", "plans", "compared", "seconds")
    )
    print(f"{count} sequences, {days} days, {plans} plans; {compared} shed load and were compared without reserve")
    print(f"{seconds / count:.1f} s a sequence in each job; {len(failed)} failed", *failed)
    return not failed


def catch_fault(number: int, count: int) -> tuple[str, Result | None]:
    """The first sequence that fails in the fault's own way."""
    fault, sign = list(FAULTS.items())[number]
    with fault():
        results = map(run, (LIKELY_SEEDS[fault], *range(count)))
        return fault.__name__.replace("_", " "), next((each for each in results if sign in each.failure), None)


def run_faults(count: int, jobs: int) -> bool:
    caught = 0
    with ProcessPoolExecutor(jobs) as pool:
        for name, result in pool.map(catch_fault, range(len(FAULTS)), [count] * len(FAULTS)):
            caught += result is not None
            found = f"caught by seed {result.seed}: {result.failure}" if result else f"NOT caught by {count} seeds"
            print(f"{name}: {found}", flush=True)
    print(f"{caught} of {len(FAULTS)} faults were caught")
    return caught == len(FAULTS)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--count", type=int, default=1000, help="how many seeds, from 0")
    parser.add_argument("--jobs", type=int, default=1)
    parser.add_argument("--seed", type=int, help="run this seed alone, and print its steps")
    parser.add_argument("--keep", type=Path, help="with --seed: a new folder in which to leave the site")
    parser.add_argument("--faults", action="store_true", help="put known faults back, one at a time")
    arguments = parser.parse_args()
    if arguments.count < 1 or arguments.jobs < 1 or (arguments.keep and arguments.keep.exists()):
        parser.error("--count and --jobs must be at least 1, and --keep must name a new folder")
    if arguments.seed is not None:
        result = run(arguments.seed, arguments.keep)
        result.show()
        return int(bool(result.failure))
    if arguments.faults:
        return int(not run_faults(arguments.count, arguments.jobs))
    return int(not run_many(arguments.count, arguments.jobs))


if __name__ == "__main__":
    sys.exit(main())
