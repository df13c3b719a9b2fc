"""What the audit reports, and how closely it compares."""

from dataclasses import dataclass
from datetime import datetime

ROUNDING_MW = 5e-5
"""The most by which a document's four decimals move one value."""
TOLERANCE_H = 1e-6


def tolerance(size: float, terms: int = 4) -> float:
    """For a sum of `terms` rounded values of about that size: their rounding, and the solver's own tolerance."""
    return (terms + 1) * ROUNDING_MW + 1e-5 * abs(size)


@dataclass(frozen=True)
class Finding:
    """One rule that a plan breaks. It reads as a whole sentence."""

    rule: str
    asset: str
    """Empty for a rule of the whole system."""
    time: datetime
    """The start of the interval, in UTC."""
    sentence: str
    forced: bool = False
    """An operator's order, an outage or a past event left no choice, so this is to be stated and is no violation."""

    def __str__(self) -> str:
        return self.sentence
