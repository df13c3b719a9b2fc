"""How much is read before a file is refused. Ten years of quarter-hours for 50 series are about a third of this."""

import gzip
import io
import zipfile
import zlib
from pathlib import Path

from dayahead.errors import Fault, InputError

MOST_BYTES = 400 * 2**20
MOST_ROWS = 6_000_000
MOST_COLUMNS = 2_000
MOST_CELLS = 60_000_000
MOST_MEMBERS = 1_000
GZIP, ZIP = b"\x1f\x8b", b"PK\x03\x04"


def refusal(file: str, cause: str, row: int | None = None) -> InputError:
    return InputError(Fault(cause, file, row))


def require_size(file: str, size: int, most: int = MOST_BYTES, *, unpacked: bool = False) -> None:
    if size > most:
        verb = "unpacks to more" if unpacked else "is larger"
        raise refusal(file, f"{verb} than the limit of {most // 2**20} MB; split it")


def require_shape(file: str, rows: int, columns: int) -> None:
    for count, most, what in (
        (rows, MOST_ROWS, "rows"),
        (columns, MOST_COLUMNS, "columns"),
        (rows * columns, MOST_CELLS, "cells"),
    ):
        if count > most:
            raise refusal(file, f"has more than the limit of {most:,} {what}; split it")


def read_bytes(path: Path, most: int = MOST_BYTES) -> bytes:
    """A file's content, unpacked if it is gzip."""
    require_size(str(path), path.stat().st_size, most)
    with path.open("rb") as stream:
        content = stream.read(most + 1)  # a pipe has no size
    require_size(str(path), len(content), most)
    return gunzipped(str(path), content, most)


def gunzipped(file: str, content: bytes, most: int = MOST_BYTES) -> bytes:
    if not content.startswith(GZIP):
        return content
    try:
        with gzip.open(io.BytesIO(content)) as stream:
            while stream.read(2**20):  # measured first, so that a refused file never fills the memory
                require_size(file, stream.tell(), most, unpacked=True)
        content = gzip.decompress(content)
    except (OSError, EOFError, zlib.error):
        raise refusal(file, "is a gzip file that is cut short or damaged") from None
    if content.startswith(GZIP):
        raise refusal(file, "is packed more than once, which is past the limit; unpack it")
    return content


def open_zip(file: str, content: bytes, most: int = MOST_BYTES) -> zipfile.ZipFile:
    """`zipfile` never unpacks more than a member declares, so the declared sizes can be trusted."""
    try:
        archive = zipfile.ZipFile(io.BytesIO(content))
    except (zipfile.BadZipFile, NotImplementedError, ValueError):
        raise refusal(file, "is a zip or xlsx file that is cut short or damaged") from None
    if len(archive.infolist()) > MOST_MEMBERS:
        raise refusal(file, f"holds more than the limit of {MOST_MEMBERS:,} files")
    require_size(file, sum(member.file_size for member in archive.infolist()), most, unpacked=True)
    return archive
