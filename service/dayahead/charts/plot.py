"""Lines, bands, stacked areas and bars.

Shapes are drawn in slots across and percent down, and stretched to the page; text is not, so it reads at any width.
"""

import itertools
import json
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
from markupsafe import Markup

from dayahead.charts.axes import Axis, Scale
from dayahead.charts.page import FRAGMENTS, number

PALETTE = ("blue", "orange", "green", "purple", "teal", "yellow", "brown", "pink", "grey", "slate", "steel")
Values = Iterable[float | None]


@dataclass(frozen=True)
class Series:
    """One value for each slot of the axis. None and NaN leave a gap."""

    name: str
    values: Values
    colour: str = ""
    """One of PALETTE, `ink` or `red`; by default the next one that is free."""
    dashed: bool = False


@dataclass(frozen=True)
class Band:
    name: str
    low: Values
    high: Values
    colour: str = "blue"


@dataclass(frozen=True)
class _Shape:
    """A series in its place: a line along `top`, or a fill between `bottom` and `top`."""

    kind: str
    name: str
    colour: str
    bottom: np.ndarray
    top: np.ndarray

    def readings(self, decimals: int) -> list[str]:
        if self.kind == "band":
            pairs = zip(self.bottom, self.top, strict=True)
            return [f"{number(low, decimals)} to {number(high, decimals)}" for low, high in pairs]
        return [number(value, decimals) for value in (self.top - self.bottom if self.kind == "area" else self.top)]


def chart(
    title: str,
    axis: Axis,
    unit: str,
    *,
    lines: Sequence[Series] = (),
    bands: Sequence[Band] = (),
    areas: Sequence[Series] = (),
    bars: Sequence[Series] = (),
    stepped: bool = False,
    from_zero: bool = False,
    height: int = 220,
    present: float | None = None,
) -> Markup:
    """Areas are stacked, the negative ones downwards; bars stand side by side. `title` is for screen readers.

    `stepped` holds each value across its slot; otherwise the middles of the slots are joined.
    `present` marks the present time, in slots from the left edge.
    """
    taken = {series.colour for series in (*areas, *bars, *lines)}
    free = itertools.cycle([colour for colour in PALETTE if colour not in taken] or PALETTE)
    shapes = [s if s.colour else replace(s, colour=next(free)) for s in _shapes(axis, lines, bands, areas, bars)]
    values = np.concatenate([np.empty(0), *(edge for shape in shapes for edge in (shape.bottom, shape.top))])
    values = values[np.isfinite(values)]
    if not values.size:
        return Markup(FRAGMENTS.render("no_values.html", title=title))
    if from_zero:
        values = np.append(values, 0)
    scale = Scale.covering(float(values.min()), float(values.max()))
    decimals = scale.decimals + (2 if scale.step < 10 else 1 if scale.step < 50 else 0)
    places = itertools.count()
    paths = [
        _bar_path(shape, scale, next(places), len(bars)) if shape.kind == "bar" else _path(shape, scale, stepped)
        for shape in shapes
    ]
    listed = shapes[::-1] if areas else shapes  # as they lie, from the top down
    readings = {"labels": axis.labels, "unit": unit, "values": [shape.readings(decimals) for shape in listed]}
    return Markup(
        FRAGMENTS.render(
            "chart.html",
            title=title,
            axis=axis,
            unit=unit,
            scale=scale,
            height=height,
            present=present,
            drawn=zip(shapes, paths, strict=True),
            legend=listed,
            readings=json.dumps(readings, separators=(",", ":")),
        )
    )


def ranking(
    title: str, values: Mapping[str, float], unit: str, *, limit: float | None = None, decimals: int = 0
) -> Markup:
    """A horizontal bar for each name, in the order given. A bar that reaches `limit` is marked."""
    if not values:
        return Markup(FRAGMENTS.render("no_values.html", title=title))
    longest = max(limit or 0, *(abs(value) for value in values.values() if np.isfinite(value)), 1e-9)
    rows = [(name, value, round(100 * np.nan_to_num(abs(value)) / longest, 1)) for name, value in values.items()]
    return Markup(FRAGMENTS.render("ranking.html", title=title, rows=rows, unit=unit, limit=limit, decimals=decimals))


def _shapes(
    axis: Axis, lines: Sequence[Series], bands: Sequence[Band], areas: Sequence[Series], bars: Sequence[Series]
) -> Iterator[_Shape]:
    count = len(axis.labels)

    def array(values: Values) -> np.ndarray:
        result = np.array(list(values), dtype=float)
        if len(result) != count:
            raise ValueError(f"a series has {len(result)} values for an axis of {count}")
        return result

    above, below = np.zeros(count), np.zeros(count)
    for series in areas:
        values = np.nan_to_num(array(series.values))
        base = np.where(values < 0, below, above) if values.max(initial=0) > 0 else below
        yield _Shape("area", series.name, series.colour, base, base + values)
        above, below = above + values.clip(min=0), below + values.clip(max=0)
    for series in bars:
        yield _Shape("bar", series.name, series.colour, np.zeros(count), array(series.values))
    for band in bands:
        yield _Shape("band", band.name, band.colour, array(band.low), array(band.high))
    for series in lines:
        values = array(series.values)
        yield _Shape("line dashed" if series.dashed else "line", series.name, series.colour, values, values)


def _path(shape: _Shape, scale: Scale, stepped: bool) -> str:
    def points(edge: np.ndarray, slots: list[int]) -> list[str]:
        offsets = (0, 1) if stepped else (0.5,) if len(slots) > 1 else (0.25, 0.75)
        return [f"{slot + offset:g},{scale.depth(edge[slot]):g}" for slot in slots for offset in offsets]

    known = np.isfinite(shape.bottom) & np.isfinite(shape.top)
    # A stepped area is cut where it changes sides, or its outline would cross the layers in between.
    sides = np.sign(shape.top - shape.bottom) if stepped and shape.kind == "area" else known
    stretches = [list(slots) for side, slots in itertools.groupby(range(len(sides)), sides.item) if side]
    if shape.kind.startswith("line"):
        return "".join("M" + " ".join(points(shape.top, slots)) for slots in stretches)
    return "".join("M" + " ".join(points(shape.top, s) + points(shape.bottom, s)[::-1]) + "Z" for s in stretches)


def _bar_path(shape: _Shape, scale: Scale, place: int, places: int) -> str:
    width = 0.76 / places
    return "".join(
        f"M{slot + 0.12 + place * width:.3f},{scale.depth(0):g}V{scale.depth(value):g}h{width:.3f}V{scale.depth(0):g}Z"
        for slot, value in enumerate(shape.top)
        if np.isfinite(value)
    )
