"""One request to the console: who makes it, what they may do, and how a page or a failure goes back to them."""

import hmac
from collections.abc import Callable, Coroutine
from datetime import datetime
from typing import Annotated, Any
from urllib.parse import parse_qsl, urlencode

from fastapi import Depends, Request, Response
from fastapi.exceptions import RequestValidationError
from fastapi.responses import HTMLResponse, RedirectResponse
from fastapi.routing import APIRoute

from dayahead.charts import Pages
from dayahead.daemon.console.sessions import Sessions, new_key
from dayahead.daemon.site.service import Conflict, NotFound, SiteService
from dayahead.errors import DayaheadError, InputError

PAGES = Pages("dayahead.plan.render.report", "dayahead.daemon.console")


class SignInNeeded(Exception):
    """Nobody is signed in, and somebody must be."""


class Forbidden(DayaheadError):
    """This visitor, or this form, may not do that."""


FAILURES: dict[type[Exception], tuple[int, str]] = {
    Forbidden: (403, "Not allowed"),
    NotFound: (404, "Not found"),
    Conflict: (409, "The plan has moved on"),
    InputError: (422, "That cannot be done"),
    Exception: (503, "The service could not answer"),
}


class Visit:
    def __init__(self, request: Request, service: SiteService, sessions: Sessions) -> None:
        self.request, self.service, self.sessions = request, service, sessions
        self.site, self.now = service.site, service.now()
        # Browsers share cookies between ports, and two sites may be served from one host.
        self.cookie = f"dayahead{request.url.port or ''}"
        self.key = request.cookies.get(self.cookie) or new_key()
        self.holder = sessions.holder(self.key, self.now)

    @property
    def may_read(self) -> bool:
        return self.holder is not None or not self.service.tokens.required

    @property
    def may_operate(self) -> bool:
        return self.holder is not None and self.holder.role == "operate"

    @property
    def form_token(self) -> str:
        return self.sessions.form_token(self.key)

    @property
    def sign_in_address(self) -> str:
        url = self.request.url
        here = f"{url.path}?{url.query}".rstrip("?") if self.request.method == "GET" else "/act"
        return "/sign-in?" + urlencode({"then": here})

    def stamp(self, instant: datetime | None) -> str:
        return instant.astimezone(self.site.region.zone).strftime("%a %d %b %H:%M") if instant else "never"

    def clock(self, instant: datetime) -> str:
        return instant.astimezone(self.site.region.zone).strftime("%H:%M")

    def distance(self, instant: datetime) -> str:
        """How far an instant is from now, either way."""
        hours, minutes = divmod(int(abs(instant - self.now).total_seconds()) // 60, 60)
        return f"{hours // 24} days" if hours >= 48 else f"{hours} h {minutes:02d} min" if hours else f"{minutes} min"

    def page(self, template: str, status: int = 200, **values: object) -> Response:
        return HTMLResponse(PAGES.render(template, visit=self, **values), status)

    def finish(self, response: Response) -> Response:
        response.headers["Content-Security-Policy"] = f"{PAGES.policy}; frame-ancestors 'none'"
        response.headers["Cache-Control"] = "no-store"
        response.headers["Referrer-Policy"] = "same-origin"
        if self.key != self.request.cookies.get(self.cookie):
            # Not `strict`: a link from elsewhere would arrive without the cookie, and this would replace the session.
            secure = self.request.url.scheme == "https"
            response.set_cookie(self.cookie, self.key, httponly=True, samesite="lax", secure=secure)
        return response


class PageRoute(APIRoute):
    """A route whose failures are pages, not JSON."""

    def get_route_handler(self) -> Callable[[Request], Coroutine[Any, Any, Response]]:
        handler = super().get_route_handler()

        async def answer(request: Request) -> Response:
            try:
                response = await handler(request)
            except SignInNeeded:
                response = go_to(current(request).sign_in_address)
            except RequestValidationError as error:
                names = ", ".join(str(found["loc"][-1]) for found in error.errors())
                response = _failure(current(request), InputError(f"the address has no valid {names}"))
            except (DayaheadError, OSError) as error:
                response = _failure(current(request), error)
            return current(request).finish(response)

        return answer


def _failure(visit: Visit, error: Exception) -> Response:
    status, title = next(failure for kind, failure in FAILURES.items() if isinstance(error, kind))
    return visit.page("failure.html", status, title=title, lines=str(error).splitlines())


def go_to(address: str) -> Response:
    return RedirectResponse(address, 303)


def current(request: Request) -> Visit:
    return request.state.visit


Anyone = Annotated[Visit, Depends(current)]


def _reader(visit: Anyone) -> Visit:
    if not visit.may_read:
        raise SignInNeeded
    return visit


def _operator(visit: Anyone) -> str:
    if visit.holder is None:
        raise SignInNeeded
    if not visit.may_operate:
        raise Forbidden(f"{visit.holder.name} may read only; a change needs an operator's token")
    return visit.holder.name


async def _form(visit: Anyone) -> dict[str, str]:
    """The fields of a form, if it is one that the console gave to this browser."""
    fields = dict(parse_qsl((await visit.request.body()).decode(errors="replace"), keep_blank_values=True))
    from_here = visit.request.headers.get("sec-fetch-site", "same-origin") == "same-origin"
    if not (from_here and hmac.compare_digest(fields.pop("form_token", "").encode(), visit.form_token.encode())):
        raise Forbidden("the form is out of date or came from another site, so nothing was changed; open it again")
    return fields


Reader = Annotated[Visit, Depends(_reader)]
Author = Annotated[str, Depends(_operator)]
Form = Annotated[dict[str, str], Depends(_form)]
