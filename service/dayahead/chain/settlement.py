"""Settling a plan against what happened."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from datetime import UTC, date, datetime

import numpy as np
import pandas as pd

from dayahead.arrays import Floats
from dayahead.chain.correction_scores import correction_scores
from dayahead.chain.forecasting import measurements
from dayahead.chain.inputs.boundary import state_after, within_limits
from dayahead.chain.inputs.course import Position
from dayahead.chain.inputs.events import reported_out, with_events
from dayahead.chain.inputs.outlook import Outlook
from dayahead.chain.inputs.problem import build_problem
from dayahead.chain.inputs.stages import with_stages_out
from dayahead.chain.inputs.timeline import RECENT, REMEMBERED, Timeline
from dayahead.chain.published import published, site_of
from dayahead.chain.scheduling import optimise
from dayahead.chain.splice import recorded_schedule
from dayahead.errors import InputError
from dayahead.ledger import Ledger
from dayahead.plan.accounts import co2_t, day_cost, missed_mwh
from dayahead.plan.document import Plan
from dayahead.plan.scorecard import ForecastScore, Scorecard, Scorecards
from dayahead.plan.store import PlanStore
from dayahead.requirements import Requirement
from dayahead.schedule.costs import burn_gj
from dayahead.schedule.problem import Limits, Problem, Reserve, Restriction
from dayahead.schedule.result import Schedule
from dayahead.schedule.trajectories import share_in
from dayahead.system.assets import State
from dayahead.system.site import Site
from dayahead.system.time import OperatingDay


def settle_day(site: Site, day: date) -> Scorecard:
    """Settle a day's last revision, and store its scorecard. An InputError if too little of the day is measured."""
    plan = published(site, day)
    revisions = (published(site, day, revision) for revision in reversed(PlanStore(site.folder).revisions(day)))
    day_ahead = next((each for each in revisions if each.provenance.continues is None), plan)
    card = settle(site_of(site, plan), plan, day_ahead)
    Scorecards(site.folder).write(card)
    return card


def settle(site: Site, plan: Plan, day_ahead: Plan) -> Scorecard:
    """Dispatch the plan's commitment against the measurements. `day_ahead` is the plan whose forecasts are scored."""
    timeline = _timeline(site, site.day(plan.day))
    site = timeline.site
    horizon, count = site.day(plan.day).horizon(site.settings.step), len(plan.times)
    series = [target.series for target in site.targets(())]
    measured, temperature_c = measurements(site, horizon)
    if measured.count().max() < 0.9 * count:
        raise InputError(f"{plan.day} cannot be settled yet: no load or plant is measured for nine tenths of it")
    actual = measured.fillna(pd.DataFrame({n: plan.forecasts[n].mw for n in series}, horizon.times))
    outlook = Outlook(horizon, {name: actual[name].to_numpy() for name in series}, temperature_c)
    start = timeline.at_day_start(site.day(plan.day)) if plan.revision else plan.provenance.start
    happened = build_problem(site, outlook, within_limits(site, start))
    planned = recorded_schedule(plan, happened)
    problem = with_stages_out(_committed(happened, planned, timeline.course(plan, count)))
    schedule = optimise(replace(problem, second_fuel_premiums={}), site.settings.solver).schedule
    schedule = replace(schedule, backup=planned.backup, second_fuel_gj=_second_fuel_gj(problem, planned, schedule))
    unserved_mwh = missed_mwh(problem, schedule, count, Requirement.UNSERVED)
    cost = day_cost(problem, schedule, count, plan.cost.currency).total
    available_mw = sum(plant.available_mw for plant in problem.renewables)
    called_mwh = (schedule.power_mw * planned.backup).sum(axis=1) * horizon.step_h
    needed_mw = problem.net_load_mw - (np.array(plan.load_mw) - sum(planned.renewable_mw))
    spare_mw = np.add(plan.held.spinning_mw, plan.held.backup_mw) - needed_mw - plan.unserved_mw + 1e-2
    return Scorecard(
        day=plan.day,
        revision=plan.revision,
        simulated=plan.simulated,
        currency=plan.cost.currency,
        forecasts={
            n: _score(day_ahead, n, measured[n]) for n in measured if n in day_ahead.forecasts and measured[n].count()
        },
        unmeasured=[name for name in series if measured[name].hasnans],
        corrections=correction_scores(plan, measured),
        planned_cost=plan.cost.total,
        cost=round(cost + unserved_mwh * site.settings.costs.unserved_per_mwh, 2),
        co2_t=round(co2_t(problem, schedule, count), 4),
        unserved_mwh=round(unserved_mwh, 4),
        overload_mwh=round(missed_mwh(problem, schedule, count, Requirement.OVERLOAD), 4),
        curtailed_mwh=round(float(np.sum(available_mw) - schedule.renewable_mw.sum()) * horizon.step_h, 4) + 0.0,
        backup_called_mwh={
            u.name: round(mwh, 4) for u, mwh in zip(problem.units, called_mwh, strict=True) if mwh > 1e-3
        },
        intervals=count,
        reserve_coverage=float((spare_mw >= 0).mean()),
        margin_coverage=float((spare_mw >= plan.required.spinning_mw).mean()),
        end=state_after(problem, schedule, count),
    )


def _second_fuel_gj(problem: Problem, planned: Schedule, schedule: Schedule) -> dict[str, Floats]:
    """Units burn the second fuel that the plan gave them, as far as they burn so much."""
    return {
        unit.name: np.minimum(
            planned.second_fuel_gj[unit.name],
            burn_gj(unit, online, mw, problem.horizon.step_h, share_in(problem, schedule, unit)),
        )
        for unit, online, mw in zip(problem.units, schedule.online, schedule.power_mw, strict=True)
        if unit.name in planned.second_fuel_gj
    }


def _timeline(site: Site, day: OperatingDay) -> Timeline:
    """An outage, order or reported stop happened whether or not the plan knew of it."""
    events, by = Ledger(site.folder).events, max(datetime.now(UTC), day.end)
    entered = events.known(by, day.start - REMEMBERED)
    site = with_events(site, [*entered.outages, *reported_out(events.reports(day.end), day)], entered.overrides)
    return Timeline(site, events.spells(day.start - RECENT, by))


def _committed(problem: Problem, planned: Schedule, course: Mapping[str, Sequence[Position]]) -> Problem:
    """Units run as their timeline has them, those in backup may be called, and the rest stay off.

    Reserve is there to be used. The timeline has kept the minimum times and notices; a called unit may stop as soon
    as its time in backup ends.
    """
    restrictions = {}
    for unit in problem.units:
        positions = enumerate(course[unit.name])
        forced = {t: State.ONLINE if each.online else State.OFF for t, each in positions if not each.in_backup}
        given = problem.restrictions.get(unit.name, Restriction())
        restrictions[unit.name] = Restriction(given.capacity_mw, forced, floor_mw=given.floor_mw)
    return replace(
        problem,
        reserve=Reserve(np.zeros(problem.horizon.count)),
        units=tuple(replace(unit, min_up_h=0, min_down_h=0, must_run=False) for unit in problem.units),
        storage=tuple(
            replace(store, final_mwh=min(max(energy_mwh[-1] - 1e-3, store.min_mwh), store.energy_mwh))
            for store, energy_mwh in zip(problem.storage, planned.storage_mwh, strict=True)
        ),
        hydro=tuple(
            replace(plant, final_mwh=min(max(level_mwh[-1] - 1e-3, 0.0), plant.reservoir_mwh or 0.0))
            for plant, level_mwh in zip(problem.hydro, planned.hydro_mwh, strict=True)
        ),
        restrictions=restrictions,
        limits=Limits(max_renewable_share=problem.limits.max_renewable_share),
    )


def _score(plan: Plan, name: str, measured: pd.Series) -> ForecastScore:
    forecast, known = plan.forecasts[name], measured.notna()
    error_mw = (forecast.mw - measured)[known]
    inside = (measured >= np.array(forecast.quantiles["q05"]) - 0.01) & (
        measured <= np.array(forecast.quantiles["q95"]) + 0.01
    )
    return ForecastScore(
        kind=forecast.kind,
        mae_mw=round(error_mw.abs().mean(), 3),
        bias_mw=round(error_mw.mean(), 3),
        band_coverage=round(inside[known].mean(), 4),
    )
