import pytest

from dayahead.history.inputs import gather
from dayahead.history.store import History
from dayahead.system.time import DAY, HOUR, Horizon
from tests.history.sites import DAY_AHEAD, ISSUED, made_up, make_site

HORIZON = Horizon.between(DAY_AHEAD.start - 3 * DAY, DAY_AHEAD.end + 12 * HOUR, HOUR)


@pytest.fixture
def site(tmp_path):
    return make_site(tmp_path / "site")


@pytest.fixture
def file(tmp_path):
    frame = made_up(HORIZON.times).assign(load_forecast_mw=900, other_mw=1)
    frame.tz_convert(DAY_AHEAD.zone).tz_localize(None).to_csv(tmp_path / "export.csv")
    return tmp_path / "export.csv"


def test_imported_values_become_known_when_they_would_have(dayahead, site, file):
    outcome = dayahead("import", site.folder, file, "--forecast", "Temperature (°C)", "--forecast", "ghi*")
    assert outcome.status == 0 and "local time in Europe/Madrid" in outcome.err
    assert [line.split()[0] for line in outcome.out.splitlines() if line.endswith(" no")] == ["other_mw"]
    inputs = gather(site, HORIZON, ISSUED)
    last = inputs.frame.apply(lambda column: column.last_valid_index() + HOUR).to_dict()
    assert last["load_mw"] == last["wind_speed_100m_ms"] == ISSUED - HOUR
    assert last["load_forecast_mw"] == last["temperature_c"] == last["ghi_wm2"] == DAY_AHEAD.end
    assert inputs.notes == ()


def test_importing_again_adds_nothing_and_a_correction_replaces(dayahead, site, file):
    dayahead("import", site.folder, file)
    assert "\n0 of " in dayahead("import", site.folder, file).out
    file.write_text(f"time,load_mw\n{ISSUED.isoformat()},123\n")
    dayahead("import", site.folder, file)
    assert History(site.folder / "history").frame(["load_mw"], HORIZON)["load_mw"][ISSUED] == 123


@pytest.mark.parametrize(
    ("last_line", "options", "message"),
    [
        ("2025-07-01 00:00,oops", [], "row 110, column load_mw: 'oops' is not a number"),
        ("", ["--forecast", "nothing"], "no series 'nothing'"),
        ("", ["--forecast", "*"], "load_mw is what the site measures"),
        ("", ["--timezone", "Mars/Base"], "not a time zone"),
    ],
)
def test_a_failed_import_changes_nothing(dayahead, site, file, last_line, options, message):
    file.write_text(file.read_text() + last_line)
    outcome = dayahead("import", site.folder, file, *options)
    assert outcome.status == 2 and message in outcome.err
    assert not (site.folder / "history").exists()


def test_values_beyond_a_plants_capacity_are_pointed_out(dayahead, site, file):
    file.write_text("time,wind_mw\n2025-06-01 00:00,150\n2025-06-01 01:00,15000\n")
    assert "1 values of wind_mw are impossible" in dayahead("import", site.folder, file).err


def test_headers_find_the_sites_own_spelling(dayahead, tmp_path, file):
    site = make_site(tmp_path / "own", '[load]\nseries = "Total Load"\nweather = "Jeddah"')
    file.write_text("time,TOTAL LOAD,JEDDAH.Temperature (°C)\n2025-06-01 00:00,150,30\n")
    assert dayahead("import", site.folder, file).status == 0
    assert History(site.folder / "history").names() == ["Jeddah.temperature_c", "Total Load"]


def test_what_read_prints_reads_back_the_same(dayahead, file):
    printed = dayahead("read", file, "--timezone", "Europe/Madrid").out
    assert printed.startswith("time,series,value\n2025-06-16T22:00:00Z,ghi_wm2,0\n")
    file.write_text(printed)
    assert dayahead("read", file).out == printed


def test_importing_into_a_simulated_site_says_so(dayahead, site, file, monkeypatch):
    assert "simulated" not in dayahead("import", site.folder, file).err
    monkeypatch.setenv("DAYAHEAD_SIMULATED", "true")
    assert "this site is simulated" in dayahead("import", site.folder, file).err
