"""Zonal reserve: the least spinning reserve that the resources of a zone hold together.

sum(r[t] of the zone's members) + slack[t] >= spinning_mw
"""

from dayahead.requirements import Requirement
from dayahead.schedule.milp.model import Model


def add(model: Model) -> None:
    for zone in model.problem.reserve.zones:
        for t in model.intervals:
            short = model.add_slack(Requirement.ZONE.value, t, zone.spinning_mw, zone)
            model.add_constraint(sum(model.zonal[zone.name, t], short) >= zone.spinning_mw, "zone", t, zone)
