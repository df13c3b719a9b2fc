"""The settings and tables that the daemon works from: those in the site's folder, or else the last sound ones."""

import logging
import os
import tempfile
import threading
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from datetime import datetime
from pathlib import Path

from pydantic import BaseModel, ConfigDict

from dayahead.daemon.clock import Clock
from dayahead.daemon.site import edits
from dayahead.errors import InputError
from dayahead.files import replacing, require_format
from dayahead.ledger.changes import Changes
from dayahead.readers.records import ENDINGS
from dayahead.system.settings import FILE_NAME as SETTINGS
from dayahead.system.site import Site, load_site
from dayahead.system.time import DAY
from dayahead.wording import shortened

FORMAT = 1
COPY = ".last-sound.json"
"""Hidden, and so left out of backups: an address in the settings may hold a secret."""
SETTLING_S = 30
"""An edit that takes a file's end away may be a file on its way, so it must stand for this long."""
FROM_LAST_SOUND = "Made from the last sound tables and settings"
AUTHOR = "site files"

Stamp = list[tuple[str, int, int]]

log = logging.getLogger(__name__)


class _Copy(BaseModel):
    model_config = ConfigDict(ser_json_bytes="base64", val_json_bytes="base64")

    format: int = FORMAT
    files: dict[str, bytes]
    removed: dict[str, datetime] = {}
    """The equipment that edits of the last day took away, and when."""


@dataclass(frozen=True)
class _Version:
    site: Site
    copy: _Copy


class SiteFiles:
    """Safe to call from several threads. Only `record` writes anything."""

    def __init__(self, folder: Path, clock: Clock) -> None:
        self._folder, self._clock, self._lock = folder, clock, threading.Lock()
        self._stored = self._read_copy()
        self._sound = self._noted = self._stored or self._load(needs_units=False)
        self._stamp: Stamp | None = None
        self._faults: list[str] = []
        self._noted_faults: list[str] = []
        self._settling: tuple[_Version, float] | None = None

    @property
    def site(self) -> Site:
        return self._look()[0].site

    @property
    def faults(self) -> list[str]:
        """Why the files in the folder are not the ones in use."""
        return self._look()[1]

    @property
    def is_settling(self) -> bool:
        self._look()
        return self._settling is not None

    def for_plan(self) -> tuple[Site, list[str]]:
        """The site, and what a plan that is made from it must say."""
        version, faults = self._look()
        notes = [f"{FROM_LAST_SOUND}, as the present ones have a fault: {shortened(faults, 3)}"] if faults else []
        if gone := self._still_removed(version.copy.removed, version.site):
            notes.append(
                f"An edit of the last day took {shortened(list(gone))} out of the tables. Check that it was meant."
            )
        return version.site, notes

    def stamp(self) -> Stamp:
        """Changes whenever one of the files does."""
        stamp = []
        for file in os.scandir(self._folder):
            if file.name.lower().endswith((*ENDINGS, ".toml")):
                with suppress(OSError):  # an editor is replacing it
                    stamp.append((file.name, file.stat().st_ctime_ns, file.stat().st_size))
        return sorted(stamp)

    def record(self, changes: Changes) -> None:
        """Enter each edit in the audit trail, and keep the sound files for a restart. One job calls this."""
        (sound, faults), now = self._look(), self._clock.now()
        old, new = self._noted.copy.files, sound.copy.files
        if names := [name for name in sorted(old | new) if old.get(name) != new.get(name)]:
            difference = "; ".join(edits.differences(self._noted.site, sound.site)) or "no value has changed"
            changes.add(AUTHOR, now, "edit files", f"{', '.join(names)}: {difference}")
        self._noted = sound
        if faults and faults != self._noted_faults and not self._settling:
            changes.add(AUTHOR, now, "refuse files", "; ".join(faults))
            log.error("the last sound files stay in use: %s", "; ".join(faults))
        self._noted_faults = faults
        if self._stored is None or sound.copy != self._stored.copy or not (self._folder / COPY).exists():
            with replacing(self._folder / COPY) as draft:
                draft.touch(0o600)
                draft.write_text(sound.copy.model_dump_json(), encoding="utf-8")
            self._stored = sound

    def _look(self) -> tuple[_Version, list[str]]:
        with self._lock:
            if (stamp := self.stamp()) != self._stamp:
                self._consider(stamp)
            if self._settling and self._clock.monotonic() - self._settling[1] >= SETTLING_S:
                self._accept(self._settling[0])
            return self._sound, self._faults

    def _consider(self, stamp: Stamp) -> None:
        self._settling, old = None, self._sound
        try:
            new = self._load(needs_units=bool(old.site.units))
            faults = list(_torn(old, new))
        except (InputError, OSError) as error:
            new, faults = old, str(error).replace(f"{self._folder}{os.sep}", "").splitlines()
        if self.stamp() != stamp:  # it was written while it was read
            return
        self._stamp, self._faults = stamp, faults
        if faults:
            return
        if shorter := _shorter(old, new):
            self._settling = new, self._clock.monotonic()
            self._faults = [f"{shorter}, so a file may be half saved; the edit counts once it has stood {SETTLING_S} s"]
        else:
            self._accept(new)

    def _accept(self, new: _Version) -> None:
        gone = self._sound.copy.removed | dict.fromkeys(edits.removed(self._sound.site, new.site), self._clock.now())
        copy = _Copy(files=new.copy.files, removed=self._still_removed(gone, new.site))
        self._sound, self._faults, self._settling = _Version(new.site, copy), [], None

    def _still_removed(self, removed: dict[str, datetime], site: Site) -> dict[str, datetime]:
        present, now = {each.name for parts in site.equipment.values() for each in parts}, self._clock.now()
        return {name: when for name, when in removed.items() if name not in present and abs(now - when) < DAY}

    def _load(self, *, needs_units: bool) -> _Version:
        site = load_site(self._folder, needs_units=needs_units)
        return _Version(site, _Copy(files={**site.tables, SETTINGS: (self._folder / SETTINGS).read_bytes()}))

    def _read_copy(self) -> _Version | None:
        path = self._folder / COPY
        try:
            copy = _Copy.model_validate_json(path.read_bytes())
            require_format(path, copy.format, FORMAT)
            with tempfile.TemporaryDirectory() as scratch:
                for name, content in copy.files.items():
                    (Path(scratch) / Path(name).name).write_bytes(content)
                return _Version(replace(load_site(Path(scratch)), folder=self._folder), copy)
        except (FileNotFoundError, NotADirectoryError):
            return None
        except (InputError, OSError, ValueError):
            log.warning("%s cannot be used, so the files in the folder must be sound", path)
            return None


def _torn(old: _Version, new: _Version) -> Iterator[str]:
    """The signs of a half-saved file that no waiting excuses."""
    service = new.site.settings.service
    for rule in ("approval", "second_approver"):
        if getattr(old.site.settings.service, rule) and rule not in service.model_fields_set:
            yield f"{SETTINGS}: service.{rule} was true and is missing; to lift it, write {rule} = false"
    for name, content in new.copy.files.items():
        before = old.copy.files.get(name, b"")
        rest = before[len(content) :] if content and before.startswith(content) else b""
        if b"\n" in rest and not content.endswith(b"\n") and not rest.startswith((b"\r", b"\n")):
            yield f"{name}: is cut off within its last line; if that is meant, end the line with a line break"


def _shorter(old: _Version, new: _Version) -> str | None:
    """What the edit takes from the end of a file or a table, as a file lacks that is still being written."""
    gone = edits.removed(old.site, new.site)
    if any(parts[-1].name in gone for parts in old.site.equipment.values() if parts):
        return f"the tables no longer have {shortened(gone)}"
    for name, content in new.copy.files.items():
        before = old.copy.files.get(name, b"")
        if before.startswith(content) and before[len(content) :].strip():
            return f"{name} has lost its end"
    return None
