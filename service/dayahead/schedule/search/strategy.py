"""The order of the steps: miss nothing if that is possible, or else as little as possible; then cost the least."""

import threading
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array

from dayahead.arrays import Floats, Ints
from dayahead.schedule.model import Model
from dayahead.schedule.search.bounding import Box, relax
from dayahead.schedule.search.branching import branch_and_bound
from dayahead.schedule.search.diving import dive
from dayahead.schedule.search.estimate import doubtful_boxes
from dayahead.schedule.search.highs import ANY_NODES, Branched
from dayahead.schedule.search.matrix import Matrix, Rows
from dayahead.schedule.search.neighbourhoods import improve
from dayahead.schedule.search.plunging import Plunge
from dayahead.schedule.search.state import Search
from dayahead.schedule.search.tallies import RULES, Rule, kinds_of

LARGE_ROWS = 40_000
"""With more rows than this, the relaxation is solved over the commitments in doubt."""
MISS_GAP, MISS_NODES = 1e-6, 1_000


class Guide(NamedTuple):
    """What the search knows of the fleet beyond the matrix. It steers the search, and proves nothing."""

    boxes: list[Box]
    kinds: list[Ints]


def optimise(
    model: Model,
    matrix: Matrix,
    gap: float,
    threads: int,
    found: Callable[[Floats], None],
    proved: Callable[[float], None],
) -> None:
    """Report ever better solutions and bounds until the gap closes."""
    boxes = doubtful_boxes(model) if len(matrix.rows) > LARGE_ROWS and model.groups else []
    guide = Guide(boxes, kinds_of(model))
    search = Search(replace(matrix, cost=matrix.cost + matrix.penalty), gap, threads, found, proved)
    relaxed = _start(search, guide)
    if relaxed is None:
        return
    if _misses_nothing(search):
        search.matrix = _without_misses(search.matrix)
        if not matrix.misses(relaxed) or search.done:
            _finish(search, relaxed)
        else:
            _minimise(search, guide)
        return
    least = _least_miss(search, guide, hard=model.problem.penalties is None)
    if least.best is not None and (model.problem.penalties or not matrix.misses(least.best)):
        _cheapest(search, least, replace(least.matrix, cost=matrix.cost, offset=matrix.offset), guide)


def _start(search: Search, guide: Guide) -> Floats | None:
    """Prove a bound and look for a schedule near it. Returns the relaxation's solution, if it has one."""
    relaxation, relaxed = relax(search, guide.boxes)
    if relaxed is None or search.done:
        return relaxed
    matrix, basis, cancelled = relaxation.matrix, relaxation.highs.getBasis(), threading.Event()

    def plunge(rule: Rule, to_beat: float = np.inf) -> Floats | None:
        descent = Plunge(Branched(matrix, basis), relaxed)
        return descent.descend(rule, guide.kinds, lambda cost: cost >= to_beat or cancelled.is_set())

    with ThreadPoolExecutor(max(1, search.threads - 1)) as pool:
        # Further threads plunge meanwhile. Their work counts in this same order, whichever ends first.
        ahead = {rule: pool.submit(plunge, rule) for rule in RULES if search.threads > 1}
        try:
            dive(search, relaxation, relaxed)
            tried = np.inf
            for rule in RULES:
                if not _settled(search):
                    to_beat = search.cost if _misses_nothing(search) else np.inf
                    search.offer_commitment(ahead[rule].result() if ahead else plunge(rule, to_beat))
                if not _settled(search) and _misses_nothing(search) and search.cost < tried:
                    improve(search, relaxed, [0])
                    tried = search.cost
        finally:
            cancelled.set()
    return relaxed


def _misses_nothing(search: Search) -> bool:
    return search.best is not None and not search.matrix.misses(search.best)


def _settled(search: Search) -> bool:
    """Whether the gap is closed. Once a schedule misses nothing, no later one may, however cheap."""
    if _misses_nothing(search):
        search.matrix = _without_misses(search.matrix)
    return search.done


def _finish(search: Search, relaxed: Floats, nodes: int = ANY_NODES) -> None:
    improve(search, relaxed, [1, 3] if _misses_nothing(search) else [0, 1, 3])
    branch_and_bound(search, ANY_NODES if search.best is None else nodes)


def _minimise(search: Search, guide: Guide, nodes: int = ANY_NODES) -> None:
    if not search.done and (relaxed := _start(search, guide)) is not None:
        _finish(search, relaxed, nodes)


def _least_miss(search: Search, guide: Guide, hard: bool) -> Search:
    """Minimise the penalty alone. Where no miss is allowed, only whether it can be 0 matters."""
    matrix = replace(search.matrix, cost=search.matrix.penalty, offset=0.0)
    least = Search(matrix, 0.99 if hard else MISS_GAP, search.threads, lambda _: None, lambda _: None, bound=0.0)
    least.offer(search.best)
    least.found = lambda x: _report(search, least.matrix, x)
    _minimise(least, guide, ANY_NODES if hard else MISS_NODES)
    return least


def _cheapest(search: Search, least: Search, matrix: Matrix, guide: Guide) -> None:
    """Minimise the running cost alone, so that the gap is a share of that and not of a penalty."""
    assert least.best is not None
    cheapest = Search(
        _missing_at_most(matrix, least.best),
        search.gap,
        search.threads,
        lambda x: _report(search, least.matrix, x),
        lambda bound: search.prove(bound + min(least.bound, least.cost)),
    )
    cheapest.offer_commitment(least.best)
    if cheapest.best is not None:
        _minimise(cheapest, guide)


def _report(search: Search, matrix: Matrix, x: Floats) -> None:
    """Report a commitment found under another objective, with its best dispatch under the true one."""
    true = _missing_at_most(replace(matrix, cost=search.matrix.cost, offset=search.matrix.offset), x)
    Search(true, search.gap, 1, search.found, lambda _: None).offer_commitment(x)


def _without_misses(matrix: Matrix) -> Matrix:
    return matrix.fixing(matrix.penalty > 0, np.zeros(1))


def _missing_at_most(matrix: Matrix, x: Floats) -> Matrix:
    if not matrix.misses(x):
        return _without_misses(matrix)
    weights = matrix.penalty / matrix.penalty.max()
    cap = Rows(csr_array(weights[None]), np.array([-np.inf]), np.array([weights @ x * (1 + 1e-10) + 1e-7]))
    return matrix.with_rows({("penalty",): cap})
