"""Which source energises each part of the network in each step, from a result's switching."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from feeders.model.network import Network
from feeders.model.scenario import MOMENT_H
from optimizer.network.islands import components
from optimizer.network.problem import Problem
from optimizer.network.topology import DARK, Topology
from optimizer.state.effects import zone_ready_steps
from restoresim.figures.tracks import found_hours, known_hours, tags
from restoresim.results.restoration import Restoration


class Supply(NamedTuple):
    """The state of the switches in one grid step, and the source that feeds each section."""

    hour: float
    """The step's start, in hours since the event."""
    closed: np.ndarray
    """Whether each switch is closed."""
    fed_by: np.ndarray
    """For each section, the index in `forming_sources` of its island's first source, or DARK."""
    tripped: np.ndarray
    """Whether each switch is open because it tripped."""


def forming_sources(network: Network) -> list[tuple[str, str]]:
    """Return the name and bus of each source that can energise a line, substations first."""
    return [
        *((substation.name, substation.bus) for substation in network.substations),
        *((generator.name, generator.bus) for generator in network.generators),
        *((pv.name, pv.bus) for pv in network.solar if pv.kind == "grid-forming"),
    ]


def supply_by_step(result: Restoration, problem: Problem) -> Iterator[Supply]:
    """Yield each step's supply, by replaying the result's switch operations and repairs."""
    scenario = result.scenario
    closed = {switch.name: switch.normally_closed for switch in scenario.network.switches}
    operation_steps = result.switching.hour.map(scenario.clock.first_step_from)
    operations = dict(iter(result.switching.groupby(operation_steps)))
    finish_h = dict(zip(result.repairs.line, result.repairs.finish_h, strict=True))
    finish_h_by_job = [finish_h[damage.line] for damage in scenario.damage]
    tripped = dict.fromkeys(closed, False)
    blockage = _Blockage(result, problem) if scenario.has_field_switching else None
    last_step = len(result.grid) - 1
    for step, hour in enumerate(result.grid.hour):
        if step in operations:
            rows = operations[step]
            closed.update(zip(rows.switch, rows.action == "close", strict=True))
            if "by" in rows:
                tripped.update(zip(rows.switch, rows.by == "trip", strict=True))
        # Nothing fails after the last step, which in advice is the only one and stands for now.
        failed_by_step = step if step < last_step else math.inf
        ready_steps = zone_ready_steps(problem, finish_h_by_job, failed_by_step)
        state = np.array(list(closed.values()), dtype=bool)
        undamaged = np.array(ready_steps) <= step
        if blockage:
            undamaged &= ~blockage.zones(step, state)
        islands = problem.topology.island_array(undamaged, state)
        fed_by = _first_sources(problem.topology, islands)
        yield Supply(hour, state, fed_by, np.array(list(tripped.values()), dtype=bool))


class _Blockage:
    """The zones that field switching keeps dead, although they have no damage of their own."""

    def __init__(self, result: Restoration, problem: Problem) -> None:
        self._problem = problem
        self._tags = tags(result)
        self._known_h = known_hours(result)
        self._found_h = found_hours(result)
        self._finish_h = dict(zip(result.repairs.line, result.repairs.finish_h, strict=True))

    def zones(self, step: int, closed: np.ndarray) -> np.ndarray:
        """Return by zone whether it is suspect, or manual or tagged switches join it to damage."""
        topology = self._problem.topology
        network = topology.network
        time_h = step * self._problem.scenario.clock.step_hours + MOMENT_H
        damaged: list[int] = []
        for job, zone in zip(self._problem.scenario.damage, self._problem.zone_of_job, strict=True):
            if not max(self._known_h[job.line], job.fails_h) <= time_h < self._finish_h[job.line]:
                continue
            damaged.append(zone)
            if time_h < self._found_h[job.line]:
                damaged += topology.zones_from(topology.zone_of_bus[network.far_bus(job.device)])
        is_fixed = topology.is_manual | topology.is_locked
        for switch, is_tagged in self._tags.items():
            is_fixed[network.switch_index[switch]] |= is_tagged.at(time_h)
        area = components(topology.zone_count, topology.switch_zones[closed & is_fixed])
        return np.isin(area, area[damaged])


def _first_sources(topology: Topology, islands: np.ndarray) -> np.ndarray:
    """Return the index of the first source in each section's island, or DARK."""
    source_of_island = np.full(len(islands), DARK, dtype=np.int32)
    # In reverse, so that an earlier source overwrites a later one.
    for index, (_, bus) in reversed(list(enumerate(forming_sources(topology.network)))):
        at_source = islands[list(topology.sections_at([bus]))]
        source_of_island[at_source[at_source != DARK]] = index
    return np.where(islands == DARK, DARK, source_of_island[islands])
