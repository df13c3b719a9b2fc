"""A seeded few of the sequences that benchmarks/sequences.py runs by the thousand."""

import pytest

from tests.chain.sequences.control_room import LEAST_DAYS, ControlRoom
from tests.chain.sequences.machine import run_sequence


@pytest.mark.parametrize("seed", range(1, 4))
def test_a_random_site_gets_plans_that_can_be_run_whatever_happens(tmp_path, seed):
    room = ControlRoom(tmp_path, seed)
    try:
        run_sequence(room, seed)
    finally:
        print(*room.steps, sep="\n")
    assert len(room.store.days()) >= LEAST_DAYS
