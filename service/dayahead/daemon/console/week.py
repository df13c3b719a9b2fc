"""The Week page: the seven-day forecast, the planned outages and each day's margin."""

from collections.abc import Hashable
from functools import lru_cache

import numpy as np
from fastapi import APIRouter, Response
from markupsafe import Markup

from dayahead.chain.week import MOST_DAYS, WeekAhead, week_ahead
from dayahead.charts import Axis, Band, Series, chart
from dayahead.daemon.api.week import at_work
from dayahead.daemon.console.visit import PageRoute, Reader
from dayahead.daemon.site.service import SiteService
from dayahead.errors import InputError
from dayahead.plan.render.causes import by_cause

router = APIRouter(route_class=PageRoute)
KEPT_S = 900


@router.get("/week")
def week(visit: Reader) -> Response:
    service, site, first = visit.service, visit.site, visit.site.day(visit.service.tomorrow())
    windows = (*site.outages, *(entry.event for entry in service.entries() if entry.kind == "outage"))
    planned = (each for each in windows if each.end > first.start and each.start < (first + MOST_DAYS).start)
    values = {"outages": sorted(planned, key=lambda each: (each.start, each.unit))}
    try:
        with at_work():
            ahead = _forecast(service, (first.date, service.mark(first.date), visit.now.timestamp() // KEPT_S))
    except InputError as error:
        return visit.page("week.html", 200, week=None, faults=str(error).splitlines(), **values)
    notes = by_cause([*ahead.notes, *ahead.warnings])
    return visit.page("week.html", 200, week=ahead, notes=notes, charts=_charts(ahead), **values)


@lru_cache(maxsize=1)
def _forecast(service: SiteService, version: Hashable) -> WeekAhead:
    """It takes seconds, so it is kept for as long as `version` stays the same."""
    return week_ahead(service.site, service.now())


def _charts(week: WeekAhead) -> dict[str, Markup]:
    axis, net = Axis.of_times(week.times, week.timezone), week.series["net_load"]

    def total(kind: str, colour: str) -> list[Series]:
        rows = [each.mw for each in week.series.values() if each.kind == kind]
        return [Series(kind, np.sum(rows, axis=0), colour)] if rows else []

    lines = [*total("load", "ink"), Series("net load", net.mw, "blue")]
    band = Band("90% band of the net load", net.quantiles["q05"], net.quantiles["q95"])
    charts = {"Load and net load": chart("Load and net load", axis, "MW", lines=lines, bands=[band], height=200)}
    if plants := [*total("wind", "green"), *total("solar", "yellow")]:
        charts["Wind and solar"] = chart("Wind and solar", axis, "MW", areas=plants, height=140)
    return charts
