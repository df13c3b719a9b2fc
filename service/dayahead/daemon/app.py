"""The web application: the API, the probes and the limits on every request."""

import ipaddress
import re
from collections.abc import Awaitable, Callable

from fastapi import APIRouter, FastAPI, HTTPException, Request
from fastapi.exceptions import RequestValidationError
from fastapi.responses import JSONResponse
from starlette.datastructures import Headers, MutableHeaders
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from dayahead.daemon.api import changes, corrections, operations, plans, week
from dayahead.daemon.api.bodies import Refusal
from dayahead.daemon.api.gate import Gate, Throttled
from dayahead.daemon.site.duty import ReadOnly
from dayahead.daemon.site.service import Conflict, NotFound, SiteService
from dayahead.daemon.site.tokens import Forbidden, Tokens
from dayahead.errors import DayaheadError, InputError
from dayahead.system.toml import cause_of

LARGEST_BODY_BYTES = 2 * 2**20
STATUSES = {
    Forbidden: 403,
    NotFound: 404,
    Conflict: 409,
    ReadOnly: 409,
    InputError: 422,
    Throttled: 429,
    DayaheadError: 503,
    OSError: 503,
}


def create_app(service: SiteService, *routers: APIRouter, root_path: str = "") -> FastAPI:
    """The API, with further routers mounted at `/`. `root_path` is the sub-path under which browsers see it."""
    root_path = sub_path(root_path)
    # FastAPI's own documentation pages load scripts from the internet, which a control room lacks.
    app = FastAPI(
        title="dayahead",
        version="1",
        docs_url=None,
        redoc_url=None,
        servers=[{"url": root_path}] if root_path else None,
        redirect_slashes=not root_path,
        responses={"4XX": {"model": Refusal}, 503: {"model": Refusal}},
    )
    app.state.service, app.state.gate, app.state.root_path = service, Gate(service), root_path
    for router in (plans.router, operations.router, operations.pushes, corrections.router, changes.router):
        app.include_router(router, prefix="/api/v1")
    app.include_router(week.router, prefix="/api/v1")
    for router in routers:
        app.include_router(router)
    for error, status in STATUSES.items():
        app.add_exception_handler(error, _answer_with(status))
    app.exception_handler(RequestValidationError)(_invalid)
    app.add_middleware(Limits, tokens=service.tokens)
    if root_path:
        app.add_middleware(SubPath, prefix=root_path)
    return app


def sub_path(text: str) -> str:
    if not re.fullmatch(r"(/[A-Za-z0-9_~-][A-Za-z0-9._~-]*)*/?", text):
        raise InputError(f"--root-path: {text!r} must be a path such as /dayahead, of letters, digits and . _ ~ -")
    return text.rstrip("/")


class SubPath:
    """Takes the prefix off a request that has it, and puts it on each address that an answer sends the caller to."""

    def __init__(self, app: ASGIApp, prefix: str) -> None:
        self._app, self._prefix = app, prefix

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        async def prefixed(message: Message) -> None:
            if message["type"] == "http.response.start":
                headers = MutableHeaders(scope=message)
                if headers.get("location", "").startswith("/"):
                    headers["location"] = self._prefix + headers["location"]
            await send(message)

        if scope["type"] == "http" and f"{scope['path']}/".startswith(f"{self._prefix}/"):
            scope = {**scope, "path": scope["path"].removeprefix(self._prefix) or "/"}
        await self._app(scope, receive, prefixed)


def is_loopback(host: str) -> bool:
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return host.lower() == "localhost"


class Limits:
    """Bounds bodies. Without tokens, also refuses other host names, lest a web page read plans by DNS rebinding."""

    def __init__(self, app: ASGIApp, tokens: Tokens) -> None:
        self._app, self._tokens = app, tokens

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
        if not is_loopback(_host_name(headers.get("host", "localhost"))) and not self._tokens.required:
            answer = JSONResponse({"detail": "without tokens, the host must be localhost or a loopback address"}, 421)
        elif int(headers.get("content-length", 0)) > LARGEST_BODY_BYTES:
            answer = JSONResponse({"detail": too_large}, 413)
        await answer(scope, bounded, marked)


def _host_name(header: str) -> str:
    return header[1:].partition("]")[0] if header.startswith("[") else header.partition(":")[0]


def _answer_with(status: int) -> Callable[[Request, Exception], Awaitable[JSONResponse]]:
    async def answer(request: Request, error: Exception) -> JSONResponse:
        return JSONResponse({"detail": str(error)}, status, {"Retry-After": "1"} if status == 429 else None)

    return answer


async def _invalid(request: Request, error: RequestValidationError) -> JSONResponse:
    lines = [f"{'.'.join(map(str, found['loc']))}: {cause_of(found)}" for found in error.errors()[:100]]
    return JSONResponse({"detail": "\n".join(lines).encode(errors="replace").decode()}, 422)
