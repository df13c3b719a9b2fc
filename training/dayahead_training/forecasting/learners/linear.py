"""Ridge regression whose coefficients follow the time of day."""

import numpy as np
from scipy.linalg import solve

from dayahead.arrays import Floats
from dayahead_training.forecasting.learners.base import Learner, Params, Sample, Scaler
from dayahead_training.forecasting.learners.export import Graph, export_mean

_HOURS = np.arange(24) + 0.5
_BORROWING_H = 0.8
"""Each hour's model also learns from its neighbours, with a weight that falls by e over this distance."""


class Linear:
    """Varying-coefficient ridge regression: a model for each hour, interpolated linearly between the hours.

    Hour `h` minimises `sum(k * weight * (y - x @ b[h])**2) + penalty * |b[h] - b|**2`, where `b` is the ridge fit for
    the whole day and `k` falls exponentially with a row's distance from that hour. The coefficients have the shape
    (columns + 1, 24).
    """

    def __init__(self, sample: Sample, params: Params, seed: int, effort: float) -> None:
        self._scaler, self._hour = Scaler(sample.x), sample.columns.index("clock.hour")
        x, hour = self._design(sample.x), sample.x[:, self._hour]
        self._fit(x, sample.y, sample.weight, hour, params["penalty"])
        # One step toward least absolute error, so that a bad meter reading cannot bend the fit.
        miss = np.abs(sample.y - self._apply(x, hour))
        usual = max(float(np.median(miss)), 1e-6) * 1.5
        self._fit(x, sample.y, sample.weight * usual / np.maximum(miss, usual), hour, params["penalty"])

    def predict(self, x: np.ndarray) -> Floats:
        return self._apply(self._design(x), x[:, self._hour])

    def emit(self, graph: Graph) -> str:
        by_hour = graph.add("Gemm", self._scaler.emit(graph), self._weights[:-1], self._weights[-1])
        hour = graph.add("Clip", graph.add("Gather", "x", [self._hour], axis=1), _HOURS[0], _HOURS[-1])
        share = graph.add("Relu", graph.add("Sub", 1.0, graph.add("Abs", graph.add("Sub", hour, _HOURS))))
        return graph.add("ReduceSum", graph.add("Mul", by_hour, share), [1])

    def _design(self, x: np.ndarray) -> Floats:
        return np.column_stack([self._scaler(x), np.ones(len(x))])

    def _apply(self, x: Floats, hour: np.ndarray) -> Floats:
        share = np.maximum(1 - np.abs(hour.clip(_HOURS[0], _HOURS[-1])[:, None] - _HOURS), 0)
        return (x @ self._weights * share).sum(axis=1)

    def _fit(self, x: Floats, y: Floats, weight: Floats, hour: np.ndarray, penalty: float) -> None:
        rooted = np.column_stack([x, y]) * np.sqrt(weight)[:, None]
        products = np.stack([(rows := rooted[hour.astype(int) == each]).T @ rows for each in range(24)])
        identity, whole = np.eye(x.shape[1]), products.sum(axis=0)
        shared = solve(whole[:-1, :-1] + penalty * identity, whole[:-1, -1], assume_a="pos")
        near = np.tensordot(np.exp(-np.abs(_HOURS[:, None] - _HOURS) / _BORROWING_H), products, 1)
        wanted = near[:, :-1, -1] + penalty * shared
        self._weights = np.linalg.solve(near[:, :-1, :-1] + penalty * identity, wanted[..., None])[..., 0].T


LINEAR = Learner(Linear, export_mean, {"penalty": 10.0})
