"""A hybrid plant's result, for the terminal and as a page."""

from dayahead.charts import Pages, number
from dayahead_training.studies.histogram import histogram
from dayahead_training.studies.hybrid.run import Result

TITLES = {
    "mean_wind_mw": "Mean wind output, MW",
    "mean_flexible_load_mw": "Mean flexible load, MW",
    "largest_ramp_up_mw_per_min": "Largest ramp up, MW/min",
    "largest_ramp_down_mw_per_min": "Largest ramp down, MW/min",
    "export_missed_h_per_year": "Export missed, h a year",
    "export_missed_mwh_per_year": "Export missed, MWh a year",
    "curtailed_mwh_per_year": "Curtailed, MWh a year",
}
_CHARTED = ("mean_wind_mw", "largest_ramp_up_mw_per_min", "largest_ramp_down_mw_per_min", "export_missed_h_per_year")
_COLUMNS = ("mean", "std", "p05", "p95", "max")


def summary(result: Result) -> str:
    lines = [f"{result.name}: {result.years:,} synthetic years at {result.step_min:g} minutes", ""]
    lines.append(" " * 26 + "".join(f"{column:>11}" for column in _COLUMNS))
    for figure, title in TITLES.items():
        spread = result.distribution(figure)
        lines.append(f"{title:26}" + "".join(f" {number(spread[column], 3):>10}" for column in _COLUMNS))
    lines += ["", f"The export is missed in {result.share_of_years_missing_export:.1%} of the years."]
    return "\n".join(lines + [f"note: {note}" for note in result.notes])


def render_html(result: Result) -> str:
    wind, up, down, missed = map(result.distribution, _CHARTED)
    figures = [
        ("Mean wind output", number(wind["mean"], 3), f"MW, with a deviation of {number(wind['std'], 3)} among years"),
        ("Largest ramp up", number(up["p95"], 3), "MW/min, passed in 1 year of 20"),
        ("Largest ramp down", number(down["p95"], 3), "MW/min, passed in 1 year of 20"),
        (
            "Export missed",
            number(missed["mean"], 2),
            f"h a year; in {result.share_of_years_missing_export:.1%} of years",
        ),
    ]
    varying = (figure for figure in _CHARTED if result.by_year[figure].any())
    charts = {TITLES[figure]: histogram(result.by_year[figure].to_numpy(), TITLES[figure]) for figure in varying}
    return Pages("dayahead_training.studies").render(
        "hybrid.html", result=result, figures=figures, charts=charts, titles=TITLES
    )
