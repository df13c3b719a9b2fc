"""What runs along a chart, and the scale that runs up it."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from datetime import datetime
from zoneinfo import ZoneInfo

MOST_TICKS = 9
MULTIPLES = {10**12: "trillion", 10**9: "billion"}


@dataclass(frozen=True)
class Axis:
    """Slots of equal width, one for each value of a series."""

    labels: Sequence[str]
    """Shown on hover."""
    ticks: Sequence[tuple[float, str]]
    """A position, in slots from the left edge, and its text."""
    title: str = ""

    @classmethod
    def of_names(cls, names: Iterable[object], title: str = "") -> Axis:
        labels = [str(name) for name in names]
        every = math.ceil(len(labels) / 12) or 1
        return cls(labels, [(slot + 0.5, labels[slot]) for slot in range(0, len(labels), every)], title)

    @classmethod
    def of_times(cls, starts: Iterable[datetime], timezone: str) -> Axis:
        """Consecutive intervals, labelled in local time."""
        local = [start.astimezone(ZoneInfo(timezone)) for start in starts]
        days = {time.date(): slot for slot, time in reversed(list(enumerate(local)))}
        form = "%a %d %b %H:%M" if len(days) > 1 else "%H:%M"
        repeats = Counter(time.replace(tzinfo=None) for time in local)  # an hour comes twice when the clocks go back
        labels = [time.strftime(form + " %Z" * (repeats[time.replace(tzinfo=None)] > 1)) for time in local]
        if len(days) > 2:
            midnights = [slot for slot in sorted(days.values()) if local[slot].hour <= 1]
            ticks = [(slot, f"{local[slot]:%d %b}") for slot in midnights[:: math.ceil(len(days) / MOST_TICKS)]]
        else:
            every_h = 6 if len(days) > 1 else 3
            ticks = [(slot, f"{t:%H:%M}") for slot, t in enumerate(local) if not (t.minute or t.hour % every_h)]
        return cls(labels, ticks, timezone)

    def percent(self, position: float) -> str:
        return f"{round(100 * position / len(self.labels), 3):g}%"


@dataclass(frozen=True)
class Scale:
    """A range that ends on round numbers."""

    low: float
    high: float
    step: float

    @classmethod
    def covering(cls, low: float, high: float) -> Scale:
        if math.isclose(low, high, rel_tol=1e-6, abs_tol=1e-6):
            low, high = (min(low, 0), max(high, 0)) if abs(high) > 1e-5 else (0, 1)
        rough = (high - low) / 6
        power = 10.0 ** math.floor(math.log10(rough))
        step = next(factor * power for factor in (1, 2, 5, 10) if factor * power >= rough * (1 - 1e-9))
        # A sliver below zero, such as a battery charging, is not worth a whole step of empty chart.
        floor = low if -step / 2 < low < 0 < high else math.floor(low / step + 1e-9) * step
        return cls(floor, math.ceil(high / step - 1e-9) * step, step)

    @property
    def ticks(self) -> list[float]:
        return [n * self.step for n in range(math.ceil(self.low / self.step - 1e-6), round(self.high / self.step) + 1)]

    @property
    def decimals(self) -> int:
        """As many as tell the ticks apart."""
        return _decimals(self.step)

    @property
    def multiple(self) -> int:
        """What the labels count in, so that those of a large amount of money fit beside the chart."""
        return next((size for size in MULTIPLES if max(-self.low, self.high) >= size), 1)

    @property
    def labels(self) -> list[str]:
        """One for each tick."""
        return [f"{tick / self.multiple:z,.{_decimals(self.step / self.multiple)}f}" for tick in self.ticks]

    def caption(self, unit: str) -> str:
        return f"{MULTIPLES.get(self.multiple, '')} {unit}".strip()

    def depth(self, value: float) -> float:
        """How far below the top a value lies, in percent."""
        return round(100 * (self.high - value) / (self.high - self.low), 2)


def _decimals(step: float) -> int:
    return max(0, -math.floor(math.log10(step) + 1e-9))
