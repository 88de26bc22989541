"""A series element of a compiled circuit, conductor by conductor."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from feeders.model.network import BranchKind

LOW_VOLTAGE_KV = 1.0
GROUND = 0
"""OpenDSS's node number for it."""
JOINER = "+"
"""Stands between the element names in the name of a merged branch."""

Terminal = tuple[str, int]
"""A bus and an OpenDSS node number."""


class LinkConductor(NamedTuple):
    """Joins two OpenDSS node numbers."""

    from_node: int
    to_node: int
    closed: bool = True
    tap: float = 1.0
    """The factor on a transformer's ratio in OpenDSS's solution."""


@dataclass(frozen=True, eq=False)
class SeriesLink:
    """A series element. `z_ohm` is seen from `to_bus`, with a row for each conductor.

    A transformer has its high side at `from_bus`. `kv` holds its two ratings, line to neutral,
    and `taps` the least and greatest factor on their ratio.
    `amps` is the rating of each conductor at `from_bus`.
    """

    name: str
    kind: BranchKind
    from_bus: str
    to_bus: str
    conductors: tuple[LinkConductor, ...]
    z_ohm: np.ndarray
    b_us: np.ndarray | None = None
    """A line's charging, with a row for each conductor."""
    length_km: float = 0.0
    amps: float = math.inf
    emergency_amps: float = 0.0
    loading: float = 0.0
    """Its greatest current in OpenDSS's solution, as a share of its rating."""
    kv: tuple[float, float] = (1.0, 1.0)
    taps: tuple[float, float] = (1.0, 1.0)
    ganged: bool = False
    service: bool = False
    """Steps down to customers' voltage."""
    switch_at: str | None = None
    """The end at which a control can open it."""
    locked: bool = False
    meant_open: bool = False
    """Its locked control says that it is open. In OpenDSS the lock may have kept it closed."""
    return_nodes: tuple[int, int] = (GROUND, GROUND)
    """At each bus, the node at the other end of a one-phase winding that is line to line."""
    common_node: int | None = None
    """The node of `to_bus` that the units of an open-delta regulator share."""
    ungrounded: tuple[bool, bool] = (False, False)
    """Whether the winding at each bus gives that bus no neutral."""
    star_points: tuple[Terminal, ...] = ()
    """The neutral of each wye winding."""
    underground: bool = False

    @property
    def buses(self) -> tuple[str, str]:
        return self.from_bus, self.to_bus

    @property
    def is_closed(self) -> bool:
        return all(conductor.closed for conductor in self.conductors)
