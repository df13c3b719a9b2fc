"""Who holds which token, and whether it still counts."""

import hmac
import logging
import threading
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from datetime import datetime
from pathlib import Path

from dayahead.daemon.site.token_file import Register, Term, TokenFile, digest
from dayahead.errors import DayaheadError, InputError
from dayahead.system.settings.service import AccessSettings, Role, Secrets

SHORTEST = 16
MAY_ONLY: dict[Role, str] = {
    "read": "read",
    "push": "push measurements",
    "telemetry": "push measurements and unit states",
}

log = logging.getLogger(__name__)


class Forbidden(DayaheadError):
    """This caller, or this form, may not do that."""


@dataclass(frozen=True)
class Holder:
    name: str
    role: Role
    issued: str = field(default="", repr=False)
    """The digest of a token from `dayahead token`."""


def from_environment(secrets: Secrets) -> Iterator[tuple[Holder, str]]:
    roles: tuple[Role, ...] = ("operate", *MAY_ONLY)
    for role in roles:
        for name, token in getattr(secrets, f"{role}_tokens").items():
            yield Holder(name, role), token.get_secret_value()


class Tokens:
    """Those of the environment, and those of the site's token file, which is read again whenever it changes."""

    def __init__(
        self, secrets: Secrets, folder: Path, now: Callable[[], datetime], access: Callable[[], AccessSettings]
    ) -> None:
        self.file, self._now, self._access = TokenFile(folder), now, access
        self._proxy_secret = secrets.proxy_secret
        self._holders: dict[str, Holder] = {}
        self._register: Register | None = None
        self._stamp: tuple[int, int, int] | None = None
        self._reading = threading.Lock()
        for holder, token in from_environment(secrets):
            self.grant(holder, token)
        self._required = bool(self._holders)
        if self._proxy_secret is not None:
            _require_strong("DAYAHEAD_PROXY_SECRET", self._proxy_secret.get_secret_value())

    @property
    def required(self) -> bool:
        """Whether reading needs a token or a sign-on. Once it does, no edit opens a running daemon to everyone."""
        if not self._required:
            try:
                self._required = bool(self._current().issued or self._access().user_header)
            except DayaheadError:
                return True
        return self._required

    def announce(self) -> None:
        self.file.announce({holder.name: holder.role for holder in self._holders.values()})

    def grant(self, holder: Holder, token: str) -> None:
        variable = f"DAYAHEAD_{holder.role}_TOKENS__{holder.name}".upper()
        _require_strong(variable, token)
        if other := self._holders.get(digest(token)):
            raise InputError(f"{variable}: is also the token of {other.name}, so a change would have no clear author")
        self._holders[digest(token)] = holder

    def owner(self, token: str) -> Holder | None:
        """Whose token it is, even if it has `ended`."""
        issued = {each.sha256: Holder(name, each.role, each.sha256) for name, each in self._current().issued.items()}
        given = digest(token)
        return next((h for known, h in (issued | self._holders).items() if hmac.compare_digest(known, given)), None)

    def ended(self, holder: Holder) -> str | None:
        """Why the holder has lost access: `revoked`, `expired` or `replaced`."""
        register = self._current()
        if not holder.issued:
            return register.terms.get(holder.name, Term()).ended(self._now())
        issued = register.issued.get(holder.name)
        return issued.ended(self._now()) if issued and issued.sha256 == holder.issued else "replaced"

    def is_proxy_secret(self, given: str) -> bool:
        secret = self._proxy_secret
        return secret is None or hmac.compare_digest(digest(secret.get_secret_value()), digest(given))

    def _current(self) -> Register:
        """A file that is lost or damaged must not bring a revoked token back, so the last sound one stands."""
        with self._reading:
            try:
                status = self.file.path.stat()
            except FileNotFoundError:
                return self._register or Register()
            stamp = status.st_ino, status.st_ctime_ns, status.st_size
            if stamp != self._stamp or self._register is None:
                self._stamp = stamp
                try:
                    self._register = self.file.read()
                except DayaheadError as error:
                    if self._register is None:
                        raise
                    log.error("keeping the tokens as they were: %s", error)
            return self._register


def _require_strong(variable: str, token: str) -> None:
    if len(token) < SHORTEST or not all("!" <= character <= "~" for character in token):
        hint = "make one with: openssl rand -hex 24"
        raise InputError(f"{variable}: must have at least {SHORTEST} ASCII characters and no space; {hint}")
