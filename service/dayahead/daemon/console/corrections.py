"""The Inputs page: correct a forecast, or enter a price, a limit or a set-point."""

from collections.abc import Mapping

from fastapi import APIRouter, Response

from dayahead.daemon.console.forms import CORRECTIONS, read_correction
from dayahead.daemon.console.screen import Screen, Shown
from dayahead.daemon.console.visit import Author, Form, PageRoute, go_to
from dayahead.errors import InputError

router = APIRouter(route_class=PageRoute)


@router.get("/inputs")
def inputs(screen: Shown, unit: str = "", kind: str = "forecast_by_mw") -> Response:
    return _page(screen, {"unit": unit, "kind": kind})


@router.post("/inputs")
def correct(author: Author, form: Form, screen: Shown) -> Response:
    try:
        screen.service.correct(read_correction(form, screen.visit.site.region.zone, author), author)
    except InputError as error:
        return _page(screen, form, [str(fault) for fault in error.faults])
    return go_to(screen.link("/inputs", revision=None))


@router.post("/inputs/cancel/{entry}")
def cancel(author: Author, form: Form, screen: Shown, entry: int) -> Response:
    screen.service.cancel_correction(entry, author)
    return go_to(screen.link("/inputs", revision=None))


def _page(screen: Screen, typed: Mapping[str, str], faults: list[str] | None = None) -> Response:
    status = 422 if faults else 200
    return screen.page("inputs.html", status, typed=screen.form(typed), faults=faults or [], kinds=CORRECTIONS)
