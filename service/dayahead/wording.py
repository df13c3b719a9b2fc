"""Phrases that messages, notes and pages share."""

from collections.abc import Sequence


def shortened(names: Sequence[str], most: int = 5) -> str:
    """List at most `most` names and count the rest: "A, B and 3 more", or "A, B" if none is left out."""
    shown = ", ".join(names[:most])
    return f"{shown} and {len(names) - most} more" if len(names) > most else shown
