"""The schedule itself: set-points, starts and stops, each station's sheet, and today against its measurements."""

from collections.abc import Iterator
from datetime import timedelta

import numpy as np
from fastapi import APIRouter, Response
from markupsafe import Markup

from dayahead.charts import Axis, Band, Series, chart
from dayahead.daemon.console.listing import Listing, Searched
from dayahead.daemon.console.screen import Screen, Shown
from dayahead.daemon.console.visit import PageRoute, Reader
from dayahead.daemon.site import actuals
from dayahead.daemon.site.service import NotFound
from dayahead.plan.document import Plan
from dayahead.plan.render import set_points
from dayahead.plan.render.report import Figures
from dayahead.plan.render.tables import Cells, to_csv
from dayahead.plan.resources import PlannedResource, planned_resources

router = APIRouter(route_class=PageRoute)
STEPS_SHOWN = 15


@router.get("/schedule")
def schedule(screen: Shown, search: Searched) -> Response:
    if (plan := screen.plan) is None:
        return screen.page("schedule.html")
    listing = Listing(sorted(_matching(plan, search.text), key=set_points.is_idle), search)
    return screen.page(
        "schedule.html",
        listing=listing,
        stations=list(set_points.stations(plan)),
        switches=_switches(screen, plan, listing.shown),
        set_points=set_points,
    )


@router.get("/schedule.csv")
def schedule_csv(screen: Shown, search: Searched) -> Response:
    plan = screen.service.plan(screen.day, screen.plan.revision if screen.plan else screen.asked_revision)
    header = "name", "station", *map(Figures(plan).clock, plan.times)
    rows: list[Cells] = [[each.name, each.station, *each.power_mw] for each in _matching(plan, search.text)]
    disposition = f'attachment; filename="schedule-{plan.day}-r{plan.revision}.csv"'
    return Response(to_csv([header, *rows]), media_type="text/csv", headers={"Content-Disposition": disposition})


@router.get("/station")
def station(screen: Shown, name: str) -> Response:
    if (plan := screen.plan) is None:
        return screen.page("station.html", name=name)
    if (members := set_points.stations(plan).get(name)) is None:
        raise NotFound(f"this plan has no station {name!r}")
    switches = _switches(screen, plan, members)
    idle = [each.name for each in members if set_points.is_idle(each)]
    members = [each for each in members if not set_points.is_idle(each)]
    return screen.page("station.html", name=name, members=members, idle=idle, switches=switches)


@router.get("/hand-over")
def hand_over(screen: Shown) -> Response:
    scheduled = [each for each in planned_resources(screen.plan) if each.available_mw is None] if screen.plan else []
    running = [each for each in scheduled if any(each.power_mw)]
    return screen.page("hand_over.html", running=running, set_points=set_points)


@router.get("/today")
def today(visit: Reader) -> Response:
    """It shows the revision in force, which is what the units are working to."""
    day = visit.service.today()
    screen = Screen(visit, day, visit.service.in_force(day))
    if (plan := screen.plan) is None:
        return screen.page("today.html")
    ahead = [each for each in set_points.switches(plan, visit.service.tables(plan).units) if each.time > visit.now]
    charts = list(_against_measurements(screen, plan))
    return screen.page("today.html", charts=charts, switches=ahead[:STEPS_SHOWN], later=len(ahead[STEPS_SHOWN:]))


def _matching(plan: Plan, text: str) -> list[PlannedResource]:
    return [each for each in planned_resources(plan) if text in f"{each.name} {each.station} {each.kind}".casefold()]


def _switches(screen: Screen, plan: Plan, resources: list[PlannedResource]) -> list[set_points.Switch]:
    names = {each.name for each in resources}
    return set_points.switches(plan, (unit for unit in screen.service.tables(plan).units if unit.name in names))


def _against_measurements(screen: Screen, plan: Plan) -> Iterator[tuple[str, str, Markup]]:
    """For load, wind and solar: the kind, the latest deviation and the chart. A total needs all of its series."""
    now, figures, axis = screen.visit.now, Figures(plan), Axis.of_times(plan.times, plan.timezone)
    tracks = actuals.tracks(screen.visit.site, [plan], now).values()
    present = (now - plan.times[0]) / timedelta(minutes=plan.step_min)
    for kind in "load", "wind", "solar":
        if (forecast := figures.total(kind)) is None:
            continue
        rows = [track.actual_mw for track in tracks if track.kind == kind] or [[None] * len(plan.times)]
        measured = np.array(rows, dtype=float).sum(axis=0)
        plants = [plant.power_mw for plant in plan.renewables.values() if plant.kind == kind]
        planned = np.sum(plants, axis=0) if plants else np.array(plan.load_mw)
        remark = "nothing has been measured yet"
        for t in np.flatnonzero(np.isfinite(measured))[-1:]:
            remark = f"{measured[t] - planned[t]:+z,.1f} MW against the plan at {axis.labels[t]}"
        lines = [Series("plan", planned, "blue", dashed=True), Series("measured", measured, "ink")]
        bands = [Band("90% band", forecast.quantiles["q05"], forecast.quantiles["q95"])]
        title = f"Measured {kind} and the plan"
        yield kind, remark, chart(title, axis, "MW", lines=lines, bands=bands, present=present, height=150)
