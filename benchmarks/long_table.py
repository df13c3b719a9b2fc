"""Does the import of a long table grow only with its length, and is a file past the cell limit refused quickly?

python benchmarks/long_table.py [--years 10] [--areas 10]
"""

import argparse
import multiprocessing
import resource
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from datetime import UTC, datetime
from pathlib import Path

import numpy as np
import pandas as pd

from dayahead.errors import InputError
from dayahead.history.importing import import_rows
from dayahead.readers.options import SeriesOptions
from dayahead.readers.series import read_series
from dayahead.size_limits import MOST_CELLS
from dayahead.system.site import load_site

ZONE = "America/New_York"
MOST_GROWTH = 1.25
"""Of the cost of a year."""


def write_long(file: Path, years: int, areas: int) -> None:
    times = pd.date_range("2015-01-01", f"{2015 + years}-01-01", freq="h", inclusive="left", tz=ZONE)
    random = np.random.default_rng(0)
    with file.open("w") as stream:
        stream.write("Time Stamp,Time Zone,Name,PTID,Load (MW)\n")
        for stamp in times.strftime("%m/%d/%Y %H:%M:%S,%Z"):
            loads = random.normal(1000, 50, areas)
            stream.writelines(f"{stamp},Area {n},{61750 + n},{load:.1f}\n" for n, load in enumerate(loads))


def write_too_large(file: Path) -> None:
    with file.open("w") as stream:
        stream.write("time" + "".join(f",s{number}" for number in range(99)) + "\n")
        stream.writelines("2025-01-01 00:00" + ",1" * 99 + "\n" for _ in range(MOST_CELLS // 100 + 10_000))


def imported(file: Path) -> tuple[float, float, str]:
    """CPU seconds, the rise of the peak memory in MB, and the outcome. It needs a process of its own."""
    folder = file.with_suffix("")
    folder.mkdir()
    (folder / "dayahead.toml").write_text(f'timezone = "{ZONE}"\n')
    site = load_site(folder)
    start, start_kb = time.process_time(), resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    try:
        rows = read_series(file, SeriesOptions(timezone=ZONE)).rows
        outcome = f"{import_rows(site, rows, datetime.now(UTC)).added:,} values"
    except InputError:
        outcome = "refused"
    return time.process_time() - start, (resource.getrusage(resource.RUSAGE_SELF).ru_maxrss - start_kb) / 1024, outcome


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--years", type=int, default=10)
    parser.add_argument("--areas", type=int, default=10)
    options, found = parser.parse_args(), []
    print("| File | MB | Outcome | CPU seconds | Added peak memory, MB |\n|---|---|---|---|---|")
    with tempfile.TemporaryDirectory() as folder:
        files = [Path(folder, f"{name}.csv") for name in ("1 year", f"{options.years} years", "past the cell limit")]
        write_long(files[0], 1, options.areas)
        write_long(files[1], options.years, options.areas)
        write_too_large(files[2])
        for file in files:
            with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
                cpu_s, memory_mb, outcome = pool.submit(imported, file).result()
            found.append(np.array([cpu_s, memory_mb]))
            print(f"| {file.stem} | {file.stat().st_size / 2**20:.0f} | {outcome} | {cpu_s:.1f} | {memory_mb:.0f} |")
    return int((found[1] > MOST_GROWTH * options.years * found[0]).any())


if __name__ == "__main__":
    raise SystemExit(main())
