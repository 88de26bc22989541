"""A position in kilometres for every bus, whatever coordinates the model has."""

import cmath
import math
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace
from functools import partial

import networkx as nx
import numpy as np
from networkx.utils import UnionFind
from scipy.sparse.linalg import spsolve

from feeders.model import geo
from feeders.model.network import Network
from feeders.opendss.coordinates import Map, Positions, in_guessed_units, in_stated_system
from feeders.opendss.notes import Notes
from feeders.opendss.switches import feeding_branches
from feeders.support.errors import InputError

_SHORTEST_KM = 1e-3
_GAP_KM = 1.0

Trees = dict[str, nx.Graph]
"""Each part that no tie joins to another, weighted in km, by the bus of its first substation."""


def laid_out(
    network: Network, given: dict[str, geo.Point], notes: Notes, crs: str | None = None
) -> Network:
    """The network with its map. `crs` is the reference system of the `given` coordinates."""
    trees = _trees(network)
    known = _plausible({bus: complex(*given[bus]) for bus in network.bus if bus in given})
    placed, origin, crs = _in_km(known, trees, crs, notes)
    if not placed:
        notes.add("The model has no usable coordinates, so the map is drawn from line lengths")
    elif missing := [bus for bus in network.bus if bus not in placed]:
        notes.add("Placed buses that have no coordinates by their neighbours", *missing)
    at: Positions = {}
    for root in sorted(trees, key=lambda root: placed.keys().isdisjoint(trees[root])):
        anchors = {bus: placed[bus] for bus in trees[root] if bus in placed}
        part = dict(anchors) or {root: 0j}
        _fill_in(part, trees[root])
        at |= part if anchors else _beside(part, at)
    buses = tuple(
        replace(bus, x=round(at[bus.name].real, 5) + 0.0, y=round(at[bus.name].imag, 5) + 0.0)
        for bus in network.buses
    )
    return replace(network, buses=buses, origin_lon_lat=origin, crs=crs)


def _trees(network: Network) -> Trees:
    joined, edges = UnionFind(), []
    # One tie is enough to say where a feeder lies beside another.
    for b in (*feeding_branches(network), *network.branches):
        if joined[b.from_bus] != joined[b.to_bus]:
            joined.union(b.from_bus, b.to_bus)
            edges.append((b.from_bus, b.to_bus, max(b.length_km, _SHORTEST_KM)))
    root = {joined[source.bus]: source.bus for source in reversed(network.substations)}
    trees: Trees = defaultdict(nx.Graph)
    for bus in network.bus:
        trees[root[joined[bus]]].add_node(bus)
    for near, far, km in edges:
        trees[root[joined[near]]].add_edge(near, far, weight=km)
    return trees


def _beside(part: Positions, others: Positions) -> Positions:
    """A drawing that nothing holds in place goes to the right of the rest."""
    if not others:
        return part
    edge = max(others.values(), key=lambda point: point.real)
    shift = edge + _GAP_KM - min(part.values(), key=lambda point: point.real)
    return {bus: point + shift for bus, point in part.items()}


def _plausible(known: Positions) -> Positions:
    """Without the placeholders, such as 0, 0, that lie far from everything else."""
    known = {bus: point for bus, point in known.items() if cmath.isfinite(point)}
    points = np.array([point for point in known.values() if point])
    if len(points) < 3:
        return known
    middle = complex(np.median(points.real), np.median(points.imag))
    reach = 10 * np.quantile(abs(points - middle), 0.9, method="lower")
    return {bus: point for bus, point in known.items() if abs(point - middle) <= reach or not reach}


def _in_km(known: Positions, trees: Trees, crs: str | None, notes: Notes) -> Map:
    if all(len({known[bus] for bus in tree if bus in known}) < 2 for tree in trees.values()):
        if crs is not None:
            raise InputError(
                "--crs names the system of the bus coordinates, but the model has none to use. "
                "Name their file with BusCoords in the master file, or leave out --crs."
            )
        return Map({})
    wire_per_unit = partial(_km_per_unit, trees=trees)
    if crs is None:
        return in_guessed_units(known, wire_per_unit, notes)
    return in_stated_system(known, crs, wire_per_unit, notes)


def _km_per_unit(known: Positions, trees: Trees) -> float:
    """Compare the distance by wire and on the map between placed buses that follow each other."""
    spans = [span for tree in trees.values() for span in _spans(known, tree)]
    return sum(km for km, _ in spans) / sum(units for _, units in spans)


def _spans(known: Positions, tree: nx.Graph) -> Iterator[tuple[float, float]]:
    """The km of wire and the map's units from each placed bus to the one before it."""
    start = next((bus for bus in tree if bus in known), None)
    if start is None:
        return
    last_placed = {start: (start, 0.0)}
    for a, b in nx.bfs_edges(tree, start):
        anchor, km = last_placed[a]
        km += tree[a][b]["weight"]
        last_placed[b] = (b, 0.0) if b in known else (anchor, km)
        if b in known:
            yield km, abs(known[b] - known[anchor])


def _fill_in(at: Positions, tree: nx.Graph) -> None:
    """Interpolate the buses between placed ones, then fan out the branches that hang loose."""
    outward = list(nx.bfs_edges(tree, next(iter(at))))
    anchored, leaves = set(at), dict.fromkeys(tree, 0)
    for parent, bus in reversed(outward):
        if bus in anchored:
            anchored.add(parent)
        else:
            leaves[bus] = max(leaves[bus], 1)
            leaves[parent] += leaves[bus]
    _interpolate(at, tree, [bus for bus in tree if bus in anchored])

    # Each loose bus has a share of its parent's angle in proportion to the leaves beyond it.
    start, width = dict.fromkeys(at, 0.0), dict.fromkeys(at, 1.5 * math.pi)
    for parent, bus in outward:
        if bus not in at:
            start[bus], width[bus] = start[parent], width[parent] * leaves[bus] / leaves[parent]
            start[parent] += width[bus]
            heading = start[bus] + width[bus] / 2
            at[bus] = at[parent] + cmath.rect(tree[parent][bus]["weight"], heading)


def _interpolate(at: Positions, tree: nx.Graph, buses: list[str]) -> None:
    """Put each unplaced bus at the mean of its neighbours, the nearer counting for more."""
    free = [bus for bus in buses if bus not in at]
    if not free:
        return
    springs: nx.Graph = nx.Graph()
    springs.add_weighted_edges_from(
        (a, b, 1 / km) for a, b, km in tree.subgraph(buses).edges(data="weight")
    )
    stiffness = nx.laplacian_matrix(springs, nodelist=[*free, *at])[: len(free)].astype(complex)
    pull = stiffness[:, len(free) :] @ np.array(list(at.values()))
    points = np.atleast_1d(spsolve(stiffness[:, : len(free)].tocsc(), -pull))
    at.update(zip(free, points.tolist(), strict=True))
