"""Storage: the state-of-charge balance, a binary `z` that allows one direction at a time, and reserve `q`.

e[t] = e[t-1] + step_h * (charge_efficiency * c[t] - d[t] / discharge_efficiency)
d[t] <= power_mw * z[t],  c[t] <= power_mw * (1 - z[t]),  d[t] - c[t] + q[t] <= power_mw
duration * q[t] <= discharge_efficiency * (min(e[t-1], e[t]) - min_mwh)
e[last] + slack >= final_mwh
"""

from dayahead.schedule.milp.groups import Term
from dayahead.schedule.milp.model import Model
from dayahead.system.assets import Storage


def add(model: Model) -> None:
    for store, ratings_mw in zip(model.problem.storage, model.problem.storage_power_mw.tolist(), strict=True):
        power, energy, discharging = [], [store.initial_mwh], []
        for t, rating_mw in enumerate(ratings_mw):
            charge = model.variable("charge_mw", t, 0, rating_mw, owner=store)
            discharge = model.variable("discharge_mw", t, 0, rating_mw, owner=store)
            discharging.append(model.variable("discharging", t, 0, 1, integer=True, owner=store))
            model.add_constraint(discharge <= rating_mw * discharging[t], "discharge", t, store)
            model.add_constraint(charge <= rating_mw * (1 - discharging[t]), "charge", t, store)
            energy.append(model.variable("energy_mwh", t, store.min_mwh, store.energy_mwh, owner=store))
            stored_mw = store.charge_efficiency * charge - discharge / store.discharge_efficiency
            model.add_constraint(energy[t + 1] == energy[t] + model.step_h * stored_mw, "energy_balance", t, store)
            model.add_cost(store.cost_per_mwh * model.step_h * discharge)
            power.append(discharge - charge)
            model.injections[t][store.bus].append(power[t])
            model.add_spinning(store, t, _spinning(model, store, t, rating_mw, power[t], energy[t:]))
        _final_target(model, store, energy[-1])
        model.storage_mw.append(power)
        model.storage_mwh.append(energy[1:])
        model.discharging.append(discharging)


def _final_target(model: Model, store: Storage, energy: Term) -> None:
    if store.final_mwh > store.min_mwh:
        short = model.add_slack("storage_target", model.intervals[-1], store.final_mwh - store.min_mwh, store)
        model.add_constraint(energy + short >= store.final_mwh, "final_energy", model.intervals[-1], store)


def _spinning(model: Model, store: Storage, t: int, rating_mw: float, power: Term, ends_mwh: list[Term]) -> Term:
    if t == 0 and store.initial_mwh < store.min_mwh:
        return 0.0
    spinning = model.variable("spinning_mw", t, 0, 2 * rating_mw, owner=store)
    model.add_constraint(power + spinning <= rating_mw, "reserve_power", t, store)
    for mwh in ends_mwh:
        model.add_constraint(
            model.problem.reserve.duration_h * spinning <= store.discharge_efficiency * (mwh - store.min_mwh),
            "reserve_energy",
            t,
            store,
        )
    return spinning
