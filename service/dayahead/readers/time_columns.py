"""Which columns of a table of series tell the time."""

import re
from dataclasses import dataclass, replace

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from dayahead.readers import stamps, vocabulary
from dayahead.readers.cells import Cells
from dayahead.readers.stamps import Clock, Day
from dayahead.size_limits import refusal

_UNIT = r"(^|_)(mwh?|c|ms|pct|pu|wm2|hpa)$|_(h|min)$"
_WHOLE_DAYS = ((0, 23), (1, 24), (1, 25), (0, 47), (1, 48), (1, 50), (0, 95), (1, 96), (1, 100))
_ZONE_CELL = r"(?i)^((utc|gmt)?\s*[+-]\d\d?(:?\d\d)?|[a-z]{1,5}|[a-z]+/[a-z_/]+|\d\d?)?$"
_SUMMER_NAMES = {"EDT", "CDT", "MDT", "PDT", "ADT", "CEST", "EEST", "MESZ", "AEDT", "NZDT"}


@dataclass(frozen=True)
class TimeColumns:
    date: int
    clock: int | None
    unused: frozenset[int]
    """Other spellings of the time, such as the interval's end."""
    has_time_of_day: bool
    zone: int | None = None
    flag: int | None = None
    """It marks summer time, or the second pass of the repeated hour."""

    @property
    def places(self) -> set[int]:
        return {place for place in (self.date, self.clock, self.zone, self.flag, *self.unused) if place is not None}


def with_joined_date(cells: Cells) -> Cells:
    """Columns for the year, month and day become one date, and those for the hour and minute one time."""
    date, time = (vocabulary.YEAR, vocabulary.MONTH, vocabulary.DAY), (vocabulary.HOUR, vocabulary.MINUTE)
    for patterns, separator, title in ((date, "-", "date"), (time, ":", "time")):
        places = [place for pattern in patterns for place in cells.named(pattern)[:1]]
        if len(places) == len(patterns):
            joined = pc.binary_join_element_wise(*(pc.utf8_lpad(cells.columns[n], 2, "0") for n in places), separator)
            cells = _replaced(cells, places, f"{title} {cells.names[places[0]].partition('_')[2]}".strip(), joined)
    return cells


def with_joined_interval(cells: Cells) -> Cells:
    """An hour from 1 to 24 and the number of an interval within it become the time at which that interval ends."""
    hours, parts = cells.named(vocabulary.HOURS), cells.named(vocabulary.PERIODS)
    for hour, part in ((hour, part) for hour in hours for part in parts if hour != part):
        hour_of, part_of = _counts(cells, hour), _counts(cells, part)
        if hour_of is None or part_of is None or not (hour_of.min() >= 1 and hour_of.max() <= 24):
            continue
        if part_of.min() == 1 and part_of.max() in (2, 4, 6, 12):
            ends = pa.chunked_array([[f"{minute // 60}:{minute % 60:02}" for minute in range(1441)]])
            minutes = (hour_of - 1) * 60 + part_of * (60 // part_of.max())
            return _replaced(cells, [hour, part], f"{cells.header[hour]} ending", ends.take(minutes))
    return cells


def find_time_columns(cells: Cells) -> TimeColumns:
    names = cells.names
    samples = [cells.sample(place) for place in range(len(names))]
    dated = _date_columns(samples, names)
    if not dated:
        raise refusal(cells.file, "has no column of dates and times; write them like 2026-06-01 14:00")
    zone = next((n for n, sample in enumerate(samples) if _holds_zones(sample, names[n])), None)
    flag = next((n for n in cells.named(vocabulary.REPEAT_FLAG) if n not in dated and len(set(samples[n])) <= 2), None)
    others = [place for place in range(len(names)) if place not in (*dated, zone, flag)]
    clocks = [place for place in others if _holds_clocks(samples[place], names[place])]

    def merit(place: int) -> tuple[bool, ...]:
        timed = [clock for _, clock in _parsed(samples[place]) if clock]
        exact = bool(re.search("utc|gmt", names[place])) or any(clock.offset_s is not None for clock in timed)
        about_the_row = not re.search(vocabulary.PUBLISHED, names[place])
        plain = exact or bool(re.search(vocabulary.STARTING, names[place]))
        return about_the_row, _has_times(cells, place, timed), plain, not is_end(names[place]), exact

    date = max(dated, key=merit)
    timed = merit(date)[1]
    if not timed and not clocks:
        clocks = [place for place in others if _counts_through_the_day(cells, place, date)][:1]
    clocks.sort(key=lambda place: (":" not in samples[place][0], is_end(names[place])))
    clock = clocks[0] if clocks and not timed else None
    return TimeColumns(date, clock, frozenset({*dated, *clocks} - {date, clock}), timed or bool(clocks), zone, flag)


def is_end(name: str) -> bool:
    return bool(re.search(vocabulary.ENDING, name))


def _replaced(cells: Cells, places: list[int], title: str, column: pa.ChunkedArray) -> Cells:
    rest = cells.only([place for place in range(len(cells.header)) if place not in places])
    return replace(rest, header=[title, *rest.header], columns=[column, *rest.columns])


def _has_times(cells: Cells, place: int, sampled: list[Clock]) -> bool:
    """The first hundreds of rows of a long table may all be at midnight."""
    if not sampled or any(clock.seconds for clock in sampled):
        return bool(sampled)
    return any(clock and clock.seconds for _, clock in _parsed(pc.unique(cells.columns[place])[:200].to_pylist()))


def _date_columns(samples: list[list[str]], names: list[str]) -> list[int]:
    """A load can look like an Excel date, so bare numbers are dates only for want of anything better."""
    found = [place for place, sample in enumerate(samples) if 2 * len(_parsed(sample)) > len(sample)]
    bare = [place for place in found if re.fullmatch(r"\d+([.,]\d+)?(e0)?", samples[place][0])]
    labels = f"{_UNIT}|{vocabulary.IDENTIFIER}|{vocabulary.CATEGORY}"
    likely = [n for n in bare if (n == 0 or re.search(vocabulary.DATED, names[n])) and not re.search(_UNIT, names[n])]
    likely.sort(key=lambda place: bool(re.search(labels, names[place])))
    likely = likely or [n for n in bare if re.fullmatch(r"(19|20)\d{6}(\d\d){0,3}", samples[n][0])]
    return [place for place in found if place not in bare] or likely[:1] + [n for n in likely[1:] if is_end(names[n])]


def _holds_clocks(sample: list[str], name: str) -> bool:
    if sample and 2 * sum(bool(re.match(r"\d\d?(:\d\d|\s*[ap]m)", text, re.I)) for text in sample) > len(sample):
        return True
    named = re.search(f"{vocabulary.HOURS}|{vocabulary.PERIODS}", name) and not re.search(_UNIT, name)
    return bool(sample and named and 2 * sum(bool(re.match(r"(he?\s*)?\d", t, re.I)) for t in sample) > len(sample))


def _holds_zones(sample: list[str], name: str) -> bool:
    named = re.search(vocabulary.ZONE, name) or _SUMMER_NAMES & set(sample)
    return bool(sample and named) and all(re.match(_ZONE_CELL, text) for text in sample) and len(set(sample)) <= 2


def _counts_through_the_day(cells: Cells, place: int, date: int) -> bool:
    """A column of hours or periods under a title in any language."""
    if re.search(f"{_UNIT}|{vocabulary.IDENTIFIER}|{vocabulary.CATEGORY}", cells.names[place]):
        return False
    texts = pc.unique(cells.columns[place])[:200].to_pylist()
    counts = {int(found[1]) for text in texts if (found := re.fullmatch(r"(\d{1,3})[A-Za-z*]?", text))}
    if not counts or (min(counts), max(counts)) not in _WHOLE_DAYS or len(counts) < max(counts):
        return False
    return len(cells.row_numbers) > 12 * len(pc.unique(cells.columns[date]))


def _counts(cells: Cells, place: int) -> np.ndarray | None:
    whole = pc.all(pc.match_substring_regex(cells.columns[place], r"^[0-9]{1,2}$")).as_py()
    return cells.columns[place].cast(pa.int64()).to_numpy() if whole else None


def _parsed(sample: list[str]) -> list[tuple[Day, Clock | None]]:
    found = []
    for text in sample:
        try:
            found.append(stamps.stamp(text))
        except ValueError:
            continue
    return found
