"""Junctions, roads, and the places where sites join them."""

from dataclasses import dataclass
from typing import NamedTuple

from feeders.model.geo import Point


@dataclass(frozen=True)
class Junction:
    """A point where roads meet or end."""

    name: str
    """The name by which roads refer to it."""
    x: float
    """The position toward the east, in the units of the feeder's map."""
    y: float
    """The position toward the north, in the units of the feeder's map."""


@dataclass(frozen=True)
class Road:
    """A stretch of road between two junctions."""

    start: str
    """The name of the junction where it starts."""
    end: str
    """The name of the junction where it ends."""
    hours: float
    """The hours that it takes to drive its whole length."""
    oneway: bool = False
    """Whether it may be driven only from `start` to `end`."""
    blocked: bool = False
    """Whether it is closed in both directions, as by a flood or fallen trees."""
    name: str = ""
    """The name of its street, which other roads may share."""
    bends: tuple[Point, ...] = ()
    """The x and y of the points that it passes from `start` to `end`. Empty means straight."""


class Join(NamedTuple):
    """The point where a site joins the roads: at a junction, or along a road."""

    distance: float
    """The straight distance from the site to this point, in map units."""
    component: int
    """The number of the connected component of the roads that the point is in."""
    junction: str
    """The junction at this point or, along a road, the road's end that is nearer to the site."""
    shares: tuple[tuple[int, float], ...] = ()
    """For a point along a road: the road's index, and the share of its length before the point.

    It is empty at a junction. It has several pairs where the map has a road for each direction of
    one street.
    """
