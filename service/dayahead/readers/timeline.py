"""What each row of a table of series says of its time."""

import re
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Literal, TypeVar

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from dayahead.errors import Fault, InputError
from dayahead.readers import stamps, vocabulary
from dayahead.readers.cells import Cells
from dayahead.readers.numbers import PLAIN_DIGITS
from dayahead.readers.stamps import DAY_S, Clock, Day
from dayahead.readers.time_columns import TimeColumns, is_end
from dayahead.readers.zones import offset_in

T = TypeVar("T")
Edge = Literal["start", "end"]
PERIOD_LENGTHS_S = {range(23, 26): 3600, range(46, 51): 1800, range(92, 101): 900}
"""By how many periods a day has."""
_COUNT = r"(?i)^(he?\s*)?\pN{1,4}([.,]0+)?\s*([abx*h時时시]|dst|bis)?$"


@dataclass(frozen=True)
class Timeline:
    """What each row says of its time, before any time zone is applied."""

    days: np.ndarray
    seconds: np.ndarray
    offset_s: np.ndarray
    """NaN for a local time."""
    zone_names: np.ndarray
    marks: np.ndarray
    """What tells the two passes of a repeated hour apart, such as the `x` of `02X`, a flag or a zone's name."""
    edge: Edge | None
    """Which end of its interval a row names, if the file tells."""
    counted_s: int = 0
    """If rows are numbered through the day, from 1, the length of one."""

    @property
    def wall(self) -> np.ndarray:
        return self.days * DAY_S + self.seconds

    def take(self, rows: np.ndarray) -> "Timeline":
        return replace(self, **{key: each[rows] for key, each in vars(self).items() if isinstance(each, np.ndarray)})


def read_timeline(cells: Cells, columns: TimeColumns, order: stamps.Order | None) -> Timeline:
    codes, found = _each(cells, columns.date, stamps.stamp)
    days = _days(cells, columns.date, codes, [day for day, _ in found], order)
    clocks = [clock or Clock(0) for _, clock in found]
    name = cells.names[columns.date if columns.clock is None else columns.clock]
    edge: Edge | None = "end" if is_end(name) else "start" if re.search(vocabulary.STARTING, name) else None
    counted_s = 0
    if columns.clock is not None:
        if pc.all(pc.match_substring_regex(pc.unique(cells.columns[columns.clock]), _COUNT)).as_py():
            codes, counts = _each(cells, columns.clock, _count)
            clocks, edge, counted_s = _counted(cells, columns.clock, [count for count, _ in counts], edge)
            clocks = [clock._replace(mark=mark) for clock, (_, mark) in zip(clocks, counts, strict=True)]
        else:
            codes, clocks = _each(cells, columns.clock, _clock)
    seconds, offsets, zone_names, marks = zip(*clocks, strict=True)
    line = Timeline(
        days,
        _with_closing_midnights(days, np.array(seconds)[codes]),
        np.array(offsets, dtype=float)[codes],
        np.array(zone_names)[codes],
        np.array(marks)[codes],
        edge,
        counted_s,
    )
    return _with_zone_and_flag(cells, columns, line)


def _with_zone_and_flag(cells: Cells, columns: TimeColumns, line: Timeline) -> Timeline:
    for place in (columns.zone, columns.flag):
        if place is not None and not (line.marks != "").any():
            codes, texts = _each(cells, place, str.lower)
            line = replace(line, marks=np.array([text[:10] for text in texts])[codes]) if len(texts) > 1 else line
    is_local = np.isnan(line.offset_s).all() and not re.search("utc|gmt", cells.names[columns.date])
    if columns.zone is not None and is_local and not line.counted_s:
        codes, offsets = _each(cells, columns.zone, offset_in)
        if len(offsets) > 1 and None not in offsets:
            return replace(line, offset_s=np.array(offsets, dtype=float)[codes])
    return line


def _with_closing_midnights(days: np.ndarray, seconds: np.ndarray) -> np.ndarray:
    """Some programs write 24:00 as 00:00 without moving the date on."""
    midnights = np.flatnonzero(seconds == 0)
    closing = (midnights > 0) & (days[midnights - 1] == days[midnights]) & (seconds[midnights - 1] >= DAY_S - 3600)
    return np.where(seconds == 0, DAY_S, seconds) if closing.all() and seconds[0] <= 3600 else seconds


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


def _count(text: str) -> tuple[int, str]:
    if not (digits := re.search(r"\d+", text.translate(PLAIN_DIGITS))):
        raise ValueError(f"{text!r} is not the number of an hour or a period")
    mark = re.search(r"([abx*]|dst|bis)$", text.lower())
    return int(digits[0]), mark[0] if mark else ""


def _clock(text: str) -> Clock:
    if re.fullmatch(r"[01]|0[.,]\d{3,}|0[.,](5|25|75)", text):  # a time of day as Excel holds it
        return Clock(round(float(text.replace(",", ".")) * 1440) * 60)
    hours = re.fullmatch(r"(\d\d?[abAB]?)\s*[-\N{EN DASH}]\s*\d\d?[abAB]?", text)
    return stamps.clock(f"{hours[1]}:00" if hours else text)


def _counted(cells: Cells, place: int, counts: list[int], edge: Edge | None) -> tuple[list[Clock], Edge | None, int]:
    """Hours 0 to 23, hours 1 to 24, periods 1 to 48 or 96, or 0000 to 2400."""
    low, high = min(counts), max(counts)
    if 100 < high <= 2400 and all(count % 100 < 60 for count in counts):
        return [Clock(count // 100 * 3600 + count % 100 * 60) for count in counts], edge, 0
    length = next((seconds for usual, seconds in PERIOD_LENGTHS_S.items() if high in usual), None)
    if re.search(vocabulary.HOURS, cells.names[place]) and high <= 25:
        length = 3600
    if length is None or (low == 0 and high * length > DAY_S):
        cause = f"counts from {low} to {high}, which is not a day of hours, half-hours or quarters; write clock times"
        raise InputError(Fault(cause, cells.file, column=cells.header[place]))
    if low == 0:
        return [Clock(count * length) for count in counts], edge or "start", 0
    if high * length >= DAY_S:
        edge = "end"
    return [Clock(count * length) for count in counts], edge, length
