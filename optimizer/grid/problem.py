"""What stays the same throughout a run, worked out once."""

import copy
import math
from collections import defaultdict
from collections.abc import Container, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from feeders.network import Load
from feeders.scenario import Scenario
from optimizer.grid.power_flow import Band, Flow, PowerFlow
from optimizer.grid.topology import Topology
from optimizer.options import Options

# As a share of all demand. A feeder of thousands of loads is then decided in a few hundred blocks.
_LARGEST_GROUP = 0.005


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
    surge: float
    """The multiple of its demand that it draws while it is cold."""


class Problem:
    """A scenario in the optimizer's terms. A *job* is a damaged line, by its index."""

    def __init__(self, scenario: Scenario, options: Options | None = None) -> None:
        self.scenario = scenario
        self.options = options or Options()
        self.network = network = scenario.network
        self.topology = Topology(network)
        kinds = (network.generators, network.solar, network.storage, network.capacitors)
        self.sources: dict[str, Any] = {unit.name: unit for units in kinds for unit in units}
        self.is_hopeless = False
        """Whether the limits will keep load off for good, so that no step is worth a solver."""
        self._cut_off_costs: dict[int, float] = {}

    def knowing(self, scenario: Scenario) -> "Problem":
        """The same feeder with other damage."""
        problem = copy.copy(self)
        for shared in ("power_flow", "load_blocks", "pooled_blocks", "_demand_kva", "_neighbours"):
            setattr(problem, shared, getattr(self, shared))
        for stale in ("zone_of_job", "zone_urgency"):
            vars(problem).pop(stale, None)
        problem.scenario = scenario
        return problem

    @cached_property
    def zone_of_job(self) -> list[int]:
        return [self.topology.zone_of_bus[bus] for bus in self.scenario.damaged_buses]

    @cached_property
    def zone_of_load(self) -> np.ndarray:
        return np.array([self.topology.zone_of_bus[load.bus] for load in self.network.loads], int)

    @cached_property
    def power_flow(self) -> PowerFlow:
        return PowerFlow(self.topology, self.scenario.limits.loss_correction and not self.is_ac)

    @property
    def is_ac(self) -> bool:
        return self.scenario.limits.power_flow == "ac"

    def flow(
        self,
        drawn_kva: np.ndarray,
        closed: Sequence[bool],
        live: np.ndarray,
        band: Band | None = None,
    ) -> Flow:
        """By the scenario's own model, and within its voltage limits if taps can keep it so."""
        solve = self.power_flow.ac if self.is_ac else self.power_flow.linear
        return solve(drawn_kva, closed, live, band or self.voltage_limits)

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
    def voltage_limits(self) -> Band:
        limits = self.scenario.limits
        return float(limits.min_voltage_pu or 0.95), float(limits.max_voltage_pu or 1.05)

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
            block.surge,
        )

    def decided_blocks(self, steps_on: Sequence[int]) -> list[Block]:
        """What an exact step serves or sheds: a load, or small neighbours that are equally warm."""
        groups = defaultdict(list)
        for load, key in enumerate(zip(self._neighbours, steps_on, strict=True)):
            groups[key].append(self.load_blocks[load])
        return [group[0] if len(group) == 1 else _together(group) for group in groups.values()]

    @cached_property
    def block_count(self) -> int:
        """Of a step in which all loads are equally warm."""
        return max(1, len(set(self._neighbours)))

    @cached_property
    def _neighbours(self) -> list[int]:
        """By load, the first of those that it is decided with."""
        most_kw = _LARGEST_GROUP * sum(block.kw for block in self.load_blocks)
        section, firsts = self.topology.section_of_node, []
        growing: dict[tuple, tuple[int, float]] = {}
        for index, (load, block) in enumerate(
            zip(self.network.loads, self.load_blocks, strict=True)
        ):
            site = load.bus if load.bus in self.topology.self_supplied_buses else ""
            key = load.priority, site, block.surge, *(section[node] for node, _, _ in block.draws)
            first, kw = growing.get(key, (index, 0.0))
            if kw + block.kw > most_kw:
                first, kw = index, 0.0
            if block.kw <= most_kw:
                growing[key] = first, kw + block.kw
            firsts.append(first)
        return firsts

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
            surge=float(min(map(self.scenario.cold_factor, loads))),
        )

    def drawn_kva(self, load_factors: np.ndarray) -> np.ndarray:
        """By node, when each load draws the given multiple of its nominal demand."""
        loads, nodes, kva = self._demand_kva
        drawn = np.zeros(len(self.topology.node), dtype=complex)
        drawn[nodes] = load_factors[loads] * kva
        return drawn

    @cached_property
    def _demand_kva(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        rows = [(load, *draw) for load, b in enumerate(self.load_blocks) for draw in b.draws]
        loads, nodes, kw, kvar = np.array(rows).reshape(-1, 4).T
        return loads.astype(int), nodes.astype(int), kw + 1j * kvar

    def loads_at(self, nodes: np.ndarray) -> np.ndarray:
        """Whether each load draws from any of the marked nodes."""
        loads, own_nodes, _ = self._demand_kva
        return np.bincount(loads, nodes[own_nodes], len(self.load_blocks)) > 0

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


def _together(blocks: list[Block]) -> Block:
    """Each load still draws at its own nodes."""
    kw = sum(block.kw for block in blocks)
    return replace(
        blocks[0],
        draws=tuple(draw for block in blocks for draw in block.draws),
        kw=kw,
        cost_per_hour=sum(block.cost_per_hour for block in blocks),
        shares=tuple((b.shares[0][0], b.kw / kw if kw else 1 / len(blocks)) for b in blocks),
    )
