"""Junctions, roads, and the places where sites join them."""

from dataclasses import dataclass
from typing import NamedTuple

from feeders.model.geo import Point


@dataclass(frozen=True)
class Junction:
    """A point of the road network, on the feeder's map."""

    name: str
    x: float
    y: float


@dataclass(frozen=True)
class Road:
    """A stretch of road between two junctions. `name` is its street's, and may be shared.

    `bends` are the points of the map that it passes between `start` and `end`, in that order.
    """

    start: str
    end: str
    hours: float
    oneway: bool = False
    blocked: bool = False
    name: str = ""
    bends: tuple[Point, ...] = ()


class Join(NamedTuple):
    """The place where a site joins the roads, `distance` map units from it."""

    distance: float
    part: int
    junction: str
    """The junction that it is at. If it is along a road, the end of it that is nearer the site."""
    shares: tuple[tuple[int, float], ...] = ()
    """If it is along a road: the road's index, and the share of its length that lies before.

    There are several where the map has a road for each direction of one street.
    """
