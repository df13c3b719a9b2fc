"""The features of a load. Weather comes standardised."""

from collections.abc import Callable, Mapping

import numpy as np

from dayahead.arrays import Floats
from dayahead.forecast.calendar import Days
from dayahead.forecast.features.known import Rows, Timebase, either, mean_known, take, window_mean

SEQUENCE_HOURS = range(-10, 2)
_BENDS = (-1.2, -0.5, 0.2, 0.8, 1.4)
_SIMILAR_DAYS = 3


def of_days(days: Days) -> dict[str, Floats]:
    today = days.of_row
    workday_holiday = days.holiday & ~days.weekend
    flags = {f"day.weekday{each}": days.weekday[today] == each for each in range(7)}
    flags |= {"day.off": days.off[today], "day.holiday": days.holiday[today], "day.bridge": days.bridge[today]}
    for name, shift in (("before", 1), ("after", -1)):
        flags |= {f"day.{name}_holiday": workday_holiday[today + shift], f"day.{name}_off": days.off[today + shift]}
    flags["day.workday_holiday"] = workday_holiday[today]
    columns = {name: flag.astype(float) for name, flag in flags.items()}
    columns |= {f"then.holiday{back}": workday_holiday[today - back].astype(float) for back in (2, 3, 7, 14)}
    columns["then.holidays"] = np.mean([workday_holiday[today - back] for back in range(1, 8)], axis=0)
    similar = days.similar(_SIMILAR_DAYS)
    columns["then.similar_age"] = similar[0] / 7
    for name, flag in (days.seasons | {f"label.{label}": flag for label, flag in days.labels.items()}).items():
        columns[f"day.{name}"] = flag[today].astype(float)
        columns[f"then.{name}.yesterday"] = flag[today - 1].astype(float)
        columns[f"then.{name}.similar"] = np.mean([flag[today - back] for back in similar], axis=0)
    columns["day.year_end_workday"] = columns["day.year_end"] * (1 - columns["day.off"])
    return columns


def of_weather(weather: Mapping[str, Floats], main: str | None, days: Days, timebase: Timebase) -> dict[str, Floats]:
    """`main` is the temperature, where there is one."""
    if main is None:
        return {}
    similar = days.similar(_SIMILAR_DAYS)
    columns = _temperature(weather[main], similar, timebase)
    columns["hinge.off_day"] = columns["wx.main.mean3"] * days.off[days.of_row]
    columns["hinge.off_day_squared"] = columns["wx.main.mean3"] * columns["hinge.off_day"]
    for name, values in weather.items():
        if name != main:
            smooth = timebase.around(values, 2, 1)
            columns[f"wx.{name}"] = smooth
            columns[f"wx.{name}.mean24"] = timebase.around(values, 23)
            columns[f"hinge.{name}"] = in_heat = smooth * np.maximum(columns["wx.main.mean3"], 0)
            columns[f"change.{name}"] = change = smooth - _on_days(smooth, similar, timebase)
            columns[f"change.{name}.hours24"] = either(timebase.latest(change, 24), 0.0)
            columns[f"bend.{name}"] = in_heat - _on_days(in_heat, similar, timebase)
    return columns


def of_history(mw: Floats, scaled: Callable[[Floats], Floats], days: Days, timebase: Timebase) -> dict[str, Floats]:
    lags = timebase.known_days(mw, 14)
    alike = [timebase.known_on(mw, back) for back in days.similar(_SIMILAR_DAYS)]
    similar = either(mean_known(np.stack(alike)), mean_known(lags))
    base = scaled(similar)
    at_this_time = {f"day{back}": lags[back - 1] for back in (2, 3, 4, 5, 6, 7, 8, 14)}
    at_this_time |= {"last": either(lags[0], lags[1]), "similar1": alike[0], "week": mean_known(lags[1:8])}
    columns = {f"past.{name}": either(scaled(values) - base, 0.0) for name, values in at_this_time.items()}
    columns["past.similar"] = base
    columns["past.similar_day"] = window_mean(base, timebase.day_start, timebase.day_end)
    columns |= {f"past.similar{hours:+}": timebase.shifted(base, hours) - base for hours in (-3, -1, 1, 3)}
    surprise = scaled(mw) - base
    for hours in (1, 3, 9, 24):
        latest = scaled(timebase.latest(mw, hours))
        columns[f"past.hours{hours}"] = either(latest, 0.0)
        columns[f"past.hours{hours}.over_week"] = either(latest - scaled(timebase.latest(mw, hours, 7)), 0.0)
        columns[f"past.hours{hours}.over_similar"] = either(timebase.latest(surprise, hours), 0.0)
    columns["anchored"] = base + columns["past.hours24.over_similar"] / 2
    columns["past.evening"] = either(
        scaled(window_mean(mw, timebase.cut - timebase.steps(15), timebase.cut - timebase.steps(9))), 0.0
    )
    columns["past.day2.over_similar"] = either(timebase.known_on(surprise, 2), 0.0)
    columns["past.week_before"] = either(scaled(timebase.latest(np.abs(mw), 7 * 24, 7)), 0.0)
    for position, hours in enumerate(SEQUENCE_HOURS):
        columns[f"seq.{position:02}.similar"] = timebase.shifted(base, hours)
        columns[f"seq.{position:02}.last"] = timebase.shifted(columns["past.last"], min(hours, 0))
    return columns


def _temperature(now: Floats, similar: list[Rows], timebase: Timebase) -> dict[str, Floats]:
    present = 0 * now
    means = {hours: timebase.around(now, hours - 1) + present for hours in (3, 8, 24, 72)}
    by_day = np.flatnonzero(np.diff(timebase.day, prepend=-1))
    columns = {"wx.main": now, **{f"wx.main.mean{hours}": values for hours, values in means.items()}}
    columns |= {f"wx.main.change{hours:+}": timebase.shifted(now, hours) - now for hours in (-3, -1, 2)}
    columns["wx.main.day_max"] = np.fmax.reduceat(now, by_day)[timebase.day]
    columns["wx.main.day_min"] = np.fmin.reduceat(now, by_day)[timebase.day]
    columns["wx.main.day_mean"] = window_mean(now, timebase.day_start, timebase.day_end)
    for hours in (3, 24):
        columns[f"change.main.mean{hours}"] = _on_days(means[hours], similar, timebase) - means[hours]
        for back in (1, 2, 7):
            columns[f"change.main.mean{hours}.day{back}"] = _on_days(means[hours], [back], timebase) - means[hours]
    columns |= {f"wx.main.known{hours}": either(timebase.latest(now, hours), now) for hours in (3, 24, 168)}
    for number, bend in enumerate(_BENDS):
        for hours in (3, 8, 24):
            bent = _softly_above(means[hours], bend)
            then = _on_days(bent, similar, timebase)
            columns[f"bend.{number}.mean{hours}"] = bent - then
            columns[f"hinge.{number}.mean{hours}"] = bent
            if hours == 8:
                columns[f"bend.{number}.day2"] = _on_days(bent, [2], timebase) - then
                columns[f"bend.{number}.last"] = (
                    either(timebase.known_on(bent, 1), timebase.known_on(bent, 2), then) - then
                )
                columns[f"bend.{number}.week"] = either(mean_known(timebase.known_days(bent, 8)[1:]), then) - then
                for window in (3, 24):
                    columns[f"bend.{number}.hours{window}"] = either(timebase.latest(bent - then, window), 0.0)
    change = now - _on_days(now, similar, timebase)
    for window in (3, 24):
        columns[f"change.main.hours{window}"] = either(timebase.latest(change, window), 0.0)
    for position, hours in enumerate(SEQUENCE_HOURS):
        columns[f"seq.{position:02}.main"] = timebase.shifted(now, hours)
        columns[f"seq.{position:02}.main_change"] = timebase.shifted(change, hours)
    return columns


def _on_days(values: Floats, days_back: list[Rows] | list[int], timebase: Timebase) -> Floats:
    """The mean at the same clock time on earlier days; today's value if they have none."""
    return either(mean_known(np.stack([take(values, timebase.days_before(back)) for back in days_back])), values)


def _softly_above(values: Floats, bend: float) -> Floats:
    return (values - bend + np.hypot(values - bend, 0.3)) / 2
