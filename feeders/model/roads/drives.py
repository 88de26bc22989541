"""Drives by road that are kept between calls, for a scenario whose crews also drive to switches."""

from collections.abc import Callable, Sequence

import numpy as np

from feeders.model.geo import Point
from feeders.model.roads.graph import RoadGraph
from feeders.model.roads.model import Join

# The table grows by this many points more than it must, so that it is seldom copied.
_SPARE_POINTS = 128


class KeptDrives:
    """The hours between all the points that have been asked for so far.

    Only a new point costs a search of the roads. A drive's hours are the same to the last bit
    whatever was asked before, so a run does not depend on earlier runs, or on hidden damage.

    `join` gives where a named point joins the roads, from which it is driven to at `speed`. The
    table starts afresh rather than grow past `most_points`, as a long study would make it.
    """

    def __init__(
        self, graph: RoadGraph, join: Callable[[str, Point], Join], speed: float, most_points: int
    ) -> None:
        self._graph = graph
        self._join = join
        self._speed = speed
        self._most_points = most_points
        self._forget()

    def hours(self, sites: Sequence[str], xy: Sequence[Point]) -> np.ndarray:
        """Return the hours from each site (row) to each site (column), or infinity if cut off."""
        new = {point: site for site, point in zip(sites, xy, strict=True) if point not in self._row}
        if new and self._row and len(self._row) + len(new) > self._most_points:
            self._forget()
            return self.hours(sites, xy)
        if new:
            self._add(new)
        rows = [self._row[point] for point in xy]
        return self._hours[np.ix_(rows, rows)]

    def there_and_back(self, sites: Sequence[str], xy: Sequence[Point]) -> np.ndarray:
        """Return two rows: the hours from the first site to each site, and from each to the first.

        It takes two searches however many the sites are, and keeps nothing.
        """
        joins = list(map(self._join, sites, xy))
        searches = self._graph.exact_searches(joins)
        hours = np.vstack([searches.hours_from([0]), searches.hours_to([0])])
        off_road = self._off_road(joins)
        return hours + (off_road[0] + off_road)

    def _forget(self) -> None:
        self._row: dict[Point, int] = {}
        self._joins: list[Join] = []
        self._hours = np.empty((0, 0))

    def _add(self, site_at: dict[Point, str]) -> None:
        """Give some new points their rows and columns."""
        joins = [*self._joins, *(self._join(site, point) for point, site in site_at.items())]
        old = len(self._joins)
        count = len(joins)
        if count > len(self._hours):
            larger = np.empty((count + _SPARE_POINTS,) * 2)
            larger[:old, :old] = self._hours[:old, :old]
            self._hours = larger
        searches = self._graph.exact_searches(joins)
        off_road = self._off_road(joins)
        for first in range(old, count, _SPARE_POINTS):
            new = range(first, min(first + _SPARE_POINTS, count))
            ends_h = off_road[new, None] + off_road
            self._hours[new, :count] = searches.hours_from(new) + ends_h
            if old:
                self._hours[:old, new] = (searches.hours_to(new) + ends_h)[:, :old].T
        np.fill_diagonal(self._hours, 0.0)
        self._joins = joins
        self._row |= zip(site_at, range(old, count), strict=True)

    def _off_road(self, joins: Sequence[Join]) -> np.ndarray:
        return np.array([join.distance / self._speed for join in joins])
