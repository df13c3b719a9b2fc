import json
from concurrent.futures import ThreadPoolExecutor
from datetime import UTC, datetime

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from dayahead.errors import DayaheadError, InputError
from dayahead.history import store
from dayahead.history.store import History
from dayahead.history.tidy import tidy
from dayahead.system.time import DAY, HOUR, Horizon

START = datetime(2025, 1, 31, 22, tzinfo=UTC)
FOUR_HOURS = Horizon(START, HOUR, 4)
NAN = np.nan


def rows(values, known_at=START, step=HOUR, series="x", start=START):
    return tidy(series, Horizon(start, step, len(values)).times, values, step).assign(known_at=known_at)


def read(history, *limits, horizon=FOUR_HOURS, series="x"):
    return pytest.approx(history.frame([series], horizon, *limits)[series].tolist(), nan_ok=True)


@pytest.fixture
def history(tmp_path):
    return History(tmp_path / "history")


def test_an_empty_history_has_nothing_and_creates_nothing(history):
    assert (history.names(), history.span(["x"]), history.last_stored()) == ([], None, None)
    assert read(history) == [NAN] * 4
    assert not history.folder.exists()


def test_revisions_stand_side_by_side(history):
    history.add(rows([1, 2, 3, 4]))
    history.add(rows([NAN, 20, 30], START + HOUR))
    assert read(history, START - HOUR) == [NAN] * 4
    assert read(history, START) == [1, 2, 3, 4]
    assert read(history) == [1, 20, 30, 4]
    assert history.span(["x"]) == (START, START + 4 * HOUR)


def test_a_read_can_be_pinned_against_later_backfills(history):
    history.add(rows([1, 2]))
    pinned = history.last_stored()
    history.add(pd.concat([rows([5, 6, 7, 8]), rows([1], series="y")]))
    assert read(history, START) == [5, 6, 7, 8]
    assert read(history, START, pinned) == [1, 2, NAN, NAN]
    assert (history.names(pinned), history.names()) == (["x"], ["x", "y"])


def test_adding_again_changes_no_file_and_a_value_can_be_put_back(history):
    assert history.add(rows([1, 2, 3, 4])) == 4
    before = {path: path.read_bytes() for path in history.folder.iterdir()}
    assert history.add(rows([1, 2, 3, 4])) == 0
    assert history.add(rows([1, 2, 3, 4], START + HOUR), changes_only=True) == 0
    assert {path: path.read_bytes() for path in history.folder.iterdir()} == before
    assert [history.add(rows([9])), history.add(rows([1]))] == [1, 1]
    assert read(history) == [1, 2, 3, 4]


def test_finer_values_are_averaged_and_coarser_ones_spread(history):
    history.add(rows([1, 2, 3, 6, 8, 10, NAN, NAN, 5], step=HOUR / 4))
    history.add(rows([7], step=DAY, series="y", start=START - 22 * HOUR))
    history.add(rows([350, 20], step=HOUR / 2, series="wind_direction_10m_deg"))
    assert read(history) == [3, 9, NAN, NAN]
    assert read(history, series="y") == [7, 7, NAN, NAN]
    assert read(history, series="wind_direction_10m_deg") == [5, NAN, NAN, NAN]


@settings(max_examples=15)
@given(st.lists(st.lists(st.tuples(*(st.integers(0, n) for n in (3, 2, 2))), min_size=1, max_size=6), max_size=4))
def test_a_read_gives_the_value_last_known(tmp_path_factory, batches):
    history, told = History(tmp_path_factory.mktemp("history")), {}
    for batch in batches:
        history.add(pd.concat(rows([v], START + known * HOUR, start=START + at * HOUR) for at, known, v in batch))
        told |= {(at, known): value for at, known, value in batch}
    for as_of in range(3):
        latest = {at: value for (at, known), value in sorted(told.items()) if known <= as_of}
        assert read(history, START + as_of * HOUR) == [latest.get(at, NAN) for at in range(4)]


def test_a_write_that_fails_half_way_changes_nothing(history, monkeypatch):
    history.add(rows([1, 2, 3, 4]))
    files, write = set(history.folder.iterdir()), store.pq.write_table

    def fail_in_february(table, path, **options):
        if "2025-02" in path.name:
            raise OSError("No space left on device")
        write(table, path, **options)

    monkeypatch.setattr(store.pq, "write_table", fail_in_february)
    with pytest.raises(OSError, match="No space"):
        history.add(rows([5, 6, 7, 8]))
    assert read(history) == [1, 2, 3, 4]
    assert set(history.folder.iterdir()) == files


def test_writers_lose_nothing_and_readers_see_whole_writes(history):
    def write_and_read(name):
        for value in range(5):
            History(history.folder).add(rows([value] * 4, series=name))
            assert (history.frame("abc", FOUR_HOURS).nunique(dropna=False) == 1).all()

    with ThreadPoolExecutor(3) as pool:
        list(pool.map(write_and_read, "abc"))
    assert (history.frame("abc", FOUR_HOURS) == 4).all(axis=None)
    assert len(history.rows("abc", FOUR_HOURS)) == 3 * 5 * 4


def test_a_read_opens_only_its_own_months_and_names_a_damaged_one(history):
    history.add(pd.concat([rows([1, 2, 3, 4]), rows([9], start=START - 400 * DAY)]))
    next(history.folder.glob("2023-12.*")).write_bytes(b"torn")
    assert read(history) == [1, 2, 3, 4]
    with pytest.raises(DayaheadError, match=r"2023-12.*damaged"):
        history.frame(["x"], Horizon(START - 400 * DAY, HOUR, 1))


def test_a_newer_or_lost_index_stops_a_write_before_it_can_remove_anything(history):
    history.add(rows([1, 2, 3, 4]))
    index = history.folder / "index.json"
    index.write_text(json.dumps({"format": store.FORMAT + 1}))
    with pytest.raises(InputError, match="upgrade"):
        history.add(rows([5]))
    index.unlink()
    with pytest.raises(DayaheadError, match="missing"):
        history.add(rows([5]))
    assert len(list(history.folder.glob("*.parquet"))) == 2


@pytest.mark.parametrize(
    "change", [{"stored_at": "soon"}, {"months": {"2025-01": 1}}, {"starts": {"x": {}}}, {"ends": {"x": "2025-01-01"}}]
)
def test_an_index_with_a_wrong_entry_is_named_as_damaged(history, change):
    history.add(rows([1, 2, 3, 4]))
    index = history.folder / "index.json"
    index.write_text(json.dumps(json.loads(index.read_text()) | change))
    with pytest.raises(DayaheadError, match=r"index\.json: is damaged"):
        history.names()
