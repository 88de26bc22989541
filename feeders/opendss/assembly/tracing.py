"""Follow each conductor from its source, to find its true phase and voltage level.

OpenDSS's node numbers are only labels: a line may join node 2 of one bus to node 1 of the next.
"""

import math
from collections import defaultdict, deque
from collections.abc import Iterable
from dataclasses import dataclass, field

import networkx as nx

from feeders.model.zones import Node
from feeders.opendss.elements.links import GROUND, SeriesLink, Terminal
from feeders.opendss.elements.vsources import VoltageSource

# Two voltage bases that a tie joins are one level if they differ by no more than this share.
_SAME_LEVEL = 0.05
# A transformer whose rated voltages differ by no more than this share stays on its level.
_ONE_TO_ONE = 0.02
# A base is taken for the one that a winding is rated for if they differ by no more than this.
_NEAR_RATING = 0.1


@dataclass
class PrimaryTrace:
    """The buses of the primary network, with their true phases and voltage levels."""

    base_kv: dict[str, float]
    """The line-to-neutral base of every primary bus, in breadth-first order from the sources."""
    km_from_source: dict[str, float]
    phases: dict[str, dict[int, int]]
    """The phase, counted from 0, by bus and OpenDSS node number."""
    sources: dict[Node, str]
    """The name of the source that holds a phase of a bus."""
    wired: set[Terminal] = field(default_factory=set)
    """The nodes that its conductors and windings touch, neutrals included."""
    behind_open_bank: set[str] = field(default_factory=set)
    """Buses with more live wires than the phases that feed them, as behind an open delta."""
    ungrounded: set[str] = field(default_factory=set)
    """Buses that get no neutral from their supply: behind a delta winding or an open delta."""

    def phase(self, bus: str, node: int | None) -> int | None:
        """Return the phase at a bus's node number, or None if no source reaches it."""
        if node is None or bus not in self.phases:
            return None
        return self.phases[bus].get(node)

    def is_two_wire(self, bus: str) -> bool:
        """Return whether the bus's neutral stands for a phase, as on a two-wire lateral."""
        return GROUND in self.phases[bus]

    def nominal_ratio(self, link: SeriesLink) -> float:
        """Return the ratio of a link's per-unit voltages at a tap of 1."""
        return link.kv[1] / link.kv[0] * self.base_kv[link.from_bus] / self.base_kv[link.to_bus]


def trace_primary(
    links: list[SeriesLink], sources: list[VoltageSource], stated_kv: dict[str, float]
) -> PrimaryTrace:
    """Follow the closed conductors from the sources, breadth first, to the service transformers.

    `stated_kv` has the model's own line-to-neutral voltage bases, by bus.
    """
    links = [link for link in links if not link.service]
    trace = PrimaryTrace(
        base_kv={source.bus: source.base_kv for source in sources},
        km_from_source={source.bus: 0.0 for source in sources},
        phases={source.bus: dict(source.phases) for source in sources},
        sources={(s.bus, phase): s.name for s in sources for phase in s.phases.values()},
        ungrounded={source.bus for source in sources if source.line_to_line},
    )
    fed_from: dict[str, str] = {}
    neighbours = _neighbours(links)
    queue = deque((source.bus, node) for source in sources for node in source.phases)
    while queue:
        bus, node = queue.popleft()
        for (next_bus, next_node), link in neighbours[bus, node]:
            if next_bus not in trace.base_kv:
                _add_bus(trace, next_bus, bus, link, stated_kv.get(next_bus, 0.0))
                fed_from[next_bus] = bus
            if next_node not in trace.phases[next_bus]:
                trace.phases[next_bus][next_node] = trace.phases[bus][node]
                queue.append((next_bus, next_node))
    _share_bases(links, trace.base_kv)
    star_points = [point for link in links for point in link.star_points]
    trace.wired = {*neighbours, *star_points}
    trace.behind_open_bank = _behind_open_banks(links, trace, fed_from)
    return trace


def _add_bus(
    trace: PrimaryTrace, bus: str, upstream: str, link: SeriesLink, stated_kv: float
) -> None:
    """Add a bus to the trace, with no phases yet, when `link` first reaches it from `upstream`."""
    rated_kv = link.kv if bus == link.to_bus else link.kv[::-1]
    trace.base_kv[bus] = _base_kv_beyond(trace.base_kv[upstream], rated_kv, stated_kv)
    trace.km_from_source[bus] = trace.km_from_source[upstream] + link.length_km
    trace.phases[bus] = {}
    if _leaves_ungrounded(link, bus, upstream in trace.ungrounded):
        trace.ungrounded.add(bus)


def _leaves_ungrounded(link: SeriesLink, bus: str, is_fed_ungrounded: bool) -> bool:
    """Return whether a bus gets no neutral from the link that feeds it.

    A wye winding makes a neutral opposite a delta, and otherwise only passes one on.
    """
    if any(link.ungrounded):
        return link.ungrounded[link.buses.index(bus)]
    return is_fed_ungrounded


def _behind_open_banks(
    links: list[SeriesLink], trace: PrimaryTrace, fed_from: dict[str, str]
) -> set[str]:
    """Return the buses behind a winding that returns by a wire which no source's phase reaches."""
    behind = {
        link.to_bus
        for link in links
        if link.return_nodes[1]
        and fed_from.get(link.to_bus) == link.from_bus
        and trace.phase(link.to_bus, link.return_nodes[1]) is None
    }
    for bus, upstream in fed_from.items():
        if upstream in behind:
            behind.add(bus)
    return behind


def _share_bases(links: list[SeriesLink], base_kv: dict[str, float]) -> None:
    """Give one base to tied feeders that were traced from nearly equal ones, as 12.47 and 12.5 kV.

    The base is that of the bus nearest a source. `base_kv` is changed in place.
    """
    same_level = []
    for link in links:
        near, far = link.buses
        is_within_level = _is_one_to_one(link.kv) and near in base_kv and far in base_kv
        if is_within_level and math.isclose(base_kv[near], base_kv[far], rel_tol=_SAME_LEVEL):
            same_level.append((near, far))
    if all(base_kv[near] == base_kv[far] for near, far in same_level):
        return
    rank = {bus: position for position, bus in enumerate(base_kv)}
    for level in nx.connected_components(nx.Graph(same_level)):
        first_bus = min(level, key=lambda bus: rank[bus])
        base_kv.update(dict.fromkeys(level, base_kv[first_bus]))


def _is_one_to_one(rated_kv: tuple[float, float]) -> bool:
    return math.isclose(*rated_kv, rel_tol=_ONE_TO_ONE)


def _base_kv_beyond(from_kv: float, rated_kv: tuple[float, float], stated_kv: float) -> float:
    """Return the voltage base beyond a link: the model's own `stated_kv` if that is plausible."""
    if _is_one_to_one(rated_kv):
        return from_kv
    near_kv, far_kv = rated_kv
    if not math.isclose(from_kv, near_kv, rel_tol=_NEAR_RATING):
        far_kv *= from_kv / near_kv
    return stated_kv if math.isclose(stated_kv, far_kv, rel_tol=_NEAR_RATING) else far_kv


def _neighbours(links: Iterable[SeriesLink]) -> dict[Terminal, list[tuple[Terminal, SeriesLink]]]:
    """Return, for each terminal, those that a closed conductor joins it to, each with the link."""
    neighbours = defaultdict(list)
    for link in links:
        for conductor in link.conductors:
            if conductor.closed:
                near, far = link.ends_of(conductor)
                neighbours[near].append((far, link))
                neighbours[far].append((near, link))
    return neighbours
