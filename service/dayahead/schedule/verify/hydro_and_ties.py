"""The rules of hydro plants and ties."""

from collections.abc import Iterator

import numpy as np

from dayahead.arrays import Floats
from dayahead.schedule.problem import HydroPlant, Problem, TieLine
from dayahead.schedule.result import Schedule
from dayahead.schedule.verify.violation import Violation, above_zero

Rules = Iterator[tuple[str, Floats]]


def check_hydro_and_ties(problem: Problem, schedule: Schedule) -> Iterator[Violation]:
    for row, plant in enumerate(problem.hydro):
        for rule, excess in _hydro(problem, schedule, row):
            yield from above_zero(rule, [plant], [excess])
    for tie, flow_mw, spinning_mw in zip(problem.ties, schedule.tie_mw, schedule.tie_spinning_mw, strict=True):
        for rule, excess in _tie(tie, flow_mw, spinning_mw, 60 * problem.horizon.step_h):
            yield from above_zero(rule, [tie], [excess])


def least_release_mw(plant: HydroPlant, step_h: float) -> Floats:
    """What the two minimums ask for, until the water would run out even so."""
    asked_mw, level_mwh, found = np.maximum(plant.min_mw, plant.min_release_mw), plant.initial_mwh, []
    for t, mw in enumerate(asked_mw):
        level_mwh = _opening_mwh(plant, t, level_mwh, step_h)
        level_mwh += 0 if plant.reservoir_mwh is None else plant.inflow_mw[t] * step_h
        found.append(min(mw, level_mwh / step_h))
        level_mwh = min(level_mwh - found[-1] * step_h, np.inf if plant.reservoir_mwh is None else plant.reservoir_mwh)
    return np.array(found)


def _opening_mwh(plant: HydroPlant, t: int, before_mwh: float, step_h: float) -> float:
    if plant.reservoir_mwh is not None or (t and t not in plant.day_starts):
        return before_mwh
    end = min([start for start in plant.day_starts if start > t], default=None)
    return max(float(plant.inflow_mw[t:end].sum()) * step_h + (0 if t else plant.initial_mwh), 0)


def _hydro(problem: Problem, schedule: Schedule, row: int) -> Rules:
    plant, step_h = problem.hydro[row], problem.horizon.step_h
    power_mw, spill_mw, level_mwh = schedule.hydro_mw[row], schedule.hydro_spill_mw[row], schedule.hydro_mwh[row]
    spinning_mw, least_mw = schedule.hydro_spinning_mw[row], least_release_mw(plant, step_h)
    ends_mwh = enumerate([plant.initial_mwh, *level_mwh[:-1]])
    before_mwh = np.array([_opening_mwh(plant, t, mwh, step_h) for t, mwh in ends_mwh])
    inflow_mw, size_mwh = (0, np.inf) if plant.reservoir_mwh is None else (plant.inflow_mw, plant.reservoir_mwh)
    yield "water balance", np.abs(before_mwh + (inflow_mw - power_mw - spill_mw) * step_h - level_mwh)
    yield "water level", np.maximum(-level_mwh, level_mwh - size_mwh)
    yield "negative spill", -spill_mw
    yield "minimum output", np.minimum(plant.min_mw, least_mw) - power_mw
    yield "minimum release", least_mw - power_mw - spill_mw
    yield "negative reserve", -spinning_mw
    yield "capacity", power_mw + spinning_mw - plant.max_mw
    yield "reserve water", spinning_mw * problem.reserve.duration_h - np.maximum(np.minimum(before_mwh, level_mwh), 0)


def _tie(tie: TieLine, flow_mw: Floats, spinning_mw: Floats, minutes: float) -> Rules:
    yield "tie limit", np.maximum(flow_mw + spinning_mw - tie.import_mw, -flow_mw - tie.export_mw)
    yield "tie reserve", np.maximum(-spinning_mw, spinning_mw - tie.reserve_mw)
    firm_mw = np.full(len(flow_mw), np.nan) if tie.scheduled_mw is None else tie.scheduled_mw
    is_free = np.isnan(firm_mw)
    yield "tie schedule", np.where(is_free, 0.0, np.abs(flow_mw - firm_mw))
    if np.isfinite(ramp_mw := tie.ramp_mw_per_min * minutes):
        start_mw = flow_mw[0] if tie.initial_mw is None else tie.initial_mw
        for sign, limit_mw, opposite_mw in (1, tie.import_mw, tie.export_mw), (-1, tie.export_mw, tie.import_mw):
            top_mw = np.where(is_free, limit_mw, sign * firm_mw)
            bottom_mw = np.where(is_free, -opposite_mw, top_mw)
            soonest_mw = [-np.inf if tie.initial_mw is None else sign * start_mw]
            for bottom, top in zip(bottom_mw, top_mw, strict=True):
                soonest_mw.append(min(max(soonest_mw[-1] - ramp_mw, bottom), top))
            is_cut = np.array(soonest_mw[:-1]) - ramp_mw > top_mw - 1e-9
            allowed_mw = np.maximum(is_cut * -np.diff(top_mw, prepend=sign * start_mw), ramp_mw)
            yield "tie ramp", -sign * np.diff(flow_mw, prepend=start_mw) - allowed_mw
