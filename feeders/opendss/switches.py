"""The switches that a restoration needs and a power-flow model often leaves out."""

import math
from collections import defaultdict
from collections.abc import Mapping
from dataclasses import replace

import networkx as nx

from feeders.model.network import Branch, Network
from feeders.model.zones import bus_zones

_MOST_SECTIONALISERS = 20
_SWITCH_SUFFIX = "_sw"
# Stands above the substations, so that one search starts from them all.
_GRID = object()


def feeding_branches(network: Network) -> list[Branch]:
    """The branch that normally feeds each bus, the nearest to a substation first."""
    graph: nx.Graph = nx.Graph()
    graph.add_edges_from((_GRID, substation.bus) for substation in network.substations)
    for branch in sorted(network.branches, key=lambda branch: len(branch.phases)):
        if branch.normally_closed:
            graph.add_edge(branch.from_bus, branch.to_bus, branch=branch)
    feeding = []
    for near, far in nx.bfs_edges(graph, _GRID):
        if near is not _GRID:
            branch = graph[near][far]["branch"]
            is_outward = branch.from_bus == near
            feeding.append(branch if is_outward else replace(branch, from_bus=near, to_bus=far))
    return feeding


def kva_beyond(network: Network, tree: list[Branch]) -> dict[str, complex]:
    """The load of each bus and of all that it feeds, by the `feeding_branches`."""
    kva = dict.fromkeys(network.bus, 0j)
    kva.update({load.bus: complex(sum(load.kw), sum(load.kvar)) for load in network.loads})
    for branch in reversed(tree):
        kva[branch.from_bus] += kva[branch.to_bus]
    return kva


def with_switches(network: Network, at: Mapping[str, str]) -> Network:
    """Put a switch between each branch named in `at` and the given one of its buses.

    The switch takes over the branch's normal state, and its lock.
    """
    buses, branches = list(network.buses), []
    taken = {*network.bus, *network.branch}
    for branch in network.branches:
        if branch.name not in at:
            branches.append(branch)
            continue
        name, end = unused(branch.name + _SWITCH_SUFFIX, taken), network.bus[at[branch.name]]
        three_wire = end.three_wire and len(branch.phases) > 1
        buses.append(replace(end, name=name, phases=branch.phases, three_wire=three_wire))
        switch = Branch(name, end.name, name, branch.phases, "switch")
        switch = replace(switch, normally_closed=branch.normally_closed, locked=branch.locked)
        rest = replace(branch, normally_closed=True, locked=False)
        if end.name == branch.from_bus:
            branches += [switch, replace(rest, from_bus=name)]
        else:
            switch = replace(switch, from_bus=name, to_bus=end.name)
            branches += [replace(rest, to_bus=name), switch]
    return replace(network, buses=tuple(buses), branches=tuple(branches))


def unused(name: str, taken: set[str]) -> str:
    """`name`, lengthened until it is not among `taken`, to which it is then added."""
    while name in taken:
        name += "_"
    taken.add(name)
    return name


def missing_breakers(network: Network) -> dict[str, str]:
    """The lines that leave a substation with no switch before them, and their first buses."""
    substation, heads = {source.bus for source in network.substations}, {}
    for branch in feeding_branches(network):
        # A transformer's own switch is no breaker for the feeders beyond it.
        element = network.branch.get(branch.name.removesuffix(_SWITCH_SUFFIX), branch)
        is_transformer = {branch.kind, element.kind} & {"transformer", "regulator"}
        if branch.from_bus in substation and is_transformer:
            substation.add(branch.to_bus)
    for branch in network.branches:
        inside = [bus for bus in (branch.from_bus, branch.to_bus) if bus in substation]
        if branch.kind == "line" and inside:
            heads[branch.name] = inside[0]
    return heads


def sectionalisers_needed(network: Network) -> int:
    """How many to add by default: none unless the feeder has very few switches for its size."""
    lines = [branch for branch in network.branches if branch.kind == "line"]
    zone = bus_zones(network)
    existing = max(len({zone[line.from_bus] for line in lines}) - len(network.substations), 0)
    wanted = min(round(math.sqrt(len(lines)) / 2), _MOST_SECTIONALISERS)
    return wanted - existing if existing < wanted / 2 else 0


def best_sectionalisers(network: Network, count: int) -> dict[str, str]:
    """Up to `count` lines and their first buses, chosen one at a time.

    A switch spares the load that hangs from its zone, but not from itself, whenever a line of the
    zone beyond it fails. Each choice maximises that load times the length of those lines.
    """
    tree = feeding_branches(network)
    kw_beyond = {bus: kva.real for bus, kva in kva_beyond(network, tree).items()}
    chosen: dict[str, str] = {}
    for _ in range(count):
        cut = {b.name for b in tree if b.kind == "switch"} | set(chosen)
        km_beyond: dict[str, float] = defaultdict(float)
        for branch in reversed(tree):
            if branch.name not in cut:
                km_beyond[branch.from_bus] += km_beyond[branch.to_bus] + branch.length_km
        zone_kw = {source.bus: kw_beyond[source.bus] for source in network.substations}
        best, best_gain = None, 0.0
        for b in tree:
            zone_kw[b.to_bus] = kw_beyond[b.to_bus] if b.name in cut else zone_kw[b.from_bus]
            spared_kw = zone_kw[b.to_bus] - kw_beyond[b.to_bus]
            gain = spared_kw * (km_beyond[b.to_bus] + b.length_km)
            if b.kind == "line" and gain > best_gain + 1e-9:
                best, best_gain = b, gain
        if best is None:
            break
        chosen[best.name] = best.from_bus
    return chosen
