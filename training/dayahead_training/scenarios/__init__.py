"""Synthetic wind speeds after Chen and Zhao: history's slow part, plus a fast part drawn from a neural network."""

from dayahead_training.scenarios.generator import Generator, fit_generator

__all__ = ["Generator", "fit_generator"]
