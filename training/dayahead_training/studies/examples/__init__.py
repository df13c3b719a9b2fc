"""The example studies. Their data is simulated, from the example grid's weather on the Red Sea coast."""

from collections.abc import Iterator
from contextlib import contextmanager
from importlib import resources
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import pandas as pd

from dayahead.errors import InputError
from dayahead.example import power
from dayahead.example.simulator import WIND_FARMS
from dayahead.example.weather import noise, observed, weather
from dayahead.files import write_atomically

STUDIES = ("off-grid.toml", "capacity.toml", "hybrid.toml")
_TABLES = ("hourly.csv", "wind.csv")
_TIMES = pd.date_range("2025-01-01", "2026-01-01", freq="10min", tz="Asia/Riyadh", inclusive="left", name="time")


def write_examples(folder: Path) -> list[Path]:
    """Write the studies and their tables, and return the studies' paths. No file is replaced."""
    if taken := [name for name in (*STUDIES, *_TABLES) if (folder / name).exists()]:
        raise InputError(f"{folder}: already has {', '.join(taken)}; name another folder")
    hourly = _hourly()
    for name, table in zip(_TABLES, (hourly, _gusts(hourly["wind_speed_100m_ms"])), strict=True):
        wall = pd.DatetimeIndex(table.index).tz_localize(None).to_numpy()
        stamps = np.char.add(np.datetime_as_string(wall, "m"), "+03:00")
        write_atomically(folder / name, table.set_axis(stamps).round(2).to_csv(index_label="time"))
    for name in STUDIES:
        write_atomically(folder / name, resources.files(__package__).joinpath(name).read_bytes())
    return [folder / name for name in STUDIES]


@contextmanager
def study_or_example(study: Path | None, example: str) -> Iterator[Path]:
    """The user's study, or else the named example in a folder that lasts as long as the block."""
    if study is not None:
        yield study
        return
    with TemporaryDirectory(prefix="dayahead-") as folder:
        write_examples(Path(folder))
        yield Path(folder) / example


def _hourly() -> pd.DataFrame:
    times, first = _TIMES[::6], int(_TIMES[0].timestamp()) // 3600
    hours = np.arange(first - power.MEMORY_H, first + len(times))
    sky = weather(WIND_FARMS[0], hours, observed(hours))
    columns = {name: sky[name] for name in ("ghi_wm2", "temperature_c", "wind_speed_100m_ms")}
    return pd.DataFrame({"load_mw": power.load_mw(hours, sky), **columns})[power.MEMORY_H :].set_axis(times)


def _gusts(hourly_ms: pd.Series) -> pd.DataFrame:
    """Ten-minute means, which scatter by 6% about the hourly ones."""
    steps = np.arange(len(_TIMES))
    speeds_ms = np.interp(steps, steps[::6] + 2.5, hourly_ms) * (1 + 0.06 * noise("ten-minute gusts", steps, 3))
    return pd.DataFrame({hourly_ms.name: speeds_ms}, _TIMES)
