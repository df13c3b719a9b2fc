"""Gradient-boosted trees."""

import re
from collections.abc import Sequence

import lightgbm
import numpy as np
from onnxmltools import convert_lightgbm
from onnxmltools.convert.common.data_types import FloatTensorType

from dayahead.arrays import Floats
from dayahead_training.forecasting.learners.base import Learner, Params, Sample
from dayahead_training.search import Dimension, Space

_MOST_ROWS = 20_000
_UNUSED_ATTRIBUTES = ("nodes_hitrates", "nodes_missing_value_tracks_true")


class Trees:
    """Gradient-boosted regression trees by LightGBM, with the Huber loss and randomised split points.

    The forecast is the sum of the trees, each fitted to the gradient of the loss that the earlier ones leave. The loss
    turns from quadratic to linear at `huber` standard deviations of the target.
    """

    def __init__(self, sample: Sample, params: Params, seed: int, effort: float) -> None:
        sample = sample.at_most(_MOST_ROWS, seed)
        rounds = max(int(params["trees"] * effort), 20)
        settings = {
            "objective": "huber",
            "alpha": max(params["huber"] * float(sample.y.std()), 1e-6),
            "learning_rate": min(params["learning_rate"] * params["trees"] / rounds, 0.5),
            "num_leaves": int(params["leaves"]),
            "min_data_in_leaf": int(params["leaf_rows"]),
            "feature_fraction": params["column_share"],
            "bagging_fraction": 0.7,
            "bagging_freq": 1,
            "extra_trees": True,
            "max_bin": 63,
            "seed": seed,
            "deterministic": True,
            "force_col_wise": True,
            "num_threads": 1,
            "verbose": -1,
        }
        data = lightgbm.Dataset(sample.x, sample.y, weight=sample.weight / sample.weight.mean())
        self.booster = lightgbm.train(settings, data, rounds)

    def predict(self, x: np.ndarray) -> Floats:
        return np.asarray(self.booster.predict(x, num_threads=1))


def _export(models: Sequence[Trees], width: int) -> bytes:
    (model,) = models
    # The converter knows no Huber objective, whose trees add up just as those of least squares do.
    text = model.booster.model_to_string().replace("objective=huber", "objective=regression")
    text = re.sub(r"(?m)^tree_sizes=.*\n", "", re.sub(r"(?m)^threshold=(.+)$", _rounded_down, text))
    inputs = [("x", FloatTensorType([None, width]))]
    exported = convert_lightgbm(lightgbm.Booster(model_str=text), "trees", inputs, target_opset=15)
    for node in exported.graph.node:
        for attribute in [each for each in node.attribute if each.name in _UNUSED_ATTRIBUTES]:
            node.attribute.remove(attribute)
    return bytes(exported.SerializeToString())


def _rounded_down(thresholds: re.Match[str]) -> str:
    """In single precision. Rounded to the nearest, a threshold could land on the value just above it."""
    exact = np.array(thresholds[1].split(), dtype=float)
    near = exact.astype(np.float32)
    below = np.where(near > exact, np.nextafter(near, np.float32(-np.inf)), near)
    return "threshold=" + " ".join(repr(float(each)) for each in below)


_SPACE = Space(
    Dimension("learning_rate", 0.02, 0.3, log=True),
    Dimension("leaves", 4, 48, log=True, integer=True),
    Dimension("leaf_rows", 5, 200, log=True, integer=True),
    Dimension("column_share", 0.1, 1.0),
)
_SHARED = {"learning_rate": 0.08, "column_share": 0.3}
LOAD_TREES = Learner(Trees, _export, _SHARED | {"trees": 400, "leaves": 20, "leaf_rows": 20, "huber": 0.7}, _SPACE)
_SOLAR = {"trees": 400, "leaves": 14, "leaf_rows": 30, "huber": 0.1, "learning_rate": 0.12}
SOLAR_TREES = Learner(Trees, _export, _SHARED | _SOLAR, _SPACE)
WIND_TREES = Learner(Trees, _export, _SHARED | {"trees": 200, "leaves": 14, "leaf_rows": 30, "huber": 0.25}, _SPACE)
