"""The daemon's sections of `dayahead.toml`, and its secrets. docs/operations.md leads to each one's meaning."""

from pathlib import Path
from typing import Annotated, Literal, Self

from pydantic import BaseModel, Field, HttpUrl, IPvAnyNetwork, SecretStr, model_validator
from pydantic_settings import BaseSettings, SettingsConfigDict

from dayahead.errors import InputError
from dayahead.validation import LocalTime, Section

Minutes = Annotated[float, Field(gt=0, le=24 * 60)]
Name = Annotated[str, Field(pattern=r"^[a-z][a-z0-9_]*$")]
Days = Annotated[int, Field(ge=14, le=36_500)]
Role = Literal["read", "operate", "push", "telemetry"]


class DaemonSettings(Section):
    deadline: LocalTime | None = None
    approval: bool = False
    second_approver: bool = False
    gather_every_min: Minutes = 15
    retry_every_min: Minutes = 5
    run_limit_min: Minutes | None = None
    retrain_every_days: int | None = Field(default=None, ge=1, le=3650)


class PublishSettings(Section):
    folder: Path | None = None
    webhooks: dict[Name, HttpUrl] = Field(default={})


class BackupSettings(Section):
    folder: Path | None = None
    every_h: float = Field(default=6, ge=0.1, le=7 * 24)
    keep_days: int = Field(default=7, ge=1, le=3650)


class RetentionSettings(Section):
    reports_days: Days | None = None
    pushes_days: Days | None = None
    plans_days: int | None = Field(default=None, ge=60, le=36_500)


class AccessSettings(Section):
    trusted_proxies: list[IPvAnyNetwork] = Field(default=[])
    user_header: str | None = Field(default=None, pattern=r"^[A-Za-z][A-Za-z0-9-]*$")
    users: dict[str, Literal["read", "operate"]] = Field(default={})
    others_may_read: bool = False

    @model_validator(mode="after")
    def _sign_on_is_whole(self) -> Self:
        if self.user_header and not self.trusted_proxies:
            raise ValueError("user_header needs trusted_proxies, the addresses from which it is believed")
        if (self.users or self.others_may_read) and not self.user_header:
            raise ValueError("users and others_may_read need user_header, in which the proxy names the user")
        return self


class ServiceSettings(BaseModel):
    service: DaemonSettings = DaemonSettings()
    # A webhook's address may itself be a secret, so it stays out of the settings that a plan records.
    publish: PublishSettings = Field(default=PublishSettings(), exclude=True, repr=False)
    # These have no bearing on a plan.
    backup: BackupSettings = Field(default=BackupSettings(), exclude=True)
    retention: RetentionSettings = Field(default=RetentionSettings(), exclude=True)
    access: AccessSettings = Field(default=AccessSettings(), exclude=True)


class Secrets(BaseSettings):
    """From the environment alone, by name: `DAYAHEAD_OPERATE_TOKENS__AMAL` is the operator token that amal holds."""

    model_config = SettingsConfigDict(env_prefix="DAYAHEAD_", env_nested_delimiter="__")

    read_tokens: dict[str, SecretStr] = {}
    operate_tokens: dict[str, SecretStr] = {}
    push_tokens: dict[str, SecretStr] = {}
    telemetry_tokens: dict[str, SecretStr] = {}
    webhook_secrets: dict[str, SecretStr] = {}
    proxy_secret: SecretStr | None = None


def read_secrets() -> Secrets:
    try:
        return Secrets()
    except ValueError:  # its text may quote a secret
        form = "DAYAHEAD_READ_TOKENS__NAME, DAYAHEAD_OPERATE_TOKENS__NAME or DAYAHEAD_WEBHOOK_SECRETS__NAME"
        raise InputError(f"a secret's variable is misnamed; each must have the form {form}") from None
