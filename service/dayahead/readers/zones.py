"""The time zone that a file states: in the title of its times, in a column, or in the metadata around the table."""

import itertools
import re
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from datetime import datetime, timedelta, timezone
from typing import NamedTuple
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

import pyarrow.compute as pc

from dayahead.readers import vocabulary
from dayahead.readers.cells import Cells
from dayahead.readers.time_columns import TimeColumns
from dayahead.readers.units import heading
from dayahead.size_limits import refusal

Zone = ZoneInfo | timezone
Evidence = Callable[[ZoneInfo], bool]
"""Whether the file has a day of 23 or 25 hours where this zone has one."""


class _Region(NamedTuple):
    zone: str
    standard: str
    summer: str = ""
    prevailing: str = ""
    """The names of its clock time, whichever of the two is in force."""


_REGIONS = (
    _Region("Europe/Brussels", "CET MEZ", "CEST MESZ"),
    _Region("Europe/Helsinki", "EET", "EEST"),
    _Region("Europe/Lisbon", "WET", "WEST"),
    _Region("Europe/London", "GMT", "BST"),
    _Region("Europe/Moscow", "MSK"),
    _Region("America/Halifax", "AST", "ADT"),
    _Region("America/New_York", "EST", "EDT", "EPT ET"),
    _Region("America/Chicago", "CST", "CDT", "CPT CT"),
    _Region("America/Denver", "MST", "MDT", "MPT MT"),
    _Region("America/Los_Angeles", "PST", "PDT", "PPT PT"),
    _Region("America/Sao_Paulo", "BRT"),
    _Region("Africa/Johannesburg", "SAST"),
    _Region("Asia/Riyadh", "AST"),
    _Region("Asia/Dubai", "GST"),
    _Region("Asia/Jerusalem", "IST", "IDT"),
    _Region("Europe/Dublin", "GMT", "IST"),
    _Region("Asia/Karachi", "PKT"),
    _Region("Asia/Kolkata", "IST"),
    _Region("Asia/Shanghai", "CST"),
    _Region("Asia/Manila", "PST PHT"),
    _Region("Asia/Singapore", "SGT"),
    _Region("Asia/Seoul", "KST"),
    _Region("Asia/Tokyo", "JST"),
    _Region("Australia/Perth", "AWST"),
    _Region("Australia/Adelaide", "ACST", "ACDT"),
    _Region("Australia/Sydney", "AEST", "AEDT"),
    _Region("Pacific/Auckland", "NZST", "NZDT", "NZT"),
)
_NAMES = {name for region in _REGIONS for name in " ".join(region[1:]).split()}
_LOOSE = {"CET", "MEZ", "EET", "WET"}
"""Names of standard time that are commonly written for the clock time of the whole year."""
_UTC = (
    r"(?i)(?:(?<![a-z])|(?<=hour|time|date)|(?<=stamp|start))(?:utc|gmt)(?=time|date|hour|interval|[^a-z]|$)"
    r"(?:\s*([+-]\d\d?)(?::?(\d\d))?)?"
)
_SPELLED_OUT = r"(?i)\b(eastern|central|mountain|pacific|central european)( standard| daylight| prevailing)? time\b"
_ABOUT_THE_FILE = r"(?i)export|generated|creat|updat|print|download|retriev|publish|issued|erstellt|\bstand\b|\bas of\b"
_ABOUT_TIMES = r"(?i)time|hour|date|zone|zeit|heure|hora|\btz\b|\([A-Z/]{3,9}\)"
_OVERRIDE = "give --timezone with --override-zone"


def stated_zone(cells: Cells, columns: TimeColumns, given: ZoneInfo | None, changes: Evidence) -> Zone | None:
    """`given` settles what the statement leaves open, such as whose CST it is."""
    titles = " ".join(cells.header[place] for place in (columns.date, columns.clock) if place is not None)
    titles = re.sub(r"(?<=[a-z])(?=[A-Z])|_", " ", titles)
    statements = [re.sub(r"\b[a-z]{3,4}\b(?<!west)", lambda word: word[0].upper(), titles)]
    if columns.zone is not None:
        statements.append(_as_statement(" ".join(pc.unique(cells.columns[columns.zone])[:4].to_pylist())))
    try:
        for text in statements:
            if stated := _zone_in(text, given, changes):
                return stated
        if re.search(r"(?i)\b(local|lokal|locale)\b", titles) and given:
            return None
        found = {_offsets(zone): zone for zone in _in_metadata(cells.metadata, given, changes)}
    except ValueError as error:
        raise refusal(cells.file, f"{error}; {_OVERRIDE}") from None
    if len(found) > 1:
        raise refusal(cells.file, f"states the time zones {' and '.join(map(str, found.values()))}; {_OVERRIDE}")
    return next(iter(found.values()), None)


def offset_in(text: str) -> int | None:
    """The seconds in a zone column's `+02:00`, `UTC+2` or `2`."""
    found = re.search(_UTC, _as_statement(text))
    return _seconds(found) if found else None


def fixed_zone(offset_s: int) -> Zone:
    hours, rest = divmod(offset_s, 3600)
    if not -12 <= hours <= 14:
        raise ValueError(f"states an offset of {offset_s / 3600:g} h from UTC, which no zone has")
    return timezone(timedelta(seconds=offset_s)) if rest else ZoneInfo(f"Etc/GMT{-hours:+}" if hours else "UTC")


def _in_metadata(rows: Sequence[list[str]], given: ZoneInfo | None, changes: Evidence) -> Iterator[Zone]:
    """From `key, value` in a row, from keys above their values, or from a sentence."""
    pairs = [(row[0], row[1]) for row in rows if len(row) > 1]
    for keys, values in itertools.pairwise(rows):
        pairs += zip(keys, values, strict=False) if sum(map(bool, keys)) > 2 else ()
    pairs += [(key, value) for row in rows for key, _, value in [row[0].partition(":")]]
    facts = {heading(key).name: value.strip() for key, value in pairs if value.strip()}
    if re.fullmatch(r"-?\d{1,5}", seconds := facts.get("utc_offset_seconds", "")):
        yield fixed_zone(int(seconds))  # it holds throughout, whichever zone is named beside it
        return
    keyed = [_as_statement(value) for key, value in facts.items() if re.match(f"({vocabulary.ZONE})$", key)]
    sentences = (" ".join(filter(None, row)) for row in rows)
    about_times = [
        re.sub(r"\d:\d\d(:\d\d)?\s*([AP]M\s*)?[A-Z]{3,4}\b", "", text)  # the zone of one instant is not the table's
        for text in sentences
        if re.search(_ABOUT_TIMES, text) and not (re.search(_ABOUT_THE_FILE, text) and re.search(r"\d:\d\d", text))
    ]
    for text in keyed or about_times:
        if (zone := _zone_in(text, given, changes)) is None:
            continue
        # Windows names a zone after its standard offset, as in "(UTC+01:00) Amsterdam".
        is_standard = given is not None and _offsets(zone) == (min(_offsets(given)),) * 2
        yield given if given and is_standard and (re.search(r"\d\) [A-Z]", text) or changes(given)) else zone


def _as_statement(value: str) -> str:
    """A bare offset gains the `UTC` that it is counted from."""
    if found := re.fullmatch(r"([+-]?\d\d?)(?:\.([05]))?", value.strip()):
        return f"UTC{int(found[1]):+}{':30' * (found[2] == '5')}"
    return re.sub(r"^\s*(?=[+-]\d)", "UTC", value if "/" in value or " " in value else value.upper())


def _zone_in(text: str, given: ZoneInfo | None, changes: Evidence) -> Zone | None:
    for key in re.findall(r"\b[A-Z][A-Za-z]+/[A-Z][\w+/-]+", text):
        with suppress(ZoneInfoNotFoundError, ValueError, OSError):
            return ZoneInfo(key)
    text = re.sub(_SPELLED_OUT, lambda found: "".join(word[0] for word in found[0].upper().split()), text)
    names = set(re.findall(r"\b[A-Z]{2,4}\b", text)) & _NAMES
    names -= {"WEST"} - ({"WEST"} if "WET" in names else set())
    names = {
        name for name in names if len(name) > 2 or re.search(rf"^{name}$|\({name}\)|(?i:in|time|:) {name}\b", text)
    }
    utc = re.search(_UTC, text)
    if utc and len(names) < 2:
        return fixed_zone(_seconds(utc))
    if re.search(r"\bLST\b|(?i:local standard time)", text) and given:
        return fixed_zone(min(_offsets(given))) if len(set(_offsets(given))) > 1 and not changes(given) else given
    return _named(names, given, changes) if names else None


def _named(names: set[str], given: ZoneInfo | None, changes: Evidence) -> Zone:
    regions = [region for region in _REGIONS if names <= set(" ".join(region[1:]).split())]
    if not regions or (len(regions) > 1 and given is None):
        raise ValueError(f"states the time zone {'/'.join(sorted(names))}, which can be more than one")
    here = _offsets(given) if given else (0, 0)
    region = min(regions, key=lambda each: abs(min(_offsets(ZoneInfo(each.zone))) - min(here)))
    offsets = _offsets(zone := ZoneInfo(region.zone))
    zone = given if given and here == offsets else zone
    if names <= _LOOSE:
        return given if given and here == (min(offsets),) * 2 else zone
    for own, offset in ((region.standard, min(offsets)), (region.summer, max(offsets))):
        if names <= set(own.split()) and region.summer and not changes(zone):
            return fixed_zone(offset)
    return zone


def _seconds(found: re.Match[str]) -> int:
    hours, minutes = found[1] or "0", int(found[2] or 0)
    return int(hours) * 3600 + minutes * (-60 if hours.startswith("-") else 60)


def _offsets(zone: Zone) -> tuple[int, ...]:
    """In January and in July."""
    return tuple(int((zone.utcoffset(datetime(2025, month, 15)) or timedelta()).total_seconds()) for month in (1, 7))  # noqa: DTZ001
