"""The roads as a directed graph: its connected parts, and the quickest ways through it."""

from collections import defaultdict
from collections.abc import Sequence
from itertools import pairwise

import numpy as np
from scipy.sparse import csr_matrix
from scipy.sparse.csgraph import connected_components, dijkstra

from feeders.model.roads.model import Join, Road
from feeders.support.errors import InputError

# The part of a junction that crews could reach but not leave, or leave but not reach.
NO_WAY_BACK = -1
# A search gives the time to every junction of the map, so only a few are held at once.
_SEARCHES_AT_ONCE = 32


class RoadGraph:
    """Junctions are numbered, and each direction in which a road may be driven is an arc."""

    def __init__(self, roads: Sequence[Road]) -> None:
        self._roads = roads
        names = dict.fromkeys(name for road in roads for name in (road.start, road.end))
        self._number = {name: number for number, name in enumerate(names)}
        arcs = []
        for road in roads:
            if not road.hours >= 0:
                raise InputError(f"the time of road {road.start}-{road.end} is {road.hours:g} h.")
            start, end = self._number[road.start], self._number[road.end]
            arcs.append((start, end, road.hours, road.blocked))
            if not road.oneway:
                arcs.append((end, start, road.hours, road.blocked))
        table = np.array(arcs, dtype=float).reshape(-1, 4)
        self._all_arcs = table[:, :3]
        self._open_arcs = table[table[:, 3] == 0, :3]

    def parts(self) -> dict[str, int]:
        """For each junction on a road, its connected part of the map. The largest is part 0.

        A map's edge cuts one-way streets into stubs, whose junctions get `NO_WAY_BACK`.
        Blocked roads count here, so that a site behind one is cut off rather than moved.
        """
        matrix = _matrix(self._all_arcs, len(self._number))
        _, islands = connected_components(matrix, connection="weak")
        _, loops = connected_components(matrix, connection="strong")
        mutually_reachable = defaultdict(list)
        for name, island, loop in zip(self._number, islands.tolist(), loops.tolist(), strict=True):
            mutually_reachable[island, loop].append(name)
        # The name settles ties, whatever order the roads came in.
        by_size = sorted(
            mutually_reachable.items(), key=lambda item: (len(item[1]), min(item[1])), reverse=True
        )
        largest_on_island: dict[int, list[str]] = {}
        for (island, _), names in by_size:
            largest_on_island.setdefault(island, names)
        part_of = dict.fromkeys(self._number, NO_WAY_BACK)
        for part, names in enumerate(largest_on_island.values()):
            part_of.update(dict.fromkeys(names, part))
        return part_of

    def hours_between(self, joins: Sequence[Join]) -> np.ndarray:
        """The quickest drive by open roads from each join to each other; infinite if none."""
        nodes, arcs = self._with_stops(joins)
        matrix = _matrix(arcs, len(self._number) + len(joins))
        distinct, index = np.unique(nodes, return_inverse=True)
        hours = np.empty((len(distinct), len(distinct)))
        for first in range(0, len(distinct), _SEARCHES_AT_ONCE):
            batch = slice(first, first + _SEARCHES_AT_ONCE)
            hours[batch] = dijkstra(matrix, indices=distinct[batch])[:, distinct]
        return hours[np.ix_(index, index)]

    def _with_stops(self, joins: Sequence[Join]) -> tuple[list[int], np.ndarray]:
        """The node of each join, and the open arcs with those to and from stops along a road."""
        nodes = []
        node_of_stop: dict[tuple[int, float], int] = {}
        stops_on_road = defaultdict(set)
        for join in joins:
            if not join.shares:
                nodes.append(self._number[join.junction])
                continue
            # Sites that face each other across a one-way street must share their stop.
            road_index, share = join.shares[0]
            new_node = len(self._number) + len(node_of_stop)
            node = node_of_stop.setdefault((road_index, round(share, 9)), new_node)
            nodes.append(node)
            for road_index, share in join.shares:
                stops_on_road[road_index].add((share, node))
        arcs = []
        for road_index, stops in stops_on_road.items():
            road = self._roads[road_index]
            chain = [(0.0, self._number[road.start]), *sorted(stops), (1.0, self._number[road.end])]
            for (share, node), (next_share, next_node) in pairwise(chain):
                hours = (next_share - share) * road.hours
                arcs.append((node, next_node, hours))
                if not road.oneway:
                    arcs.append((next_node, node, hours))
        return nodes, np.vstack([self._open_arcs, np.reshape(arcs, (-1, 3))])


def _matrix(arcs: np.ndarray, size: int) -> csr_matrix:
    """From rows of start, end and hours. Of parallel arcs, only the quickest is kept."""
    arcs = arcs[arcs[:, 2].argsort()]
    starts, ends = arcs[:, 0].astype(np.int64), arcs[:, 1].astype(np.int64)
    _, quickest = np.unique(starts * size + ends, return_index=True)
    return csr_matrix((arcs[quickest, 2], (starts[quickest], ends[quickest])), shape=(size, size))
