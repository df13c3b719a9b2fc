"""A table with a row for each day and a column for each hour, half-hour or quarter, turned into a row for each."""

import re
import unicodedata
from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from dayahead.readers import stamps, vocabulary
from dayahead.readers.cells import Cells
from dayahead.readers.numbers import looks_numeric
from dayahead.readers.options import SeriesOptions
from dayahead.readers.surroundings import without_surroundings
from dayahead.readers.time_columns import find_time_columns
from dayahead.readers.timeline import PERIOD_LENGTHS_S
from dayahead.readers.units import heading, is_unit
from dayahead.size_limits import refusal, require_shape

_TITLE = re.compile(
    r"(?P<before>\D*?)(?P<time>\d{1,4}(?P<mark>[abx*](?![a-z]))?(?:[:h]\d\d(?::00)?)?(?:\s*[ap]m\b)?)"
    r"(?P<until>\s*(?:-|\N{EN DASH}|~|to)\s*\d{1,2}[ab]?(?:[:h]\d\d)?)?(?P<dst>\s*\(?dst\)?|\*)?(?P<after>\D*)"
)
_SHORT_WORDS = r"^(|p|q|qh|hh|pt|uhr|ч|点|hours|ending|beginning)$"
_FEWEST = 23


class _Title(NamedTuple):
    place: int
    time: str
    is_range: bool


def with_a_row_for_each_time(cells: Cells, options: SeriesOptions, remarks: list[str]) -> Cells:
    """Any other table comes back as it is."""
    if options.layout == "series-columns":
        return cells
    words, titles = _numbered_titles(cells.header)
    column = _time_column(titles, words) if len(titles) >= _FEWEST else None
    rest = sorted(set(range(len(cells.header))) - {title.place for title in titles})
    times = find_time_columns(cells.only(rest)) if column and rest else None
    if column is None or times is None or times.has_time_of_day:
        if options.layout:
            raise refusal(cells.file, "--layout: it has no column of dates beside a column for each hour of a day")
        return cells
    unit = next((word for word in words if is_unit(word) and word not in ("h", "min")), None)
    known = f"{vocabulary.HOURS}|{vocabulary.PERIODS}|{_SHORT_WORDS}"
    if not (options.layout or re.search(known, "_".join(word for word in words if word != unit))):
        first, last = (cells.header[titles[end].place] for end in (0, -1))
        remarks.append(f"{first} to {last} were read as daily series; for times of day, give --layout hour-columns")
        return cells
    cells = without_surroundings(cells, rest[times.date], remarks)
    if totals := [place for place in rest if place != rest[times.date] and _is_daily_figure(cells, place)]:
        remarks.append(f"figures for the whole day were left out: {', '.join(cells.header[n] for n in totals)}")
    remarks.append("each column was read as a time of day; --layout series-columns says otherwise")
    days, count = len(cells.row_numbers), len(titles)
    kept = cells.only([place for place in rest if place not in totals])
    require_shape(cells.file, days * count, len(kept.header) + 2)
    day, time = np.divmod(np.arange(days * count), count)
    values = pa.chunked_array([chunk for title in titles for chunk in cells.columns[title.place].chunks], pa.string())
    return replace(
        kept,
        header=[*kept.header, column[0], f"value ({unit})" if unit else "value"],
        columns=[
            *(each.take(day) for each in kept.columns),
            pa.chunked_array([column[1]]).take(time),
            values.take(time * days + day),
        ],
        row_numbers=cells.row_numbers[day],
    )


def _numbered_titles(header: list[str]) -> tuple[list[str], list[_Title]]:
    """The largest set of titles that differ only in a number or a time, and the words that they share."""
    families: dict[tuple[str, ...], list[_Title]] = {}
    for place, title in enumerate(header):
        if found := _TITLE.fullmatch(unicodedata.normalize("NFKC", title).lower().strip()):
            words = tuple(re.findall(r"[^\W_]+", f"{found['before']} {found['after']}"))
            time = found["time"] + "x" * bool(found["dst"] and not found["mark"])
            families.setdefault(words, []).append(_Title(place, time, bool(found["until"])))
    words = max(families, key=lambda each: len(families[each]), default=())
    return list(words), families.get(words, [])


def _time_column(titles: list[_Title], words: list[str]) -> tuple[str, list[str]] | None:
    """The title and the cells of a column that says the same as the titles, if these make up a day."""
    texts = [title.time for title in titles]
    stated = " ".join(word for word in words if not is_unit(word))
    if all(re.fullmatch(r"\d{4}", text) for text in texts):
        texts = [f"{text[:2]}:{text[2:]}" for text in texts]
    if titles[0].is_range:
        texts, stated = [text if re.search("[:h]", text) else f"{text}:00" for text in texts], "start"
    if all(re.fullmatch(r"\d+[abx*]?", text) for text in texts):
        counts = {int(text.rstrip("abx*")) for text in texts}
        whole = min(counts) <= 1 and len(counts) == max(counts) - min(counts) + 1
        return (f"period {stated}", texts) if whole and any(len(counts) in n for n in PERIOD_LENGTHS_S) else None
    with suppress(ValueError):
        seconds = [stamps.clock(text).seconds for text in texts]
        if seconds[0] and not seconds[-1] and stated != "start":
            texts[-1], seconds[-1] = "24:00", stamps.DAY_S
        if max(seconds) - min(seconds) >= 22 * 3600:
            return f"time {stated} {'ending' if seconds[-1] == stamps.DAY_S else 'start'}", texts
    return None


def _is_daily_figure(cells: Cells, place: int) -> bool:
    name = heading(cells.header[place]).name
    labels = f"{vocabulary.IDENTIFIER}|{vocabulary.CATEGORY}|{vocabulary.SERIES_NAME}"
    return not re.search(labels, name) and any(map(looks_numeric, cells.sample(place)))
