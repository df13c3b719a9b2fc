"""A new user's first day, on Spain's real load, wind and solar."""

import json

import numpy as np
import pandas as pd

SPAIN = ["--timezone", "Europe/Madrid", "--country", "ES", "--latitude", 40.4, "--longitude", -3.7]
FLEET = ["--peak-mw", 41000, "--wind-mw", 23000, "--solar-mw", 7000]
WEATHER = ["temperature_c", "wind_speed_ms", "cloud_cover_pct"]


def test_init_import_train_and_plan(shared, dayahead, tmp_path, monkeypatch):
    """The observed weather stands in for forecasts of it. Four months and a light training keep this quick."""
    monkeypatch.setenv("DAYAHEAD_REPORT__SAVINGS", "false")
    site, file = tmp_path / "spain", tmp_path / "spain.csv"
    data = pd.read_csv(shared / "data/series/system_spain.csv.gz", index_col="time")
    data = data.query("'2018-07' < time < '2018-11'")
    data[["load_mw", "wind_mw", "solar_mw", *WEATHER]].to_csv(file)

    assert dayahead("init", site, *SPAIN, *FLEET).status == 0
    assert dayahead("import", site, file, *(part for name in WEATHER for part in ("--forecast", name))).status == 0
    assert "Promoted v0001" in dayahead("train", site, "--effort", 0.02).out
    planned = dayahead("plan", site, "--day", "2018-10-28", "--json")

    plan, actual = json.loads(planned.out), data.filter(like="2018-10-28", axis=0)
    assert (planned.status, plan["status"], len(plan["times"])) == (0, "ok", 25)
    assert '"model_version": "v0001"' in json.dumps(plan)
    assert np.abs(plan["load_mw"] / actual["load_mw"] - 1).mean() < 0.08
    assert np.abs(plan["renewables"]["Wind"]["available_mw"] - actual["wind_mw"]).mean() < 0.2 * 23000
    supply_mw = sum(np.array(each["power_mw"]) for kind in ("units", "renewables") for each in plan[kind].values())
    assert np.allclose(supply_mw, plan["load_mw"], atol=1)
    assert any("backup" in unit["state"] for unit in plan["units"].values())
