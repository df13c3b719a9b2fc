"""What a schedule may miss. Each requirement is defined here once, with its unit, its rank and its wording."""

from enum import StrEnum
from typing import Self


class Requirement(StrEnum):
    """The value is the key in `Schedule.missed`, and the `requirement` of a plan's shortfall.

    `rank` names the field of `Penalties` whose price sets its place in the order of what is given up. The two that
    have no price are `first`, a physical limit, and `last`, an aim whose miss is no shortfall.
    """

    unit: str
    rank: str
    missing: str
    """What follows the amount and the unit in a shortfall."""
    would_miss: str
    """The same for a schedule that was only tried. `{}` stands for the amount and the unit."""

    def __new__(cls, key: str, unit: str, rank: str, missing: str, would_miss: str) -> Self:
        member = str.__new__(cls, key)
        member._value_, member.unit, member.rank = key, unit, rank
        member.missing, member.would_miss = missing, would_miss
        return member

    UNSERVED = "unserved", "MW", "unserved", "of load unserved", "up to {} of load would go unserved"
    SURPLUS = "surplus", "MW", "surplus", "more output than load", "output would exceed the load by up to {}"
    OVERLOAD = "overload", "MW", "overload", "over line limits", "lines would be overloaded by up to {}"
    MINIMUM = "minimum", "MW", "overload", "below a dated minimum", "units would be up to {} below a dated minimum"
    SPINNING = "spinning", "MW", "spinning", "of spinning reserve missing", "spinning reserve would fall up to {} short"
    ZONE = "zone", "MW", "spinning", "of zonal reserve missing", "zonal reserve would fall up to {} short"
    TOTAL = "total", "MW", "total", "of total reserve missing", "total reserve would fall up to {} short"
    CONTINGENCY = "contingency", "MW", "total", "of reserve out of reach", "up to {} of reserve would be out of reach"
    DOWN = "down", "MW", "other", "of downward reserve missing", "downward reserve would fall up to {} short"
    UNITS_ONLINE = "units_online", "", "other", "too few units online", "there would be up to {} too few units online"
    INERTIA = "inertia", "MW·s", "other", "of inertia missing", "inertia would fall up to {} short"
    FUEL = "fuel", "GJ", "first", "of fuel over the daily limit", "a fuel limit would be exceeded by {}"
    STORAGE_TARGET = "storage_target", "MWh", "last", "below the final target", "stores would end {} below target"

    def quantity(self, number: str) -> str:
        return f"{number} {self.unit}".rstrip()


BALANCE = Requirement.UNSERVED, Requirement.SURPLUS


def ranked(rank: str) -> list[Requirement]:
    return [each for each in Requirement if each.rank == rank]


def named(key: str) -> Requirement:
    return {each.value: each for each in Requirement}[key]
