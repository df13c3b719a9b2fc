"""Checks on what people and programs enter. Each lists every fault at once."""

import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from datetime import datetime, timedelta

from dayahead.errors import InputError
from dayahead.system import corrections
from dayahead.system.assets import State
from dayahead.system.events import Outage, Override, Report, objections
from dayahead.system.site import Site
from dayahead.system.toml import suggestion

LONGEST_TEXT = 500
CLOCK_SKEW = timedelta(minutes=5)


def check_event(site: Site, event: Outage | Override, others: Sequence[Outage | Override], now: datetime) -> None:
    check_text("reason", event.reason)
    refuse(instant_faults(start=event.start, end=event.end))
    faults = []
    if event.end <= event.start:
        faults.append("the end must be after the start")
    elif event.end <= now:
        faults.append("the end is in the past")
    faults += _outage_faults(site, event) if isinstance(event, Outage) else _override_faults(site, event, others)
    refuse(faults)


def check_correction(site: Site, correction: corrections.Correction, now: datetime) -> None:
    check_text("reason", correction.reason)
    refuse(instant_faults(start=correction.start, end=correction.end))
    faults, span = list(corrections.objections(site, correction)), correction.end - correction.start
    count, step = len(correction.values), site.settings.step
    if span <= timedelta():
        faults.append("the end must be after the start")
    elif correction.end <= now:
        faults.append("the end is in the past")
    elif count > 1 and span not in (count * step, count * timedelta(hours=1)):
        faults.append(f"{count} values were given, but the window has {span / step:g} intervals")
    if correction.kind in ("fixed_mw", "tie_schedule") and span > timedelta():
        midnight = site.day(correction.start.astimezone(site.region.zone).date()).start
        if any((edge - midnight) % step for part in correction.parts() for edge in part[:2]):
            faults.append(f"a set-point must start and end with an interval of {site.settings.step_min} min")
    if not correction.reason.strip():
        faults.append("a correction needs a reason")
    refuse(faults)


def check_reports(site: Site, reports: Sequence[Report], now: datetime) -> None:
    refuse(f"{report.unit}: {fault}" for report in reports for fault in _report_faults(site, report, now))


def check_text(name: str, text: str) -> None:
    if len(text) > LONGEST_TEXT:
        raise InputError(f"the {name} must have at most {LONGEST_TEXT} characters")


def refuse(faults: Iterable[str]) -> None:
    if found := list(faults):
        raise InputError(*found)


def instant_faults(**instants: datetime | None) -> Iterator[str]:
    for name, instant in instants.items():
        if instant is not None and instant.tzinfo is None:
            yield f"the {name} needs a UTC offset"
        elif instant is not None and not 1900 <= instant.year <= 2200:
            yield f"the {name} is outside the years 1900 to 2200"


def _outage_faults(site: Site, outage: Outage) -> Iterator[str]:
    capacity_mw = site.capacity_mw
    if outage.unit not in capacity_mw:
        yield f"there is no unit, plant or line {outage.unit!r}" + suggestion(outage.unit, list(capacity_mw))
    elif outage.unit in site.ambiguous_names:
        yield f"{outage.unit!r} names both a line and an asset; rename one of them in the tables"
    elif not 0 <= outage.available_mw < math.inf:
        yield "available_mw must be at least 0"
    elif (most_mw := capacity_mw[outage.unit]) and outage.available_mw >= most_mw:
        yield f"available_mw must be below the capacity of {outage.unit}, {most_mw:g} MW"


def _override_faults(site: Site, override: Override, others: Sequence[Outage | Override]) -> Iterator[str]:
    units = {unit.name: unit for unit in site.units}
    if override.unit not in units:
        yield f"there is no thermal unit {override.unit!r}" + suggestion(override.unit, list(units))
    elif override.state == State.UNAVAILABLE:
        yield "a unit can be ordered online, into backup or off; to make it unavailable, enter an outage"
    else:
        standing = [*site.overrides, *(other for other in others if isinstance(other, Override))]
        in_local_time = (replace(each, start=each.start.astimezone(site.region.zone)) for each in standing)
        yield from objections(override, units[override.unit], in_local_time)


def _report_faults(site: Site, report: Report, now: datetime) -> Iterator[str]:
    unit = next((unit for unit in site.units if unit.name == report.unit), None)
    if unit is None:
        yield "is not a thermal unit" + suggestion(report.unit, [unit.name for unit in site.units])
    elif not 0 <= report.power_mw <= 1.2 * unit.max_mw:
        yield f"power_mw must be from 0 to 120% of its {unit.max_mw:g} MW"
    if report.power_mw and report.state != State.ONLINE:
        yield f"cannot give power while {report.state}"
    if faults := list(instant_faults(time=report.time, since=report.since)):
        yield from faults
    elif report.time > now + CLOCK_SKEW:
        yield "the time is in the future"
    elif report.since and report.since > report.time:
        yield "since must not be after the time"
