"""Finding which of many straight segments is nearest to a point."""

from typing import NamedTuple

import numpy as np
from scipy.spatial import KDTree

from feeders.model.geo import Point


class Foot(NamedTuple):
    """The place on a segment that is nearest to a point. `along` runs from 0 to 1."""

    segment: int
    along: float
    point: Point
    distance: float


class SegmentIndex:
    """The `chosen` ones of the segments from `starts` to `ends`. A segment may have no length."""

    def __init__(self, starts: np.ndarray, ends: np.ndarray, chosen: np.ndarray) -> None:
        self._starts, self._spans = starts, ends - starts
        lengths = np.linalg.norm(self._spans[chosen], axis=1)
        # Each segment is cut into pieces no longer than this, and the tree holds their middles.
        self._piece_length = float(lengths[lengths > 0].mean()) if lengths.any() else 0.0
        counts = np.ceil(lengths / (self._piece_length or 1.0)).astype(int).clip(min=1)
        self._segment_of_piece = np.repeat(chosen, counts)
        place_in_segment = np.arange(counts.sum()) - np.repeat(counts.cumsum() - counts, counts)
        along = (place_in_segment + 0.5) / np.repeat(counts, counts)
        segments = self._segment_of_piece
        self._tree = KDTree(starts[segments] + along[:, None] * self._spans[segments])

    def nearest(self, point: Point, slack: float) -> list[Foot]:
        """The nearest segment and any that are at most `slack` further, lowest number first."""
        to_nearest_middle, _ = self._tree.query(point)
        # A nearer piece has its middle within half a piece more. The rest is for rounding.
        reach = (to_nearest_middle + self._piece_length / 2 + slack) * 1.000001
        segments = np.unique(self._segment_of_piece[self._tree.query_ball_point(point, reach)])
        starts, spans = self._starts[segments], self._spans[segments]
        squares = (spans**2).sum(axis=1)
        along = ((point - starts) * spans).sum(axis=1) / np.where(squares > 0, squares, 1.0)
        along = along.clip(0, 1)
        feet = starts + along[:, None] * spans
        distances = np.linalg.norm(feet - point, axis=1)
        return [
            Foot(int(segments[i]), float(along[i]), tuple(feet[i].tolist()), float(distances[i]))
            for i in np.flatnonzero(distances <= distances.min() + slack)
        ]
