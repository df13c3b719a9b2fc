"""The What-if page: try changes as a draft, compare it with the plan in force, and adopt or discard it."""

from collections.abc import Mapping
from typing import Annotated

from fastapi import APIRouter, Depends, Request, Response
from fastapi.responses import JSONResponse

from dayahead.daemon.console.forms import CORRECTIONS, KINDS, read_correction, read_event
from dayahead.daemon.console.screen import Screen, Shown
from dayahead.daemon.console.visit import Author, Form, PageRoute, Reader, go_to
from dayahead.daemon.site.drafts import Draft, Drafts
from dayahead.daemon.site.service import NotFound
from dayahead.errors import InputError
from dayahead.plan.diff import compare
from dayahead.plan.document import Plan
from dayahead.plan.render.report import Drawings, Figures

router = APIRouter(route_class=PageRoute)


def _drafts(request: Request) -> Drafts:
    return request.state.drafts


Kept = Annotated[Drafts, Depends(_drafts)]


@router.get("/what-if")
def what_if(screen: Shown, drafts: Kept, unit: str = "", onto: str = "") -> Response:
    return _form_page(screen, drafts, {"unit": unit, "onto": onto})


@router.post("/what-if")
def try_out(author: Author, form: Form, screen: Shown, drafts: Kept) -> Response:
    """A change is tried `onto` those of an earlier draft, if the form names one."""
    zone = screen.visit.site.region.zone
    try:
        change = read_correction(form, zone, author) if form.get("kind") in CORRECTIONS else read_event(form, zone)
        earlier = drafts.get(form["onto"]).changes if form.get("onto") else ()
        return go_to(f"/what-if/{drafts.try_out(screen.day, (*earlier, change), author).id}")
    except InputError as error:
        return _form_page(screen, drafts, form, [str(fault) for fault in error.faults])


@router.post("/explain")
def explain(author: Author, form: Form, screen: Shown, drafts: Kept) -> Response:
    plan, unit = screen.plan, form.get("unit", "")
    if plan is None or unit not in plan.parts:
        raise NotFound(f"this plan has no unit {unit!r}")
    return go_to(f"/what-if/{drafts.explain(plan, unit, author).id}")


@router.get("/what-if/{draft_id}")
def show(visit: Reader, drafts: Kept, draft_id: str) -> Response:
    draft, service = drafts.get(draft_id), visit.service
    state = _pulse(draft)  # taken first: a draft that ends while the page is rendered then loads it again
    values: dict[str, object] = {
        "plan": None,
        "difference": None,
        "incomparable": "The day has no plan to compare with.",
    }
    if isinstance(plan := draft.result, Plan):
        values |= {"plan": plan, "figures": Figures(plan), "draw": Drawings(plan)}
        if (revision := service.in_force(draft.day)) is not None:
            in_force = service.plan(draft.day, revision)
            try:
                values |= {"difference": compare(in_force, plan), "pending": service.outdated_by(in_force)}
            except InputError as error:
                values["incomparable"] = str(error)
    return visit.page("draft.html", 200, draft=draft, pulse=state, is_stale=drafts.is_stale(draft), **values)


@router.get("/what-if/{draft_id}/pulse")
def pulse(visit: Reader, drafts: Kept, draft_id: str) -> Response:
    return JSONResponse(_pulse(drafts.get(draft_id)) | {"clock": visit.stamp(visit.now)})


@router.post("/what-if/{draft_id}/again")
def again(author: Author, form: Form, drafts: Kept, draft_id: str) -> Response:
    old = drafts.get(draft_id)
    if not old.changes:
        raise InputError("ask for an explanation again from the unit's page")
    new = drafts.try_out(old.day, old.changes, author)
    return go_to(f"/what-if/{new.id}")


@router.post("/what-if/{draft_id}/adopt")
def adopt(author: Author, form: Form, drafts: Kept, draft_id: str) -> Response:
    return go_to(f"/runs/{drafts.adopt(draft_id, author).id}")


@router.post("/what-if/{draft_id}/discard")
def discard(author: Author, form: Form, drafts: Kept, draft_id: str) -> Response:
    drafts.discard(draft_id)
    return go_to("/what-if")


def _pulse(draft: Draft) -> dict[str, str]:
    return {"mark": str(draft.ended), "activity": f"Solving: {draft.stage}"}


def _form_page(screen: Screen, drafts: Drafts, typed: Mapping[str, str], faults: list[str] | None = None) -> Response:
    return screen.page(
        "what_if.html",
        422 if faults else 200,
        typed=screen.form(typed),
        faults=faults or [],
        kinds=KINDS | CORRECTIONS,
        onto=drafts.get(typed["onto"]) if typed.get("onto") else None,
        drafts=drafts.all(),
    )
