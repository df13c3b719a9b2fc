"""What each route depends on: the site's service, and a caller who may read or operate."""

from typing import Annotated

from fastapi import Depends, HTTPException, Request
from fastapi.security import HTTPAuthorizationCredentials, HTTPBearer

from dayahead.daemon.site.service import SiteService
from dayahead.daemon.site.tokens import Holder


async def _service(request: Request) -> SiteService:
    return request.app.state.service


Service = Annotated[SiteService, Depends(_service)]
_Bearer = Annotated[HTTPAuthorizationCredentials | None, Depends(HTTPBearer(auto_error=False))]


def _holder(service: SiteService, bearer: HTTPAuthorizationCredentials | None, refusal: str) -> Holder:
    if bearer and (holder := service.tokens.holder(bearer.credentials)):
        return holder
    raise HTTPException(401, refusal, headers={"WWW-Authenticate": "Bearer"})


async def _may_read(service: Service, bearer: _Bearer) -> None:
    if service.tokens.required:
        _holder(service, bearer, "this needs a valid token, sent as: Authorization: Bearer TOKEN")


async def _operator(service: Service, bearer: _Bearer) -> str:
    holder = _holder(
        service, bearer, "a change needs the token of an operator, as set in DAYAHEAD_OPERATE_TOKENS__NAME"
    )
    if holder.role != "operate":
        raise HTTPException(403, "this token may only read")
    return holder.name


READER = Depends(_may_read)
Author = Annotated[str, Depends(_operator)]
