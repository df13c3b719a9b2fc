"""Who holds which token."""

import hashlib
import hmac
from dataclasses import dataclass
from typing import Literal

from dayahead.errors import InputError
from dayahead.system.settings.service import Secrets

Role = Literal["read", "operate"]
SHORTEST = 16


@dataclass(frozen=True)
class Holder:
    name: str
    role: Role


class Tokens:
    def __init__(self, secrets: Secrets) -> None:
        self._holders: dict[bytes, Holder] = {}
        self.required = bool(secrets.read_tokens or secrets.operate_tokens)
        """Whether reading needs a token. A change always needs an operator's."""
        for name, token in secrets.read_tokens.items():
            self.grant(Holder(name, "read"), token.get_secret_value())
        for name, token in secrets.operate_tokens.items():
            self.grant(Holder(name, "operate"), token.get_secret_value())

    def grant(self, holder: Holder, token: str) -> None:
        variable = f"DAYAHEAD_{holder.role}_TOKENS__{holder.name}".upper()
        if len(token) < SHORTEST or not all("!" <= character <= "~" for character in token):
            hint = "make one with: openssl rand -hex 24"
            raise InputError(f"{variable}: must have at least {SHORTEST} ASCII characters and no space; {hint}")
        if other := self.holder(token):
            raise InputError(f"{variable}: is also the token of {other.name}, so a change would have no clear author")
        self._holders[_digest(token)] = holder

    def holder(self, token: str) -> Holder | None:
        digest = _digest(token)
        return next((holder for known, holder in self._holders.items() if hmac.compare_digest(known, digest)), None)


def _digest(token: str) -> bytes:
    return hashlib.sha256(token.encode(errors="replace")).digest()
