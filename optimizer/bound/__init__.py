"""A proven lower bound on the cost of a restoration. docs/lower-bound.md has the argument."""

from collections.abc import Sequence

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import maximum_flow

from optimizer.bound.boxes import BoxSearch
from optimizer.bound.budget import WorkBudget
from optimizer.bound.crews import Trade, trades
from optimizer.bound.deadlines import Deadlines, Proof
from optimizer.bound.one_crew import one_crew_bound
from optimizer.bound.workload import workload_bound
from optimizer.network.problem import Problem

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
    shedding = one_crew_bound(problem, tree, line, earliest, max(plan_ready))
    if jobs > _PROOFS[0].most_jobs:
        shared = workload_bound(problem, tree, line, earliest, max(plan_ready), budget)
        shedding = max(shedding, shared)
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
    topology, count = problem.topology, len(problem.topology.section_zones)
    vertex, sources, damage = np.arange(count), count, count + 1
    forming = np.array(sorted(topology.forming_sections))
    vertex[forming[~np.isin(topology.section_zones[forming], problem.zone_of_job)]] = sources
    vertex[np.array(earliest)[topology.section_zones] > 0] = damage
    phase_of_node = [phase for _, phase in topology.node]
    phases = np.array([phase_of_node[link.from_node] for link in topology.links], dtype=int)
    opened = 0
    for phase in range(3):
        closed = (phases == phase) & ~topology.is_tie[topology.link_switches]
        ends = vertex[topology.link_sections[closed]].astype(np.int32)
        ends = ends[ends[:, 0] != ends[:, 1]]
        graph = sparse.csr_array((np.ones(len(ends), np.int32), tuple(ends.T)), (count + 2,) * 2)
        opened = max(opened, int(maximum_flow(graph + graph.T, sources, damage).flow_value))
    return 2 * opened * problem.scenario.costs.switch_operation
