"""The hour that the clocks skip and the hour that they repeat. Wall times are seconds since 1970 on the local clock."""

from typing import Literal
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd

from dayahead.readers.stamps import DAY_S
from dayahead.readers.timeline import Timeline
from dayahead.readers.zones import Zone

HOUR_S = 3600
Verdict = Literal["empty", "filler", "unknown", "measured"]
"""What the rows in a skipped hour hold, from the most harmless to drop to the least."""
_NEAR_S = 6 * HOUR_S


class UnclearTime(ValueError):
    """The time of the row at `position` cannot be told."""

    def __init__(self, cause: str, position: int | None = None) -> None:
        super().__init__(cause)
        self.position = position


class SkippedHour(UnclearTime):
    """Some rows are in an hour that does not exist. `candidates` has a mask of them for each way to read the times."""

    def __init__(self, zone: Zone, candidates: list[np.ndarray]) -> None:
        super().__init__(f"this time does not exist in {zone}, as the clocks went forward", int(candidates[0].argmax()))
        self.candidates = candidates


def instants(wall: np.ndarray, zone: Zone, *, summer: bool, skipped: Literal["shift_forward", "NaT"]) -> np.ndarray:
    naive = pd.DatetimeIndex(wall.astype("datetime64[s]"))
    name = zone.key if isinstance(zone, ZoneInfo) else zone  # pandas is far quicker with a zone's name
    return naive.tz_localize(name, ambiguous=np.full(len(wall), summer), nonexistent=skipped).values


def first_instant(wall: np.ndarray, zone: Zone) -> np.ndarray:
    return instants(wall, zone, summer=True, skipped="shift_forward").view(np.int64)


def day_lengths(days: np.ndarray, zone: Zone) -> np.ndarray:
    distinct, position = np.unique(days, return_inverse=True)
    return (first_instant((distinct + 1) * DAY_S, zone) - first_instant(distinct * DAY_S, zone))[position]


def is_skipped(wall: np.ndarray, zone: Zone) -> np.ndarray:
    return np.isnat(instants(wall, zone, summer=True, skipped="NaT"))


def is_repeated(wall: np.ndarray, zone: Zone) -> np.ndarray:
    one, other = (instants(wall, zone, summer=summer, skipped="NaT").view(np.int64) for summer in (True, False))
    return one != other


def near_repeated_hour(wall: np.ndarray, zone: Zone) -> np.ndarray:
    """The rows that may rightly share a time with another, whether they name their start or their end."""
    distinct, position = np.unique(wall, return_inverse=True)
    return (is_repeated(distinct, zone) | is_repeated(distinct - 1, zone))[position]


def follows_clock_changes(line: Timeline, zone: Zone) -> bool:
    """Whether the file lacks the zone's skipped hour, or has its repeated hour twice."""
    walls, counts = np.unique(line.wall, return_counts=True)
    repeated = near_repeated_hour(walls, zone)
    if repeated.any() and counts[repeated].max() >= 2 * np.median(counts):
        return True
    days, times = np.unique(line.days[np.unique(line.wall, return_index=True)[1]], return_counts=True)
    length = day_lengths(days, zone)
    usual = times[length == DAY_S].max(initial=24)
    return bool(((length != DAY_S) & (times * DAY_S == usual * length)).any())


def padding(line: Timeline, zone: Zone, values: np.ndarray) -> np.ndarray:
    """Rows without a value, or with zeros, that only fill a fixed form: a 25th hour on a day that has 24."""
    blank = ~np.nan_to_num(values).any(axis=1)
    if not blank.any() or not (line.counted_s or (line.marks != "").any()):
        return np.zeros(len(blank), bool)
    length = day_lengths(line.days, zone)
    extra = (length <= DAY_S) & np.isin(line.marks, ("a", "b", "x", "*")) & (line.marks != _usual(line.marks))
    extra &= pd.Series(line.wall).duplicated(keep=False).to_numpy()
    if line.counted_s:
        # A short day's last hour is padding only if its hours are counted on through the one that is skipped.
        counted_on = line.days[~blank & is_skipped(line.wall - line.counted_s, zone)]
        extra |= (line.seconds > length) & ((length >= DAY_S) | (line.seconds > DAY_S) | np.isin(line.days, counted_on))
    return blank & extra


def verdict(wall: np.ndarray, skipped: np.ndarray, values: np.ndarray) -> Verdict:
    """Filler is zeros, or a copy of a row next to the hour, in series that otherwise change from row to row."""
    filled = np.isfinite(values).any(axis=1)
    found: set[Verdict] = set()
    for day in np.unique(wall[skipped & filled] // DAY_S):
        inside = np.flatnonzero(skipped & filled & (wall // DAY_S == day))
        near = np.flatnonzero(~skipped & filled & (np.abs(wall - wall[inside[0]]) <= _NEAR_S))
        near = near[np.unique(wall[near], return_index=True)[1]]
        telling = (np.abs(np.diff(values[near], axis=0)) > 0).all(axis=0) & np.isfinite(values[inside]).any(axis=0)
        if len(near) < 2 or not telling.any():
            found.add("unknown")
            continue
        after = np.searchsorted(wall[near], wall[inside[0]])
        beside = np.isin(np.arange(len(near)), (after - 1, after))
        own, around = values[inside][:, telling], values[near][:, telling]
        sources = (np.abs(wall[inside, None] - wall[near]) == HOUR_S) | beside
        copied = ((own[:, None] == around).all(axis=2) & sources).any()
        found.add("filler" if copied or (not own.any() and around.all()) else "measured")
    order: tuple[Verdict, ...] = ("measured", "filler", "unknown")
    return next((each for each in order if each in found), "empty")


def second_pass(rows: np.ndarray, wall: np.ndarray, marks: np.ndarray, values: np.ndarray) -> np.ndarray:
    """Which of the `rows` with one repeated clock time came after the clocks went back, by their marks or order.

    `DST` marks summer time in some files and the extra hour in others, so a mark is judged by the hours before.
    """
    near = np.flatnonzero(np.abs(wall - wall[rows[0]]) <= DAY_S)
    own, before = marks[rows], marks[near[wall[near] < wall[rows[0]] - HOUR_S]]
    summer = _usual(before) if len(before) else "" if "" in own else None
    if summer is not None and (own != summer).any():
        return own != (summer if summer in own else "a")
    same = np.array([np.array_equal(each, values[0], equal_nan=True) for each in values])
    if same.all():
        return np.arange(len(rows)) > 0
    steps = np.sign(np.diff(wall[near]))
    rising, falling = (steps > 0).sum(), (steps < 0).sum()
    if min(rising, falling) > max(1, 0.15 * (rising + falling)) or rising == falling:
        cause = "this time comes twice as the clocks go back, and the rows are not in order; sort them or add offsets"
        raise UnclearTime(cause, int(rows[0]))
    return ~same if rising > falling else same


def _usual(marks: np.ndarray) -> str:
    distinct, counts = np.unique(marks, return_counts=True)
    return str(distinct[counts.argmax()])
