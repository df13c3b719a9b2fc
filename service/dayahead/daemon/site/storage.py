"""What is damaged in a site's stores, and how much room its disk has left."""

import shutil
import threading
from collections.abc import Callable
from datetime import date
from functools import partial
from pathlib import Path

from dayahead.daemon.site.views import Disk
from dayahead.errors import DayaheadError
from dayahead.history.store import History
from dayahead.ledger import recovery
from dayahead.plan.store import PlanStore
from dayahead.system.time import DAY

DAYS_BACK = 8
"""Older plans bear on no plan that is still to be made."""


def version_of(path: Path) -> tuple[int, int] | None:
    """Changes whenever the file does."""
    try:
        status = path.stat()
    except OSError:
        return None
    return status.st_ctime_ns, status.st_size


class Storage:
    """A file is read again only when it has changed, so a check costs little."""

    def __init__(self, folder: Path) -> None:
        self._folder, self._lock = folder, threading.Lock()
        self._verdicts: dict[tuple[Path, object], str | None] = {}
        self.faults: list[str] = []
        """All that the last check found."""

    def check(self, today: date) -> dict[str, list[str]]:
        """By store, what is damaged."""
        history, plans = History(self._folder / "history"), PlanStore(self._folder)
        days = [today + offset * DAY for offset in range(-DAYS_BACK, 2)]
        with self._lock:
            known, self._verdicts = self._verdicts, {}

            def faults(reads: dict[Path, Callable[[], object]]) -> list[str]:
                keys = {(path, version_of(path)): read for path, read in reads.items()}
                self._verdicts |= {key: known[key] if key in known else _failure(read) for key, read in keys.items()}
                return [fault for key in keys if (fault := self._verdicts[key])]

            try:
                months = faults({path: partial(history.verify, path) for path in history.files()})
            except (DayaheadError, OSError) as error:
                months = [str(error)]
            revisions = [(day, revision) for day in days for revision in plans.revisions(day)]
            found = {
                "history": [*months, *(f"{path}: was damaged, and is set aside" for path in history.set_aside())],
                "plans": faults({plans.path(*each) / "plan.json": partial(plans.read, *each) for each in revisions}),
                "ledger": recovery.losses(self._folder),
            }
            self.faults = [fault for each in found.values() for fault in each]
        return found

    def disk(self) -> Disk:
        usage = shutil.disk_usage(self._folder)
        return Disk(free_bytes=usage.free, size_bytes=usage.total)


def _failure(read: Callable[[], object]) -> str | None:
    try:
        read()
    except DayaheadError as error:
        return str(error)
    return None
