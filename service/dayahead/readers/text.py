"""From bytes to text, and from text to rows."""

import codecs
import csv
import io
import itertools
import re
import statistics
import unicodedata
from collections import Counter
from collections.abc import Iterator
from contextlib import suppress

from dayahead.size_limits import MOST_CELLS, MOST_COLUMNS, refusal, require_shape

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8-sig",
}
_COMMONEST_LETTERS = {
    "cp1256": "اليمونرتبةدعحس",
    "cp1251": "оеаинтсрвлкмдп",
    "cp1253": "αοιετσνηυρπκμλ",
    "cp1255": "יוהלמארתבשנעםד",
}
_CENTRAL_EUROPEAN = rb"[A-Za-z]{2}[\xb3\xb9\xbe\xbf][a-z]|[A-Za-z][\xb3\xb9\xbe\xbf][a-z]{2}|[\x8d\x8f\x9d]"
"""Letters of code page 1250, such as the l of Belchatow, that Western text has only as signs, and not inside a word."""
_TELLING_WORDS = {
    "cp932": "実績|日付|時刻|年月日|需要|万kW",
    "cp949": "날짜|일자|일시|시간|수요",
    "gbk": "日期|时间",
    "cp950": "日期|時間",
    "cp1250": "Godzina|Hodina",
}
"""Words of a header that give its code page away."""
_SAMPLE = 2**18


def known_encoding(name: str) -> str:
    try:
        b" ".decode(name, errors="ignore")
    except (LookupError, ValueError):
        raise ValueError(f"{name!r} is not an encoding; try cp1252 or cp1256") from None
    return name


def require_few_cells(file: str, content: bytes) -> None:
    """Refuse a text past the limit by counting its lines, before any memory is spent on its cells."""
    if len(content) < MOST_CELLS // MOST_COLUMNS:
        return
    end = b"\n" if b"\n" in content[:_SAMPLE] else b"\r"
    lines = content.count(end)
    require_shape(file, lines, 1)
    sample = content[:_SAMPLE].decode(_marked(content) or "latin-1", errors="ignore")
    with suppress(csv.Error):
        rows = csv.reader(io.StringIO(sample, newline=""), delimiter=_delimiter(sample))
        widths = [max((n for n, cell in enumerate(row, 1) if cell), default=0) for row in itertools.islice(rows, 200)]
        if lines * statistics.median_low(widths) > MOST_CELLS:
            filled = sum(map(bool, widths)) / len(widths)
            require_shape(file, int(lines * filled) - 200, statistics.median_low(widths))


def decode(
    file: str, content: bytes, encoding: str | None = None, *, utf8_first: bool = False
) -> tuple[str, str | None]:
    """The text, and the Windows code page if one had to be recognised.

    With `utf8_first`, `encoding` is only for a file that is not Unicode, as it is given for many files at once.
    """
    if encoding and utf8_first and (_marked(content) or content.decode(errors="ignore").encode() == content):
        encoding = None
    encoding = encoding or _marked(content)
    if not encoding and re.search(rb"[\x01-\x08\x0e-\x19]", content[:4096]):
        raise refusal(file, "is not text; use CSV, TSV, gzip, xlsx, xls, ods or Parquet")
    try:
        text, page = content.decode(encoding or "utf-8"), None
    except LookupError:
        raise refusal(file, f"--encoding: {encoding!r} is not an encoding; try cp1252 or cp1256") from None
    except UnicodeError:
        if encoding:
            raise refusal(file, f"is not {encoding} text throughout; save it as UTF-8") from None
        page = _code_page(file, content, 'the setting encoding = "cp1250"' if utf8_first else "--encoding cp1250")
        text = content.decode(page, errors="replace")
    return unicodedata.normalize("NFC", text.rstrip("\x1a").replace("\ufeff", "").replace("\x00", "")), page


def _marked(content: bytes) -> str | None:
    for mark, encoding in _MARKS.items():
        if content.startswith(mark):
            return encoding
    head = content[:400]
    for encoding, high_bytes in (("utf-16-le", head[1::2]), ("utf-16-be", head[::2])):
        if high_bytes.count(0) > len(head) / 4:
            return encoding
    return None


def _code_page(file: str, content: bytes, advice: str) -> str:
    """Latin text has its accents among plain letters. Other scripts make whole words, told by their usual letters."""
    sample = content[:_SAMPLE]
    for page, telling in _TELLING_WORDS.items():
        if re.search(telling, sample[:4096].decode(page, errors="replace")):
            return page
    words = b"".join(re.findall(rb"(?<![A-Za-z\x80-\xff])[\xc0-\xff]{3,}(?![A-Za-z\x80-\x9f\xa2-\xbf])", sample))
    usual = {
        page: sum(letter in letters for letter in words.decode(page, errors="ignore"))
        for page, letters in _COMMONEST_LETTERS.items()
    }
    best = max(usual, key=usual.__getitem__)
    if usual[best] > 0.4 * len(words):
        return best
    if re.search(rb"[\x80-\xff]{4}|[\xc2\xc3][\x80-\xbf]", sample):  # another script, or partly UTF-8
        raise refusal(file, f"its encoding cannot be told; save it as UTF-8, or name its code page, like {advice}")
    return "cp1250" if re.search(_CENTRAL_EUROPEAN, sample) else "cp1252"


def split(file: str, text: str) -> tuple[str, Iterator[list[str]]]:
    """The delimiter and the rows."""
    declared = re.match(r'"?sep=(.)"?[,;\t]*\r?\n', text, re.IGNORECASE)
    if declared:
        text = text[declared.end() - 1 :]
    require_shape(file, max(text.count("\n"), text.count("\r")), 1)
    delimiter = declared[1] if declared else _delimiter(text[:_SAMPLE])
    first_line = re.match(r"[^\r\n]*", text[:_SAMPLE])
    require_shape(file, 1, first_line[0].count(delimiter) if first_line else 0)
    return delimiter, _rows(file, text, delimiter)


def _delimiter(sample: str) -> str:
    """The one that gives most rows the same width. A header has no decimal commas, so the true one wins."""

    def agreement(delimiter: str) -> tuple[int, bool]:
        try:
            rows = list(itertools.islice(csv.reader(io.StringIO(sample, newline=""), delimiter=delimiter), 200))
        except csv.Error:
            return 0, False
        widths = Counter(len(row) for row in rows if len(row) > 1)
        if not widths:
            return 0, False
        width, count = widths.most_common(1)[0]
        if delimiter != "," and sum(widths.values()) > 0.6 * sum(map(any, rows)):
            count = sum(widths.values())
        return count, delimiter != "," and width > 1

    best = max(",\t;|", key=agreement)
    return best if agreement(best)[0] else ","


def _rows(file: str, text: str, delimiter: str) -> Iterator[list[str]]:
    lines = (line[0] for line in re.finditer(r"[^\r\n]*(?:\r\r\n|\r\n|\r|\n)|[^\r\n]+", text))
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
    done = 0
    try:
        for row in reader:
            if reader.line_num > done + 1 and row and row[-1].endswith("\n") and not text.rstrip().endswith('"'):
                raise refusal(file, "a quotation mark is opened and never closed", done + 1)
            done = reader.line_num
            yield row
    except csv.Error:
        cause = f"a cell is longer than the limit of {csv.field_size_limit():,} characters, or a quote is never closed"
        raise refusal(file, cause, done + 1) from None
