import csv
import io

import openpyxl

from dayahead.plan.render.tables import plan_csv, plan_xlsx
from tests.plan.render.report.synthetic import synthetic_plan

NAMES = ["=SUM(A1:A2)", "وحدة 1", 'Quote ", and comma']


def test_csv_has_every_unit_in_every_interval_and_no_formula():
    plan = synthetic_plan(NAMES)
    rows = [row for row in csv.DictReader(io.StringIO(plan_csv(plan)[1:])) if row["kind"] == "thermal"]
    assert [row["name"] for row in rows] == ["'" + NAMES[0], *NAMES[1:]] * len(plan.times)
    assert [float(row["power_mw"]) for row in rows[1::3]] == plan.units[NAMES[1]].power_mw


def test_xlsx_keeps_names_as_text():
    book = openpyxl.load_workbook(io.BytesIO(plan_xlsx(synthetic_plan(NAMES))))
    assert set(NAMES) <= {cell.value for cell in book["Schedule"]["B"]}
    assert not [cell for sheet in book for row in sheet for cell in row if cell.data_type == "f"]
