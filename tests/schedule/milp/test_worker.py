"""The solver's process: the time limit holds whatever it does, and it never outlives its parent."""

import os
import signal
import subprocess
import sys
import time
from pathlib import Path

import pytest

from dayahead.errors import DayaheadError
from dayahead.schedule.milp import worker
from dayahead.schedule.solver import solve
from dayahead.schedule.verify import verify
from tests.schedule.fleets import ON, problem, random_benchmark, unit

TINY = problem([60], [unit("base", 50, 100, 10, ON)])
PREAMBLE = "from tests.schedule.milp.test_worker import *\n"


@pytest.fixture
def process():
    """The process that the next solve will use."""
    solve(TINY)
    return worker._idle[-1].process


def script(tmp_path, text):
    (tmp_path / "script.py").write_text(PREAMBLE + text)
    environment = os.environ | {"PYTHONPATH": os.pathsep.join([str(Path(__file__).parents[3]), *sys.path])}
    return subprocess.Popen(
        [sys.executable, tmp_path / "script.py"], stdout=subprocess.PIPE, text=True, env=environment
    )


def test_solver_that_hangs_at_once_is_stopped(process):
    process.send_signal(signal.SIGSTOP)
    with pytest.raises(DayaheadError, match=r"no schedule was found within the time limit of 0\.3 s"):
        solve(TINY, time_limit_s=0.3)
    assert process.poll() is not None
    assert solve(TINY).schedule.cost == 600


def test_solver_that_hangs_later_gives_its_best_schedule_and_true_gap(process):
    day, seen = random_benchmark(4, kinds=12, intervals=24), []

    def hang(progress):
        seen.append(progress)
        if progress.cost:
            process.send_signal(signal.SIGSTOP)

    solution = solve(day, gap=0, time_limit_s=6, progress=hang)
    assert solution.timed_out and solution.gap > 0 and verify(day, solution.schedule) == []
    assert (seen[-1].cost, seen[-1].bound) == (solution.schedule.cost, solution.bound)
    assert "best cost" in str(seen[-1]) and "bound" in str(seen[-1])


def test_solver_that_dies_is_reported(process):
    with pytest.raises(DayaheadError, match="ended with status -9"):
        solve(random_benchmark(4, kinds=12, intervals=24), gap=0, progress=lambda _: process.kill())


def test_solves_in_a_daemonic_process_of_an_unguarded_script(tmp_path):
    text = """
import multiprocessing
solve(TINY)
child = multiprocessing.get_context("fork").Process(target=lambda: print(solve(TINY).schedule.cost), daemon=True)
child.start()
child.join()
"""
    assert script(tmp_path, text).communicate(timeout=120)[0] == "600.0\n"


@pytest.mark.slow
def test_busy_solver_ends_when_its_parent_is_killed(tmp_path):
    text = """
solve(TINY)
print(worker._idle[-1].process.pid, flush=True)
solve(random_benchmark(4, kinds=40, intervals=48), gap=0, progress=lambda _: os.kill(os.getpid(), signal.SIGKILL))
"""
    status = Path(f"/proc/{int(script(tmp_path, text).communicate(timeout=120)[0])}/status")

    def running():
        try:
            return "zombie" not in status.read_text()
        except OSError:
            return False

    for _ in range(200):
        if running():
            time.sleep(0.1)
    assert not running()
