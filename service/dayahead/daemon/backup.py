"""A site as one zip file, taken while the daemon runs, and back."""

import contextlib
import json
import tempfile
import zipfile
import zlib
from collections.abc import Iterator
from pathlib import Path

from filelock import FileLock

from dayahead.errors import InputError
from dayahead.files import replacing, require_format, sync
from dayahead.ledger.database import FILE_NAME as LEDGER
from dayahead.ledger.database import Database
from dayahead.system.settings import FILE_NAME as SETTINGS

FORMAT = 1
MANIFEST = "dayahead-backup.json"
_REWRITTEN = ("history", "models")
"""The folders whose writers must wait while they are copied. Plans never change."""


def back_up(folder: Path, file: Path) -> int:
    """Returns the number of files. The ledger goes first, so that it names no plan that the backup lacks."""
    if not (folder / SETTINGS).is_file():
        raise InputError(f"{folder}: is not a site, as it has no {SETTINGS}")
    if file.resolve().is_relative_to(folder.resolve()):
        raise InputError(f"{file}: is inside the site, and would be lost with it")
    if file.exists() and not _is_backup(file):
        raise InputError(f"{file}: exists and is not a backup, so it is left alone")
    with (
        replacing(file) as draft,
        zipfile.ZipFile(draft, "w", zipfile.ZIP_DEFLATED, strict_timestamps=False) as archive,
    ):
        draft.chmod(0o600)
        archive.writestr(MANIFEST, json.dumps({"format": FORMAT}))
        if (database := Database(folder)).path.exists():
            with tempfile.TemporaryDirectory() as scratch:
                database.copy_to(Path(scratch) / LEDGER)
                archive.write(Path(scratch) / LEDGER, LEDGER)
        for top in sorted(path for path in folder.iterdir() if not path.name.startswith(LEDGER)):
            with FileLock(top / ".lock") if top.name in _REWRITTEN else contextlib.nullcontext():
                for path in _files(top):
                    archive.write(path, path.relative_to(folder))
        return len(archive.namelist()) - 1


def restore(file: Path, folder: Path) -> int:
    """Into a new or empty folder, which appears whole or not at all. Returns the number of files."""
    if folder.exists() and any(folder.iterdir()):
        raise InputError(f"{folder}: is not empty; move it aside, or restore to a new folder")
    file.stat()
    if not _is_backup(file):
        raise InputError(f"{file}: is not a backup made by `dayahead backup`, or is cut short")
    folder = folder.resolve()
    folder.parent.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(prefix=".restore-", dir=folder.parent) as scratch:
        draft = Path(scratch) / "site"
        try:
            with zipfile.ZipFile(file) as archive:
                require_format(file, json.loads(archive.read(MANIFEST))["format"], FORMAT)
                names = [name for name in archive.namelist() if name != MANIFEST]
                archive.extractall(draft, names)
        except (zipfile.BadZipFile, zlib.error, EOFError, RuntimeError, ValueError, KeyError, TypeError) as error:
            raise InputError(f"{file}: is damaged ({error}); nothing was restored") from None
        for path in (*draft.rglob("*"), draft):
            sync(path)
        draft.rename(folder)
        sync(folder.parent)
    return len(names)


def _files(path: Path) -> Iterator[Path]:
    """Hidden names are locks and unfinished writes."""
    if path.name.startswith("."):
        return
    if path.is_dir():
        for inner in sorted(path.iterdir()):
            yield from _files(inner)
    elif path.is_file():
        yield path


def _is_backup(file: Path) -> bool:
    try:
        with zipfile.ZipFile(file) as archive:
            return {MANIFEST, SETTINGS} <= set(archive.namelist())
    except (zipfile.BadZipFile, NotImplementedError, ValueError):
        return False
