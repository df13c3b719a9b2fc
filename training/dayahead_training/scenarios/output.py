"""Writing more scenarios than fit in memory.

They are drawn a batch of columns at a time, and a table is written a block of rows at a time, so they pass through a
scratch file beside the table.
"""

import shutil
import tempfile
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import IO

import numpy as np
import pandas as pd
import pyarrow as pa
from pyarrow import csv, parquet

from dayahead.errors import InputError
from dayahead.files import replacing
from dayahead_training.scenarios.comparison import MOST_COMPARED, Comparison
from dayahead_training.scenarios.generator import Generator

BLOCK_VALUES = 2**25
_VALUE_BYTES = 4


def write_scenarios(
    generator: Generator, count: int, seed: int, path: Path, progress: Callable[[str], None] = lambda _: None
) -> Comparison:
    """Write Parquet if the name ends in `.parquet`, and otherwise CSV, which `.gz` compresses."""
    times = generator.history_ms.index
    with replacing(path) as draft, tempfile.TemporaryFile(dir=path.parent) as scratch:
        _require_room(path, count * len(times))
        for numbers in generator.batches(count):
            scratch.write(generator.draw(numbers, seed).data)
            progress(f"drew {numbers.stop:,} of {count:,} scenarios")
        progress(f"writing {path}")
        blocks = _blocks(scratch, pd.DatetimeIndex(times), count)
        if path.suffix.lower() == ".parquet":
            _write_parquet(blocks, draft)
        else:
            _write_csv(blocks, draft, "gzip" if path.suffix.lower() == ".gz" else None)
        first = [_read(scratch, number * len(times), len(times)) for number in range(min(count, MOST_COMPARED))]
    return Comparison(generator.history_ms, np.array(first))


def _require_room(path: Path, values: int) -> None:
    needed_gb = values * (_VALUE_BYTES + (5 if path.suffix.lower() == ".csv" else 2)) / 1e9
    if needed_gb > (free_gb := shutil.disk_usage(path.parent).free / 1e9):
        raise InputError(f"{path}: needs about {needed_gb:,.1f} GB to write, and {free_gb:,.1f} GB is free")


def _read(scratch: IO[bytes], first: int, count: int) -> np.ndarray:
    scratch.seek(first * _VALUE_BYTES)
    return np.frombuffer(scratch.read(count * _VALUE_BYTES), np.float32)


def _blocks(scratch: IO[bytes], times: pd.DatetimeIndex, count: int) -> Iterator[pa.Table]:
    names = ["time", *(f"scenario_{number}" for number in range(1, count + 1))]
    size = max(1, BLOCK_VALUES // count)
    for first in range(0, len(times), size):
        part = times[first : first + size]
        columns = (_read(scratch, number * len(times) + first, len(part)) for number in range(count))
        yield pa.table([pa.array(part), *map(pa.array, columns)], names)


def _write_parquet(blocks: Iterator[pa.Table], path: Path) -> None:
    block = next(blocks)
    with parquet.ParquetWriter(path, block.schema) as writer:
        writer.write_table(block)
        for block in blocks:
            writer.write_table(block)


def _write_csv(blocks: Iterator[pa.Table], path: Path, compression: str | None) -> None:
    options = csv.WriteOptions(include_header=False, quoting_style="none")
    with pa.output_stream(path, compression=compression) as stream:
        for number, block in enumerate(blocks):
            if number == 0:
                stream.write((",".join(block.column_names) + "\n").encode())
            times = pa.array(np.datetime_as_string(block["time"].to_numpy(), "s", "UTC"))
            csv.write_csv(block.set_column(0, "time", times), stream, options)
