"""RTS-GMLC's equipment as the rows of a site's tables."""

import math
from collections.abc import Iterator
from typing import Any

from dayahead.errors import InputError
from dayahead.importers.rts_gmlc.source import Source

Row = dict[str, Any]

GJ_PER_MMBTU = 1.055056
T_PER_LB = 0.45359237e-3
PLACEHOLDER = 9999
TECHNOLOGIES = {"CT": "gas turbine", "CC": "combined cycle", "STEAM": "steam", "NUCLEAR": "nuclear"}
PLANTS = {"WIND": "wind", "PV": "solar", "RTPV": "solar", "CSP": "solar", "HYDRO": "infeeds", "ROR": "infeeds"}
ASSUMED_TURBINE = {"backup_notice_min": 5, "off_notice_min": 20}
ASSUMED_STANDBY_PER_MW_H = 1.5

_HEATS = ("Hot", "Warm", "Cold")
_GENERATOR_NUMBERS = (
    *("PMin MW", "PMax MW", "Min Up Time Hr", "Min Down Time Hr", "Ramp Rate MW/Min", "Inertia MJ/MW"),
    *(f"Start Time {heat} Hr" for heat in _HEATS),
    *(f"Start Heat {heat} MBTU" for heat in _HEATS),
    *("Non Fuel Start Cost $", "Fuel Price $/MMBTU", "VOM", "HR_avg_0", "Output_pct_0"),
    *("Emissions CO2 Lbs/MMBTU", "Storage Roundtrip Efficiency"),
)
_BREAKPOINTS = [(f"Output_pct_{k}", f"HR_incr_{k}") for k in range(1, 5)]


def generators(source: Source) -> list[Row]:
    optional = [column for pair in _BREAKPOINTS for column in pair]
    return source.table("gen", ("GEN UID", "Bus ID", "Unit Type", "Fuel"), _GENERATOR_NUMBERS, optional)


def area_series(area: str) -> str:
    return f"load_area_{area}_mw"


def site_tables(source: Source) -> dict[str, list[Row]]:
    """Synchronous condensers make no power, and are left out."""
    fleet = generators(source)
    thermal = [each for each in fleet if each["Unit Type"] in TECHNOLOGIES]
    tables = {
        "units": [_unit(each) for each in thermal],
        "curves": [point for each in thermal for point in _curve(each)],
        "storage": [_battery(source, each) for each in fleet if each["Unit Type"] == "STORAGE"],
        **{name: [_plant(each) for each in fleet if PLANTS.get(each["Unit Type"]) == name] for name in PLANTS.values()},
        **_network(source),
    }
    return {name: rows for name, rows in tables.items() if rows}


def _unit(gen: Row) -> Row:
    turbine, full = gen["Unit Type"] == "CT", _curve(gen)[-1]
    co2_t_per_h = full["fuel_gj_per_h"] / GJ_PER_MMBTU * gen["Emissions CO2 Lbs/MMBTU"] * T_PER_LB
    return {
        "name": gen["GEN UID"],
        "bus": gen["Bus ID"],
        "station": f"Bus {gen['Bus ID']}",
        "technology": TECHNOLOGIES[gen["Unit Type"]],
        "fuel": "gas" if gen["Fuel"] == "NG" else gen["Fuel"].lower(),
        "min_mw": gen["PMin MW"],
        "max_mw": gen["PMax MW"],
        "fuel_price_per_gj": gen["Fuel Price $/MMBTU"] / GJ_PER_MMBTU,
        "cost_per_mwh": gen["VOM"],
        **dict(_start_costs(gen)),
        "min_up_h": gen["Min Up Time Hr"],
        "min_down_h": gen["Min Down Time Hr"],
        "ramp_up_mw_per_min": gen["Ramp Rate MW/Min"],
        "ramp_down_mw_per_min": gen["Ramp Rate MW/Min"],
        "co2_t_per_mwh": round(co2_t_per_h / full["mw"], 4) if full["mw"] else 0,
        "inertia_s": gen["Inertia MJ/MW"],
        "initial_state": "off" if turbine or gen["Fuel"] == "Oil" else "online",
        **(ASSUMED_TURBINE | {"standby_cost_per_h": ASSUMED_STANDBY_PER_MW_H * gen["PMax MW"]} if turbine else {}),
    }


def _start_costs(gen: Row) -> Iterator[tuple[str, float]]:
    """The first cost is that of the coldest start that the minimum down time alone brings about."""
    after_h = {heat: gen[f"Start Time {heat} Hr"] for heat in _HEATS}
    passed = [heat for heat, hours in after_h.items() if hours <= gen["Min Down Time Hr"] or hours == PLACEHOLDER]
    first, *later = _HEATS[_HEATS.index(passed[-1]) if passed else 0 :]

    def cost(heat: str) -> float:
        return round(gen[f"Start Heat {heat} MBTU"] * gen["Fuel Price $/MMBTU"] + gen["Non Fuel Start Cost $"], 2)

    yield "start_cost", cost(first)
    for heat in later:
        yield f"{heat.lower()}_start_cost", cost(heat)
        yield f"{heat.lower()}_after_h", after_h[heat]


def _curve(gen: Row) -> list[Row]:
    """Heat rates are in BTU a kWh: the average at the first point, and the incremental up to each later one."""
    mw = round(gen["Output_pct_0"] * gen["PMax MW"], 4)
    points = [(mw, mw * gen["HR_avg_0"] / 1000)]
    for share, rate in _BREAKPOINTS:
        if not math.isnan(gen[share] + gen[rate]):
            (low_mw, mmbtu_per_h), mw = points[-1], round(gen[share] * gen["PMax MW"], 4)
            points.append((mw, mmbtu_per_h + (mw - low_mw) * gen[rate] / 1000))
    return [{"unit": gen["GEN UID"], "mw": mw, "fuel_gj_per_h": burn * GJ_PER_MMBTU} for mw, burn in points]


def _plant(gen: Row) -> Row:
    return {
        "name": gen["GEN UID"],
        "bus": gen["Bus ID"],
        "capacity_mw": gen["PMax MW"],
        "must_take": gen["Unit Type"] in ("RTPV", "HYDRO", "ROR"),
        "single_infeed": False,
    }


def _battery(source: Source, gen: Row) -> Row:
    stores = source.table("storage", ("GEN UID", "position"), ("Max Volume GWh", "Initial Volume GWh"))
    head = next((row for row in stores if (row["GEN UID"], row["position"]) == (gen["GEN UID"], "head")), None)
    if head is None:
        raise InputError(f"{source.folder / 'SourceData' / 'storage.csv'}: has no head row for {gen['GEN UID']}")
    each_way = round(math.sqrt(max(gen["Storage Roundtrip Efficiency"], 0) / 100), 6)
    return {
        "name": gen["GEN UID"],
        "bus": gen["Bus ID"],
        "power_mw": gen["PMax MW"],
        "energy_mwh": 1000 * head["Max Volume GWh"],
        "initial_mwh": 1000 * head["Initial Volume GWh"],
        "charge_efficiency": each_way,
        "discharge_efficiency": each_way,
    }


def _network(source: Source) -> dict[str, list[Row]]:
    ends = ("UID", "From Bus", "To Bus")
    buses = source.table("bus", ("Bus ID", "Bus Type", "Area"), ("BaseKV", "MW Load"))
    branches = source.table("branch", ends, ("R", "X", "B", "Cont Rating", "LTE Rating", "Tr Ratio"))

    def joining(row: Row) -> Row:
        return {"name": row["UID"], "from_bus": row["From Bus"], "to_bus": row["To Bus"]}

    return {
        "buses": [
            {"name": b["Bus ID"], "kv": b["BaseKV"], "load_weight": b["MW Load"], "load_series": area_series(b["Area"])}
            for b in sorted(buses, key=lambda bus: bus["Bus Type"] != "Ref")
        ],
        "branches": [
            joining(row)
            | {"limit_mw": row["Cont Rating"], "emergency_mw": row["LTE Rating"]}
            | {"reactance_pu": row["X"] * (row["Tr Ratio"] or 1), "resistance_pu": row["R"], "susceptance_pu": row["B"]}
            for row in branches
        ],
        "links": [joining(row) | {"limit_mw": row["MW Load"]} for row in source.table("dc_branch", ends, ("MW Load",))],
    }
