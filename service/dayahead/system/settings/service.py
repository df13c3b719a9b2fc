"""The daemon's sections of `dayahead.toml`, and its secrets. docs/operations.md gives each one's meaning."""

from pathlib import Path
from typing import Annotated

from pydantic import BaseModel, Field, HttpUrl, SecretStr
from pydantic_settings import BaseSettings, SettingsConfigDict

from dayahead.errors import InputError
from dayahead.validation import LocalTime, Section

Minutes = Annotated[float, Field(gt=0, le=24 * 60)]
Name = Annotated[str, Field(pattern=r"^[a-z][a-z0-9_]*$")]


class DaemonSettings(Section):
    deadline: LocalTime | None = None
    approval: bool = False
    gather_every_min: Minutes = 15
    retry_every_min: Minutes = 5
    run_limit_min: Minutes | None = None
    retrain_every_days: int | None = Field(default=None, ge=1, le=3650)


class PublishSettings(Section):
    folder: Path | None = None
    webhooks: dict[Name, HttpUrl] = Field(default={})


class ServiceSettings(BaseModel):
    service: DaemonSettings = DaemonSettings()
    # A webhook's address may itself be a secret, so it stays out of the settings that a plan records.
    publish: PublishSettings = Field(default=PublishSettings(), exclude=True, repr=False)


class Secrets(BaseSettings):
    """From the environment alone, by name: `DAYAHEAD_OPERATE_TOKENS__AMAL` is the operator token that amal holds."""

    model_config = SettingsConfigDict(env_prefix="DAYAHEAD_", env_nested_delimiter="__")

    read_tokens: dict[str, SecretStr] = {}
    operate_tokens: dict[str, SecretStr] = {}
    webhook_secrets: dict[str, SecretStr] = {}


def read_secrets() -> Secrets:
    try:
        return Secrets()
    except ValueError:  # its text may quote a secret
        form = "DAYAHEAD_READ_TOKENS__NAME, DAYAHEAD_OPERATE_TOKENS__NAME or DAYAHEAD_WEBHOOK_SECRETS__NAME"
        raise InputError(f"a secret's variable is misnamed; each must have the form {form}") from None
