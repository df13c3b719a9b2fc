from types import SimpleNamespace

import numpy as np
import pytest
from scipy.signal import lfilter
from scipy.special import ndtri

from dayahead.forecast.paths import draw_paths
from dayahead.forecast.result import KNOTS


def normal(mean, deviation):
    return SimpleNamespace(mw=np.full(24, mean), knots_mw=np.tile(mean + deviation * ndtri(KNOTS), (24, 1)))


def test_paths_keep_each_distribution_and_the_correlations_of_past_errors():
    errors = 0.3 * lfilter([1], [1, -0.7], np.random.default_rng(0).standard_normal((5000, 2)), axis=0)
    forecast = SimpleNamespace(
        series={"a": normal(100, 10), "b": normal(50, 20)},
        correlation=np.array([[1, 0.6], [0.6, 1]]),
        recent_errors=errors,
    )
    paths = draw_paths(forecast, 1.0, 5000)
    assert np.quantile(paths["b"][20], [0.05, 0.95]) == pytest.approx([17.1, 82.9], abs=1.5)
    assert np.corrcoef(paths["a"][20], paths["b"][20])[0, 1] == pytest.approx(0.6, abs=0.03)
    assert np.corrcoef(paths["a"][20], paths["a"][21])[0, 1] == pytest.approx(0.7, abs=0.03)
    assert np.array_equal(paths["a"], draw_paths(forecast, 1.0, 5000)["a"])
