import re
from datetime import date

import pytest
from markupsafe import Markup

from dayahead.plan.render.report import Figures, render_html
from tests.plan.render.report.synthetic import synthetic_plan


def words(plan):
    return Markup(render_html(plan).partition("<body>")[2].replace("<", " <")).striptags()


def test_the_headline_figures_are_the_plans():
    text = words(synthetic_plan())
    assert "Peak load 1,234 MW at 15:00" in text
    assert "Reserve at peak 370 MW 300 MW required" in text
    assert "17.5 % 240 MWh curtailed" in text
    assert "Gas units in backup 2 units" in text
    assert "987,654 USD 51,000 USD saved" in text
    assert "4,321 t 12 t added" in text


@pytest.mark.parametrize(
    ("chance", "said"), [(0.0125, "1.25 % 3.40 MWh expected unserved"), (0, "< 0.15 % none in 2,000 draws")]
)
def test_the_risk_is_never_said_to_be_nil(chance, said):
    risk = {"loss_of_load_probability": chance, "expected_unserved_mwh": 3.4, "interval_probability": [chance] * 24}
    assert f"Loss-of-load risk {said}" in words(synthetic_plan(risk={"paths": 2000, **risk}))


def test_what_is_short_or_degraded_comes_before_the_figures():
    times = synthetic_plan().times
    short = [{"time": times[t], "requirement": "unserved", "amount": 10 * t, "cause": "too little"} for t in (2, 3, 9)]
    notes = [f"Repair {n}" for n in range(6)]
    top = words(synthetic_plan(status="shortfall", shortfalls=short, notes=notes)).partition("Peak load")[0]
    assert "02:00-04:00, 09:00-10:00; worst at 09:00, 90 MW of load unserved: too little" in top
    assert all(note in top for note in notes)
    assert "are met" not in top


def test_missing_spinning_reserve_is_not_hidden_by_plenty_of_backup():
    required = synthetic_plan().required.model_copy(update={"spinning_mw": [120] * 24})
    assert "Reserve missing 13 MW at worst, at 04:00" in words(synthetic_plan(required=required))


def test_a_failed_stress_case_is_named_even_in_a_sound_plan():
    failed = synthetic_plan().stress[0].model_copy(update={"worst_unserved_mw": 30})
    top = words(synthetic_plan(stress=[failed])).partition("Peak load")[0]
    assert "unserved in 1 of 1 stress cases: Half the wind" in top
    assert "are served" not in top


def test_only_simulated_plans_are_labelled_so():
    assert "simulated" in words(synthetic_plan()).partition("Peak load")[0]
    assert "simulated" not in words(synthetic_plan(simulated=False))


def test_the_network_is_reported():
    text = words(synthetic_plan())
    assert "North-South 75 % East-West 25 %" in text
    assert "North-South East-West 14:00-16:00 480 480" in text
    assert "0.970 pu South 1.020 pu North" in text
    assert "did not converge" in text
    assert "South 35.00 35.00 35.00 35.00" in text


def test_a_plan_without_the_optional_parts_says_what_it_lacks():
    bare = {"network": None, "savings": None, "stress": [], "forecasts": {}, "prices_per_mwh": {}, "renewables": {}}
    text = words(synthetic_plan(["A"], **bare))
    for missing in "no stress test", "as one bus", "Prices: no values", "No unit is held in backup on this day":
        assert missing in text


def test_the_load_band_covers_every_area():
    area = synthetic_plan().forecasts["load_mw"]
    plan = synthetic_plan(forecasts={"east": area, "west": area})
    assert Figures(plan).total("load").quantiles["q95"][15] == 2 * 1284
    assert "90% bands, added" in words(plan)


def test_intervals_with_the_same_backup_units_share_a_list():
    lists = Figures(synthetic_plan()).call_lists
    assert [(each.when, [call.unit for call in each.calls], each.at_peak) for each in lists] == [
        ("00:00-06:00", ["B"], False),
        ("06:00-18:00", [], True),
        ("18:00-24:00", ["C"], False),
    ]


def test_the_roster_has_the_peaks_call_order_and_each_units_least_output():
    def call(unit, mw):
        return {"unit": unit, "notice_min": 8, "deliverable_mw": mw}

    lists = [[call("C", 50), call("B", 60)] if t == 15 else [call("A", 70), call("B", 30 + t)] for t in range(24)]
    roster = Figures(synthetic_plan(backup_list=lists)).backup_roster
    assert [(order, each.unit, each.deliverable_mw) for order, each in roster] == [
        (1, "C", 50),
        (2, "B", 30),
        (None, "A", 70),
    ]


def test_starts_and_stops_are_counted_from_the_state_at_midnight():
    figures = Figures(synthetic_plan())
    steps = [(figures.clock(time), starts, stops) for time, starts, stops in figures.switching]
    assert steps == [("12:00", ["C"], []), ("18:00", ["B"], ["C"])]


@pytest.mark.parametrize(("day", "count"), [(date(2026, 3, 29), 92), (date(2026, 10, 25), 100)])
def test_days_with_a_clock_change(day, count):
    page = render_html(synthetic_plan(day=day, zone="Europe/Madrid", step_min=15))
    assert f'viewBox="0 0 {count} 100"' in page


def test_the_page_refers_to_nothing_outside_itself():
    assert not re.search(r"""(src|href)=["']?(?!["']?data:)|url\((?!#)|@import""", render_html(synthetic_plan()))


def test_open_meteo_is_credited_where_it_is_used():
    page = render_html(synthetic_plan(settings={"feeds": {"weather": {"kind": "open-meteo"}}}))
    assert 'href="https://open-meteo.com/"' in page
    assert "CC BY 4.0" in page
    assert "Open-Meteo" not in render_html(synthetic_plan(settings={"feeds": {"load": {"kind": "entsoe"}}}))


def test_names_and_notes_stay_text():
    page = render_html(synthetic_plan(["<b>x", "وحدة ١"], site="</title><b>x", notes=["<b>x"], status="degraded"))
    assert "<b>x" not in page
    assert "<bdi>وحدة ١</bdi>" in page
