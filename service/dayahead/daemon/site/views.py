"""What the site's service tells the API and the console, beyond plans and the ledger's own records."""

from datetime import date, datetime

from dayahead.feeds.status import FeedStatus
from dayahead.ledger.approvals import Approval
from dayahead.ledger.changes import Change
from dayahead.ledger.outbox import Message
from dayahead.ledger.runs import Run
from dayahead.plan.document import Part, Status


class Revision(Part):
    day: date
    revision: int
    status: Status
    created_at: datetime
    cost: float
    approval: Approval | None


class ModelHealth(Part):
    version: str | None
    """Of the bundle in use. None if there is none, and forecasts come from simpler means."""
    trained_at: datetime | None
    notes: list[str]
    """Why a bundle was refused."""


class Disk(Part):
    free_bytes: int
    size_bytes: int

    @property
    def is_low(self) -> bool:
        """As the alert rule has it."""
        return self.free_bytes < min(1e9, 0.1 * self.size_bytes)


class Health(Part):
    """The lists of records have the newest first."""

    site_faults: list[str]
    """What is wrong with the site's files now. Until they are mended, the last sound ones are used."""
    storage_faults: list[str]
    failing_jobs: dict[str, str]
    """Each with the cause of its last failure."""
    disk: Disk
    feeds: list[FeedStatus]
    model: ModelHealth | None
    """None until the daemon has first looked."""
    runs: list[Run]
    deliveries: list[Message]
    changes: list[Change]


class Track(Part):
    """A series' published forecasts beside what happened. A list has an entry for each time; None is unknown."""

    kind: str
    times: list[datetime]
    forecast_mw: list[float]
    q05_mw: list[float]
    q95_mw: list[float]
    actual_mw: list[float | None]
