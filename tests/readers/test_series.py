"""Each way of saving a file of series gives what the clean file gives, or a message that names the cause."""

import gzip
import io
import zipfile
from datetime import timedelta
from zoneinfo import ZoneInfo

import numpy as np
import openpyxl
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from dayahead.errors import InputError
from dayahead.history.tidy import wide
from dayahead.readers.cells import read_cells
from dayahead.readers.options import SeriesOptions
from dayahead.readers.series import series_in
from dayahead.size_limits import gunzipped

MADRID = ZoneInfo("Europe/Madrid")
HOUR = timedelta(hours=1)


def read(content, zone=MADRID, **options):
    content = content.encode() if isinstance(content, str) else content
    cells = read_cells("file", gunzipped("file", content), options.pop("encoding", None), options.pop("sheet", None))
    return series_in(cells, SeriesOptions(timezone=zone and zone.key, **options)).rows


def days(first, count=3, step="h", zone=MADRID):
    start, end = (pd.Timestamp(pd.Timestamp(first) + pd.Timedelta(days=n), tz=zone) for n in (0, count))
    times = pd.date_range(start, end, freq=step, inclusive="left")
    numbers = np.arange(len(times))
    return pd.DataFrame({"load_mw": 12_000.5 + 7 * numbers, "temperature_c": numbers % 9 * 2.5 - 5}, times)


def table(frame, stamp=lambda time: f"{time:%Y-%m-%d %H:%M}", header="time", sep=",", number=str):
    lines = [sep.join([header, *frame.columns])]
    lines += [sep.join([stamp(time), *map(number, values)]) for time, *values in frame.itertuples()]
    return "\n".join(lines) + "\n"


def assert_same(rows, frame):
    expected = frame.tz_convert("UTC").rename_axis("time")
    pd.testing.assert_frame_equal(wide(rows), expected, check_freq=False, check_index_type=False, rtol=1e-9)


def workbook(*sheets):
    book, stream = openpyxl.Workbook(), io.BytesIO()
    book.remove(book.active)
    for number, rows in enumerate(sheets):
        sheet = book.create_sheet(f"S{number}")
        for row in rows:
            sheet.append(row)
    book.save(stream)
    return stream.getvalue()


def zipped(content):
    stream = io.BytesIO()
    with zipfile.ZipFile(stream, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("load.csv", content)
    return stream.getvalue()


def german(value):
    return f"{value:,}".translate(str.maketrans(",.", ".,"))


def rearranged(change):
    header, *rows = CLEAN.splitlines()
    return "\n".join([header, *change(rows)])


def serial(time):
    return (time.tz_localize(None) - pd.Timestamp("1899-12-30")) / pd.Timedelta(days=1)


def to_24(time):
    return f"{time - HOUR:%Y-%m-%d} 24:00" if time.hour == 0 else f"{time:%Y-%m-%d %H:%M}"


WINTER = days("2025-01-12")
CLEAN = table(WINTER)
NATIVE = [["time", *WINTER], *([time.tz_localize(None), *values] for time, *values in WINTER.itertuples())]
ARABIC_DIGITS = str.maketrans("0123456789.", "٠١٢٣٤٥٦٧٨٩٫")
FORMS = {
    "clean": CLEAN,
    "tabs": table(WINTER, sep="\t"),
    "gzip": gzip.compress(CLEAN.encode()),
    "zip": zipped(CLEAN),
    "xlsx": workbook(NATIVE),
    "xlsx with a cover and a title": workbook([["Read me"]], [["Hourly load"], [], *NATIVE]),
    "xlsx with a date and a time": workbook(
        [["Date", "Time", *WINTER], *([time.date(), time.time(), *values] for time, *values in NATIVE[1:])]
    ),
    "parquet": WINTER.rename_axis("time").reset_index().to_parquet(),
    "parquet with an unnamed index": WINTER.to_parquet(),
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "utf-16": table(WINTER, sep="\t").encode("utf-16"),
    "utf-16 unmarked": CLEAN.encode("utf-16-be"),
    "windows-1252": CLEAN.replace("temperature_c", "Temperature (°C)").encode("cp1252"),
    "windows-1256": ("تقرير الأحمال اليومية\n" + CLEAN.replace("time", "الوقت")).encode("cp1256"),
    "arabic digits": "time,load_mw,temperature_c\n" + CLEAN.split("\n", 1)[1].translate(ARABIC_DIGITS),
    "windows line ends": CLEAN.replace("\n", "\r\n"),
    "declared delimiter": "sep=;\n" + table(WINTER, sep=";"),
    "decimal commas": table(WINTER, sep=";", number=lambda value: str(value).replace(".", ",")),
    "thousands points": table(WINTER, sep=";", number=german),
    "thousands commas": table(WINTER, number=lambda value: f'"{value:,}"'),
    "thousands spaces": table(WINTER, sep=";", number=lambda value: german(value).replace(".", "\xa0")),
    "header case and spacing": CLEAN.replace("time,load_mw,temperature_c", " TIME , Load  (MW),Temperature [C]"),
    "title rows": "Load report\nExported:,2025-02-01 08:00\nUnit,West\n\n" + CLEAN,
    "row of units": CLEAN.replace("load_mw,temperature_c", "Load,Temperature\n,MW,°C"),
    "empty rows and a total": rearranged(lambda rows: [*rows[:5], "", ",,", *rows[5:], "Total,5,", "End of report"]),
    "unsorted rows": rearranged(lambda rows: rows[1::2] + rows[::2][::-1]),
    "repeated rows": rearranged(lambda rows: rows + rows[10:20]),
    "joined exports": CLEAN + CLEAN,
    "a column of text": "\n".join(line + ",status" for line in CLEAN.splitlines()).replace("0,status", "0,ok"),
    "a row a value": WINTER.rename_axis("time").melt(var_name="series", ignore_index=False).to_csv(),
    "offsets": table(WINTER, lambda time: time.isoformat()),
    "zulu": table(WINTER, lambda time: f"{time.tz_convert('UTC'):%Y-%m-%dT%H:%M:%S.000Z}"),
    "utc in the header": table(WINTER, lambda time: f"{time.tz_convert('UTC'):%Y-%m-%d %H:%M}", "Time (UTC)"),
    "day first": table(WINTER, lambda time: f"{time:%d/%m/%Y %H:%M}"),
    "month first": table(WINTER, lambda time: f"{time:%-m/%-d/%y %-I:%M:%S %p}"),
    "dots": table(WINTER, lambda time: f"{time:%d.%m.%Y %H:%M}"),
    "month names": table(WINTER, lambda time: f"{time:%d-%b-%y %H:%M}"),
    "long dates": table(WINTER, lambda time: f'"{time:%A, %B %d, %Y %I %p}"'),
    "compact": table(WINTER, lambda time: f"{time:%Y%m%d%H%M}"),
    "ranges": table(WINTER, lambda time: f"{time:%d.%m.%Y %H:%M} - {time + HOUR:%d.%m.%Y %H:%M}", "MTU"),
    "start and end": table(WINTER, lambda time: f"{time + HOUR:%F %R},{time:%F %R}", "End,Start"),
    "excel serials": table(WINTER, lambda time: f"{serial(time):.5f}"),
    "unix seconds": table(WINTER, lambda time: str(int(time.timestamp()))),
    "date and time": table(WINTER, lambda time: f"{time:%Y-%m-%d,%H:%M}", "Date,Time"),
    "hours 0 to 23": table(WINTER, lambda time: f"{time:%Y-%m-%d},{time.hour}", "Date,Hour"),
    "hours 1 to 24": table(WINTER, lambda time: f"{time:%Y-%m-%d},{time.hour + 1}", "Date,Hour"),
    "serial date and hour": table(WINTER, lambda time: f"{int(serial(time))},{time.hour + 1}", "Date,HE"),
    "year, month, day and hour": table(WINTER, lambda time: f"{time:%Y,%-m,%-d,%-H}", "Year,Month,Day,Hour"),
    "ends up to 24:00": table(WINTER, lambda time: to_24(time + HOUR)),
    "ends up to 24:00, apart": table(WINTER, lambda time: to_24(time + HOUR).replace(" ", ","), "Date,Time"),
    "ends up to 00:00 of the same date": table(WINTER, lambda time: f"{time:%F},{time + HOUR:%R}", "Date,Time"),
    "starts with 24:00": table(WINTER, to_24),
    "ending in the header": table(WINTER, lambda time: f"{time + HOUR:%F %R}", "Hour ending"),
}


@pytest.mark.parametrize("form", FORMS)
def test_a_form_reads_as_the_clean_file(form):
    assert_same(read(FORMS[form]), WINTER)


@pytest.mark.parametrize(
    ("title", "value", "name", "expected"),
    [
        ("Load (kW)", 1500, "load_mw", 1.5),
        ("load_gw", 1.5, "load_mw", 1500),
        ("Load in MWh", 100, "load_mw", 400),
        ("Load [kWh]", 100, "load_mw", 0.4),
        ("Temperature (°F)", 212, "temperature_c", 100),
        ("temperature_f", 32, "temperature_c", 0),
        ("Wind speed (knots)", 10, "wind_speed_ms", 5.14444),
        ("Wind speed km/h", 36, "wind_speed_ms", 10),
        ("WindSpeed (m/s)", 7, "wind_speed_ms", 7),
        ("jeddah.ghi (W/m²)", 7, "jeddah.ghi_wm2", 7),
        ("Price (EUR/MWh)", 50, "price_eur_per_mwh", 50),
        ("Zone F", 50, "zone_f", 50),
    ],
)
def test_a_unit_in_the_header_is_converted(title, value, name, expected):
    rows = read(f"time,{title}\n2025-01-01 00:00,{value}\n2025-01-01 00:15,{value}\n")
    assert list(rows["series"]) == [name] * 2
    assert list(rows["value"]) == pytest.approx([expected] * 2, rel=1e-5)


CHANGES = {"spring": "2025-03-29", "autumn": "2025-10-25"}


def counted(time, step=HOUR):
    return f"{time:%Y-%m-%d},{(time - time.normalize()) // step + 1}"


@pytest.mark.parametrize("first", CHANGES.values(), ids=CHANGES)
@pytest.mark.parametrize(
    ("step", "stamp", "header"),
    [
        ("h", lambda time: f"{time:%F %R}", "time"),
        ("15min", lambda time: f"{time:%F %R}", "time"),
        ("h", lambda time: f"{time:%F %R %Z}", "time"),
        ("h", counted, "Date,Hour"),
        ("30min", lambda time: counted(time, HOUR / 2), "Date,Period"),
        ("h", lambda time: f"{time:%F},{time.hour + 1}", "Date,Hour"),
        ("h", lambda time: f"{time:%F},{time.hour + 1:02}:00", "Date,Time"),
        ("h", lambda time: f"{time + HOUR:%F %R}", "Interval end"),
        ("15min", lambda time: f"{time + HOUR / 4:%F %R}", "Interval end"),
    ],
)
def test_local_time_runs_through_a_clock_change(first, step, stamp, header):
    frame = days(first, step=step)
    assert_same(read(table(frame, stamp, header)), frame)


def test_a_repeated_hour_is_told_by_the_order_of_the_rows_even_newest_first_or_with_equal_values():
    frame = days(CHANGES["autumn"])
    assert_same(read(table(frame[::-1])), frame)
    assert_same(read(table(frame) + table(frame)), frame)
    assert_same(read(table(frame * 0)), frame * 0)


def test_hours_mixed_with_half_hours_each_keep_their_length():
    clocks = ["00:00", "01:00", "02:00", "04:00", "05:00", "05:30", "06:00", "06:30"]
    rows = read("time,load_mwh\n" + "".join(f"2025-01-01 {clock},10\n" for clock in clocks))
    assert list(rows["duration"] / HOUR) == [1] * 4 + [0.5] * 4
    assert list(rows["value"]) == [10] * 4 + [20] * 4


def test_an_hourly_column_among_quarter_hours_covers_its_hour():
    frame = days("2025-01-12", 1, "15min")
    frame["temperature_c"] = frame["temperature_c"].where(frame.index.minute == 0)
    assert_same(read(table(frame)), frame.ffill())


def test_a_load_that_looks_like_an_excel_date_stays_a_load():
    assert list(read("time,Day-ahead demand\n2025-01-01 00:00,45000.5\n2025-01-01 01:00,45001\n")["value"]) == [
        45000.5,
        45001,
    ]


EARLY = days("2025-02-03")


@pytest.mark.parametrize(
    ("content", "option", "settled", "expected"),
    [
        (table(EARLY, lambda time: f"{time:%d/%m/%Y %R}"), "--dates", {"dates": "day-first"}, EARLY),
        (table(EARLY, lambda time: f"{time:%m/%d/%Y %R}"), "--dates", {"dates": "month-first"}, EARLY),
        (table(EARLY, lambda time: f"{time + HOUR:%F %R}"), "--stamps", {"stamps": "end"}, EARLY),
        (table(EARLY[1:9], counted, "Date,Hour"), "--stamps", {"stamps": "end"}, EARLY[1:9]),
        (
            table(EARLY[["load_mw"]].round(), sep=";", number=lambda value: german(int(value))),
            "--decimal",
            {"decimal": "comma"},
            EARLY[["load_mw"]].round(),
        ),
        (workbook(NATIVE[:5], NATIVE), "--sheet", {"sheet": "S1"}, WINTER),
        (("负荷报告\n" + CLEAN).encode("gbk"), "--encoding", {"encoding": "gbk"}, WINTER),
    ],
    ids=lambda value: value if isinstance(value, str) and value.startswith("--") else "",
)
def test_what_is_ambiguous_names_the_option_that_settles_it(content, option, settled, expected):
    with pytest.raises(InputError, match=option):
        read(content)
    assert_same(read(content, **settled), expected)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "empty"),
        ("time,load_mw\n", "no rows"),
        ("name,load_mw\na,1\n", "no column of dates"),
        ("time,note\n2025-01-01 00:00,a\n", "no column of numbers"),
        (CLEAN.replace("12007.5", "12O07"), r"row 3, column load_mw: '12O07' is not a number"),
        (CLEAN.replace("2025-01-12 01:00", "2025-01-32 01:00"), "row 3, column time"),
        (CLEAN.replace("2025-01-12 01:00", ""), "row 3, column time: is empty"),
        (CLEAN.replace("12007.5", "12007,5"), "row 3: has 4 cells"),
        (CLEAN.replace("-2.5", '"-2.5', 1), "row 3: a quot"),
        (CLEAN.replace("temperature_c", "Load (kW)"), "two columns for load_mw"),
        (CLEAN + "2025-01-12 01:00,5,5\n", "row 74, column load_mw: has the time of row 3"),
        ("time,load_mw\n13/01/2025 00:00,1\n01/14/2025 00:00,1\n", "some dates have the day first"),
        ("date,hour,load_mw\n2025-01-13,1,1\n2025-01-13,2,1\n2025-01-13,²,1\n", "row 4, column hour"),
        ("time,load_kwh\n2025-01-13 01:00,1\n2025-01-13 02:00,1e308\n", "row 3.*is not a number"),
        ("time,load_mw\n2025-03-30 01:00,1\n2025-03-30 02:00,1\n", "row 3: .*does not exist.*--timezone"),
        ("time,load_mw\n2025-01-01 00:00 PST,1\n", "PST is not the time in Europe/Madrid"),
        (table(days(CHANGES["autumn"]).sample(frac=1, random_state=1)), "comes twice.*not in order"),
        (gzip.compress(CLEAN.encode())[:-20], "cut short"),
        (workbook(NATIVE)[:-50], "cut short"),
        (b"PAR1 and no more", "damaged"),
        (b"\xd0\xcf\x11\xe0 old", "save it as xlsx"),
        (b"\x89PNG\r\n\x1a\n\x00\x00\x00\rIHDR\x00\x00\x01\x02" + bytes(range(256)), "is not text"),
        ('{"hourly": {}}', "--feed"),
    ],
    ids=lambda value: value if isinstance(value, str) and len(value) < 50 else "",
)
def test_a_faulty_file_is_refused_with_its_place_and_cause(content, message):
    with pytest.raises(InputError, match=message):
        read(content)


def test_a_local_time_needs_a_zone():
    with pytest.raises(InputError, match="--timezone"):
        read(CLEAN, zone=None)


@given(st.data(), st.sampled_from(list(FORMS)))
def test_a_damaged_file_is_read_or_refused_but_never_crashes(data, form):
    content = FORMS[form].encode() if isinstance(FORMS[form], str) else FORMS[form]
    start = data.draw(st.integers(0, min(len(content), 300)))
    damaged = content[:start] + data.draw(st.binary(max_size=4)) + content[start + data.draw(st.integers(0, 30)) :]
    try:
        assert np.isfinite(read(damaged)["value"]).all()
    except InputError as error:
        assert error.faults[0].file == "file"


def test_real_files_read_as_pandas_reads_them(shared):
    for name in ("load_arizona", "system_luxembourg"):
        path = shared / "data" / "series" / f"{name}.csv.gz"
        expected = pd.read_csv(path, index_col="time").astype(float)
        assert_same(read(path.read_bytes(), zone=None), expected.set_axis(pd.to_datetime(expected.index, utc=True)))
