"""The tokens that `dayahead token` has issued, and who has lost access. It holds digests, never a token."""

import hashlib
import json
import re
import secrets
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from datetime import datetime
from pathlib import Path

from filelock import FileLock
from pydantic import AwareDatetime, BaseModel, ConfigDict

from dayahead.errors import DayaheadError, InputError
from dayahead.files import read_json, write_atomically
from dayahead.system.settings.service import Role
from dayahead.system.toml import suggestion

FORMAT = 1


class Term(BaseModel):
    """How long access lasts. A revocation does not depend on the clock, which can be set back."""

    model_config = ConfigDict(extra="forbid")

    revoked: bool = False
    expires_at: AwareDatetime | None = None

    def ended(self, now: datetime) -> str | None:
        return "revoked" if self.revoked else "expired" if self.expires_at and now >= self.expires_at else None


class Issued(Term):
    role: Role
    sha256: str


class Register(BaseModel):
    model_config = ConfigDict(extra="forbid")

    format: int = FORMAT
    issued: dict[str, Issued] = {}
    terms: dict[str, Term] = {}
    """By name, for the tokens of the environment and the users of a proxy."""


def digest(token: str) -> str:
    return hashlib.sha256(token.encode(errors="replace")).hexdigest()


class TokenFile:
    def __init__(self, site_folder: Path) -> None:
        self.path = site_folder / "access" / "tokens.json"
        self._names = site_folder / ".token-names"

    def read(self) -> Register:
        try:
            return Register.model_validate(read_json(self.path, FORMAT))
        except FileNotFoundError:
            return Register()
        except (OSError, ValueError) as error:
            raise DayaheadError(f"{self.path}: cannot be read ({type(error).__name__}); restore it") from None

    def announce(self, roles: dict[str, Role]) -> None:
        """Leave the names in the daemon's environment, which a command in another shell cannot see."""
        with suppress(OSError):  # a full disk must not stop the start
            write_atomically(self._names, json.dumps(roles))

    def announced(self) -> dict[str, Role]:
        try:
            return dict(json.loads(self._names.read_bytes()))
        except (OSError, ValueError, TypeError):
            return {}

    def issue(self, name: str, role: Role, expires_at: datetime | None) -> str:
        """A new token, which replaces any that was issued to this name."""
        if not re.fullmatch(r"\w[\w.@-]{0,63}", name):
            raise InputError(f"{name!r} cannot name a token; use up to 64 letters, digits and . _ @ -")
        token = secrets.token_hex(24)
        with self._changing() as register:
            register.issued[name] = Issued(role=role, sha256=digest(token), expires_at=expires_at)
        return token

    def limit(self, name: str, others: Iterable[str], *, revoke: bool, expires_at: datetime | None = None) -> None:
        """End all access under a name, at once or at a time. `others` are the names that are known elsewhere."""
        with self._changing() as register:
            _require_known(name, [*register.issued, *register.terms, *others])
            for term in filter(None, (register.terms.setdefault(name, Term()), register.issued.get(name))):
                term.revoked, term.expires_at = term.revoked or revoke, expires_at or term.expires_at

    def reinstate(self, name: str) -> None:
        """Lift the limit on a name of the environment or the proxy. An issued token stays as it is."""
        with self._changing() as register:
            if register.terms.pop(name, None) is None:
                raise InputError(f"{name!r} has been neither revoked nor given an end")

    @contextmanager
    def _changing(self) -> Iterator[Register]:
        self.path.parent.mkdir(exist_ok=True)
        with FileLock(self.path.with_name(".lock")):
            register = self.read()
            yield register
            write_atomically(self.path, register.model_dump_json(indent=1))


def _require_known(name: str, names: list[str]) -> None:
    """A misspelt name would leave the token that was meant in force."""
    if name not in names:
        raise InputError(f"nobody has access under the name {name!r}" + suggestion(name, sorted(set(names))))
