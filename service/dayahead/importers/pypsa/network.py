"""PyPSA's buses, loads, lines, transformers and links."""

import math
from collections import defaultdict
from collections.abc import Iterator

import numpy as np

from dayahead.arrays import Floats
from dayahead.importers.pypsa.source import Component
from dayahead.importers.pypsa.translation import Translation
from dayahead.system.network import BASE_MVA, UNLIMITED_MW

LINE_TYPES = {
    "Al/St 240/40 2-bundle 220.0": (0.06, 0.301, 12.5),
    "Al/St 240/40 3-bundle 300.0": (0.04, 0.265, 13.2),
    "Al/St 240/40 4-bundle 380.0": (0.03, 0.246, 13.8),
    "Al/St 490/64 4-bundle 380.0": (0.015, 0.16, 16.5),
    "HTLS 4-bundle 380.0": (0.02, 0.26, 13.9),
    "Al/St 560/50 4-bundle 750.0": (0.013, 0.276, 13.13),
}
"""PyPSA's standard types for transmission, which it does not export: ohms of resistance and reactance, and nF, a km."""
HERTZ = 50.0
Impedance = tuple[float, float, float]
"""Resistance, reactance and susceptance."""


def add_buses(job: Translation) -> None:
    """Buses whose loads have the same shape over time share one series."""
    draft, load_mw = job.draft, defaultdict[str, Floats](lambda: np.zeros(job.source.count))
    for load in job.in_service("loads", "bus"):
        load_mw[load.text("bus")] -= load.number("sign", -1) * load.values("p_set")
    shapes = defaultdict(list)
    for name, mw in load_mw.items():
        if mw.any():
            shapes[(np.round(mw / np.abs(mw).mean(), 6) + 0.0).tobytes()].append(name)
    series: dict[str, str | None] = {}
    if job.is_timed and shapes:
        job.series("load", np.sum(list(load_mw.values()), axis=0))
        for buses in shapes.values() if len(shapes) > 1 else ():
            series |= dict.fromkeys(buses, job.series(f"load {buses[0]}", np.sum([load_mw[b] for b in buses], axis=0)))
    for name, bus in job.buses.items():
        weight = float(np.abs(load_mw[name]).mean())
        if not job.is_timed and load_mw[name].mean() < 0:
            draft.leave_out("Negative loads, which need a series", name)
            weight = 0.0
        kv = bus.positive("v_nom", 1)
        draft.add("buses", bus.origin, name=name, kv=kv, load_weight=weight, load_series=series.get(name))


def add_branches(job: Translation) -> None:
    draft = job.draft
    draft.assume("A branch's limit is s_nom times s_max_pu, also after the loss of another")
    for kind, branch, (resistance, reactance, susceptance), size_mw in (*_lines(job), *_transformers(job)):
        limit_mw = np.minimum(size_mw * branch.values("s_max_pu", 1), UNLIMITED_MW)
        if not limit_mw.any():
            draft.leave_out("Branches without capacity", branch.name)
            continue
        name = draft.name(branch.name, kind)
        draft.add(
            "branches",
            branch.origin,
            name=name,
            from_bus=branch.text("bus0"),
            to_bus=branch.text("bus1"),
            limit_mw=float(limit_mw.max()),
            reactance_pu=reactance * BASE_MVA,
            resistance_pu=resistance * BASE_MVA,
            susceptance_pu=susceptance / BASE_MVA,
        )
        job.date(branch, name, "limit_mw", limit_mw, limit_mw.max())


def _lines(job: Translation) -> Iterator[tuple[str, Component, Impedance, float]]:
    """With the impedance in per unit on 1 MVA."""
    types = {name: (r, x, nanofarads * HERTZ) for name, (r, x, nanofarads) in LINE_TYPES.items()}
    for each in job.source.components("line_types"):
        charging = each.number("c_per_length") * each.number("f_nom", HERTZ)
        types[each.name] = each.number("r_per_length"), each.number("x_per_length"), charging
    for line in job.in_service("lines", "bus0", "bus1"):
        r, x, b = line.number("r"), line.number("x"), line.number("b")
        if kind := line.text("type"):
            if kind not in types:
                raise line.fault("type", f"{kind!r} is not known; add it to line_types, or clear it and give x")
            km, circuits = line.number("length"), line.positive("num_parallel", 1)
            r, x, b = types[kind]
            r, x, b = r * km / circuits, x * km / circuits, 2e-9 * math.pi * b * km * circuits
        bus = job.buses[line.text("bus0")]
        ohms = bus.positive("v_nom", 1) ** 2
        x = r if bus.text("carrier") == "DC" else x  # in a DC grid, the resistances divide the flow
        yield "Line", line, (r / ohms, x / ohms, b * ohms), line.size("s_nom")


def _transformers(job: Translation) -> Iterator[tuple[str, Component, Impedance, float]]:
    types = {each.name: each for each in job.source.components("transformer_types")}
    for each in job.in_service("transformers", "bus0", "bus1"):
        r, x, size_mw, tap = each.number("r"), each.number("x"), each.size("s_nom"), each.number("tap_ratio", 1)
        base_mva, shift = each.number("s_nom") or size_mw or 1.0, each.number("phase_shift")
        if name := each.text("type"):
            if (kind := types.get(name)) is None:
                raise each.fault("type", f"{name!r} is not known; add it to transformer_types, or clear it and give x")
            circuits, size_mw = each.positive("num_parallel", 1), kind.positive("s_nom", 0)
            r, z, base_mva = kind.number("vscr") / 100, kind.number("vsc") / 100, size_mw * circuits
            x, shift = math.sqrt(max(z * z - r * r, 0)), kind.number("phase_shift")
            tap = 1 + (each.number("tap_position") - kind.number("tap_neutral")) * kind.number("tap_step") / 100
        if shift:
            job.draft.leave_out("Phase shifts", each.name)
        yield "Transformer", each, (r * tap / base_mva, x * tap / base_mva, 0.0), size_mw


def add_links(job: Translation) -> None:
    for link in job.in_service("links", "bus0", "bus1"):
        size_mw = min(link.size("p_nom"), UNLIMITED_MW)
        least_mw, most_mw = size_mw * link.number("p_min_pu"), size_mw * link.number("p_max_pu", 1)
        if not (least_mw or most_mw):
            job.draft.leave_out("Links without capacity", link.name)
            continue
        job.ignore(link, efficiency=1, marginal_cost=0, ramp_limit_up=math.inf, ramp_limit_down=math.inf)
        if link.text("bus2") or link.flag("committable"):
            job.draft.leave_out("The further ports and the commitment of links", link.name)
        ends = link.text("bus0"), link.text("bus1")
        job.draft.add_link(link.origin, job.draft.name(link.name, "Link"), ends, least_mw, most_mw)
