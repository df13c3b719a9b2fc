"""One request to the console: who makes it, what they may do, and how a page or a failure goes back to them."""

import hmac
import re
from collections.abc import Callable, Coroutine
from datetime import datetime
from typing import Annotated, Any
from urllib.parse import parse_qsl, urlencode

from fastapi import Depends, Request, Response
from fastapi.exceptions import RequestValidationError
from fastapi.responses import HTMLResponse, RedirectResponse
from fastapi.routing import APIRoute

from dayahead.charts import Pages
from dayahead.daemon.api.gate import Throttled, gate_of
from dayahead.daemon.console.forms import names_offered
from dayahead.daemon.console.sessions import Sessions, new_key
from dayahead.daemon.site.duty import ReadOnly
from dayahead.daemon.site.service import Conflict, NotFound, SiteService
from dayahead.daemon.site.tokens import Forbidden, Holder
from dayahead.errors import DayaheadError, InputError
from dayahead.plan.render.set_points import cells

PAGES = Pages("dayahead.plan.render.report", "dayahead.daemon.console")
PAGES.environment.filters.update(cells=cells, names=names_offered)
_UTC_WINDOW = re.compile(r"from (\d{4}-\d\d-\d\d \d\d:\d\d) to (\d{4}-\d\d-\d\d \d\d:\d\d) UTC$")
_OWN_ADDRESS = re.compile(r'( (?:href|action|formaction|data-address)=")(?=/)')
"""Users' text cannot match, as its quotation marks are escaped."""


class SignInNeeded(Exception):
    """Nobody is signed in, and somebody must be."""


FAILURES: dict[type[Exception], tuple[int, str]] = {
    Forbidden: (403, "Not allowed"),
    NotFound: (404, "Not found"),
    Conflict: (409, "The plan has moved on"),
    ReadOnly: (409, "This service is read-only"),
    Throttled: (429, "Too many failed sign-ins"),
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
        self.root_path: str = request.app.state.root_path
        self.holder: Holder | None = None
        self.refusal: DayaheadError | None = None
        self.is_signed_on = False
        """By a proxy, which alone can sign the user out."""
        try:
            self._identify()
        except DayaheadError as error:
            self.refusal = error

    def _identify(self) -> None:
        holder = self.sessions.holder(self.key, self.now)
        if holder and self.service.tokens.ended(holder):
            self.sessions.close(self.key)
            holder = None
        self.holder = holder or gate_of(self.request).signed_on(self.request)
        self.is_signed_on = self.holder is not holder

    @property
    def may_read(self) -> bool:
        return self.holder is not None or not self.service.tokens.required

    @property
    def may_operate(self) -> bool:
        return self.holder is not None and self.holder.role == "operate" and not self.service.duty.read_only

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

    def in_local_time(self, detail: str) -> str:
        """The ledger words an entry's window in UTC."""

        def local(found: re.Match[str]) -> str:
            start, end = (self.stamp(datetime.fromisoformat(f"{each}Z")) for each in found.groups())
            return f"from {start} to {end}"

        return _UTC_WINDOW.sub(local, detail) if detail.startswith("#") else detail

    def distance(self, instant: datetime) -> str:
        """How far an instant is from now, either way."""
        hours, minutes = divmod(int(abs(instant - self.now).total_seconds()) // 60, 60)
        return f"{hours // 24} days" if hours >= 48 else f"{hours} h {minutes:02d} min" if hours else f"{minutes} min"

    def page(self, template: str, status: int = 200, **values: object) -> Response:
        html = PAGES.render(template, visit=self, **values)
        return HTMLResponse(_OWN_ADDRESS.sub(rf"\g<1>{self.root_path}", html) if self.root_path else html, status)

    def finish(self, response: Response) -> Response:
        response.headers["Content-Security-Policy"] = f"{PAGES.policy}; frame-ancestors 'none'"
        response.headers["Cache-Control"] = "no-store"
        response.headers["Referrer-Policy"] = "same-origin"
        if self.key != self.request.cookies.get(self.cookie):
            # Not `strict`: a link from elsewhere would arrive without the cookie, and this would replace the session.
            secure = "https" in (self.request.url.scheme, self.request.headers.get("x-forwarded-proto"))
            response.set_cookie(
                self.cookie, self.key, path=self.root_path or "/", httponly=True, samesite="lax", secure=secure
            )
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
        raise visit.refusal or SignInNeeded
    return visit


def _operator(visit: Anyone) -> str:
    if visit.holder is None:
        raise visit.refusal or SignInNeeded
    visit.service.duty.require_primary()
    if not visit.may_operate:
        raise Forbidden(f"{visit.holder.name} may read only; a change needs an operator's token")
    return visit.holder.name


async def _form(visit: Anyone) -> dict[str, str]:
    """The fields of a form, if it is one that the console gave to this browser."""
    fields = dict(parse_qsl((await visit.request.body()).decode(errors="replace"), keep_blank_values=True))
    require_own_form(visit, fields.pop("form_token", ""))
    return fields


def require_own_form(visit: Visit, token: str) -> None:
    from_here = visit.request.headers.get("sec-fetch-site", "same-origin") == "same-origin"
    if not (from_here and hmac.compare_digest(token.encode(), visit.form_token.encode())):
        raise Forbidden("the form is out of date or came from another site, so nothing was changed; open it again")


Reader = Annotated[Visit, Depends(_reader)]
Author = Annotated[str, Depends(_operator)]
Form = Annotated[dict[str, str], Depends(_form)]
