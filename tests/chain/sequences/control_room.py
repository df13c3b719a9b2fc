"""A control room that runs a small site through the real chain, on a simulated clock, and checks every plan."""

from dataclasses import replace
from datetime import timedelta
from unittest.mock import patch

import numpy as np
import pandas as pd

from dayahead import chain
from dayahead.audit import audit_site
from dayahead.chain import forecasting
from dayahead.history.inputs import gather
from dayahead.ledger import Ledger
from dayahead.plan.store import PlanStore
from dayahead.system.assets import State
from dayahead.system.events import Outage, Override, Report, objections
from dayahead.system.site import load_site
from dayahead.system.time import DAY, HOUR, Horizon, OperatingDay
from tests.chain.sequences.small_sites import DAYS_FORECAST, ZONE, SmallSite

LEAST_DAYS = 4


class ControlRoom:
    """After any news it plans today and tomorrow again before time goes on. `steps` says what happened."""

    def __init__(self, folder, seed):
        self.folder, self.drawn = folder, SmallSite(folder, seed)
        self.site, self.events, self.store = load_site(folder), Ledger(folder).events, PlanStore(folder)
        self.now = self.site.day(self.drawn.first_day).issued_at(self.site.settings.issue_time) - HOUR
        self.steps, self.missed, self.inputs, self.plans, self.compared = [], set(), {}, 0, 0

    @property
    def today(self):
        return OperatingDay.containing(self.now, ZONE)

    def note(self, text):
        self.steps.append(f"{self.now.astimezone(ZONE):%m-%d %H:%M%z} {text}")

    def unit(self, number):
        return self.site.units[number % len(self.site.units)]

    def wait(self, minutes, until_minute=None):
        """Each issue time that passes brings tomorrow's plan, unless that day is to be missed."""
        until = self.now + timedelta(minutes=minutes)
        if until_minute is not None:
            until += timedelta(minutes=(until_minute - until.minute) % 60)
        day = self.today + 1
        while (issue := day.issued_at(self.site.settings.issue_time)) <= until:
            if issue > self.now and day.date not in self.missed:
                self.now = issue
                self.plan(day.date)
            day += 1
        self.now = until

    def miss_a_day(self):
        day = self.today + 1
        while day.issued_at(self.site.settings.issue_time) <= self.now or day.date <= self.drawn.first_day:
            day += 1
        self.missed.add(day.date)
        self.note(f"{day.date} will get no plan at its issue time")

    def outage(self, number, in_h, for_h, share, in_table):
        """`number` beyond the units means another asset, if there is one. `share` of the capacity is left."""
        lines = [*network.branches, *network.links] if (network := self.site.network) else []
        if number > 3 and (others := [*self.site.hydro, *self.site.ties, *self.site.storage, *lines]):
            name = others[len(self.steps) % len(others)].name
            full_mw = self.site.capacity_mw[name]
        elif number > 3 and self.site.plants:
            name, full_mw = self.site.plants[-1].name, self.site.plants[-1].target.capacity_mw / 10
        else:
            name, full_mw = self.unit(number).name, self.unit(number).max_mw
        start = self.now + in_h * HOUR
        outage = Outage(name, start, start + for_h * HOUR, available_mw=share * full_mw)
        self.note(f"{name} has {outage.available_mw:g} MW {_during(outage)}{', by the table' * in_table}")
        if in_table:
            self.drawn.tables["outages"].append(vars(outage))
            self.read_tables()
        else:
            self.events.enter(outage, "desk", self.now)
        self.plan_again()

    def order(self, number, in_h, for_h, state):
        unit, start = self.unit(number), self.now + in_h * HOUR
        order = Override(unit.name, start, start + for_h * HOUR, state=state)
        if not any(objections(order, unit, self.events.known(self.now).overrides)):
            self.note(f"{unit.name} is ordered {state} {_during(order)}")
            self.events.enter(order, "desk", self.now)
            self.plan_again()

    def cancel(self):
        if standing := [entry for entry in self.events.entries(self.now) if not entry.cancelled_at]:
            entry = self.events.cancel(standing[-1].id, "desk", self.now)
            self.note(f"the {entry.kind} of {entry.unit} {_during(entry)} is cancelled")
            self.plan_again()

    def report(self, number, state, since_h, share, repeats):
        """With `repeats`, the same was also reported that many times before, every half hour."""
        unit = self.unit(number)
        power_mw = unit.min_mw + share * (unit.max_mw - unit.min_mw) if state == State.ONLINE else 0.0
        since = None if since_h is None else self.now - since_h * HOUR
        times = [self.now - back * HOUR / 2 for back in range(repeats + 1)]
        times = [time for time in times if time >= (since or time)]
        self.note(f"{unit.name} reports {state} at {power_mw:g} MW, for {since_h} h, in {len(times)} reports")
        self.events.report([Report(unit.name, time, state, power_mw, since) for time in times], "desk", self.now)
        self.plan_again()

    def edit(self, kind, number):
        self.note(self.drawn.edit(kind, self.drawn.units[number % len(self.drawn.units)]))
        self.read_tables()
        self.plan_again()

    def read_tables(self):
        self.drawn.write()
        self.site = load_site(self.folder)

    def plan_again(self, skip_solver=None, even_if_missed=False):
        today, running = self.today, self.store.read(self.today.date)
        if self.now <= running.times[-1] if running else even_if_missed and today.date >= self.drawn.first_day:
            self.plan(today.date, skip_solver)
        if self.store.revisions(today.date + DAY):
            self.plan(today.date + DAY, skip_solver)

    def finish(self):
        while len(self.store.days()) < LEAST_DAYS:
            self.wait(24 * 60)
        self.audit(self.drawn.first_day)

    def audit(self, first=None):
        """By default today and tomorrow, since earlier days no longer change."""
        first = first or self.today.date
        if any(day >= first for day in self.store.days()):
            violations = [str(each) for day in audit_site(self.folder, first) for each in day.violations]
            assert not violations, f"the audit finds: {' '.join(violations[:4])}"

    def plan(self, day, skip_solver=None):
        self.note(f"{day} is planned{' by priority list' if skip_solver else ''}")
        plan, missed_mwh = self.solve(self.site, day, skip_solver)
        assert skip_solver or plan.solver.method == "milp", f"the plan fell back: {' '.join(plan.notes)}"
        self.check_forecasts(plan)
        first = plan.provenance.continues.first if plan.provenance.continues else 0
        if not skip_solver and any(plan.unserved_mw[first:]):
            self.compared += 1
            with patch.object(chain, "check_plan", lambda site, plan: []):
                least_mwh = self.solve(_without_reserve(self.site), day)[1]
            assert missed_mwh <= least_mwh * (1 + 1e-3) + 0.01 * self.drawn.mw + 1e-3, (
                f"load is shed for reserve: {missed_mwh:g} MWh are out of balance, but {least_mwh:g} MWh without it"
            )
        with patch.object(chain, "render_html", lambda plan: ""):
            self.steps[-1] += f": revision {chain.publish(self.site, plan).revision}, {plan.status}"
        self.plans += 1

    def solve(self, site, day, skip_solver=None):
        """A plan without its analyses, and its unserved and surplus energy, the look-ahead included."""
        context_for = chain.context_for
        with (
            patch.object(
                chain, "context_for", lambda *given, **named: replace(context_for(*given, **named), analysed=False)
            ),
            patch.object(forecasting, "gather", self.gather),
            patch.object(chain, "assemble", wraps=chain.assemble) as assemble,
        ):
            plan = chain.make_plan(site, day, as_of=self.now, skip_solver=skip_solver)
        missed = assemble.call_args.args[2].schedule.missed
        return plan, sum(np.sum(missed.get(name, 0)) for name in ("unserved", "surplus")) * plan.step_h

    def gather(self, site, horizon, as_of, stored_by, day):
        """History never changes here, so it is read and screened once for each step length."""
        if horizon.step not in self.inputs:
            first = site.day(self.drawn.first_day)
            whole = Horizon.between(first.start, (first + DAYS_FORECAST - 1).start, horizon.step)
            self.inputs[horizon.step] = gather(site, whole, as_of, stored_by, first)
        inputs = self.inputs[horizon.step]
        return replace(inputs, frame=inputs.frame.reindex(horizon.times))

    def check_forecasts(self, plan):
        """The audit takes a plan's forecasts as given, so this holds them to the series that the site has."""
        given = self.drawn.forecasts
        if plan.times[1] - plan.times[0] == given.index[1] - given.index[0]:
            for name, mw in given.loc[pd.to_datetime(plan.times, utc=True)].items():
                error_mw = np.abs(mw - plan.forecasts[name.replace("_forecast", "")].mw).max()
                assert error_mw < 1e-3, f"the plan's forecast is up to {error_mw:g} MW from {name}"


def _without_reserve(site):
    """Nor do stores have a final target, since that too must give way before load."""
    nothing = dict.fromkeys(("largest_infeed_mw", "load_share", "wind_share", "solar_share", "down_mw"), 0)
    reserve = site.settings.reserve.model_copy(update={"policy": "fixed", **nothing})
    stores = tuple(replace(store, final_mwh=store.min_mwh) for store in site.storage)
    return replace(site, settings=site.settings.model_copy(update={"reserve": reserve}), storage=stores)


def _during(window):
    return f"from {window.start.astimezone(ZONE):%m-%d %H:%M} to {window.end.astimezone(ZONE):%m-%d %H:%M}"
