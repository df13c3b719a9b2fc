import math

import numpy as np
import pytest
from sklearn import metrics

from dayahead_training.forecasting.scores import coverage, pinball, point_scores


def test_agrees_with_scikit_learn():
    rng = np.random.default_rng(0)
    actual = rng.uniform(50, 150, 300)
    forecast = actual + rng.normal(3, 8, 300)
    found = point_scores(actual, forecast)
    assert found.mape_pct == pytest.approx(100 * metrics.mean_absolute_percentage_error(actual, forecast))
    assert found.mae == pytest.approx(metrics.mean_absolute_error(actual, forecast))
    assert found.rmse == pytest.approx(metrics.root_mean_squared_error(actual, forecast))
    assert found.r2 == pytest.approx(metrics.r2_score(actual, forecast))
    levels, quantiles = [0.1, 0.7], forecast[:, None] + [-9, 2]
    losses = [metrics.mean_pinball_loss(actual, quantiles[:, i], alpha=level) for i, level in enumerate(levels)]
    assert pinball(actual, quantiles, levels) == pytest.approx(np.mean(losses))


def test_worked_example_with_a_gap_and_a_zero():
    actual, forecast = [100, 200, 100, 0, np.nan, 50], [110, 180, 140, 10, 5, np.nan]
    found = point_scores(actual, forecast)
    assert (found.count, found.mape_pct, found.meape_pct, found.mbe) == pytest.approx((4, 20, 10, 10))
    assert found.nrmse_pct == pytest.approx(math.sqrt(550))
    assert point_scores(actual, forecast, capacity=200).nrmse_pct == pytest.approx(math.sqrt(550) / 2)
    assert coverage([1, 2, 5, np.nan], [1, 0, 0, 0], [3, 2, 4, 9]) == pytest.approx(2 / 3)


def test_a_biased_forecast_correlates_perfectly_but_loses_r2():
    found = point_scores([1, 2, 3], [2, 3, 4])
    assert (found.r, found.r2) == pytest.approx((1, -0.5))


@pytest.mark.filterwarnings("error")
def test_undefined_scores_are_nan():
    night = point_scores([0, 0], [0, 0])
    assert night.mae == 0 and np.isnan([night.mape_pct, night.meape_pct, night.nrmse_pct, night.r, night.r2]).all()
    assert point_scores([], []).count == 0
    assert np.isnan([pinball([np.nan], [[1]], [0.5]), coverage([], [], [])]).all()
