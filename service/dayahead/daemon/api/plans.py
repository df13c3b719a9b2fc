"""Plans, their revisions, differences and forecasts; re-planning and approval."""

from datetime import date, datetime
from typing import Annotated, Any, Literal

from fastapi import APIRouter, Depends, Path, Response

from dayahead.daemon.api.access import READER, Author, Service
from dayahead.daemon.api.bodies import NewApproval
from dayahead.daemon.site.service import NotFound
from dayahead.daemon.site.views import Revision
from dayahead.errors import InputError
from dayahead.ledger.approvals import Approval
from dayahead.ledger.runs import Run
from dayahead.plan.diff import Difference
from dayahead.plan.document import Part, Plan, SeriesForecast
from dayahead.plan.render.tables import XLSX_MEDIA_TYPE, plan_csv, plan_xlsx, to_csv, to_xlsx
from dayahead.system.time import DAY

router = APIRouter(dependencies=[READER], tags=["plans"])

Format = Literal["json", "csv", "xlsx"]
_MEDIA = {"csv": "text/csv", "xlsx": XLSX_MEDIA_TYPE}
_TABLES: dict[int | str, dict[str, Any]] = {200: {"content": {media: {} for media in _MEDIA.values()}}}


def _day(service: Service, day: Annotated[str, Path(description="A date, `today`, `tomorrow` or `latest`.")]) -> date:
    if day == "latest":
        return service.latest_day()
    if day in ("today", "tomorrow"):
        return service.tomorrow() - (day == "today") * DAY
    try:
        return date.fromisoformat(day)
    except ValueError:
        raise InputError("the day must be a date such as 2026-06-01, or today, tomorrow or latest") from None


Day = Annotated[date, Depends(_day)]


class Forecasts(Part):
    day: date
    revision: int
    times: list[datetime]
    series: dict[str, SeriesForecast]


@router.get("/plans")
def list_days(service: Service) -> list[date]:
    """The days that have a plan, earliest first."""
    return service.store.days()


@router.get("/plans/{day}", response_model=Plan, responses=_TABLES)
def read_plan(service: Service, day: Day, revision: int | None = None, format: Format = "json") -> Response:
    """By default the latest revision that is no draft.

    The headers `Dayahead-Approved`, `Dayahead-Outdated` and `Dayahead-Draft` say how it stands.
    """
    plan = service.served(day, revision)
    if format == "json":
        response = Response(plan.model_dump_json(), media_type="application/json")
    else:
        response = _file(plan_csv(plan) if format == "csv" else plan_xlsx(plan), f"plan-{day}-r{plan.revision}", format)
    standing = {
        "Approved": service.approval(plan),
        "Outdated": service.outdated_by(plan),
        "Draft": service.is_draft(plan),
    }
    response.headers.update({f"Dayahead-{name}": "true" if holds else "false" for name, holds in standing.items()})
    return response


@router.get("/plans/{day}/revisions")
def list_revisions(service: Service, day: Day) -> list[Revision]:
    if revisions := service.revisions(day):
        return revisions
    raise NotFound(f"{day} has no plan")


@router.get("/plans/{day}/difference", response_model=Difference, responses=_TABLES)
def read_difference(
    service: Service, day: Day, old: int | None = None, new: int | None = None, format: Format = "json"
) -> Difference | Response:
    """By default, what the latest revision changed."""
    difference = service.difference(day, old, new)
    if format == "json":
        return difference
    content = to_csv(difference.rows()) if format == "csv" else to_xlsx({"Difference": difference.rows()})
    return _file(content, f"difference-{day}-r{difference.old_revision}-r{difference.new_revision}", format)


@router.get("/forecasts/{day}")
def read_forecasts(service: Service, day: Day, revision: int | None = None) -> Forecasts:
    """The forecasts that a plan was made for, with their quantiles and members."""
    plan = service.served(day, revision)
    return Forecasts(day=day, revision=plan.revision, times=plan.times, series=plan.forecasts)


@router.post("/plans/{day}/replan", status_code=202)
def replan(author: Author, service: Service, day: Day, response: Response) -> Run:
    """Queue a run. `Location` is where to follow it."""
    run = service.replan(day, author)
    response.headers["Location"] = f"/api/v1/runs/{run.id}"
    return run


@router.post("/plans/{day}/approval")
def approve(author: Author, service: Service, day: Day, body: NewApproval) -> Approval:
    """Approve the revision that you have read. Refused with 409 if it is no longer current."""
    return service.approve(day, body.revision, author, body.note)


def _file(content: str | bytes, stem: str, ending: str) -> Response:
    disposition = f'attachment; filename="{stem}.{ending}"'
    return Response(content, media_type=_MEDIA[ending], headers={"Content-Disposition": disposition})
