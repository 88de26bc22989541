"""A bound for a storm of any size: all crews as one, which may share a job and hardly drives."""

from collections import defaultdict
from collections.abc import Sequence

import networkx as nx
import numpy as np

from optimizer.bound.crews import SLACK, Trade
from optimizer.bound.shedding import local_supply
from optimizer.bound.workload import Gateways
from optimizer.network.problem import Problem
from optimizer.policies.ratios import ROOT, batches_of, best_order
from optimizer.state.calendar import Shift, worked_hours

# The order is worked out again at most so often, as more zones come within reach.
_MOST_ORDERS = 24


def one_crew_bound(
    problem: Problem, tree: Trade, line: Trade, earliest: Sequence[int], steps: int
) -> float:
    """No schedule sheds less in the first `steps` steps."""
    topology, loads, clock = problem.topology, problem.load_table, problem.scenario.clock
    gateway = Gateways(problem, topology.substation_sections).gateway
    outward = nx.bfs_edges(nx.DiGraph((above, z) for z, above in gateway.items()), ROOT)
    above = {zone: parent for parent, zone in outward}
    soonest = np.array(earliest)
    cost = np.bincount(problem.zone_of_load, loads.cost * ~loads.self_supplied, len(soonest))
    dark = np.zeros(steps)
    ends = np.unique(np.linspace(0, min(steps, soonest.max()), _MOST_ORDERS).astype(int))
    for first, end in zip(ends.tolist(), [*ends[1:].tolist(), steps], strict=True):
        in_reach = cost * topology.in_zones(topology.fed(soonest < max(end, first + 1)))
        hours = np.arange(first, end) * clock.step_hours
        waiting = [
            _left_dark(problem, trade, in_reach, above, _work_by(problem, kind, hours))
            for trade, kind in ((tree, "tree"), (line, "line"))
        ]
        dark[first:end] = cost.sum() - in_reach.sum() + np.maximum(*waiting)
    demand = np.array([problem.forecast(step).demand_factor for step in range(steps)])
    return float((dark * demand - _most_on_islands(problem)).clip(min=0).sum() * clock.step_hours)


def _work_by(problem: Problem, kind: str, hours: np.ndarray) -> np.ndarray:
    """The most that the crews of a kind can have done by these times, in hours at speed 1."""
    scenario, speeds = problem.scenario, defaultdict[tuple[Shift, float], float](float)
    for crew in (crew for crew in scenario.crews if crew.kind == kind):
        speeds[Shift.of(crew, scenario.clock), crew.available_h] += crew.speed
    work = np.full(len(hours), SLACK)
    for (shift, from_h), speed in speeds.items():
        work += speed * np.array([worked_hours(shift, from_h, max(h, from_h)) for h in hours])
    return work


def _left_dark(
    problem: Problem, trade: Trade, cost: np.ndarray, above: dict[int, int], work: np.ndarray
) -> np.ndarray:
    """The least cost an hour that waits after so much work: a knapsack on a tree, in fractions."""
    hours: dict[int, float] = defaultdict(float)
    for job in trade.jobs.tolist():
        hours[problem.zone_of_job[job]] += float(trade.work_hours[job])
    order = best_order(*batches_of(hours, cost, above))
    done = np.cumsum([(0.0, 0.0), *((batch.hours, batch.cost_per_hour) for batch in order)], axis=0)
    return done[-1, 1] - np.interp(work, *done.T)


def _most_on_islands(problem: Problem) -> float:
    """Dollars an hour, if every local source served the dearest load in full sun."""
    if not problem.topology.forming_buses:
        return 0.0
    scenario = problem.scenario
    kw = sum(source.kw for source in local_supply(problem, max(scenario.irradiance_w_m2)))
    return kw * problem.load_table.priority.max(initial=0) * scenario.costs.shed_per_kwh
