import os
import signal
import socket

import pytest

from dayahead.errors import DayaheadError, InputError
from dayahead_training.parallel import workers
from dayahead_training.search import Dimension, Space, minimise
from tests.training.cluster import cluster

SPACE = Space(Dimension("x", -5, 5), Dimension("y", -5, 5))


def score_that_kills_one_worker(marker):
    """The first process to get a point with x above 2 is killed in the middle of it."""

    def score(point):
        if point[0] > 2:
            try:
                marker.touch(exist_ok=False)
                os.kill(os.getpid(), signal.SIGKILL)
            except FileExistsError:
                pass
        return (point[0] - 3) ** 2 + (point[1] + 1) ** 2

    return score


def assert_search_survives_a_killed_worker(pool, marker):
    score = score_that_kills_one_worker(marker)
    found = minimise(lambda points: pool.map(score, points), SPACE, budget=24)
    assert marker.exists()
    assert list(found.scores) == list(minimise(lambda points: map(score, points), SPACE, budget=24).scores)


@pytest.mark.slow
def test_local_processes_survive_a_killed_worker(tmp_path):
    with workers(processes=2) as pool:
        assert os.getpid() not in set(pool.map(lambda _: os.getpid(), range(4)))
        assert_search_survives_a_killed_worker(pool, tmp_path / "killed")
        with pytest.raises(ZeroDivisionError):
            list(pool.map(lambda n: 1 / n, [1, 0]))
        with pytest.raises(DayaheadError, match="keep dying"):
            list(pool.map(lambda _: os._exit(1), [1, 2]))


@pytest.mark.slow
def test_a_cluster_survives_a_killed_worker_and_reports_the_loss_of_the_rest(tmp_path):
    with cluster(tmp_path) as running, workers(running.address, patience_s=30) as pool:
        assert set(pool.map(lambda _: os.getpid(), range(8))) <= {worker.pid for worker in running.workers}
        with pytest.raises(ZeroDivisionError):
            list(pool.map(lambda n: 1 / n, [1, 0]))
        with pytest.raises(DayaheadError, match="a worker lacks not_installed_there"):
            list(pool.map(__import__, ["not_installed_there"]))

        assert_search_survives_a_killed_worker(pool, tmp_path / "killed")
        assert {worker.poll() for worker in running.workers} == {None, -signal.SIGKILL}

        for worker in running.workers:
            worker.kill()
            worker.wait()
        with workers(running.address, patience_s=3) as idle, pytest.raises(DayaheadError, match="no worker"):
            list(idle.map(abs, [1]))

        outcomes = pool.map(abs, [1])
        running.scheduler.kill()
        running.scheduler.wait()
        with pytest.raises(DayaheadError, match="lost the Dask scheduler"):
            list(outcomes)


def test_an_address_without_a_scheduler_is_named():
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{closed.getsockname()[1]}"
        with pytest.raises(DayaheadError, match=f"answers at {address}"), workers(address, patience_s=0.5):
            pass


@pytest.mark.parametrize("address", ["smoke://127.0.0.1:1", "tcp://127.0.0.1:port", " "])
def test_a_malformed_address_is_bad_input(address):
    with pytest.raises(InputError, match="tcp://host:8786"), workers(address):
        pass
