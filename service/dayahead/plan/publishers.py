"""Where published plans are sent: a folder, and webhooks signed as Standard Webhooks describes."""

import asyncio
import base64
import hashlib
import hmac
from dataclasses import dataclass, field
from datetime import datetime
from pathlib import Path
from typing import Protocol

import httpx

from dayahead.errors import DayaheadError, InputError
from dayahead.files import write_atomically
from dayahead.plan.document import Plan
from dayahead.plan.render.tables import plan_csv, plan_xlsx
from dayahead.system.settings.service import Secrets
from dayahead.system.site import Site

TIMEOUT_S = 10
"""For the whole exchange, so that a receiver gains nothing by answering a little at a time."""


def idempotency_key(plan: Plan) -> str:
    """A function of the plan alone. The digest tells apart two plans that got one number, as after a restore."""
    digest = hashlib.sha256(f"{plan.site}\n{plan.created_at.isoformat()}\n{plan.provenance.inputs_sha256}".encode())
    return f"{plan.day}-r{plan.revision:04d}-{digest.hexdigest()[:12]}"


class Publisher(Protocol):
    def deliver(self, plan: Plan, key: str, now: datetime) -> None:
        """Raises DayaheadError or OSError, with no secret in its text, unless the plan has arrived."""


@dataclass(frozen=True)
class Folder:
    path: Path

    def deliver(self, plan: Plan, key: str, now: datetime) -> None:
        """The JSON file comes last, so a reader who sees it finds the tables too."""
        write_atomically(self.path / f"{key}.csv", plan_csv(plan))
        write_atomically(self.path / f"{key}.xlsx", plan_xlsx(plan))
        write_atomically(self.path / f"{key}.json", plan.model_dump_json())


@dataclass(frozen=True)
class Webhook:
    name: str
    url: str = field(repr=False)
    secret: str = field(repr=False)

    def signing_key(self) -> bytes:
        """The secret's own bytes, or what it encodes if it is written `whsec_BASE64`."""
        variable = f"DAYAHEAD_WEBHOOK_SECRETS__{self.name.upper()}"
        encoded = self.secret.removeprefix("whsec_")
        try:
            key = self.secret.encode() if encoded == self.secret else base64.b64decode(encoded, validate=True)
        except ValueError:
            raise InputError(f"{variable}: must be text, or whsec_ followed by base64") from None
        if len(key) < 16:
            raise InputError(f"{variable}: must be set to at least 16 characters, to sign the webhook {self.name}")
        return key

    def deliver(self, plan: Plan, key: str, now: datetime) -> None:
        body, timestamp = plan.model_dump_json().encode(), str(int(now.timestamp()))
        headers = {
            "Content-Type": "application/json",
            "Idempotency-Key": key,
            "Webhook-Id": key,
            "Webhook-Timestamp": timestamp,
            "Webhook-Signature": signature(self.signing_key(), key, timestamp, body),
        }
        try:
            status = asyncio.run(asyncio.wait_for(self._post(body, headers), TIMEOUT_S))
        except TimeoutError:
            raise DayaheadError(f"the receiver did not answer within {TIMEOUT_S:g} s") from None
        except httpx.HTTPError as error:
            raise DayaheadError(f"the receiver did not answer ({type(error).__name__})") from None
        if not httpx.codes.is_success(status):
            raise DayaheadError(f"the receiver answered {status}")

    async def _post(self, body: bytes, headers: dict[str, str]) -> int:
        async with (
            httpx.AsyncClient(timeout=None) as client,
            client.stream("POST", self.url, content=body, headers=headers) as reply,
        ):
            return reply.status_code


def signature(signing_key: bytes, message_id: str, timestamp: str, body: bytes) -> str:
    digest = hmac.digest(signing_key, f"{message_id}.{timestamp}.".encode() + body, "sha256")
    return "v1," + base64.b64encode(digest).decode()


def publishers(site: Site, secrets: Secrets) -> dict[str, Publisher]:
    """By destination: `folder`, and `webhook:NAME`."""
    settings = site.settings.publish
    found: dict[str, Publisher] = {"folder": Folder(site.folder / settings.folder)} if settings.folder else {}
    for name, url in settings.webhooks.items():
        secret = secrets.webhook_secrets.get(name)
        found[f"webhook:{name}"] = Webhook(name, str(url), secret.get_secret_value() if secret else "")
    return found
