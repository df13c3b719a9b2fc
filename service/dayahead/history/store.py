"""Every value of every series, with when it became known and when it was stored. Nothing is ever overwritten.

A Parquet file holds a month. `index.json` names the current files, so replacing it commits a write as a whole.
"""

import secrets
from collections.abc import Iterable
from contextlib import suppress
from datetime import UTC, datetime, timedelta
from pathlib import Path
from typing import Annotated, Self

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq
from filelock import FileLock
from pydantic import AfterValidator, BaseModel, Field, model_validator

from dayahead.errors import DayaheadError, InputError
from dayahead.files import read_json, replacing, write_atomically
from dayahead.history.tidy import LONGEST, Tidy, nanoseconds, on_grid
from dayahead.system.time import HOUR, Horizon

FORMAT = 1
_INSTANT = pa.timestamp("ns", "UTC")
_SCHEMA = pa.schema(
    {
        "series": pa.string(),
        "time": _INSTANT,
        "duration": pa.duration("ns"),
        "value": pa.float64(),
        "known_at": _INSTANT,
        "stored_at": _INSTANT,
    }
)


def _instant(text: str) -> str:
    if datetime.fromisoformat(text).tzinfo is None:
        raise ValueError("has no offset")
    return text


_Instant = Annotated[str, AfterValidator(_instant)]


class _Index(BaseModel):
    format: int = FORMAT
    stored_at: _Instant | None = None
    months: dict[str, Annotated[str, Field(pattern=r"^[\w.-]+\.parquet$")]] = {}
    starts: dict[str, Annotated[dict[_Instant, _Instant], Field(min_length=1)]] = {}
    """For each series, its first time after each write that moved it."""
    ends: dict[str, _Instant] = {}

    @model_validator(mode="after")
    def _is_whole(self) -> Self:
        if self.starts.keys() != self.ends.keys():
            raise ValueError("a series lacks its start or its end")
        return self

    def enter(self, series: str, start: str, end: str) -> None:
        """Take in the span of a series in the write of `stored_at`."""
        starts = self.starts.setdefault(series, {})
        if all(start < earlier for earlier in starts.values()):
            starts[str(self.stored_at)] = start
        self.ends[series] = max(end, self.ends.get(series, end))


class History:
    """The history in `folder`, which is a site's `history/`. Any number of processes may read and write at once.

    A read of a damaged month is an error, unless `lost` is given. It then gains the month, with the name of its file,
    and the read goes on without it. A write to a damaged month sets the file aside and begins the month anew.
    """

    def __init__(self, folder: Path, lost: dict[str, str] | None = None) -> None:
        self.folder, self.lost = folder, lost

    def add(self, tidy: Tidy, *, changes_only: bool = False) -> int:
        """Store rows of time, series, value, known_at and duration (by default an hour); return how many were new.

        With `changes_only`, a value that was already the latest at its `known_at` is not new, as suits polling.
        """
        if tidy.empty:
            return 0
        self.folder.mkdir(parents=True, exist_ok=True)
        with FileLock(self.folder / ".lock"):
            index, added = self._index(), 0
            now = datetime.now(UTC)
            if index.stored_at:
                now = max(now, datetime.fromisoformat(index.stored_at) + timedelta(microseconds=1))
            index.stored_at = now.isoformat(timespec="microseconds")
            try:
                months = nanoseconds(tidy["time"]).view("datetime64[ns]").astype("datetime64[M]")
                for month in pd.unique(months.view(np.int64)).view(months.dtype):
                    added += self._extend(index, str(month), _storable(tidy[months == month]), changes_only)
                if added:
                    write_atomically(self.folder / "index.json", index.model_dump_json(indent=1))
            finally:
                self._sweep()
        return added

    def last_stored(self) -> datetime | None:
        """When the last write was made. As `stored_by`, it pins a read to what history holds now."""
        stored_at = self._index().stored_at
        return datetime.fromisoformat(stored_at) if stored_at else None

    def names(self, stored_by: datetime | None = None) -> list[str]:
        return sorted(name for name, starts in self._index().starts.items() if _by(min(starts), stored_by))

    def span(self, series: Iterable[str]) -> tuple[datetime, datetime] | None:
        """From the start of the first value of these series to the end of their last; None if they have none."""
        index = self._index()
        ends = [
            end for name in series if name in index.ends for end in (*index.starts[name].values(), index.ends[name])
        ]
        return (min(map(datetime.fromisoformat, ends)), max(map(datetime.fromisoformat, ends))) if ends else None

    def first_time(self, series: str, stored_by: datetime | None = None) -> datetime:
        """The start of a stored series, as it was at `stored_by`."""
        starts = self._index().starts[series].items()
        return min(datetime.fromisoformat(start) for stored, start in starts if _by(stored, stored_by))

    def rows(
        self, series: Iterable[str], horizon: Horizon, as_of: datetime | None = None, stored_by: datetime | None = None
    ) -> Tidy:
        """The raw values that touch the horizon, with all their revisions, in the order of their becoming known."""
        start = horizon.start - LONGEST
        wanted = pc.field("series").isin(pa.array(list(series), pa.string()))
        wanted &= (pc.field("time") > start) & (pc.field("time") < horizon.end)
        for column, limit in (("known_at", as_of), ("stored_at", stored_by)):
            if limit is not None:
                wanted &= pc.field(column) <= pa.scalar(limit, _INSTANT)
        table = self._months(f"{start.astimezone(UTC):%Y-%m}", f"{horizon.end.astimezone(UTC):%Y-%m}", wanted)
        # Of two values that became known together, the one for the shorter interval is the better.
        order = [("known_at", "ascending"), ("stored_at", "ascending"), ("duration", "descending")]
        rows = table.sort_by(order).to_pandas(strings_to_categorical=True)
        return rows[rows["time"] + rows["duration"] > horizon.start]

    def frame(
        self, series: Iterable[str], horizon: Horizon, as_of: datetime | None = None, stored_by: datetime | None = None
    ) -> pd.DataFrame:
        """A column for each series: the latest values known at `as_of`, finer ones averaged and coarser ones spread."""
        names = list(series)
        rows = self.rows(names, horizon, as_of, stored_by)
        columns = {name: on_grid(rows[rows["series"] == name], horizon, name) for name in names}
        return pd.DataFrame(columns, horizon.times)

    def files(self) -> list[Path]:
        """The current file of each month."""
        return [self.folder / file for file in self._index().months.values()]

    def verify(self, path: Path) -> None:
        """Raise DayaheadError if one of `files` is damaged. One that a write has since replaced is not."""
        try:
            self._read(path.name)
        except DayaheadError:
            if path in self.files():
                raise

    def set_aside(self) -> list[Path]:
        """The damaged files that writes have replaced. They mark a loss until someone removes them."""
        return sorted(self.folder.glob("*.damaged"))

    def mend_index(self) -> None:
        """If the index is damaged or gone, set it aside and make it again from the months."""
        if self._has_index():
            return
        with FileLock(self.folder / ".lock"):
            if self._has_index():
                return
            index, path = _Index(), self.folder / "index.json"
            for file in sorted(self.folder.glob("????-??.????????.parquet"), key=lambda each: each.stat().st_mtime_ns):
                index.months[file.name[:7]] = file.name
            writes = []
            for name in index.months.values():
                with suppress(DayaheadError):  # reading that month tells of it
                    writes += _spans(self._read(name).to_pandas())
            for stored_at, *span in sorted(writes):
                index.stored_at = stored_at
                index.enter(*span)
            write_atomically(path.with_suffix(".damaged"), path.read_bytes() if path.exists() else b"")
            write_atomically(path, index.model_dump_json(indent=1))

    def _has_index(self) -> bool:
        try:
            self._index()
        except InputError:  # a later release wrote it
            raise
        except DayaheadError:
            return False
        return True

    def _index(self) -> _Index:
        path = self.folder / "index.json"
        try:
            return _Index.model_validate(read_json(path, FORMAT))
        except FileNotFoundError:
            if any(self.folder.glob("*.parquet")) and not path.exists():
                raise DayaheadError(f"{path}: is missing; restore the folder from a backup") from None
            return _Index()
        except ValueError:
            raise DayaheadError(f"{path}: is damaged; restore the folder from a backup") from None

    def _months(self, first: str, last: str, wanted: pc.Expression) -> pa.Table:
        while True:
            index, tables = self._index(), [_SCHEMA.empty_table()]
            failures: dict[str, DayaheadError] = {}
            for month, file in index.months.items():
                try:
                    tables += [self._read(file).filter(wanted)] if first <= month <= last else []
                except DayaheadError as error:
                    failures[file] = error
            if failures and self._index().stored_at != index.stored_at:
                continue  # a writer replaced a file under us
            if self.lost is not None:
                files = [*failures, *(path.name for path in self.set_aside())]
                self.lost |= {file[:7]: file for file in files if first <= file[:7] <= last}
            elif failures:
                raise next(iter(failures.values()))
            return pa.concat_tables(tables)

    def _read(self, file: str) -> pa.Table:
        try:
            with pq.ParquetFile(self.folder / file, page_checksum_verification=True) as parquet:
                return parquet.read(use_threads=False)
        except (OSError, pa.ArrowException):
            raise DayaheadError(f"{self.folder / file}: is missing or damaged; restore it from a backup") from None

    def _read_or_set_aside(self, file: str) -> pa.Table:
        try:
            return self._read(file)
        except DayaheadError:
            path = self.folder / file
            write_atomically(path.with_suffix(".damaged"), path.read_bytes() if path.exists() else b"")
            return _SCHEMA.empty_table()

    def _extend(self, index: _Index, month: str, rows: Tidy, changes_only: bool) -> int:
        """Write the month anew with those of `rows` that it lacks, and enter the new file in `index`."""
        old = self._read_or_set_aside(index.months[month]) if month in index.months else _SCHEMA.empty_table()
        new = _news(rows, old, changes_only).assign(stored_at=pd.Timestamp(str(index.stored_at)))
        if new.empty:
            return 0
        if not (self.folder / "index.json").exists():
            write_atomically(self.folder / "index.json", _Index().model_dump_json())
        index.months[month] = f"{month}.{secrets.token_hex(4)}.parquet"
        table = pa.concat_tables([old, pa.Table.from_pandas(new, _SCHEMA, preserve_index=False)])
        with replacing(self.folder / index.months[month]) as draft:
            pq.write_table(table, draft, compression="zstd", write_page_checksum=True)
        for _, *span in _spans(new):
            index.enter(*span)
        return len(new)

    def _sweep(self) -> None:
        """Remove the files that were replaced, or left by a write that did not finish."""
        current = set(self._index().months.values())
        for path in (*self.folder.glob("????-??.????????.parquet"), *self.folder.glob(".*.parquet.*.tmp")):
            if path.name not in current:
                path.unlink()


def _spans(rows: Tidy) -> list[tuple[str, str, str, str]]:
    """For each write and series: when it was stored, the series, and the start and end of its values."""
    spans = rows.assign(end=rows["time"] + rows["duration"]).groupby(["stored_at", "series"], as_index=False)
    return [
        (
            stored.isoformat(timespec="microseconds"),
            name,
            first.isoformat(timespec="seconds"),
            last.isoformat(timespec="seconds"),
        )
        for stored, name, first, last in spans.agg({"time": "min", "end": "max"}).itertuples(index=False)
    ]


def _by(stored_at: str, limit: datetime | None) -> bool:
    return limit is None or datetime.fromisoformat(stored_at) <= limit


def _storable(tidy: Tidy) -> Tidy:
    rows = tidy[np.isfinite(tidy["value"].to_numpy(float))]
    duration = rows["duration"].clip(upper=LONGEST) if "duration" in rows else HOUR
    instants = {column: rows[column].dt.tz_convert("UTC").dt.as_unit("ns") for column in ("time", "known_at")}
    rows = rows[["series", "value"]].astype({"value": float}).assign(duration=duration, **instants)
    return rows.astype({"duration": "timedelta64[ns]"})


def _news(rows: Tidy, old: pa.Table, changes_only: bool) -> Tidy:
    """The rows that say something that `old`, which is in the order of writing, does not."""
    slot = ["series", "time", "duration"]
    rows = rows.drop_duplicates([*slot, "known_at"], keep="last").astype({"series": str})
    if rows.empty or not len(old):
        return rows
    near = pc.field("series").isin(rows["series"].unique()) & (pc.field("time") >= rows["time"].min())
    held = old.filter(near).to_pandas().sort_values("known_at", kind="stable")
    if held.empty:
        return rows
    rows = rows.sort_values("known_at", kind="stable")
    # A value may return to an earlier one within `rows`, so only a slot's first row can be a mere repeat.
    before = pd.merge_asof(rows, held.assign(since=held["known_at"]), on="known_at", by=slot, suffixes=("", "_held"))
    repeat = (before["since"] == before["known_at"]) | (changes_only & ~before.duplicated(slot))
    return rows[~(repeat & (before["value"] == before["value_held"])).to_numpy()]
