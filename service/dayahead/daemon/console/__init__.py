"""The operator's console: server-rendered pages over the desk that the API uses too."""

from collections.abc import AsyncIterator
from contextlib import asynccontextmanager

from fastapi import APIRouter, Depends, FastAPI, Request

from dayahead.daemon.console import (
    actions,
    audit_trail,
    corrections,
    fleet,
    grid,
    hindsight,
    pages,
    schedule,
    signing_in,
    week,
    what_if,
)
from dayahead.daemon.console.sessions import Sessions
from dayahead.daemon.console.visit import Visit
from dayahead.daemon.site.drafts import Drafts
from dayahead.daemon.site.service import SiteService
from dayahead.daemon.site.uploads import Uploads

__all__ = ["router"]


def router(service: SiteService) -> APIRouter:
    """The console's routes, to be mounted at `/`."""
    sessions, drafts, uploads = Sessions(), Drafts(service), Uploads(service)

    @asynccontextmanager
    async def lifespan(app: FastAPI) -> AsyncIterator[None]:
        try:
            yield
        finally:
            drafts.stop()

    def arrive(request: Request) -> None:
        request.state.visit = Visit(request, service, sessions)
        request.state.drafts, request.state.uploads = drafts, uploads

    console = APIRouter(include_in_schema=False, dependencies=[Depends(arrive)], lifespan=lifespan)
    for part in (signing_in, pages, schedule, grid, week, fleet, hindsight, audit_trail, actions, corrections, what_if):
        console.include_router(part.router)
    console.include_router(pages.elsewhere)  # last, as it takes any name
    return console
