import re

import numpy as np
import pandas as pd
import pytest

from dayahead_training.forecasting.learners.svr import SVR_SMALL
from tests.forecast.small_grid import history

QUANTILES = [f"q{level:02}" for level in range(5, 100, 5)]
NAME = "North <b> (kW)"


@pytest.fixture
def file(tmp_path):
    """A wind farm in kW, its forecast wind, a column of noise, and one that gives the answer away."""
    frame = history()["2024-08-15":"2024-11-05"]
    noise = np.random.default_rng(0).normal(size=len(frame))
    columns = {NAME: 1000 * frame["north_mw"], "wind_speed_100m_ms": frame["north.wind"], "noise": noise}
    pd.DataFrame(columns | {"Metered": frame["north_mw"]}).round(3).to_csv(tmp_path / "farm.csv")
    return tmp_path / "farm.csv"


def arguments(file, **changes):
    options = {"target": NAME, "kind": "wind", "timezone": "Europe/Madrid", "capacity": 300_000, "ignore": "Metered"}
    options |= {"test-from": "2024-10-21", "test-to": "2024-10-30", "effort": 0.05, "out": file.with_name("out.csv")}
    return ["backtest", file, *(part for name, value in (options | changes).items() for part in (f"--{name}", value))]


def test_writes_the_forecasts_in_the_columns_unit_and_a_report(file, dayahead):
    outcome = dayahead(*arguments(file))
    assert outcome.status == 0
    table = pd.read_csv(file.with_name("out.csv"), index_col="time", parse_dates=True)
    assert list(table.columns[:21]) == ["actual", "forecast", *QUANTILES] and {"trees", "lstm"} < set(table)
    assert len(table) == 10 * 24 + 1 and table.index[0] == pd.Timestamp("2024-10-21", tz="Europe/Madrid")
    assert table["actual"].to_numpy() == pytest.approx(1000 * history()["north_mw"][table.index], abs=1e-3)
    assert (np.diff(table[QUANTILES]) >= 0).all()
    mae_pct = 100 * (table["forecast"] - table["actual"]).abs().mean() / 300_000
    assert mae_pct < 15 and f"{mae_pct:.2f} % of capacity" in outcome.out

    page = file.with_name("out.html").read_text()
    assert "North &lt;b&gt; (kW)" in page and "North <b>" not in page and "metered" not in page.lower()
    sensitivity = page[page.index("Sensitivity to each input") :]
    assert sensitivity.index("wind_speed_100m_ms") < sensitivity.index("noise") and "time of day" in sensitivity
    assert all(f"{name} combiner" in text for name in ("fixed", "pso", "fuzzy") for text in (outcome.out, page))


def test_a_load_days_ahead_is_screened_and_tuned(tmp_path, dayahead, monkeypatch):
    monkeypatch.setitem(SVR_SMALL.defaults, "gamma", 0.02)  # too smooth, so that there is a gain to find
    frame, spike = history()["2024-08-25":"2024-10-25"][["load_mw", "temperature_c"]], "2024-10-22 12:00Z"
    frame.loc[spike, "load_mw"] *= 2
    frame.loc["2024-09-10 03:00Z", "temperature_c"] = -150
    frame.to_csv(tmp_path / "grid.csv")
    window = "--test-from", "2024-10-18", "--test-to", "2024-10-24", "--lead-days", 2, "--out", tmp_path / "out.csv"
    tuning = "--tune", "pso", "--member", "svr_m1", "--budget", 4, "--processes", 1, "--effort", 0.02
    load = "--target", "load_mw", "--kind", "load", "--timezone", "Europe/Madrid"
    outcome = dayahead("backtest", tmp_path / "grid.csv", *load, *window, *tuning)
    assert "load_mw is a spike for 1 h" in outcome.err and "temperature_c is impossible for 1 h" in outcome.err
    table = pd.read_csv(tmp_path / "out.csv", index_col="time", parse_dates=True)
    assert list(table.index[table["actual"].isna()]) == [pd.Timestamp(spike)]
    assert len(table) == 7 * 24 and table["forecast"].notna().all()
    assert f"day 2: MAE {(table['forecast'] - table['actual']).abs().mean():.1f} MW" in outcome.out
    mae = {name: float(mw) for name, mw in re.findall(r"svr_m1, (\w+) +([\d.]+) MW", outcome.out)}
    assert mae["tuned"] < mae["plain"]
    page = (tmp_path / "out.html").read_text()
    assert "<title>svr_m1, plain</title>" in page and "day type" in page and "10:00 2 days before" in page


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"target": "nort_b_mw"}, "did you mean north_b_mw"),
        ({"ignore": "price"}, "--ignore: there are no numbers in a column 'price'"),
        ({"ignore": NAME}, "is the target"),
        ({"capacity": 300}, "well above it"),
        ({"capacity": 0}, "above zero"),
        ({"capacity": "nan"}, "must be a number"),
        ({"budget": 5}, "--budget is for tuning"),
        ({"lead-days": 8}, "--lead-days"),
        ({"country": "XX"}, "--country"),
        ({"latitude": 40}, "together"),
        ({"timezone": "Madrid"}, "not a time zone"),
        ({"test-to": "2024-10-01"}, "before --test-from"),
        ({"test-from": "2025-01-01", "test-to": "2025-01-31"}, "they run from 2024-08-15"),
        ({"test-from": "2024-08-20"}, "at least 28 days"),
        ({"test-from": "2023-01-01"}, "at least 28 days"),
        ({"out": "farm.csv"}, "farm.csv is in use here"),
        ({"out": "."}, "is a folder"),
        ({"out": "farm.csv/out.csv"}, "cannot be written"),
    ],
)
def test_a_mistake_is_named_and_nothing_is_written(file, dayahead, monkeypatch, changes, message):
    monkeypatch.chdir(file.parent)
    before = file.read_bytes()
    outcome = dayahead(*arguments(file, **changes))
    assert outcome.status == 2 and message in outcome.err
    assert list(file.parent.iterdir()) == [file] and file.read_bytes() == before
