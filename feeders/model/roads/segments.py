"""Finding which of many straight segments is nearest to a point."""

from typing import NamedTuple

import numpy as np
from scipy.spatial import KDTree

from feeders.model.geo import Point


class Foot(NamedTuple):
    """The point of a segment that is closest to a given point."""

    segment: int
    along: float
    """The share of the way from the segment's start to its end, from 0 to 1."""
    point: Point
    distance: float
    """The distance to the given point, in map units."""


class SegmentIndex:
    """A spatial index of straight segments, which may have no length.

    Segment i runs from `starts[i]` to `ends[i]`. Only those whose numbers are in `chosen` are
    searched.
    """

    def __init__(self, starts: np.ndarray, ends: np.ndarray, chosen: np.ndarray) -> None:
        self._starts = starts
        self._spans = ends - starts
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
        """Return the foot on the nearest segment, and on any at most `slack` map units further.

        They come in the order of the segments' numbers.
        """
        to_nearest_middle, _ = self._tree.query(point)
        # A nearer piece has its middle within half a piece more. The rest is for rounding.
        reach = (to_nearest_middle + self._piece_length / 2 + slack) * 1.000001
        segments = np.unique(self._segment_of_piece[self._tree.query_ball_point(point, reach)])
        starts = self._starts[segments]
        spans = self._spans[segments]
        squares = (spans**2).sum(axis=1)
        along = ((point - starts) * spans).sum(axis=1) / np.where(squares > 0, squares, 1.0)
        along = along.clip(0, 1)
        feet = starts + along[:, None] * spans
        distances = np.linalg.norm(feet - point, axis=1)
        return [
            Foot(int(segments[i]), float(along[i]), tuple(feet[i].tolist()), float(distances[i]))
            for i in np.flatnonzero(distances <= distances.min() + slack)
        ]
