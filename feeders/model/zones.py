"""What stays connected with every switch open, and what may be joined."""

from collections.abc import Iterable, Mapping

import networkx as nx

from feeders.model.network import Branch, Network

Node = tuple[str, int]
"""One phase of one bus."""


def bus_zones(network: Network) -> dict[str, int]:
    """Return the zone of each bus. Damage anywhere in a zone keeps all of it dead.

    A switch that is locked closed cannot isolate anything, so it lies within a zone.
    """
    never_open = [
        branch
        for branch in network.branches
        if branch.kind != "switch" or (branch.locked and branch.normally_closed)
    ]
    return _components(
        (bus.name for bus in network.buses),
        ((branch.from_bus, branch.to_bus) for branch in never_open),
    )


def node_sections(network: Network) -> dict[Node, int]:
    """The section of each node: what one phase conductor joins without crossing a switch."""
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
        self._parent: dict[Node, Node] = {}
        self._substation = dict(substations)

    def substation(self, bus: str, phase: int) -> str | None:
        """The one that feeds this node so far."""
        return self._substation.get(self._root((bus, phase)))

    def substations(self, branch: Branch, phase: int) -> list[str]:
        """Those that feed the ends of a conductor."""
        found = (self.substation(bus, phase) for bus in (branch.from_bus, branch.to_bus))
        return [name for name in dict.fromkeys(found) if name is not None]

    def join(self, branch: Branch, phase: int) -> bool:
        """Join a conductor's ends, unless that would close a loop or join two substations."""
        near, far = self._root((branch.from_bus, phase)), self._root((branch.to_bus, phase))
        if far in self._substation:
            near, far = far, near
        if near == far or far in self._substation:
            return False
        self._parent[far] = near
        return True

    def _root(self, node: Node) -> Node:
        """A substation stays the root of its tree. Each search halves the way there."""
        parent = self._parent
        while node in parent:
            parent[node] = parent.get(parent[node], parent[node])
            node = parent[node]
        return node


def _components(vertices: Iterable, edges: Iterable[tuple]) -> dict:
    graph: nx.Graph = nx.Graph()
    graph.add_nodes_from(vertices)
    graph.add_edges_from(edges)
    number = {v: i for i, part in enumerate(nx.connected_components(graph)) for v in part}
    return {vertex: number[vertex] for vertex in graph}
