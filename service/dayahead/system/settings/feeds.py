"""The settings that say where a site's series come from. docs/feeds.md gives each one's meaning."""

import math
import re
from typing import Any, NamedTuple

from pydantic import BaseModel, ConfigDict, Field, SecretStr, field_validator, model_validator

from dayahead.validation import Section

_NUMBER = r"\d+(?:\.\d+)?(?:e-?\d+)?"
_TERM = re.compile(
    rf"(?P<minus>-\s*)?(?:(?P<before>{_NUMBER})(?:\s+\*\s*|\*\s+|\*(?=[^\W\d_])))?(?P<pattern>.*?)"
    rf"(?:\s+\*\s*(?P<after>-?{_NUMBER})|\s*/\s*(?P<divisor>{_NUMBER}))?",
    re.DOTALL,
)


class FeedConfig(BaseModel):
    """What every feed has. The rest of its table is checked by the feed of that `kind`."""

    model_config = ConfigDict(extra="allow", frozen=True, allow_inf_nan=False, hide_input_in_errors=True)

    kind: str
    key: SecretStr | None = Field(default=None, exclude=True)
    timeout_s: float = Field(default=60, gt=0, le=600)
    retries: int = Field(default=3, ge=0, le=10)
    backoff_s: float = Field(default=2, ge=0, le=60)

    @field_validator("key", mode="before")
    @classmethod
    def _is_text(cls, key: Any) -> Any:
        return (str(key).strip() or None) if isinstance(key, int | str) else key


class QualitySettings(Section):
    stale_after_h: float = Field(default=6, gt=0, le=8760)
    plant_stale_after_h: float = Field(default=6, gt=0, le=8760)
    weather_stale_after_h: float = Field(default=30, gt=0, le=8760)
    stuck_after_h: float = Field(default=6, ge=2, le=8760)
    spike_share: float = Field(default=0.25, gt=0)


class FeedSettings(BaseModel):
    model_config = ConfigDict(extra="forbid")

    feeds: dict[str, FeedConfig] = {}
    series: dict[str, list[str]] = {}
    """A site's series to its sources, best first. A source is `feed:series`, or a sum such as `10 * a - b`."""
    quality: QualitySettings = QualitySettings()

    @field_validator("feeds", mode="before")
    @classmethod
    def _are_declared(cls, feeds: Any) -> Any:
        if not isinstance(feeds, dict):
            return feeds
        for name in feeds:
            if not re.fullmatch(r"[a-z0-9]+(_[a-z0-9]+)*", name):
                raise ValueError(f"{name!r} cannot name a feed; use lower-case letters, digits and single underscores")
        # The environment may hold the key of a feed that only another site has.
        return {name: feed for name, feed in feeds.items() if not (isinstance(feed, dict) and set(feed) == {"key"})}

    @field_validator("series", mode="before")
    @classmethod
    def _are_lists(cls, series: Any) -> Any:
        if not isinstance(series, dict):
            return series
        flat: dict[str, Any] = {}
        for name, value in series.items():  # TOML reads an unquoted `place.variable` as a table
            flat |= {f"{name}.{key}": each for key, each in value.items()} if isinstance(value, dict) else {name: value}
        return {name: [sources] if isinstance(sources, str) else sources for name, sources in flat.items()}

    @model_validator(mode="after")
    def _sources_name_feeds(self) -> "FeedSettings":
        for name, sources in self.series.items():
            for term in (term for source in sources for term in terms(source)):
                feed, colon, series = term.pattern.rpartition(":")
                if not series or (colon and feed not in self.feeds):
                    raise ValueError(
                        f"series.{name}: {term.pattern!r} must be FEED:SERIES, with a feed listed under [feeds]"
                    )
                if not 1e-12 <= abs(term.factor) <= 1e12:
                    raise ValueError(f"series.{name}: the factor of {term.pattern} must be between 1e-12 and 1e12")
        return self


class Term(NamedTuple):
    pattern: str
    """The name of a stored series, in which `*` stands for any text."""
    factor: float


def terms(source: str) -> list[Term]:
    """The stored series that a source adds up, each with its factor and sign."""
    found = []
    for text in re.split(r"\+|\s(?=-\s)", source):
        term = _TERM.fullmatch(text.strip())
        assert term is not None  # every part of the pattern is optional
        factor = float(term["before"] or 1) * float(term["after"] or 1) / (float(term["divisor"] or 1) or math.inf)
        found.append(Term(term["pattern"], -factor if term["minus"] else factor))
    return found
