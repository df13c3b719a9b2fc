import pandas as pd
import pytest

from dayahead_training.scenarios import generator, output
from tests.training.scenarios.winds import assert_alike, made_up_wind


@pytest.fixture
def wind(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    history = made_up_wind(days=40)
    pd.DataFrame({"wind_speed_ms": history, "load_mw": 5000.0}).to_csv("wind.csv")
    return history


def arguments(out, *more, column="wind_speed_ms"):
    return "scenarios", "wind.csv", "--column", column, "--count", 5, "--seed", 1, "--out", out, *more


@pytest.mark.parametrize(("name", "column"), [("mast", "wind_speed_80m_ms"), ("turbine", "wind_speed_ms")])
def test_the_targets_hold_on_measured_wind(dayahead, shared, tmp_path, name, column):
    file, out = shared / "data" / "series" / f"windspeed_{name}.csv.gz", tmp_path / "out.parquet"
    assert dayahead("scenarios", file, "--column", column, "--count", 5, "--seed", 7, "--out", out).status == 0
    history = pd.read_csv(file)
    history = history.set_index(pd.to_datetime(history["time"], utc=True))[column]
    scenarios = pd.read_parquet(out).set_index("time")
    assert scenarios.index.equals(history.index)
    for _, scenario in scenarios.items():
        assert_alike(history, scenario)


@pytest.mark.parametrize("out", ["a.csv", "a.csv.gz", "a.parquet"])
def test_batches_and_blocks_leave_the_table_as_it_is(dayahead, wind, tmp_path, monkeypatch, out):
    expected = generator.fit_generator(wind).draw(range(5), seed=1).T
    monkeypatch.setattr(generator, "BATCH_VALUES", 2 * len(wind))
    monkeypatch.setattr(output, "BLOCK_VALUES", 1234)
    outcome = dayahead(*arguments(out))
    table = pd.read_parquet(out) if out.endswith("parquet") else pd.read_csv(out, parse_dates=["time"])
    assert outcome.status == 0 and "drew 4 of 5" in outcome.err and "Standard deviation" in outcome.out
    assert list(table) == ["time", *(f"scenario_{number}" for number in range(1, 6))]
    assert (table.pop("time") == wind.index).all()
    assert table.to_numpy() == pytest.approx(expected, abs=0.011)
    assert sorted(path.name for path in tmp_path.iterdir()) == [out, "wind.csv"]


def test_knots_become_metres_a_second(dayahead, wind):
    (wind / 0.514444).rename("Wind (kt)").to_csv("wind.csv")
    assert dayahead(*arguments("a.csv", column="Wind (kt)")).status == 0
    assert pd.read_csv("a.csv")["scenario_1"].mean() == pytest.approx(wind.mean(), rel=0.02)


def test_the_report_has_each_comparison(dayahead, wind, tmp_path):
    assert dayahead(*arguments("a.csv", "--report", "a.html")).status == 0
    page = (tmp_path / "a.html").read_text()
    assert all(part in page for part in ("95th", "Distribution", "Monthly means", "Spectrum", "<th>1 day</th>"))


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        (arguments("a.xlsx"), "must end in"),
        (arguments("wind.csv"), "name a new file"),
        (arguments("a.csv", "--report", "a.csv"), "name a new file"),
        (arguments("a.csv", "--cut-off-h", "nan"), "--cut-off-h"),
        (arguments("a.csv", column="wind_sped"), "did you mean wind_speed_ms"),
        (arguments("a.csv", column="load_mw"), "is this column a wind speed"),
    ],
)
def test_mistakes_are_named_and_write_nothing(dayahead, wind, tmp_path, line, cause):
    outcome = dayahead(*line)
    assert outcome.status == 2 and cause in outcome.err
    assert [path.name for path in tmp_path.iterdir()] == ["wind.csv"]
