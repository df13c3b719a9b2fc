"""Outages, overrides, unit states and measurements; feeds, runs, deliveries and the record of changes."""

from datetime import timedelta
from typing import Annotated

from fastapi import APIRouter, Query

from dayahead.chain.intraday import Advice
from dayahead.daemon.actuals import Measurement
from dayahead.daemon.api.access import READER, Author, TheDesk
from dayahead.daemon.api.bodies import Accepted, NewMeasurement, NewOutage, NewOverride, UnitState
from dayahead.daemon.desk import NotFound
from dayahead.feeds.status import FeedStatus
from dayahead.ledger.changes import Change
from dayahead.ledger.events import Entry
from dayahead.ledger.outbox import Message
from dayahead.ledger.runs import Run
from dayahead.plan.scorecard import Scorecard
from dayahead.system.assets import State
from dayahead.system.events import Outage, Override, Report

router = APIRouter(dependencies=[READER], tags=["operations"])

Count = Annotated[int, Query(ge=1, le=10_000, description="How many, newest first.")]


@router.get("/outages")
def list_outages(desk: TheDesk) -> list[Entry]:
    """Those entered here or in the console that have not expired or been cancelled."""
    return [entry for entry in desk.entries() if entry.kind == "outage"]


@router.post("/outages", status_code=201)
def enter_outage(author: Author, desk: TheDesk, body: NewOutage) -> Entry:
    """It counts from the next run on; re-plan to apply it to a published day."""
    return desk.enter(Outage(**body.model_dump()), author)


@router.delete("/outages/{id}")
def cancel_outage(author: Author, desk: TheDesk, id: int) -> Entry:
    return desk.cancel(id, author, "outage")


@router.get("/overrides")
def list_overrides(desk: TheDesk) -> list[Entry]:
    """Those entered here or in the console that have not expired or been cancelled."""
    return [entry for entry in desk.entries() if entry.kind == "override"]


@router.post("/overrides", status_code=201)
def enter_override(author: Author, desk: TheDesk, body: NewOverride) -> Entry:
    """It counts from the next run on, and expires at its end."""
    return desk.enter(Override(body.unit, body.start, body.end, body.reason, state=State(body.state)), author)


@router.delete("/overrides/{id}")
def cancel_override(author: Author, desk: TheDesk, id: int) -> Entry:
    return desk.cancel(id, author, "override")


@router.get("/unit-states")
def list_unit_states(desk: TheDesk) -> list[Report]:
    """The latest report of each unit."""
    return list(desk.ledger.events.reports(desk.now()))


@router.post("/unit-states")
def report_unit_states(author: Author, desk: TheDesk, body: list[UnitState]) -> Accepted:
    """What units are really doing. All are stored, or none."""
    desk.report([Report(**each.model_dump()) for each in body], author)
    return Accepted(count=len(body))


@router.post("/measurements")
def push_measurements(author: Author, desk: TheDesk, body: list[NewMeasurement]) -> Accepted:
    """Add values to history, as known from now on. All are stored, or none."""
    values = [
        Measurement(each.series, each.time, each.value, timedelta(minutes=each.duration_min or 0)) for each in body
    ]
    desk.measure(values, author)
    return Accepted(count=len(body))


@router.get("/advice")
def read_advice(desk: TheDesk) -> Advice:
    """How far today has left its plan, and which backup units to call by when."""
    if advice := desk.advice():
        return advice
    raise NotFound("there is no advice: today has no plan, or its latest revision has not been looked at yet")


@router.get("/scorecards")
def list_scorecards(desk: TheDesk, count: Count = 35) -> list[Scorecard]:
    """What the plans of past days turned out to be worth."""
    return desk.scorecards(count)[::-1]


@router.get("/feeds")
def list_feeds(desk: TheDesk) -> list[FeedStatus]:
    return desk.feeds()


@router.get("/runs")
def list_runs(desk: TheDesk, count: Count = 100) -> list[Run]:
    return desk.ledger.runs.recent(count)


@router.get("/runs/{id}")
def read_run(desk: TheDesk, id: str) -> Run:
    return desk.run(id)


@router.get("/deliveries")
def list_deliveries(desk: TheDesk, count: Count = 100) -> list[Message]:
    return desk.ledger.outbox.recent(count)


@router.get("/changes")
def list_changes(desk: TheDesk, count: Count = 100) -> list[Change]:
    """Every change, with its author and time."""
    return desk.ledger.changes.recent(count)
