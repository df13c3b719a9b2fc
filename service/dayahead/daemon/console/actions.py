"""The Act page and what it does: enter, cancel, re-plan and approve."""

from collections.abc import Mapping
from dataclasses import replace

from fastapi import APIRouter, Response

from dayahead.daemon.console.forms import KINDS, read_event
from dayahead.daemon.console.screen import Screen, Shown
from dayahead.daemon.console.visit import Author, Form, PageRoute, Reader, go_to
from dayahead.errors import InputError
from dayahead.plan.diff import Difference
from dayahead.plan.store import DamagedPlan

router = APIRouter(route_class=PageRoute)


@router.get("/act")
def act(screen: Shown, unit: str = "", against: int | None = None) -> Response:
    return _act_page(screen, {"unit": unit}, against)


@router.post("/act/enter")
def enter(author: Author, form: Form, screen: Shown) -> Response:
    try:
        screen.service.enter(read_event(form, screen.visit.site.region.zone), author)
    except InputError as error:
        return _act_page(screen, form, faults=[str(fault) for fault in error.faults])
    return go_to(screen.link("/act", revision=None))


@router.post("/act/cancel/{entry}")
def cancel(author: Author, form: Form, screen: Shown, entry: int) -> Response:
    screen.service.cancel(entry, author)
    return go_to(screen.link("/act", revision=None))


@router.post("/act/re-plan")
def replan(author: Author, form: Form, screen: Shown) -> Response:
    return go_to(f"/runs/{screen.service.replan(screen.day, author).id}")


@router.post("/act/approve")
def approve(author: Author, form: Form, screen: Shown) -> Response:
    if screen.asked_day is None or screen.asked_revision is None:
        raise InputError("an approval must name the day and the revision that were read")
    screen.service.approve(screen.day, screen.asked_revision, author, form.get("note", "").strip())
    return go_to(_following(screen).link("/act"))


@router.get("/runs/{run_id}")
def progress(visit: Reader, run_id: str) -> Response:
    run = visit.service.run(run_id)
    screen = _following(Screen(visit, run.day, None))
    return go_to(screen.link("/act")) if run.outcome == "published" else screen.page("run.html", run=run)


def _following(screen: Screen) -> Screen:
    """The same day, following its latest revision, and the calendar too if the day is tomorrow."""
    return replace(screen, asked_day=None if screen.day == screen.tomorrow else screen.day, asked_revision=None)


def _act_page(
    screen: Screen, typed: Mapping[str, str], against: int | None = None, faults: list[str] | None = None
) -> Response:
    difference, incomparable = None, ""
    try:
        difference = _difference(screen, against)
    except (InputError, DamagedPlan) as error:
        incomparable = str(error)
    return screen.page(
        "act.html",
        422 if faults else 200,
        typed=screen.form(typed),
        faults=faults or [],
        kinds=KINDS,
        difference=difference,
        incomparable=incomparable,
    )


def _difference(screen: Screen, against: int | None) -> Difference | None:
    """By default against the last revision that was approved, as that is the one people are working to."""
    if screen.plan is None:
        return None
    shown = screen.plan.revision
    against = against or max(
        (revision for revision in screen.approvals if revision < shown),
        default=screen.service.store.previous(screen.day, shown),
    )
    return screen.service.difference(screen.day, against, shown) if against else None
