"""How long crews take to drive from one site to another."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING, Literal, Protocol

import numpy as np

from feeders.model.geo import Point
from feeders.model.roads.model import Join, Junction, Road
from feeders.support.errors import InputError
from feeders.support.names import suggestion

if TYPE_CHECKING:
    from feeders.model.roads.graph import RoadGraph
    from feeders.model.roads.joins import Joiner

# A site further than this from every road means that the two maps do not line up.
MAX_OFF_ROAD_HOURS = 1.0
# A way round that saves less is a rounding error, and the given time stays to its last bit.
_LEAST_SAVING_HOURS = 1e-9


class SpeedLeftOut(float):
    """The speed of 1 that stands where a program gives none, and is told apart for a warning."""


_NO_SPEED = SpeedLeftOut(1.0)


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

    speed: float = _NO_SPEED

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
class RoadNetwork:
    """The quickest way by open roads, between the places where two sites join them.

    A site joins the nearest road, in a straight line at `speed` map units an hour.
    With `join="junction"` it joins the nearest junction, as in results of formats 1 and 2.
    """

    junctions: tuple[Junction, ...] = field(repr=False)
    roads: tuple[Road, ...] = field(repr=False)
    speed: float = _NO_SPEED
    join: Literal["road", "junction"] = "road"

    def hours(self, sites: Sequence[str], xy: Sequence[Point]) -> np.ndarray:
        joins = []
        for site, point, join in zip(sites, xy, self._joins(xy), strict=True):
            if (hours := join.distance / self.speed) > MAX_OFF_ROAD_HOURS:
                raise InputError(
                    f"site {site!r} is {hours:.3g} h from the nearest road, by junction "
                    f"{join.junction!r}. Are the roads and the feeder on the same map?"
                )
            joins.append(self._joiner.on_open_roads(point, join))
        off_road = np.array([join.distance / self.speed for join in joins])
        times = self._graph.hours_between(joins)
        times += off_road[:, None] + off_road[None]
        times[StraightLine().hours(sites, xy) == 0] = 0.0
        return times

    def beside_fragments(self, xy: Sequence[Point]) -> list[int]:
        """The places among `xy` that pass over their nearest road, for the main roads."""
        joins = enumerate(self._joins(xy))
        return [index for index, join in joins if self._joiner.passes_over_a_road(xy[index], join)]

    def beside_blocked_roads(self, xy: Sequence[Point]) -> list[int]:
        """The places among `xy` that are reached from the nearer end of a blocked road."""
        joins = enumerate(self._joins(xy))
        return [index for index, join in joins if self._joiner.is_blocked(join)]

    def lies_apart_from(self, xy: Sequence[Point]) -> bool:
        """Whether each place is further from the roads than the whole map of them is wide."""
        places = np.array([(junction.x, junction.y) for junction in self.junctions])
        width = float(np.linalg.norm(np.ptp(places, axis=0)))
        return all(join.distance > width for join in self._joins(xy))

    def _joins(self, xy: Sequence[Point]) -> list[Join]:
        return self._joiner.joins(xy, reach=self.speed * MAX_OFF_ROAD_HOURS)

    # These two import SciPy, which is slow to load, and so only where there are roads.
    @cached_property
    def _graph(self) -> "RoadGraph":
        from feeders.model.roads.graph import RoadGraph

        return RoadGraph(self.roads)

    @cached_property
    def _joiner(self) -> "Joiner":
        from feeders.model.roads.joins import Joiner

        return Joiner(self.junctions, self.roads, self._graph.parts(), self.join == "road")
