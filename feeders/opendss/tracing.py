"""Follow each conductor from its source, to find its true phase and voltage level.

OpenDSS's node numbers are only labels: a line may join node 2 of one bus to node 1 of the next.
"""

import math
from collections import defaultdict, deque
from collections.abc import Iterable
from dataclasses import dataclass, field

import networkx as nx

from feeders.model.zones import Node
from feeders.opendss.links import GROUND, SeriesLink, Terminal
from feeders.opendss.vsources import VoltageSource

_SAME_LEVEL = 0.05


@dataclass
class Trace:
    """The primary. `base_kv` lists its buses, nearest a source first."""

    base_kv: dict[str, float]
    km_from_source: dict[str, float]
    phases: dict[str, dict[int, int]]
    """By bus and node."""
    sources: dict[Node, str]
    """The name of the source that holds a phase of a bus."""
    wired: set[Terminal] = field(default_factory=set)
    """The nodes that its conductors and windings touch, neutrals included."""
    behind_open_bank: set[str] = field(default_factory=set)
    """Buses with more live wires than the phases that feed them, as behind an open delta."""
    ungrounded: set[str] = field(default_factory=set)
    """Buses that get no neutral from their supply: behind a delta winding or an open delta."""

    def phase(self, bus: str, node: int | None) -> int | None:
        if node is None or bus not in self.phases:
            return None
        return self.phases[bus].get(node)

    def is_two_wire(self, bus: str) -> bool:
        """Whether the bus's neutral stands for a phase, behind a line-to-line transformer."""
        return GROUND in self.phases[bus]

    def nominal_ratio(self, link: SeriesLink) -> float:
        """Return the ratio of a link's per-unit voltages at a tap of 1."""
        return link.kv[1] / link.kv[0] * self.base_kv[link.from_bus] / self.base_kv[link.to_bus]


def trace(
    links: list[SeriesLink], sources: list[VoltageSource], stated_kv: dict[str, float]
) -> Trace:
    """Walk the primary, breadth first. `stated_kv` has the model's own voltage bases."""
    links = [link for link in links if not link.service]
    found = Trace(
        base_kv={source.bus: source.base_kv for source in sources},
        km_from_source={source.bus: 0.0 for source in sources},
        phases={source.bus: dict(source.phases) for source in sources},
        sources={(s.bus, phase): s.name for s in sources for phase in s.phases.values()},
        ungrounded={source.bus for source in sources if source.line_to_line},
    )
    fed_from: dict[str, str] = {}
    steps = _steps(links)
    queue = deque((source.bus, node) for source in sources for node in source.phases)
    while queue:
        bus, node = queue.popleft()
        for (next_bus, next_node), link in steps[bus, node]:
            if next_bus not in found.base_kv:
                kv = link.kv if next_bus == link.to_bus else link.kv[::-1]
                stated = stated_kv.get(next_bus, 0.0)
                found.base_kv[next_bus] = _level(found.base_kv[bus], kv, stated)
                found.km_from_source[next_bus] = found.km_from_source[bus] + link.length_km
                found.phases[next_bus], fed_from[next_bus] = {}, bus
                if _leaves_ungrounded(link, next_bus, bus in found.ungrounded):
                    found.ungrounded.add(next_bus)
            if next_node not in found.phases[next_bus]:
                found.phases[next_bus][next_node] = found.phases[bus][node]
                queue.append((next_bus, next_node))
    _share_bases(links, found.base_kv)
    found.wired = {*steps, *(end for link in links for end in link.star_points)}
    found.behind_open_bank = _behind_open_banks(links, found, fed_from)
    return found


def _leaves_ungrounded(link: SeriesLink, bus: str, is_fed_ungrounded: bool) -> bool:
    """A wye winding makes a neutral opposite a delta, and otherwise only passes one on."""
    if any(link.ungrounded):
        return link.ungrounded[link.buses.index(bus)]
    return is_fed_ungrounded


def _behind_open_banks(links: list[SeriesLink], found: Trace, fed_from: dict[str, str]) -> set[str]:
    behind = {
        link.to_bus
        for link in links
        if link.return_nodes[1]
        and fed_from.get(link.to_bus) == link.from_bus
        and found.phase(link.to_bus, link.return_nodes[1]) is None
    }
    for bus, upstream in fed_from.items():
        if upstream in behind:
            behind.add(bus)
    return behind


def _share_bases(links: list[SeriesLink], base_kv: dict[str, float]) -> None:
    """Feeders traced from 12.47 and 12.5 kV are one level if a tie joins them, with one base."""
    pairs = [k.buses for k in links if _is_one_to_one(k.kv) and all(b in base_kv for b in k.buses)]
    close = [(a, b) for a, b in pairs if math.isclose(base_kv[a], base_kv[b], rel_tol=_SAME_LEVEL)]
    if all(base_kv[a] == base_kv[b] for a, b in close):
        return
    order = {bus: position for position, bus in enumerate(base_kv)}
    for level in nx.connected_components(nx.Graph(close)):
        base_kv.update(dict.fromkeys(level, base_kv[min(level, key=order.__getitem__)]))


def _is_one_to_one(rated_kv: tuple[float, float]) -> bool:
    return math.isclose(*rated_kv, rel_tol=0.02)


def _level(from_kv: float, rated_kv: tuple[float, float], stated_kv: float) -> float:
    """The voltage base beyond a link: the model's own where that is plausible."""
    if _is_one_to_one(rated_kv):
        return from_kv
    rated = rated_kv[1]
    if not math.isclose(from_kv, rated_kv[0], rel_tol=0.1):
        rated *= from_kv / rated_kv[0]
    return stated_kv if math.isclose(stated_kv, rated, rel_tol=0.1) else rated


def _steps(links: Iterable[SeriesLink]) -> dict[Terminal, list[tuple[Terminal, SeriesLink]]]:
    steps = defaultdict(list)
    for link in links:
        for conductor in link.conductors:
            if conductor.closed:
                a, b = (link.from_bus, conductor.from_node), (link.to_bus, conductor.to_node)
                steps[a].append((b, link))
                steps[b].append((a, link))
    return steps
