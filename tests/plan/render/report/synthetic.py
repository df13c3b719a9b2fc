"""A made-up plan of any size, with every optional part. Its figures are chosen to be recognised, not to balance."""

from datetime import date, timedelta
from zoneinfo import ZoneInfo

from dayahead.plan.document import Plan
from dayahead.system.time import OperatingDay


def synthetic_plan(names=("A", "B", "C"), day=date(2026, 6, 1), zone="Asia/Riyadh", step_min=60, **changes):
    """The first unit is always online; the others cycle through the states. The load peaks in interval 15."""
    horizon = OperatingDay(day, ZoneInfo(zone)).horizon(timedelta(minutes=step_min))
    times = [horizon.at(t) for t in range(horizon.count)]

    def flat(value):
        return [value] * len(times)

    def unit(n):
        cycle = ("online", "backup", "off", "unavailable")
        states = [cycle[(n + t * step_min // 360) % 4 if n else 0] for t in range(len(times))]
        return {
            "state": states,
            "power_mw": [80 * (state == "online") for state in states],
            "spinning_mw": [20 * (state == "online") for state in states],
            "backup_mw": [60 * (state == "backup") for state in states],
            "station": f"Station {n // 25}",
            "technology": "gas turbine",
            "fuel": "gas",
            "max_mw": 100,
            "reason": f"Reason number {n}.",
        }

    def stressed(t):
        cells = {"station_mw": {"Station 0": 900}, "called_mw": {names[-1]: 45}, "unserved_mw": 0}
        return {"time": times[t], "load_mw": 1000, "wind_mw": 50, "solar_mw": 0, **cells}

    units = {name: unit(n) for n, name in enumerate(names)}
    load = [1234 - 5 * abs(t - 15) for t in range(len(times))]
    start = {"units": {names[0]: {"online": True, "for_h": 9, "power_mw": 80}}, "storage_mwh": {}}
    parts = {"running": 900_000, "start": 87_000, "standby": 654, "co2": 0, "storage": 0, "interruption": 0}
    line = {"branch": "North-South", "after_loss_of": "East-West", "flow_mw": -480, "limit_mw": 480}
    ac = {"voltage_pu": {"North": 1.02, "South": 0.97}, "loading_pct": {"North-South": 78}, "losses_mw": 12}
    document = {
        "site": "Synthetic",
        "simulated": True,
        "day": day,
        "timezone": zone,
        "revision": 1,
        "created_at": times[0] - timedelta(hours=14),
        "status": "ok",
        "notes": [],
        "shortfalls": [],
        "step_min": step_min,
        "times": times,
        "load_mw": load,
        "unserved_mw": flat(0),
        "required": {"spinning_mw": flat(100), "total_mw": flat(300), "policy": "quantile", "response_min": 10},
        "held": {"spinning_mw": [107 if t == 4 else 150 for t in range(len(times))], "backup_mw": flat(220)},
        "units": units,
        "renewables": {"Farm": {"available_mw": flat(210), "power_mw": flat(200), "kind": "wind"}},
        "storage": {"Battery": {"power_mw": flat(-10), "energy_mwh": flat(5), "spinning_mw": flat(0)}},
        "interrupted_mw": {},
        "cost": {"total": 987_654, "currency": "USD", **parts},
        "co2_t": 4321,
        "renewable_share": 0.175,
        "savings": {"fuel_cost": 55_000, "total_cost": 51_000, "co2_t": -12, "unserved_mwh": 0},
        "solver": {"gap": 0.004, "seconds": 3, "method": "milp"},
        "forecasts": {
            "load_mw": {
                "kind": "load",
                "mw": load,
                "quantiles": {"q05": [mw - 50 for mw in load], "q95": [mw + 50 for mw in load]},
                "members": {"first": load, "second": flat(None)},
                "weights": {"first": flat(1), "second": flat(None)},
            }
        },
        "backup_list": [
            [{"unit": name, "notice_min": 8, "deliverable_mw": 60} for name in names if units[name]["backup_mw"][t]]
            for t in range(len(times))
        ],
        "stress": [{"name": "Half the wind", "peak": stressed(15), "off_peak": stressed(0), "worst_unserved_mw": 0}],
        "prices_per_mwh": {"North": flat(20), "South": flat(35)},
        "network": {
            "branches": {
                "East-West": {"from_bus": "East", "to_bus": "West", "limit_mw": 400, "flow_mw": flat(100)},
                "North-South": {"from_bus": "North", "to_bus": "South", "limit_mw": 400, "flow_mw": flat(-300)},
            },
            "links": {},
            "binding": [{"time": times[t], **line} for t in (14, 15)],
            "ac": [{"time": times[15], "converged": True, **ac}, {"time": times[0], "converged": False, **ac}],
        },
        "end": start,
        "provenance": {
            "version": "0",
            "as_of": times[0] - timedelta(hours=14),
            "stored_by": times[0] - timedelta(hours=14),
            "inputs_sha256": "",
            "model_version": None,
            "model_sha256": None,
            "settings": changes.pop("settings", {}),
            "events": [{"unit": names[-1], "start": times[0], "end": times[5], "reason": "Leak", "available_mw": 40}],
            "start": start,
            "start_source": "the tables",
        },
    }
    return Plan.model_validate(document | changes)
