"""What stays connected with every switch open."""

from collections.abc import Iterable

import networkx as nx
from networkx.utils import UnionFind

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


def join_ends(branch: Branch, phase: int, joined: UnionFind) -> bool:
    """Join the ends of one conductor, unless that would close a loop."""
    ends = (branch.from_bus, phase), (branch.to_bus, phase)
    if joined[ends[0]] == joined[ends[1]]:
        return False
    joined.union(*ends)
    return True


def _components(vertices: Iterable, edges: Iterable[tuple]) -> dict:
    graph: nx.Graph = nx.Graph()
    graph.add_nodes_from(vertices)
    graph.add_edges_from(edges)
    number = {v: i for i, part in enumerate(nx.connected_components(graph)) for v in part}
    return {vertex: number[vertex] for vertex in graph}
