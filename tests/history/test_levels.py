"""Factors and signs under [series], and the notes that call for them."""

import pytest

from dayahead.errors import InputError
from dayahead.history.inputs import gather
from dayahead.history.levels import stored_misfits
from dayahead.history.sources import SiteHistory
from dayahead.system.time import DAY, HOUR, Horizon
from tests.history.sites import DAY_AHEAD, ISSUED, made_up, make_site, store

PAST = Horizon.between(ISSUED - 8 * DAY, ISSUED, HOUR)
TRUTH = made_up(PAST.times)[["load_mw", "wind_mw"]]


def fleet_site(folder, settings=""):
    header = "name,min_mw,max_mw,cost_per_mwh,initial_state,initial_for_h,initial_mw"
    (folder / "units.csv").write_text(f"{header}\nA,100,700,30,off,24,0\nB,100,700,40,off,24,0\n")
    return make_site(folder, settings, ["wind"])


def test_a_source_takes_a_factor_and_a_sign(tmp_path):
    sources = {"10 * a": 20, "10*a": 20, "a * 1e-3": 0.002, "-a": -2, "b - a": 5, "b / 2 + -0.5 * a": 2.5, "* - a": 7}
    site = make_site(tmp_path, "[series]\n" + "".join(f's{n} = "{text}"\n' for n, text in enumerate(sources)), ())
    store(site, TRUTH.assign(a=2, b=7)[["a", "b"]])
    found = SiteHistory(site).frame([f"s{n}" for n in range(len(sources))], PAST).iloc[0]
    assert found.tolist() == pytest.approx(list(sources.values()))
    for wrong in ("0 * a", "a / 0", "a + "):
        with pytest.raises(InputError, match=r"series\.s"):
            make_site(tmp_path, f'[series]\ns = "{wrong}"', ())


def test_a_series_is_screened_after_its_factor(tmp_path):
    site = fleet_site(tmp_path, '[series]\nload_mw = "4 * load_mw"\nwind_mw = "-0.001 * wind_mw"')
    store(site, TRUTH * [0.25, -1000])
    frame = gather(site, Horizon.between(PAST.start, DAY_AHEAD.end + 12 * HOUR, HOUR), ISSUED).frame
    assert frame.loc[PAST.times, list(TRUTH)].to_numpy() == pytest.approx(TRUTH.to_numpy())
    assert stored_misfits(site) == []


@pytest.mark.parametrize(
    ("factors", "expected"),
    [
        ([1, 1], []),
        ([0.25, 1000], ["load_mw peaks at only", "wind_mw reaches"]),
        ([10, 0.001], ["all of the site's supply is 1,600 MW", "wind_mw peaks at only"]),
        ([1, -1], ["wind_mw is mostly negative"]),
    ],
)
def test_a_level_that_does_not_fit_the_site_is_noted(dayahead, tmp_path, factors, expected):
    site = fleet_site(tmp_path)
    (TRUTH * factors).to_csv(tmp_path / "export.csv")
    for command in (("import", site.folder, tmp_path / "export.csv"), ("check", site.folder)):
        notes = [line for line in dayahead(*command).err.splitlines() if "[series]" in line]
        assert len(notes) == len(expected) and all(text in note for text, note in zip(expected, notes, strict=True))
