import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from dayahead.errors import InputError
from dayahead_training.search import METHODS, Dimension, Pso, Space, minimise

BOX = Space(*(Dimension(f"x{i}", -10, 10) for i in range(4)))
SHIFT = np.array([6.0, -4.5, 3.0, -7.0])
MIXED = Space(
    Dimension("rate", 1e-4, 1e-1, log=True), Dimension("units", 1, 30, integer=True), Dimension("fixed", 2, 2)
)


def sphere(points):
    return ((points - SHIFT) ** 2).sum(axis=1)


@pytest.mark.parametrize("method", ["pso", "hho", "ga"])
def test_beats_random_search_on_a_shifted_function(method):
    def typical(name):
        return np.median([minimise(sphere, BOX, name, budget=1500, seed=seed).score for seed in range(5)])

    assert typical(method) < typical("random") / 3


@given(st.sampled_from(list(METHODS)), st.integers(1, 120), st.integers(0, 1000))
def test_keeps_to_the_budget_and_the_space_and_returns_the_best_seen(method, budget, seed):
    seen = []

    def objective(points):
        seen.extend(map(tuple, points))
        return np.abs(np.log10(points[:, 0]) + 2) + np.abs(points[:, 1] - 20)

    result = minimise(objective, MIXED, method, budget=budget, seed=seed)
    points = np.array(seen)
    assert len(set(seen)) == len(seen) <= budget == len(result.scores)
    assert ((points >= [1e-4, 1, 2]) & (points <= [1e-1, 30, 2])).all()
    assert (points[:, 1] % 1 == 0).all() and isinstance(result.best["units"], int)
    assert result.score == objective(points).min() == objective(np.array([list(result.best.values())]))[0]


def test_log_and_integer_dimensions_are_drawn_evenly():
    space = Space(Dimension("c", 1e-2, 1e2, log=True), Dimension("n", 0, 2, integer=True))
    points = space.decode(np.random.default_rng(0).uniform(-1, 1, (6000, 2)))
    assert (points[:, 0] < 1).mean() == pytest.approx(0.5, abs=0.03)
    assert np.bincount(points[:, 1].astype(int)) / 6000 == pytest.approx([1 / 3] * 3, abs=0.03)


@pytest.mark.parametrize("method", METHODS)
def test_the_seed_decides_the_run(method):
    one, same, other = (minimise(sphere, BOX, method, budget=80, seed=seed).scores for seed in (1, 1, 2))
    assert (one == same).all() and (one != other).any()


@pytest.mark.parametrize("method", METHODS)
def test_an_interrupted_search_resumes_to_the_same_end(method, tmp_path):
    path, calls = tmp_path / "journal.jsonl", []

    def one_by_one(points):
        for score in sphere(points):
            calls.append(score)
            if len(calls) == 24:
                raise KeyboardInterrupt
            yield score

    with pytest.raises(KeyboardInterrupt):
        minimise(one_by_one, BOX, method, budget=60, journal=path)
    with path.open("a") as file:
        file.write("[[0.25, 1.")
    resumed = minimise(one_by_one, BOX, method, budget=60, journal=path)
    reports = []
    whole = minimise(sphere, BOX, method, budget=60, progress=reports.append)
    assert resumed.best == whole.best and (resumed.scores == whole.scores).all()
    assert len(calls) == reports[-1].evaluated + 1
    assert (reports[-1].spent, reports[-1].best_score) == (60, whole.score)


def test_the_journal_of_another_objective_is_not_used(tmp_path):
    path = tmp_path / "journal.jsonl"
    first = minimise(sphere, BOX, budget=20, journal=path, objective_id="monday")
    second = minimise(lambda points: sphere(points) + 1000, BOX, budget=20, journal=path, objective_id="tuesday")
    assert second.score == pytest.approx(first.score + 1000)


def test_a_journal_from_a_newer_release_is_left_alone(tmp_path):
    path = tmp_path / "journal.jsonl"
    path.write_text('{"format": 99}\n')
    with pytest.raises(InputError, match="upgrade"):
        minimise(sphere, BOX, budget=5, journal=path)
    assert path.read_text() == '{"format": 99}\n'


@pytest.mark.parametrize("method", METHODS)
def test_failed_points_never_win(method):
    result = minimise(lambda points: np.where(points[:, 0] > 0, np.nan, sphere(points)), BOX, method, budget=200)
    assert result.best["x0"] <= 0 and np.isfinite(result.score)
    assert minimise(lambda points: np.full(len(points), np.nan), BOX, method, budget=30).score == np.inf


def test_the_start_is_tried_first():
    start = dict(zip(("x0", "x1", "x2", "x3"), SHIFT, strict=True))
    assert minimise(sphere, BOX, Pso(cognitive=2), budget=10, start=start).best == pytest.approx(start)


@pytest.mark.parametrize(
    "mistake",
    [
        lambda: Dimension("x", 2, 1),
        lambda: Dimension("x", 0, 1, log=True),
        lambda: Dimension("x", 0, 1.5, integer=True),
        lambda: Space(Dimension("x", 0, 1), Dimension("x", 0, 1)),
        lambda: minimise(sphere, BOX, "annealing", budget=5),
        lambda: minimise(sphere, BOX, budget=0),
        lambda: minimise(lambda points: [1.0], BOX, budget=5),
    ],
)
def test_mistakes_are_refused(mistake):
    with pytest.raises(ValueError):
        mistake()
