"""A load that rooftop solar takes to zero or below is valid. A meter that drops out is not."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from dayahead.history.dropouts import dropouts
from dayahead.history.inputs import gather, training_frame
from dayahead.history.tidy import tidy
from dayahead.system.time import DAY, HOUR, Horizon
from tests.history.sites import DAY_AHEAD, ISSUED, make_site, store
from tests.history.test_inputs import HORIZON, TWO_FEEDS

ZONE = DAY_AHEAD.zone
YESTERDAY = DAY_AHEAD.start - 2 * DAY


def duck(times, solar=1.3, clouds=0.0, seed=0):
    """About 100 MW, less rooftop solar whose peak is `solar` times that."""
    random, local = np.random.default_rng(seed), times.tz_convert(ZONE)
    hour = np.asarray(local.hour + local.minute / 60)
    sun = np.maximum(np.cos((hour - 13) * np.pi / 13), 0)
    clear = 1 - clouds * random.random(400)[local.dayofyear]
    demand = 100 + 10 * np.sin((hour - 13) * np.pi / 12) + random.normal(0, 1, len(times))
    return pd.Series(demand - 100 * solar * sun * clear, times)


def found(mw, forecast=False):
    rows = tidy("load_mw", mw.index, mw, mw.index[1] - mw.index[0])
    return list(rows["time"][dropouts(rows, ZONE, forecast=forecast)])


@given(
    st.floats(0.8, 2.5),
    st.sampled_from([0, 0.6]),
    st.sampled_from([HOUR, HOUR / 4]),
    st.sampled_from([1e-3, 1, 500]),
    st.sampled_from([None, 0]),
    st.integers(0, 99),
)
def test_rooftop_solar_is_no_dropout_and_a_dead_meter_at_night_is(solar, clouds, step, size, floor, seed):
    times = Horizon.between(HORIZON.start, ISSUED, step).times
    mw = size * duck(times, solar, clouds, seed).clip(lower=floor)
    assert found(mw) == []
    dead = times[(times >= YESTERDAY + HOUR) & (times < YESTERDAY + (2 + seed % 4) * HOUR)]
    mw[dead] = 0
    assert found(mw) == list(dead)


@pytest.mark.parametrize(
    ("solar", "hours", "value"),
    [
        (1.6, (12, 13), 0),
        (0.4, (10, 15), 0),
        (0.4, (10, 15), 0.5),
        (0.4, (10, 15), -300),
        (1.0, (12, 40), 0),
        (0.4, (30, 40), 0),
    ],
)
def test_a_dropout_is_caught_by_day_too_and_while_it_lasts(solar, hours, value):
    mw = duck(Horizon.between(HORIZON.start, ISSUED, HOUR).times, solar)
    dead = mw[YESTERDAY + hours[0] * HOUR : YESTERDAY + hours[1] * HOUR].index
    mw[dead] = value
    assert found(mw) == list(dead)


def test_a_meter_that_reads_zero_at_the_same_time_every_day_is_still_caught():
    mw = duck(HORIZON.times, 0.2)
    dead = mw.index[mw.index.tz_convert(ZONE).hour == 12]
    mw[dead] = 0
    assert found(mw) == list(dead)


@pytest.mark.parametrize(
    ("value", "days", "first_hour", "valid"),
    [(-20, 1, 10, True), (0, 2, 10, True), (0, 1, 10, False), (-999, 1, 10, False), (0, 2, 1, False)],
)
def test_a_forecast_may_be_drawn_in_steps_by_day(value, days, first_hour, valid):
    times = Horizon(DAY_AHEAD.start, HOUR, 24 * days).times
    low = np.isin(times.tz_convert(ZONE).hour, range(first_hour, first_hour + 3))
    assert found(pd.Series(np.where(low, value, 100.0), times), forecast=True) == ([] if valid else list(times[low]))


@pytest.mark.parametrize("floor", [None, 0])
@pytest.mark.parametrize("step_min", [60, 15])
def test_plans_and_training_get_such_a_load_as_it_was_measured(tmp_path, floor, step_min):
    site = make_site(tmp_path, f"step_min = {step_min}", plants=())
    mw = duck(HORIZON.times, 1.8).clip(lower=floor)[: ISSUED - HOUR]
    store(site, mw.to_frame("load_mw"))
    inputs = gather(site, Horizon.between(HORIZON.start, HORIZON.end, site.settings.step), ISSUED)
    assert (inputs.notes, inputs.remarks) == ((), ())
    for frame in (inputs.frame, training_frame(site).frame):
        np.testing.assert_allclose(frame["load_mw"][mw.index], mw)


def test_a_sum_of_hourly_meters_is_judged_by_the_hour_on_a_finer_grid(tmp_path):
    site = make_site(tmp_path, f'step_min = 15\n{TWO_FEEDS}[series]\nload_mw = "scada:a + scada:b"', plants=())
    mw = duck(HORIZON.times, 1.8)[: ISSUED - HOUR]
    mw[YESTERDAY + 2 * HOUR] = 0
    store(site, pd.DataFrame({"a": mw / 2, "b": mw / 2}), prefix="scada:")
    inputs = gather(site, Horizon.between(HORIZON.start, HORIZON.end, HOUR / 4), ISSUED)
    assert inputs.notes == ("load_mw is impossible for 1 h from 2025-06-18 02:00 to 2025-06-18 03:00: interpolated.",)
    assert inputs.remarks == ()
