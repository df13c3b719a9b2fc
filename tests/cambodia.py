"""Cambodia's grid of 2016, from PowNet's input files, as a site.

Assumed here: the dams' available output is their inflow, the two largest have reservoirs and the others daily budgets,
each has the machines in `DAMS`, and only units of oil can be in backup.
"""

import pandas as pd

from dayahead.history.store import History

ZONE = "Asia/Phnom_Penh"
GJ_PER_MMBTU = 1.055056
DAMS = {"KMCh": 3, "KIR1h": 2, "KIR3h": 2, "LRCh": 4, "ATYh": 4, "TTYh": 3}
RESERVOIRS = "LRCh", "TTYh"
SETTINGS = f"""\
name = "Cambodia"
timezone = "{ZONE}"
reserve = {{ policy = "fixed", load_share = 0.075 }}
limits = {{ line_outages = false }}
report = {{ savings = false }}
"""


def write_cambodia(source, folder, first_day, days):
    """With the data of these days, and two more, as outside forecasts."""
    plants, lines = pd.read_csv(source / "genparams.csv"), pd.read_csv(source / "transparam.csv")
    load, water, laos = (_hourly(source / f"{name}_2016.csv.gz") for name in ("load", "hydro", "hydro_import"))
    thermal = plants[~plants["typ"].str.startswith("imp")]
    is_coal = thermal["typ"] == "coal_st"
    units = {
        "name": thermal["name"],
        "bus": thermal["node"],
        "station": thermal["node"],
        "fuel": is_coal.map({True: "coal", False: "oil"}),
        "min_mw": thermal["mincap"],
        "max_mw": thermal["maxcap"],
        "heat_rate_gj_per_mwh": thermal["heat_rate"] * GJ_PER_MMBTU,
        "fuel_price_per_gj": (price := is_coal.map({True: 5.2, False: 6.0}) / GJ_PER_MMBTU),
        "no_load_gj_per_h": thermal["fix_om"] * thermal["maxcap"] / price,
        "cost_per_mwh": thermal["var_om"],
        "start_cost": thermal["st_cost"] * thermal["maxcap"],
        "min_up_h": thermal["minup"],
        "min_down_h": thermal["mindn"],
        "backup_notice_min": is_coal.map({True: None, False: 5}),
        "initial_state": is_coal.map({True: "online", False: "off"}),
    }
    hydro = [
        {"name": name, "bus": name, "max_mw": (mw := water[name].max()), "unit_mw": mw / machines}
        | ({"reservoir_mwh": 200 * mw, "initial_mwh": 100 * mw} if name in RESERVOIRS else {})
        for name, machines in DAMS.items()
    ]
    ties = {"name": ["Viet", "Thai", "Salabam"], "import_mw": [200, 120, laos["Salabam"].max()], "export_mw": 0}
    ties |= {"bus": ties["name"], "import_price_per_mwh": [65, 66, 48]}
    buses = [
        {"name": bus} | ({"load_weight": 1, "load_series": f"{bus.lower()}_load_mw"} if bus in load else {})
        for bus in dict.fromkeys([*lines["source"], *lines["sink"]])
    ]
    branches = {"name": lines["source"] + "-" + lines["sink"], "from_bus": lines["source"], "to_bus": lines["sink"]}
    branches |= {"limit_mw": lines["linemva"], "reactance_pu": 0.01 / lines["linesus"]}
    dated = [
        {"name": "Salabam", "column": "import_mw", "start": "2016-01-01", "end": "2017-01-01", "series": "laos_mw"}
    ]
    folder.mkdir(parents=True, exist_ok=True)
    (folder / "dayahead.toml").write_text(SETTINGS)
    tables = {"units": units, "hydro": hydro, "ties": ties, "buses": buses, "branches": branches, "dated": dated}
    for name, table in tables.items():
        pd.DataFrame(table).to_csv(folder / f"{name}.csv", index=False)
    series = [
        load.rename(columns=lambda bus: f"{bus.lower()}_load_forecast_mw"),
        water.rename(columns=lambda dam: f"{dam.lower()}_inflow_forecast_mw"),
        laos.rename(columns={"Salabam": "laos_mw"}),
    ]
    start = pd.Timestamp(first_day, tz=ZONE).tz_convert("UTC")
    frame = pd.concat(series, axis=1)[start : start + pd.Timedelta(days=days + 2)]
    tidy = frame.rename_axis("time").reset_index().melt("time", var_name="series")
    History(folder / "history").add(tidy.assign(known_at=start - pd.Timedelta(days=2)))
    return folder


def _hourly(path):
    table = pd.read_csv(path)
    times = pd.DatetimeIndex(pd.to_datetime(table[["Year", "Month", "Day", "Hour"]])).tz_localize(ZONE)
    return table.iloc[:, 4:].set_axis(times.tz_convert("UTC")).astype(float)
