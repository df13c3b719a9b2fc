"""The forecast of the days ahead and their adequacy outlook, made on request."""

import threading
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Annotated, Literal

from fastapi import APIRouter, Query, Response

from dayahead.chain.week import MOST_DAYS, WeekAhead, week_ahead
from dayahead.daemon.api.access import READER, Service
from dayahead.errors import DayaheadError

router = APIRouter(dependencies=[READER], tags=["plans"])

_AT_WORK = threading.Lock()
"""A forecast takes seconds of a core, which requests side by side would take from the day's plan."""
_LONGEST_WAIT_S = 30


@contextmanager
def at_work() -> Iterator[None]:
    if not _AT_WORK.acquire(timeout=_LONGEST_WAIT_S):
        raise DayaheadError("other forecasts are being made; ask again shortly")
    try:
        yield
    finally:
        _AT_WORK.release()


@router.get("/forecast", response_model=WeekAhead, responses={200: {"content": {"text/csv": {}}}})
def read_week_ahead(
    service: Service,
    days: Annotated[int, Query(ge=1, le=MOST_DAYS)] = MOST_DAYS,
    format: Literal["json", "csv"] = "json",
) -> WeekAhead | Response:
    """From tomorrow on, by what is known now. Nothing is published or stored."""
    with at_work():
        week = week_ahead(service.site, service.now(), days)
    if format == "json":
        return week
    disposition = f'attachment; filename="forecast-{week.first_day}.csv"'
    return Response(week.csv(), media_type="text/csv", headers={"Content-Disposition": disposition})
