"""What a supervisor and Prometheus ask: /healthz, /readyz and /metrics."""

from collections.abc import Callable
from datetime import date

from fastapi import APIRouter, Response
from prometheus_client import CollectorRegistry, generate_latest

from dayahead.daemon.api.access import READER
from dayahead.daemon.site.service import SiteService
from dayahead.plan.document import Part
from dayahead.system.time import DAY


class Liveness(Part):
    alive: bool


class Readiness(Part):
    ready: bool
    reason: str
    last_plan_day: date | None
    last_plan_age_s: float | None
    """Since the latest verified plan for today or tomorrow, or else of any day, was made."""


def readiness(service: SiteService) -> Readiness:
    """Ready while the plan that the control room needs now exists: tomorrow's, or until its deadline today's."""
    now, tomorrow = service.now(), service.tomorrow()
    needed = tomorrow if service.current(tomorrow) or now >= service.deadline(tomorrow) else tomorrow - DAY
    current = service.current(needed)
    earlier = service.store.days_back(needed - DAY)
    last = current or next(filter(None, map(service.current, earlier)), None)
    return Readiness(
        ready=current is not None,
        reason=f"{needed} has {'a' if current else 'no'} plan",
        last_plan_day=last.day if last else None,
        last_plan_age_s=max(0, round((now - last.created_at).total_seconds())) if last else None,
    )


def router(service: SiteService, registry: CollectorRegistry, is_alive: Callable[[], bool]) -> APIRouter:
    routes = APIRouter(tags=["probes"])

    @routes.get("/healthz", responses={503: {"model": Liveness}})
    async def healthz(response: Response) -> Liveness:
        """Whether every job still has a heartbeat. If not, a restart helps."""
        alive = is_alive()
        response.status_code = 200 if alive else 503
        return Liveness(alive=alive)

    @routes.get("/readyz", responses={503: {"model": Readiness}})
    def readyz(response: Response) -> Readiness:
        """Whether tomorrow has a plan, or today has one and tomorrow's deadline is still ahead."""
        answer = readiness(service)
        response.status_code = 200 if answer.ready else 503
        return answer

    @routes.get("/metrics", dependencies=[READER], response_class=Response)
    def metrics() -> Response:
        """In Prometheus's text format."""
        return Response(generate_latest(registry), media_type="text/plain; version=0.0.4")

    return routes
