"""Seeded population search: PSO, HHO, a genetic algorithm and random search behind `minimise`."""

from dayahead_training.search.methods import METHODS, Ga, Hho, Method, Pso, RandomSearch
from dayahead_training.search.run import Progress, Result, minimise
from dayahead_training.search.space import Dimension, Space

__all__ = [
    "METHODS",
    "Dimension",
    "Ga",
    "Hho",
    "Method",
    "Progress",
    "Pso",
    "RandomSearch",
    "Result",
    "Space",
    "minimise",
]
