"""One group of feeders as a problem of its own, with only the switches that matter in it."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from itertools import compress
from typing import Any

import numpy as np

from feeders.model.network import Network, Substation
from optimizer.network.groups import TRUNK, Groups
from optimizer.network.problem import Problem
from optimizer.network.state import GridState, GridStep

# Along the way to a tie or a source, a switch is kept after each such share of the group's load.
_STRETCH = 0.1


class Subnetwork:
    """The trunk gives way to substations at the voltages `trunk_pu`, which are by node."""

    def __init__(
        self, whole: Problem, state: GridState, groups: Groups, group: int, trunk_pu: np.ndarray
    ) -> None:
        self.whole, self.trunk_pu, self._state = whole, trunk_pu, state
        self.zones, self.loads = groups.of_zone == group, groups.of_load == group
        ends = groups.of_zone[whole.topology.switch_zones]
        self.switches = (ends == group).any(axis=1) & np.isin(ends, (group, TRUNK)).all(axis=1)
        self.kept = self.switches & ~self._idle_switches(groups.healthy)

    @property
    def saves_work(self) -> bool:
        """Whether it is worth building."""
        return not self.loads.all() or 2 * self.kept.sum() < len(self.kept)

    def _idle_switches(self, healthy: np.ndarray) -> np.ndarray:
        """Those that stay closed: loads can be shed one by one, so only a loop needs opening."""
        whole, topology = self.whole, self.whole.topology
        ends, plain = topology.switch_zones, self.zones & healthy
        leads_on = np.zeros(topology.zone_count, dtype=bool)
        leads_on[ends[self.switches & topology.is_tie & topology.may_close]] = True
        leads_on[[topology.zone_of_bus[bus] for bus in topology.forming_buses]] = True
        cost = np.bincount(whole.zone_of_load, whole.load_table.cost, topology.zone_count)
        stretch, merged_into = _STRETCH * cost[self.zones].sum(), np.full(len(cost), -1)
        inside = self.zones.tolist()
        for zone, above in (
            pair for pair in reversed(topology.parent_zone.items()) if inside[pair[0]]
        ):
            leads_on[above] |= leads_on[zone]
            if plain[zone] and plain[above] and not (leads_on[zone] and cost[zone] >= stretch):
                merged_into[zone] = above
                cost[above] += cost[zone]
        merged = (merged_into[ends] == ends[:, ::-1]).any(axis=1)
        return merged & ~topology.is_tie & np.array(self._state.closed, dtype=bool)

    @cached_property
    def problem(self) -> Problem:
        scenario = replace(self.whole.scenario, network=self._network(), damage=())
        return Problem(scenario, self.whole.options)

    @property
    def state(self) -> GridState:
        state, batteries = self._state, self.whole.network.storage
        return replace(
            state,
            closed=tuple(compress(state.closed, self.kept)),
            steps_on=tuple(compress(state.steps_on, self.loads)),
            stored_kwh=tuple(compress(state.stored_kwh, (b.bus in self._buses for b in batteries))),
        )

    def ready(self, whole_ready: Sequence[int]) -> list[int]:
        ready, zone_of = [0] * self.problem.topology.zone_count, self.whole.topology.zone_of_bus
        for bus, zone in self.problem.topology.zone_of_bus.items():
            ready[zone] = max(ready[zone], whole_ready[zone_of[bus]])
        return ready

    def laid_over(self, whole_step: GridStep, step: GridStep) -> GridStep:
        """The voltages and the substations' outputs are still to be worked out."""
        closed, served = np.array(whole_step.closed, bool), np.array(whole_step.served, bool)
        closed[self.switches] = True
        closed[self.kept], served[self.loads] = step.closed, step.served
        own = {output[:4]: output for output in step.outputs}
        return replace(
            whole_step,
            closed=tuple(closed.tolist()),
            served=tuple(served.tolist()),
            outputs=tuple(own.get(output[:4], output) for output in whole_step.outputs),
            trouble=whole_step.trouble or step.trouble,
        )

    @cached_property
    def _buses(self) -> set[str]:
        zone_of, inside = self.whole.topology.zone_of_bus, self.zones.tolist()
        return {bus for bus, zone in zone_of.items() if inside[zone]}

    def _network(self) -> Network:
        network, inside = self.whole.network, self._buses
        kept = list(compress(network.switches, self.kept))
        idle = compress(network.switches, self.switches & ~self.kept)
        fixed = [b for b in network.branches if b.from_bus in inside and b.kind != "switch"]
        edges = sorted({bus for b in kept for bus in (b.from_bus, b.to_bus)} - inside)
        first, *more = (
            *(substation for substation in network.substations if substation.bus in inside),
            *(Substation(bus, bus, self._held_pu(bus)) for bus in edges),
        )
        kinds = ("loads", "capacitors", "generators", "solar", "storage")
        units: dict[str, Any] = {
            kind: tuple(unit for unit in getattr(network, kind) if unit.bus in inside)
            for kind in kinds
        }
        return Network(
            buses=tuple(bus for bus in network.buses if bus.name in inside or bus.name in edges),
            branches=(*kept, *(replace(switch, kind="line") for switch in idle), *fixed),
            source_name=first.name,
            source_bus=first.bus,
            source_pu=first.voltage_pu,
            more_substations=tuple(more),
            **units,
        )

    def _held_pu(self, bus: str) -> float:
        pu = np.nan_to_num(self.trunk_pu[self.whole.topology.nodes_at(bus)], nan=1.0)
        return float(pu.mean().clip(*self.whole.voltage_limits))
