from typing import Annotated, Literal

import typer

from dayahead.cli.common import STUDIES, AsJson, require_outputs, say
from dayahead.cli.studies import Examples, Report, StudyFile
from dayahead.files import write_atomically

PANEL = STUDIES


def command(
    study: StudyFile = None,
    method: Annotated[
        Literal["milp", "pso", "hho", "ga"], typer.Option(help="`milp` is exact; the others are searches.")
    ] = "milp",
    json: AsJson = False,
    report: Report = None,
    examples: Examples = None,
) -> None:
    """Find the cheapest PV, wind and battery system that supplies a load.

    Example: `dayahead size --examples mine`, then `dayahead size mine/off-grid.toml --report sizes.html`
    """
    from dayahead_training.studies.examples import study_or_example, write_examples
    from dayahead_training.studies.sizing.report import render_html, summary
    from dayahead_training.studies.sizing.run import read_case, size

    if examples:
        print(*write_examples(examples), sep="\n")
        return
    with study_or_example(study, "off-grid.toml") as path:
        case = read_case(path)
    require_outputs({"--report": report}, case.files)
    result, operation = size(case, method, say)
    print(result.to_json() if json else summary(result))
    if report:
        write_atomically(report, render_html(case, result, operation))
