"""Telling a meter that drops out from a load that rooftop solar takes to zero or below.

Both read about zero or less for a while. They differ at the ends of that stretch: a real load comes down to it and
climbs out of it, while a dropout is a jump. docs/history.md states the rule.
"""

from datetime import timedelta
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd

from dayahead.arrays import Floats, Mask
from dayahead.history.quality import usual_load_mw
from dayahead.history.tidy import Tidy
from dayahead.system.time import DAY

DEAD_SHARE = 0.02
"""A reading within this share of the usual load, either side of zero, could be that of a dead meter."""
SMOOTH_SHARE = 0.15
"""A change of this share of the usual load from one value to the next is never a jump."""
LONGEST_AT_ZERO = timedelta(hours=12)
DAYTIME_H = (6, 19)


def dropouts(rows: Tidy, zone: ZoneInfo, *, forecast: bool) -> pd.Series:
    """Which of a load's tidy rows are dropouts. Of several rows for one time, the last is judged."""
    latest = rows.dropna(subset="value").drop_duplicates("time", keep="last").sort_values("time")
    usual_mw = usual_load_mw(latest["value"])
    if not usual_mw or (latest["value"] > DEAD_SHARE * usual_mw).all():
        return pd.Series(False, rows.index)
    dead = _Readings(latest, usual_mw, zone, forecast).false_zeros()
    kept = latest[~dead]
    false = _Readings(kept, usual_mw, zone, forecast).false_negatives()
    return rows["time"].isin(pd.concat([latest["time"][dead], kept["time"][false]]))


class _Readings:
    """A load's values in the order of time, as shares of its usual size."""

    def __init__(self, rows: Tidy, usual_mw: float, zone: ZoneInfo, forecast: bool) -> None:
        self._forecast = forecast
        self._start, self._end = pd.DatetimeIndex(rows["time"]), pd.DatetimeIndex(rows["time"] + rows["duration"])
        self._share: Floats = rows["value"].to_numpy(float) / usual_mw
        self._dead: Mask = np.abs(self._share) <= DEAD_SHARE
        step = rows["duration"].median()
        self._after_gap: Mask = (rows["time"].diff() > 1.5 * rows["duration"].shift()).to_numpy()
        self._slot = np.asarray((self._start - self._start.normalize()) // step)
        hour = np.asarray(self._start.tz_convert(zone).hour)
        self._daytime: Mask = (hour >= DAYTIME_H[0]) & (hour < DAYTIME_H[1])

    def false_zeros(self) -> Mask:
        """Stretches at zero that begin or end with a jump, or that last longer than the sun shines."""
        found, jumps = np.zeros(len(self._share), bool), self._jumps()
        low_times = self._start[self._share <= DEAD_SHARE]
        recurs = self._start.isin(low_times - DAY) | self._start.isin(low_times + DAY)
        for first, stop in _stretches(self._dead):
            daily_shape = self._forecast and self._daytime[first:stop].all() and recurs[first:stop].any()
            abrupt = (jumps[first] or jumps[stop]) and not daily_shape
            found[first:stop] = abrupt or self._end[stop - 1] - self._start[first] > LONGEST_AT_ZERO
        return found

    def false_negatives(self) -> Mask:
        """Stretches below zero that begin or end with a jump, as a placeholder such as -999 or a flipped sign does.

        A forecast may be drawn in steps, so by day it may jump to any export that is smaller than the usual load.
        """
        found, jumps = np.zeros(len(self._share), bool), self._jumps() & ~np.append(self._after_gap, False)
        for first, stop in _stretches(self._share < -DEAD_SHARE):
            drawn = self._forecast and self._daytime[first:stop].all() and self._share[first:stop].min() > -1
            found[first:stop] = (jumps[first] or jumps[stop]) and not drawn
        return found

    def _jumps(self) -> Mask:
        """For each value, and one past the last, whether the change to it from the value before is a jump.

        It is not if it continues a ramp, at up to twice its slope, or if such changes are usual at that time of day.
        """
        change = pd.Series(self._share).diff()
        live = change.abs().mask(self._dead | np.roll(self._dead, 1) | self._after_gap).groupby(self._slot)
        usual = live.quantile(0.9, interpolation="lower").where(live.count() > 1).reindex(self._slot).to_numpy()
        beside = np.where(change < 0, -change.shift(1), change.shift(-1))
        allowed = SMOOTH_SHARE + np.fmax(np.fmax(2 * beside, 1.5 * usual), 0)
        return np.append(change.abs().to_numpy() > allowed, False)


def _stretches(inside: Mask) -> list[tuple[int, int]]:
    """The first position of each run of True, and the position after its last."""
    edges = np.flatnonzero(np.diff(inside, prepend=False, append=False)).tolist()
    return list(zip(edges[::2], edges[1::2], strict=True))
