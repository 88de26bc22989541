"""How long crews take to drive from one site to another."""

import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple, Protocol

import networkx as nx
import numpy as np

from feeders.errors import InputError
from feeders.geo import Point
from feeders.names import suggestion

# A site further than this from every junction means that the two maps do not line up.
MAX_OFF_ROAD_HOURS = 1.0
# A way round that saves less is a rounding error, and the given time stays to its last bit.
_LEAST_SAVING_HOURS = 1e-9


class Travel(Protocol):
    def hours(self, sites: Sequence[str], xy: Sequence[Point]) -> np.ndarray:
        """The driving time from each site (row) to each site (column); infinite if cut off."""


def shortest_hours(travel: Travel, sites: Sequence[str], xy: Sequence[Point]) -> np.ndarray:
    """The times that crews drive: those of `travel`, or of a quicker way by other sites."""
    hours = travel.hours(sites, xy)
    already_shortest = type(travel) in (StraightLine, TravelMatrix, RoadNetwork)
    return hours if already_shortest else _by_way_of_others(np.array(hours, dtype=float))


def _by_way_of_others(hours: np.ndarray) -> np.ndarray:
    """Floyd and Warshall. A time that is negative or no number stays, for `validate` to refuse."""
    ways = np.where(hours >= 0, hours, np.inf)
    np.fill_diagonal(ways, 0.0)
    for via in range(len(ways)):
        np.minimum(ways, ways[:, via, None] + ways[via], out=ways)
    return np.where(ways < hours - _LEAST_SAVING_HOURS, ways, hours)


@dataclass(frozen=True)
class StraightLine:
    """Travel as the crow flies, at `speed` map units an hour."""

    speed: float = 1.0

    def hours(self, sites: Sequence[str], xy: Sequence[Point]) -> np.ndarray:
        points = np.array(xy, dtype=float).reshape(-1, 2)
        return np.linalg.norm(points[:, None] - points[None], axis=2) / self.speed


@dataclass(frozen=True)
class TravelMatrix:
    """Given times: `times_h[i][j]` from `sites[i]` to `sites[j]`, or infinite if none.

    Crews take a quicker way by other sites, spare ones included, wherever there is one.
    """

    sites: tuple[str, ...]
    times_h: tuple[tuple[float, ...], ...] = field(repr=False)

    def hours(self, sites: Sequence[str], xy: Sequence[Point]) -> np.ndarray:
        return self._shortest[self._cells(sites)]

    def stated_hours(self, sites: Sequence[str]) -> np.ndarray:
        """The times as they were given, with no way round."""
        return self._stated()[self._cells(sites)]

    @cached_property
    def _shortest(self) -> np.ndarray:
        return _by_way_of_others(self._stated())

    def _stated(self) -> np.ndarray:
        count = len(self.sites)
        if len(self.times_h) != count or any(len(row) != count for row in self.times_h):
            raise InputError(f"the travel matrix must be {count} by {count}, like its sites.")
        return np.array(self.times_h, dtype=float).reshape(count, count)

    def _cells(self, sites: Sequence[str]) -> tuple[np.ndarray, ...]:
        index = {site: i for i, site in enumerate(self.sites)}
        for site in sites:
            if site not in index:
                raise InputError(
                    f"the travel matrix has no site {site!r}.{suggestion(site, index)}"
                )
        chosen = [index[site] for site in sites]
        return np.ix_(chosen, chosen)


@dataclass(frozen=True)
class Junction:
    """A point of the road network, on the feeder's map."""

    name: str
    x: float
    y: float


@dataclass(frozen=True)
class Road:
    """A stretch of road between two junctions. `name` is its street's, and may be shared."""

    start: str
    end: str
    hours: float
    oneway: bool = False
    blocked: bool = False
    name: str = ""


class _Join(NamedTuple):
    """Where a site joins the roads, how far off that is, and on which connected part of them."""

    junction: str
    hours: float
    part: int


def _size(junctions: set[str]) -> tuple[int, str]:
    """The name settles ties, whatever order the roads came in."""
    return len(junctions), min(junctions)


@dataclass(frozen=True)
class RoadNetwork:
    """The quickest way by open roads, between the `junctions` nearest to the two sites.

    From a site to its junction is a straight line at `speed` map units an hour.
    """

    junctions: tuple[Junction, ...] = field(repr=False)
    roads: tuple[Road, ...] = field(repr=False)
    speed: float = 1.0

    def hours(self, sites: Sequence[str], xy: Sequence[Point]) -> np.ndarray:
        joins = self._joins(xy)
        for site, join in zip(sites, joins, strict=True):
            if join.hours > MAX_OFF_ROAD_HOURS:
                raise InputError(
                    f"site {site!r} is {join.hours:.3g} h from the nearest road junction, "
                    f"{join.junction!r}. Are the roads and the feeder on the same map?"
                )
        names = [join.junction for join in joins]
        by_road = {name: self._hours_from(name, names) for name in dict.fromkeys(names)}
        off_road = np.array([join.hours for join in joins])
        times = np.array([by_road[name] for name in names]).reshape(len(names), len(names))
        times += off_road[:, None] + off_road[None]
        times[StraightLine().hours(sites, xy) == 0] = 0.0
        return times

    def beside_fragments(self, xy: Sequence[Point]) -> list[int]:
        """The places among `xy` that pass over their nearest junction, for the main roads."""
        pairs = zip(self._joins(xy), self._nearest(xy), strict=True)
        return [index for index, (join, nearest) in enumerate(pairs) if join != nearest]

    def _joins(self, xy: Sequence[Point]) -> list[_Join]:
        """Each site's nearest junction, unless those lie on roads that never meet.

        Then all join the part that most are nearest to. One too far from it stays, and is cut off.
        """
        nearest = self._nearest(xy)
        votes = Counter(sorted(join.part for join in nearest))  # of equals, the largest wins
        if len(votes) <= 1:
            return nearest
        on_main = self._nearest(xy, part=votes.most_common(1)[0][0])
        return [
            main if main.hours <= MAX_OFF_ROAD_HOURS else near
            for main, near in zip(on_main, nearest, strict=True)
        ]

    def _nearest(self, xy: Sequence[Point], part: int | None = None) -> list[_Join]:
        names, places, parts = self._entries
        if len(xy) and not names:
            raise InputError("no junction of the roads has a position on the map.")
        joins = []
        for point in xy:
            distances = np.linalg.norm(places - point, axis=1)
            if part is not None:
                distances[parts != part] = np.inf
            at = int(distances.argmin())
            joins.append(_Join(names[at], float(distances[at]) / self.speed, int(parts[at])))
        return joins

    def _hours_from(self, start: str, ends: list[str]) -> list[float]:
        reached = nx.single_source_dijkstra_path_length(self._open_roads, start, weight="hours")
        return [float(reached.get(end, math.inf)) for end in ends]

    @cached_property
    def _entries(self) -> tuple[list[str], np.ndarray, np.ndarray]:
        """The junctions at which a site may join, their places, and their parts, largest first.

        A map's edge cuts one-way streets into stubs that lead nowhere; those are left out. Blocked
        roads count here, so that a site behind one is cut off rather than moved.
        """
        graph = self._graph(self.roads)
        usable = []
        for part in nx.weakly_connected_components(graph):
            whole = graph if len(part) == len(graph) else graph.subgraph(part)
            usable.append(max(nx.strongly_connected_components(whole), key=_size))
        usable.sort(key=_size, reverse=True)
        part_of = {name: part for part, core in enumerate(usable) for name in core}
        junctions = [junction for junction in self.junctions if junction.name in part_of]
        places = np.array([(j.x, j.y) for j in junctions])
        return [j.name for j in junctions], places, np.array([part_of[j.name] for j in junctions])

    @cached_property
    def _open_roads(self) -> nx.DiGraph:
        graph = self._graph([road for road in self.roads if not road.blocked])
        graph.add_nodes_from(junction.name for junction in self.junctions)
        return graph

    @staticmethod
    def _graph(roads: Sequence[Road]) -> nx.DiGraph:
        graph: nx.DiGraph = nx.DiGraph()
        # Of parallel roads the quickest comes last, and so stays.
        for road in sorted(roads, key=lambda road: -road.hours):
            graph.add_edge(road.start, road.end, hours=road.hours)
            if not road.oneway:
                graph.add_edge(road.end, road.start, hours=road.hours)
        return graph
