"""What stays connected with every switch open, and what may be joined."""

from collections.abc import Iterable, Mapping

import numpy as np
from networkx.utils import UnionFind
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from feeders.network import Branch, Network

Node = tuple[str, int]
"""One phase of one bus."""


def bus_zones(network: Network) -> dict[str, int]:
    """The zone of each bus. Damage anywhere in a zone keeps all of it dead."""
    return _components(
        (bus.name for bus in network.buses),
        ((b.from_bus, b.to_bus) for b in network.branches if b.kind != "switch"),
    )


def node_sections(network: Network) -> dict[Node, int]:
    """The section of each node: the part of a zone that one phase conductor joins."""
    return _components(
        ((bus.name, phase) for bus in network.buses for phase in bus.phases),
        (
            ((b.from_bus, phase), (b.to_bus, phase))
            for b in network.branches
            if b.kind != "switch"
            for phase in b.phases
        ),
    )


class Forest:
    """Conductors, joined in turn so that each phase stays trees with one substation at most."""

    def __init__(self, substations: Mapping[Node, str]) -> None:
        self._trees = UnionFind()
        self._substation = dict(substations)

    def substation(self, bus: str, phase: int) -> str | None:
        """The one that feeds this node so far."""
        return self._substation.get(self._trees[bus, phase])

    def substations(self, branch: Branch, phase: int) -> list[str]:
        """Those that feed the ends of a conductor."""
        found = (self.substation(bus, phase) for bus in (branch.from_bus, branch.to_bus))
        return [name for name in dict.fromkeys(found) if name is not None]

    def join(self, branch: Branch, phase: int) -> bool:
        """Join a conductor's ends, unless that would close a loop or join two substations."""
        near, far = (self._trees[bus, phase] for bus in (branch.from_bus, branch.to_bus))
        fed = [self._substation[tree] for tree in (near, far) if tree in self._substation]
        if near == far or len(fed) > 1:
            return False
        self._trees.union(near, far)
        if fed:
            self._substation[self._trees[near]] = fed[0]
        return True


def _components(vertices: Iterable, edges: Iterable[tuple]) -> dict:
    """Numbered in the order of their first vertices."""
    index = {vertex: number for number, vertex in enumerate(vertices)}
    ends = np.array([index[vertex] for edge in edges for vertex in edge], dtype=int).reshape(-1, 2)
    graph = sparse.coo_array((np.ones(len(ends)), tuple(ends.T)), shape=(len(index),) * 2)
    return dict(zip(index, connected_components(graph, directed=False)[1].tolist(), strict=True))
