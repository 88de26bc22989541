"""The network's switchable zones, and the test that closed branches keep it radial."""

from collections.abc import Iterable, Mapping

import networkx as nx

from feeders.model.network import Branch, Network

Node = tuple[str, int]
"""One phase of one bus."""


def bus_zones(network: Network) -> dict[str, int]:
    """Return the number of each bus's zone: what stays connected with every switch open.

    Damage anywhere in a zone keeps all of it de-energised. A switch that is locked closed cannot
    isolate anything, so it lies within a zone.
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
    """Return the number of each node's section: what one phase joins without crossing a switch."""
    nodes = [(bus.name, phase) for bus in network.buses for phase in bus.phases]
    conductors = (
        ((branch.from_bus, phase), (branch.to_bus, phase))
        for branch in network.branches
        if branch.kind != "switch"
        for phase in branch.phases
    )
    return _components(nodes, conductors)


class Forest:
    """A union-find of nodes that keeps each phase radial, with at most one substation in a tree.

    It starts with no conductor joined. `substations` gives the name of the substation at each
    source node.
    """

    def __init__(self, substations: Mapping[Node, str]) -> None:
        self._parent: dict[Node, Node] = {}
        self._substation = dict(substations)

    def substation(self, bus: str, phase: int) -> str | None:
        """Return the name of the substation that feeds a phase of a bus so far, or None."""
        return self._substation.get(self._root((bus, phase)))

    def substations(self, branch: Branch, phase: int) -> list[str]:
        """Return the names of the substations that feed the two ends of one phase of a branch."""
        found = (self.substation(bus, phase) for bus in (branch.from_bus, branch.to_bus))
        return [name for name in dict.fromkeys(found) if name is not None]

    def join(self, branch: Branch, phase: int) -> bool:
        """Join the ends of one phase of a branch, and return whether that was allowed.

        It is not allowed if it would close a loop or join two substations. Then nothing changes.
        """
        near = self._root((branch.from_bus, phase))
        far = self._root((branch.to_bus, phase))
        # A substation must stay the root of its tree.
        if far in self._substation:
            near, far = far, near
        if near == far or far in self._substation:
            return False
        self._parent[far] = near
        return True

    def _root(self, node: Node) -> Node:
        """Return the root of a node's tree, and halve the path to it for later searches."""
        parent = self._parent
        while node in parent:
            parent[node] = parent.get(parent[node], parent[node])
            node = parent[node]
        return node


def _components(vertices: Iterable, edges: Iterable[tuple]) -> dict:
    """Return the number of the connected component of each vertex, in the vertices' order."""
    graph: nx.Graph = nx.Graph()
    graph.add_nodes_from(vertices)
    graph.add_edges_from(edges)
    component_of = dict.fromkeys(graph, 0)
    for number, members in enumerate(nx.connected_components(graph)):
        component_of.update(dict.fromkeys(members, number))
    return component_of
