"""Ways to weigh the members. The default is a zero-order Takagi-Sugeno fuzzy system."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Literal

import numpy as np
from pydantic import BaseModel, ConfigDict, NonNegativeFloat, PositiveFloat

from dayahead.arrays import Floats
from dayahead.forecast.features.known import ratio

Combiner = Literal["fuzzy", "pso", "fixed"]
Variable = Literal["time of day", "weather", "day", "recent error"]

_MEANINGS = {
    "time of day": "local hour",
    "weather": "distance from the last week's weather, in standard deviations",
    "day": "1 on a holiday or special day, 0.5 beside one",
    "recent error": "a member's recent over its usual error, against the other members'",
}
_STANDBY_WEIGHT = 1e-4


class Stored(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)


@dataclass(frozen=True)
class Context:
    """The crisp inputs of the fuzzy system, by row. `recent_error` has a column a member."""

    hour: Floats
    weather: Floats
    day: Floats
    recent_error: Floats


class Rule(Stored):
    """If every variable of `when` is in the set named, the members get these weights."""

    when: dict[Variable, str]
    weights: dict[str, NonNegativeFloat]


class FuzzySystem(Stored):
    """A zero-order Takagi-Sugeno fuzzy system (Takagi and Sugeno 1985) whose output is the members' weights.

    `weight[t, m] = trust[t, m] * sum(firing[t, r] * consequent[r, m] for each rule r)`, for row `t` and member `m`. The
    fuzzy combiner is that of Aljahdali (2019), who does not publish a rule base, so the rules are ours.
    """

    sets: dict[Variable, dict[str, list[tuple[float, float]]]]
    """Each membership function, as the corners (value, degree) of a line that is level beyond its ends."""
    rules: list[Rule]
    trust: dict[str, PositiveFloat]
    """If a member's recent error is in this set, its weight is multiplied by this."""

    def weights(self, context: Context) -> Floats:
        consequents = np.array([list(rule.weights.values()) for rule in self.rules])
        return self.firing(context) @ consequents * self.trust_in_members(context)

    def firing(self, context: Context) -> Floats:
        """Each rule's share of the firing strength, by row. AND is the product."""
        crisp = {"time of day": context.hour, "weather": context.weather, "day": context.day}
        strength = np.column_stack(
            [
                np.prod([self._degree(variable, name, crisp[variable]) for variable, name in rule.when.items()], axis=0)
                for rule in self.rules
            ]
        )
        return strength / strength.sum(axis=1, keepdims=True)

    def trust_in_members(self, context: Context) -> Floats:
        degrees = np.stack([self._degree("recent error", name, context.recent_error) for name in self.trust])
        return np.average(np.broadcast_to(np.reshape(list(self.trust.values()), (-1, 1, 1)), degrees.shape), 0, degrees)

    def describe_sets(self) -> list[str]:
        return [
            f"{variable} ({_MEANINGS[variable]}) is {name}: " + ", ".join(f"{y:g} at {x:g}" for x, y in corners)
            for variable, sets in self.sets.items()
            for name, corners in sets.items()
        ]

    def describe_rules(self) -> list[str]:
        lines = []
        for rule in self.rules:
            condition = " AND ".join(f"{variable} is {name}" for variable, name in rule.when.items())
            ranked = sorted(rule.weights.items(), key=lambda pair: -pair[1])
            lines.append(f"IF {condition} THEN weigh " + ", ".join(f"{m} {w:.0%}" for m, w in ranked if w >= 0.005))
        trust = "IF a member's recent error is {} THEN multiply its weight by {:g}"
        return lines + [trust.format(*pair) for pair in self.trust.items()]

    def _degree(self, variable: Variable, name: str, value: Floats) -> Floats:
        return np.interp(value, *np.transpose(self.sets[variable][name]))


class Combiners(Stored):
    """Three linear forecast combinations, `forecast[t] = sum(weight[t, m] * member[t, m])`, after Aljahdali (2019).

    The `fixed` weights are set beforehand, the `pso` weights are constants fitted by particle swarm, and the `fuzzy`
    weights change from row to row.
    """

    fixed: dict[str, NonNegativeFloat]
    pso: dict[str, NonNegativeFloat]
    fuzzy: FuzzySystem

    def weights(self, combiner: Combiner, context: Context) -> Floats:
        """By row and member, before any member drops out."""
        if combiner == "fuzzy":
            return self.fuzzy.weights(context)
        constant: Mapping[str, float] = {"fixed": self.fixed, "pso": self.pso}[combiner]
        return np.tile(list(constant.values()), (len(context.hour), 1))


def among_present(weights: Floats, forecasts: Floats, usual_error: Floats) -> Floats:
    """Weights that sum to 1 over the members that gave a forecast; NaN where none did.

    Every member keeps a trace of weight, by its accuracy, so that the best of the rest take over from those that fail.
    """
    standby = _STANDBY_WEIGHT * (usual_error.min() / usual_error) ** 4
    present = np.where(np.isnan(forecasts), 0.0, weights + standby)
    return ratio(present, present.sum(axis=1, keepdims=True))


def weighted(weights: Floats, forecasts: Floats) -> Floats:
    return (weights * np.nan_to_num(forecasts)).sum(axis=1)
