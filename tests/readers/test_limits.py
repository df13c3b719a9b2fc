import gzip
import io
import zipfile

import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from dayahead import size_limits as limits

MEGABYTE = b"0" * 2**20


def large(path):
    with path.open("wb") as stream:
        stream.truncate(limits.MOST_BYTES + 1)


def large_workbook(path):
    """Its directory declares a size that it does not have."""
    with zipfile.ZipFile(path, "w") as archive:
        archive.writestr("[Content_Types].xml", "")
        archive.infolist()[0].file_size = limits.MOST_BYTES + 1


def far_row(path):
    stream = io.BytesIO()
    pd.DataFrame({"time": ["2025-01-01"], "load_mw": [1]}).to_excel(stream, index=False)
    with zipfile.ZipFile(stream) as source, zipfile.ZipFile(path, "w") as target:
        for name in source.namelist():
            target.writestr(name, source.read(name).replace(b'<row r="2"', b'<row r="900000000"'))


def long_texts(path):
    column = pa.DictionaryArray.from_arrays(pa.array([0] * 1000), pa.array([MEGABYTE[:500_000].decode()]))
    pq.write_table(pa.table({"time": column}), path)


CASES = {
    "is larger than the limit of 400 MB": large,
    "unpacks to more than the limit of 400 MB": lambda path: path.write_bytes(gzip.compress(MEGABYTE) * 401),
    "unpacks to more than the limit": large_workbook,
    "unpacks to more": long_texts,
    "packed more than once": lambda path: path.write_bytes(gzip.compress(gzip.compress(b"time,load_mw"))),
    "6,000,000 rows": lambda path: path.write_bytes(b"\n" * (limits.MOST_ROWS + 1)),
    "1,048,576 rows": far_row,
    "2,000 columns": lambda path: path.write_text("a," * 3000),
    "a cell is longer than the limit": lambda path: path.write_bytes(b"time,load_mw\n" + MEGABYTE),
    "is nested": lambda path: pq.write_table(pa.table({"time": [[1, 2]]}), path),
}


@pytest.mark.parametrize("message", CASES)
def test_a_file_past_a_limit_is_refused(dayahead, tmp_path, message):
    CASES[message](tmp_path / "file")
    outcome = dayahead("read", tmp_path / "file")
    assert (outcome.status, outcome.out) == (2, "")
    assert message in outcome.err
