"""Output that is not committed: anything from what must be taken up to what is available."""

from dayahead.schedule.milp.model import Model


def add(model: Model) -> None:
    for plant in model.problem.renewables:
        limits = zip(model.intervals, plant.must_take_mw.tolist(), plant.available_mw.tolist(), strict=True)
        power = [most if least >= most else model.variable(t, least, most) for t, least, most in limits]
        model.renewable_mw.append(power)
        for t in model.intervals:
            model.injections[t][plant.bus].append(power[t])
