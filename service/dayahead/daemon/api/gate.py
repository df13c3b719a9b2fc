"""Who is calling, by token or by the word of a trusted proxy. Failed sign-ins are logged, counted and throttled."""

import ipaddress
import logging
import threading
import time
from collections import OrderedDict
from dataclasses import dataclass, field
from typing import Literal

from fastapi import Request
from prometheus_client import Counter

from dayahead.daemon.monitoring import logs
from dayahead.daemon.site.service import SiteService
from dayahead.daemon.site.tokens import Forbidden, Holder
from dayahead.errors import DayaheadError

FREE_GUESSES, FREE_FAILURES = 20, 100
"""A program that repeats one stale token is not guessing, so it is told for longer what is wrong."""
FORGOTTEN_AFTER_S = 300
PAUSE_S = 0.25
"""A throttled address has one token looked at in each pause."""
MOST_PAUSED = 8
"""A pause holds one of the server's threads."""
MOST_ADDRESSES = 10_000

Door = Literal["api", "console", "proxy"]

log = logging.getLogger(__name__)


class Throttled(DayaheadError):
    def __init__(self) -> None:
        super().__init__("too many sign-ins from this address have failed; check the token, and try again")


@dataclass
class _Failures:
    count: int = 0
    last_s: float = 0
    guesses: set[int] = field(default_factory=set)

    @property
    def are_too_many(self) -> bool:
        return len(self.guesses) >= FREE_GUESSES or self.count >= FREE_FAILURES


class Gate:
    """Throttling slows guessing, but locks nobody out: the control room may share its address with a broken script."""

    def __init__(self, service: SiteService) -> None:
        self._service = service
        self.failures = Counter(
            "dayahead_sign_in_failures",
            "Tokens and proxy users that were refused as unknown, revoked or expired.",
            ["door"],
            registry=None,
        )
        for door in ("api", "console", "proxy"):
            self.failures.labels(door)
        self._failed: OrderedDict[str, _Failures] = OrderedDict()
        self._familiar: set[tuple[str, Holder]] = set()
        self._paused: set[str] = set()
        self._lock = threading.Lock()

    def admit(self, request: Request, token: str, door: Door) -> Holder | None:
        """The holder of a token that is in force, or else None or Throttled."""
        tokens, address = self._service.tokens, self.address(request)
        owner = tokens.owner(token)
        cause = tokens.ended(owner) if owner else "unknown"
        is_throttled = self._recent(address).are_too_many
        if is_throttled and (cause or (address, owner) not in self._familiar) and not self._pause(address):
            cause = cause or "throttled"  # to answer a right guess here would make the pause pointless
        if owner and not cause:
            if len(self._familiar) < MOST_ADDRESSES:
                self._familiar.add((address, owner))
            return owner
        self._record(address, door, str(cause), owner.name if owner else None, token)
        if is_throttled:
            raise Throttled
        return None

    def signed_on(self, request: Request) -> Holder | None:
        """The user whom a trusted proxy names. From anywhere else, the header means nothing."""
        access, tokens = self._service.site.settings.access, self._service.tokens
        names = request.headers.getlist(access.user_header) if access.user_header else []
        if not any(names) or not self._is_proxy(_peer(request)):
            return None
        name = names[0].encode("latin-1").decode(errors="replace").strip()
        role = access.users.get(name) or ("read" if access.others_may_read else None)
        if len(names) > 1:
            cause = "the proxy must replace the header, and not add to it"
        elif not tokens.is_proxy_secret(request.headers.get("dayahead-proxy-secret", "")):
            cause = "the proxy's secret is wrong"
        elif role is None:
            cause = "the name is not in access.users"
        elif ended := tokens.ended(Holder(name, role)):
            cause = f"access under this name is {ended}"
        else:
            return Holder(name, role)
        self._record(self.address(request), "proxy", cause, name[:100], name)
        raise Forbidden(f"{name[:100]!r} cannot be signed on: {cause}")

    def address(self, request: Request) -> str:
        """The nearest hop that is not a trusted proxy. What lies beyond it is the caller's own claim."""
        address = _peer(request)
        hops = ",".join(request.headers.getlist("x-forwarded-for")).split(",")
        while hops and self._is_proxy(address):
            address = hops.pop().strip()[:64] or address
        return address

    def _is_proxy(self, address: str) -> bool:
        try:
            parsed = ipaddress.ip_address(address)
        except ValueError:
            return False
        parsed = getattr(parsed, "ipv4_mapped", None) or parsed
        return any(parsed in network for network in self._service.site.settings.access.trusted_proxies)

    def _recent(self, address: str) -> _Failures:
        failed = self._failed.get(address)
        return failed if failed and self._service.clock.monotonic() - failed.last_s < FORGOTTEN_AFTER_S else _Failures()

    def _pause(self, address: str) -> bool:
        """False if it is another request's turn."""
        with self._lock:
            if address in self._paused or len(self._paused) >= MOST_PAUSED:
                return False
            self._paused.add(address)
        try:
            time.sleep(PAUSE_S)
        finally:
            self._paused.discard(address)
        return True

    def _record(self, address: str, door: Door, cause: str, name: str | None, guess: str) -> None:
        """After an address's first failures, only every hundredth is logged, so that it cannot fill the disk."""
        self.failures.labels(door).inc()
        with self._lock:
            failed = self._failed[address] = self._recent(address)
            count = failed.count = failed.count + 1
            failed.last_s = self._service.clock.monotonic()
            if not failed.are_too_many:
                failed.guesses.add(hash(guess))
            self._failed.move_to_end(address)
            if len(self._failed) > MOST_ADDRESSES:
                self._failed.popitem(last=False)
        if count <= FREE_GUESSES or count % 100 == 0:
            about = logs.fields(address=address, door=door, cause=cause, holder=name, failures=count)
            log.warning("sign-in failed" + "; the address is throttled" * failed.are_too_many, extra=about)


def gate_of(request: Request) -> Gate:
    return request.app.state.gate


def _peer(request: Request) -> str:
    return request.client.host if request.client else "unknown"
