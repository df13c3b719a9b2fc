"""Exchanging one of the API's tokens for a session."""

import re

from fastapi import APIRouter, Response

from dayahead.daemon.console.sessions import new_key
from dayahead.daemon.console.visit import Anyone, Form, PageRoute, go_to

router = APIRouter(route_class=PageRoute)


@router.get("/sign-in")
def ask(visit: Anyone, then: str = "/") -> Response:
    return visit.page("sign_in.html", then=then, refused=False)


@router.post("/sign-in")
def sign_in(visit: Anyone, form: Form) -> Response:
    then = form.get("then", "/")
    holder = visit.service.tokens.holder(form.get("token", "").strip())
    if holder is None:
        return visit.page("sign_in.html", 403, then=then, refused=True)
    visit.sessions.close(visit.key)
    visit.key = visit.sessions.open(holder, visit.now)
    return go_to(then if re.fullmatch(r"/([a-z][!-~]*|\?[!-~]*)?", then) else "/")  # only a page of this console


@router.post("/sign-out")
def sign_out(visit: Anyone, form: Form) -> Response:
    visit.sessions.close(visit.key)
    visit.key = new_key()
    return go_to("/")
