import numpy as np
import pandas as pd
import pytest
from scipy.signal import lfilter

from dayahead.forecast.nowcast.cards import fit_cards, order

TIMES = pd.date_range("2024-01-01", periods=48 * 80, freq="30min", tz="UTC")


def autoregressive(*coefficients):
    return lfilter([1], [1, *(-np.array(coefficients))], np.random.default_rng(1).standard_normal(len(TIMES)))


@pytest.fixture
def sunny():
    return pd.Series(50 + 40 * np.cos(2 * np.pi * np.arange(len(TIMES)) / 48) + autoregressive(1.1, -0.3), TIMES)


def test_the_order_comes_from_the_partial_autocorrelation():
    assert [order(autoregressive(*each)) for each in ([0.8], [1.1, -0.3], [0.5, 0.1, 0.3])] == [1, 2, 3]


def test_out_of_sample_only_the_noise_is_left(sunny):
    error = (fit_cards(sunny[:2400], daily=True).one_step(sunny) - sunny)[2400:]
    assert error.std() == pytest.approx(1, abs=0.06)
    assert sunny.diff().std() > 3


def test_a_forecast_sees_nothing_of_its_own_interval_or_later(sunny):
    cards = fit_cards(sunny[:2400], daily=True)
    changed = sunny.mask(np.arange(len(sunny)) >= 3000, 0)
    pd.testing.assert_series_equal(cards.one_step(changed)[:3001], cards.one_step(sunny)[:3001])


def test_a_gap_costs_only_the_forecasts_just_after_it(sunny):
    sunny.iloc[1000:1010] = np.nan
    missing = np.flatnonzero(fit_cards(sunny, daily=True).one_step(sunny).isna())
    assert set(missing) <= {*range(10), *range(1001, 1020)}
