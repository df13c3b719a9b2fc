"""Fitting the bias corrections, the combiners and the bands, all on forecasts that the members made out of sample."""

import numpy as np
from scipy.optimize import minimize

from dayahead.arrays import Floats
from dayahead.forecast import adaptation
from dayahead.forecast.combiners import Combiners, FuzzySystem, Rule, Variable
from dayahead.forecast.ensemble import Panel
from dayahead.forecast.features.known import Timebase, mean_known
from dayahead.forecast.guards import SHORT_HISTORY_DAYS
from dayahead.forecast.manifest import Corrections
from dayahead_training.search import Dimension, Space, minimise

SETS: dict[Variable, dict[str, list[tuple[float, float]]]] = {
    "time of day": {
        "night": [(0, 0.5), (3, 1), (9, 0), (21, 0), (24, 0.5)],
        "morning": [(3, 0), (9, 1), (15, 0)],
        "afternoon": [(9, 0), (15, 1), (21, 0)],
        "evening": [(0, 0.5), (3, 0), (15, 0), (21, 1), (24, 0.5)],
    },
    "weather": {"usual": [(0.4, 1), (1.2, 0)], "unusual": [(0.4, 0), (1.2, 1)]},
    "day": {"ordinary": [(0, 1), (1, 0)], "special": [(0, 0), (1, 1)]},
    "recent error": {
        "low": [(0.7, 1), (1, 0)],
        "usual": [(0.7, 0), (1, 1), (1.4, 0)],
        "high": [(1, 0), (1.4, 1)],
    },
}
TRUST = {"low": 3.0, "usual": 1.0, "high": 0.2}
_CONDITIONS: list[dict[Variable, str]] = [
    {"day": "ordinary", "weather": "usual", "time of day": name} for name in SETS["time of day"]
]
_CONDITIONS += [{"day": "ordinary", "weather": "unusual"}, {"day": "special"}]
_THESIS_WEIGHTS = {"ann_ts": 0.7, "ann_mv": 0.3}
_PULL_TOGETHER, _PULL_TO_EVEN = 0.01, 0.01
"""Penalties, against a mean error of 1, on rules that differ from each other and on weight heaped on one member."""
_MOST_ROWS = 20_000


def fit_corrections(raw: Floats, actual: Floats, timebase: Timebase) -> Corrections:
    errors = actual[:, None] - raw
    biases = adaptation.recent_biases(errors, timebase)
    gains = np.array([_lasting_shares(biases[:, member], errors[:, member]) for member in range(raw.shape[1])])
    usual = mean_known(np.abs(errors - (biases * gains).sum(axis=-1)))
    products = [mean_known(errors * errors[:, [member]]) for member in range(raw.shape[1])]
    return Corrections(
        bias_gains=gains.round(4).tolist(),
        usual_error=np.maximum(usual, 1e-5).tolist(),
        error_products=(np.nan_to_num(products) + 1e-10 * np.eye(len(products))).tolist(),
    )


def fit_combiners(names: list[str], panel: Panel, actual: Floats, seed: int) -> Combiners:
    rows = np.flatnonzero(np.isfinite(actual) & np.isfinite(panel.forecasts).any(axis=1))
    rows = np.sort(np.random.default_rng(seed).permutation(rows)[:_MOST_ROWS])
    errors = (panel.forecasts - actual[:, None])[rows] / panel.usual_error.min()
    present, errors = np.isfinite(errors).astype(float), np.nan_to_num(errors)
    even = dict.fromkeys(names, 1 / len(names))
    fixed = {name: _THESIS_WEIGHTS.get(name, 0.0) for name in names} if set(_THESIS_WEIGHTS) <= set(names) else even
    blank = FuzzySystem(sets=SETS, rules=[Rule(when=when, weights=even) for when in _CONDITIONS], trust=TRUST)
    firing, trust = blank.firing(panel.context)[rows], blank.trust_in_members(panel.context)[rows]
    start = _shares(panel.usual_error**-4.0)
    consequents = _fit_consequents(errors, present * trust, firing, start)
    rules = [Rule(when=when, weights=_named(names, row)) for when, row in zip(_CONDITIONS, consequents, strict=True)]
    swarm = _named(names, _fit_by_swarm(errors, present, names, start, seed))
    return Combiners(fixed=fixed, pso=swarm, fuzzy=FuzzySystem(sets=SETS, rules=rules, trust=TRUST))


def fit_tail(excesses: Floats, load_days: int | None = None) -> tuple[float, float, float]:
    """How far past the 0.95 quantile the 0.975, 0.99 and 0.999 ones lie: as measured, or Student's t if further.

    A load's lie further still if its history of `load_days` is short, as its first heat wave or frost is yet to come.
    """
    shortness = 0.0 if load_days is None else max(1 - load_days / SHORT_HISTORY_DAYS, 0)
    thinnest = np.multiply((1.23, 1.55, 2.4), 1 + shortness * np.array([0.4, 0.8, 0.8]))
    measured = np.nanquantile(excesses, [0.975, 0.99, 0.999])
    near, middle, far = np.clip(measured, thinnest, (2.0, 3.5, 7.0)).round(3)
    return near, max(near, middle), max(middle, far)


def _lasting_shares(biases: Floats, errors: Floats) -> Floats:
    """The gains of a member's bias correction, by ridge regression: `solve(X.T @ X + penalty * I, X.T @ y)`.

    `X` is the recent biases, of the shape (rows, 5), and `y` is the errors, capped at four times their mean size.
    """
    known = np.isfinite(errors)
    cap = 4 * np.abs(errors[known]).mean()
    x, y = biases[known], errors[known].clip(-cap, cap)
    return np.linalg.solve(x.T @ x + (0.02 * y @ y + 1e-12) * np.eye(x.shape[1]), x.T @ y)


def _fit_consequents(errors: Floats, trust: Floats, firing: Floats, start: Floats) -> Floats:
    """The fuzzy rules' weights, of the shape (rules, members), that give the least smoothed mean absolute error.

    L-BFGS-B minimises `mean(hypot(error, 0.1))` of the combined forecast, plus quadratic penalties on the weights.
    `errors` and `trust` have the shape (rows, members), and `firing` has (rows, rules).
    """

    def cost(flat: Floats) -> tuple[float, Floats]:
        consequents = flat.reshape(firing.shape[1], -1)
        weights = firing @ consequents * trust
        total = weights.sum(axis=1, keepdims=True)
        error = (weights * errors).sum(axis=1, keepdims=True) / total
        size = np.hypot(error, 0.1)
        slope = firing.T @ (error / size * (errors - error) * trust / total) / len(errors)
        mean = consequents.mean(axis=0)
        apart, surplus = consequents - mean, consequents.sum(axis=1, keepdims=True) - 1
        penalty = _PULL_TOGETHER * (apart**2).sum() + _PULL_TO_EVEN * (mean**2).sum() + (surplus**2).sum()
        slope += 2 * (_PULL_TOGETHER * apart + _PULL_TO_EVEN * mean / len(consequents) + surplus)
        return size.mean() + penalty, slope.ravel()

    first = np.tile(start, firing.shape[1])
    found = minimize(
        cost, first, jac=True, method="L-BFGS-B", bounds=[(1e-6, 1)] * len(first), options={"maxiter": 150}
    )
    return found.x.reshape(firing.shape[1], -1)


def _fit_by_swarm(errors: Floats, present: Floats, names: list[str], start: Floats, seed: int) -> Floats:
    """Constant weights `w` that minimise `mean(|errors @ w / (present @ w)|)`, by PSO as in Aljahdali (2019).

    `errors` and `present` have the shape (rows, members).
    """

    def mean_errors(points: Floats) -> Floats:
        weights = points.T + 1e-6
        return np.abs(errors @ weights / (present @ weights)).mean(axis=0)

    space = Space(*(Dimension(name, 0, 1) for name in names))
    best = minimise(mean_errors, space, "pso", budget=1500, seed=seed, start=dict(zip(names, start, strict=True))).best
    return np.array([best[name] for name in names]) + 1e-9


def _shares(weights: Floats) -> Floats:
    return weights / weights.sum()


def _named(names: list[str], weights: Floats) -> dict[str, float]:
    return dict(zip(names, _shares(weights).round(4).tolist(), strict=True))
