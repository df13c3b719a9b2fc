"""Whether each job is still making progress, for Prometheus, /healthz and systemd's watchdog."""

import os
import socket
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress

SILENT_AT_MOST_S = 300


class Heartbeat:
    """A job beats as a tick begins and ends, and while it waits for a child that is within its time limit."""

    def __init__(self, monotonic: Callable[[], float]) -> None:
        self._monotonic, self._current = monotonic, threading.local()
        self._beats: dict[str, float] = {}

    def expect(self, jobs: list[str]) -> None:
        """These jobs must beat from now on, and no others."""
        for job in self._beats.keys() - jobs:
            del self._beats[job]
        for job in jobs:
            self._beats.setdefault(job, self._monotonic())

    @contextmanager
    def of(self, job: str) -> Iterator[None]:
        self._current.job = job
        self.beat()
        try:
            yield
        finally:
            self.beat()

    def beat(self) -> None:
        """For the job that this thread is running."""
        self._beats[self._current.job] = self._monotonic()

    def ages_s(self) -> dict[str, float]:
        return {job: self._monotonic() - beat for job, beat in self._beats.copy().items()}

    def is_alive(self) -> bool:
        return all(age_s < SILENT_AT_MOST_S for age_s in self.ages_s().values())


def notify_systemd(state: str) -> None:
    """Send a state such as `WATCHDOG=1`, as sd_notify(3) does. Outside systemd this does nothing."""
    if address := os.environ.get("NOTIFY_SOCKET"):
        with suppress(OSError), socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as sender:
            sender.setblocking(False)
            sender.sendto(state.encode(), "\0" + address[1:] if address.startswith("@") else address)
