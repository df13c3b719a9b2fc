"""CARDS against persistence and plain autoregression, one step ahead and out of sample.

python benchmarks/nowcast.py
"""

from pathlib import Path

import numpy as np
import pandas as pd
from pvlib.solarposition import get_solarposition

from dayahead.forecast.nowcast.cards import fit_cards, lagged, least_squares, order

SERIES = Path(__file__).resolve().parents[2] / "shared" / "data" / "series"
SETS = {
    "Luxembourg, 15 min": ("system_luxembourg", "2024-10-01", 49.8, 6.1),
    "Spain, 60 min": ("system_spain", "2018-01-01", 40.4, -3.7),
}


def forecasts(values: pd.Series, test_from: str, daily: bool) -> pd.DataFrame:
    past = values[values.index < test_from]
    lags = order(past.to_numpy())
    plain = least_squares(lagged(past.to_numpy(), lags), past.to_numpy())
    columns = {
        "persistence": values.shift(),
        "AR": lagged(values.to_numpy(), lags) @ plain,
        "CARDS": fit_cards(past, daily=daily).one_step(values),
    }
    return pd.DataFrame(columns).clip(lower=0).assign(actual=values)[values.index >= test_from].dropna()


def scores(actual: pd.Series, forecast: pd.Series) -> str:
    """MeAPE over the intervals with output; MBE and NRMSE over the mean output."""
    error, mean = forecast - actual, actual.mean()
    meape = (error.abs() / actual)[actual > 0].median()
    return f"{meape:.3f} / {error.mean() / mean:+.3f} / {np.sqrt((error**2).mean()) / mean:.3f}"


def main() -> None:
    print("Each cell is MeAPE / MBE / NRMSE, as fractions.\n")
    print("| Set | Series | Intervals | Persistence | AR | CARDS |\n|---|---|---|---|---|---|")
    for name, (file, test_from, latitude, longitude) in SETS.items():
        data = pd.read_csv(SERIES / f"{file}.csv.gz")
        data.index = pd.to_datetime(data.pop("time"), utc=True)
        middles = data.index + (data.index[1] - data.index[0]) / 2
        sun_up = data.index[get_solarposition(middles, latitude, longitude).elevation.to_numpy() > 10]
        series = {"solar": data.solar_mw, "wind": data.wind_mw, "sum": data.solar_mw + data.wind_mw}
        for kind, values in series.items():
            table = forecasts(values.astype(float), test_from, daily=kind != "wind")
            windows = {"sun above 10°": table[table.index.isin(sun_up)]} | ({} if kind == "solar" else {"all": table})
            for window, rows in windows.items():
                cells = (scores(rows.actual, rows[method]) for method in ("persistence", "AR", "CARDS"))
                print(f"| {name} | {kind} | {window} | {' | '.join(cells)} |")


if __name__ == "__main__":
    main()
