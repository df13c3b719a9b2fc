"""The shallow network that continues the fast part of a wind speed, and the errors that keep it moving."""

import warnings
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from sklearn.exceptions import ConvergenceWarning
from sklearn.neural_network import MLPRegressor

from dayahead.arrays import Floats, Mask
from dayahead.forecast.nowcast.cards import lagged, least_squares, order

Singles = NDArray[np.float32]

NEURONS = 8
MOST_TRAINING_ROWS = 20_000
FEWEST_TRAINING_ROWS = 200
SPEED_CLASSES = 12
_BLOCK_STEPS = 512


@dataclass(frozen=True)
class Network:
    """One tanh layer beside a linear autoregression. The layer's output is bounded, so it cannot run away."""

    lag_weights: Singles
    """A row for each neuron and a last one for the autoregression; a column for each lag, the oldest first."""
    slow_weights: Singles
    biases: Singles
    output_weights: Singles
    class_edges_ms: Singles
    residuals_ms: Singles
    """Observed minus predicted, with a row for each class of predicted speed: strong wind is gustier than calm."""
    start_ms: Singles
    limit_ms: float

    @property
    def lags(self) -> int:
        return len(self.start_ms)

    def recur(self, slow_ms: Floats, randoms: list[np.random.Generator]) -> Singles:
        """A fast part for each random stream, as rows. All rows take each step together."""
        slow, lags, per_class = slow_ms.astype(np.float32), self.lags, self.residuals_ms.shape[1]
        paths = np.empty((len(randoms), len(slow)), np.float32)
        for path, random in zip(paths, randoms, strict=True):
            path[:] = random.integers(per_class, size=len(slow))  # each draw is overwritten by the step that uses it
        window = np.empty((lags + _BLOCK_STEPS, len(randoms)), np.float32)
        window[:lags] = self.start_ms[:, None]
        residuals = self.residuals_ms.ravel()
        for first in range(0, len(slow), _BLOCK_STEPS):
            block = slice(first, first + _BLOCK_STEPS)
            draws = paths[:, block].T.astype(np.intp, order="C")
            biases = (self.biases + slow[block, None] * self.slow_weights)[:, :, None]
            edges = self.class_edges_ms - slow[block, None]
            for step, draw in enumerate(draws):
                layer = self.lag_weights @ window[step : step + lags] + biases[step]
                np.tanh(layer[:-1], out=layer[:-1])
                fast = self.output_weights @ layer
                fast += residuals[edges[step].searchsorted(fast) * per_class + draw]
                np.minimum(np.maximum(fast, -self.limit_ms), self.limit_ms, out=window[step + lags])
            paths[:, block] = window[lags : lags + len(draws)].T
            window[:lags] = window[len(draws) : len(draws) + lags]
        return paths


def fit_network(fast_ms: Floats, slow_ms: Floats) -> Network:
    """Learn from the stretches of `fast_ms` that have no gap. The fit is the same whatever the scenarios' seed."""
    past, whole = _windows(fast_ms)
    target, inputs = fast_ms[whole], np.column_stack([past[whole], slow_ms[whole]])
    linear = least_squares(np.column_stack([inputs[:, :-1], np.ones(len(target))]), target)
    left = target - inputs[:, :-1] @ linear[:-1] - linear[-1]
    weights, biases, outputs, offset = _hidden_layer(inputs, left)
    residuals = left - np.tanh(inputs @ weights + biases) @ outputs - offset
    predicted_ms = slow_ms[whole] + target - residuals
    classes = int(np.clip(len(target) // FEWEST_TRAINING_ROWS, 1, SPEED_CLASSES))
    ranked = predicted_ms.argsort()[len(target) % classes :].reshape(classes, -1)
    return Network(
        lag_weights=np.vstack([weights[:-1].T, linear[:-1]]).astype(np.float32),
        slow_weights=np.append(weights[-1], 0).astype(np.float32),
        biases=np.append(biases, linear[-1] + offset).astype(np.float32),
        output_weights=np.append(outputs, 1).astype(np.float32),
        class_edges_ms=predicted_ms[ranked[1:, 0]].astype(np.float32),
        residuals_ms=residuals[ranked].astype(np.float32),
        start_ms=inputs[0, :-1].astype(np.float32),
        limit_ms=1.5 * float(np.nanmax(np.abs(fast_ms))),
    )


def _windows(fast_ms: Floats) -> tuple[Floats, Mask]:
    """The lags of each step, oldest first, and the steps that have them all. Many gaps make for fewer lags."""
    for lags in range(order(fast_ms), 0, -1):
        past = lagged(fast_ms, lags)[:, :0:-1]
        whole = np.isfinite(past).all(axis=1) & np.isfinite(fast_ms)
        if whole.sum() >= max(FEWEST_TRAINING_ROWS, np.isfinite(fast_ms).sum() / 4):
            break
    return past, whole


def _hidden_layer(inputs: Floats, target: Floats) -> tuple[Floats, Floats, Floats, float]:
    """Weights and biases in, weights and bias out, with the scaling of both sides folded in."""
    every = slice(None, None, -(-len(target) // MOST_TRAINING_ROWS))
    centre, spread, size = inputs.mean(axis=0), inputs.std(axis=0).clip(min=0.1), target.std() or 1.0
    model = MLPRegressor(
        hidden_layer_sizes=(NEURONS,), activation="tanh", solver="lbfgs", alpha=10, max_iter=60, random_state=0
    )
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ConvergenceWarning)  # stopping early is part of the regularisation
        model.fit((inputs[every] - centre) / spread, target[every] / size)
    weights = model.coefs_[0] / spread[:, None]
    outputs, offset = size * model.coefs_[1][:, 0], size * float(model.intercepts_[1][0])
    return weights, model.intercepts_[0] - centre @ weights, outputs, offset
