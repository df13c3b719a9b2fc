"""The operator's console: server-rendered pages over the desk that the API uses too."""

from fastapi import APIRouter, Depends, Request

from dayahead.daemon.console import actions, audit_trail, hindsight, pages, signing_in
from dayahead.daemon.console.sessions import Sessions
from dayahead.daemon.console.visit import Visit
from dayahead.daemon.site.service import SiteService

__all__ = ["router"]


def router(service: SiteService) -> APIRouter:
    """The console's routes, to be mounted at `/`."""
    sessions = Sessions()

    def arrive(request: Request) -> None:
        request.state.visit = Visit(request, service, sessions)

    console = APIRouter(include_in_schema=False, dependencies=[Depends(arrive)])
    for part in (signing_in, pages, hindsight, audit_trail, actions):
        console.include_router(part.router)
    console.include_router(pages.elsewhere)  # last, as it takes any name
    return console
