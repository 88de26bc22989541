"""What stays the same throughout a run, worked out once."""

import copy
import math
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Final, Literal, NamedTuple

import numpy as np

from feeders.model.feeds import SUBTRANSMISSION_KV, bus_feeds
from feeders.model.network import Load
from feeders.model.scenario import Scenario
from optimizer.network.power_flow import Band, Flow, PowerFlow
from optimizer.network.topology import Flags, Topology
from optimizer.options import Options

# As a share of all demand. A feeder of thousands of loads is then decided in a few hundred blocks.
_LARGEST_GROUP = 0.005
_OF_THE_NETWORK = (
    "power_flow", "load_blocks", "load_table", "cut_off_cost", "zone_of_load", "is_trunk",
    "is_outer_trunk", "block_count", "_demand_kva", "_neighbours",
)  # fmt: skip


Purpose = Literal["run", "plan", "advice"]
"""What routes are for: a run that replans, one plan that is followed to the end, or advice."""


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


class LoadTable(NamedTuple):
    """The loads as arrays. One on fewer than three phases has nodes of -1 after its own."""

    nodes: np.ndarray
    kw: np.ndarray
    cost: np.ndarray
    """For an hour at nominal demand."""
    surge: np.ndarray
    priority: np.ndarray
    self_supplied: np.ndarray


class Problem:
    """A scenario in the optimizer's terms. A *job* is a damaged line, by its index."""

    def __init__(
        self, scenario: Scenario, options: Options | None = None, like: "Problem | None" = None
    ) -> None:
        """A problem that it is `like` has the same buses and impedances, and lends its parts."""
        self.scenario: Final = scenario
        self.options: Final = options or Options()
        self.purpose: Final[Purpose] = like.purpose if like else "run"
        self.is_infeasible_when_intact: Final[bool] = bool(like and like.is_infeasible_when_intact)
        """Whether the limits will keep load off for good, so that no step is worth a solver."""
        self.network = network = scenario.network
        self.topology: Topology = like.topology.of(network) if like else Topology(network)
        if like:
            self.power_flow, self.is_trunk = like.power_flow.of(self.topology), like.is_trunk
        kinds = (network.generators, network.solar, network.storage, network.capacitors)
        self.sources: dict[str, Any] = {unit.name: unit for units in kinds for unit in units}
        self.banks = {c.name: c for c in network.capacitors if c.control != "continuous"}
        """The capacitors that are on or off as a whole, by name."""

    def knowing(self, scenario: Scenario) -> "Problem":
        """Return the problem of the same feeder with other damage or crews."""
        problem = self._copy(scenario=scenario)
        vars(problem).pop("zone_of_job", None)
        return problem

    def with_options(self, options: Options) -> "Problem":
        """Return a copy that the optimizer solves with other options."""
        return self._copy(options=options)

    def for_purpose(self, purpose: Purpose) -> "Problem":
        """Return a copy whose routes are wanted for another purpose."""
        return self._copy(purpose=purpose)

    def marked_infeasible_when_intact(self) -> "Problem":
        """Return a copy that says that even the repaired network cannot carry its load."""
        return self._copy(is_infeasible_when_intact=True)

    def _copy(self, **changes: object) -> "Problem":
        # Working these out first lets every copy share them.
        shared = {name: getattr(self, name) for name in _OF_THE_NETWORK}
        problem = copy.copy(self)
        vars(problem).update(shared | changes)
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
        closed: Flags,
        live: np.ndarray,
        band: Band | None = None,
        bank_kvar: np.ndarray | None = None,
    ) -> Flow:
        """Solve the scenario's own power flow, within its voltage limits if taps can keep it so.

        `bank_kvar` is by node: the ratings of the fixed and switched banks that are on.
        `drawn_kva` already counts them as given.
        """
        band = band or self.voltage_limits
        if self.is_ac:
            return self.power_flow.ac(drawn_kva, closed, live, band, bank_kvar)
        return self.power_flow.linear(drawn_kva, closed, live, band)

    @property
    def has_fixed_shunts(self) -> bool:
        """Whether energising a line can give reactive power that nothing can switch off."""
        has_charging = self.is_ac and self.power_flow.charging.nnz > 0
        return has_charging or any(bank.control == "fixed" for bank in self.network.capacitors)

    @cached_property
    def cut_off_cost(self) -> np.ndarray:
        """By zone: dollars an hour, at nominal demand, for the loads that it alone cuts off."""
        own = np.bincount(self.zone_of_load, self.load_table.cost, self.topology.zone_count)
        return self.topology.with_all_beyond(own)

    @cached_property
    def is_trunk(self) -> np.ndarray:
        """By zone: whether it lies before any feeder, load or local source."""
        zone_of, trunk = self.topology.zone_of_bus, np.ones(self.topology.zone_count, dtype=bool)
        buses = [bus for bus, feed in bus_feeds(self.network).items() if feed.feeder]
        buses += [unit.bus for unit in (*self.network.loads, *self.sources.values())]
        trunk[[zone_of[bus] for bus in buses]] = False
        return self._all_the_way(trunk)

    @cached_property
    def is_outer_trunk(self) -> np.ndarray:
        """Of that, what also lies before any impedance or rating at a feeder's voltage."""
        zone_of, bus, trunk = self.topology.zone_of_bus, self.network.bus, self.is_trunk.copy()
        for branch in self.network.branches:
            is_ideal = branch.kind == "switch" and branch.rating_kva == math.inf
            for end in () if is_ideal else (branch.from_bus, branch.to_bus):
                trunk[zone_of[end]] &= bus[end].base_kv > SUBTRANSMISSION_KV
        return self._all_the_way(trunk)

    def _all_the_way(self, zones: np.ndarray) -> np.ndarray:
        for zone, above in self.topology.parent_zone.items():
            zones[zone] &= zones[above]
        return zones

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
    def load_table(self) -> LoadTable:
        blocks, sites = self.load_blocks, set(self.topology.self_supplied_buses)
        draws = np.array([(*b.draws, *[(-1, 0, 0)] * (3 - len(b.draws))) for b in blocks])
        draws = draws.reshape(-1, 3, 3)
        return LoadTable(
            nodes=draws[..., 0].astype(np.int64),
            kw=draws[..., 1].astype(float),
            cost=np.array([block.cost_per_hour for block in blocks], dtype=float),
            surge=np.array([block.surge for block in blocks], dtype=float),
            priority=np.array([load.priority for load in self.network.loads], dtype=float),
            self_supplied=np.array([block.bus in sites for block in blocks], dtype=bool),
        )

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

    def loads_within(self, sections: Flags) -> np.ndarray:
        """Whether each load has all its phases in the marked sections."""
        return ~self.loads_at(~np.asarray(sections, dtype=bool)[self.topology.node_sections])

    def loads_fed(self, healthy: Flags, closed: Flags | None = None) -> np.ndarray:
        """Whether a substation reaches each load."""
        return self.loads_within(self.topology.fed(healthy, closed))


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
