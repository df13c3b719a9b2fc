"""The import paths that the manual of release 0.1 names keep working."""

from importlib import import_module

import pytest

PATHS = {
    "dayahead.api": ["DayaheadError", "PlanStore", "load_site"],
    "dayahead.feeds.base": ["Feed", "FeedError", "Options"],
    "dayahead.feeds.registry": ["KINDS"],
    "dayahead.schedule.priority": ["priority_list"],
    "dayahead_training.search": ["Dimension", "Space", "minimise"],
    "dayahead_training.parallel": ["workers"],
    "dayahead_training.members": ["Recipe", "candidates"],
    "dayahead_training.example_models": ["rebuild"],
}


@pytest.mark.parametrize("path", PATHS)
def test_a_documented_path_offers_its_names(path):
    module = import_module(path)
    assert [name for name in PATHS[path] if not hasattr(module, name)] == []
