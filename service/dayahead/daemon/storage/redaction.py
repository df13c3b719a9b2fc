"""Taking the secrets out of the addresses in a settings file, for the copy that goes into a backup."""

import re
import tomllib
from collections.abc import Iterator, Mapping
from contextlib import suppress
from pathlib import Path

from dayahead.errors import DayaheadError
from dayahead.system.settings import read_settings

MARK = "REDACTED"

_ADDRESS = re.compile(r"""(?<=")(?i:https?)://(?:[^"\\\n]|\\.)*|(?i:https?)://[^\s"']*""")
_PARTS = re.compile(r"(\w+://)(?:([^/?#]*)@)?([^/?#]*)([^?#]*)(?:\?([^#]*))?(#.*)?", re.DOTALL)
_SECRET_NAME = re.compile(r"key|token|secret|pass|pwd|sig|auth|credential|session|jwt|appid|^code$", re.IGNORECASE)


def redacted(content: bytes) -> bytes:
    """Comments and a file that does not parse are treated too. All else stays, byte for byte."""
    text = content.decode(errors="surrogateescape")
    feeds: set[str] = set()
    with suppress(tomllib.TOMLDecodeError):
        feeds = {value for _, value in _texts(tomllib.loads(text.removeprefix("\ufeff")).get("feeds"), "feeds")}
    return _ADDRESS.sub(lambda found: _bare(found[0], found[0] in feeds), text).encode(errors="surrogateescape")


def missing_secrets(folder: Path) -> list[str]:
    """A sentence for each address that came from a backup and has not been put right."""
    try:
        settings = read_settings(folder)
    except DayaheadError:
        return []
    addresses = {
        "feeds": {name: feed.model_extra for name, feed in settings.feeds.items()},
        "publish": {"webhooks": {name: str(url) for name, url in settings.publish.webhooks.items()}},
    }
    return [
        f"{key} lacks its secret, which backups leave out; write the address again, "
        f"or set DAYAHEAD_{key.upper().replace('.', '__')}"
        for section, values in addresses.items()
        for key, value in _texts(values, section)
        if MARK in value
    ]


def _texts(value: object, key: str) -> Iterator[tuple[str, str]]:
    if isinstance(value, str):
        yield key, value
    elif isinstance(value, Mapping):
        for name, inner in value.items():
            yield from _texts(inner, f"{key}.{name}")


def _bare(address: str, is_feed: bool) -> str:
    """A feed's address also says what to fetch, so less of it counts as secret than of any other."""
    if not (parts := _PARTS.fullmatch(address)):
        return address
    scheme, user, host, path, query, fragment = parts.groups()
    if user is not None and "{key}" not in user:
        user = MARK
    path = "/".join(MARK if _is_random(part, is_feed) else part for part in path.split("/"))
    if query:
        query = "&".join(_bare_parameter(pair, is_feed) for pair in query.split("&"))
    signed_in, asked = "" if user is None else f"{user}@", "" if query is None else f"?{query}"
    return scheme + signed_in + host + path + asked + (fragment or "")


def _bare_parameter(pair: str, is_feed: bool) -> str:
    name, equals, value = pair.partition("=")
    if not equals:
        return MARK if not is_feed or _is_random(name, is_feed) else pair
    is_filled_in = re.fullmatch(r"\{\w+\}", value)
    is_secret = not is_feed or _SECRET_NAME.search(name) or _is_random(value, is_feed)
    return f"{name}={MARK}" if is_secret and value and not is_filled_in else pair


def _is_random(text: str, is_feed: bool) -> bool:
    """For a feed, a UUID or a file's name is taken to name the data."""
    if is_feed:
        return bool(re.search(r"(?=[A-Za-z]*\d)(?=\d*[A-Za-z])[A-Za-z0-9]{24,}", text))
    return len(text) >= 16 and not re.fullmatch(r"[a-z]{1,15}([-_.][a-z]{1,15})+", text)
