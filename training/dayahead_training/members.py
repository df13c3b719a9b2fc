"""The import path under which release 0.1 documented the ensemble members."""

from dayahead_training.forecasting.members import Recipe, candidates

__all__ = ["Recipe", "candidates"]
