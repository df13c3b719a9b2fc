"""Reading back everything that a site has stored. Nothing is changed, and the daemon may keep running."""

import csv
import hashlib
import io
from collections.abc import Callable, Container, Iterable, Iterator
from contextlib import suppress
from datetime import UTC, datetime
from functools import partial
from pathlib import Path

from dayahead import models
from dayahead.daemon.site.token_file import TokenFile
from dayahead.errors import DayaheadError
from dayahead.feeds import status
from dayahead.files import read_json
from dayahead.history.store import History
from dayahead.ledger import Ledger, recovery
from dayahead.plan import scorecard
from dayahead.plan.store import CHECKSUMS, TABLES, PlanStore
from dayahead.system.settings import Settings
from dayahead.system.site import load_site

Check = tuple[Path, Callable[[], object]]
"""A file or folder, and a call that raises if it is damaged."""


def faults_in(folder: Path, skipped: Container[Path] = ()) -> list[str]:
    """A line for each fault, which names its file. `skipped` are folders of revisions that are known to be sound."""
    faults = lost_records(folder)
    for part in (_inputs, _ledger, _history, _models, _plans, _scorecards):
        try:
            for path, check in part(folder):
                if path not in skipped:
                    faults += _outcome(path, check)
        except (DayaheadError, OSError, ValueError) as error:
            faults += str(error).splitlines()
    return list(dict.fromkeys(faults))


def lost_records(folder: Path) -> list[str]:
    """What only the site itself can tell, and no backup of it: that a ledger which reads well once held more."""
    lines = recovery.losses(folder)
    with suppress(DayaheadError, OSError):  # reading the ledger reports these
        if (trouble := recovery.find_trouble(folder, datetime.now(UTC))) and trouble != "damaged":
            lines.append(f"it is {trouble}; restore it from a backup, or start the daemon to recover it")
    return [f"{Ledger(folder).database.path}: {line}" for line in lines]


def _outcome(path: Path, check: Callable[[], object]) -> list[str]:
    try:
        check()
    except DayaheadError as error:
        return str(error).splitlines()
    except OSError as error:
        return [f"{error.filename or path}: {error.strerror or 'is damaged'}"]
    except (ValueError, KeyError, TypeError, csv.Error) as error:
        return [f"{path}: is damaged ({type(error).__name__})"]
    return []


def _inputs(folder: Path) -> Iterator[Check]:
    yield folder, partial(load_site, folder)
    yield folder, TokenFile(folder).read


def _ledger(folder: Path) -> Iterator[Check]:
    ledger = Ledger(folder)
    if ledger.database.path.exists():
        yield ledger.database.path, partial(_check_ledger, ledger, PlanStore(folder))


def _check_ledger(ledger: Ledger, store: PlanStore) -> None:
    database = ledger.database
    found = [row["integrity_check"] for row in database.read("PRAGMA integrity_check(1)")]
    if found != ["ok"]:
        cause = " ".join(found[0].split()) if found else "it is empty"
        raise DayaheadError(f"{database.path}: is damaged ({cause}); restore it from a backup")
    ledger.events.known(datetime.now(UTC))
    ledger.corrections.entries(datetime(1900, 1, 1, tzinfo=UTC))
    named = database.read("SELECT day, revision FROM approvals UNION SELECT day, revision FROM outbox")
    paths = (store.path(datetime.fromisoformat(row["day"]).date(), row["revision"]) for row in named)
    if lost := [f"{path}: is missing, though it was approved or sent" for path in paths if not path.is_dir()]:
        raise DayaheadError("\n".join(lost))


def _history(folder: Path) -> Iterator[Check]:
    store = History(root := folder / "history")
    for path in sorted(root.glob("feeds/[!.]*.json")):
        yield path, partial(_check_json, path, status.FeedRecord.model_validate, status.FORMAT)
    for path in store.files():
        yield path, partial(store.verify, path)
    if aside := store.set_aside():
        raise DayaheadError("\n".join(f"{path}: was damaged, and is set aside" for path in aside))


def _check_json(path: Path, validate: Callable[[object], object], supported: int) -> None:
    validate(read_json(path, supported))


def _models(folder: Path) -> Iterator[Check]:
    store = models.ModelStore(folder / "models")
    for version in store.versions():
        yield store.folder / version, partial(models.load_version, store.folder, version)
        yield store.card(version), store.card(version).read_bytes
    for version in store.promoted():
        yield store.folder / version, (store.folder / version).stat


def _plans(folder: Path) -> Iterator[Check]:
    store = PlanStore(folder)
    for day in store.days():
        revisions = store.revisions(day)
        for revision in revisions:
            path = store.path(day, revision)
            yield path, partial(_check_revision, store, path)
            if revision > 1 and revision not in store.fresh_starts(day) and revision - 1 not in revisions:
                yield store.path(day, revision - 1), store.path(day, revision - 1).stat


def _check_revision(store: PlanStore, path: Path) -> None:
    day, revision = datetime.fromisoformat(path.parent.name).date(), int(path.name[1:])
    if (path / CHECKSUMS).exists():
        _check_sums(path)
    plan = store.read(day, revision)
    if plan is None or (plan.day, plan.revision) != (day, revision):
        raise DayaheadError(f"{path / 'plan.json'}: holds another day or revision")
    if not (path / CHECKSUMS).exists():  # release 0.1 kept none, so each file is read for its form
        _check_renderings(path)
        load_site(path / TABLES, settings=Settings.model_validate(plan.provenance.settings))


def _check_sums(folder: Path) -> None:
    listed = (line.split("  ", 1) for line in (folder / CHECKSUMS).read_text(encoding="utf-8").splitlines())
    sums = {folder / name: sha256 for sha256, name in listed}
    faults = [f"{path}: is not in {CHECKSUMS}" for path in _stored(folder) if path not in sums]
    for path, sha256 in sums.items():
        if not path.is_file():
            faults.append(f"{path}: is missing")
        elif hashlib.sha256(path.read_bytes()).hexdigest() != sha256:
            faults.append(f"{path}: is damaged, as it does not match its checksum")
    if faults:
        raise DayaheadError("\n".join(faults))


def _stored(revision: Path) -> Iterable[Path]:
    """What a revision holds. A file that somebody has left beside these does no harm."""
    return [revision / "plan.json", *sorted((revision / TABLES).glob("[!.]*"))]


def _check_renderings(folder: Path) -> None:
    if not (folder / "plan.html").read_bytes().rstrip().endswith(b"</html>"):
        raise DayaheadError(f"{folder / 'plan.html'}: is cut short")
    text = (folder / "plan.csv").read_text(encoding="utf-8-sig")
    if not text.endswith("\n") or len({len(row) for row in csv.reader(io.StringIO(text))}) != 1:
        raise DayaheadError(f"{folder / 'plan.csv'}: is cut short")


def _scorecards(folder: Path) -> Iterator[Check]:
    for path in sorted(scorecard.Scorecards(folder).folder.glob("????-??-??.json")):
        yield path, partial(_check_json, path, scorecard.Scorecard.model_validate, scorecard.FORMAT)
