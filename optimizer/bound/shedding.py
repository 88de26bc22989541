"""A quick lower bound on shed load, which solves a fractional knapsack for each island and step."""

from collections import defaultdict
from collections.abc import Sequence
from functools import cache
from typing import NamedTuple

from optimizer.network.problem import Problem
from optimizer.network.state import GridState


class Demand(NamedTuple):
    """A class of demand on one section, whose kW the relaxation adds up."""

    cost_per_kwh: float
    """The dollars for each kWh of it that is shed."""
    section: int
    """The section that it draws from."""
    needs: frozenset[int]
    """The sections that must be energised: its load's phases, but for those with a local source."""
    starts_on: bool
    """Whether the storm left it in service, so that it has no cold load at first."""


class Energisation(NamedTuple):
    """The most that can be energised while certain zones are damaged."""

    island_of_section: list[int | None]
    """By section, its island with every switch closed, or None."""
    live: frozenset[int]
    """The sections that are on some island."""
    unreachable_cost: float
    """The dollars an hour of nominal demand that no source can reach."""
    islanded: dict[int, list[tuple[Demand, float]]]
    """For each island without a substation, its classes of demand with their nominal kW."""


class Supply(NamedTuple):
    """The most that a generator, PV system or battery can deliver."""

    bus: str
    nodes: list[int]
    phase_kw: float
    """The most kW on any one of its nodes."""
    kw: float
    """The most kW on all its nodes together."""


class GreedyRelaxation:
    """Operation in which each island spends its sources' full kW on its costliest demand.

    Steps are independent, so batteries never run out. Reactive power and limits are ignored.
    A set of damaged zones is a bit mask, so that it is a quick key for the caches.
    """

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        self.topology = problem.topology
        self.demands = _demands(problem)
        self.returned_kw: dict[int, float] = defaultdict(float)
        """By section, the kW that loads between two phases can give back on one of them."""
        for block in problem.load_blocks:
            for node, kw, _ in block.draws:
                if kw < 0:
                    self.returned_kw[self.topology.section_of_node[node]] -= kw
        self.least_surge = min((block.surge for block in problem.load_blocks), default=1.0)
        self.most_surge = max((block.surge for block in problem.load_blocks), default=1.0)
        self._energisation = cache(self._find_energisation)
        self._step_cost = cache(self._find_step_cost)

    def cost(self, ready: Sequence[int]) -> float:
        """Return a lower bound in dollars on shed load, if no zone is repaired before `ready`."""
        cold_steps = self.problem.scenario.cold_steps
        repaired_in_step = [0] * (max(ready) + 1)
        for zone, step in enumerate(ready):
            repaired_in_step[step] |= 1 << zone
        damaged = (1 << len(ready)) - 1
        damaged_in_step = []
        total = 0.0
        for step in range(max(ready)):
            damaged ^= repaired_in_step[step]
            damaged_in_step.append(damaged)
            damaged_earlier = damaged_in_step[step - cold_steps] if step >= cold_steps else None
            total += self._step_cost(step, damaged, damaged_earlier)
        return total

    @property
    def work(self) -> int:
        """The work of all calls so far, in the units of a WorkBudget."""
        energisations = self._energisation.cache_info()
        steps = self._step_cost.cache_info()
        return len(self.demands) * (5 * energisations.misses + steps.misses) + steps.hits

    def _find_energisation(self, damaged: int) -> Energisation:
        undamaged = [not damaged >> zone & 1 for zone in range(self.topology.zone_count)]
        island_of = self.topology.islands(undamaged)
        is_fed = self.topology.fed_by_substation(island_of)
        live = frozenset(section for section, island in enumerate(island_of) if island is not None)
        unreachable_cost = 0.0
        islanded = defaultdict(list)
        for demand, kw in self.demands:
            island = island_of[demand.section]
            if not demand.needs <= live:
                unreachable_cost += demand.cost_per_kwh * kw
            elif island is not None and not is_fed[demand.section]:
                # A load with its own source can be served off the island, but by the same sources.
                islanded[island].append((demand, kw))
        return Energisation(island_of, live, unreachable_cost, islanded)

    def _find_step_cost(self, step: int, damaged: int, damaged_earlier: int | None) -> float:
        """Return a lower bound in dollars on the load shed in one step.

        `damaged_earlier` is from one cold-load period before, or None if that is before the storm.
        """
        now = self._energisation(damaged)
        was_live = None if damaged_earlier is None else self._energisation(damaged_earlier).live
        demand_factor, irradiance_w_m2 = self.problem.forecast(step)
        supply_kw: dict[int | None, float] = defaultdict(float)
        for source in local_supply(self.problem, irradiance_w_m2):
            for node in source.nodes:
                section = self.topology.section_of_node[node]
                supply_kw[now.island_of_section[section]] += source.phase_kw
        for section, kw in self.returned_kw.items():
            supply_kw[now.island_of_section[section]] += kw * self.most_surge * demand_factor

        cost_per_hour = now.unreachable_cost * demand_factor
        for island, demands in now.islanded.items():
            left_kw = supply_kw[island]
            for saving_per_kwh, kw in self._merit_order(demands, was_live):
                drawn_kw = kw * demand_factor
                cost_per_hour += saving_per_kwh * max(drawn_kw - left_kw, 0.0)
                left_kw = max(left_kw - drawn_kw, 0.0)
        return cost_per_hour * self.problem.scenario.clock.step_hours

    def _merit_order(
        self, demands: list[tuple[Demand, float]], was_live: frozenset[int] | None
    ) -> list[tuple[float, float]]:
        """Return each demand's dollars saved per kWh drawn and its kW drawn, best first.

        Demand that must have been off a cold-load period ago draws a surge, which saves nothing.
        """
        order = []
        for demand, kw in demands:
            may_be_warm = demand.starts_on if was_live is None else demand.needs <= was_live
            surge = 1.0 if may_be_warm else self.least_surge
            order.append((demand.cost_per_kwh / surge, kw * surge))
        return sorted(order, reverse=True)


def local_supply(problem: Problem, irradiance_w_m2: float) -> list[Supply]:
    """Return the most that each generator, PV system and battery can deliver in this sunshine."""
    supply = []
    for unit in problem.network.generators:
        nodes = problem.topology.nodes_of(unit)
        supply.append(Supply(unit.bus, nodes, unit.kw_per_phase, unit.kw_per_phase * len(nodes)))
    for pv in problem.network.solar:
        kw = min(pv.kva, pv.kw * irradiance_w_m2 / 1000)
        nodes = problem.topology.nodes_of(pv)
        supply.append(Supply(pv.bus, nodes, kw / len(nodes), kw))
    for battery in problem.network.storage:
        kw = min(battery.kw, battery.kva)
        supply.append(Supply(battery.bus, problem.topology.nodes_of(battery), kw, kw))
    return supply


def _demands(problem: Problem) -> list[tuple[Demand, float]]:
    """Return each class of demand with its nominal kW."""
    section_of = problem.topology.section_of_node
    state = GridState.after_storm(problem)
    total_kw: dict[Demand, float] = defaultdict(float)
    for block, steps_on in zip(problem.load_blocks, state.steps_on, strict=True):
        nodes = {node for node, _, _ in block.draws} - problem.topology.self_supplied_nodes
        needs = frozenset(section_of[node] for node in nodes)
        drawn_kw = {node: kw for node, kw, _ in block.draws if kw > 0}
        for node, kw in drawn_kw.items():
            # The full cost is spread over the phases that draw, since another may give power back.
            cost_per_kwh = round(block.cost_per_hour / sum(drawn_kw.values()), 9)
            total_kw[Demand(cost_per_kwh, section_of[node], needs, steps_on > 0)] += kw
    return list(total_kw.items())
