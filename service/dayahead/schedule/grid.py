"""The network of a unit-commitment problem."""

from collections.abc import Mapping
from dataclasses import dataclass

from dayahead.arrays import Floats
from dayahead.system.network import Network


@dataclass(frozen=True, eq=False)
class Grid:
    """A network with the load at its buses, which adds up to the problem's load."""

    network: Network
    load_mw: Mapping[str, Floats]
    contingencies: bool = True
    """Keep within emergency limits after the loss of any one branch that does not split the grid."""
