"""Exchanging one of the API's tokens for a session."""

import re

from fastapi import APIRouter, Response

from dayahead.daemon.api.gate import gate_of
from dayahead.daemon.console.sessions import new_key
from dayahead.daemon.console.visit import Anyone, Form, PageRoute, go_to
from dayahead.daemon.site.tokens import MAY_ONLY, Forbidden

router = APIRouter(route_class=PageRoute)


@router.get("/sign-in")
def ask(visit: Anyone, then: str = "/") -> Response:
    return visit.page("sign_in.html", then=then, refused=False)


@router.post("/sign-in")
def sign_in(visit: Anyone, form: Form) -> Response:
    then = form.get("then", "/")
    holder = gate_of(visit.request).admit(visit.request, form.get("token", "").strip(), "console")
    if holder is None:
        return visit.page("sign_in.html", 403, then=then, refused=True)
    if holder.role not in ("read", "operate"):
        raise Forbidden(f"this token may only {MAY_ONLY[holder.role]}")
    visit.sessions.close(visit.key)
    visit.key = visit.sessions.open(holder, visit.now)
    return go_to(then if re.fullmatch(r"/([a-z][!-~]*|\?[!-~]*)?", then) else "/")  # only a page of this console


@router.post("/sign-out")
def sign_out(visit: Anyone, form: Form) -> Response:
    visit.sessions.close(visit.key)
    visit.key = new_key()
    return go_to("/")
