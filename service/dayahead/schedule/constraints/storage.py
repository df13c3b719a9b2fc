"""Storage: one direction in each interval, the energy balance, and reserve only while it holds the energy."""

from dayahead.schedule.milp.groups import Term
from dayahead.schedule.milp.model import Model
from dayahead.system.assets import Storage


def add(model: Model) -> None:
    for store in model.problem.storage:
        power, energy, discharging = [], [store.initial_mwh], []
        for t in model.intervals:
            charge, discharge = model.variable(t, 0, store.power_mw), model.variable(t, 0, store.power_mw)
            discharging.append(model.variable(t, 0, 1, integer=True))
            model.add_constraint(discharge <= store.power_mw * discharging[t])
            model.add_constraint(charge <= store.power_mw * (1 - discharging[t]))
            energy.append(model.variable(t, store.min_mwh, store.energy_mwh))
            stored_mw = store.charge_efficiency * charge - discharge / store.discharge_efficiency
            model.add_constraint(energy[t + 1] == energy[t] + model.step_h * stored_mw)
            model.add_cost(store.cost_per_mwh * model.step_h * discharge)
            power.append(discharge - charge)
            model.injections[t][store.bus].append(power[t])
            model.spinning[t].append(_spinning(model, store, t, power[t], energy[t:]))
        _final_target(model, store, energy[-1])
        model.storage_mw.append(power)
        model.storage_mwh.append(energy[1:])
        model.discharging.append(discharging)


def _final_target(model: Model, store: Storage, energy: Term) -> None:
    if store.final_mwh > store.min_mwh:
        short = model.add_slack("storage_target", model.intervals[-1], store.final_mwh - store.min_mwh)
        model.add_constraint(energy + short >= store.final_mwh)


def _spinning(model: Model, store: Storage, t: int, power: Term, ends_mwh: list[Term]) -> Term:
    if t == 0 and store.initial_mwh < store.min_mwh:
        return 0.0
    spinning = model.variable(t, 0, 2 * store.power_mw)
    model.add_constraint(power + spinning <= store.power_mw)
    for mwh in ends_mwh:
        model.add_constraint(
            model.problem.reserve.duration_h * spinning <= store.discharge_efficiency * (mwh - store.min_mwh)
        )
    return spinning
