"""The job that looks after the site's own files: it records edits, recovers the stores and looks for damage."""

import logging

from dayahead.daemon.site.service import SiteService
from dayahead.history.store import History
from dayahead.ledger import recovery

CHECK_EVERY_S = 10

log = logging.getLogger(__name__)


class KeepingJob:
    def __init__(self, service: SiteService) -> None:
        self._service = service
        self._checked_at: float | None = None
        self._logged: list[str] = []

    def tick(self) -> None:
        service = self._service
        try:
            recovery.recover(service.folder, service.now())
            service.files.record(service.ledger.changes)
            recovery.keep_witness(service.folder, service.now())
        finally:
            self._check()

    def _check(self) -> None:
        service = self._service
        if self._checked_at is None or service.clock.monotonic() - self._checked_at >= CHECK_EVERY_S:
            self._checked_at = service.clock.monotonic()
            History(service.folder / "history").mend_index()
            service.storage.check(service.today())
            for fault in service.storage.faults:
                if fault not in self._logged:
                    log.error("storage is damaged: %s", fault)
            self._logged = service.storage.faults
