"""How likely a schedule is to lose load through errors of the forecasts."""

import numpy as np

from dayahead.forecast.paths import draw_paths
from dayahead.forecast.result import Forecast
from dayahead.plan.document import Risk
from dayahead.plan.findings import rounded
from dayahead.schedule.problem import Problem
from dayahead.schedule.result import Schedule
from dayahead.system.site import Site

PATHS = 2000


def risk(site: Site, problem: Problem, schedule: Schedule, forecast: Forecast, count: int) -> Risk:
    """Load is lost where a path's net load passes the scheduled output and all that is held in reserve.

    Trips and line limits are the stress test's part.
    """
    paths = draw_paths(forecast, problem.horizon.step_h, PATHS)
    net_mw = problem.load_mw[:, None] + sum(
        paths[name] - forecast.series[name].mw[:, None] for name in site.load_series
    )
    for plant, scheduled in zip(site.plants, problem.renewables, strict=True):
        point_mw = forecast.series[plant.target.series].mw
        left = np.divide(scheduled.available_mw, point_mw, out=np.ones_like(point_mw), where=point_mw != 0)
        net_mw = net_mw - left[:, None] * paths[plant.target.series]  # an outage takes its share of every path
    tables = (
        schedule.power_mw,
        schedule.spinning_mw,
        schedule.backup_mw,
        schedule.storage_mw,
        schedule.storage_spinning_mw,
    )
    most_mw = np.sum([row for table in tables for row in table], axis=0) + sum(
        load.max_mw for load in problem.interruptible
    )
    lost_mw = np.maximum(net_mw - most_mw[:, None], 0)[:count]
    return Risk(
        paths=PATHS,
        loss_of_load_probability=float((lost_mw > 1e-3).any(axis=0).mean()),
        expected_unserved_mwh=round(float(lost_mw.sum(axis=0).mean()) * problem.horizon.step_h, 3),
        interval_probability=rounded((lost_mw > 1e-3).mean(axis=1), count),
    )
