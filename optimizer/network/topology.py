"""The topology of a network: its zones and switches, and the islands and loops that they form."""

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

# A densely meshed feeder has too many loops to list. The rest become lazy constraints.
_LISTED_LOOPS = 300
# The vertex that stands for the transmission system, which joins all substations.
_UPSTREAM = -1

DARK = -1
"""The island of a de-energised section."""

Flags = Sequence[bool] | np.ndarray


class Link(NamedTuple):
    """One phase of a switch, with the node and the section at each of its ends."""

    switch: int
    from_node: int
    to_node: int
    from_section: int
    to_section: int


class Topology:
    """The connectivity of a network, for any damage and any state of its switches.

    A node is one phase of a bus. A zone is what stays connected with every switch open, and a
    section is one phase of a zone. In every method, `undamaged` is by zone and `closed` by switch.
    """

    def __init__(self, network: Network) -> None:
        self.network = network
        self._number_nodes_and_zones()
        self._index_switches()
        self._locate_sources()
        self._islands = lru_cache(maxsize=512)(self._find_islands)

    def _number_nodes_and_zones(self) -> None:
        sections = node_sections(self.network)
        self.zone_of_bus = bus_zones(self.network)
        self.node = {bus_and_phase: index for index, bus_and_phase in enumerate(sections)}
        """The index of each node, by bus and phase."""
        self.section_of_node = list(sections.values())
        zone_of = {section: self.zone_of_bus[bus] for (bus, _), section in sections.items()}
        self.zone_of_section = [zone_of[section] for section in range(len(zone_of))]
        self.zone_count = max(self.zone_of_section) + 1
        # Lists are quicker for single look-ups, and arrays for the whole network at once.
        self.node_sections = np.array(self.section_of_node)
        self.section_zones = np.array(self.zone_of_section)

    def _index_switches(self) -> None:
        switches = self.network.switches
        self.links: list[Link] = []
        self.links_of_switch: dict[int, list[Link]] = defaultdict(list)
        for index, switch in enumerate(switches):
            for phase in switch.phases:
                nodes = self.node[switch.from_bus, phase], self.node[switch.to_bus, phase]
                link = Link(index, *nodes, *(self.section_of_node[node] for node in nodes))
                self.links.append(link)
                self.links_of_switch[index].append(link)
        table = np.array(self.links, dtype=np.int64).reshape(-1, len(Link._fields))
        self.link_switches = table[:, 0]
        """By link, its switch."""
        self.link_sections = table[:, 3:]
        """By link, the sections at its two ends."""
        self.switch_zones = np.zeros((len(switches), 2), dtype=np.int64)
        """By switch, the zones at its two ends."""
        self.switch_zones[self.link_switches] = self.section_zones[self.link_sections]
        self.normal = tuple(switch.normally_closed for switch in switches)
        """By switch, whether it is normally closed."""
        self.is_tie = ~np.array(self.normal, dtype=bool)
        self.is_locked = np.array([switch.locked for switch in switches], dtype=bool)
        self.is_manual = np.array([switch.control == "manual" for switch in switches], dtype=bool)
        self.may_close = ~(self.is_tie & self.is_locked)
        """By switch, whether it can ever be closed, as all can but ties that are locked open."""

    def _locate_sources(self) -> None:
        network = self.network
        forming: list[Generator | Solar] = [*network.generators]
        forming += [pv for pv in network.solar if pv.kind == "grid-forming"]
        hybrid = [pv for pv in network.solar if pv.kind == "hybrid"]
        self.forming_buses = list(dict.fromkeys(source.bus for source in forming))
        self.forming_nodes = list(dict.fromkeys(n for s in forming for n in self.nodes_of(s)))
        """The nodes from which a generator or grid-forming PV can energise an island."""
        self.hybrid_buses = {
            pv.bus for pv in hybrid if not set(self.nodes_of(pv)).issubset(self.forming_nodes)
        }
        """The buses whose hybrid PV can serve their own load, but cannot energise an island."""
        self.self_supplied_buses = sorted({*self.forming_buses, *self.hybrid_buses})
        """The buses that can serve their own load while their zone is de-energised."""
        self.self_supplied_nodes = {n for s in (*forming, *hybrid) for n in self.nodes_of(s)}
        """The nodes that can serve their own load while their zone is de-energised."""
        source_buses = [
            *(substation.bus for substation in network.substations),
            *self.forming_buses,
        ]
        self.source_zones = {bus: self.zone_of_bus[bus] for bus in source_buses}
        """By bus, the zone of each substation and each other source that can energise lines."""
        self.substation_sections = self.sections_at(s.bus for s in network.substations)
        self.forming_sections = self.substation_sections | {
            self.section_of_node[node] for node in self.forming_nodes
        }
        """The sections with a substation or another grid-forming source."""

    def of(self, network: Network) -> Self:
        """Return a copy for another network with the same buses, branches and sources."""
        other = copy.copy(self)
        other.network = network
        return other

    def nodes_at(self, bus: str) -> list[int]:
        """Return the nodes of a bus, one for each of its phases."""
        return [self.node[bus, phase] for phase in self.network.bus[bus].phases]

    def nodes_of(self, source: Generator | Solar | Storage) -> list[int]:
        """Return the nodes that a generator, PV system or battery is connected to."""
        return [self.node[source.bus, phase] for phase in self.network.phases_of(source)]

    def sections_at(self, buses: Iterable[str]) -> set[int]:
        """Return the sections that contain any phase of these buses."""
        return {self.section_of_node[node] for bus in buses for node in self.nodes_at(bus)}

    def in_zones(self, sections: np.ndarray) -> np.ndarray:
        """Return, by zone, whether any of its sections is marked."""
        return np.bincount(self.section_zones, sections, self.zone_count) > 0

    # The normal configuration

    @cached_property
    def parent_zone(self) -> dict[int, int]:
        """The zone that normally feeds each zone, listed from the substations outward."""
        zone_of = self.zone_of_section
        closed = (link for link in self.links if self.normal[link.switch])
        graph = nx.Graph((zone_of[link.from_section], zone_of[link.to_section]) for link in closed)
        heads = [self.zone_of_bus[substation.bus] for substation in self.network.substations]
        graph.add_edges_from((_UPSTREAM, head) for head in heads)
        outward = nx.bfs_edges(graph, _UPSTREAM)
        return {zone: parent for parent, zone in outward if parent != _UPSTREAM}

    def zones_from(self, zone: int) -> list[int]:
        """Return a zone and all that are normally downstream of it."""
        zones = [zone]
        for upstream in zones:
            zones += self._child_zones.get(upstream, ())
        return zones

    def zones_up_from(self, zone: int) -> list[int]:
        """Return a zone and those through which a substation normally feeds it."""
        zones = [int(zone)]
        while zones[-1] in self.parent_zone:
            zones.append(self.parent_zone[zones[-1]])
        return zones

    @cached_property
    def _child_zones(self) -> dict[int, list[int]]:
        children = defaultdict(list)
        for zone, parent in self.parent_zone.items():
            children[parent].append(zone)
        return dict(children)

    def downstream_totals(self, amounts: np.ndarray) -> np.ndarray:
        """Return, by zone, its own amount plus those of all zones normally downstream of it."""
        totals = amounts.tolist()
        for zone, parent in reversed(self.parent_zone.items()):
            totals[parent] += totals[zone]
        return np.array(totals)

    # Islands

    def joined(self, usable: np.ndarray, closed: Flags | None) -> np.ndarray:
        """Return, by section, the lowest section that closed switches connect it to.

        Paths cross only the sections marked `usable`. If `closed` is None, every switch that may
        close is closed.
        """
        closed = self.may_close if closed is None else np.asarray(closed, dtype=bool)
        conducts = usable[self.link_sections[:, 0]] & usable[self.link_sections[:, 1]]
        conducts &= closed[self.link_switches]
        return components(len(usable), self.link_sections[conducts])

    def island_array(self, undamaged: Flags, closed: Flags | None = None) -> np.ndarray:
        """Return the island of each section, or DARK where no grid-forming source reaches it.

        An island is numbered by its lowest section with a grid-forming source. Without `closed`,
        every switch that may close is closed.
        """
        usable = np.asarray(undamaged, dtype=bool)[self.section_zones]
        component = self.joined(usable, closed)
        island_of_component = np.full(len(usable), DARK)
        for section in sorted(self.forming_sections, reverse=True):
            if usable[section]:
                island_of_component[component[section]] = section
        return island_of_component[component]

    def islands(
        self, undamaged: Sequence[bool], closed: Sequence[bool] | None = None
    ) -> list[int | None]:
        """Return a cached list of each section's island, with None where it is de-energised.

        Without `closed`, every switch that may close is closed.
        """
        return self._islands(tuple(undamaged), None if closed is None else tuple(closed))

    def _find_islands(
        self, undamaged: tuple[bool, ...], closed: tuple[bool, ...] | None
    ) -> list[int | None]:
        islands = self.island_array(undamaged, closed).tolist()
        return [None if island == DARK else island for island in islands]

    def fed(self, undamaged: Flags, closed: Flags | None = None) -> np.ndarray:
        """Return, by section, whether a substation energises it.

        Without `closed`, every switch that may close is closed.
        """
        islands = self.island_array(undamaged, closed)
        return np.isin(islands, islands[sorted(self.substation_sections)]) & (islands != DARK)

    def fed_by_substation(self, islands: Sequence[int | None]) -> list[bool]:
        """Return, by section, whether its island in the list `islands` has a substation."""
        fed = {islands[section] for section in self.substation_sections} - {None}
        return [island in fed for island in islands]

    def live_nodes(self, undamaged: Flags, closed: Flags) -> np.ndarray:
        """Return, by node, whether a substation or another grid-forming source energises it."""
        return (self.island_array(undamaged, closed) != DARK)[self.node_sections]

    def first_reached(
        self, zones: Set[int], undamaged: Sequence[bool], closed: Sequence[bool]
    ) -> set[int]:
        """Return the undamaged ones of `zones` that a source reaches without crossing another."""
        passable = [is_undamaged and z not in zones for z, is_undamaged in enumerate(undamaged)]
        islands = self.islands(passable, closed)
        reached = set(self.forming_sections)
        for switch, _, _, one, other in self.links:
            if closed[switch] and (islands[one] is not None or islands[other] is not None):
                reached |= {one, other}
        reached_zones = (self.zone_of_section[section] for section in reached)
        return {zone for zone in reached_zones if zone in zones and undamaged[zone]}

    # Fault isolation and service restoration

    def isolating(self, undamaged: Flags) -> np.ndarray:
        """Return, by switch, its normal state, but open between a damaged and an undamaged zone."""
        one_end, other_end = np.asarray(undamaged, dtype=bool)[self.switch_zones.T]
        return ~self.is_tie & (one_end == other_end)

    def restoring_states(self, undamaged: Flags, before: Sequence[bool] = ()) -> np.ndarray:
        """Return radial switch states that isolate the damage and feed all load that ties reach."""
        return self.with_ties(undamaged, self.isolating(undamaged), self.may_close, before)

    def with_ties(
        self, undamaged: Flags, isolated: np.ndarray, may_close: np.ndarray, before: Sequence[bool]
    ) -> np.ndarray:
        """Return the radial states `isolated`, with the ties closed that reach more load.

        Ties are closed greedily unless they would make a loop, as in Kruskal's algorithm. Those
        that were closed `before` go first, and then those with more phases. Limits are not checked.
        """
        before = before or self.normal
        closed = isolated.copy()
        usable = np.asarray(undamaged, dtype=bool)[self.section_zones]
        part = self.joined(usable, closed)
        tree = UnionFind()
        tree.union(*part[sorted(self.substation_sections)].tolist())
        ties = np.flatnonzero(self.is_tie & may_close & ~isolated).tolist()
        ties.sort(key=lambda tie: (not before[tie], -len(self.links_of_switch[tie])))
        for tie in ties:
            ends = [(link.from_section, link.to_section) for link in self.links_of_switch[tie]]
            if all(usable[a] and usable[b] and tree[part[a]] != tree[part[b]] for a, b in ends):
                closed[tie] = True
                for a, b in ends:
                    tree.union(part[a], part[b])
        return isolated | self._ties_feeding_load(closed & ~isolated, part)

    def _ties_feeding_load(self, closed: np.ndarray, part: np.ndarray) -> np.ndarray:
        """Return, by switch, whether it is a closed tie on the way to a load fed on all its phases.

        `part` labels the sections that are joined without those ties.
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
        is_reached = np.isin(load_parts, [child for _, child in outward]).all(axis=1)
        needed = set(np.unique(load_parts[is_reached]).tolist())
        for parent, child in reversed(outward):
            if child in needed and parent != _UPSTREAM:
                needed.add(parent)
                feeding[graph.edges[parent, child]["switch"]] = True
        return feeding

    @cached_property
    def _load_sections(self) -> np.ndarray:
        """For each load that draws power, the sections of its phases, repeated to make three."""
        rows = []
        for load in self.network.loads:
            if phases := [phase for phase in range(3) if load.kw[phase] or load.kvar[phase]]:
                rows.append([self.node[load.bus, phase] for phase in (3 * phases)[:3]])
        return self.node_sections[np.array(rows, dtype=np.int64).reshape(-1, 3)]

    def without_dead_switching(self, undamaged: Flags, closed: Flags, before: Flags) -> np.ndarray:
        """Return the switch states `closed` without needless operations in de-energised areas.

        A switch that is de-energised on both sides stays as it was `before`, or opens if a tie.
        """
        is_live = self.island_array(undamaged, closed) != DARK
        beside_live = self.link_switches[is_live[self.link_sections].any(axis=1)]
        states = np.asarray(before, dtype=bool) & ~self.is_tie
        states[beside_live] = np.asarray(closed, dtype=bool)[beside_live]
        return states

    # Radiality

    @cached_property
    def loops(self) -> list[tuple[int, ...]]:
        """The switches of each possible loop, of which radiality requires one to be open.

        Only the first 300 loops are listed. `closed_loops` finds any other that a solution closes.
        """
        graph = self._loop_graph(self.may_close)
        return _switches_of(islice(nx.simple_cycles(graph), _LISTED_LOOPS))

    def closed_loops(self, closed: Sequence[bool]) -> list[tuple[int, ...]]:
        """Return the switches of each independent loop that is closed, or none if all is radial."""
        return _switches_of(nx.cycle_basis(self._loop_graph(closed)))

    def is_radial(self, closed: np.ndarray) -> bool:
        """Return whether the closed switches make no loop on any phase, and join no substations."""
        edge_count = np.count_nonzero(closed[self.link_switches]) + len(self._upstream_links)
        part = self.joined_upstream(closed)
        # A forest has as many edges as it has vertices that are not roots.
        return bool(edge_count == np.count_nonzero(part != np.arange(len(part))))

    def joined_upstream(self, closed: np.ndarray) -> np.ndarray:
        """Return `joined` for all sections, with the substations joined upstream on each phase."""
        links = self.link_sections[closed[self.link_switches]]
        return components(len(self.section_zones) + 3, np.r_[links, self._upstream_links])

    @cached_property
    def _upstream_links(self) -> np.ndarray:
        """Rows of a substation's section, and a vertex after all sections for its phase."""
        rows = {
            (self.section_of_node[self.node[unit.bus, phase]], len(self.section_zones) + phase)
            for unit in self.network.substations
            for phase in self.network.bus[unit.bus].phases
        }
        return np.array(sorted(rows))

    def _loop_graph(self, closed: Flags) -> nx.Graph:
        graph: nx.Graph = nx.Graph()
        # Substations are joined upstream, so a path between two of them is a loop.
        for substation in self.network.substations:
            for phase in self.network.bus[substation.bus].phases:
                section = self.section_of_node[self.node[substation.bus, phase]]
                graph.add_edge(f"phase {phase}", section)
        # With two vertices on each link, parallel switches and a switch within a zone make cycles.
        for link in self.links:
            if closed[link.switch]:
                ends = [(link.switch, link.from_node), (link.switch, link.to_node)]
                nx.add_path(graph, [link.from_section, *ends, link.to_section])
        return graph


def _switches_of(cycles: Iterable[list]) -> list[tuple[int, ...]]:
    """Return the distinct sets of switches on these cycles of a loop graph."""
    loops = set()
    for cycle in cycles:
        switches = {vertex[0] for vertex in cycle if isinstance(vertex, tuple)}
        loops.add(tuple(sorted(switches)))
    return sorted(loops)
