"""A restoration as compact data from which the map at any moment follows.

The report plays it in the browser: `at` in `report/static/map.js` mirrors `Playback.at`.
"""

from typing import NamedTuple

import numpy as np

from restoresim.figures.geometry import Point
from restoresim.figures.theme import Spec
from restoresim.figures.tracks import Track

NOWHERE = ""
"""The layer of a shape that is not drawn."""


class Shape(NamedTuple):
    """Something that stays put, and changes its look by moving from one layer to another."""

    points: list[Point | None]
    hover: str
    layer: Track
    text: str = ""


class Mover(NamedTuple):
    """A crew. At each of `times` it is at x, y, shifted by dx, dy marker widths (`places`)."""

    tag: str
    name: str
    layer: Track
    route_layer: str
    times: list[float]
    places: list[tuple[float, float, float, float]]
    doing: Track
    sites_ahead: Track

    def position(self, time_h: float, marker_width: float) -> Point:
        columns = zip(*self.places, strict=True)
        x, y, dx, dy = (float(np.interp(time_h, self.times, column)) for column in columns)
        return round(x + dx * marker_width, 1), round(y + dy * marker_width, 1)


class Playback(NamedTuple):
    """`layers` are the map's traces, bottom first. Those of shapes and movers have no points."""

    layers: dict[str, Spec]
    layout: Spec
    shapes: list[Shape]
    movers: list[Mover]
    sites: list[Point]
    crew_px: float
    units_per_pixel: float
    """The scale that the symbols were sized for."""
    label_units_per_pixel: float
    """The scale beyond which names would collide."""

    def at(self, time_h: float) -> dict[str, Spec]:
        """The points of each layer that changes."""
        drawn: dict[str, Spec] = {
            key: {"x": [], "y": [], "text": [], "hovertext": []}
            for key, layer in self.layers.items()
            if "x" not in layer
        }
        for shape in self.shapes:
            if (key := shape.layer.at(time_h)) in drawn:
                _add(drawn[key], shape.points, shape.hover, shape.text)
        for mover in self.movers:
            here = mover.position(time_h, self.crew_px * self.units_per_pixel)
            hover = f"{mover.name}: {mover.doing.at(time_h)}"
            _add(drawn[mover.layer.at(time_h)], [here], hover, mover.tag)
            if ahead := [self.sites[site] for site in mover.sites_ahead.at(time_h)]:
                _add(drawn[mover.route_layer], [here, *ahead, None], "")
        for layer in drawn.values():
            if not layer["x"]:  # Plotly would drop a trace with no points from the legend.
                _add(layer, [None], "")
        return drawn

    def traces(self, time_h: float) -> list[Spec]:
        drawn = self.at(time_h)
        return [layer | drawn.get(key, {}) for key, layer in self.layers.items()]


def _add(layer: Spec, points: list[Point | None], hover: str, text: str = "") -> None:
    layer["x"] += [point and point[0] for point in points]
    layer["y"] += [point and point[1] for point in points]
    if hover:
        layer["hovertext"].append(hover)
    if text:
        layer["text"].append(text)
