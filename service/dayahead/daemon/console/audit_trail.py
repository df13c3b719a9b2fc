"""The page of who changed what."""

from datetime import date
from typing import Literal
from urllib.parse import urlencode

from fastapi import APIRouter, Response

from dayahead.daemon.api.changes import Before, csv_file
from dayahead.daemon.console.visit import PageRoute, Reader
from dayahead.errors import InputError
from dayahead.ledger.changes import Selection

CHANGES_A_PAGE = 50

router = APIRouter(route_class=PageRoute)


@router.get("/changes")
def changes(
    visit: Reader,
    author: str = "",
    action: str = "",
    text: str = "",
    first: str = "",
    last: str = "",
    pushes: bool = False,
    before: Before = None,
    format: Literal["html", "csv"] = "html",
) -> Response:
    """`first` and `last` are local days. They come as text, since a form sends an empty field too."""
    since = visit.site.day(_day(first)).start if first else None
    until = visit.site.day(_day(last)).end if last else None
    selection = Selection(author.strip(), action.strip(), text.strip(), since, until, before, pushes)
    if format == "csv":
        return csv_file(visit.service.ledger.changes.every(selection))
    found = visit.service.ledger.changes.recent(CHANGES_A_PAGE + 1, selection)
    typed = {"author": author, "action": action, "text": text, "first": first, "last": last, "pushes": pushes}

    def link(**more: object) -> str:
        return "/changes?" + urlencode({name: value for name, value in (typed | more).items() if value})

    older = link(before=found[CHANGES_A_PAGE - 1].id) if len(found) > CHANGES_A_PAGE else None
    return visit.page(
        "changes.html", changes=found[:CHANGES_A_PAGE], typed=typed, older=older, export=link(format="csv")
    )


def _day(text: str) -> date:
    try:
        if 1900 <= (day := date.fromisoformat(text)).year <= 2200:
            return day
    except ValueError:
        pass
    raise InputError(f"{text!r} is not a day from 1900 to 2200; write it like 2026-06-01")
