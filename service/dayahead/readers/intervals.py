"""From what the rows say of their time to intervals in UTC, through both clock changes. Times are Unix seconds."""

from collections.abc import Callable
from datetime import datetime

import numpy as np
import pandas as pd

from dayahead.readers.clock_changes import (
    HOUR_S,
    SkippedHour,
    UnclearTime,
    day_lengths,
    first_instant,
    instants,
    is_skipped,
    second_pass,
)
from dayahead.readers.stamps import DAY_S
from dayahead.readers.timeline import Edge, Timeline
from dayahead.readers.zones import Zone


def intervals(
    line: Timeline, zone: Zone | None, edge: Edge | None, contents: Callable[[np.ndarray], np.ndarray]
) -> tuple[np.ndarray, np.ndarray, Edge]:
    """Each row's start and length. `contents` gives the values of the rows at some positions."""
    wall = line.wall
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
        if isinstance(failures[0], SkippedHour) and isinstance(failures[1], SkippedHour):
            failures[0].candidates += failures[1].candidates
        raise failures[0]
    return max(readings, key=lambda times: len(np.unique(times)))


def _numbered(line: Timeline, zone: Zone, placed: Callable[[np.ndarray | int], np.ndarray]) -> np.ndarray:
    """On a day of 23 or 25 hours, rows are either counted from midnight or named after the clock."""
    day_s = day_lengths(line.days, zone)
    last = pd.Series(line.seconds).groupby(line.days).transform("max").to_numpy()
    if (beyond := line.seconds > np.maximum(day_s, DAY_S)).any():
        raise UnclearTime(f"this day is not that long in {zone}; check --timezone", int(beyond.argmax()))
    unfinished = (day_s != DAY_S) & (last < np.minimum(day_s, DAY_S))
    if (last[day_s != DAY_S] == DAY_S).any() or _follows_the_clock(line.take(np.flatnonzero(unfinished)), zone):
        return _from_ends(line.wall, placed)
    return first_instant(line.days * DAY_S, zone) + line.seconds - line.counted_s


def _follows_the_clock(line: Timeline, zone: Zone) -> bool:
    """Whether a day that stops early has a marked hour, or leaves out just the hour that the clocks skip."""
    if not len(line.days):
        return False
    absent = np.setdiff1d(np.arange(line.wall.min(), line.wall.max(), line.counted_s), line.wall)
    return len(set(line.marks)) > 1 or (len(absent) > 0 and bool(is_skipped(absent - line.counted_s, zone).all()))


def _localised(
    line: Timeline, wall: np.ndarray, zone: Zone, contents: Callable[[np.ndarray], np.ndarray]
) -> np.ndarray:
    one, other = (instants(wall, zone, summer=summer, skipped="NaT") for summer in (True, False))
    local, named = np.isnan(line.offset_s), line.zone_names != ""
    if (skipped := np.isnat(one) & local).any():
        raise SkippedHour(zone, [skipped])
    one_s, other_s = one.view(np.int64), other.view(np.int64)
    times, later = np.minimum(one_s, other_s), np.maximum(one_s, other_s)
    twice = (times != later) & local & ~named
    for day in np.unique(wall[twice] // DAY_S):
        near = np.flatnonzero(np.abs(wall // DAY_S - day) <= 1)
        for clock_time in np.unique(wall[near][twice[near]]):
            rows = np.flatnonzero(twice[near] & (wall[near] == clock_time))
            try:
                second = near[rows[second_pass(rows, wall[near], line.marks[near], contents(near[rows]))]]
            except UnclearTime as error:
                raise UnclearTime(str(error), int(near[rows[0]])) from None
            times[second] = later[second]
    if named.any():
        rows = np.flatnonzero(named)
        fits, fits_later = (_names(each[rows], wall[rows], zone) == line.zone_names[rows] for each in (times, later))
        if (wrong := rows[~fits & ~fits_later]).size:
            cause = f"{line.zone_names[wrong[0]]} is not the time in {zone} then; check --timezone"
            raise UnclearTime(cause, int(wrong[0]))
        times[rows[~fits]] = later[rows[~fits]]
    return times


def _names(times: np.ndarray, wall: np.ndarray, zone: Zone) -> np.ndarray:
    """The zone's abbreviation at each instant, looked up once for each offset in each day."""
    _, firsts, position = np.unique(wall // DAY_S * 4 * DAY_S + wall - times, return_index=True, return_inverse=True)
    return np.array([datetime.fromtimestamp(time, zone).tzname() for time in times[firsts].tolist()])[position]
