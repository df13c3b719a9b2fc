"""Who holds the reserve: resources that may give none, and the minimum of each zone."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from dayahead.arrays import Floats
from dayahead.schedule.problem import Problem
from dayahead.schedule.result import Schedule
from dayahead.schedule.verify.violation import Violation, above_zero


def check_providers(problem: Problem, schedule: Schedule) -> Iterator[Violation]:
    kinds: tuple[tuple[Sequence[Any], Floats], ...] = (
        (problem.units, schedule.spinning_mw + schedule.backup_mw),
        (problem.storage, schedule.storage_spinning_mw),
        (problem.hydro, schedule.hydro_spinning_mw),
    )
    for assets, held_mw in kinds:
        for asset, mw in zip(assets, held_mw, strict=True):
            if asset.name in problem.reserve.barred:
                yield from above_zero("reserve that may not be given", [asset], [mw])


def lacking_in_zones_mw(problem: Problem, schedule: Schedule) -> Floats:
    names = [each.name for kind in (problem.units, problem.storage, problem.hydro, problem.ties) for each in kind]
    rows = [
        *schedule.spinning_mw,
        *schedule.storage_spinning_mw,
        *schedule.hydro_spinning_mw,
        *schedule.tie_spinning_mw,
    ]
    lacking_mw = np.zeros(problem.horizon.count)
    for zone in problem.reserve.zones:
        held_mw = sum(mw for name, mw in zip(names, rows, strict=True) if name in zone.members)
        lacking_mw += np.maximum(zone.spinning_mw - held_mw, 0)
    return lacking_mw
