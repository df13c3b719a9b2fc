"""From what the rows say of their time to intervals in UTC, through both clock changes. Times are Unix seconds."""

from collections.abc import Callable
from typing import Literal
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd

from dayahead.readers import stamps
from dayahead.readers.stamps import DAY_S, Clock
from dayahead.readers.timeline import Edge, Timeline

HOUR_S = 3600


class UnclearTime(ValueError):
    """The time of the row at `position` cannot be told."""

    def __init__(self, cause: str, position: int | None = None) -> None:
        super().__init__(cause)
        self.position = position


def intervals(
    line: Timeline, zone: ZoneInfo | None, edge: Edge | None, contents: Callable[[np.ndarray], np.ndarray]
) -> tuple[np.ndarray, np.ndarray, Edge]:
    """Each row's start and length. `contents` gives the values of the rows at some positions."""
    wall = line.days * DAY_S + line.seconds
    local = np.isnan(line.offset_s)
    if local.any() and zone is None:
        cause = "this time has no UTC offset; give its time zone, like --timezone Europe/Madrid or --timezone UTC"
        raise UnclearTime(cause, int(local.argmax()))
    edge = edge or line.edge or _edge(line, wall)

    def placed(shift: np.ndarray | int) -> np.ndarray:
        exact = wall - shift - np.nan_to_num(line.offset_s).astype(np.int64)
        if zone is not None and local.any():
            exact[local] = _localised(line, wall - shift, zone, contents)[local]
        return exact

    if edge == "start":
        start = placed(0)
    elif line.counted_s and zone is not None:
        start = _numbered(line, zone, placed)
    else:
        start = _from_ends(wall, placed)
    return start, np.full(len(start), line.counted_s) if line.counted_s else lengths(start), edge


def lengths(times: np.ndarray) -> np.ndarray:
    """The spacing of the rows around each, so that a missing row does not stretch the one before it."""
    distinct, position = np.unique(times, return_inverse=True)
    gaps = np.diff(distinct)
    if not len(gaps):
        return np.full(len(times), HOUR_S)
    usual = int(pd.Series(gaps).mode().min())
    if usual >= 23 * HOUR_S:
        return np.full(len(times), DAY_S)
    again = np.diff(gaps) == 0
    regular = (np.append(again, False) | np.insert(again, 0, False)) & (gaps <= max(usual, HOUR_S))
    spacing = pd.Series(np.where(regular, gaps, np.nan)).ffill().bfill().fillna(usual).to_numpy(np.int64)
    return np.append(np.minimum(spacing, gaps), spacing[-1])[position]


def _edge(line: Timeline, wall: np.ndarray) -> Edge:
    """Times are starts, unless the file runs from just after a midnight to a midnight, as ends would."""
    first, last, step = wall.min() % DAY_S, wall.max() % DAY_S, lengths(wall)[wall.argmin()]
    if (line.seconds == DAY_S).any():
        if first == step:
            return "end"
        if first == 0 and last != 0:
            return "start"
    elif not line.counted_s and not (first == step and last == 0 and np.isnan(line.offset_s).all()):
        return "start"
    raise UnclearTime("the times could be the starts or the ends of the intervals; give --stamps start or --stamps end")


def _from_ends(wall: np.ndarray, placed: Callable[[np.ndarray | int], np.ndarray]) -> np.ndarray:
    """An interval that ends as the clocks change is stamped by the old clock in some files and the new in others."""
    readings, failures = [], []
    for shift in (lengths(-wall), 0):
        try:
            times = placed(shift)
            readings.append(times if isinstance(shift, np.ndarray) else times - lengths(-times))
        except UnclearTime as error:
            failures.append(error)
    if not readings:
        raise failures[0]
    return max(readings, key=lambda times: len(np.unique(times)))


def _numbered(line: Timeline, zone: ZoneInfo, placed: Callable[[np.ndarray | int], np.ndarray]) -> np.ndarray:
    """On a day of 23 or 25 hours, rows are either counted from midnight or named after the clock."""
    midnight, next_midnight = (_first_instant((line.days + later) * DAY_S, zone) for later in (0, 1))
    day_s = next_midnight - midnight
    last = pd.Series(line.seconds).groupby(line.days).transform("max").to_numpy()
    if (beyond := line.seconds > np.maximum(day_s, DAY_S)).any():
        raise UnclearTime(f"this day is not that long in {zone}; check --timezone", int(beyond.argmax()))
    if (last[day_s != DAY_S] == DAY_S).any():
        return _from_ends(line.days * DAY_S + line.seconds, placed)
    return midnight + line.seconds - line.counted_s


def _instants(
    wall: np.ndarray, zone: ZoneInfo, *, summer: bool, skipped: Literal["shift_forward", "NaT"]
) -> pd.DatetimeIndex:
    naive = pd.DatetimeIndex(wall.astype("datetime64[s]"))
    # pandas is far quicker with a zone's name than with the zone.
    return naive.tz_localize(zone.key, ambiguous=np.full(len(wall), summer), nonexistent=skipped)


def _first_instant(wall: np.ndarray, zone: ZoneInfo) -> np.ndarray:
    return _instants(wall, zone, summer=True, skipped="shift_forward").values.view(np.int64)


def _localised(
    line: Timeline, wall: np.ndarray, zone: ZoneInfo, contents: Callable[[np.ndarray], np.ndarray]
) -> np.ndarray:
    one, other = (_instants(wall, zone, summer=summer, skipped="NaT") for summer in (True, False))
    local, named = np.isnan(line.offset_s), line.zone_names != ""
    if (skipped := one.isna() & local).any():
        cause = f"this time does not exist in {zone}, as the clocks went forward; if the file keeps one offset all year"
        raise UnclearTime(f"{cause}, give it, like --timezone Etc/GMT-1 for UTC+1", int(skipped.argmax()))
    one_s, other_s = one.values.view(np.int64), other.values.view(np.int64)
    times, later = np.minimum(one_s, other_s), np.maximum(one_s, other_s)
    twice = (times != later) & local & ~named
    for clock_time in np.unique(wall[twice]):
        rows = np.flatnonzero(twice & (wall == clock_time))
        second = rows[_second_pass(rows, wall, contents(rows))]
        times[second] = later[second]
    for row in np.flatnonzero(named):
        found = stamps.instants(0, Clock(int(wall[row]), None, line.zone_names[row]), zone)
        if not found:
            raise UnclearTime(f"{line.zone_names[row]} is not the time in {zone} then; check --timezone", int(row))
        times[row] = found[0].timestamp()
    return times


def _second_pass(rows: np.ndarray, wall: np.ndarray, values: np.ndarray) -> np.ndarray:
    """Which of the rows with one repeated clock time came after the clocks went back. Only their order can tell."""
    same = np.array([np.array_equal(each, values[0], equal_nan=True) for each in values])
    if same.all():
        return np.arange(len(rows)) > 0
    near = np.flatnonzero(np.abs(wall - wall[rows[0]]) <= DAY_S)
    steps = np.sign(np.diff(wall[near]))
    rising, falling = (steps > 0).sum(), (steps < 0).sum()
    if min(rising, falling) > max(1, 0.15 * (rising + falling)) or rising == falling:
        cause = "this time comes twice as the clocks go back, and the rows are not in order; sort them or add offsets"
        raise UnclearTime(cause, int(rows[0]))
    return ~same if rising > falling else same
