"""The transmission grid."""

from dataclasses import dataclass

BASE_MVA = 100.0
UNLIMITED_MW = 1e6
"""The limit of a line that has none."""


@dataclass(frozen=True)
class Bus:
    name: str
    kv: float = 380.0
    load_series: str = ""
    """The load of which this bus takes a share; empty for a bus without load."""
    load_weight: float = 0.0
    """Buses with the same `load_series` share it in proportion to their weights."""


@dataclass(frozen=True)
class Branch:
    """An AC line or transformer, in per unit on `BASE_MVA`. Flow is positive from `from_bus` to `to_bus`."""

    name: str
    from_bus: str
    to_bus: str
    reactance_pu: float
    """Negative for a series capacitor, and for some legs of a three-winding transformer."""
    limit_mw: float
    emergency_mw: float
    """The limit after the loss of any one other branch."""
    resistance_pu: float = 0.0
    susceptance_pu: float = 0.0


@dataclass(frozen=True)
class Link:
    """A lossless HVDC link, whose flow the schedule chooses within `limit_mw` either way."""

    name: str
    from_bus: str
    to_bus: str
    limit_mw: float


@dataclass(frozen=True)
class Interface:
    """A limit on the summed flow of some branches and links, such as those that cross a border."""

    name: str
    factors: tuple[tuple[str, float], ...]
    """Each line's name, and what its flow counts for: 1, or -1 for a line that is drawn the other way."""
    limit_mw: float
    reverse_mw: float
    """The sum stays between `-reverse_mw` and `limit_mw`."""


@dataclass(frozen=True)
class Network:
    """The buses that branches join form an island. Each island balances separately."""

    buses: tuple[Bus, ...]
    branches: tuple[Branch, ...]
    links: tuple[Link, ...] = ()
    interfaces: tuple[Interface, ...] = ()
