"""What each route depends on: the desk, and a caller who may read or operate."""

from typing import Annotated

from fastapi import Depends, HTTPException, Request
from fastapi.security import HTTPAuthorizationCredentials, HTTPBearer

from dayahead.daemon.desk import Desk
from dayahead.daemon.tokens import Holder


async def _desk(request: Request) -> Desk:
    return request.app.state.desk


TheDesk = Annotated[Desk, Depends(_desk)]
_Bearer = Annotated[HTTPAuthorizationCredentials | None, Depends(HTTPBearer(auto_error=False))]


def _holder(desk: Desk, bearer: HTTPAuthorizationCredentials | None, refusal: str) -> Holder:
    if bearer and (holder := desk.tokens.holder(bearer.credentials)):
        return holder
    raise HTTPException(401, refusal, headers={"WWW-Authenticate": "Bearer"})


async def _may_read(desk: TheDesk, bearer: _Bearer) -> None:
    if desk.tokens.required:
        _holder(desk, bearer, "this needs a valid token, sent as: Authorization: Bearer TOKEN")


async def _operator(desk: TheDesk, bearer: _Bearer) -> str:
    holder = _holder(desk, bearer, "a change needs the token of an operator, as set in DAYAHEAD_OPERATE_TOKENS__NAME")
    if holder.role != "operate":
        raise HTTPException(403, "this token may only read")
    return holder.name


READER = Depends(_may_read)
Author = Annotated[str, Depends(_operator)]
