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

from feeders.model.network import Generator, Network, Solar, Storage
from feeders.model.zones import bus_zones, node_sections
from optimizer.network.islands import components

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
        forming: list[Generator | Solar] = [*network.generators]
        forming += [pv for pv in network.solar if pv.kind == "grid-forming"]
        hybrid = [pv for pv in network.solar if pv.kind == "hybrid"]
        self.forming_buses = list(dict.fromkeys(source.bus for source in forming))
        self.forming_nodes = list(dict.fromkeys(n for s in forming for n in self.nodes_of(s)))
        """The nodes that a generator or grid-forming PV can energise an island from."""
        self.hybrid_buses = {
            pv.bus for pv in hybrid if not set(self.nodes_of(pv)).issubset(self.forming_nodes)
        }
        self.self_supplied_buses = sorted({*self.forming_buses, *self.hybrid_buses})
        """The buses that can serve their own load while their zone is dead."""
        self.self_supplied_nodes = {n for s in (*forming, *hybrid) for n in self.nodes_of(s)}
        """The phases of those buses on which they can."""
        self._islands = lru_cache(maxsize=512)(self._find_islands)
        self.substation_sections = self.sections_at(s.bus for s in network.substations)
        self.forming_sections = self.substation_sections | {
            self.section_of_node[node] for node in self.forming_nodes
        }
        # The same as arrays, for work on a whole city
        self.node_sections = np.array(self.section_of_node)
        self.section_zones = np.array(self.zone_of_section)
        table = np.array(self.links, dtype=np.int64).reshape(-1, len(Link._fields))
        self.link_switches, self.link_sections = table[:, 0], table[:, 3:]
        self.switch_zones = np.zeros((len(self.normal), 2), dtype=np.int64)
        self.switch_zones[self.link_switches] = self.section_zones[self.link_sections]
        self.is_tie = ~np.array(self.normal, dtype=bool)
        self.is_locked = np.array([switch.locked for switch in network.switches], dtype=bool)
        self.may_close = ~(self.is_tie & self.is_locked)
        """By switch: all but the ties that are locked open."""

    def of(self, network: Network) -> Self:
        """For a network that is joined in the same way."""
        other = copy.copy(self)
        other.network = network
        return other

    def nodes_at(self, bus: str) -> list[int]:
        return [self.node[bus, phase] for phase in self.network.bus[bus].phases]

    def nodes_of(self, source: Generator | Solar | Storage) -> list[int]:
        """Return the nodes that a generator, PV system or battery is connected to."""
        return [self.node[source.bus, phase] for phase in self.network.phases_of(source)]

    def sections_at(self, buses: Iterable[str]) -> set[int]:
        return {self.section_of_node[node] for bus in buses for node in self.nodes_at(bus)}

    def islands(
        self, healthy: Sequence[bool], closed: Sequence[bool] | None = None
    ) -> list[int | None]:
        """The island of each section, or None where no grid-forming source can reach it.

        `healthy` is by zone. Without `closed`, every switch that may close is closed.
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
        closed = self.may_close if closed is None else np.asarray(closed, dtype=bool)
        used &= closed[self.link_switches]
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
        """Return the switch states that isolate the damage and feed all load that ties can reach.

        Ties that were closed `before` go first, and then those with more phases.
        """
        closed, before = self.isolating(healthy), before or self.normal
        usable = np.asarray(healthy, dtype=bool)[self.section_zones]
        root, joined = self.joined(usable, closed), UnionFind()
        joined.union(*root[sorted(self.substation_sections)].tolist())
        ties = np.flatnonzero(self.is_tie & self.may_close).tolist()
        for switch in sorted(ties, key=lambda s: (not before[s], -len(self.links_of_switch[s]))):
            ends = [(k.from_section, k.to_section) for k in self.links_of_switch[switch]]
            if all(usable[a] and usable[b] and joined[root[a]] != joined[root[b]] for a, b in ends):
                closed[switch] = True
                for a, b in ends:
                    joined.union(root[a], root[b])
        return closed & (~self.is_tie | self._ties_feeding_load(closed, root))

    def _ties_feeding_load(self, closed: np.ndarray, part: np.ndarray) -> np.ndarray:
        """Return, by switch, whether it is a closed tie between a substation and a whole load.

        `part` labels the sections that are joined while every tie is open.
        """
        feeding = np.zeros(len(closed), dtype=bool)
        graph: nx.Graph = nx.Graph()
        for switch in np.flatnonzero(closed & self.is_tie).tolist():
            for link in self.links_of_switch[switch]:
                graph.add_edge(part[link.from_section], part[link.to_section], switch=switch)
        if not graph:
            return feeding
        graph.add_edges_from((_UPSTREAM, part[section]) for section in self.substation_sections)
        outward = list(nx.bfs_edges(graph, _UPSTREAM))
        load_parts = part[self._load_sections]
        is_reached = np.isin(load_parts, [far for _, far in outward]).all(axis=1)
        needed = set(np.unique(load_parts[is_reached]).tolist())
        for near, far in reversed(outward):
            if far in needed and near != _UPSTREAM:
                needed.add(near)
                feeding[graph.edges[near, far]["switch"]] = True
        return feeding

    @cached_property
    def _load_sections(self) -> np.ndarray:
        """For each load that draws power, the sections of its phases, repeated to make three."""
        rows = []
        for load in self.network.loads:
            if phases := [phase for phase in range(3) if load.kw[phase] or load.kvar[phase]]:
                rows.append([self.node[load.bus, phase] for phase in (3 * phases)[:3]])
        return self.node_sections[np.array(rows, dtype=np.int64).reshape(-1, 3)]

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
        graph = self._graph(link for link in self.links if self.may_close[link.switch])
        cycles = islice(nx.simple_cycles(graph), _LISTED_LOOPS)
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
