"""The pages that only show."""

from datetime import date
from itertools import islice
from typing import Literal

from fastapi import APIRouter, Response
from fastapi.responses import JSONResponse
from starlette.convertors import PathConvertor, register_url_convertor

from dayahead.daemon.console.screen import Shown
from dayahead.daemon.console.visit import PageRoute, Reader
from dayahead.daemon.site.service import NotFound
from dayahead.plan.render.report import render_html
from dayahead.plan.render.tables import XLSX_MEDIA_TYPE, plan_csv, plan_xlsx

DAYS_A_PAGE = 14
DOWNLOADS = {
    "csv": (plan_csv, "text/csv"),
    "xlsx": (plan_xlsx, XLSX_MEDIA_TYPE),
    "html": (render_html, "text/html"),
}


class _ConsolePage(PathConvertor):
    """Any address but the API's, whose errors stay JSON. One that ends in a slash is first redirected."""

    regex = "(?!api/).*[^/]"


register_url_convertor("console_page", _ConsolePage())
router = APIRouter(route_class=PageRoute)
elsewhere = APIRouter(route_class=PageRoute)


@router.get("/")
def overview(screen: Shown) -> Response:
    return screen.page("overview.html")


@router.get("/units")
def units(screen: Shown) -> Response:
    return screen.page("units.html")


@router.get("/unit")
def unit(screen: Shown, name: str) -> Response:
    if screen.plan and name not in screen.plan.units:
        raise NotFound(f"this plan has no unit {name!r}")
    return screen.page("unit.html", name=name)


@router.get("/health")
def health(visit: Reader) -> Response:
    return visit.page("health.html", health=visit.service.health())


@router.get("/history")
def history(visit: Reader, until: date = date.max) -> Response:
    days = list(islice(visit.service.store.days_back(until), DAYS_A_PAGE + 1))
    listed = [
        (day, visit.service.revisions(day), "; ".join(visit.service.damaged(day).values()))
        for day in days[:DAYS_A_PAGE]
    ]
    return visit.page("history.html", days=listed, earlier=next(iter(days[DAYS_A_PAGE:]), None))


@router.get("/download/{form}")
def download(screen: Shown, form: Literal["csv", "xlsx", "html"]) -> Response:
    plan = screen.service.plan(screen.day, screen.plan.revision if screen.plan else screen.asked_revision)
    render, media_type = DOWNLOADS[form]
    disposition = f'attachment; filename="plan-{plan.day}-r{plan.revision}.{form}"'
    return Response(render(plan), media_type=media_type, headers={"Content-Disposition": disposition})


@router.get("/pulse")
def pulse(screen: Shown, run: str | None = None) -> Response:
    return JSONResponse(screen.pulse(screen.service.run(run) if run else None))


@elsewhere.get("/{page:console_page}")
def unknown(visit: Reader, page: str) -> Response:
    raise NotFound(f"there is no page {page!r}")
