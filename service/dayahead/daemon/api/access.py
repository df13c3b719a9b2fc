"""What each route depends on: the site's service, and a caller who may read, push or operate."""

from collections.abc import Callable
from typing import Annotated

from fastapi import Depends, HTTPException, Request
from fastapi.security import HTTPAuthorizationCredentials, HTTPBearer

from dayahead.daemon.api.gate import gate_of
from dayahead.daemon.site.service import SiteService
from dayahead.daemon.site.tokens import MAY_ONLY, Forbidden, Holder
from dayahead.system.settings.service import Role


async def _service(request: Request) -> SiteService:
    return request.app.state.service


Service = Annotated[SiteService, Depends(_service)]
_Bearer = Annotated[HTTPAuthorizationCredentials | None, Depends(HTTPBearer(auto_error=False))]


def _holder(request: Request, bearer: HTTPAuthorizationCredentials | None, refusal: str, *roles: Role) -> Holder:
    holder = gate_of(request).admit(request, bearer.credentials, "api") if bearer else None
    if holder is None:
        raise HTTPException(401, refusal, headers={"WWW-Authenticate": "Bearer"})
    if holder.role not in ("operate", *roles):
        raise Forbidden(f"this token may only {MAY_ONLY[holder.role]}")
    return holder


def _may_read(request: Request, service: Service, bearer: _Bearer) -> None:
    if service.tokens.required and not gate_of(request).signed_on(request):
        _holder(request, bearer, "this needs a valid token, sent as: Authorization: Bearer TOKEN", "read")


def _author(*roles: Role) -> Callable[..., str]:
    """A proxy's sign-on does not count here, since another site's page could make a browser send it."""

    def name(request: Request, service: Service, bearer: _Bearer) -> str:
        refusal = "a change needs the token of an operator, as set in DAYAHEAD_OPERATE_TOKENS__NAME"
        holder = _holder(request, bearer, refusal, *roles)
        service.duty.require_primary()
        return holder.name

    return name


READER = Depends(_may_read)
Author = Annotated[str, Depends(_author())]
Pusher = Annotated[str, Depends(_author("push", "telemetry"))]
Reporter = Annotated[str, Depends(_author("telemetry"))]
