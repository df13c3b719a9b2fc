"""The layouts in which system operators and weather services publish, written from known values and read back."""

import io
import random
import zipfile
from pathlib import Path
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd
import pytest

from dayahead.errors import InputError
from dayahead.readers import text
from dayahead.readers.cells import read_cells
from dayahead.readers.options import SeriesOptions
from dayahead.readers.series import series_in
from tests.readers.test_series import CLEAN, HOUR, MADRID, WINTER, assert_same, days, read, table

LOAD = WINTER[["load_mw"]]
CHANGES = {
    "Europe/Madrid": ("2025-03-29", "2025-10-25"),
    "America/Chicago": ("2025-03-08", "2025-11-01"),
    "Australia/Sydney": ("2025-10-04", "2025-04-05"),
}


def remarks(content, **options):
    return " ".join(
        series_in(read_cells("file", content.encode()), SeriesOptions(timezone=MADRID.key, **options)).remarks
    )


def noisy(first, step="h", zone=MADRID, seed=0, names=("load_mw",)):
    times = days(first, step=step, zone=zone).index
    return pd.DataFrame(np.random.default_rng(seed).uniform(500, 900, (len(times), len(names))).round(2), times, names)


def clock_hour(time, mark):
    return f"{time.hour + 1:02}{mark * time.fold}"


TIMES = {
    "Time": lambda time, step: f"{time:%F %R}",
    "Data;Godzina": lambda time, step: f"{time:%F};{(time - time.normalize()) // step + 1}",
    "Päivä;Jakso": lambda time, step: f"{time:%d.%m.%Y};{(time - time.normalize()) // step + 1}",
    "Time;Time Zone": lambda time, step: f"{time:%F %R;%Z}",
    "Time;UTC offset": lambda time, step: f"{time:%F %R;%z}",
    "Time;is_dst": lambda time, step: f"{time:%F %R};{int(bool(time.dst()))}",
    "Time;DSTFlag": lambda time, step: f"{time:%F %R};{'NY'[time.fold]}",
    "Start": lambda time, step: f"{time:%F %R}{' DST' * time.fold}",
    "Datum;Uhrzeit": lambda time, step: f"{time:%d.%m.%Y;%H}{'B' * time.fold}:{time:%M}",
    "HourUTC": lambda time, step: f"{time.tz_convert('UTC'):%Y%m%d:%H%M}",
    "Published;Start": lambda time, step: f"2025-12-01 08:{time.day:02};{time.isoformat()}",
}
UNITS = {"MW": 1, "kW": 1e3, "万kW": 0.1, "x10 MW": 0.1, "MWh": None}


@pytest.mark.parametrize("seed", range(44))
def test_any_mix_of_layouts_reads_back_through_a_clock_change(seed):
    pick, header = random.Random(seed), list(TIMES)[seed % len(TIMES)]
    zone, step, unit = pick.choice(list(CHANGES)), pick.choice([HOUR, HOUR / 2, HOUR / 4]), pick.choice(list(UNITS))
    unit = "MW" if unit == "MWh" and step == HOUR else unit
    frame = noisy(CHANGES[zone][seed % 2], step, ZoneInfo(zone), seed, ("north_load_mw", "south_load_mw"))
    written = (frame * (UNITS[unit] or step / HOUR)).map(lambda value: f"{value:.6f}".replace(".", ","))
    stamps = [TIMES[header](time, step) for time in frame.index]
    if pick.random() < 0.3:
        lines = [f"{header};North Load [{unit}];South Load [{unit}]"]
        rows = [f"{stamp};{north};{south}" for stamp, (north, south) in zip(stamps, written.to_numpy(), strict=True)]
    else:
        apart = pick.random() < 0.5
        lines = [f"{header};Market;Area;PTID;" + ("Load;Unit" if apart else f"Load ({unit})")]
        rows = [
            f"{stamp};2DA;{area};{61750 + n};{values[n]}" + f";{unit}" * apart
            for stamp, values in zip(stamps, written.to_numpy(), strict=True)
            for n, area in enumerate(("North", "South"))
        ]
        frame = frame.rename(columns=lambda name: name.removesuffix("_mw") if apart and unit == "MW" else name)
    if header.startswith(("Time;", "Start", "Datum", "HourUTC")):
        pick.shuffle(rows)
    lines += rows
    around = pick.choice(["nothing", "metadata", "record types"])
    if around == "metadata":
        lines = [
            "a;b;c;d;e;f;g;h;i;j",
            "1;2;3;4;5;6;7;8;9;10",
            "",
            *lines,
            "",
            "Rows;12",
            "No warranty; at all;a;b;c;d;e;f;g",
        ]
    elif around == "record types":
        lines = ["C;A report", f"H;{lines[0]}", *(f"D;{line}" for line in lines[1:]), f"T;{len(rows)} lines"]
    found = read("\n".join(lines), ZoneInfo(zone))
    assert_same(found.sort_values(["series", "time"], key=lambda column: column.astype(str)), frame)


@pytest.mark.parametrize("first", ["2025-01-12", *CHANGES["Europe/Madrid"]])
@pytest.mark.parametrize(
    ("step", "title", "count", "padding"),
    [(HOUR, "{}시", 25, ""), (HOUR, "HE{:02}", 25, "0"), (HOUR / 2, "{}", 50, ""), (HOUR / 4, "Q{}", 100, "0")],
)
def test_a_column_for_each_period_counted_from_midnight(first, step, title, count, padding):
    frame = noisy(first, step, names=("north", "south"))
    lines = [",".join(["Date,Area", *map(title.format, range(1, count + 1)), "Total"])]
    for day, rows in frame.groupby(frame.index.date):
        for area, values in rows.items():
            lines.append(",".join(map(str, [day, area, *values, *[padding] * (count - len(values)), values.sum()])))
    assert_same(read("\n".join(lines)), frame)


@pytest.mark.parametrize(
    "title",
    [
        lambda hour: f"{hour:02}:00",
        lambda hour: f"{hour + 1}:00",
        lambda hour: f"{(hour + 1) % 24:02}:00",
        lambda hour: f"{hour:02}-{hour + 1:02}",
        lambda hour: f"Hour {hour}",
    ],
)
def test_a_column_for_each_clock_hour_with_the_skipped_one_empty(title):
    frame = noisy("2025-03-29", names=("value",))
    by_day = frame.assign(day=frame.index.date, hour=frame.index.hour).pivot(
        index="day", columns="hour", values="value"
    )
    assert_same(read(by_day.rename(columns=title).to_csv()), frame)


def test_numbered_plants_are_daily_series_unless_the_option_says_otherwise():
    content = "date," + ",".join(f"farm_{n}" for n in range(1, 25)) + "\n2025-01-13" + ",5" * 24
    assert read(content)["series"].nunique() == 24 and "--layout hour-columns" in remarks(content)
    assert list(read(content, layout="hour-columns")["duration"]) == [HOUR] * 24


@pytest.mark.parametrize("mark", ["X", "*", "B"])
def test_a_marked_hour_ending_is_the_repeated_one_even_on_a_day_that_stops_early(mark):
    frame = noisy("2025-11-02", zone=ZoneInfo("America/Chicago"))[:30]
    for rows in (frame, frame[:9]):
        content = table(rows, lambda time: f"{time:%F},{clock_hour(time, mark)}", "Date,Hour Ending")
        assert_same(read(content, ZoneInfo("America/Chicago")), rows)


def test_an_hour_and_an_interval_in_it():
    frame = noisy("2025-01-12", "15min")
    assert_same(read(table(frame, lambda t: f"{t:%F},{t.hour + 1},{t.minute // 15 + 1}", "Date,Hour,Interval")), frame)


@pytest.mark.parametrize(
    ("header", "stamp"),
    [
        ("日時", lambda time: f"{time.year}年{time.month}月{time.day}日 {time.hour}時"),
        ("Fecha", lambda time: f"{time.day} de enero de {time.year} {time:%R}"),
        ("Datum,Zeit", lambda time: f"{time.day}. Januar {time.year},{time:%R} Uhr"),
        ("Jahr,Monat,Tag,Stunde", lambda time: f"{time:%Y,%m,%d,%H}"),
        ("STATIONS_ID,MESS_DATUM", lambda time: f"19207,{time:%Y%m%d%H}"),
        ("# YYYYMMDD,HH", lambda time: f"{time:%Y%m%d},{time.hour + 1}"),
        ("Dato,Timer", lambda time: f"{time:%d-%m-%Y},{time:%H}:00 - {time + HOUR:%H}:00"),
        ("Date,Hour", lambda time: f"{time:%F},{time:%H} - {time + HOUR:%H}"),
    ],
)
def test_dates_and_hours_in_other_languages(header, stamp):
    assert_same(read(table(LOAD, stamp, header)), LOAD)


@pytest.mark.parametrize(
    ("above", "title", "true_zone"),
    [
        ("", "Time (UTC+05:30)", "Asia/Kolkata"),
        ("", "datetime_beginning_ept", "America/New_York"),
        ("", "Time (EST)", "Etc/GMT+5"),
        ("", "Time (CET)", "Europe/Madrid"),
        ("", "Time (EET/EEST)", "Europe/Athens"),
        ("", "Time (GMT/BST)", "Europe/London"),
        ("", "Date/Time (LST)", "Etc/GMT-1"),
        ("", "Date et heure", "Europe/Madrid"),
        ("Time zone:,Asia/Tokyo\n", "time", "Asia/Tokyo"),
        ("Source,City,Time Zone\nX,Y,-7\n", "time", "Etc/GMT+7"),
        ("latitude,utc_offset_seconds,timezone\n52.5,3600,Europe/Berlin\n\n", "time", "Etc/GMT-1"),
        ("# All times are in Pacific Time\n", "time", "America/Los_Angeles"),
        ("Time zone: (UTC+01:00) Brussels\n", "time", "Europe/Madrid"),
        ("Export date: 2025-08-01 08:00 UTC\nArea,WEST\n", "time", "Europe/Madrid"),
    ],
)
def test_a_stated_zone_wins_over_the_sites(above, title, true_zone):
    frame = noisy("2025-07-14", zone=ZoneInfo(true_zone))
    content = above + table(frame, header=title)
    assert_same(read(content), frame)
    assert read(content, override_zone=True)["time"][0] == pd.Timestamp("2025-07-14", tz=MADRID)


@pytest.mark.parametrize("first", CHANGES["America/Chicago"])
def test_standard_time_in_a_title_gives_way_to_a_day_of_23_or_25_hours(first):
    frame = noisy(first, zone=ZoneInfo("America/Chicago"))
    assert_same(read(table(frame, header="Time (CST)"), ZoneInfo("America/New_York")), frame)


def with_skipped_hour(frame, value):
    return table(frame).replace("2025-03-30 03:00", f"2025-03-30 02:00,{value}\n2025-03-30 03:00")


def test_filler_in_the_skipped_hour_is_dropped_and_values_of_its_own_are_not():
    frame = noisy("2025-03-29")
    for filler in ("", "n/e", 0, *frame["load_mw"].iloc[25:27]):
        assert_same(read(with_skipped_hour(frame, filler)), frame)
    assert "rows in the hour that the clocks skip" in remarks(with_skipped_hour(frame, ""))
    with pytest.raises(InputError, match=r"row 28: .*--timezone Etc/GMT-1.*--skipped-hour drop"):
        read(with_skipped_hour(frame, 700))
    assert_same(read(with_skipped_hour(frame, 700), skipped_hour="drop"), frame)
    assert len(read(with_skipped_hour(frame, 700) + table(noisy("2025-10-25")))) == 71 + 73


def test_a_dark_night_is_no_evidence_about_the_skipped_hour():
    with pytest.raises(InputError, match="check --timezone") as caught:
        read(with_skipped_hour(noisy("2025-03-29") * 0, 0))
    assert "Etc/GMT" not in str(caught.value)


@pytest.mark.parametrize(
    ("title", "name", "expected"),
    [
        ("Load [MWh] - BZN|ES", "load_mw_bzn_es", 400),
        ("kWh delivered", "mw_delivered", 0.4),
        ("SYS.LOAD.KW", "sys.load.mw", 0.1),
        ("需要(万kWh)", "需要_mw", 4000),
        ("负荷(万千瓦)", "负荷_mw", 1000),
        ("Load (10⁴ kW)", "load_mw", 1000),
        ("Load ('000 kW)", "load_mw", 100),
        ("Нагрузка (тыс. кВт·ч)", "нагрузка_mw", 400),
        ("Wind (100 MW)", "wind_100_mw", 100),
        ("Wind 2x100 MW", "wind_2x100_mw", 100),
        ("KW Nord", "kw_nord", 100),
        ("Cena [zł/MWh] RDN", "cena_zł_per_mwh_rdn", 100),
        ("price_eur_mwh_de", "price_eur_mwh_de", 100),
        ("Stored (MWh) North", "stored_mwh_north", 100),
    ],
)
def test_a_unit_anywhere_in_a_header(title, name, expected):
    rows = read(f"time,{title}\n2025-01-01 00:00,100\n2025-01-01 00:15,100\n")
    assert (list(rows["series"]), list(rows["value"])) == ([name] * 2, pytest.approx([expected] * 2))


def test_names_stay_where_a_unit_changes_no_value():
    assert set(read(CLEAN.replace("load_mw", "Load [MWh] ES"))["series"]) == {"load_mwh_es", "temperature_c"}
    rows = read("time,series,value,unit\n2025-01-01 00:00,load,5,MW\n2025-01-01 00:00,wind,5000,kW\n")
    assert dict(zip(rows["series"], rows["value"], strict=True)) == {"load": 5, "wind_mw": 5}


def test_a_unit_above_the_table():
    assert_same(read("Unit: kW\n" + table(LOAD * 1000).replace("load_mw", "Load")), LOAD)


@pytest.mark.parametrize("mark", ["ND", "-999", "-9999.0", "99999", "I/O Timeout", "[-11059] No Good Data", "#VALUE!"])
def test_a_mark_for_no_value_is_a_gap_with_a_note(mark):
    content = table(LOAD).replace("12007.5", mark)
    assert list(read(content)["value"]) == list(LOAD["load_mw"].drop(LOAD.index[1]))
    assert "taken for no value" in remarks(content)


def test_a_flow_of_minus_999_is_a_value_unless_declared():
    content = "time,flow_mw\n" + "".join(f"2025-01-01 0{n}:00,{v}\n" for n, v in enumerate((-700, -999, 200)))
    assert [len(read(content)), len(read(content, no_value=["-999"])), len(read("missing: -999\n" + content))] == [
        3,
        2,
        2,
    ]


LONG = "time,zone,fuel,status,Output (MW),Temperature (°C)\n" + "".join(
    f"2025-01-01 0{hour}:00,{zone},{fuel},final,{hour + 10 * zone + len(fuel)},{hour}\n"
    for hour in range(4)
    for zone in (1, 2)
    for fuel in ("Wind", "Solar")
)


@pytest.mark.parametrize(
    ("options", "expected"),
    [
        (
            {"where": ["zone=2"]},
            {"wind_output_mw": 24, "solar_output_mw": 25, "wind.temperature_c": 0, "solar.temperature_c": 0},
        ),
        ({"select": ["out*"], "where": ["fuel=w*"]}, {"1_output_mw": 14, "2_output_mw": 24}),
        ({"select": ["Output (MW)"], "where": ["Fuel=Wind", "zone=1"]}, {"output_mw": 14}),
        ({"select": ["out*"], "where": ["fuel=Wind", "zone=1"], "label": ["fuel"]}, {"wind_output_mw": 14}),
        (
            {"select": ["out*"]},
            {"1_wind_output_mw": 14, "1_solar_output_mw": 15, "2_wind_output_mw": 24, "2_solar_output_mw": 25},
        ),
    ],
)
def test_choosing_from_a_long_table(options, expected):
    assert read(LONG, **options).groupby("series", observed=True)["value"].first().to_dict() == expected


@pytest.mark.parametrize(
    ("content", "options", "message"),
    [
        (LONG, {"where": ["fuel=Coal"]}, "no row has 'Coal' under fuel; there are Wind, Solar"),
        (LONG, {"label": ["area"]}, "--label: it has no column 'area'"),
        (LONG, {"select": ["load"]}, "--select: it has no column of values"),
        (LONG + "2025-01-01 00:00,1,Wind,early,1,0\n", {}, "they differ in status, so choose rows with --where"),
        (table(LOAD, lambda time: f"{time:%F %R},dry", "time,sky") + "2025-01-12 01:00,wet,5\n", {}, "differ in sky"),
        (table(LOAD, lambda time: f"{time:%F}"), {}, "no column of hours"),
        (CLEAN + table(days("2025-02-01").iloc[:, ::-1]), {}, "row 74: a second table"),
        ("Time zone: UTC\nTZ: Asia/Tokyo\n" + CLEAN, {}, "--override-zone"),
        (CLEAN.replace("temperature_c", "temperature_c\n,kW,°C"), {}, "load_mw has the unit kW below it"),
        ("I,A,X,1,time,mw\nD,A,X,1,2025-01-01,1\nI,A,Y,1,time,mw\nD,A,Y,1,2025-01-01,2\n", {}, "A_X, A_Y.*--sheet"),
    ],
    ids=lambda value: value if isinstance(value, str) and len(value) < 60 else "",
)
def test_what_stays_unclear_is_refused_with_its_cause(content, options, message):
    with pytest.raises(InputError, match=message):
        read(content, **options)


def ods(rows):
    spaces = " ".join(f'xmlns:{n}="urn:oasis:names:tc:opendocument:xmlns:{n}:1.0"' for n in ("office", "table", "text"))
    sheet = f'<office:spreadsheet><table:table table:name="S">{rows}</table:table></office:spreadsheet>'
    stream = io.BytesIO()
    with zipfile.ZipFile(stream, "w") as archive:
        archive.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        archive.writestr("META-INF/manifest.xml", "<manifest/>")
        body = f"<office:body>{sheet}</office:body>"
        archive.writestr("content.xml", f"<office:document-content {spaces}>{body}</office:document-content>")
    return stream.getvalue()


def test_ods_and_xls_workbooks():
    cell = '<table:table-cell office:value-type="{}" office:{}="{}"/>'.format
    rows = [cell("string", "string-value", "time") + cell("string", "string-value", "load_mw")]
    rows += [cell("date", "date-value", f"{t:%FT%T}") + cell("float", "value", v) for t, v in LOAD["load_mw"].items()]
    assert_same(read(ods("".join(f"<table:table-row>{row}</table:table-row>" for row in rows))), LOAD)
    assert_same(read(Path(__file__).with_name("load.xls").read_bytes()), LOAD)


def test_a_small_ods_that_repeats_a_cell_past_the_limit_is_refused():
    cell = '<table:table-cell table:number-columns-repeated="1000" office:value-type="float" office:value="1"/>'
    with pytest.raises(InputError, match="60,000,000 cells"):
        read(ods(f'<table:table-row table:number-rows-repeated="90000">{cell}</table:table-row>'))


def test_a_text_past_the_cell_limit_is_refused_before_it_is_decoded(monkeypatch):
    monkeypatch.delattr(text, "decode")
    with pytest.raises(InputError, match="60,000,000 cells"):
        read_cells("file", (b"1," * 99 + b"1\n") * 300 + b"1\n" * 700_000)
