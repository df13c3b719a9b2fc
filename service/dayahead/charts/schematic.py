"""A network as a schematic: buses placed by their distance in lines, since the tables give no coordinates."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from markupsafe import Markup

from dayahead.charts.page import FRAGMENTS

WIDTH, HEIGHT, MARGIN = 1000, 640, 40
MOST_LABELS = 130


@dataclass(frozen=True)
class Node:
    name: str
    label: str
    tip: str
    colour: str


@dataclass(frozen=True)
class Edge:
    ends: tuple[str, str]
    tip: str
    style: str
    """`light`, `loaded`, `full` or `out`."""
    label: str = ""


def schematic(title: str, nodes: Sequence[Node], edges: Sequence[Edge]) -> Markup:
    row = {node.name: n for n, node in enumerate(nodes)}
    pairs = tuple((row[edge.ends[0]], row[edge.ends[1]]) for edge in edges)
    places, seen, lines = _layout(len(nodes), pairs), Counter[frozenset[int]](), []
    for edge, pair in zip(edges, pairs, strict=True):
        a, b = places[min(pair)], places[max(pair)]
        aside = 5 * seen[frozenset(pair)] * (b - a)[::-1] * (1, -1) / (np.linalg.norm(b - a) or 1)  # parallel circuits
        seen[frozenset(pair)] += 1
        lines.append((edge, *np.round([*(a + aside), *(b + aside)], 1).tolist()))
    points = [(node, *place) for node, place in zip(nodes, places.round(1).tolist(), strict=True)]
    size = {"width": WIDTH, "height": HEIGHT, "labelled": len(nodes) <= MOST_LABELS}
    return Markup(FRAGMENTS.render("schematic.html", title=title, lines=lines, points=points, **size))


@lru_cache(maxsize=4)
def _layout(count: int, pairs: tuple[tuple[int, int], ...]) -> np.ndarray:
    """Stress majorisation of the hop distances, with weights 1/d², started from classical scaling."""
    from scipy.sparse import coo_array
    from scipy.sparse.csgraph import shortest_path

    ends = np.array(pairs, dtype=np.int32).reshape(-1, 2).T
    hops = shortest_path(coo_array((np.ones(len(pairs)), tuple(ends)), (count, count)).tocsr(), "D", False, False, True)
    hops[np.isinf(hops)] = hops[np.isfinite(hops)].max() + 1
    squares = hops**2
    values, vectors = np.linalg.eigh(squares.mean(0) + squares.mean(1)[:, None] - squares.mean() - squares)
    points = np.random.default_rng(0).normal(0, 0.05, (count, 2))
    points += (vectors * np.sqrt(np.abs(values) / 2))[:, [-1, -min(2, count)]]
    weights = np.divide(1, squares, out=np.zeros_like(squares), where=squares > 0)
    for _ in range(min(300, 3 + 10_000_000 // count**2) * (count > 1)):
        apart = points[:, None] - points
        wanted = points + apart * (hops / np.maximum(np.linalg.norm(apart, axis=2), 1e-9))[..., None]
        points = (points + (weights[..., None] * wanted).sum(1) / weights.sum(1)[:, None]) / 2
    share = (points - points.min(0)) / np.maximum(np.ptp(points, axis=0), 1e-9)
    return MARGIN + share * (WIDTH - 3 * MARGIN, HEIGHT - 2 * MARGIN)
