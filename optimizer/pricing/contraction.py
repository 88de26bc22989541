"""The grid as the search sees it: regions, and the places, sources and pooled loads of those that
are priced step by step.

A *place* is one phase of a region, or of a site, which stands even while its zone is dead.
"""

from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np

from feeders.model.network import Generator, Solar, Storage
from feeders.model.scenario import MOMENT_H
from optimizer.network.problem import LoadTable, Problem
from optimizer.network.state import GridState
from optimizer.pricing.reach import Paths, from_step, paths_of
from optimizer.pricing.regions import Regions
from optimizer.pricing.ties import Ties


class GridArrays(NamedTuple):
    """Its zones are the first regions."""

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


class Contraction:
    """For one knowledge of the damage and of the ties. `doubtful` zones may hide more damage."""

    def __init__(self, problem: Problem, ties: Ties, doubtful: Iterable[int] = ()) -> None:
        topology, self.problem, self.ties = problem.topology, problem, ties
        self.regions = regions = Regions(topology, [*problem.zone_of_job, *doubtful])
        self._paths = paths_of(problem, regions, ties.shares(problem))
        self._region_of_section = regions.of_zone[topology.section_zones]
        self._sections = np.unique(regions.place[self._region_of_section < regions.stepped])
        self._site_nodes = [
            node
            for bus in topology.self_supplied_buses
            for node in (topology.nodes_at(bus) if self._is_stepped(bus) else ())
        ]
        self._place_of_section = np.searchsorted(self._sections, regions.place)
        # The last entry is for no node.
        self._place = np.r_[self._place_of_section[topology.node_sections], -1]
        self._place[self._site_nodes] = len(self._sections) + np.arange(len(self._site_nodes))
        self.loads = np.flatnonzero(regions.by_steps[problem.zone_of_load])
        """Those that are priced step by step."""
        self._batteries = [
            index
            for index, unit in enumerate(problem.network.storage)
            if self._is_stepped(unit.bus)
        ]
        self._fixed = self._links() | self._sources() | self._pools()

    def at(self, state: GridState) -> tuple[GridArrays, Paths]:
        scenario, now = self.problem.scenario, state.expected_weather(self.problem, state.step)
        weather = [*zip(scenario.demand_factor, scenario.irradiance_w_m2, strict=True), now]
        usable_kwh = [
            (kwh - b.min_charge * b.kwh) * b.efficiency
            for b, kwh in zip(scenario.network.storage, state.stored_kwh, strict=True)
        ]
        steps_on = np.array(state.steps_on)[self.loads]
        memory = range(1, max(1, scenario.cold_steps) + 1)
        tie_kw = self.ties.kw[self.regions.zone[: self.regions.stepped]]
        grid = GridArrays(
            first_step=state.step,
            step_hours=scenario.clock.step_hours,
            start_hour=scenario.clock.start_hour + MOMENT_H,
            weather=np.array(weather) / (1, 1000),
            tie_kw=tie_kw,
            ties_bind=bool(np.isfinite(tie_kw).any()),
            battery_kwh=np.array(usable_kwh, dtype=float)[self._batteries],
            served_before=np.array([self._pooled_mean(steps_on >= ago) for ago in memory]),
            **self._fixed,
        )
        return grid, from_step(self._paths, state.step, now.demand_factor * grid.step_hours)

    def _is_stepped(self, bus: str) -> bool:
        return self.regions.by_steps[self.problem.topology.zone_of_bus[bus]]

    def _places(self, source: Generator | Solar | Storage) -> list[int]:
        return self._place[self.problem.topology.nodes_of(source)].tolist()

    def _links(self) -> dict[str, Any]:
        topology, regions, region = self.problem.topology, self.regions, self._region_of_section
        ends = topology.link_sections[
            (~regions.merging & topology.may_close)[topology.link_switches]
        ]
        ends = ends[(region[ends] < regions.stepped).all(axis=1)]
        under = topology.node_sections[self._site_nodes]
        sites = self._place[self._site_nodes], self._place_of_section[under], *[region[under]] * 2
        heads = [s for s in sorted(topology.substation_sections) if region[s] < regions.stepped]
        forming = np.zeros(len(self._sections) + len(under), dtype=bool)
        forming[len(self._sections) :] = np.isin(self._site_nodes, topology.forming_nodes)
        links = np.r_[np.c_[self._place_of_section[ends], region[ends]], np.c_[sites]]
        return {
            "links": np.ascontiguousarray(links),
            "substation": _table([(self._place_of_section[s], region[s]) for s in heads], 2),
            "forming": forming,
            "place_zone": region[np.r_[self._sections, under]],
            "parents": _table(regions.parents[regions.parents.max(axis=1) < regions.stepped], 2),
        }

    def _sources(self) -> dict[str, Any]:
        network, sources = self.problem.network, []
        for unit in (unit for unit in network.generators if self._is_stepped(unit.bus)):
            sources += [(place, unit.kw_per_phase, 0.0) for place in self._places(unit)]
        for pv in (pv for pv in network.solar if self._is_stepped(pv.bus)):
            places = self._places(pv)
            sources += [(place, 0.0, pv.kw / len(places)) for place in places]
        batteries = [network.storage[index] for index in self._batteries]
        return {
            "source_place": np.array([source[0] for source in sources], dtype=np.int64),
            "source_kw": _table([source[1:] for source in sources], 2, 0.0),
            "battery_places": _table([self._places(battery) for battery in batteries], 3),
            "battery_kw": np.array([min(b.kw, b.kva) for b in batteries], dtype=float),
        }

    def _pools(self) -> dict[str, Any]:
        """Loads are pooled where only voltage could tell them apart."""
        loads = LoadTable(*(column[self.loads] for column in self.problem.load_table))
        places, self._kw = self._place[loads.nodes], loads.kw.sum(axis=1)
        split = (loads.kw / np.where(self._kw, self._kw, 1)[:, None]).round(1)
        by_phase = np.stack([places, split], axis=2).reshape(-1, 6)
        keys = np.c_[-loads.priority, loads.self_supplied, by_phase, loads.surge]
        _, first, pools = np.unique(keys, axis=0, return_index=True, return_inverse=True)
        self.pool = pools.ravel()
        """By each of `loads`."""
        kw = np.zeros((len(first), 3))
        np.add.at(kw, self.pool, loads.kw)
        return {
            "block_places": places[first],
            "block_kw": kw,
            "block_cost": np.bincount(self.pool, loads.cost).astype(float),
            "block_surge": loads.surge[first],
            "block_self_supplied": loads.self_supplied[first],
        }

    def _pooled_mean(self, amounts: np.ndarray) -> np.ndarray:
        weights = self._kw + 1e-12
        return np.bincount(self.pool, weights * amounts) / np.bincount(self.pool, weights)


def _table(rows: list | np.ndarray, width: int, padding: float = -1) -> np.ndarray:
    table = np.full((len(rows), width), padding)
    for index, row in enumerate(rows):
        table[index, : len(row)] = row
    return table
