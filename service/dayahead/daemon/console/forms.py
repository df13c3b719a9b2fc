"""An outage or an override, from what was typed into its form."""

from collections.abc import Mapping
from datetime import UTC, datetime
from zoneinfo import ZoneInfo

from dayahead.errors import InputError
from dayahead.system.assets import State
from dayahead.system.events import Outage, Override

KINDS = {
    "outage": "Outage",
    "derate": "Derate",
    State.ONLINE.value: "Override: online",
    State.BACKUP.value: "Override: backup",
    State.OFF.value: "Override: off",
}


def read_event(form: Mapping[str, str], zone: ZoneInfo) -> Outage | Override:
    """A time that comes twice, as the clocks go back, is read so that the window is the longer one."""
    kind, faults = form.get("kind", ""), list[str]()
    start = _instant("start", form.get("start", ""), zone, 0, faults)
    end = _instant("end", form.get("end", ""), zone, 1, faults)
    available_mw = _available_mw(kind, form.get("available_mw", "").strip(), faults)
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
