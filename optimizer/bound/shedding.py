"""A quick floor under the cost of shedding, if no zone is ready before a given step."""

from collections import defaultdict
from collections.abc import Sequence
from functools import cache
from typing import NamedTuple

from optimizer.network.problem import Problem
from optimizer.network.state import GridState


class Draw(NamedTuple):
    """The demand on one section of loads that are alike."""

    cost_per_kwh: float
    section: int
    needs: frozenset[int]
    """The sections that must be energised: those on which its bus has no source of its own."""
    starts_on: bool


class Reach(NamedTuple):
    """What can be energised while certain zones are whole."""

    live: frozenset[int]
    dead_cost_per_hour: float
    islands: dict[int, list[tuple[Draw, float]]]
    """The draws of each island that the substation cannot feed, dearest first, with their kW."""
    island_of_section: list[int | None]


class Supply(NamedTuple):
    """The most that a generator, PV system or battery can give, on one phase and in all."""

    bus: str
    nodes: list[int]
    phase_kw: float
    kw: float


class QuickShedding:
    """Each step alone: every island spends its sources' full kW on its dearest demand."""

    def __init__(self, problem: Problem) -> None:
        self.problem, self.scenario, self.topology = problem, problem.scenario, problem.topology
        self.draws = _draws(problem)
        self.returns: dict[int, float] = defaultdict(float)
        """By section, the kW that loads between two phases can give back on one of them."""
        for block in problem.load_blocks:
            for node, kw, _ in block.draws:
                if kw < 0:
                    self.returns[self.topology.section_of_node[node]] -= kw
        surges = [block.surge for block in problem.load_blocks] or [1.0]
        self.surges = min(surges), max(surges)
        self._reach = cache(self._reach_without)
        self._step_cost = cache(self._cost_of_step)

    def cost(self, ready: Sequence[int]) -> float:
        repaired = [0] * (max(ready) + 1)
        for zone, step in enumerate(ready):
            repaired[step] |= 1 << zone
        total, damaged, cold_steps = 0.0, [(1 << len(ready)) - 1], self.scenario.cold_steps
        for step in range(max(ready)):
            damaged.append(damaged[-1] ^ repaired[step])
            earlier = damaged[-1 - cold_steps] if step >= cold_steps else None
            total += self._step_cost(step, damaged[-1], earlier)
        return total

    @property
    def work(self) -> int:
        """Of all calls so far, in the units of a WorkBudget."""
        reaches, steps = self._reach.cache_info(), self._step_cost.cache_info()
        return len(self.draws) * (5 * reaches.misses + steps.misses) + steps.hits

    def _reach_without(self, damaged: int) -> Reach:
        topology = self.topology
        island_of = topology.islands([not damaged >> z & 1 for z in range(topology.zone_count)])
        fed = topology.fed_by_substation(island_of)
        live = frozenset(section for section, island in enumerate(island_of) if island is not None)
        dead_cost, islands = 0.0, defaultdict(list)
        for draw, kw in self.draws:
            if not draw.needs <= live:
                dead_cost += draw.cost_per_kwh * kw
            elif (island := island_of[draw.section]) is not None and not fed[draw.section]:
                # A site's load can also be served off the island, but only by the same sources.
                islands[island].append((draw, kw))
        return Reach(live, dead_cost, islands, island_of)

    def _cost_of_step(self, step: int, damaged: int, earlier: int | None) -> float:
        """`earlier` has the zones damaged a cold-load period ago, or None before the storm."""
        reach, weather = self._reach(damaged), self.problem.forecast(step)
        was_live = None if earlier is None else self._reach(earlier).live
        least_surge, most_surge = self.surges
        supply_kw: dict[int | None, float] = defaultdict(float)
        for _, nodes, phase_kw, _ in local_supply(self.problem, weather.irradiance_w_m2):
            for node in nodes:
                supply_kw[reach.island_of_section[self.topology.section_of_node[node]]] += phase_kw
        for section, kw in self.returns.items():
            supply_kw[reach.island_of_section[section]] += kw * most_surge * weather.demand_factor
        cost_per_hour = reach.dead_cost_per_hour * weather.demand_factor
        for island, draws in reach.islands.items():
            left_kw = supply_kw[island]
            for worth, kw in sorted(self._bids(draws, was_live, least_surge), reverse=True):
                drawn_kw = kw * weather.demand_factor
                cost_per_hour += worth * max(drawn_kw - left_kw, 0.0)
                left_kw = max(left_kw - drawn_kw, 0.0)
        return cost_per_hour * self.scenario.clock.step_hours

    @staticmethod
    def _bids(
        draws: list[tuple[Draw, float]], was_live: frozenset[int] | None, surge: float
    ) -> list[tuple[float, float]]:
        """The cost saved by each kWh drawn, and the kW drawn, counting unavoidable cold load."""
        bids = []
        for draw, kw in draws:
            may_be_warm = draw.starts_on if was_live is None else draw.needs <= was_live
            factor = 1.0 if may_be_warm else surge
            bids.append((draw.cost_per_kwh / factor, kw * factor))
        return bids


def local_supply(problem: Problem, irradiance_w_m2: float) -> list[Supply]:
    """Return what each source other than the substations can give in this sunshine."""
    network, supply = problem.network, []
    for unit in network.generators:
        nodes = problem.topology.nodes_of(unit)
        supply.append(Supply(unit.bus, nodes, unit.kw_per_phase, unit.kw_per_phase * len(nodes)))
    for pv in network.solar:
        kw = min(pv.kva, pv.kw * irradiance_w_m2 / 1000)
        nodes = problem.topology.nodes_of(pv)
        supply.append(Supply(pv.bus, nodes, kw / len(nodes), kw))
    for battery in network.storage:
        kw = min(battery.kw, battery.kva)
        supply.append(Supply(battery.bus, problem.topology.nodes_of(battery), kw, kw))
    return supply


def _draws(problem: Problem) -> list[tuple[Draw, float]]:
    section, state = problem.topology.section_of_node, GridState.after_storm(problem)
    total_kw: dict[Draw, float] = defaultdict(float)
    for block, steps_on in zip(problem.load_blocks, state.steps_on, strict=True):
        nodes = {node for node, _, _ in block.draws} - problem.topology.self_supplied_nodes
        needs = frozenset(section[node] for node in nodes)
        drawing = [(node, kw) for node, kw, _ in block.draws if kw > 0]
        for node, kw in drawing:
            # The whole cost is spread over the phases that draw, since another may give back.
            price = round(block.cost_per_hour / sum(kw for _, kw in drawing), 9)
            total_kw[Draw(price, section[node], needs, steps_on > 0)] += kw
    return list(total_kw.items())
