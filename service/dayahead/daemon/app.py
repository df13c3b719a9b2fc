"""The web application: the API, the probes and the limits on every request."""

import ipaddress
from collections.abc import Awaitable, Callable

from fastapi import APIRouter, FastAPI, HTTPException, Request
from fastapi.exceptions import RequestValidationError
from fastapi.responses import JSONResponse
from starlette.datastructures import Headers, MutableHeaders
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from dayahead.daemon.api import operations, plans, week
from dayahead.daemon.api.bodies import Refusal
from dayahead.daemon.site.service import Conflict, NotFound, SiteService
from dayahead.errors import DayaheadError, InputError
from dayahead.system.toml import cause_of

LARGEST_BODY_BYTES = 2 * 2**20


def create_app(service: SiteService, *routers: APIRouter) -> FastAPI:
    """The API, with further routers mounted at `/`."""
    # FastAPI's own documentation pages load scripts from the internet, which a control room lacks.
    app = FastAPI(
        title="dayahead",
        version="1",
        docs_url=None,
        redoc_url=None,
        responses={"4XX": {"model": Refusal}, 503: {"model": Refusal}},
    )
    app.state.service = service
    app.include_router(plans.router, prefix="/api/v1")
    app.include_router(operations.router, prefix="/api/v1")
    app.include_router(week.router, prefix="/api/v1")
    for router in routers:
        app.include_router(router)
    for error, status in {NotFound: 404, Conflict: 409, InputError: 422, DayaheadError: 503, OSError: 503}.items():
        app.add_exception_handler(error, _answer_with(status))
    app.exception_handler(RequestValidationError)(_invalid)
    app.add_middleware(Limits, loopback_only=not service.tokens.required)
    return app


def is_loopback(host: str) -> bool:
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return host.lower() == "localhost"


class Limits:
    """Bounds bodies. Without tokens, also refuses other host names, lest a web page read plans by DNS rebinding."""

    def __init__(self, app: ASGIApp, loopback_only: bool) -> None:
        self._app, self._loopback_only = app, loopback_only

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            return await self._app(scope, receive, send)
        headers, received = Headers(scope=scope), 0
        too_large = f"the body must have at most {LARGEST_BODY_BYTES} bytes"

        async def bounded() -> Message:
            nonlocal received
            message = await receive()
            received += len(message.get("body", b""))
            if received > LARGEST_BODY_BYTES:
                raise HTTPException(413, too_large)
            return message

        async def marked(message: Message) -> None:
            if message["type"] == "http.response.start":
                MutableHeaders(scope=message).setdefault("X-Content-Type-Options", "nosniff")
            await send(message)

        answer = self._app
        if self._loopback_only and not is_loopback(_host_name(headers.get("host", "localhost"))):
            answer = JSONResponse({"detail": "without tokens, the host must be localhost or a loopback address"}, 421)
        elif int(headers.get("content-length", 0)) > LARGEST_BODY_BYTES:
            answer = JSONResponse({"detail": too_large}, 413)
        await answer(scope, bounded, marked)


def _host_name(header: str) -> str:
    return header[1:].partition("]")[0] if header.startswith("[") else header.partition(":")[0]


def _answer_with(status: int) -> Callable[[Request, Exception], Awaitable[JSONResponse]]:
    async def answer(request: Request, error: Exception) -> JSONResponse:
        return JSONResponse({"detail": str(error)}, status)

    return answer


async def _invalid(request: Request, error: RequestValidationError) -> JSONResponse:
    lines = [f"{'.'.join(map(str, found['loc']))}: {cause_of(found)}" for found in error.errors()[:100]]
    return JSONResponse({"detail": "\n".join(lines).encode(errors="replace").decode()}, 422)
