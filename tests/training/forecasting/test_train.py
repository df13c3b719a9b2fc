import json
import shutil
from dataclasses import replace
from datetime import date, timedelta

import pandas as pd
import pytest

from dayahead.history.inputs import training_frame
from dayahead.models import ModelStore, load_current
from dayahead.system.site import load_site
from dayahead_training.forecasting import promotion, tuning
from dayahead_training.forecasting.fit import fit_bundle
from dayahead_training.forecasting.learners.trees import WIND_TREES
from dayahead_training.forecasting.train import train
from tests.training.cluster import cluster
from tests.training.forecasting import small_site
from tests.training.forecasting.small_site import QUICK, WIND


@pytest.fixture(scope="module")
def first(tmp_path_factory):
    site = small_site.make(tmp_path_factory.mktemp("trained") / "site", days=75)
    return site, train(site, effort=0.02)


@pytest.fixture
def folder(first, tmp_path):
    """A site of 75 days, with v0001 current."""
    return shutil.copytree(first[0].folder, tmp_path / "site")


def incumbent_of(site, frame=None, targets=None):
    inputs, store = training_frame(site), ModelStore(site.folder / "models")
    frame = inputs.frame if frame is None else frame
    return promotion.find_incumbent(site, store, load_current(store.folder), targets or inputs.targets, frame)


def test_first_models_are_tested_on_days_held_back_and_get_a_card(first):
    site, outcome = first
    window, loaded = outcome.verdict.window, load_current(site.folder / "models")
    assert (loaded.version, window.first, window.last) == ("v0001", date(2025, 5, 2), date(2025, 5, 15))
    assert loaded.bundle.manifest.trained_until == site.day(window.first).start - timedelta(hours=15)
    card = outcome.card.read_text()
    fuzzy = loaded.bundle.manifest.series[WIND].combiners.fuzzy
    assert all(line in card for line in (*fuzzy.describe_rules(), *fuzzy.describe_sets()))
    assert "Trained on simulated data" in card and "load_mw has no model" in card and "| no model |" in card


def test_training_again_on_the_same_history_stores_nothing(folder, dayahead):
    outcome = dayahead("train", folder, *QUICK)
    assert outcome.status == 0 and "Kept v0001: the same history" in outcome.out
    assert ModelStore(folder / "models").versions() == ["v0001"]


@pytest.mark.parametrize(("misled", "current"), [("incumbent", "v0003"), ("candidate", "v0001")])
def test_only_the_better_models_are_promoted(folder, dayahead, monkeypatch, misled, current):
    def fit_on_nonsense(targets, region, frame, **options):
        return fit_bundle(targets, region, frame.assign(**{WIND: frame[WIND].to_numpy()[::-1]}), **options)

    with monkeypatch.context() as patch:
        patch.setattr("dayahead_training.forecasting.train.fit_bundle", fit_on_nonsense)
        if misled == "candidate":
            small_site.extend(folder, 90)
        assert "Kept v0001, as v0002 is no better" in dayahead("train", folder, *QUICK).out
    store = ModelStore(folder / "models")
    if misled == "incumbent":
        store.use("v0002")
        small_site.extend(folder, 90)
        assert "Promoted v0003" in dayahead("train", folder, *QUICK).out
        assert "for v0002, on 2025-05-17 to 2025-05-30" in store.record("v0003").decision
    assert load_current(store.folder).version == current


def test_without_unseen_days_only_force_replaces_the_models(folder, dayahead):
    assert "Promoted v0002: forced" in dayahead("train", folder, "--force", *QUICK).out
    small_site.extend(folder, 80)
    outcome = dayahead("train", folder, *QUICK)
    assert outcome.status == 0 and "Kept v0002: a comparison needs 7 days" in outcome.out


@pytest.mark.parametrize(("new_days", "expected"), [(0, 14), (7, 14), (26, 20), (300, 28)])
def test_the_window_is_the_latest_days_and_neither_side_trains_on_it(first, new_days, expected):
    site = first[0]
    incumbent, _ = incumbent_of(site)
    measured = pd.DataFrame({WIND: 1.0}, pd.date_range(small_site.START, periods=24 * (75 + new_days), freq="h"))
    window = promotion.choose_window(site, measured, incumbent)
    assert site.day(window.last).end == measured.index[-1] + timedelta(hours=1)
    assert (window.last - window.first).days + 1 == expected
    assert promotion.cutoff(site, window.first) >= incumbent.record.trained_until


def test_models_of_other_data_have_no_title_to_defend(first):
    site = first[0]
    inputs = training_frame(site)
    wind = next(target for target in inputs.targets if target.series == WIND)
    real = replace(site, settings=site.settings.model_copy(update={"simulated": False}))
    assert incumbent_of(site)[0].series == {WIND}
    for (incumbent, remarks), cause in [
        (incumbent_of(real), "simulated data, and the site's is real"),
        (incumbent_of(site, targets=[replace(wind, series="another_mw")]), "other series"),
        (incumbent_of(site, targets=[replace(wind, capacity_mw=900)]), "another capacity"),
        (incumbent_of(site, frame=inputs.frame * 0.8), "other values"),
        (incumbent_of(site, frame=inputs.frame.resample("30min").ffill()), "another step"),
    ]:
        assert incumbent is None and cause in remarks[0]


def test_a_short_history_is_never_promoted_untested_and_a_shorter_one_is_refused(tmp_path, dayahead):
    small_site.make(tmp_path / "site", days=10)
    refused = dayahead("train", tmp_path / "site", *QUICK)
    assert refused.status == 2 and "28 days" in refused.err
    small_site.extend(tmp_path / "site", 35)
    assert "stays without models, as v0001 is untested" in dayahead("train", tmp_path / "site", *QUICK).out
    small_site.extend(tmp_path / "site", 36)
    assert "without models, on 2025-03-31 to 2025-04-06" in dayahead("train", tmp_path / "site", *QUICK).out


def test_one_training_at_a_time(folder, dayahead):
    with ModelStore(folder / "models").training():
        outcome = dayahead("train", folder, *QUICK)
    assert outcome.status == 1 and "another training" in outcome.err


@pytest.mark.parametrize(
    "options",
    [
        ("--cluster", "tcp://127.0.0.1:1"),
        ("--tune", "annealing"),
        ("--tune", "pso", "--budget", 0),
        ("--tune", "pso", "--member", "forest"),
        ("--tune", "pso", "--cluster", "no address"),
        ("--effort", "nan"),
    ],
)
def test_mistaken_options_are_bad_input(folder, dayahead, options):
    assert dayahead("train", folder, *options).status == 2
    assert ModelStore(folder / "models").versions() == ["v0001"]


TUNE = ("--tune", "hho", "--member", "trees", "--budget", 8, *QUICK)


@pytest.mark.slow
def test_tuning_resumes_and_a_cluster_finds_the_same(folder, dayahead, monkeypatch, tmp_path):
    twin = shutil.copytree(folder, tmp_path / "twin")
    monkeypatch.setitem(WIND_TREES.defaults, "learning_rate", 0.02)  # too slow, so that there is a gain to find
    score, tried = tuning._score, []

    def interrupted_once(trial, params):
        tried.append(params)
        if len(tried) == 6:
            raise KeyboardInterrupt
        return score(trial, params)

    with monkeypatch.context() as patch:
        patch.setattr(tuning, "_score", interrupted_once)
        stopped = dayahead("train", folder, *TUNE, "--processes", 1)
        assert stopped.status == 130 and "resumes" in stopped.err
        resumed = dayahead("train", folder, *TUNE, "--processes", 1)
    assert "4 of 8 trials (4 already known)" in resumed.err and "8 of 8 trials" in resumed.err
    assert tried[6] == tried[5] and not any(params in tried[:5] for params in tried[5:])

    store = ModelStore(folder / "models")
    tuned = store.record("v0002").tuned
    assert tuned[WIND]["trees"] in tried[1:] and "less validation error" in store.card("v0002").read_text()
    manifest = json.loads((store.folder / "v0002" / "bundle" / "manifest.json").read_text())
    assert tuned[WIND]["trees"].items() <= manifest["series"][WIND]["members"]["trees"]["params"].items()

    with cluster(tmp_path, workers=1) as running:
        assert dayahead("train", twin, *TUNE, "--cluster", running.address).status == 0
    assert ModelStore(twin / "models").record("v0002").tuned == tuned

    store.use("v0002")
    assert store.record(train(load_site(folder), force=True, effort=0.02).version).tuned == tuned
