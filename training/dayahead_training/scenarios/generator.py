"""Splitting a wind speed into its slow and fast parts, and putting a synthetic fast part in the place of history's."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from datetime import timedelta

import numpy as np
import pandas as pd
from scipy import fft

from dayahead.arrays import Floats, Ints, Mask
from dayahead.errors import InputError
from dayahead.gaps import bridged
from dayahead.system.time import DAY, HOUR
from dayahead_training.scenarios.network import FEWEST_TRAINING_ROWS, Network, Singles, fit_network

WEEK = 7 * DAY
BATCH_VALUES = 2**26
"""How many speeds are in memory at once: 256 MB of them."""
PILOT_VALUES = 2**20
HIGHEST_CREDIBLE_MS = 120
_BRIDGED_GAP = 3 * HOUR
_LEVELS = np.concatenate([[0.0005, 0.002, 0.005], np.linspace(0.01, 0.99, 50), [0.995, 0.998, 0.9995]])


@dataclass(frozen=True)
class Months:
    """The calendar months whose mean speed a scenario keeps."""

    starts: Ints
    means_ms: Floats
    """NaN for a month that is left free."""
    blend_steps: float

    def held(self, speeds_ms: Floats) -> Floats:
        """Each month scaled to its mean, by a factor that changes gradually between months."""
        ends = np.append(self.starts[1:], len(speeds_ms))
        found = np.add.reduceat(speeds_ms, self.starts) / (ends - self.starts)
        factors = np.nan_to_num(self.means_ms / found.clip(min=1e-6), nan=1.0)
        margin = np.minimum(self.blend_steps, (ends - self.starts) / 4)
        knots = np.column_stack([self.starts + margin, ends - margin]).ravel()
        return speeds_ms * np.interp(np.arange(len(speeds_ms)), knots, factors.repeat(2))


@dataclass(frozen=True)
class Generator:
    history_ms: pd.Series
    """On a regular grid, with NaN in its gaps."""
    cut_off: timedelta
    drift: bool
    """Whether the recursion's own slow swings stay in, so that monthly and yearly means differ among scenarios."""
    slow_ms: Floats
    network: Network
    kept: Mask
    """The Fourier terms that come from history."""
    fast_variance: float
    months: Months
    mapping_ms: tuple[Floats, Floats] | None = None
    """Quantiles of the raw sum of both parts, and those of history that they are mapped to."""

    def batches(self, count: int) -> Iterator[range]:
        """The numbers of `count` scenarios, in batches that fit in memory."""
        size = max(1, BATCH_VALUES // len(self.slow_ms))
        return (range(first, min(first + size, count)) for first in range(0, count, size))

    def draw(self, numbers: range, seed: int) -> Singles:
        """A row of speeds for each scenario. Each has its own random stream, so it does not depend on the others."""
        paths = self.network.recur(self.slow_ms, [np.random.default_rng([seed, number]) for number in numbers])
        for path in paths:
            speeds_ms = self.slow_ms + (path if self.drift else self._without_drift(path))
            if self.mapping_ms is not None:
                speeds_ms = np.interp(speeds_ms, *self.mapping_ms)
                speeds_ms = (speeds_ms if self.drift else self.months.held(speeds_ms)).round(2)
            path[:] = speeds_ms
        return paths

    def _without_drift(self, fast_ms: Singles) -> Singles:
        """Drop the terms that history supplies, and make up the variance in the three octaves above the cut-off."""
        terms = fft.rfft(fast_ms)
        terms[self.kept] = 0
        variances = 2 * (np.abs(terms) / len(fast_ms)) ** 2
        above = slice(8 * int(self.kept.argmin()))
        if (own := variances[above].sum()) > 0:
            terms[above] *= np.sqrt(max(1 + (self.fast_variance - variances.sum()) / own, 0))
        return fft.irfft(terms, len(fast_ms))


def fit_generator(history_ms: pd.Series, cut_off: timedelta = WEEK, *, drift: bool = False) -> Generator:
    """Fit to speeds on a regular grid, which may have gaps. Swings slower than `cut_off` are kept from history."""
    speeds = history_ms.to_numpy(float)
    _require_enough(speeds, str(history_ms.name))
    step = history_ms.index[1] - history_ms.index[0]
    if cut_off < 4 * step:
        raise InputError(f"the cut-off must be at least four steps of {history_ms.name}: {4 * step / HOUR:g} hours")
    times = pd.DatetimeIndex(history_ms.index)
    month = times.year * 12 + times.month
    by_month = history_ms.groupby(month)
    bridged_ms = pd.Series(bridged(speeds, _BRIDGED_GAP // step), history_ms.index)
    filled = bridged_ms.fillna(by_month.transform("mean")).fillna(history_ms.mean()).to_numpy()
    kept = _kept_terms(len(speeds), step, cut_off)
    slow = fft.irfft(fft.rfft(filled) * kept, len(speeds))
    holds = (by_month.count() * step >= DAY) & (cut_off <= 2 * WEEK)
    months = Months(np.unique(month, return_index=True)[1], by_month.mean().where(holds).to_numpy(), DAY / step / 4)
    fast_variance = max(np.nanvar(speeds) - slow.var(), np.nanvar(speeds - slow))
    raw = Generator(history_ms, cut_off, drift, slow, fit_network(speeds - slow, slow), kept, fast_variance, months)
    pilot = raw.draw(range(-(-PILOT_VALUES // len(speeds)))[:200], seed=2**63)
    return replace(raw, mapping_ms=_quantile_mapping(pilot, speeds))


def screen_wind_speeds(speeds_ms: pd.Series) -> tuple[pd.Series, list[str]]:
    """The series without its empty ends and without readings such as -999, and a note of what was dropped."""
    wrong = (speeds_ms < 0) | (speeds_ms > HIGHEST_CREDIBLE_MS)
    finding = f"{speeds_ms.name}: {wrong.sum():,} of {speeds_ms.count():,} values are outside 0 to 120 m/s"
    if wrong.sum() > speeds_ms.count() / 4:
        raise InputError(f"{finding}; is this column a wind speed?")
    good = speeds_ms.mask(wrong)
    notes = [f"{finding}, and count as gaps"] if wrong.any() else []
    return good.loc[good.first_valid_index() : good.last_valid_index()], notes


def _require_enough(speeds: Floats, name: str) -> None:
    pairs = np.isfinite(np.diff(speeds)).sum()
    if pairs < FEWEST_TRAINING_ROWS:
        raise InputError(f"{name}: has {pairs} pairs of consecutive values; scenarios need {FEWEST_TRAINING_ROWS}")
    if np.nanmin(speeds) == np.nanmax(speeds):
        raise InputError(f"{name}: is {np.nanmin(speeds):g} throughout, so there is no variation to learn from")


def _kept_terms(count: int, step: timedelta, cut_off: timedelta) -> Mask:
    """Those up to the cut-off, and the daily cycle with two harmonics, wide enough to change with the seasons."""
    per_day = fft.rfftfreq(count, step / DAY)
    daily = np.abs(per_day[:, None] - [1, 2, 3]).min(axis=1) <= max(2.1 / 365, per_day[1] / 2)
    return (per_day <= DAY / cut_off) | daily


def _quantile_mapping(pilot_ms: Singles, history_ms: Floats) -> tuple[Floats, Floats]:
    """Beyond the outer quantiles it runs on at a slope of one: down to calm, and up past history's record."""
    raw, wanted = np.quantile(pilot_ms, _LEVELS), np.nanquantile(history_ms, _LEVELS)
    far = HIGHEST_CREDIBLE_MS
    return np.r_[raw[0] - wanted[0], raw, raw[-1] + far], np.r_[0, wanted, wanted[-1] + far]
