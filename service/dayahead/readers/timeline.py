"""Finding a series table's time columns, and reading its rows' clock times."""

import re
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Literal, TypeVar
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from dayahead.errors import Fault, InputError
from dayahead.readers import stamps
from dayahead.readers.cells import Cells
from dayahead.readers.numbers import PLAIN_DIGITS
from dayahead.readers.stamps import DAY_S, Clock, Day
from dayahead.readers.units import heading

T = TypeVar("T")
Edge = Literal["start", "end"]
_DATED = r"time|date|stamp|period|interval|day|datum|zeit|fecha|mtu|utc|start|(^|_)end|تاريخ|وقت|^ts$|^$"
_HOURS = r"(^|_)(hour|hr|he|hb|hora|heure|stunde|uur|ora|time|الساعة|ساعة)(_|$)|^h$|^hour(end|begin)"
_PERIODS = r"(^|_)(period|interval|quarter|sp|isp)(_|$)"
_ENDING = r"(^|_)(end|ending|ended|he|to|until|bis|hourending)(_|$)"
_UNIT = r"(^|_)(mwh?|c|ms|pct|pu|wm2|hpa)$|_(h|min)$"
_STARTING = r"(^|_)(start|starting|begin|beginning|hb|from|von)(_|$)"


@dataclass(frozen=True)
class Timeline:
    """What each row says of its time, before any time zone is applied."""

    days: np.ndarray
    seconds: np.ndarray
    offset_s: np.ndarray
    """NaN for a local time."""
    zone_names: np.ndarray
    edge: Edge | None
    """Which end of its interval a row names, if the file tells."""
    counted_s: int = 0
    """If rows are numbered through the day, from 1, the length of one."""


@dataclass(frozen=True)
class TimeColumns:
    date: int
    clock: int | None
    unused: frozenset[int]
    """Other spellings of the time, such as the interval's end."""

    @property
    def places(self) -> set[int]:
        return {self.date, *self.unused} | ({self.clock} if self.clock is not None else set())


def with_joined_date(cells: Cells) -> Cells:
    """Columns for the year, month and day become one date, and those for the hour and minute one time."""
    for names, separator, title in ((("year", "month", "day"), "-", "date"), (("hour", "minute"), ":", "time")):
        found = [heading(each).name for each in cells.header]
        if set(names) <= set(found):
            places = [found.index(name) for name in names]
            joined = pc.binary_join_element_wise(*(pc.utf8_lpad(cells.columns[n], 2, "0") for n in places), separator)
            rest = [place for place in range(len(found)) if place not in places]
            header, columns = [cells.header[n] for n in rest], [cells.columns[n] for n in rest]
            cells = replace(cells, header=[title, *header], columns=[joined, *columns])
    return cells


def find_time_columns(cells: Cells) -> TimeColumns:
    names = [heading(title).name for title in cells.header]
    samples = [column.filter(pc.not_equal(column, ""))[:200].to_pylist() for column in cells.columns]
    dated = _date_columns(samples, names)
    if not dated:
        raise InputError(Fault("has no column of dates and times; write them like 2026-06-01 14:00", cells.file))
    clocks = [n for n, sample in enumerate(samples) if n not in dated and _holds_clocks(sample, names[n])]

    def merit(place: int) -> tuple[bool, bool, bool]:
        timed = [clock for _, clock in _parsed(samples[place]) if clock]
        exact = "utc" in names[place] or any(clock.offset_s is not None for clock in timed)
        return any(clock.seconds for clock in timed), not _is_end(names[place]), exact

    date = max(dated, key=merit)
    clocks.sort(key=lambda place: (":" not in samples[place][0], _is_end(names[place])))
    clock = clocks[0] if clocks and not merit(date)[0] else None
    return TimeColumns(date, clock, frozenset({*dated, *clocks} - {date, clock}))


def stated_zone(cells: Cells, columns: TimeColumns) -> ZoneInfo | None:
    """A header such as `Time (UTC)` or `Time (UTC+3)`."""
    titles = " ".join(cells.header[place] for place in (columns.date, columns.clock) if place is not None).lower()
    found = re.search(r"(?<![a-z])(?:utc|gmt)\s*([+-]\d\d?)?(:?\d\d)?(?![a-z])", titles)
    if not found or int((found[2] or "0").lstrip(":")) or not -12 <= (hours := int(found[1] or 0)) <= 14:
        return None
    return ZoneInfo(f"Etc/GMT{-hours:+}" if hours else "UTC")


def read_timeline(cells: Cells, columns: TimeColumns, order: stamps.Order | None) -> Timeline:
    codes, found = _each(cells, columns.date, stamps.stamp)
    days = _days(cells, columns.date, codes, [day for day, _ in found], order)
    clocks = [clock or Clock(0) for _, clock in found]
    name = heading(cells.header[columns.date if columns.clock is None else columns.clock]).name
    edge: Edge | None = "end" if _is_end(name) else "start" if re.search(_STARTING, name) else None
    counted_s = 0
    if columns.clock is not None:
        if pc.all(pc.match_substring_regex(cells.columns[columns.clock], r"^(?i:he?\s*)?\pN{1,4}([.,]0+)?$")).as_py():
            codes, counts = _each(cells, columns.clock, _count)
            clocks, edge, counted_s = _counted(cells, columns.clock, counts, edge)
        else:
            codes, clocks = _each(cells, columns.clock, _clock)
    seconds, offsets, zone_names = (np.array(each)[codes] for each in zip(*clocks, strict=True))
    return Timeline(days, _with_closing_midnights(days, seconds), offsets.astype(float), zone_names, edge, counted_s)


def _date_columns(samples: list[list[str]], names: list[str]) -> list[int]:
    """A load can look like an Excel date, so bare numbers are dates only for want of anything better."""
    found = [place for place, sample in enumerate(samples) if 2 * len(_parsed(sample)) > len(sample)]
    bare = [place for place in found if re.fullmatch(r"\d+([.,]\d+)?(e0)?", samples[place][0])]
    likely = [n for n in bare if (n == 0 or re.search(_DATED, names[n])) and not re.search(_UNIT, names[n])]
    return [place for place in found if place not in bare] or likely[:1] + [n for n in likely[1:] if _is_end(names[n])]


def _is_end(name: str) -> bool:
    return bool(re.search(_ENDING, name))


def _with_closing_midnights(days: np.ndarray, seconds: np.ndarray) -> np.ndarray:
    """Some programs write 24:00 as 00:00 without moving the date on."""
    midnights = np.flatnonzero(seconds == 0)
    closing = (midnights > 0) & (days[midnights - 1] == days[midnights]) & (seconds[midnights - 1] >= DAY_S - 3600)
    return np.where(seconds == 0, DAY_S, seconds) if closing.all() and seconds[0] <= 3600 else seconds


def _holds_clocks(sample: list[str], name: str) -> bool:
    if sample and 2 * sum(bool(re.match(r"\d\d?(:\d\d|\s*[ap]m)", text, re.I)) for text in sample) > len(sample):
        return True
    named = re.search(f"{_HOURS}|{_PERIODS}", name) and not re.search(_UNIT, name)
    return bool(sample and named and 2 * sum(bool(re.match(r"(he?\s*)?\d", t, re.I)) for t in sample) > len(sample))


def _parsed(sample: list[str]) -> list[tuple[Day, Clock | None]]:
    found = []
    for text in sample:
        try:
            found.append(stamps.stamp(text))
        except ValueError:
            continue
    return found


def _each(cells: Cells, place: int, parse: Callable[[str], T]) -> tuple[np.ndarray, list[T]]:
    """Parse each distinct text once: every row's position among the results, and the results."""
    codes, texts = pd.arrays.ArrowExtensionArray(cells.columns[place]).factorize()
    found, faults = [], []
    for code, text in enumerate(pa.array(texts).to_pylist()):
        try:
            found.append(parse(text))
        except ValueError as error:
            faults.append(_fault(cells, place, codes == code, str(error) if text else "is empty"))
            if len(faults) == 5:
                break
    if faults:
        raise InputError(*faults)
    return codes, found


def _fault(cells: Cells, place: int, rows: np.ndarray, cause: str) -> Fault:
    return Fault(cause, cells.file, int(cells.row_numbers[rows.argmax()]), cells.header[place] or None)


def _days(cells: Cells, place: int, codes: np.ndarray, found: list[Day], order: stamps.Order | None) -> np.ndarray:
    date_order = order or stamps.order_of(set(found))
    days = np.array([day.read(date_order) for day in found], dtype=float)[codes]
    mixed = {day.day_first is None for day in found if None in (day.day_first, day.month_first)} == {True, False}
    if mixed:
        raise InputError(
            Fault("some dates have the day first and some the month", cells.file, column=cells.header[place])
        )
    if (unread := np.isnan(days)).any():
        text = repr(cells.columns[place][int(unread.argmax())].as_py())
        cause = f"{text} could have the day or the month first; give --dates day-first or --dates month-first"
        raise InputError(_fault(cells, place, unread, f"{text} is not a {order} date" if order else cause))
    return days.astype(np.int64)


def _count(text: str) -> int:
    if not (digits := re.search(r"\d+", text.translate(PLAIN_DIGITS))):
        raise ValueError(f"{text!r} is not the number of an hour or a period")
    return int(digits[0])


def _clock(text: str) -> Clock:
    if re.fullmatch(r"[01]|0[.,]\d{3,}|0[.,](5|25|75)", text):  # a time of day as Excel holds it
        return Clock(round(float(text.replace(",", ".")) * 1440) * 60)
    return stamps.clock(text)


def _counted(cells: Cells, place: int, counts: list[int], edge: Edge | None) -> tuple[list[Clock], Edge | None, int]:
    """Hours 0 to 23, hours 1 to 24, periods 1 to 48 or 96, or 0000 to 2400."""
    low, high = min(counts), max(counts)
    if 100 < high <= 2400 and all(count % 100 < 60 for count in counts):
        return [Clock(count // 100 * 3600 + count % 100 * 60) for count in counts], edge, 0
    lengths = {range(23, 26): 3600, range(46, 51): 1800, range(92, 101): 900}
    length = next((seconds for usual, seconds in lengths.items() if high in usual), None)
    if re.search(_HOURS, heading(cells.header[place]).name) and high <= 25:
        length = 3600
    if length is None or (low == 0 and high * length > DAY_S):
        cause = f"counts from {low} to {high}, which is not a day of hours, half-hours or quarters; write clock times"
        raise InputError(Fault(cause, cells.file, column=cells.header[place]))
    if low == 0:
        return [Clock(count * length) for count in counts], edge or "start", 0
    if high * length >= DAY_S:
        edge = "end"
    return [Clock(count * length) for count in counts], edge, length
