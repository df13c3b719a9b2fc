"""What people tell the service about the days ahead."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from datetime import datetime

from dayahead.system.assets import State, ThermalUnit
from dayahead.system.time import Horizon


@dataclass(frozen=True)
class Window:
    unit: str
    start: datetime
    end: datetime
    reason: str = ""

    def intervals(self, horizon: Horizon) -> range:
        """The intervals that the window touches, even in part."""
        first = (self.start - horizon.start) // horizon.step
        last = -((horizon.start - self.end) // horizon.step)
        return range(max(0, first), min(horizon.count, last))


@dataclass(frozen=True)
class Outage(Window):
    """A thermal unit or a plant is out, or derated to `available_mw`."""

    available_mw: float = 0.0


@dataclass(frozen=True, kw_only=True)
class Override(Window):
    """A thermal unit is ordered online, into backup or off."""

    state: State


def takes_offline(event: Window, unit: ThermalUnit) -> bool:
    """Whether an outage or an order keeps this unit from being online. A derate to below its minimum does."""
    if isinstance(event, Outage):
        return event.unit == unit.name and not unit.can_run(event.available_mw)
    return event.unit == unit.name and isinstance(event, Override) and event.state != State.ONLINE


def objections(override: Override, unit: ThermalUnit, others: Iterable[Override]) -> Iterator[str]:
    """Why an override cannot stand."""
    if override.state == State.BACKUP and unit.backup_notice_min == float("inf"):
        yield f"{unit.name} cannot be held in backup, as it has no backup_notice_min"
    for other in others:
        overlaps = other.start < override.end and override.start < other.end
        if other.unit == override.unit and other.state != override.state and overlaps:
            yield f"{unit.name} is already ordered {other.state} from {other.start:%Y-%m-%d %H:%M %Z}"


@dataclass(frozen=True)
class Report:
    """What a unit was really doing at `time`, and since when."""

    unit: str
    time: datetime
    state: State
    power_mw: float = 0.0
    since: datetime | None = None


@dataclass(frozen=True)
class Spell:
    """An unbroken series of reports of one state. The output and `since` are those of the last."""

    unit: str
    state: State
    first: datetime
    last: datetime
    power_mw: float = 0.0
    since: datetime | None = None
