import shutil
from datetime import UTC, date, datetime

import numpy as np
import pandas as pd
import pytest
from pytest import approx

from dayahead.errors import InputError
from dayahead.history.store import History
from dayahead.importers.rts_gmlc import write_site
from dayahead.system.assets import StartCost
from dayahead.system.site import load_site
from dayahead.system.time import HOUR, Horizon


@pytest.fixture(scope="module")
def source(shared):
    return shared / "data" / "rts-gmlc"


@pytest.fixture(scope="module")
def site(source, tmp_path_factory):
    write_site(source, folder := tmp_path_factory.mktemp("rts"))
    return load_site(folder)


def test_the_equipment(site):
    network, (battery,) = site.network, site.storage
    assert (len(site.units), sum(unit.max_mw for unit in site.units), len(site.plants)) == (73, 8076, 81)
    assert (len(network.buses), len(network.branches), network.buses[0].name) == (73, 120, "113")
    assert [(link.from_bus, link.to_bus, link.limit_mw) for link in network.links] == [("113", "316", 100)]
    assert (battery.energy_mwh, battery.charge_efficiency * battery.discharge_efficiency) == approx((150, 0.85))
    assert sum(plant.must_take for plant in site.plants) == 31 + 20
    assert "DOE/NREL/ALLIANCE" in (site.folder / "LICENSE.md").read_text(encoding="utf-8")


def test_costs_are_derived_from_heat_rates(site):
    units = {unit.name: unit for unit in site.units}
    steam = units["115_STEAM_1"]
    assert (steam.curve[0].mw, steam.curve[0].cost_per_h) == approx((5, 897.29), abs=0.005)
    assert steam.start_costs == (StartCost(0, 393.28), StartCost(4, 455.37), StartCost(12, 703.76))
    assert units["113_CT_1"].start_costs == (StartCost(0, approx(1457.4 * 3.88722, abs=0.01)),)  # never hot or warm
    assert units["121_NUCLEAR_1"].start_costs == (StartCost(0, approx(64_000, abs=1)),)


def test_forecasts_cover_the_look_ahead_at_the_issue_time_and_actuals_do_not(site, source):
    day, history = site.day(date(2020, 2, 29)), History(site.folder / "history")
    horizon = day.horizon(HOUR, site.settings.look_ahead)
    names = ["load_area_2_forecast_mw", "212_csp_1_forecast_mw", "317_wind_1_mw"]
    known = history.frame(names, horizon, day.issued_at(site.settings.issue_time))
    load = pd.read_csv(source / "timeseries_data_files" / "Load" / "DAY_AHEAD_regional_Load.csv")
    assert known[names[0]].to_numpy() == approx(load["2"].to_numpy()[59 * 24 : 59 * 24 + 36])
    assert known[names[1]].max() == 200
    assert known[names[2]].isna().all()


def test_real_time_wind_is_the_actual(site, source):
    wind = pd.read_csv(source / "timeseries_data_files" / "WIND" / "REAL_TIME_wind.csv", nrows=24)["317_WIND_1"]
    hours = Horizon(datetime(2020, 1, 1, tzinfo=UTC), HOUR, 2)
    actual = History(site.folder / "history").frame(["317_wind_1_mw"], hours)["317_wind_1_mw"]
    assert actual.to_numpy() == approx(np.reshape(wind, (2, 12)).mean(axis=1))


@pytest.mark.parametrize(
    ("file", "old", "new", "message"),
    [
        ("gen.csv", "PMax MW", "Most", "gen.csv: has no column PMax MW"),
        ("branch.csv", "0.014", "low", "branch.csv, row 2, column X: is not a number"),
        ("branch.csv", "A1,101,102", "A1,101,999", "unsound branches.csv, row 2"),
        ("bus.csv", "", "", "Load: has no DAY_AHEAD file"),
    ],
)
def test_a_damaged_source_is_named(source, tmp_path, file, old, new, message):
    tables = shutil.copytree(source / "SourceData", tmp_path / "rts" / "SourceData", copy_function=shutil.copyfile)
    tables.chmod(0o755)
    (tables / file).write_text((tables / file).read_text().replace(old, new, 1))
    with pytest.raises(InputError, match=message):
        write_site(tables.parent, tmp_path)


def test_another_folder_is_refused(tmp_path):
    with pytest.raises(InputError, match="no SourceData"):
        write_site(tmp_path, tmp_path)
