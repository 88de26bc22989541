"""Snapping sites to the road network."""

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
    """Snaps each site to the nearest junction or, with `along_roads`, to any point of a road.

    Junctions and roads are both held as polylines, and cut into straight segments for the search. A
    junction is one segment of no length. `component_of` is from `RoadGraph.components`.
    """

    def __init__(
        self,
        junctions: Sequence[Junction],
        roads: Sequence[Road],
        component_of: dict[str, int],
        along_roads: bool,
    ) -> None:
        self._roads = roads
        self._slack = _ROUNDING if along_roads else 0.0
        self._place = {
            junction.name: (junction.x, junction.y)
            for junction in junctions
            if junction.name in component_of
        }
        self._names = list(self._place)
        # Of equally near segments the first wins: junctions, then open roads, then blocked ones.
        polylines = [[place, place] for place in self._place.values()]
        components = [component_of[name] for name in self._names]
        self._road_indices = self._drawn_roads() if along_roads else []
        for index in self._road_indices:
            road = roads[index]
            polylines.append(self._polyline(road))
            has_way_back = component_of[road.start] == component_of[road.end]
            components.append(component_of[road.start] if has_way_back else NO_WAY_BACK)
        counts = np.array([len(line) - 1 for line in polylines], dtype=int)
        self._starts = np.array([point for line in polylines for point in line[:-1]], dtype=float)
        self._ends = np.array([point for line in polylines for point in line[1:]], dtype=float)
        self._polyline_of_segment = np.repeat(np.arange(len(polylines)), counts)
        self._first_segment = counts.cumsum() - counts
        self._component_of_segment = np.repeat(np.array(components, dtype=int), counts)
        self._indexes: dict[int | None, SegmentIndex] = {}
        self._found: dict[tuple[float, float, int | None], Join] = {}
        if not np.isfinite(self._starts).all():
            raise InputError("a junction or a bend of the roads has a position that is no number.")

    def main_component(self, xy: Sequence[Point]) -> int:
        """Return the component of the roads that most of some sites are nearest to."""
        if len(xy) and not (self._component_of_segment != NO_WAY_BACK).any():
            raise InputError("no junction of the roads has a position on the map.")
        # A tied vote goes to the lowest number, which is the largest component.
        votes = Counter(sorted(self._nearest(point).component for point in xy))
        return votes.most_common(1)[0][0] if votes else 0

    def join(self, point: Point, main_component: int, reach: float) -> Join:
        """Return where a site joins the roads, which is the nearest point of the main component.

        A site that is more than `reach` map units from that component takes the nearest point of
        any, and is cut off.
        """
        nearest = self._nearest(point)
        if nearest.component == main_component:
            return nearest
        on_main = self._nearest(point, main_component)
        return on_main if on_main.distance <= reach else nearest

    def passes_over_a_road(self, point: Point, join: Join) -> bool:
        """Return whether some road is nearer to the site at `point` than its join is."""
        indexes = [self._index(None)]
        if (self._component_of_segment == NO_WAY_BACK).any():
            indexes.append(self._index(NO_WAY_BACK))
        nearest = min(index.nearest(point, slack=0.0)[0].distance for index in indexes)
        return nearest < join.distance - 2 * _ROUNDING

    def is_blocked(self, join: Join) -> bool:
        """Return whether the join is along a street whose every direction is blocked."""
        return bool(join.shares) and all(self._roads[index].blocked for index, _ in join.shares)

    def on_open_roads(self, point: Point, join: Join) -> Join:
        """Return the join without its blocked roads, or at the road's nearer end if all are."""
        if self.is_blocked(join):
            return Join(math.dist(point, self._place[join.junction]), join.component, join.junction)
        shares = [(index, share) for index, share in join.shares if not self._roads[index].blocked]
        return join._replace(shares=tuple(shares))

    def _drawn_roads(self) -> list[int]:
        """Return the indices of the roads that have both ends on the map, open ones first."""
        drawn = [
            index
            for index, road in enumerate(self._roads)
            if road.start in self._place and road.end in self._place
        ]
        return sorted(drawn, key=lambda index: self._roads[index].blocked)

    def _polyline(self, road: Road) -> list[Point]:
        return [self._place[road.start], *road.bends, self._place[road.end]]

    def _index(self, component: int | None) -> SegmentIndex:
        """Return the search index of one component, or for None of all that have a way back."""
        if component not in self._indexes:
            if component is None:
                wanted = self._component_of_segment != NO_WAY_BACK
            else:
                wanted = self._component_of_segment == component
            chosen = np.flatnonzero(wanted)
            self._indexes[component] = SegmentIndex(self._starts, self._ends, chosen)
        return self._indexes[component]

    def _nearest(self, point: Point, component: int | None = None) -> Join:
        """Return the join nearest to a point, within one component if that is given."""
        key = (point[0], point[1], component)
        if key not in self._found:
            self._found[key] = self._search(point, component)
        return self._found[key]

    def _search(self, point: Point, component: int | None) -> Join:
        feet = self._index(component).nearest(point, self._slack)
        first = feet[0]
        component = int(self._component_of_segment[first.segment])
        is_junction = first.segment < len(self._names)
        if is_junction:
            return Join(first.distance, component, self._names[first.segment])
        road = self._roads[self._road_at(first)]
        ends = {road.start, road.end}
        # The map may have a second road here, for the other direction of the street.
        shares: dict[int, float] = {}
        for foot in feet:
            index = self._road_at(foot)
            other = self._roads[index]
            same_place = math.dist(foot.point, first.point) <= _ROUNDING
            if same_place and {other.start, other.end} == ends:
                shares.setdefault(index, self._share_before(foot))
        nearer_end = min((road.start, road.end), key=lambda end: math.dist(point, self._place[end]))
        return Join(first.distance, component, nearer_end, tuple(shares.items()))

    def _road_at(self, foot: Foot) -> int:
        return self._road_indices[self._polyline_of_segment[foot.segment] - len(self._names)]

    def _share_before(self, foot: Foot) -> float:
        """Return the share of a road's length that lies between its start and the foot."""
        polyline = self._polyline(self._roads[self._road_at(foot)])
        lengths = [math.dist(start, end) for start, end in pairwise(polyline)]
        length_before = [0.0, *accumulate(lengths)]
        leg = foot.segment - self._first_segment[self._polyline_of_segment[foot.segment]]
        return (length_before[leg] + foot.along * lengths[leg]) / length_before[-1]
