"""The paper's three classes of repair."""

import networkx as nx

from feeders.network import Branch
from optimizer.grid.problem import Problem

_CRITICAL, _THREE_PHASE, _OTHER = 10.0, 5.0, 1.0


def priority_weights(problem: Problem) -> list[float]:
    """By job: first the lines that feed a critical load, then other three-phase lines."""
    network, node = problem.network, problem.topology.node
    graph: nx.Graph = nx.Graph()
    graph.add_nodes_from(node.values())
    for branch, _, a, b in problem.power_flow.conductors:
        if branch.normally_closed:
            graph.add_edge(a, b, name=branch.name)
    parent: dict[int, int] = {}
    for source in problem.topology.nodes_at(network.source_bus):
        parent |= dict(nx.bfs_predecessors(graph, source))

    feeds_critical = set()
    for load, block in zip(network.loads, problem.load_blocks, strict=True):
        for here, _, _ in block.draws if load.critical else ():
            while here in parent:
                above = parent.pop(here)  # so that no stretch is walked twice
                feeds_critical.add(graph[here][above]["name"])
                here = above

    def weight(line: Branch) -> float:
        if line.name in feeds_critical:
            return _CRITICAL
        return _THREE_PHASE if len(line.phases) == 3 else _OTHER

    return [weight(network.branch[damage.branch]) for damage in problem.scenario.damage]
