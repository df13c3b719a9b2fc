"""The unit-by-hour chart. Each state has a shape of its own, so that it reads without colour and on paper."""

import itertools
import json
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from markupsafe import Markup

from dayahead.amounts import amount
from dayahead.charts.axes import Axis
from dayahead.charts.page import FRAGMENTS

STATES = ("online", "backup", "off", "unavailable")
MOST_OPEN_ROWS = 200
MOST_IDLE_ROWS = 30


@dataclass(frozen=True)
class StateRow:
    name: str
    states: Sequence[str]
    mw: Sequence[float]
    """Shown on hover, beside the state."""
    detail: str = ""
    note: str = ""
    """Shown when the row is clicked."""
    link: str = ""
    """Where the note leads for more."""

    def stretches(self) -> Iterator[tuple[str, int, int]]:
        """Each unbroken stretch of one state: the state, its first slot and its length."""
        first = 0
        for state, run in itertools.groupby(self.states):
            length = len(list(run))
            yield state, first, length
            first += length

    @property
    def is_idle(self) -> bool:
        return all(state == "off" for state in self.states)

    @property
    def readings(self) -> str:
        """For the page's script: each slot's state as its place in STATES, then the MW."""
        slots = zip(self.states, self.mw, strict=True)
        return " ".join(f"{STATES.index(state)}{amount(mw)}" for state, mw in slots)


@dataclass(frozen=True)
class StateGroup:
    name: str
    rows: Sequence[StateRow]

    def counts(self) -> list[tuple[int, ...]]:
        """For each slot, how many rows are in each of STATES."""
        tallies = map(Counter, zip(*(row.states for row in self.rows), strict=True))
        return [tuple(tally[state] for state in STATES) for tally in tallies]

    def stack(self) -> Iterator[tuple[str, int, int, float, float]]:
        """The group in one row: the state, first slot, length, top and height (as shares) of each block."""
        first = 0
        for counts, run in itertools.groupby(self.counts()):
            length, top = len(list(run)), 1.0
            for state, count in zip(STATES, counts, strict=True):
                top -= count / len(self.rows)
                if count and state != "off":
                    yield state, first, length, max(top, 0), count / len(self.rows)
            first += length


def state_grid(title: str, axis: Axis, groups: Sequence[StateGroup]) -> Markup:
    """A row for each group, which opens into a row for each unit. A large fleet starts folded.

    If many units are off throughout, they show only when they are asked or searched for.
    """
    idle = sum(row.is_idle for group in groups for row in group.rows)
    count = sum(len(group.rows) for group in groups)
    if not count:
        return Markup(FRAGMENTS.render("no_values.html", title=title))
    return Markup(
        FRAGMENTS.render(
            "state_grid.html",
            title=title,
            axis=axis,
            groups=groups,
            states=STATES,
            labels=json.dumps(axis.labels),
            idle=idle if idle > MOST_IDLE_ROWS else 0,
            opened=count <= MOST_OPEN_ROWS,
        )
    )
