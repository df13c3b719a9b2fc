"""Placing every group of a file's rows in time, with one decision for the whole file about the skipped hour."""

from dataclasses import dataclass, replace
from datetime import UTC, datetime, timedelta

import numpy as np

from dayahead.readers import clock_changes
from dayahead.readers.cells import Cells
from dayahead.readers.clock_changes import SkippedHour, UnclearTime, Verdict
from dayahead.readers.columns import Group
from dayahead.readers.intervals import intervals
from dayahead.readers.options import SeriesOptions
from dayahead.readers.stamps import DAY_S
from dayahead.readers.timeline import Edge, Timeline
from dayahead.readers.zones import Zone, fixed_zone
from dayahead.size_limits import refusal

_VERDICTS: tuple[Verdict, ...] = ("empty", "filler", "unknown", "measured")


@dataclass(frozen=True)
class Placed:
    group: Group
    start: np.ndarray
    length: np.ndarray
    edge: Edge


def placed(
    cells: Cells, line: Timeline, groups: list[Group], zone: Zone | None, options: SeriesOptions, remarks: list[str]
) -> list[Placed]:
    def attempt(group: Group) -> Placed:
        return Placed(group, *intervals(line.take(group.rows), zone, options.stamps, group.values.__getitem__))

    found: list[Placed] = []
    skipped: dict[Verdict, int] = {}
    for group in groups:
        if zone is not None:
            group = _without(group, clock_changes.padding(line.take(group.rows), zone, group.values))
        try:
            try:
                found += [attempt(group)] if len(group.rows) else []
            except SkippedHour as error:
                judged = [(clock_changes.verdict(line.wall[group.rows], n, group.values), n) for n in error.candidates]
                verdict, rows = min(judged, key=lambda each: _VERDICTS.index(each[0]))
                skipped.setdefault(verdict, int(group.rows[rows.argmax()]))
                group = _without(group, rows)
                found += [attempt(group)] if len(group.rows) else []
        except UnclearTime as error:
            row = None if error.position is None else int(cells.row_numbers[group.rows[error.position]])
            raise refusal(cells.file, str(error), row) from None
    if skipped and zone is not None:
        doubtful = skipped.get("measured", None if "filler" in skipped else skipped.get("unknown"))
        if doubtful is not None and not options.skipped_hour and not _repeats_an_hour(line, zone):
            cause = _doubt(zone, int(line.wall[doubtful]), measured="measured" in skipped)
            raise refusal(cells.file, cause, int(cells.row_numbers[doubtful]))
        first = cells.row_numbers[min(skipped.values())]
        kind = "empty" if set(skipped) == {"empty"} else "filler"
        remarks.append(
            f"{kind} rows in the hour that the clocks skip in {zone} were dropped, the first being row {first}"
        )
    return found


def _without(group: Group, rows: np.ndarray) -> Group:
    if not rows.any():
        return group
    return Group(group.rows[~rows], [replace(column, values=column.values[~rows]) for column in group.columns])


def _repeats_an_hour(line: Timeline, zone: Zone) -> bool:
    """A file that has the autumn's hour twice follows the clock, whatever it puts in the spring's."""
    autumn = clock_changes.day_lengths(line.days, zone) >= DAY_S
    return clock_changes.follows_clock_changes(line.take(np.flatnonzero(autumn)), zone) if autumn.any() else False


def _doubt(zone: Zone, wall: int, *, measured: bool) -> str:
    cause, drop = f"this time does not exist in {zone}, as the clocks went forward", "give --skipped-hour drop"
    if not measured:
        return f"{cause}; check --timezone, or if the hour's rows are filler, {drop}"
    offset = datetime.fromtimestamp(wall - DAY_S, UTC).astimezone(zone).utcoffset() or timedelta()
    fixed = fixed_zone(int(offset.total_seconds()))
    return (
        f"{cause}, yet it has values of its own, as in a file that keeps one offset all year; "
        f"if this one does, give that, like --timezone {fixed}, and if they are filler, {drop}"
    )
