"""What stays the same throughout a run, worked out once."""

import copy
import math
from collections import defaultdict
from collections.abc import Container, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from feeders.network import Load
from feeders.scenario import Scenario
from optimizer.grid.power_flow import PowerFlow
from optimizer.grid.topology import Topology
from optimizer.options import Options


class Weather(NamedTuple):
    demand_factor: float
    irradiance_w_m2: float


@dataclass(frozen=True)
class Block:
    """Loads that the model serves as one. `shares` has each one's index and part of the kW."""

    bus: str
    draws: tuple[tuple[int, float, float], ...]
    """The node, kW and kvar of each phase that draws power."""
    kw: float
    cost_per_hour: float
    shares: tuple[tuple[int, float], ...]


class Problem:
    """A scenario in the optimizer's terms. A *job* is a damaged line, by its index."""

    def __init__(self, scenario: Scenario, options: Options | None = None) -> None:
        self.scenario = scenario
        self.options = options or Options()
        self.network = network = scenario.network
        self.topology = Topology(network)
        self._cut_off_costs: dict[int, float] = {}

    def knowing(self, scenario: Scenario) -> "Problem":
        """The same feeder with other damage."""
        problem = copy.copy(self)
        for shared in ("power_flow", "load_blocks", "pooled_blocks"):
            setattr(problem, shared, getattr(self, shared))
        for stale in ("zone_of_job", "zone_urgency"):
            vars(problem).pop(stale, None)
        problem.scenario = scenario
        return problem

    @cached_property
    def zone_of_job(self) -> list[int]:
        return [self.topology.zone_of_bus[bus] for bus in self.scenario.damaged_buses]

    @cached_property
    def power_flow(self) -> PowerFlow:
        return PowerFlow(self.topology, self.scenario.limits.loss_correction)

    @cached_property
    def zone_urgency(self) -> np.ndarray:
        """Each damaged zone's share of the cost that the damaged zones cut off one by one."""
        urgency = np.zeros(self.topology.zone_count)
        for zone in set(self.zone_of_job):
            urgency[zone] = self.cut_off_cost(zone)
        return urgency / (urgency.sum() or 1)

    def cut_off_cost(self, zone: int) -> float:
        """Dollars an hour, at nominal demand, for the loads that this zone alone cuts off."""
        if zone not in self._cut_off_costs:
            cost = np.array([block.cost_per_hour for block in self.load_blocks])
            self._cut_off_costs[zone] = cost[~np.array(self.normally_fed({zone}), dtype=bool)].sum()
        return self._cut_off_costs[zone]

    @property
    def voltage_limits(self) -> tuple[float, float]:
        limits = self.scenario.limits
        return limits.min_voltage_pu or 0.95, limits.max_voltage_pu or 1.05

    def forecast(self, step: int) -> Weather:
        hour = self.scenario.clock.hour_of_day(step)
        return Weather(self.scenario.demand_factor[hour], self.scenario.irradiance_w_m2[hour])

    def zone_ready_steps(self, finish_h: Sequence[float], now: float = math.inf) -> tuple[int, ...]:
        """The first step in which each zone is whole: all that the network sees of a schedule.

        Jobs that are foreseen to fail after the step `now` do not count yet.
        """
        ready, step_of = [0] * self.topology.zone_count, self.scenario.clock.first_step_from
        for damage, zone, time_h in zip(
            self.scenario.damage, self.zone_of_job, finish_h, strict=True
        ):
            if step_of(damage.fails_h) <= now:
                ready[zone] = max(ready[zone], step_of(time_h))
        return tuple(ready)

    @cached_property
    def load_blocks(self) -> list[Block]:
        """A block for each load."""
        return [self.block_of([index]) for index in range(len(self.network.loads))]

    @cached_property
    def pooled_blocks(self) -> list[Block]:
        """Loads pooled where only voltage could tell them apart, the dearest to shed first."""
        pools = defaultdict(list)
        for index, load in enumerate(self.network.loads):
            pools[self._likeness(load, self.load_blocks[index])].append(index)
        return [self.block_of(pools[key]) for key in sorted(pools)]

    def _likeness(self, load: Load, block: Block) -> tuple:
        section = self.topology.section_of_node
        return (
            -load.priority,
            load.bus if load.bus in self.topology.self_supplied_buses else "",
            tuple((section[node], round(kw / (block.kw or 1), 1)) for node, kw, _ in block.draws),
        )

    def block_of(self, indices: list[int]) -> Block:
        loads = [self.network.loads[index] for index in indices]
        kw = [sum(load.kw[phase] for load in loads) for phase in range(3)]
        kvar = [sum(load.kvar[phase] for load in loads) for phase in range(3)]
        bus, total = loads[0].bus, sum(kw)
        return Block(
            bus=bus,
            draws=tuple(
                (self.topology.node[bus, phase], kw[phase], kvar[phase])
                for phase in range(3)
                if kw[phase] or kvar[phase]
            ),
            kw=total,
            cost_per_hour=total * loads[0].priority * self.scenario.costs.shed_per_kwh,
            shares=tuple(
                (index, sum(load.kw) / total if total else 1 / len(loads))
                for index, load in zip(indices, loads, strict=True)
            ),
        )

    def drawn_kva(self, load_factors: Sequence[float]) -> np.ndarray:
        """By node, when each load draws the given multiple of its nominal demand."""
        drawn = np.zeros(len(self.topology.node), dtype=complex)
        for block, factor in zip(self.load_blocks, load_factors, strict=True):
            for node, kw, kvar in block.draws:
                drawn[node] = factor * complex(kw, kvar)
        return drawn

    def normally_fed(self, damaged_zones: Container[int]) -> list[bool]:
        """Whether the substation reaches each load without any switching."""
        topology = self.topology
        healthy = [zone not in damaged_zones for zone in range(topology.zone_count)]
        return self.loads_within(
            topology.fed_by_substation(topology.islands(healthy, topology.normal))
        )

    def loads_within(self, sections: Sequence[bool]) -> list[bool]:
        """Whether each load has all its phases in the marked sections."""
        section = self.topology.section_of_node
        return [all(sections[section[node]] for node, _, _ in b.draws) for b in self.load_blocks]
