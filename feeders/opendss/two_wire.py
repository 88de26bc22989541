"""One-phase laterals behind a transformer that is connected line to line.

Their current leaves the feeder by one phase and returns by another. A branch joins the same phases
at both ends, so such a lateral gets both: its wire is one, and its neutral or the earth the other.
"""

import math
from dataclasses import replace

import networkx as nx
import numpy as np

from feeders.opendss.links import GROUND, SeriesLink
from feeders.opendss.notes import Notes


def with_return_wires(
    links: list[SeriesLink], source_buses: set[str], notes: Notes
) -> tuple[list[SeriesLink], set[str]]:
    """Return the links with a second conductor in each such lateral, and the laterals' buses."""
    primary = [link for link in links if not link.service]
    heads = [link for link in primary if link.return_nodes.count(GROUND) == 1]
    if not heads:
        return links, set()
    graph: nx.MultiGraph = nx.MultiGraph()
    graph.add_edges_from((*link.buses, link) for link in primary)
    changed: dict[SeriesLink, SeriesLink] = {}
    two_wire_buses: set[str] = set()
    for head in heads:
        grounded_bus = head.buses[head.return_nodes.index(GROUND)]
        lateral = _lateral(graph, head, grounded_bus, source_buses)
        if lateral is None:
            continue
        buses = {grounded_bus, *(bus for link in lateral for bus in link.buses)}
        changed |= {link: _with_return_wire(link, buses) for link in (head, *lateral)}
        two_wire_buses |= buses
        notes.add(
            "Gave two phases, at 1/√3 of its voltage, to the lateral behind each of these "
            "line-to-line transformers",
            head.name,
        )
    return [changed.get(link, link) for link in links], two_wire_buses


def _lateral(
    graph: nx.MultiGraph, head: SeriesLink, first_bus: str, source_buses: set[str]
) -> list[SeriesLink] | None:
    """Return the links behind `head`, if they have one wire each and no other supply."""
    without_head = nx.restricted_view(graph, [], [(*head.buses, head)])
    buses = {first_bus}
    lateral = []
    for _, bus, link in nx.edge_bfs(without_head, first_bus):
        if len(link.conductors) > 1 or any(link.return_nodes):
            return None
        buses.add(bus)
        lateral.append(link)
    return None if buses & source_buses or buses >= set(head.buses) else lateral


def _with_return_wire(link: SeriesLink, two_wire_buses: set[str]) -> SeriesLink:
    """The loop keeps its impedance, its charging and its current."""
    (wire,) = link.conductors
    return_wire = wire._replace(from_node=link.return_nodes[0], to_node=link.return_nodes[1])
    from_kv, to_kv = (
        kv / math.sqrt(3) if bus in two_wire_buses else kv
        for bus, kv in zip(link.buses, link.kv, strict=True)
    )
    between_wires = np.array([[1, -1], [-1, 1]])
    return replace(
        link,
        conductors=(wire, return_wire),
        z_ohm=link.z_ohm[0, 0] / 2 * np.eye(2),
        b_us=None if link.b_us is None else link.b_us[0, 0] * between_wires,
        kv=(from_kv, to_kv),
        ganged=link.kind == "regulator",
        return_nodes=(GROUND, GROUND),
        ungrounded=(True, True),
    )
