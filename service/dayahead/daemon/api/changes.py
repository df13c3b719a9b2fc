"""The audit trail: filtered, in pages, or whole as CSV."""

from collections.abc import Iterable, Iterator
from datetime import UTC, datetime
from itertools import chain, islice
from typing import Annotated, Literal
from urllib.parse import urlencode

from fastapi import APIRouter, Query, Request, Response
from fastapi.responses import StreamingResponse
from pydantic import AwareDatetime

from dayahead.daemon.api.access import READER, Service
from dayahead.ledger.changes import Change, Selection
from dayahead.plan.render.tables import to_csv

router = APIRouter(dependencies=[READER], tags=["operations"])

Instant = Annotated[
    AwareDatetime | None, Query(ge=datetime(1900, 1, 1, tzinfo=UTC), le=datetime(2200, 1, 1, tzinfo=UTC))
]
Before = Annotated[int | None, Query(ge=1, le=2**62, description="Only entries with a lower id.")]


@router.get("/changes", response_model=list[Change], responses={200: {"content": {"text/csv": {}}}})
def list_changes(
    service: Service,
    request: Request,
    response: Response,
    count: Annotated[int | None, Query(ge=1, le=10_000, description="By default 100, or as CSV all.")] = None,
    author: str | None = None,
    action: str | None = None,
    text: Annotated[str | None, Query(description="A part of the detail.")] = None,
    since: Instant = None,
    until: Instant = None,
    before: Before = None,
    pushes: Annotated[bool, Query(description="Whether to list pushed measurements and unit states.")] = True,
    format: Literal["json", "csv"] = "json",
) -> list[Change] | Response:
    """Every change, with its author and time, newest first. The `Link` header leads to the next page."""
    selection = Selection(author, action, text, since, until, before, pushes)
    if format == "csv":
        return csv_file(islice(service.ledger.changes.every(selection), count))
    count = count or 100
    changes = service.ledger.changes.recent(count + 1, selection)
    if len(changes) > count:
        query = urlencode({**request.query_params, "before": changes[count - 1].id})
        response.headers["Link"] = f'<{request.app.state.root_path}{request.url.path}?{query}>; rel="next"'
    return changes[:count]


def csv_file(changes: Iterable[Change]) -> Response:
    """The first rows are read before the answer begins, so that a ledger that cannot be read gives an error."""
    rows = ((each.id, each.time.isoformat(), each.author, each.action, each.detail) for each in changes)
    first = to_csv([tuple(Change.model_fields), *islice(rows, 1000)])

    def rest() -> Iterator[str]:
        while batch := list(islice(rows, 1000)):
            yield to_csv(batch).removeprefix("\ufeff")

    headers = {"Content-Disposition": 'attachment; filename="changes.csv"'}
    return StreamingResponse(chain([first], rest()), media_type="text/csv", headers=headers)
