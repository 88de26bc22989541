"""Where each site joins the roads."""

import math
from collections import Counter
from collections.abc import Sequence
from itertools import accumulate, pairwise

import numpy as np

from feeders.model.geo import Point
from feeders.model.roads.graph import NO_WAY_BACK
from feeders.model.roads.model import Join, Junction, Road
from feeders.model.roads.segments import Foot, SegmentIndex
from feeders.support.errors import InputError

# Distances that differ by less than this, in map units, differ only by rounding.
_ROUNDING = 1e-9


class Joiner:
    """Finds the nearest junction, or with `along_roads` the nearest place on any road."""

    def __init__(
        self,
        junctions: Sequence[Junction],
        roads: Sequence[Road],
        part_of: dict[str, int],
        along_roads: bool,
    ) -> None:
        self._roads = roads
        self._slack = _ROUNDING if along_roads else 0.0
        self._place = {j.name: (j.x, j.y) for j in junctions if j.name in part_of}
        self._names = list(self._place)
        # Of equally near segments the first wins: junctions, then open roads, then blocked ones.
        points = [[place, place] for place in self._place.values()]
        parts = [part_of[name] for name in self._names]
        self._road_indices = self._drawn_roads() if along_roads else []
        for index in self._road_indices:
            road = roads[index]
            points.append(self._course(road))
            has_way_back = part_of[road.start] == part_of[road.end]
            parts.append(part_of[road.start] if has_way_back else NO_WAY_BACK)
        counts = np.array([len(course) - 1 for course in points], dtype=int)
        self._starts = np.array([p for course in points for p in course[:-1]], dtype=float)
        self._ends = np.array([p for course in points for p in course[1:]], dtype=float)
        self._course_of_segment = np.repeat(np.arange(len(points)), counts)
        self._first_segment = counts.cumsum() - counts
        self._parts = np.repeat(np.array(parts, dtype=int), counts)
        self._indexes: dict[int | None, SegmentIndex] = {}
        if not np.isfinite(self._starts).all():
            raise InputError("a junction or a bend of the roads has a position that is no number.")

    def joins(self, xy: Sequence[Point], reach: float) -> list[Join]:
        """The nearest place for each site, unless those lie on roads that never meet.

        Then all join the part that most are nearest to.
        A site that is further than `reach` from that part stays where it is, and is cut off.
        """
        if len(xy) and not (self._parts != NO_WAY_BACK).any():
            raise InputError("no junction of the roads has a position on the map.")
        nearest = [self._nearest(point) for point in xy]
        votes = Counter(sorted(join.part for join in nearest))  # of equals, the largest wins
        if len(votes) <= 1:
            return nearest
        main_part = votes.most_common(1)[0][0]
        on_main = [self._nearest(point, main_part) for point in xy]
        return [
            main if main.distance <= reach else near
            for main, near in zip(on_main, nearest, strict=True)
        ]

    def passes_over_a_road(self, point: Point, join: Join) -> bool:
        """Whether a road that is nearer to the site than its join could not be used."""
        parts = [None, NO_WAY_BACK] if (self._parts == NO_WAY_BACK).any() else [None]
        nearest = min(self._index(part).nearest(point, 0.0)[0].distance for part in parts)
        return nearest < join.distance - 2 * _ROUNDING

    def is_blocked(self, join: Join) -> bool:
        """Whether the join is along a road that is closed in both directions."""
        return bool(join.shares) and all(self._roads[index].blocked for index, _ in join.shares)

    def on_open_roads(self, point: Point, join: Join) -> Join:
        """The join without its blocked roads. If none is left, it moves to the nearer end."""
        if self.is_blocked(join):
            return Join(math.dist(point, self._place[join.junction]), join.part, join.junction)
        shares = [(index, share) for index, share in join.shares if not self._roads[index].blocked]
        return join._replace(shares=tuple(shares))

    def _drawn_roads(self) -> list[int]:
        """The roads with both ends on the map, open ones first."""
        roads, place = self._roads, self._place
        drawn = [i for i, road in enumerate(roads) if road.start in place and road.end in place]
        return sorted(drawn, key=lambda index: roads[index].blocked)

    def _course(self, road: Road) -> list[Point]:
        return [self._place[road.start], *road.bends, self._place[road.end]]

    def _index(self, part: int | None) -> SegmentIndex:
        """The segments of one part of the map, or with None of all that have a way back."""
        if part not in self._indexes:
            wanted = self._parts != NO_WAY_BACK if part is None else self._parts == part
            self._indexes[part] = SegmentIndex(self._starts, self._ends, np.flatnonzero(wanted))
        return self._indexes[part]

    def _nearest(self, point: Point, part: int | None = None) -> Join:
        feet = self._index(part).nearest(point, self._slack)
        first = feet[0]
        part = int(self._parts[first.segment])
        if first.segment < len(self._names):
            return Join(first.distance, part, self._names[first.segment])
        road = self._roads[self._road_at(first)]
        ends = {road.start, road.end}
        shares: dict[int, float] = {}
        for foot in feet:
            index = self._road_at(foot)
            other = self._roads[index]
            same_place = math.dist(foot.point, first.point) <= _ROUNDING
            if same_place and {other.start, other.end} == ends:
                shares.setdefault(index, self._share_before(foot))
        nearer_end = min((road.start, road.end), key=lambda end: math.dist(point, self._place[end]))
        return Join(first.distance, part, nearer_end, tuple(shares.items()))

    def _road_at(self, foot: Foot) -> int:
        return self._road_indices[self._course_of_segment[foot.segment] - len(self._names)]

    def _share_before(self, foot: Foot) -> float:
        """The share of its road's length that lies between the road's start and the foot."""
        course = self._course(self._roads[self._road_at(foot)])
        lengths = [math.dist(a, b) for a, b in pairwise(course)]
        before = [0.0, *accumulate(lengths)]
        at = foot.segment - self._first_segment[self._course_of_segment[foot.segment]]
        return (before[at] + foot.along * lengths[at]) / before[-1]
