"""The grid as the search sees it: places, the links between them, sources and pooled loads.

A *place* is a section, or one phase of a site, which stands even while its zone is dead.
"""

from typing import NamedTuple

import numpy as np

from feeders.scenario import MOMENT_H
from optimizer.grid.problem import Problem
from optimizer.grid.state import GridState


class GridArrays(NamedTuple):
    first_step: int
    step_hours: float
    start_hour: float
    weather: np.ndarray
    """The demand factor and sun of each hour of the day, and last of `first_step`."""
    links: np.ndarray
    """Two places, and the two zones that must be whole to join them."""
    substation: np.ndarray
    """Its places, and their zone."""
    forming: np.ndarray
    place_zone: np.ndarray
    parents: np.ndarray
    """Each zone and the next on its normal way to a substation, nearest first."""
    tie_kw: np.ndarray
    """By zone, as `Ties` has it."""
    ties_bind: bool
    # By source and phase
    source_place: np.ndarray
    source_kw: np.ndarray
    """Firm, and in full sun."""
    # By battery
    battery_places: np.ndarray
    battery_kw: np.ndarray
    battery_kwh: np.ndarray
    # By pooled block, the dearest first. Unused places are -1.
    block_places: np.ndarray
    block_kw: np.ndarray
    block_cost: np.ndarray
    block_surge: np.ndarray
    block_self_supplied: np.ndarray
    served_before: np.ndarray
    """By steps ago, less one, and block."""


def grid_arrays(problem: Problem, state: GridState) -> GridArrays:
    """With ties that carry anything."""
    scenario, network, topology = problem.scenario, problem.network, problem.topology
    zone, section = topology.zone_of_section, topology.section_of_node
    site_nodes = [node for bus in topology.self_supplied_buses for node in topology.nodes_at(bus)]
    site_place = {node: place for place, node in enumerate(site_nodes, len(zone))}

    def place(node: int) -> int:
        return site_place.get(node, section[node])

    joined = [(k.from_section, k.to_section, k.from_section, k.to_section) for k in topology.links]
    joined += [(place(node), section[node], section[node], section[node]) for node in site_nodes]
    forming = np.zeros(len(zone) + len(site_nodes), dtype=bool)
    for bus in topology.forming_buses:
        forming[[place(node) for node in topology.nodes_at(bus)]] = True
    sources = [
        (place(node), unit.kw_per_phase, 0.0)
        for unit in network.generators
        for node in topology.nodes_at(unit.bus)
    ]
    for pv in network.solar:
        nodes = topology.nodes_at(pv.bus)
        sources += [(place(node), 0.0, pv.kw / len(nodes)) for node in nodes]
    weather = [*zip(scenario.demand_factor, scenario.irradiance_w_m2, strict=True)]
    weather.append(state.expected_weather(problem, state.step))
    blocks, batteries = problem.pooled_blocks, network.storage
    usable_kwh = [
        (kwh - b.min_charge * b.kwh) * b.efficiency
        for b, kwh in zip(batteries, state.stored_kwh, strict=True)
    ]
    self_supplied = [block.bus in topology.self_supplied_buses for block in blocks]
    memory = range(1, max(1, scenario.cold_steps) + 1)
    served_before = [[state.share_served(block, ago) for block in blocks] for ago in memory]
    return GridArrays(
        first_step=state.step,
        step_hours=scenario.clock.step_hours,
        start_hour=scenario.clock.start_hour + MOMENT_H,
        weather=np.array(weather) / (1, 1000),
        links=_table([(a, b, zone[c], zone[d]) for a, b, c, d in joined], 4),
        substation=_table([(s, zone[s]) for s in sorted(topology.substation_sections)], 2),
        forming=forming,
        place_zone=np.array([*zone, *(zone[section[node]] for node in site_nodes)], dtype=np.int64),
        parents=np.array([*topology.parent_zone.items()], dtype=np.int64).reshape(-1, 2),
        tie_kw=np.full(topology.zone_count, np.inf),
        ties_bind=False,
        source_place=np.array([source[0] for source in sources], dtype=np.int64),
        source_kw=_table([source[1:] for source in sources], 2, 0.0),
        battery_places=_table([list(map(place, topology.nodes_at(b.bus))) for b in batteries], 3),
        battery_kw=np.array([min(b.kw, b.kva) for b in batteries], dtype=float),
        battery_kwh=np.array(usable_kwh, dtype=float),
        block_places=_table([[place(node) for node, _, _ in b.draws] for b in blocks], 3),
        block_kw=_table([[kw for _, kw, _ in b.draws] for b in blocks], 3, 0.0),
        block_cost=np.array([b.cost_per_hour for b in blocks], dtype=float),
        block_surge=np.array([b.surge for b in blocks], dtype=float),
        block_self_supplied=np.array(self_supplied, dtype=bool),
        served_before=np.array(served_before, dtype=float),
    )


def _table(rows: list, width: int, padding: float = -1) -> np.ndarray:
    table = np.full((len(rows), width), padding)
    for index, row in enumerate(rows):
        table[index, : len(row)] = row
    return table
