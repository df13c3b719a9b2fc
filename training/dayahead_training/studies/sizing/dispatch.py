"""The hourly operation of many designs at once.

The battery takes every surplus and covers every deficit that it can. No other operation leaves less unserved, since
stored energy only loses by waiting. Charge is counted above the floor that the depth of discharge sets.
"""

from dataclasses import dataclass

import numpy as np

from dayahead.arrays import Floats
from dayahead_training.studies.sizing.problem import Problem


@dataclass(frozen=True)
class Operation:
    """One design's hours."""

    generated_kw: Floats
    """A column for PV and one for wind, before curtailment."""
    stored_kwh: Floats
    unserved_kw: Floats
    curtailed_kw: Floats


class Dispatch:
    """Inside, arrays run by hour of the day, then by day, then by design, so that each step takes all days at once."""

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        battery, hours = problem.battery, len(problem.demand_kw)
        self._charging, self._discharging = battery.charge_efficiency, battery.discharge_efficiency
        self._retention = 1 - battery.self_discharge_per_h
        self._usable_kwh = problem.ratings[2] * battery.depth_of_discharge
        self._initial_kwh = max(self._usable_kwh - problem.ratings[2] * (1 - (problem.initial_charge or 0)), 0)
        # A row for each hour, which gives the surplus when multiplied by (PV, wind, 1). Idle hours fill the last day.
        terms = np.column_stack([problem.shares * problem.ratings[:2], -problem.demand_kw])
        self._terms = np.pad(terms, ((0, -hours % 24), (0, 0)))
        self._terms_by_hour = np.ascontiguousarray(self._terms.reshape(-1, 24, 3).swapaxes(0, 1))

    def lpsp(self, sizes: Floats) -> Floats:
        """The loss of power supply probability of each row of sizes: the share of the demand that goes unserved."""
        lacking_kwh = np.maximum(-self._levels(sizes), 0).sum(axis=(0, 1))
        return lacking_kwh * self._discharging / self.problem.demand_kw.sum()

    def operate(self, sizes: Floats) -> Operation:
        hours, room_kwh = len(self.problem.demand_kw), self._usable_kwh * sizes[2]
        level = self._levels(sizes[None])[:, :, 0].T.ravel()[:hours]
        return Operation(
            self._terms[:hours, :2] * sizes[:2],
            level.clip(0, room_kwh) + self.problem.ratings[2] * sizes[2] - room_kwh,
            np.maximum(-level, 0) * self._discharging * self.problem.inverter_efficiency,
            np.maximum(level - room_kwh, 0) / self._charging,
        )

    def plane(self, sizes: Floats) -> tuple[float, Floats]:
        """A constant and three slopes: a plane that touches the LPSP at `sizes` and is nowhere above it.

        It is the objective of the dual of the operation's linear programme, with the worth of a stored kWh in each
        hour as the multiplier. Any worths from 0 to the discharge efficiency give a lower bound; these make it tight.
        """
        daily = self.problem.initial_charge is None
        levels = self._levels(sizes[None])[:, :, 0].T
        room_kwh = self._usable_kwh * sizes[2]
        if daily:
            worth = self._worth(np.hstack([levels, levels]), room_kwh)[:, :24]
            following = np.roll(worth, -1, axis=1)
        else:
            worth = self._worth(levels.reshape(1, -1), room_kwh)
            following = np.append(worth[0, 1:], 0)
        per_kwh_of_room = np.minimum(worth - self._retention * following, 0).sum()
        at_start = 0 if daily else -worth[0, 0] * self._retention * self._initial_kwh
        stored_per_kwh = np.where(self._terms @ [*sizes[:2], 1] > 0, self._charging, 1 / self._discharging)
        pv, wind, constant = -(worth.ravel() * stored_per_kwh) @ self._terms
        total_kwh = self.problem.demand_kw.sum()
        return constant / total_kwh, np.array([pv, wind, per_kwh_of_room * self._usable_kwh + at_start]) / total_kwh

    def _worth(self, levels: Floats, room_kwh: float) -> Floats:
        """A kWh is worth what is left of it when the battery next runs empty, and nothing if it overflows first."""
        hours = np.arange(levels.shape[1])
        events = np.where((levels < 0) | (levels > room_kwh), hours, hours[-1])
        coming = np.minimum.accumulate(events[:, ::-1], axis=1)[:, ::-1]
        return (
            (np.take_along_axis(levels, coming, axis=1) < 0) * self._discharging * self._retention ** (coming - hours)
        )

    def _levels(self, sizes: Floats) -> Floats:
        """The charge after each hour, before it is cut to the battery's range."""
        room_kwh = self._usable_kwh * sizes[:, 2]
        flows = self._terms_by_hour @ np.vstack([sizes[:, :2].T, np.ones(len(sizes))])
        flows = np.minimum(flows * self._charging, flows / self._discharging)
        charge = self._day_starts(flows, room_kwh, self._initial_kwh * sizes[:, 2])
        for hour in flows:
            hour += self._retention * charge
            charge = np.minimum(np.maximum(hour, 0), room_kwh)
        return flows

    def _day_starts(self, flows: Floats, room_kwh: Floats, charge: Floats) -> Floats:
        """A day maps its first charge s to clip(kept * s + gain, low, high): the ends from empty and from full."""
        ends = np.zeros((2, *flows.shape[1:]))
        ends[1] = room_kwh
        for hour in flows:
            ends = np.minimum(np.maximum(self._retention * ends + hour, 0), room_kwh)
        gains, kept = np.tensordot(self._retention ** np.arange(23, -1, -1.0), flows, 1), self._retention**24
        if self.problem.initial_charge is None:
            return np.clip(gains / max(1 - kept, 1e-100), *ends)
        starts = np.empty_like(gains)
        for day, (gain, low, high) in enumerate(zip(gains, *ends, strict=True)):
            starts[day] = charge
            charge = np.minimum(np.maximum(kept * charge + gain, low), high)
        return starts
