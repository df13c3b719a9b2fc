from datetime import UTC, date, datetime
from zoneinfo import ZoneInfo

import pandas as pd
import pytest

from dayahead.errors import InputError
from dayahead.readers import find_table, read_table
from tests.history.sites import make_site

MADRID = ZoneInfo("Europe/Madrid")
FLEET = pd.DataFrame({"name": ["جدة 1", "رابغ 2"], "max_mw": [1250.5, 1.125], "ramp_mw_per_min": [4.0, 0.5]})


@pytest.fixture
def read(tmp_path):
    def call(text):
        (tmp_path / "units.csv").write_text(text)
        return read_table(tmp_path / "units.csv")

    return call


def in_kilowatts(path):
    text = "الأسطول\n\nName;Max (kW);Ramp (kW/min)\nجدة 1;1.250.500;4000\n;;\nرابغ 2;1.125;500\nرابغ 2;1.125;500\n"
    path.write_bytes(text.encode("cp1256"))


@pytest.mark.parametrize(
    ("name", "save"),
    [
        ("units.csv", lambda path: FLEET.to_csv(path, index=False)),
        ("Units.CSV", lambda path: FLEET.to_csv(path, index=False, sep=";", decimal=",", encoding="cp1256")),
        ("units.tsv", lambda path: FLEET.to_csv(path, index=False, sep="\t", encoding="utf-16")),
        ("units.csv.gz", lambda path: FLEET.to_csv(path, index=False)),
        ("units.xlsx", lambda path: FLEET.to_excel(path, index=False, startrow=2)),
        ("units.parquet", FLEET.to_parquet),
        ("units.txt", in_kilowatts),
    ],
)
def test_a_fleet_reads_the_same_in_each_form(tmp_path, name, save):
    save(tmp_path / name)
    table = read_table(find_table(tmp_path, "units"))
    assert table.columns == tuple(FLEET)
    found = [[row["name"], table.number(row["max_mw"]), table.number(row["ramp_mw_per_min"])] for _, row in table.rows]
    assert found == FLEET.to_numpy().tolist()


@pytest.mark.parametrize(
    ("name", "page"), [("Bełchatów", "cp1250"), ("Łaziska Górne, Połaniec", "cp1250"), ("Tromsø m³/h", "cp1252")]
)
def test_central_european_names_are_told_from_western_ones(tmp_path, name, page):
    (tmp_path / "units.csv").write_bytes(f"name;max_mw\n{name};1\n".encode(page))
    assert read_table(tmp_path / "units.csv").rows[0][1]["name"] == name


def test_rows_keep_the_numbers_that_a_spreadsheet_shows(read):
    table = read('Fleet\n\nname,max_mw,note\na,1,"two\nlines"\n\nb,2\n')
    assert [(number, row["name"]) for number, row in table.rows] == [(4, "a"), (6, "b")]


def test_a_table_of_words_alone_keeps_its_first_row_as_the_header(read):
    assert read("name,bus\nNorth,A\nSouth,B\nEast,7\n").columns == ("name", "bus")


def test_a_row_of_totals_is_not_a_unit(read):
    assert [row["name"] for _, row in read("name,max_mw\na,1\nb,2\nTotal,3\n").rows] == ["a", "b"]


def test_a_price_per_unit_scales_the_other_way(read):
    table = read("name,Cost per kWh,Rated at (°F)\na,0.05,59\n")
    assert [table.number(table.rows[0][1][name]) for name in ("cost_per_mwh", "rated_at_c")] == [50, 15]


def test_a_number_that_reads_two_ways_is_refused(read):
    with pytest.raises(ValueError, match=r"write 1250 or 1\.2500"):
        read("name;max_mw\na;1.250\n").number("1.250")


def test_one_date_settles_the_order_of_the_others(read):
    table = read("unit,start,end\na,01/02/2026 08:00,20/02/2026 24:00\n")
    assert table.instant("01/02/2026 08:00", MADRID) == datetime(2026, 2, 1, 7, tzinfo=UTC)
    assert table.instant("20/02/2026 24:00", MADRID) == datetime(2026, 2, 20, 23, tzinfo=UTC)
    assert table.date("01/02/2026") == date(2026, 2, 1)


@pytest.mark.parametrize(
    ("text", "cause"),
    [("01/02/2026", "day or the month"), ("2026-10-25 02:30", "twice"), ("2026-03-29 02:30", "does not exist")],
)
def test_an_unclear_instant_is_refused(read, text, cause):
    with pytest.raises(ValueError, match=cause):
        read(f"unit,start\na,{text}\n").instant(text, MADRID)


def test_two_files_for_one_table_or_two_columns_of_one_name_are_faults(tmp_path, read):
    with pytest.raises(InputError, match="column max_mw: stands twice"):
        read("name,max_mw,Max (kW)\na,1,2\n")
    FLEET.to_excel(tmp_path / "units.xlsx")
    with pytest.raises(InputError, match="keep only one"):
        find_table(tmp_path, "units")


def test_a_row_of_units_under_the_header(tmp_path):
    (tmp_path / "units.csv").write_text(
        "name,min_mw,Max,Ramp,Cost,fuel\n-,MW,kW,MW/min,EUR/kWh,-\na,1,2000,3,0.04,gas\n"
    )
    table = read_table(tmp_path / "units.csv", known=("name", "min_mw", "fuel"))
    expected = {"name": "a", "min_mw": "1", "max_mw": "2", "ramp_mw_per_min": "3", "cost_per_mwh": "40", "fuel": "gas"}
    assert table.rows == ((3, expected),)


def test_a_unit_below_that_contradicts_the_header_is_a_fault(read):
    with pytest.raises(InputError, match="column max_mw: has the unit kW below it"):
        read("name,max_mw\n,kW\na,1\n")


def test_a_bus_called_c_is_not_a_unit_and_a_non_breaking_space_is_a_space(read):
    assert [row["name"] for _, row in read("name,bus\nNorth\xa01,C\nSouth,H\n").rows] == ["North 1", "South"]


def test_the_setting_gives_the_code_page_of_tables_that_are_not_unicode(tmp_path):
    (tmp_path / "wind.csv").write_bytes("name,capacity_mw\nÇeşme,10\n".encode("cp1254"))
    (tmp_path / "solar.csv").write_text("name,capacity_mw\nMuğla,10\n", "utf-8")
    assert [plant.name for plant in make_site(tmp_path, 'encoding = "cp1254"', ()).plants] == ["Çeşme", "Muğla"]
    with pytest.raises(InputError, match="'turkish' is not an encoding"):
        make_site(tmp_path, 'encoding = "turkish"', ())


def test_a_number_may_have_its_currency_or_its_columns_own_unit_beside_it(read):
    cells = read("name,max_mw,min_mw,cost_per_mwh,bus\n5 MW,12 MW,900 kW,$30.25,7h\n").rows[0][1]
    assert list(cells.values()) == ["5 MW", "12", "900 kW", "30.25", "7h"]
