"""Outages, overrides, unit states and measurements; feeds, runs and deliveries."""

from datetime import timedelta
from typing import Annotated

from fastapi import APIRouter, Query

from dayahead.chain.intraday import Advice
from dayahead.daemon.api.access import READER, Author, Pusher, Reporter, Service
from dayahead.daemon.api.bodies import Accepted, NewMeasurement, NewOutage, NewOverride, UnitState
from dayahead.daemon.site.actuals import Measurement
from dayahead.daemon.site.service import NotFound
from dayahead.feeds.status import FeedStatus
from dayahead.ledger.events import Entry
from dayahead.ledger.outbox import Message
from dayahead.ledger.runs import Run
from dayahead.plan.scorecard import Scorecard
from dayahead.system.assets import State
from dayahead.system.events import Outage, Override, Report

router = APIRouter(dependencies=[READER], tags=["operations"])
pushes = APIRouter(tags=["operations"])
"""For callers that need not be able to read."""

Count = Annotated[int, Query(ge=1, le=10_000, description="How many, newest first.")]


@router.get("/outages")
def list_outages(service: Service) -> list[Entry]:
    """Those entered here or in the console that have not expired or been cancelled."""
    return [entry for entry in service.entries() if entry.kind == "outage"]


@router.post("/outages", status_code=201)
def enter_outage(author: Author, service: Service, body: NewOutage) -> Entry:
    """It counts from the next run on; re-plan to apply it to a published day."""
    return service.enter(Outage(**body.model_dump()), author)


@router.delete("/outages/{id}")
def cancel_outage(author: Author, service: Service, id: int) -> Entry:
    return service.cancel(id, author, "outage")


@router.get("/overrides")
def list_overrides(service: Service) -> list[Entry]:
    """Those entered here or in the console that have not expired or been cancelled."""
    return [entry for entry in service.entries() if entry.kind == "override"]


@router.post("/overrides", status_code=201)
def enter_override(author: Author, service: Service, body: NewOverride) -> Entry:
    """It counts from the next run on, and expires at its end."""
    return service.enter(Override(body.unit, body.start, body.end, body.reason, state=State(body.state)), author)


@router.delete("/overrides/{id}")
def cancel_override(author: Author, service: Service, id: int) -> Entry:
    return service.cancel(id, author, "override")


@router.get("/unit-states")
def list_unit_states(service: Service) -> list[Report]:
    """The latest report of each unit."""
    return list(service.ledger.events.reports(service.now()))


@pushes.post("/unit-states")
def report_unit_states(author: Reporter, service: Service, body: list[UnitState]) -> Accepted:
    """What units are really doing. All are stored, or none."""
    service.report([Report(**each.model_dump()) for each in body], author)
    return Accepted(count=len(body))


@pushes.post("/measurements")
def push_measurements(author: Pusher, service: Service, body: list[NewMeasurement]) -> Accepted:
    """Add values to history, as known from now on. All are stored, or none."""
    values = [
        Measurement(each.series, each.time, each.value, timedelta(minutes=each.duration_min or 0)) for each in body
    ]
    service.measure(values, author)
    return Accepted(count=len(body))


@router.get("/advice")
def read_advice(service: Service) -> Advice:
    """How far today has left its plan, and which backup units to call by when."""
    if advice := service.advice():
        return advice
    raise NotFound("there is no advice: today has no plan, or its latest revision has not been looked at yet")


@router.get("/scorecards")
def list_scorecards(service: Service, count: Count = 35) -> list[Scorecard]:
    """What the plans of past days turned out to be worth."""
    return service.scorecards(count)[::-1]


@router.get("/feeds")
def list_feeds(service: Service) -> list[FeedStatus]:
    return service.feeds()


@router.get("/runs")
def list_runs(service: Service, count: Count = 100) -> list[Run]:
    return service.ledger.runs.recent(count)


@router.get("/runs/{id}")
def read_run(service: Service, id: str) -> Run:
    return service.run(id)


@router.get("/deliveries")
def list_deliveries(service: Service, count: Count = 100) -> list[Message]:
    return service.ledger.outbox.recent(count)
