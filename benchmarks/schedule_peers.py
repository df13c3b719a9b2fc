"""Solves one pglib-uc case with a peer, on HiGHS with one thread: schedule_peers.py egret|pypsa CASE GAP SECONDS OUT"""

import json
import sys
from pathlib import Path


def egret(case: Path, gap: float, limit_s: float) -> dict:
    """Egret's tight model, with its slacks closed. Its own solver options do not reach HiGHS, so Pyomo passes them."""
    from egret.models.unit_commitment import create_tight_unit_commitment_model
    from egret.parsers.pglib_uc_parser import create_ModelData
    from pyomo.contrib.solver.solvers.highs import Highs
    from pyomo.core import Var

    model = create_tight_unit_commitment_model(create_ModelData(str(case)))
    for variable in model.component_data_objects(Var):
        if variable.parent_component().local_name.endswith(("LoadGenerateMismatch", "ReserveShortfall")):
            variable.bounds = 0, 0
    result = Highs().solve(
        model,
        rel_gap=gap,
        time_limit=limit_s,
        threads=1,
        load_solutions=False,
        raise_exception_on_nonoptimal_result=False,
    )
    return {"objective": result.incumbent_objective, "bound": result.objective_bound}


def pypsa(case: Path, gap: float, limit_s: float) -> dict:
    """An easier problem: no reserve, one start cost, a straight cost curve, and ramps on the whole output."""
    import pandas as pd
    import pypsa

    data = json.loads(case.read_text())
    units = pd.DataFrame(data["thermal_generators"]).T.infer_objects()
    size = units.power_output_maximum
    first, last = (pd.DataFrame(list(units.piecewise_production.str[end]), units.index) for end in (0, -1))
    price = ((last.cost - first.cost) / (last.mw - first.mw)).fillna(0.0)
    network = pypsa.Network()
    network.set_snapshots(range(data["time_periods"]))
    network.add("Bus", "bus")
    network.add("Load", "load", bus="bus", p_set=pd.Series(data["demand"], network.snapshots, float))
    network.add(
        "Generator",
        units.index,
        bus="bus",
        committable=True,
        p_nom=size,
        p_min_pu=units.power_output_minimum / size,
        marginal_cost=price,
        stand_by_cost=first.cost - price * first.mw,
        start_up_cost=units.startup.str[0].str["cost"],
        min_up_time=units.time_up_minimum.where(units.must_run == 0, units.time_up_t0 + data["time_periods"]),
        min_down_time=units.time_down_minimum,
        up_time_before=units.time_up_t0,
        down_time_before=units.time_down_t0,
        ramp_limit_up=(units.ramp_up_limit / size).clip(upper=1),
        ramp_limit_down=(units.ramp_down_limit / size).clip(upper=1),
        ramp_limit_start_up=(units.ramp_startup_limit / size).clip(upper=1),
        ramp_limit_shut_down=(units.ramp_shutdown_limit / size).clip(upper=1),
    )
    if plants := data["renewable_generators"]:
        least, most = (
            pd.DataFrame({name: plant[key] for name, plant in plants.items()}, network.snapshots)
            for key in ("power_output_minimum", "power_output_maximum")
        )
        network.add("Generator", most.columns, bus="bus", p_nom=1.0, p_min_pu=least, p_max_pu=most)
    network.optimize(solver_name="highs", io_api="direct", mip_rel_gap=gap, time_limit=limit_s, threads=1)
    info = network.model.solver_model.getInfo()
    return {"objective": info.objective_function_value, "bound": info.mip_dual_bound}


if __name__ == "__main__":
    peer, case, gap, limit_s, out = sys.argv[1:]
    Path(out).write_text(json.dumps({"egret": egret, "pypsa": pypsa}[peer](Path(case), float(gap), float(limit_s))))
