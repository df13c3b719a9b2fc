"""Running a method against an objective, within a budget."""

import math
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from dayahead.arrays import Floats
from dayahead_training.search.journal import Journal
from dayahead_training.search.methods import METHODS, Method
from dayahead_training.search.space import Space

Objective = Callable[[Floats], Iterable[float]]


@dataclass(frozen=True)
class Progress:
    spent: int
    budget: int
    best_score: float
    evaluated: int
    """How many of the points spent the objective was asked for. The others were repeats, or in the journal."""


@dataclass(frozen=True)
class Result:
    best: dict[str, float]
    score: float
    """Infinite if no point could be scored."""
    scores: Floats
    """Of each point of the budget, in order."""


def minimise(
    objective: Objective,
    space: Space,
    method: str | Method = "pso",
    *,
    budget: int,
    seed: int = 0,
    population: int | None = None,
    start: Mapping[str, float] | None = None,
    journal: Path | None = None,
    objective_id: str = "",
    progress: Callable[[Progress], None] | None = None,
) -> Result:
    """Find the point of least score among `budget` points.

    `objective` takes a row for each point and a column for each dimension, and gives a score for each row: an array,
    or an iterator if they come one by one. It must be deterministic, as no point is asked for twice. A score that is
    not finite marks a failed point. `start` is tried first, so the result is never worse than it.

    With a `journal`, each score is saved as it arrives. The same call then resumes, and ends exactly as an
    uninterrupted one. `objective_id` names the objective and its data: the scores of any other are discarded.
    """
    if budget < 1 or (population is not None and population < 2):
        raise ValueError("a search needs a budget of at least 1 and a population of at least 2")
    if isinstance(method, str):
        if method not in METHODS:
            raise ValueError(f"{method!r} is not a search method; use one of {', '.join(METHODS)}")
        method = METHODS[method]
    rng = np.random.default_rng(seed)
    first = _latin_hypercube(population or int(np.clip(math.sqrt(budget), 4, 50)), len(space), rng)
    if start is not None:
        first[0] = space.encode(start)
    known = Journal(journal, objective_id)
    recorded = len(known.scores)
    scores: list[float] = []
    best, best_score = space.decode(first)[0], math.inf
    moves = method.moves(first, lambda: len(scores) / budget, rng)
    positions = next(moves)
    while True:
        points = space.decode(positions[: budget - len(scores)])
        batch = _score(objective, points, known)
        scores.extend(batch)
        if batch.min() < best_score:
            best, best_score = points[batch.argmin()], float(batch.min())
        if progress:
            progress(Progress(len(scores), budget, best_score, len(known.scores) - recorded))
        if len(scores) == budget:
            return Result(space.named(best), best_score, np.array(scores))
        positions = moves.send(batch)


def _score(objective: Objective, points: Floats, known: Journal) -> Floats:
    keys = [tuple(point) for point in points.tolist()]
    if new := [key for key in dict.fromkeys(keys) if key not in known.scores]:
        for key, score in zip(new, objective(np.array(new)), strict=True):
            known.add(key, float(score) if math.isfinite(score) else math.inf)
    return np.array([known.scores[key] for key in keys])


def _latin_hypercube(size: int, dimensions: int, rng: np.random.Generator) -> Floats:
    strata = rng.permuted(np.tile(np.arange(size), (dimensions, 1)), axis=1).T
    return 2 * (strata + rng.random(strata.shape)) / size - 1
