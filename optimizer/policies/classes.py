"""The paper's three classes of repair."""

from functools import lru_cache

import networkx as nx

from feeders.scenario import Damage
from optimizer.grid.problem import Problem

_CRITICAL, _THREE_PHASE, _OTHER = 10.0, 5.0, 1.0


@lru_cache(maxsize=1)
def priority_weights(problem: Problem) -> list[float]:
    """By job: first the lines that feed a critical load, then other three-phase lines."""
    network, node = problem.network, problem.topology.node
    graph: nx.Graph = nx.Graph()
    graph.add_nodes_from(node.values())
    for branch, _, a, b in problem.power_flow.conductors:
        if branch.normally_closed:
            graph.add_edge(a, b, name=branch.name)
    parent: dict[int, int] = {}
    for substation in network.substations:
        for source in problem.topology.nodes_at(substation.bus):
            parent |= dict(nx.bfs_predecessors(graph, source))

    feeds_critical, critical_buses = set(), set()
    for load, block in zip(network.loads, problem.load_blocks, strict=True):
        for here, _, _ in block.draws if load.critical else ():
            while here in parent:
                above = parent.pop(here)  # so that no stretch is walked twice
                name = graph[here][above]["name"]
                feeds_critical.add(name)
                critical_buses |= {network.branch[name].from_bus, network.branch[name].to_bus}
                here = above

    def weight(damage: Damage) -> float:
        if damage.branch in feeds_critical or damage.bus in critical_buses:
            return _CRITICAL
        damaged = network.branch[damage.branch] if damage.branch else network.bus[damage.bus]
        return _THREE_PHASE if len(damaged.phases) == 3 else _OTHER

    return [weight(damage) for damage in problem.scenario.damage]
