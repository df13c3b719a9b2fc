from typing import Annotated

import typer

from dayahead.cli.common import STUDIES, AsJson, require_outputs, say
from dayahead.cli.studies import Examples, Report, StudyFile
from dayahead.files import write_atomically

PANEL = STUDIES


def command(
    study: StudyFile = None,
    years: Annotated[int | None, typer.Option(metavar="N", min=1, max=100_000, help="Instead of the study's.")] = None,
    cluster: Annotated[str | None, typer.Option(metavar="ADDRESS", help="A Dask scheduler to run on.")] = None,
    json: AsJson = False,
    report: Report = None,
    examples: Examples = None,
) -> None:
    """Test a plant of base generation, wind, storage and a flexible load in many synthetic wind years.

    Example: `dayahead hybrid --examples mine`, then `dayahead hybrid mine/hybrid.toml --report plant.html`
    """
    from dayahead_training.studies.examples import study_or_example, write_examples
    from dayahead_training.studies.hybrid.report import render_html, summary
    from dayahead_training.studies.hybrid.run import read_study, simulate

    if examples:
        print(*write_examples(examples), sep="\n")
        return
    with study_or_example(study, "hybrid.toml") as path:
        plant = read_study(path)
        require_outputs({"--report": report}, [path, plant.wind.file])
        result = simulate(plant.model_copy(update={"years": years or plant.years}), path, cluster, say)
    print(result.to_json() if json else summary(result))
    if report:
        write_atomically(report, render_html(result))
