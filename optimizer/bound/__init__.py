"""A proven lower bound on the cost of a restoration. docs/lower-bound.md has the argument."""

from collections.abc import Sequence

import networkx as nx

from optimizer.bound.boxes import BoxSearch
from optimizer.bound.budget import WorkBudget
from optimizer.bound.crews import Trade, trades
from optimizer.bound.deadlines import Deadlines, Proof
from optimizer.bound.workload import workload_bound
from optimizer.grid.problem import Problem

_WORK_PER_JOB, _MOST_WORK = 40_000, 3_000_000
_PROOFS = (Proof(14), Proof(10, True), Proof(16), Proof(14, True))
_SLOW_PROOFS = (Proof(18), Proof(20), Proof(18, True), Proof(22))


def lower_bound(
    problem: Problem, plan_cost: float, plan_ready: tuple[int, ...], seconds: float | None = None
) -> float:
    """Dollars below which no restoration from time 0 can cost, on the estimates.

    The best known plan only says where to stop and how far to look ahead. The work is counted, so
    that the result repeats. Whatever is then left of `seconds` goes to tightening it.
    """
    jobs = len(problem.scenario.damage)
    if not jobs:
        return 0.0
    budget = WorkBudget(min(_WORK_PER_JOB * jobs, _MOST_WORK))
    tree, line = trades(problem.scenario)
    earliest = problem.zone_ready_steps((line.earliest_finish_h - 1e-9).tolist())
    switching = least_switching_cost(problem, earliest)
    search = BoxSearch(problem, earliest, Deadlines(problem, tree, line, budget), budget)
    shedding = 0.0
    if jobs > _PROOFS[0].most_jobs:
        shedding = workload_bound(problem, tree, line, earliest, max(plan_ready), budget)
    search.tighten(plan_cost - switching, _distinct(_PROOFS, tree))
    if seconds:
        budget.extend(seconds)
        search.tighten(plan_cost - switching, _distinct(_PROOFS + _SLOW_PROOFS, tree))
    return max(shedding, search.bound) + switching


def _distinct(proofs: tuple[Proof, ...], tree: Trade) -> list[Proof]:
    """Without those that come to the same in a storm of this size."""
    jobs, has_orders = len(tree.hours), len(tree.jobs) > 1
    fitted = (Proof(min(most_jobs, jobs), ordered and has_orders) for most_jobs, ordered in proofs)
    return list(dict.fromkeys(fitted))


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
