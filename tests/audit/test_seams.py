"""Across midnights, re-plans and days without a plan."""

from datetime import UTC, datetime

import pytest

from dayahead.audit import check_plan
from dayahead.chain import publish
from dayahead.ledger import Ledger
from dayahead.system.assets import State
from dayahead.system.events import Outage, Override, Report
from tests.audit.published import FIRST, SECOND, SETTINGS, THIRD, Document, at, draft, found, plan, sound_site

COAL_OUT = Outage("Coal", at(FIRST, 20), at(FIRST, 23))


def enter(site, event, time):
    return Ledger(site).events.enter(event, "desk", time)


@pytest.mark.parametrize(
    ("path", "value", "asset"),
    [
        ("units.Coal.power_mw", 150, "Coal"),
        ("units.Steam.online", True, "Steam"),
        ("units.Steam.in_backup", True, "Steam"),
        ("units.Gas.for_h", 40, "Gas"),
        ("storage_mwh.Battery", 1, "Battery"),
    ],
)
@pytest.mark.parametrize("cause", ["", "so they say"])
def test_a_day_begins_where_the_one_before_ends(site, path, value, asset, cause):
    with Document(site, SECOND) as document:
        document.set(f"provenance.start.{path}", value)
        document.set("provenance.start.storage_causes", {"Battery": cause})
        document.set(f"provenance.start.{path.rpartition('.')[0] if asset != 'Battery' else 'units.Coal'}.cause", cause)
    assert ("start state", asset, 0) in found(site)


def test_an_outage_is_unheeded_only_where_it_was_entered_in_time(site):
    enter(site, Outage("Mill", at(SECOND, 5), at(SECOND, 9)), at(SECOND, 6.5))
    assert found(site) == {("outage", "Mill", 7), ("outage", "Mill", 8)}


def test_a_cancelled_entry_counts_until_it_is_cancelled(site):
    entry = enter(site, Override("Steam", at(SECOND, 5), at(SECOND, 9), state=State.ONLINE), at(SECOND, 1))
    enter(site, Outage("Wind", at(SECOND, 11), at(SECOND, 12), available_mw=2), at(SECOND, 1))
    Ledger(site).events.cancel(entry.id, "desk", at(SECOND, 5.5))
    assert found(site) == {("order", "Steam", 5), ("outage", "Wind", 11)}


@pytest.mark.parametrize("news", [COAL_OUT, Report("Coal", at(FIRST, 20), State.OFF)])
@pytest.mark.parametrize(("hour", "rule"), [(21, "minimum down time"), (9, "start state")])
def test_a_unit_that_stopped_last_night_is_not_running_at_midnight(site, news, hour, rule):
    """News from after the plan was made only corrects its start; news from before shows that it was wrong."""
    events = Ledger(site).events
    events.enter(news, "desk", at(FIRST, hour)) if news is COAL_OUT else events.report([news], "desk", at(FIRST, hour))
    assert {(rule, "Coal", 0), ("start limit", "Coal", 0)} <= found(site, SECOND)


def test_a_unit_that_is_back_before_midnight_is_held_to_its_ramp(site):
    with Document(site, SECOND) as document:
        document.table("outages", "", "unit,start,end\nCoal,2101-06-01 10:00,2101-06-01 23:00\n")
    assert ("start state", "Coal", 0) in found(site, SECOND)


def test_a_missing_day_does_not_end_a_minimum_time(site):
    plan(site, THIRD.replace(day=4))
    assert found(site) == set()
    with Document(site, SECOND) as document:
        document.run("Steam", [22], 20)
    assert ("start state", "Steam", 0) in found(site, THIRD.replace(day=4))


def test_a_re_plan_keeps_the_past_of_the_revision_that_it_continues(site):
    plan(site, SECOND, 11.5)
    assert found(site) == set()
    with Document(site, SECOND, 2) as document:
        document.set("units.Coal.power_mw.3", 99)
    assert found(site) == {("past", "Coal", 3)}


def test_each_part_of_a_day_is_held_to_the_tables_that_planned_it(site):
    (site / "units.csv").write_text((site / "units.csv").read_text().replace("Mill,wood,5,5", "Mill,wood,3,3"))
    assert plan(site, SECOND, 11.5).units["Mill"].power_mw[11:13] == [5, 3]
    assert found(site) == set()
    with Document(site, SECOND, 1) as document:
        document.table("outages", "", "unit,start,end\nMill,2101-06-02 11:00,2101-06-02 14:00\n")
    assert {each for each in found(site) if each[0] == "outage"} == {("outage", "Mill", 11)}


def test_a_re_plan_counts_the_fuel_already_burnt(site):
    plan(site, SECOND, 19.5)
    with Document(site, SECOND, 2) as document:
        document.set("provenance.continues.burnt_gj", {"Gas": 0})
    assert found(site) == {("fuel", "Gas", 20)}


@pytest.mark.parametrize(("state", "minutes", "early"), [("backup", 7, True), ("backup", 8, False), ("off", 29, True)])
def test_a_start_needs_its_notice(site, state, minutes, early):
    plan(site, SECOND, 6 - minutes / 60)
    for revision in (1, 2):
        with Document(site, SECOND, revision) as document:
            document.run("Oil", range(6), 0)
            document.set("units.Oil.state.5", state)
    with Document(site, SECOND, 1) as document:
        document.set("units.Oil.state.6", state)
    with Document(site, SECOND, 2) as document:
        document.set("provenance.continues.state.units.Oil.in_backup", state == "backup")
        document.run("Oil", [6], 5)
    assert (("notice", "Oil", 6) in found(site)) == early


def test_an_earlier_revision_gives_the_notice(site):
    assert plan(site, SECOND, 16.99).units["Gas"].state[16:18] != [State.ONLINE] * 2
    assert found(site) == set()


@pytest.mark.parametrize(("noticed", "early"), [(None, True), (2, False), (3, True)])
def test_the_day_before_can_give_the_notice(site, noticed, early):
    with Document(site, SECOND) as document:
        document.run("Steam", range(2, 8), 20)
    with Document(site, FIRST) as document:
        times = {"time": at(SECOND, noticed or 0).isoformat(), "notice_by": at(FIRST, 6).isoformat()}
        document.set("notices", [{"unit": "Steam", "state": "online", **times}] if noticed else [])
    assert (("notice", "Steam", 2) in found(site)) == early


def test_what_an_order_or_outage_forces_is_no_violation(site):
    enter(site, Override("Steam", at(SECOND, 6), at(SECOND, 7), state=State.ONLINE), at(SECOND, 5))
    enter(site, Outage("Steam", at(SECOND, 8), at(SECOND, 9)), at(SECOND, 5))
    enter(site, Override("Steam", at(SECOND, 12), at(SECOND, 13), state=State.ONLINE), at(SECOND, 5))
    made = draft(site, SECOND, 5.5)
    findings = check_plan(*made)
    assert [str(each) for each in findings[:2]] == [
        "At 06:00 on 2101-06-02, Steam starts with 30 min of notice, but needs 1,200 min from off, "
        "because of an order.",
        "At 08:00 on 2101-06-02, Steam stops after 2 h online, within its minimum up time of 6 h, "
        "because of an outage.",
    ]
    publish(*made)
    assert found(site) == set()
    assert found(site, forced=True) == {(each.rule, "Steam", each.time.hour) for each in findings}
    assert ("minimum down time", "Steam", 12) in found(site, forced=True)


def test_fuel_that_a_forced_unit_burns_is_no_violation(tmp_path):
    site = sound_site(tmp_path, fuel_limits="name,fuel,max_gj_per_day\nYard,wood,1000\n")
    assert plan(site, FIRST).status == "shortfall"
    assert (found(site), found(site, forced=True)) == (set(), {("fuel", "Yard", 20)})
    with Document(site, FIRST) as document:
        document.table("units", ",yes,", ",no,")
    assert found(site) == {("fuel", "Yard", 20)}


def test_a_draft_is_not_held_to_what_is_entered_after_it(site):
    made = draft(site, THIRD)
    enter(site, Outage("Coal", at(THIRD, 5), at(THIRD, 6)), at(SECOND, 11))
    assert check_plan(*made) == []
    enter(site, Outage("Coal", at(THIRD, 7), at(THIRD, 8)), at(SECOND, 9))
    assert [(each.rule, each.time) for each in check_plan(*made)] == [("outage", at(THIRD, 7))]


def test_the_approved_revision_is_in_force_where_approval_is_required(site):
    plan(site, SECOND, -10)
    with Document(site, SECOND, 2) as document:
        document.set("status", "shortfall")
    Ledger(site).approvals.add(SECOND, 1, "desk", datetime.now(UTC), "")
    assert found(site) == {("status", "", 0)}
    (site / "dayahead.toml").write_text(f'timezone = "UTC"\n{SETTINGS}service = {{ approval = true }}\n')
    assert found(site) == set()


@pytest.mark.parametrize("every_h", [0.25, 3])
def test_a_stop_counts_from_the_first_of_its_reports(site, every_h):
    reports = [Report("Coal", at(FIRST, 16 + n * every_h), State.OFF) for n in range(int(6 / every_h) + 1)]
    Ledger(site).events.report(reports, "desk", at(FIRST, 22))
    made = draft(site, SECOND, -1)
    assert made[1].provenance.start.units["Coal"].for_h == 8
    assert check_plan(*made) == []


def test_an_outage_that_began_before_the_first_plan_counts_from_its_start(site):
    enter(site, Outage("Coal", at(FIRST, -2), at(FIRST, 1)), at(FIRST, 1))
    made = draft(site, FIRST, 1.5)
    assert made[1].units["Coal"].state[5:7] == [State.OFF, State.ONLINE]
    assert check_plan(*made) == []


def test_a_second_re_plan_within_an_interval_takes_over_the_start_of_the_first(site):
    enter(site, Outage("Coal", at(SECOND, 5.1), at(SECOND, 5.2)), at(SECOND, 5.1))
    plan(site, SECOND, 5.2)
    assert not plan(site, SECOND, 5.5).provenance.continues.state.units["Coal"].online
    assert found(site) == set()
