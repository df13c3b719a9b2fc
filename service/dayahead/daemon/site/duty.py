"""Whether this copy of a site is the one that plans and delivers, or only serves what another has made."""

import json
from datetime import datetime
from pathlib import Path

from dayahead.errors import DayaheadError
from dayahead.files import read_json, write_atomically
from dayahead.plan.store import STANDBY

FORMAT = 1


class ReadOnly(DayaheadError):
    """A change was asked of a copy that is not the primary."""


class Duty:
    def __init__(self, site_folder: Path) -> None:
        self.marker = site_folder / STANDBY
        """It is on disk, so that no restart turns a standby into a second primary."""
        self.superseded: str | None = None
        """Set once a standby is seen to have taken over from this copy."""
        self.backup_made_at: datetime | None = None
        """Of the last sound backup that was made or taken in. No page waits for a network disk to learn it."""

    @property
    def is_standby(self) -> bool:
        return self.marker.exists()

    @property
    def read_only(self) -> str | None:
        """Why, as a sentence."""
        return "This is a standby, which shows the primary's last backup" if self.is_standby else self.superseded

    def require_primary(self) -> None:
        if reason := self.read_only:
            raise ReadOnly(f"{reason}; nothing can be changed here")

    def following(self) -> tuple[Path, str]:
        """A standby's folder of backups, and the name of the last one that it took in."""
        try:
            content = read_json(self.marker, FORMAT)
            return Path(content["source"]), str(content["backup"])
        except (ValueError, KeyError, TypeError):
            raise DayaheadError(f"{self.marker}: is damaged; start the standby again with --standby-of") from None

    def follow(self, source: Path, backup: str) -> None:
        write_atomically(self.marker, json.dumps({"format": FORMAT, "source": str(source), "backup": backup}))
