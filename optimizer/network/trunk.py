"""The trunk of a network: the sub-transmission and substation zones upstream of every feeder."""

import math
from collections.abc import Iterable

import numpy as np

from feeders.model.feeds import SUBTRANSMISSION_KV, bus_feeds
from optimizer.network.topology import Topology


def trunk_zones(topology: Topology, source_buses: Iterable[str]) -> np.ndarray:
    """Return, by zone, whether it is upstream of every feeder, load and local source."""
    buses = [bus for bus, feed in bus_feeds(topology.network).items() if feed.feeder]
    buses += [load.bus for load in topology.network.loads]
    everywhere = np.ones(topology.zone_count, dtype=bool)
    return _upstream_of(topology, [*buses, *source_buses], everywhere)


def outer_trunk_zones(topology: Topology, is_trunk: np.ndarray) -> np.ndarray:
    """Return, by zone, whether it is trunk and upstream of all that one substation's feeders share.

    They share every branch at distribution voltage that has an impedance or a rating.
    """
    network = topology.network
    ends = []
    for branch in network.branches:
        if branch.kind != "switch" or branch.rating_kva != math.inf:
            ends += [branch.from_bus, branch.to_bus]
    shared = [bus for bus in ends if network.bus[bus].base_kv <= SUBTRANSMISSION_KV]
    return _upstream_of(topology, shared, is_trunk)


def _upstream_of(topology: Topology, buses: list[str], zones: np.ndarray) -> np.ndarray:
    """Return the marked `zones`, without those that contain these buses or lie downstream."""
    upstream = zones.copy()
    upstream[[topology.zone_of_bus[bus] for bus in buses]] = False
    for zone, parent in topology.parent_zone.items():
        upstream[zone] &= upstream[parent]
    return upstream
