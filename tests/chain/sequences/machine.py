"""A Hypothesis state machine that runs a random small site for four days or more, with whatever can happen to it."""

from unittest.mock import Mock

import hypothesis
from hypothesis import HealthCheck, Phase, Verbosity
from hypothesis import strategies as st
from hypothesis.errors import FlakyFailure
from hypothesis.stateful import RuleBasedStateMachine, invariant, rule, run_state_machine_as_test

from dayahead.system.assets import State
from tests.chain.sequences.control_room import ControlRoom
from tests.chain.sequences.small_sites import EDITS

WAITS = st.sampled_from([59, 20, 150, 300, 479, 660, 820, 1019, 1440])
"""In minutes."""
UNITS = st.integers(0, 3)
LENGTHS_H = st.sampled_from([3, 0.5, 9, 30])


class Operation(RuleBasedStateMachine):
    def __init__(self, room):
        super().__init__()
        self.room = room

    @rule(
        wait=WAITS,
        asset=st.integers(0, 4),
        in_h=st.sampled_from([0, 0, -3, 1, 5, 20, 40]),
        for_h=LENGTHS_H,
        share=st.sampled_from([0, 0, 0, 0.5]),
        in_table=st.booleans(),
    )
    def outage(self, wait, asset, in_h, for_h, share, in_table):
        self.room.wait(wait)
        self.room.outage(asset, in_h, for_h, share, in_table)

    @rule(
        wait=WAITS,
        unit=UNITS,
        in_h=st.sampled_from([0, 1, 5, 20, 40]),
        for_h=LENGTHS_H,
        state=st.sampled_from([State.ONLINE, State.BACKUP, State.OFF]),
        cancelled_after=st.sampled_from([None, None, None, 30, 200]),
    )
    def order(self, wait, unit, in_h, for_h, state, cancelled_after):
        self.room.wait(wait)
        self.room.order(unit, in_h, for_h, state)
        if cancelled_after:
            self.room.wait(cancelled_after)
            self.room.cancel()

    @rule(
        wait=WAITS,
        unit=UNITS,
        state=st.sampled_from([*State, State.ONLINE, State.OFF]),
        since_h=st.sampled_from([None, 0.5, 6]),
        share=st.sampled_from([0, 0.5, 1]),
        repeats=st.sampled_from([0, 0, 7]),
    )
    def report(self, wait, unit, state, since_h, share, repeats):
        self.room.wait(wait)
        self.room.report(unit, state, since_h, share, repeats)

    @rule(wait=WAITS, unit=UNITS, back_after=st.sampled_from([None, 90, 400]))
    def trip(self, wait, unit, back_after):
        """A unit goes out at once for a day, and may be cleared early. It does so just before an interval begins."""
        self.room.wait(wait, until_minute=59)
        self.room.outage(unit, 0, 24, 0, False)
        if back_after:
            self.room.wait(back_after)
            self.room.cancel()

    @rule(wait=WAITS, kind=st.sampled_from(EDITS), unit=UNITS)
    def edit(self, wait, kind, unit):
        self.room.wait(wait)
        self.room.edit(kind, unit)

    @rule(wait=WAITS, skip_solver=st.sampled_from([None, "the desk asked for it"]))
    def replan(self, wait, skip_solver):
        self.room.wait(wait)
        self.room.plan_again(skip_solver, even_if_missed=True)

    @rule(wait=WAITS)
    def miss_a_day(self, wait):
        self.room.wait(wait)
        self.room.miss_a_day()

    @invariant()
    def the_audit_finds_nothing(self):
        self.room.audit()


def run_sequence(room: ControlRoom, seed, steps=6):
    """One sequence of steps, the same for each seed. A failure is raised as it is; `room.steps` led to it.

    Hypothesis begins with its simplest example, and ends by repeating one that failed. Neither gets the real room.
    """
    rooms = iter([Mock(), room])

    @hypothesis.seed(seed)
    def machine():
        return Operation(next(rooms, Mock()))

    settings = hypothesis.settings(
        max_examples=2,
        stateful_step_count=steps,
        phases=[Phase.generate],
        derandomize=False,
        database=None,
        deadline=None,
        verbosity=Verbosity.quiet,
        suppress_health_check=list(HealthCheck),
    )
    try:
        run_state_machine_as_test(machine, settings=settings)
    except FlakyFailure as repeated:
        raise repeated.exceptions[0] from None
    room.finish()
