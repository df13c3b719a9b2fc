import numpy as np
import pandas as pd
from scipy import signal, stats


def made_up_wind(days=120, step="1h", memory=0.9, shape=2.0, seed=0):
    """Weibull speeds with a season and an afternoon breeze."""
    times = pd.date_range("2024-01-01", periods=days * pd.Timedelta(days=1) // pd.Timedelta(step), freq=step, tz="UTC")
    noise = np.random.default_rng(seed).normal(0, np.sqrt(1 - memory**2), len(times))
    speeds = stats.weibull_min.ppf(stats.norm.cdf(signal.lfilter([1], [1, -memory], noise)), shape, scale=7)
    season = 1 + 0.3 * np.cos(2 * np.pi * times.dayofyear.to_numpy() / 365)
    breeze = 1 + 0.25 * np.cos(2 * np.pi * (times.hour.to_numpy() - 15) / 24)
    return pd.Series((speeds * season * breeze).round(2), times.rename("time"), name="wind_speed_ms")


def assert_alike(history, scenario):
    assert scenario.min() >= 0 and scenario.notna().all()
    assert abs(scenario.mean() / history.mean() - 1) < 0.02
    assert abs(scenario.std() / history.std() - 1) < 0.05
    assert abs(scenario.quantile(0.95) / history.quantile(0.95) - 1) < 0.05
    assert abs(scenario.autocorr() - history.autocorr()) < 0.02
    monthly = scenario.groupby(scenario.index.month).mean() / history.groupby(history.index.month).mean()
    assert (monthly - 1).abs().max() < 0.05
