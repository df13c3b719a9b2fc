"""The methods. Each is a generator that yields positions in [-1, 1]^d and is sent their scores.

A method never calls the objective, so the budget, the journal and parallel evaluation are written once, in `run`.
"""

import math
from collections.abc import Callable, Generator
from dataclasses import dataclass
from typing import NoReturn, Protocol

import numpy as np

from dayahead.arrays import Floats

Moves = Generator[Floats, Floats, NoReturn]
Spent = Callable[[], float]
"""The share of the budget that has been used."""


class Method(Protocol):
    def moves(self, start: Floats, spent: Spent, rng: np.random.Generator) -> Moves: ...


@dataclass(frozen=True)
class RandomSearch:
    def moves(self, start: Floats, spent: Spent, rng: np.random.Generator) -> Moves:
        yield start
        while True:
            yield rng.uniform(-1, 1, start.shape)


@dataclass(frozen=True)
class Pso:
    """Global-best particle swarm optimisation (Kennedy and Eberhart 1995), on positions of (particles, dimensions).

    Each step sets `v = inertia * v + cognitive * r1 * (own best - x) + social * r2 * (swarm's best - x)` and `x += v`,
    with `r1` and `r2` uniform on [0, 1). The inertia falls linearly as the budget is spent (Shi and Eberhart 1998).
    """

    first_inertia: float = 0.8
    last_inertia: float = 0.4
    cognitive: float = 1.5
    social: float = 1.5
    max_speed: float = 0.25
    """As a share of a dimension's range, each step."""

    def moves(self, start: Floats, spent: Spent, rng: np.random.Generator) -> Moves:
        limit = 2 * self.max_speed
        position, velocity = start, rng.uniform(-limit, limit, start.shape)
        best, best_score = start.copy(), (yield start)
        while True:
            inertia = self.first_inertia + (self.last_inertia - self.first_inertia) * spent()
            own, shared = rng.random((2, *start.shape))
            leader = best[best_score.argmin()]
            pull = self.cognitive * own * (best - position) + self.social * shared * (leader - position)
            velocity = np.clip(inertia * velocity + pull, -limit, limit)
            moved = position + velocity
            position = np.clip(moved, -1, 1)
            velocity[moved != position] *= -0.5  # a swarm that stops at a wall stays there for good
            score = yield position
            better = score <= best_score
            best[better], best_score[better] = position[better], score[better]


@dataclass(frozen=True)
class Hho:
    """Harris hawks optimisation (Heidari et al. 2019), with the whole flock of (hawks, dimensions) moved at once.

    The escape energy is `E = 2 * E0 * (1 - spent)`, with `E0` uniform on [-1, 1). A hawk explores while `|E| >= 1`.
    Otherwise it besieges the best point, softly while `|E| >= 0.5` and hard below that, half the time with a
    Levy-flight dive. Several moves shrink toward the origin, which here is the middle of the space.
    """

    levy_beta: float = 1.5

    def moves(self, start: Floats, spent: Spent, rng: np.random.Generator) -> Moves:
        hawks, score = start.copy(), (yield start)
        rabbit, rabbit_score = hawks[0].copy(), math.inf
        while True:
            if score.min() < rabbit_score:
                rabbit, rabbit_score = hawks[score.argmin()].copy(), score.min()
            energy = 2 * rng.uniform(-1, 1, (len(hawks), 1)) * (1 - spent())
            exploring = np.abs(energy) >= 1
            diving = ~exploring & (rng.random(energy.shape) < 0.5)
            aim = np.where(exploring, _perch(hawks, rabbit, rng), _besiege(hawks, rabbit, energy, diving, rng))
            aim = np.clip(aim, -1, 1)
            aim_score = yield aim
            missed = diving[:, 0] & (aim_score >= score)
            if missed.any():
                flight = rng.random(aim[missed].shape) * self._levy(aim[missed].shape, rng)
                aim[missed] = np.clip(aim[missed] + flight, -1, 1)
                aim_score[missed] = yield aim[missed]
            taken = ~diving[:, 0] | (aim_score < score)
            hawks[taken], score[taken] = aim[taken], aim_score[taken]

    def _levy(self, shape: tuple[int, ...], rng: np.random.Generator) -> Floats:
        beta = self.levy_beta
        spread = math.gamma(1 + beta) * math.sin(math.pi * beta / 2)
        spread /= math.gamma((1 + beta) / 2) * beta * 2 ** ((beta - 1) / 2)
        return 0.01 * rng.normal(0, spread ** (1 / beta), shape) / np.abs(rng.normal(size=shape)) ** (1 / beta)


def _perch(hawks: Floats, rabbit: Floats, rng: np.random.Generator) -> Floats:
    """Exploration: beside another hawk, or at random within the flock's range."""
    choice, r1, r2, r3, r4 = rng.random((5, len(hawks), 1))
    other = hawks[rng.integers(len(hawks), size=len(hawks))]
    beside = other - r1 * np.abs(other - 2 * r2 * hawks)
    return np.where(choice >= 0.5, beside, rabbit - hawks.mean(axis=0) - r3 * (2 * r4 - 1))


def _besiege(hawks: Floats, rabbit: Floats, energy: Floats, diving: np.ndarray, rng: np.random.Generator) -> Floats:
    """Exploitation: soft while the rabbit has half its energy, hard after that, each with or without a dive."""
    jumped = 2 * (1 - rng.random(energy.shape)) * rabbit
    soft = np.abs(energy) >= 0.5
    dive = rabbit - energy * np.abs(jumped - np.where(soft, hawks, hawks.mean(axis=0)))
    circle = rabbit - hawks - energy * np.abs(jumped - hawks)
    return np.where(diving, dive, np.where(soft, circle, rabbit - energy * np.abs(rabbit - hawks)))


@dataclass(frozen=True)
class Ga:
    """A real-coded genetic algorithm on (individuals, dimensions), with binary tournaments and elitist survival.

    Blend crossover gives `child = mother + u * (father - mother)`, with `u` uniform on [-0.5, 1.5). The Gaussian
    mutation narrows as the budget is spent.
    """

    crossover: float = 0.7
    """The chance that a child has two parents."""
    mutation: float = 0.25
    """The chance that a gene mutates."""

    def moves(self, start: Floats, spent: Spent, rng: np.random.Generator) -> Moves:
        size = len(start)
        genes, score = start, (yield start)
        while True:
            one, other = rng.integers(size, size=(2, 2, size))
            mother, father = genes[np.where(score[one] <= score[other], one, other)]
            crossed = rng.random((size, 1)) < self.crossover
            children = mother + crossed * rng.uniform(-0.5, 1.5, (size, 1)) * (father - mother)
            mutated = rng.random(genes.shape) < self.mutation
            clones = np.flatnonzero((children == mother).all(axis=1))
            mutated[clones, rng.integers(genes.shape[1], size=len(clones))] = True  # a clone wastes an evaluation
            reach = 0.4 * (1 - spent()) ** 2 + 0.005
            children = np.clip(children + mutated * rng.normal(0, reach, genes.shape), -1, 1)
            pool, pool_score = np.vstack([children, genes]), np.concatenate([(yield children), score])
            fittest = np.argsort(pool_score, kind="stable")[:size]
            genes, score = pool[fittest], pool_score[fittest]


METHODS: dict[str, Method] = {"pso": Pso(), "hho": Hho(), "ga": Ga(), "random": RandomSearch()}
