import shutil
from datetime import UTC, datetime
from importlib import resources

import numpy as np
import pandas as pd
import pytest
from pvlib.iotools import read_tmy3

from dayahead.errors import InputError
from dayahead.example.simulator import simulate
from dayahead.history.store import History
from dayahead.history.tidy import tidy
from dayahead.sites import create_example
from dayahead.system.time import HOUR
from dayahead_training.studies.sizing.run import read_case
from tests.sites import write_site
from tests.training.studies.cases import write_hours, write_study

TMY3 = resources.files("pvlib") / "data" / "723170TYA.CSV"


@pytest.fixture
def table(tmp_path):
    return write_hours(tmp_path)


@pytest.fixture
def case(tmp_path, table):
    return lambda changes, name="capacity": read_case(write_study(tmp_path, name, {"load.mean_kw": None} | changes))


def test_quarter_hours_in_kw_and_local_time_become_hours(case, table, tmp_path):
    times = pd.date_range("2025-03-01", periods=96 * 2, freq="15min", name="Time")
    pd.Series(np.tile([1, 2, 3, 6], 48), times, name="Demand (kW)").to_csv(tmp_path / "meter.csv")
    changes = {"load.file": "meter.csv", "load.column": "Demand (kW)"}
    found = case(changes)
    assert found.hours.start == table.index[0] and found.problem.demand_kw == pytest.approx([3] * 48)
    with pytest.raises(InputError, match=r"load\.file: .*load\.timezone"):
        case(changes | {"timezone": None})


def test_a_daily_cycle_takes_whole_local_days(case, table, tmp_path):
    table[5:-3].to_csv(tmp_path / "hourly.csv")
    assert (case({}).hours.start, case({}).hours.count) == (table.index[24], 8 * 24)
    assert case({}, "off-grid").hours.count == 232
    assert case({"load.first_day": "2025-03-04", "load.last_day": "2025-03-05"}).hours.start == table.index[72]


def test_gaps_are_filled_with_a_note_up_to_a_limit(case, table, tmp_path):
    table.assign(load_mw=table["load_mw"].mask(np.arange(240) // 10 == 5)).to_csv(tmp_path / "hourly.csv")
    found = case({})
    assert found.problem.demand_kw == pytest.approx(1000 * table["load_mw"].to_numpy())
    assert "10 of the 240 hours" in found.resources.tables.notes[0]
    table.assign(ghi_wm2=table["ghi_wm2"][:100]).to_csv(tmp_path / "hourly.csv")
    with pytest.raises(InputError, match=r"weather\.ghi_column: .*140 of the 240"):
        case({})


def test_a_profile_of_another_year_is_matched_by_date_only_on_request(case, table, tmp_path):
    earlier = table.set_axis(table.index - pd.DateOffset(years=1))
    (earlier["ghi_wm2"] / 100).rename("pv_mw").to_csv(tmp_path / "pv.csv")
    profile = {"file": "pv.csv", "column": "pv_mw", "capacity_mw": 10}
    with pytest.raises(InputError, match="any_year"):
        case({"pv.profile": profile})
    shares = case({"pv.profile": profile | {"any_year": True}}).problem.shares
    assert shares[:, 0] == pytest.approx(table["ghi_wm2"].to_numpy() / 1000)


def test_tmy3_and_epw_give_the_same_hours(case, table, tmp_path):
    shutil.copy(TMY3, tmp_path / "typical.csv")
    hours, _ = read_tmy3(TMY3, coerce_year=2001)
    lines = ["LOCATION,Greensboro,NC,USA,TMY3,723170,36.1,-79.95,-5.0,273.0", *["COMMENTS,"] * 7]
    for start, row in zip(hours.index - HOUR, hours.itertuples(), strict=True):
        cells = [start.year, start.month, start.day, start.hour + 1, 0, "?", row.temp_air, *[0] * 28]
        cells[13], cells[21] = row.ghi, row.wind_speed
        lines.append(",".join(map(str, cells)))
    (tmp_path / "typical.epw").write_text("\r\n".join(lines))
    tmy3, epw = (case({"weather": {"file": name}}) for name in ("typical.csv", "typical.epw"))
    assert tmy3.problem.shares == pytest.approx(epw.problem.shares)
    assert (
        tmy3.resources.wind_speed_ms[8]
        == hours["wind_speed"]["2001-03-01 01:00-05:00"]
        != hours["wind_speed"]["2001-03-01 02:00-05:00"]
    )
    assert np.average(tmy3.hours.times.hour + 0.5, weights=tmy3.problem.shares[:, 0]) == pytest.approx(17.5, abs=0.4)
    (tmp_path / "typical.epw").write_text(lines[0][:20])
    with pytest.raises(InputError, match="starts as EPW but is damaged"):
        case({"weather": {"file": "typical.epw"}})


def test_a_site_gives_its_measured_load(case, table, tmp_path):
    write_site(tmp_path / "site", zone="Asia/Riyadh")
    rows = tidy("load_mw", table.index, 1e5 * table["load_mw"], HOUR)
    History(tmp_path / "site" / "history").add(rows.assign(known_at=datetime(2025, 4, 1, tzinfo=UTC)))
    assert case({"load": {"site": "site"}}).problem.demand_kw == pytest.approx(1e8 * table["load_mw"].to_numpy())
    with pytest.raises(InputError, match=r"load\.site: .*has no model of its load"):
        case({"load": {"site": "site", "forecast": True}})


def test_a_site_s_models_forecast_the_load(case, tmp_path):
    create_example(tmp_path / "site", with_history=False)
    history = simulate(datetime(2025, 2, 8, tzinfo=UTC), datetime(2025, 3, 12, tzinfo=UTC))
    History(tmp_path / "site" / "history").add(history[history["series"].str.match("load|jeddah")])
    load = {"site": "site", "first_day": "2025-03-03", "last_day": "2025-03-09"}
    measured, forecast = (case({"load": load | {"forecast": each}}).problem.demand_kw for each in (False, True))
    assert 0.001 < np.abs(forecast / measured - 1).mean() < 0.05


def test_a_site_gives_a_plant_s_measured_or_forecast_output(case, table, tmp_path):
    create_example(tmp_path / "site", with_history=False)
    history = simulate(datetime(2025, 2, 25, tzinfo=UTC), table.index[-1] + 2 * HOUR)
    History(tmp_path / "site" / "history").add(history[history["series"].str.match("rabigh_north")])
    profile = {"site": "site", "column": "rabigh_north_wind_mw"}
    measured, forecast = (
        case({"wind.profile": profile | {"forecast": each}}).problem.shares[:, 1] for each in (False, True)
    )
    output_mw = history[history["series"] == profile["column"]].set_index("time")["value"]
    assert measured == pytest.approx(output_mw[table.index].to_numpy() / 600)
    assert 0.01 < np.abs(forecast - measured).mean() < 0.2
    with pytest.raises(InputError, match=r"pv\.profile\.site: .*no solar series rabigh_north_wind_mw; it has"):
        case({"pv.profile": profile})
