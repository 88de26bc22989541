"""A network in numbers: its nodes, zones and sections, and the switches between them."""

import copy
from collections import defaultdict
from collections.abc import Iterable, Sequence, Set
from functools import cached_property, lru_cache
from itertools import islice
from typing import NamedTuple, Self

import networkx as nx
import numpy as np
from networkx.utils import UnionFind

from feeders.network import Network
from feeders.zones import bus_zones, node_sections
from optimizer.grid.islands import components

# A densely meshed feeder has too many loops to list. The rest are cut off when they appear.
_LISTED_LOOPS = 300
_UPSTREAM = -1
DARK = -1

Flags = Sequence[bool] | np.ndarray


class Link(NamedTuple):
    """One phase of a switch."""

    switch: int
    from_node: int
    to_node: int
    from_section: int
    to_section: int


class Topology:
    def __init__(self, network: Network) -> None:
        self.network = network
        sections = node_sections(network)
        self.zone_of_bus = bus_zones(network)
        self.node = {node: index for index, node in enumerate(sections)}
        self.section_of_node = list(sections.values())
        zone_of = {section: self.zone_of_bus[bus] for (bus, _), section in sections.items()}
        self.zone_of_section = [zone_of[section] for section in range(len(zone_of))]
        self.zone_count = max(self.zone_of_section) + 1
        self.normal = tuple(switch.normally_closed for switch in network.switches)
        self.links: list[Link] = []
        self.links_of_switch: dict[int, list[Link]] = defaultdict(list)
        for index, switch in enumerate(network.switches):
            for phase in switch.phases:
                a, b = (switch.from_bus, phase), (switch.to_bus, phase)
                self.links.append(Link(index, self.node[a], self.node[b], sections[a], sections[b]))
                self.links_of_switch[index].append(self.links[-1])
        forming = [generator.bus for generator in network.generators]
        forming += [pv.bus for pv in network.solar if pv.kind == "grid-forming"]
        self.forming_buses = list(dict.fromkeys(forming))
        self.hybrid_buses = {pv.bus for pv in network.solar if pv.kind == "hybrid"} - {*forming}
        self.self_supplied_buses = sorted({*forming, *self.hybrid_buses})
        """The buses that can serve their own load while their zone is dead."""
        self._islands = lru_cache(maxsize=512)(self._find_islands)
        self.substation_sections = self.sections_at(s.bus for s in network.substations)
        self.forming_sections = self.substation_sections | self.sections_at(forming)
        # The same as arrays, for work on a whole city
        self.node_sections = np.array(self.section_of_node)
        self.section_zones = np.array(self.zone_of_section)
        table = np.array(self.links, dtype=np.int64).reshape(-1, len(Link._fields))
        self.link_switches, self.link_sections = table[:, 0], table[:, 3:]
        self.switch_zones = np.zeros((len(self.normal), 2), dtype=np.int64)
        self.switch_zones[self.link_switches] = self.section_zones[self.link_sections]
        self.is_tie = ~np.array(self.normal, dtype=bool)

    def of(self, network: Network) -> Self:
        """For a network that is joined in the same way."""
        other = copy.copy(self)
        other.network = network
        return other

    def nodes_at(self, bus: str) -> list[int]:
        return [self.node[bus, phase] for phase in self.network.bus[bus].phases]

    def sections_at(self, buses: Iterable[str]) -> set[int]:
        return {self.section_of_node[node] for bus in buses for node in self.nodes_at(bus)}

    def islands(
        self, healthy: Sequence[bool], closed: Sequence[bool] | None = None
    ) -> list[int | None]:
        """The island of each section, or None where no grid-forming source can reach it.

        `healthy` is by zone. Without `closed`, every switch between healthy zones is closed.
        """
        return self._islands(tuple(healthy), None if closed is None else tuple(closed))

    def _find_islands(
        self, healthy: tuple[bool, ...], closed: tuple[bool, ...] | None
    ) -> list[int | None]:
        found = self.island_array(healthy, closed).tolist()
        return [None if island == DARK else island for island in found]

    def island_array(self, healthy: Flags, closed: Flags | None = None) -> np.ndarray:
        """The same, with DARK for None. An island is named by its first grid-forming section."""
        usable = np.asarray(healthy, dtype=bool)[self.section_zones]
        joined, formed = self.joined(usable, closed), np.full(len(usable), DARK)
        for section in sorted(self.forming_sections, reverse=True):
            if usable[section]:
                formed[joined[section]] = section
        return formed[joined]

    def joined(self, usable: np.ndarray, closed: Flags | None) -> np.ndarray:
        """By section, the first of those that closed switches join it to, among the usable."""
        used = usable[self.link_sections[:, 0]] & usable[self.link_sections[:, 1]]
        if closed is not None:
            used &= np.asarray(closed, dtype=bool)[self.link_switches]
        return components(len(usable), self.link_sections[used])

    def fed(self, healthy: Flags, closed: Flags | None = None) -> np.ndarray:
        """By section, whether a substation reaches it."""
        islands = self.island_array(healthy, closed)
        return np.isin(islands, islands[sorted(self.substation_sections)]) & (islands != DARK)

    def live_nodes(self, healthy: Flags, closed: Flags) -> np.ndarray:
        return (self.island_array(healthy, closed) != DARK)[self.node_sections]

    def in_zones(self, sections: np.ndarray) -> np.ndarray:
        """By zone, whether any of its sections is marked."""
        return np.bincount(self.section_zones, sections, self.zone_count) > 0

    def isolating(self, healthy: Flags) -> np.ndarray:
        """The normal state, but open between a damaged zone and a healthy one."""
        one, other = np.asarray(healthy, dtype=bool)[self.switch_zones.T]
        return ~self.is_tie & (one == other)

    def reaching_all(self, healthy: Flags, before: Sequence[bool] = ()) -> np.ndarray:
        """That, with each tie between healthy zones closed that makes no loop.

        Ties that were closed `before` go first, and then those with more phases.
        """
        closed, before = self.isolating(healthy), before or self.normal
        usable = np.asarray(healthy, dtype=bool)[self.section_zones]
        root, joined = self.joined(usable, closed), UnionFind()
        joined.union(*root[sorted(self.substation_sections)].tolist())
        ties = np.flatnonzero(self.is_tie).tolist()
        for switch in sorted(ties, key=lambda s: (not before[s], -len(self.links_of_switch[s]))):
            ends = [(k.from_section, k.to_section) for k in self.links_of_switch[switch]]
            if all(usable[a] and usable[b] and joined[root[a]] != joined[root[b]] for a, b in ends):
                closed[switch] = True
                for a, b in ends:
                    joined.union(root[a], root[b])
        return closed

    def sparing_the_dead(self, healthy: Flags, closed: Flags, before: Flags) -> np.ndarray:
        """With no switch moved from `before` that is dead on both sides, but to open a tie."""
        live = self.island_array(healthy, closed) != DARK
        spared = np.asarray(before, dtype=bool) & ~self.is_tie
        moved = self.link_switches[live[self.link_sections].any(axis=1)]
        spared[moved] = np.asarray(closed, dtype=bool)[moved]
        return spared

    def first_reached(
        self, zones: Set[int], healthy: Sequence[bool], closed: Sequence[bool]
    ) -> set[int]:
        """Of these zones, the healthy ones that a source reaches without crossing another."""
        islands = self.islands(
            [whole and z not in zones for z, whole in enumerate(healthy)], closed
        )
        reached = set(self.forming_sections)
        for switch, _, _, a, b in self.links:
            if closed[switch] and (islands[a] is not None or islands[b] is not None):
                reached |= {a, b}
        return {
            zone for s in reached if (zone := self.zone_of_section[s]) in zones and healthy[zone]
        }

    @cached_property
    def parent_zone(self) -> dict[int, int]:
        """The next zone toward a substation with the switches normal, nearest zones first."""
        zone = self.zone_of_section
        graph = nx.Graph(
            (zone[k.from_section], zone[k.to_section]) for k in self.links if self.normal[k.switch]
        )
        heads = [self.zone_of_bus[substation.bus] for substation in self.network.substations]
        graph.add_edges_from((_UPSTREAM, head) for head in heads)
        outward = nx.bfs_edges(graph, _UPSTREAM)
        return {zone: parent for parent, zone in outward if parent != _UPSTREAM}

    def with_all_beyond(self, amounts: np.ndarray) -> np.ndarray:
        """By zone: its own amount, and those of all the zones that it normally feeds."""
        totals = amounts.tolist()
        for zone, above in reversed(self.parent_zone.items()):
            totals[above] += totals[zone]
        return np.array(totals)

    def fed_by_substation(self, islands: Sequence[int | None]) -> list[bool]:
        """By section."""
        fed = {islands[section] for section in self.substation_sections} - {None}
        return [island in fed for island in islands]

    @cached_property
    def loops(self) -> list[tuple[int, ...]]:
        """Sets of switches that must not all be closed."""
        cycles = islice(nx.simple_cycles(self._graph(self.links)), _LISTED_LOOPS)
        return sorted({_switches_of(cycle) for cycle in cycles})

    def closed_loops(self, closed: Sequence[bool]) -> list[tuple[int, ...]]:
        graph = self._graph(link for link in self.links if closed[link.switch])
        return sorted({_switches_of(cycle) for cycle in nx.cycle_basis(graph)})

    def _graph(self, links: Iterable[Link]) -> nx.Graph:
        # Substations are joined upstream, so a path between two of them is a loop.
        graph: nx.Graph = nx.Graph()
        for bus in (substation.bus for substation in self.network.substations):
            for phase in self.network.bus[bus].phases:
                graph.add_edge(f"phase {phase}", self.section_of_node[self.node[bus, phase]])
        # Two vertices on each link keep parallel switches apart, and one within a zone a loop.
        for link in links:
            ends = [(link.switch, link.from_node), (link.switch, link.to_node)]
            nx.add_path(graph, [link.from_section, *ends, link.to_section])
        return graph


def _switches_of(cycle: list) -> tuple[int, ...]:
    return tuple(sorted({vertex[0] for vertex in cycle if isinstance(vertex, tuple)}))
