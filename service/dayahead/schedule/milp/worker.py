"""A process in which the solver runs, so that it can be stopped whatever it is doing.

It is a plain subprocess: `multiprocessing` cannot start one from a daemonic process or an unguarded script. It ends
with its parent, and after a job it waits a little for the next, which then starts at once.
"""

import atexit
import gc
import os
import socket
import subprocess
import sys
import threading
import time
import traceback
from collections.abc import Iterator
from multiprocessing.connection import Connection
from typing import Any

from dayahead.errors import DayaheadError

REUSE_S = 20.0
HEARTBEAT_S = 1.0
_FINISHED = "finished"


class Worker:
    def __init__(self) -> None:
        ours, theirs = socket.socketpair()
        path = os.pathsep.join(folder or os.curdir for folder in sys.path)
        with theirs:
            self.process = subprocess.Popen(
                [sys.executable, "-P", "-m", __name__, str(theirs.fileno()), str(os.getpid())],
                stdin=subprocess.DEVNULL,
                stdout=subprocess.DEVNULL,
                pass_fds=[theirs.fileno()],
                env=os.environ | {"PYTHONPATH": path, "OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"},
                start_new_session=True,  # Ctrl-C is for the parent to handle
            )
        self.connection = Connection(ours.detach())
        self.idle_since = 0.0

    def stop(self) -> None:
        self.process.kill()
        self.process.wait()
        self.connection.close()


_idle: list[Worker] = []
os.register_at_fork(after_in_child=_idle.clear)


def run(job: str, arguments: tuple[Any, ...], time_limit_s: float) -> Iterator[Any]:
    """Yield what a function of `jobs` sends, and None when it is silent a while. Raises TimeoutError at the limit."""
    worker, expired = _hire(), threading.Event()

    def expire() -> None:
        expired.set()
        worker.process.kill()

    timer = threading.Timer(min(time_limit_s, threading.TIMEOUT_MAX), expire)
    timer.daemon = True
    timer.start()
    finished = False
    try:
        worker.connection.send((job, arguments))
        while (message := worker.connection.recv() if worker.connection.poll(HEARTBEAT_S) else None) != _FINISHED:
            if isinstance(message, DayaheadError):
                raise message
            yield message
        finished = True
    except (EOFError, OSError):
        if expired.is_set():
            raise TimeoutError from None
        raise DayaheadError(f"the solver's process ended with status {worker.process.wait()}") from None
    finally:
        timer.cancel()
        timer.join()
        if finished and not expired.is_set():
            worker.idle_since = time.monotonic()
            _idle.append(worker)
        else:
            worker.stop()


def _hire() -> Worker:
    while True:
        try:
            worker = _idle.pop()
        except IndexError:
            return Worker()
        if worker.process.poll() is None and time.monotonic() - worker.idle_since < REUSE_S:
            return worker
        worker.stop()


@atexit.register
def _dismiss() -> None:
    while _idle:
        _idle.pop().stop()


def _serve(connection: Connection) -> None:
    gc.disable()  # a model is millions of objects, all alive until the job ends
    from dayahead.schedule.milp import jobs

    gc.freeze()
    while connection.poll(3 * REUSE_S):
        job, arguments = connection.recv()
        try:
            getattr(jobs, job)(connection.send, *arguments)
        except DayaheadError as error:
            connection.send(error)
        except Exception as error:
            traceback.print_exc()
            connection.send(DayaheadError(f"the solver failed: {error!r}"))
        connection.send(_FINISHED)
        gc.collect()


def _end_with(parent: int) -> None:
    while os.getppid() == parent:
        time.sleep(0.2)
    os._exit(1)


if __name__ == "__main__":
    threading.Thread(target=_end_with, args=[int(sys.argv[2])], daemon=True).start()
    try:
        _serve(Connection(int(sys.argv[1])))
    except (EOFError, ConnectionError):
        os._exit(0)
