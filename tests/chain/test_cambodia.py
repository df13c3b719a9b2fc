"""A real grid with dams and imports, planned day after day with no table edited."""

from datetime import date, timedelta
from itertools import pairwise

import pytest

from dayahead.audit import audit_site
from dayahead.chain import make_plan, publish
from dayahead.system.site import load_site
from tests.cambodia import RESERVOIRS, write_cambodia


@pytest.mark.slow
@pytest.mark.parametrize(("first", "shares"), [(date(2016, 4, 4), (0.05, 0.35)), (date(2016, 9, 19), (0.5, 1))])
def test_a_dry_and_a_wet_week(shared, tmp_path, first, shares):
    site, plans = load_site(write_cambodia(shared / "data" / "cambodia", tmp_path, first, 7)), []
    for day in (first + timedelta(days) for days in range(7)):
        plans.append(publish(site, make_plan(site, day, as_of=site.day(day).issued_at(site.settings.issue_time))))
    assert [(plan.status, plan.solver.method) for plan in plans] == [("ok", "milp")] * 7
    assert not [finding for day in audit_site(tmp_path) for finding in day.findings]
    for before, after in pairwise(plans):
        for name in RESERVOIRS:
            assert after.opening.storage_mwh[name] == pytest.approx(before.hydro[name].energy_mwh[-1], abs=1e-3)
    hydro_mwh = sum(sum(plant.power_mw) for plan in plans for plant in plan.hydro.values())
    assert shares[0] < hydro_mwh / sum(sum(plan.load_mw) for plan in plans) < shares[1]
