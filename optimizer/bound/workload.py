"""A time-indexed relaxation for large storms: crew hours are shared out among the zones."""

from collections import defaultdict
from collections.abc import Sequence
from functools import cached_property

import networkx as nx
import numpy as np

from optimizer.bound.budget import WorkBudget, least_cost
from optimizer.bound.crews import SLACK, Trade
from optimizer.bound.shedding import local_supply
from optimizer.network.problem import Problem
from optimizer.policies.ratios import ROOT
from optimizer.solvers.program import Program, Term, accumulate, weighted_sum

_MOST_PERIODS, _MOST_ZONE_PERIODS = 48, 2500


def workload_bound(
    problem: Problem,
    tree: Trade,
    line: Trade,
    earliest: Sequence[int],
    steps: int,
    budget: WorkBudget,
) -> float:
    """No schedule sheds less in the first `steps` steps."""
    periods = min(steps, _MOST_PERIODS, _MOST_ZONE_PERIODS // len(earliest))
    if not periods or budget.spent:
        return 0.0
    ends = [steps * (period + 1) // periods - 1 for period in range(periods)]
    return least_cost(Workload(problem, tree, line, earliest, ends).program, budget)


class Gateways:
    """The ways in which some source zones can reach the others, whatever the phase."""

    def __init__(self, problem: Problem, sections: set[int]) -> None:
        zone_of = problem.topology.zone_of_section
        links = [k for k in problem.topology.links if problem.topology.may_close[k.switch]]
        ends = {(zone_of[k.from_section], zone_of[k.to_section]) for k in links}
        self._graph = graph = nx.Graph((a, b) for a, b in sorted(ends) if a != b)
        graph.add_edges_from((ROOT, zone_of[section]) for section in sorted(sections))
        depth = nx.single_source_shortest_path_length(graph, ROOT)
        # All supply enters a mesh, or a lone switch, at its zone nearest to the sources.
        meshes = (mesh for mesh in nx.biconnected_components(graph) if min(mesh) in depth)
        entries = ((mesh, min(mesh, key=depth.__getitem__)) for mesh in meshes)
        self.gateway = {zone: entry for mesh, entry in entries for zone in sorted(mesh - {entry})}
        """For each zone within reach, the nearest zone that all its supply must cross."""

    @cached_property
    def feeds(self) -> dict[int, list[int]]:
        return {
            zone: [a for a in self._graph[zone] if not self._behind(a, zone)]
            for zone in self.gateway
        }

    def _behind(self, zone: int, gateway: int) -> bool:
        while zone in self.gateway and zone != gateway:
            zone = self.gateway[zone]
        return zone != ROOT

    def reached(self, program: Program, whole: Sequence[Term]) -> dict[int, Term]:
        """By zone: at most 1, and 0 unless whole zones join it to a source."""
        reached: dict[int, Term] = defaultdict(float, {ROOT: 1.0})
        reached |= {zone: program.gated(1.0, whole[zone]) for zone in self.gateway}
        arcs: dict[tuple[int, int], Term] = defaultdict(float)
        for zone, feeds in self.feeds.items():
            program.require(reached[zone] <= reached[self.gateway[zone]])
            if len(feeds) > 1 and ROOT not in feeds:
                arcs |= {(feed, zone): program.variable(1.0) for feed in feeds}
                program.require(reached[zone] <= sum(arcs[feed, zone] for feed in feeds))
        for a, b in list(arcs):  # two zones cannot feed each other
            program.require(arcs[a, b] + arcs[b, a] <= reached[a])
        return reached


class Workload:
    """Steps are grouped in periods, and a zone ready by a period's last step counts throughout."""

    def __init__(
        self, problem: Problem, tree: Trade, line: Trade, earliest: Sequence[int], ends: list[int]
    ) -> None:
        self.problem, self.program = problem, Program(problem.options)
        self.ends_h = np.array(ends) * problem.scenario.clock.step_hours
        self.whole = [
            [self._whole(zone, step <= end) for zone, step in enumerate(earliest)] for end in ends
        ]
        for before, after in zip(self.whole, self.whole[1:], strict=False):
            for was, now in zip(before, after, strict=True):
                self.program.require(was <= now)
        self._crew_hours(line, np.zeros(len(line.hours)))
        self._crew_hours(tree, line.shortest_hours)
        self.substation = Gateways(problem, problem.topology.substation_sections)
        self.any_source = Gateways(problem, problem.topology.forming_sections)
        self.demand_kw = _demand_kw(problem)
        for previous, end, whole in zip([-1, *ends], ends, self.whole, strict=False):
            self._shedding(range(previous + 1, end + 1), whole)

    def _whole(self, zone: int, possible: bool) -> Term:
        return self.program.variable(float(possible)) if zone in self.problem.zone_of_job else 1.0

    def _crew_hours(self, trade: Trade, tail_h: np.ndarray) -> None:
        """By each period's end the crews have done all the work that cannot wait for later.

        Work is in hours at speed 1, and a job's must end `tail_h` before its zone is ready.
        """
        speeds = [crew_class.speed for crew_class in trade.classes.elements()]
        if not speeds:
            return
        zones = self.problem.topology.zone_count
        for now_h in self.ends_h:
            later_h = np.maximum(self.ends_h[:, None] - tail_h - now_h, 0.0)
            pressing_h = np.maximum(trade.work_hours - max(speeds) * later_h, 0.0)
            by_zone = np.array(
                [np.bincount(self.problem.zone_of_job, row, zones) for row in pressing_h]
            )
            # `whole` is cumulative, so each period weighs what waiting for the next would save.
            weights = -np.diff(by_zone, axis=0, append=0.0)
            done_h = weighted_sum(
                (float(weights[period, zone]), self.whole[period][zone])
                for period, zone in np.argwhere(weights > SLACK).tolist()
            )
            self.program.require(done_h <= float(sum(speeds) * now_h + SLACK))

    def _shedding(self, steps: range, whole: Sequence[Term]) -> None:
        program, problem = self.program, self.problem
        weathers = [problem.forecast(step) for step in steps]
        fed = self.substation.reached(program, whole)
        supply = local_supply(problem, max(weather.irradiance_w_m2 for weather in weathers))
        live = self.any_source.reached(program, whole) if supply else fed
        factors = [weather.demand_factor for weather in weathers]
        hours = sum(factors) * problem.scenario.clock.step_hours
        islanded_kw = []
        for (zone, price), kw in self.demand_kw.items():
            islanded = program.variable(1.0) if supply else 0.0
            if supply:
                program.require(islanded + fed[zone] <= live[zone])
            accumulate(program.cost, 1 - fed[zone] - islanded, price * kw * hours)
            islanded_kw.append((kw * min(factors), islanded))
        zone_of = problem.topology.zone_of_bus
        given_kw = weighted_sum((source.kw, live[zone_of[source.bus]]) for source in supply)
        program.require(weighted_sum(islanded_kw) <= given_kw)


def _demand_kw(problem: Problem) -> dict[tuple[int, float], float]:
    """By zone and cost per kWh. Loads at sites count as served, since they may be."""
    topology, demand_kw = problem.topology, defaultdict[tuple[int, float], float](float)
    for load in problem.network.loads:
        if load.bus not in topology.self_supplied_buses:
            price = load.priority * problem.scenario.costs.shed_per_kwh
            demand_kw[topology.zone_of_bus[load.bus], price] += sum(load.kw)
    return demand_kw
