"""Whatever the fleet, outages, orders, limits and grid: a verified schedule that every analysis can read."""

import numpy as np
import pytest

from dayahead.schedule import analysis
from dayahead.schedule.solver import solve
from dayahead.schedule.verify import verify
from tests.schedule.grids import random_operation


@pytest.mark.parametrize("seed", range(60))
def test_random_operation_gives_a_verified_schedule(seed):
    problem = random_operation(seed)
    schedule, count = solve(problem, gap=0.01).schedule, problem.horizon.count
    assert verify(problem, schedule) == []

    stated = [amounts for name, amounts in schedule.missed.items() if name != "storage_target"]
    missed = np.count_nonzero(np.array(stated) > 1e-3)
    assert len([each for each in analysis.shortfalls(problem, schedule) if each.cause]) == missed
    assert all(np.isfinite(price).all() for price in analysis.prices(problem, schedule).values())
    assert analysis.brief_reasons(problem, schedule, count).keys() == {unit.name for unit in problem.units}
    assert [len(calls) for calls in analysis.backup_list(problem, schedule)] == schedule.backup.sum(axis=0).tolist()

    cases = analysis.stress_test(problem, schedule, count, 1.1 * problem.load_mw)
    if not schedule.missed:
        assert cases[0].worst_unserved_mw == 0 and not cases[0].peak.called_mw
    for snapshot in (each for case in cases for each in (case.peak, case.off_peak)):
        reach_mw = (schedule.power_mw + schedule.spinning_mw + schedule.backup_mw)[:, snapshot.interval]
        assert (np.array(list(snapshot.unit_mw.values())) <= reach_mw + 1e-5).all()
