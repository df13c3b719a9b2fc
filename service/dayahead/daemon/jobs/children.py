"""Work in a child process, under a hard time limit. Whatever it does, the daemon keeps answering and keeps its size."""

import contextlib
import logging
import multiprocessing
import os
import signal
import threading
from collections.abc import Callable
from datetime import timedelta
from multiprocessing.connection import Connection
from typing import Any, TypeVar

from dayahead.daemon.clock import Clock
from dayahead.daemon.monitoring import logs
from dayahead.errors import DayaheadError

Result = TypeVar("Result")
Progress = Callable[[str], None]

log = logging.getLogger(__name__)


class Lost(DayaheadError):
    """The child gave no answer: it overran its limit and was killed, or it died."""


class Stopping(Exception):
    """The daemon is shutting down, and the child was killed."""


class Children:
    def __init__(self, clock: Clock, preload: list[str], beat: Callable[[], None]) -> None:
        """`beat` is called all the while that a child is waited for."""
        self._clock, self._beat = clock, beat
        self.stopping = threading.Event()
        # Forking the daemon itself is unsafe, as it has threads. The fork server has none, and imports only once.
        self._context = multiprocessing.get_context("forkserver")
        self._context.set_forkserver_preload(preload)
        self._starting = threading.Lock()

    def run(self, task: Callable[[Progress], Result], limit: timedelta, progress: Progress | None = None) -> Result:
        """The task's result. The task must be picklable; an error in it is raised here as a DayaheadError."""
        ours, theirs = self._context.Pipe(duplex=False)
        process = self._context.Process(target=_main, args=(task, theirs, logs.current_run.get()))
        with ours:
            with theirs, self._starting:
                if self.stopping.is_set():
                    raise Stopping
                process.start()
            try:
                return self._follow(ours, limit, progress)
            except EOFError:
                process.join(5)
                code = process.exitcode or 0
                how = signal.Signals(-code).name if code < 0 else f"status {code}"
                raise Lost(f"its process ended with {how}") from None
            finally:
                process.kill()
                if process.pid:
                    with contextlib.suppress(ProcessLookupError, PermissionError):
                        os.killpg(process.pid, signal.SIGKILL)
                process.join()

    def _follow(self, pipe: Connection, limit: timedelta, progress: Progress | None) -> Any:
        end = self._clock.monotonic() + limit.total_seconds()
        while True:
            self._beat()
            if pipe.poll(0.1):
                kind, value = pipe.recv()
                if kind == "result":
                    return value
                if kind == "error":
                    raise DayaheadError(value)
                if progress:
                    progress(value)
            elif self._clock.monotonic() > end:
                raise Lost(f"it was stopped after {limit.total_seconds():.0f} s")
            if self.stopping.is_set():
                raise Stopping


def _main(task: Callable[[Progress], object], pipe: Connection, run_id: str | None) -> None:
    os.setpgid(0, 0)  # so that what it starts dies with it
    threading.Thread(target=_die_with_daemon, daemon=True).start()
    logs.configure()
    logs.current_run.set(run_id)

    def progress(stage: str) -> None:
        pipe.send(("stage", stage))
        log.info("stage started", extra=logs.fields(stage=stage, pid=os.getpid()))

    try:
        pipe.send(("result", task(progress)))
    except (DayaheadError, OSError) as error:
        pipe.send(("error", str(error)))
    except Exception as error:
        log.exception("unexpected error")
        pipe.send(("error", f"unexpected {type(error).__name__}; the log has its traceback"))


def _die_with_daemon() -> None:
    if daemon := multiprocessing.parent_process():
        daemon.join()
        os.killpg(0, signal.SIGKILL)
