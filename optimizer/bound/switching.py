"""The switch operations that no restoration avoids."""

from collections.abc import Sequence

import networkx as nx

from optimizer.grid.problem import Problem


def least_switching_cost(problem: Problem, earliest: Sequence[int]) -> float:
    """In step 0 open switches part the damage from the sources, and each must close again."""
    topology = problem.topology

    def vertex(section: int) -> int | str:
        zone = topology.zone_of_section[section]
        if earliest[zone]:
            return "damage"
        is_source = section in topology.forming_sections and zone not in problem.zone_of_job
        return "sources" if is_source else section

    phase_of_node = [phase for _, phase in topology.node]
    graphs = [nx.empty_graph(["sources", "damage"]) for _ in range(3)]
    for switch, node, _, *sections in topology.links:
        ends = [vertex(section) for section in sections]
        if topology.normal[switch]:
            graph = graphs[phase_of_node[node]]
            parallel = graph.get_edge_data(*ends, default={}).get("capacity", 0)
            graph.add_edge(*ends, capacity=parallel + 1)
    opened = max(nx.minimum_cut_value(graph, "sources", "damage") for graph in graphs)
    return 2 * opened * problem.scenario.costs.switch_operation
