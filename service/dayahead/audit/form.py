"""The document itself: its intervals, assets and status, and the past that a re-plan copies."""

from collections.abc import Iterator, Sequence

from dayahead.audit.finding import ROUNDING_MW, Finding
from dayahead.audit.stretch import Stretch
from dayahead.plan.document import Plan
from dayahead.system.assets import State

_IDLE = (0, State.OFF, State.UNAVAILABLE)
_NEVER_IDLE = ("energy_mwh", "available_mw", "second_fuel_gj")
"""These fields say nothing of whether an asset is in use, and may come and go with the tables."""


def check_cover(stretch: Stretch) -> Iterator[Finding]:
    """The other rules can be checked only if these hold."""
    plan, site, revision = stretch.plan, stretch.site, stretch.revision
    day = site.day(plan.day).horizon(revision.horizon.step)
    if plan.times != [day.at(interval) for interval in range(day.count)] or plan.timezone != site.settings.timezone:
        sentence = f"The times of the plan are not the {day.count} intervals of {plan.day} in {site.settings.timezone}."
        yield Finding("intervals", "", day.start, sentence)
        return
    series = [target.series for target in site.targets(())]
    for names, held in (
        ([unit.name for unit in site.units], plan.units.keys() & revision.state.units.keys()),
        ([store.name for store in site.storage], plan.storage.keys()),
        ([store.name for store in site.reservoirs], revision.state.storage_mwh.keys()),
        ([plant.name for plant in site.hydro], plan.hydro.keys()),
        ([tie.name for tie in site.ties], plan.ties.keys()),
        ([plant.name for plant in site.plants], plan.renewables.keys()),
        ([load.name for load in site.interruptible], plan.interrupted_mw.keys()),
        (series, plan.forecasts.keys()),
    ):
        for name in names:
            if name not in held:
                yield stretch.finding("assets", name, revision.first, f"{name} is in the tables but not in the plan")


def check_form(stretch: Stretch) -> Iterator[Finding]:
    plan, site, first = stretch.plan, stretch.site, stretch.revision.first
    status = "shortfall" if plan.shortfalls else "degraded" if plan.notes else "ok"
    if plan.status != status:
        what = f"the plan has the status {plan.status}, but its shortfalls and notes make it {status}"
        yield stretch.finding("status", "", first, what)
    kinds = site.units, site.plants, site.storage, site.interruptible, site.hydro, site.ties
    known = {asset.name for assets in kinds for asset in assets}
    for (name, field), values in _columns(plan).items():
        if name and name not in known and field not in _NEVER_IDLE:
            for t in [t for t in stretch.intervals if values[t] not in _IDLE][:1]:
                yield stretch.finding("assets", name, t, f"{name} is not in the tables, but its {field} is {values[t]}")
    yield from _past(stretch)


def _past(stretch: Stretch) -> Iterator[Finding]:
    plan, first = stretch.plan, stretch.revision.first
    if (continued := stretch.revision.continued()) is None:
        return
    source = f"revision {continued.plan.revision}, which this plan continues"
    if continued.plan.times != plan.times:
        yield stretch.finding("past", "", 0, f"the intervals are not those of {source}")
        return
    old, new = _columns(continued.plan), _columns(plan)
    for name, field in old | new:
        was, now = old.get((name, field)), new.get((name, field))
        for t in range(first):
            if was and now:
                a, b = was[t], now[t]
                same = a == b if isinstance(a, str) or isinstance(b, str) else abs(a - b) <= ROUNDING_MW
            else:
                same = field in _NEVER_IDLE or (was or now or [])[t] in _IDLE
            if not same:
                whose = f"the {field} of {name}" if name else field
                yield stretch.finding("past", name, t, f"{whose} differs from {source}")
                break


def _columns(plan: Plan) -> dict[tuple[str, str], Sequence[float | State]]:
    """What the plan says of each interval, by asset and field."""
    columns: dict[tuple[str, str], Sequence[float | State]] = {
        ("", "load_mw"): plan.load_mw,
        ("", "unserved_mw"): plan.unserved_mw,
    }
    for name, part in plan.parts.items():
        columns |= {(name, field): values for field, values in part if isinstance(values, list)}
    columns |= {(name, "interrupted_mw"): values for name, values in plan.interrupted_mw.items()}
    columns |= {(name, "trajectory_mw"): values for name, values in plan.trajectory_mw.items()}
    for requirement in {shortfall.requirement for shortfall in plan.shortfalls} - {"fuel"}:
        amounts = {each.time: each.amount for each in plan.shortfalls if each.requirement == requirement}
        columns["", f"the shortfall `{requirement}`"] = [amounts.get(time, 0.0) for time in plan.times]
    return columns
