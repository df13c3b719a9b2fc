"""An outage, an override or a correction, from what was typed into its form."""

import re
from collections.abc import Mapping
from datetime import UTC, datetime
from typing import cast
from zoneinfo import ZoneInfo

from dayahead.errors import InputError
from dayahead.system.assets import State
from dayahead.system.corrections import Correction, CorrectionKind, names_for
from dayahead.system.events import Outage, Override
from dayahead.system.site import Site

KINDS = {
    "outage": "Outage",
    "derate": "Derate",
    State.ONLINE.value: "Override: online",
    State.BACKUP.value: "Override: backup",
    State.OFF.value: "Override: off",
}
CORRECTIONS = {
    "forecast_by_mw": "Move a forecast by MW",
    "forecast_by_pct": "Move a forecast by %",
    "forecast_mw": "Set a forecast, MW",
    "fuel_price": "Fuel price, per GJ",
    "fuel_limit": "Fuel limit, GJ a day",
    "water_budget": "Water budget of the window, MWh",
    "water_level": "Water to keep in a reservoir, MWh",
    "tie_schedule": "Tie schedule: a firm flow in MW, import positive",
    "fixed_mw": "Fix a unit's output, MW",
    "reserve_policy": "Reserve policy",
}


def names_offered(site: Site, kind: str) -> list[str]:
    if kind in CORRECTIONS:
        return names_for(site, cast(CorrectionKind, kind))
    return list(site.capacity_mw) if kind in ("outage", "derate") else [unit.name for unit in site.units]


def read_correction(form: Mapping[str, str], zone: ZoneInfo, author: str) -> Correction:
    """Values are parted by line breaks or tabs. A comma could mark decimals or thousands, so it is refused."""
    kind, faults, values = form.get("kind", ""), list[str](), []
    start = _instant("start", form.get("start", ""), zone, 0, faults)
    end = _instant("end", form.get("end", ""), zone, 1, faults)
    pasted = form.get("values", "").strip()
    for number, text in enumerate(re.split(r"\r?\n|\t", pasted) if pasted else (), 1):
        try:
            values.append(float(text.replace("\N{MINUS SIGN}", "-")))
        except ValueError:
            faults.append(f"value {number}, {text[:20]!r}, is not a number such as -1234.5")
    if kind not in CORRECTIONS:
        faults.append("choose a kind of correction")
    if faults or start is None or end is None:
        raise InputError(*faults[:10])
    name, reason = form.get("unit", "").strip(), form.get("reason", "").strip()
    return Correction(cast(CorrectionKind, kind), name, start, end, tuple(values), reason, author)


def read_event(form: Mapping[str, str], zone: ZoneInfo) -> Outage | Override:
    """A time that comes twice, as the clocks go back, is read so that the window is the longer one."""
    kind, faults = form.get("kind", ""), list[str]()
    start = _instant("start", form.get("start", ""), zone, 0, faults)
    end = _instant("end", form.get("end", ""), zone, 1, faults)
    available_mw = _available_mw(kind, form.get("available_mw", form.get("values", "")).strip(), faults)
    if kind not in KINDS:
        faults.append("choose an outage, a derate or an override")
    if faults or start is None or end is None:
        raise InputError(*faults)
    window = form.get("unit", "").strip(), start, end, form.get("reason", "").strip()
    return Outage(*window, available_mw) if kind in ("outage", "derate") else Override(*window, state=State(kind))


def _instant(name: str, text: str, zone: ZoneInfo, fold: int, faults: list[str]) -> datetime | None:
    try:
        local = datetime.strptime(text, "%Y-%m-%dT%H:%M").replace(tzinfo=zone, fold=fold)
        instant = local.astimezone(UTC)
    except (ValueError, OverflowError):
        faults.append(f"the {name} must be a date and a time, such as 2026-06-01T14:00")
        return None
    if instant.astimezone(zone) != local:
        faults.append(f"the {name}, {local:%H:%M}, does not exist on that day, as the clocks go forward")
    return instant


def _available_mw(kind: str, text: str, faults: list[str]) -> float:
    if kind != "derate":
        if text:
            faults.append("the MW still available belong to a derate; choose Derate, or leave them empty")
        return 0.0
    try:
        return float(text)
    except ValueError:
        faults.append("a derate needs the MW still available, as a number")
        return 0.0
