"""How each feed has fared and how far its backfill has come, in a file that the command line and the daemon share."""

from collections.abc import Iterator
from contextlib import contextmanager
from datetime import datetime
from pathlib import Path
from typing import Any

from filelock import FileLock
from pydantic import BaseModel

from dayahead.files import read_json, write_atomically
from dayahead.system.site import Site

FORMAT = 1
Range = tuple[datetime, datetime]


class FeedStatus(BaseModel):
    name: str
    last_attempt: datetime | None = None
    last_success: datetime | None = None
    newest: datetime | None = None
    """The end of the latest interval that it has delivered, measured or forecast."""
    added: int = 0
    """How many values the last attempt brought that were new."""
    error: str | None = None
    """Why the last attempt failed. It holds no secret."""
    paused_until: datetime | None = None
    """The service asked to be left alone until then."""


class FeedRecord(BaseModel):
    format: int = FORMAT
    status: FeedStatus
    scope: str = ""
    """A digest of the settings under which `backfilled` and `memory` hold."""
    backfilled: list[Range] = []
    memory: dict[str, Any] = {}


def statuses(site: Site) -> list[FeedStatus]:
    return [read_record(site, name).status for name in site.settings.feeds]


def read_record(site: Site, name: str) -> FeedRecord:
    """A record that is missing or damaged is an empty one: fetching again costs only time."""
    path = _path(site, name)
    try:
        return FeedRecord.model_validate(read_json(path, FORMAT))
    except (FileNotFoundError, ValueError):
        return FeedRecord(status=FeedStatus(name=name))


@contextmanager
def changing_record(site: Site, name: str) -> Iterator[FeedRecord]:
    path = _path(site, name)
    path.parent.mkdir(parents=True, exist_ok=True)
    with FileLock(path.with_name(".lock")):
        record = read_record(site, name)
        yield record
        write_atomically(path, record.model_dump_json(indent=1))


def _path(site: Site, name: str) -> Path:
    return site.folder / "history" / "feeds" / f"{name}.json"
