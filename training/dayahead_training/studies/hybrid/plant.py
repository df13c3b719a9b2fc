"""The plant's operation in many years at once. Arrays have a row for each step and a column for each year."""

import numpy as np
import pandas as pd

from dayahead.arrays import Floats
from dayahead.forecast.features.weather import height_m
from dayahead.forecast.physics import wind_share
from dayahead.system.time import HOUR
from dayahead_training.scenarios.generator import HIGHEST_CREDIBLE_MS
from dayahead_training.scenarios.network import Singles
from dayahead_training.studies.hybrid.settings import Charging, FlexibleLoad, Hybrid, Storage, Wind
from dayahead_training.studies.sizing.result import HOURS_A_YEAR

_BLOCK_STEPS = 1000
_SLACK_MW = 1e-6


def operate(study: Hybrid, times: pd.DatetimeIndex, speeds_ms: Singles, random: np.random.Generator) -> pd.DataFrame:
    """The figures of each year. `speeds_ms` has a row for each, as the generator gives them."""
    years, step_h = len(speeds_ms), (times[1] - times[0]).to_pytimedelta() / HOUR
    curve_mw, local_hours = _power_curve_mw(study.wind), times.tz_convert(study.zone).hour.to_numpy()
    smoother, follower = Smoother(study.storage, step_h), Follower(study.flexible_load, step_h)
    sums, ramps = np.zeros((5, years)), np.zeros((2, years))
    for first in range(0, len(times), _BLOCK_STEPS):
        block = slice(first, first + _BLOCK_STEPS)
        wind_mw = curve_mw.take((100 * speeds_ms[:, block].T + 0.5).astype(np.intp, order="C"), mode="clip")
        spare_mw = smoother.delivered_mw(wind_mw) + (study.base_mw - study.export_mw)
        if study.ev_charging:
            spare_mw -= _charging_mw(study.ev_charging, local_hours[block], step_h, years, random)
        load_mw, change_mw = follower.follow(spare_mw)
        short_mw, over_mw = np.maximum(load_mw - spare_mw, 0), np.maximum(spare_mw - load_mw, 0)
        sums += [each.sum(axis=0) for each in (wind_mw, load_mw, short_mw > _SLACK_MW, short_mw, over_mw)]
        ramps = np.maximum(ramps, [change_mw.max(axis=0), -change_mw.min(axis=0)])
    wind, load, missed, short, over = sums / len(times)
    figures = {
        "mean_wind_mw": wind,
        "mean_flexible_load_mw": load,
        "largest_ramp_up_mw_per_min": ramps[0] / (60 * step_h),
        "largest_ramp_down_mw_per_min": ramps[1] / (60 * step_h),
        "export_missed_h_per_year": HOURS_A_YEAR * missed,
        "export_missed_mwh_per_year": HOURS_A_YEAR * short,
        "curtailed_mwh_per_year": HOURS_A_YEAR * over,
    }
    return pd.DataFrame(figures).round(6) + 0.0


class Smoother:
    """Storage that delivers a running mean of the wind within its power and charge, and drifts to half full."""

    def __init__(self, storage: Storage | None, step_h: float) -> None:
        self._storage, self._step_h = storage, step_h
        self._mean_mw: Floats | None = None
        self.charge_mwh: Floats | float = storage.energy_mwh / 2 if storage else 0

    def delivered_mw(self, wind_mw: Floats) -> Floats:
        """For the steps that follow those of the last call."""
        storage, step_h = self._storage, self._step_h
        if storage is None:
            return wind_mw
        weight, recovery_h = -np.expm1(-60 * step_h / storage.smoothing_min), max(storage.recovery_h, step_h)
        mwh_in, mwh_out = step_h * storage.charge_efficiency, step_h / storage.discharge_efficiency
        mean, charge = wind_mw[0] if self._mean_mw is None else self._mean_mw, self.charge_mwh
        discharged_mw = np.empty_like(wind_mw)
        for step, wind in enumerate(wind_mw):
            mean = mean + weight * (wind - mean)
            wanted = np.maximum(mean + (charge - storage.energy_mwh / 2) / recovery_h, 0) - wind
            most = np.minimum(charge / mwh_out, storage.power_mw)
            least = np.maximum((charge - storage.energy_mwh) / mwh_in, -storage.power_mw)
            discharged_mw[step] = power = np.minimum(np.maximum(wanted, least), most)
            charge = charge - np.maximum(power * mwh_out, power * mwh_in)
        self._mean_mw, self.charge_mwh = mean, charge
        return wind_mw + discharged_mw


class Follower:
    """The flexible load takes what the export leaves, within its range and its ramp rate."""

    def __init__(self, load: FlexibleLoad, step_h: float) -> None:
        self._load, self._step_h = load, step_h
        self._last_mw: Floats | None = None

    def follow(self, spare_mw: Floats) -> tuple[Floats, Floats]:
        """The load, and its change into each step."""
        load_mw = spare_mw.clip(self._load.min_mw, self._load.max_mw)
        last_mw = before_mw = load_mw[0].copy() if self._last_mw is None else self._last_mw
        if self._load.ramp_mw_per_min:
            reach_mw = self._load.ramp_mw_per_min * 60 * self._step_h
            for now_mw in load_mw:
                last_mw = np.minimum(np.maximum(now_mw, last_mw - reach_mw), last_mw + reach_mw, out=now_mw)
        self._last_mw = load_mw[-1]
        return load_mw, np.diff(load_mw, axis=0, prepend=before_mw[None])


def _power_curve_mw(wind: Wind) -> Floats:
    """The farm's output at each hundredth of a m/s."""
    speeds_ms = np.arange(100 * HIGHEST_CREDIBLE_MS) / 100
    return wind.capacity_mw * wind_share(wind.farm, speeds_ms, wind.measured_at_m or height_m(wind.column))


def _charging_mw(ev: Charging, hours: np.ndarray, step_h: float, years: int, random: np.random.Generator) -> Floats:
    """How many chargers are in use is drawn anew for each session's length."""
    steps = int(np.clip(round(ev.session_min / 60 / step_h), 1, len(hours)))
    chances = np.array(ev.busy)[hours[::steps], None]
    in_use = random.binomial(ev.chargers, chances, (len(chances), years))
    return ev.max_mw / ev.chargers * in_use.astype(float).repeat(steps, axis=0)[: len(hours)]
