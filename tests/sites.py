"""Small sites for tests."""

from textwrap import dedent

import pandas as pd

from dayahead.history.store import History

UNITS = """\
name,station,fuel,min_mw,max_mw,heat_rate_gj_per_mwh,fuel_price_per_gj,start_cost,min_up_h,min_down_h,\
ramp_up_mw_per_min,backup_notice_min,off_notice_min,standby_cost_per_h,co2_t_per_mwh,initial_state,initial_for_h
Base 1,North,coal,40,100,10,2,500,4,4,20,,240,,0.9,online,24
Base 2,North,coal,40,100,10,2.1,500,4,4,20,,240,,0.9,online,24
Base 3,North,coal,40,100,10,2.2,500,4,4,20,,240,,0.9,online,24
Gas 1,South,gas,10,50,10,6,50,1,1,20,5,20,10,0.5,off,24
Gas 2,South,gas,10,50,10,7,50,1,1,20,5,20,11,0.5,off,24
"""


def write_site(folder, settings="", zone="UTC", **tables):
    """A site with five units unless `units` says otherwise; each other keyword is a table's text."""
    folder.mkdir(parents=True, exist_ok=True)
    (folder / "dayahead.toml").write_text(f'timezone = "{zone}"\n{dedent(settings)}')
    for name, text in ({"units": UNITS} | tables).items():
        (folder / f"{name}.csv").write_text(dedent(text))
    return folder


def give_forecasts(folder, day, zone="UTC", days=3, **series):
    """Outside forecasts from the start of `day`. Each series is a number, or a function of the local times."""
    times = pd.date_range(pd.Timestamp(day, tz=zone), periods=24 * days + 1, freq="h")
    for name, mw in series.items():
        values = {"series": name, "value": mw(times) if callable(mw) else float(mw)}
        tidy = pd.DataFrame({"time": times.tz_convert("UTC"), **values, "known_at": times[0] - pd.Timedelta(days=2)})
        History(folder / "history").add(tidy)
    return folder


def give_measurements(folder, start, hours, **series):
    """Hourly measurements in UTC, known at the end of the hour. A series is a number or a function of the times."""
    times = pd.date_range(pd.Timestamp(start, tz="UTC"), periods=hours, freq="h")
    for name, mw in series.items():
        values = {"series": name, "value": mw(times) if callable(mw) else float(mw)}
        History(folder / "history").add(pd.DataFrame({"time": times, **values, "known_at": times + times.freq}))
    return folder


def wavering(mw):
    """Next to `mw` but never the same twice running, so that it is not taken for a stuck meter."""
    return lambda times: (mw(times) if callable(mw) else mw) + 0.01 * (-1.0) ** times.hour.to_numpy()
