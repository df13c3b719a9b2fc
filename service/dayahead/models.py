"""A site's trained models.

    models/current.json    the versions that have been promoted, in order; the last is current
    models/v0001/          bundle/, card.md and record.json; it appears whole and never changes

A switch or a rollback is one atomic write of `current.json`, so readers need no lock.
"""

import json
import re
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

from filelock import FileLock, Timeout
from pydantic import AwareDatetime, BaseModel, ConfigDict

from dayahead.errors import DayaheadError, InputError
from dayahead.files import read_json, write_atomically, write_folder
from dayahead.forecast.bundle import MANIFEST, Bundle, sha256

FORMAT = 1
_VERSION = re.compile(r"v[0-9]{4,}")


class Record(BaseModel):
    """Where a version came from."""

    model_config = ConfigDict(frozen=True, use_attribute_docstrings=True)

    format: int = FORMAT
    created_at: AwareDatetime
    trained_from: AwareDatetime
    trained_until: AwareDatetime
    """No value from this instant on was used for fitting or tuning."""
    simulated: bool
    data_marks: dict[str, dict[str, float]] = {}
    """For each series, its mean on a few of the days trained on: enough to recognise the data again."""
    tuned: dict[str, dict[str, dict[str, int | float]]] = {}
    """By series and member, the parameters that tuning moved from their defaults."""
    decision: str = ""
    """Why it was promoted, or why not."""
    sha256: str = ""
    """Of the bundle's manifest, which in turn holds each model's."""


@dataclass(frozen=True)
class Loaded:
    bundle: Bundle | None = None
    version: str | None = None
    sha256: str | None = None
    notes: tuple[str, ...] = ()
    """What was refused on the way, for the operator."""


class DamagedModels(DayaheadError):
    pass


def load_current(folder: Path) -> Loaded:
    """The current bundle of a `models/` folder, or else the last good one before it. Damage is noted, never raised."""
    store, notes = ModelStore(folder), []
    try:
        promoted = store.promoted()
    except DayaheadError as error:
        return Loaded(notes=(str(error),))
    for version in reversed(promoted):
        try:
            loaded = load_version(folder, version)
        except DayaheadError as error:
            notes.append(str(error))
            continue
        if notes:
            notes.append(f"using the last good models, {version}")
        return Loaded(loaded.bundle, version, loaded.sha256, tuple(notes))
    return Loaded(notes=tuple(notes))


def load_version(folder: Path, version: str) -> Loaded:
    """Exactly that version, or an error."""
    store = ModelStore(folder)
    record, path = store.record(version), folder / version / "bundle"
    try:
        files = {each.name: each.read_bytes() for each in path.glob("[!.]*") if each.is_file()}
        bundle = Bundle.from_files(files)
        if sha256(files[MANIFEST]) != record.sha256:
            raise DayaheadError(f"{MANIFEST} does not match its checksum")
        return Loaded(bundle, version, record.sha256)
    except (OSError, DayaheadError) as error:
        raise DamagedModels(f"models {version} are refused: {error}") from error


class ModelStore:
    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self._pointer = folder / "current.json"

    def versions(self) -> list[str]:
        """Every stored version, promoted or not, oldest first."""
        names = (path.name for path in self.folder.glob("v*"))
        return sorted((name for name in names if _VERSION.fullmatch(name)), key=lambda name: int(name[1:]))

    def promoted(self) -> list[str]:
        try:
            content = read_json(self._pointer, FORMAT)
            if not all(_VERSION.fullmatch(version) for version in content["promoted"]):
                raise ValueError("not a version")
            return list(content["promoted"])
        except (OSError, ValueError, KeyError, TypeError) as error:
            if isinstance(error, FileNotFoundError) and not self.versions():
                return []
            remedy = "choose a version with: dayahead models SITE --use VERSION"
            raise DamagedModels(f"{self._pointer}: is missing or damaged; {remedy}") from error

    def record(self, version: str) -> Record:
        if version not in (versions := self.versions()):
            raise InputError(f"{self.folder}: has no models {version}; it has {', '.join(versions) or 'none'}")
        path = self.folder / version / "record.json"
        try:
            return Record.model_validate(read_json(path, FORMAT))
        except (OSError, ValueError) as error:
            raise DamagedModels(f"models {version} are refused: {path.name} is damaged") from error

    def card(self, version: str) -> Path:
        return self.folder / version / "card.md"

    def add(self, bundle: Bundle, record: Record, card: str) -> str:
        """Store a bundle as the next version, without making it current."""
        with self._writing():
            numbers = [int(version[1:]) for version in (*self.versions(), *self._promoted_if_readable())]
            version, files = f"v{max(numbers, default=0) + 1:04d}", bundle.to_files()
            record = record.model_copy(update={"sha256": sha256(files[MANIFEST])})
            about = {"record.json": record.model_dump_json(indent=1) + "\n", "card.md": card}
            if not numbers:
                self._point_to([])
            bundled = {f"bundle/{name}": content for name, content in files.items()}
            write_folder(self.folder / version, {**bundled, **about}, self.folder)
        return version

    def use(self, version: str) -> None:
        """Make a version current, once it has proved to load."""
        load_version(self.folder, version)
        with self._writing():
            self._point_to([*(other for other in self._promoted_if_readable() if other != version), version])

    def roll_back(self) -> str:
        """Go back to the last good version before the current one. Nothing is deleted."""
        with self._writing():
            earlier = self.promoted()[:-1]
            while earlier and not self._loads(earlier[-1]):
                earlier.pop()
            if not earlier:
                raise InputError(f"{self.folder}: has no earlier models to go back to")
            self._point_to(earlier)
        return earlier[-1]

    @contextmanager
    def training(self) -> Iterator[None]:
        """Hold the site's one turn to train. It ends with the process, however that ends."""
        self.folder.mkdir(parents=True, exist_ok=True)
        try:
            held = FileLock(self.folder / ".training.lock").acquire(timeout=0)
        except Timeout:
            raise DayaheadError(f"{self.folder}: another training of this site is running") from None
        with held:
            yield

    def _writing(self) -> FileLock:
        self.folder.mkdir(parents=True, exist_ok=True)
        return FileLock(self.folder / ".lock")

    def _promoted_if_readable(self) -> list[str]:
        try:
            return self.promoted()
        except DamagedModels:
            return []

    def _point_to(self, promoted: list[str]) -> None:
        write_atomically(self._pointer, json.dumps({"format": FORMAT, "promoted": promoted}) + "\n")

    def _loads(self, version: str) -> bool:
        try:
            load_version(self.folder, version)
        except DayaheadError:
            return False
        return True
